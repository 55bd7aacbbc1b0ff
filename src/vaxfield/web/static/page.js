// The browser holds the file and sends it with each request, so the server has nothing to keep.
// Users' text goes into the page as text. Only the report, which the server has escaped, goes in as HTML.
"use strict";

const result = document.getElementById("result");
const forms = [...document.forms];
const meanings = new Map(forms.map((form) => [form, {}])); // what the user said that values mean
let latest = 0;

const all = (root, selector) => [...root.querySelectorAll(selector)];
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};

function showSource(form) {
  for (const part of all(form, "[data-source]")) {
    part.hidden = part.disabled = part.dataset.source !== form.elements.source.value;
  }
}

function encoded(file) {
  const most = Number(document.body.dataset.mostBytes);
  return new Promise((resolve, reject) => {
    if (file.size > most) {
      return reject(new Error(`${file.name} is over ${most / 2 ** 20} MiB. Use the command line for it.`));
    }
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, data: reader.result.split("base64,")[1] ?? "" });
    reader.onerror = () => reject(new Error(`${file.name} has changed or moved. Choose it again.`));
    reader.readAsDataURL(file);
  });
}

async function gather(form) {
  const request = { analysis: form.id, options: {}, meanings: meanings.get(form), marks: {} };
  for (const [name, value] of new FormData(form)) {
    if (name !== "source") (request.options[name] ??= []).push(value);
  }
  if (form.elements.source.value === "example") request.example = form.querySelector("[data-example]").value;
  if (form.elements.source.value === "file") {
    for (const input of all(form, "[data-file]")) {
      if (input.files.length) request[input.dataset.file] = await encoded(input.files[0]);
    }
    for (const select of all(form, "[data-mark]")) request.marks[select.dataset.mark] = select.value;
    if (!request.file) throw new Error("Choose a file first, or another source of data.");
  }
  return request;
}

function refill(select, first, values) {
  const chosen = select.value;
  select.replaceChildren(new Option(first, ""), ...values.map((value) => new Option(value, value)));
  select.value = values.includes(chosen) ? chosen : "";
}

function showReading(form, reading) {
  const focused = document.activeElement.id;
  form.querySelector(".reading").hidden = !reading.columns.length;
  if (reading.sheets.length) refill(form.elements.sheet, "(automatic)", reading.sheets);
  form.querySelector(".sheets").hidden = reading.sheets.length < 2 && !form.elements.sheet.value;
  if (reading.taken.vaccinated_cases) form.querySelector(".counts").open = true;
  for (const select of all(form, "[data-columns]")) {
    const second = "second" in select.dataset;
    const taken = !second && !select.value && reading.taken[select.name];
    const unset = taken ? `${taken} (found)` : reading.analysed ? "(none)" : "(automatic)";
    refill(select, second ? "(no second column)" : unset, reading.columns);
    if (second) select.hidden = !select.previousElementSibling.value && !select.value;
  }
  for (const select of all(form, "[data-mark]")) {
    const values = (reading.marks[select.dataset.mark] ?? []).filter(Boolean);
    refill(select, "(marked by yes or 1)", values);
    select.hidden = !values.length;
  }
  const groups = Object.entries(reading.values).map(([key, column]) => {
    const chosen = (meanings.get(form)[key] ??= Object.create(null));
    const menus = Object.entries(column.values).map(([value, understood], i) => {
      const select = make("select", { id: `${form.id}-${key}-value-${i}` });
      const meaning = (reading.analysed ? understood : chosen[value]) ?? understood;
      if (!meaning) select.append(new Option("(choose)", ""));
      select.append(...column.meanings.map((each) => new Option(each, each)));
      select.value = meaning;
      select.addEventListener("change", () => (chosen[value] = select.value));
      const label = make("label", { htmlFor: select.id }, value ? `“${value}” means` : "A blank cell means");
      return make("div", { className: "field" }, label, select);
    });
    const legend = make("legend", {}, `Values in “${column.column}”`);
    return make("fieldset", {}, legend, make("div", { className: "grid" }, ...menus));
  });
  form.querySelector(".values").replaceChildren(...groups);
  if (focused) document.getElementById(focused)?.focus();
}

function showResult(reply) {
  const downloads = document.getElementById("downloads");
  for (const link of downloads.children) URL.revokeObjectURL(link.href);
  downloads.replaceChildren(
    ...reply.downloads.map((file) => {
      const bytes = Uint8Array.from(atob(file.data), (letter) => letter.charCodeAt(0));
      const href = URL.createObjectURL(new Blob([bytes], { type: file.type }));
      return make("a", { href, download: file.name }, `↓ ${file.label}`);
    }),
  );
  document.getElementById("command").textContent = reply.command;
  document.getElementById("report").innerHTML = reply.article;
}

async function analyse(form, moveFocus) {
  const [mine, error, status] = [++latest, form.querySelector(".error"), form.querySelector(".status")];
  status.textContent = "Working…";
  result.classList.add("stale");
  let reply;
  try {
    const body = JSON.stringify(await gather(form));
    const response = await fetch("/analyse", { method: "POST", body }).catch(() => {
      throw new Error("vaxfield is no longer running. Start it again with: vaxfield serve");
    });
    if (response.status >= 500) throw new Error("vaxfield failed unexpectedly. Its terminal has the details.");
    reply = await response.json();
  } catch (failure) {
    reply = { error: failure.message };
  }
  if (mine !== latest) return;
  if (reply.reading) showReading(form, { ...reply.reading, analysed: !reply.error });
  if (!reply.error) showResult(reply);
  error.textContent = reply.error ?? "";
  [error.hidden, result.hidden] = [!reply.error, Boolean(reply.error)];
  result.classList.remove("stale");
  status.textContent = reply.error ? "" : "The result is ready.";
  if (moveFocus) (reply.error ? error : result).focus();
}

function clear(form, selector) {
  for (const control of all(form, selector)) {
    if (control.type === "checkbox") control.checked = false;
    else control.value = "";
  }
}

function outdate(form) {
  latest++;
  result.classList.add("stale");
  form.querySelector(".status").textContent = result.hidden ? "" : "Press Analyse to update the result.";
}

for (const form of forms) {
  showSource(form);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    analyse(form, true);
  });
  form.querySelector(".remove")?.addEventListener("click", () => {
    clear(form, "[data-file=coverage_file]");
    outdate(form);
  });
  form.addEventListener("input", () => outdate(form));
  form.addEventListener("change", ({ target }) => {
    showSource(form);
    // What was said about one table must not be carried over to another.
    if (target.name === "source") clear(form, ".settings input, .settings select");
    if (target.dataset.file === "file") clear(form, ".sheets select, [data-file=coverage_file]");
    if (target.dataset.file === "file" || target.name === "sheet") {
      clear(form, ".reading select");
      form.querySelector(".reading").hidden = true;
      meanings.set(form, {});
    }
    if ("columns" in target.dataset) delete meanings.get(form)[target.name];
    if (target.dataset.file || target.closest(".reading, .sheets")) analyse(form, false);
  });
}

function showAnalysis() {
  const chosen = document.querySelector("[name=analysis]:checked").value;
  for (const form of forms) form.hidden = form.id !== chosen;
  result.hidden = true;
  forms.forEach(outdate);
}
document.getElementById("questions").addEventListener("change", showAnalysis);
showAnalysis();

// A file may be dropped anywhere on the page.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length || event.target.dataset?.file) return;
  event.preventDefault();
  const form = forms.find((each) => !each.hidden);
  const input = form.querySelector("[data-file=file]");
  form.elements.source.value = "file";
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
});
