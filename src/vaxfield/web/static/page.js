// The browser holds the file and sends it with each request, so the server has nothing to keep.
// Users' text goes into the page as text. Only the report, which the server has escaped, goes in as HTML.
"use strict";

const result = document.getElementById("result");
const forms = [...document.forms];
const meanings = new Map(forms.map((form) => [form, {}])); // what the user said that values mean
let latest = 0;

const analysisOf = (form) => form.getAttribute("id"); // form.id would be the menu for --id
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
  showStudy(form);
}

// A study is defined on a table, and only a file's columns are known to the page.
function showStudy(form) {
  const study = form.querySelector(".study");
  if (!study) return;
  const source = form.elements.source.value;
  const hasColumns = source === "file" && !form.querySelector(".reading").hidden;
  study.hidden = !hasColumns && source !== "example";
  study.disabled = source === "typed";
  for (const select of all(study, "[data-columns]")) select.closest(".field").hidden = !hasColumns;
}

// An option that can be repeated ends on one empty box, in which to give the next.
function offerAnother(group) {
  const [first, ...rest] = group.children;
  for (const box of rest.reverse()) {
    if (box.value || box.previousElementSibling.value || box === document.activeElement) break;
    box.remove();
  }
  if (!group.lastElementChild.value) return;
  const next = first.cloneNode(true);
  next.id = `${first.id}-${group.children.length + 1}`;
  next.setAttribute("aria-label", `${group.dataset.repeat}: number ${group.children.length + 1}`);
  next.value = "";
  if (next.options) next.options[0].text = "(add another)";
  group.append(next);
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
  const request = { analysis: analysisOf(form), options: {}, meanings: meanings.get(form), marks: {} };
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
  if ("declinable" in select.dataset && !values.includes("none")) select.append(new Option("(use no column)", "none"));
  select.value = [...select.options].some((option) => option.value === chosen) ? chosen : "";
}

function showSecondTable(form, table) {
  const menus = form.querySelector(".second-table");
  if (!menus) return;
  menus.hidden = !table;
  const { coverage_sheet: sheet, coverage_column: column } = form.elements;
  if (!table || table.sheets.length) refill(sheet, "(automatic)", table?.sheets ?? []);
  refill(column, "(automatic)", table?.columns ?? []);
  sheet.closest(".field").hidden = sheet.options.length < 3;
}

function showReading(form, reading) {
  const focused = document.activeElement.id;
  form.querySelector(".reading").hidden = !reading.columns.length;
  if (reading.sheets.length) refill(form.elements.sheet, "(automatic)", reading.sheets);
  form.querySelector(".sheets").hidden = reading.sheets.length < 2 && !form.elements.sheet.value;
  if (reading.taken.vaccinated_cases) form.querySelector(".counts").open = true;
  for (const select of all(form, "[data-columns]")) {
    const taken = !select.value && reading.taken[select.name];
    const unset = taken ? `${taken} (found)` : reading.analysed ? "(none)" : "(automatic)";
    refill(select, select.previousElementSibling ? "(add another)" : unset, reading.columns);
  }
  form.querySelector("datalist")?.replaceChildren(...reading.columns.map((header) => new Option(header)));
  if (reading.second_table) showSecondTable(form, reading.second_table);
  showStudy(form);
  for (const select of all(form, "[data-mark]")) {
    const values = (reading.marks[select.dataset.mark] ?? []).filter(Boolean);
    refill(select, "(marked by yes or 1)", values);
    select.hidden = !values.length;
  }
  const groups = Object.entries(reading.values).map(([key, column]) => {
    const chosen = (meanings.get(form)[key] ??= Object.create(null));
    const menus = Object.entries(column.values).map(([value, understood], i) => {
      const select = make("select", { id: `${analysisOf(form)}-${key}-value-${i}` });
      const meaning = (reading.analysed ? understood : chosen[value]) ?? understood;
      if (!meaning) select.append(new Option("(choose)", ""));
      select.append(...column.meanings.map((each) => new Option(each, each)));
      select.value = meaning;
      select.addEventListener("change", () => (chosen[value] = select.value));
      const label = make("label", { htmlFor: select.id }, value ? `“${value}” means` : "A blank cell means");
      return make("div", { className: "field" }, label, select);
    });
    const title = `Values in “${column.column}”`;
    const legend = make("legend", {}, column.dated ? `${title}, where a date is a case` : title);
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
  document.getElementById("flow").textContent = reply.flow;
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
  all(form, "[data-repeat]").forEach(offerAnother);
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
    showSecondTable(form, null);
    outdate(form);
  });
  form.addEventListener("input", ({ target }) => {
    if ("repeat" in target.parentElement.dataset) offerAnother(target.parentElement);
    outdate(form);
  });
  form.addEventListener("change", ({ target }) => {
    // What was said about one table must not be carried over to another.
    if (target.name === "source") clear(form, ".settings input, .settings select");
    if (target.dataset.file === "file") clear(form, ".sheets select, [data-file=coverage_file]");
    if (target.dataset.file) showSecondTable(form, null);
    if ("example" in target.dataset) clear(form, ".study input, .study select");
    if (target.dataset.file === "file" || target.name === "sheet") {
      clear(form, ".reading select, .study input, .study select");
      form.querySelector(".reading").hidden = true;
      meanings.set(form, {});
    }
    if ("columns" in target.dataset) delete meanings.get(form)[target.name];
    showSource(form);
    const isMenu = target.matches(".reading select, .sheets select, .second-table select, .study select");
    if (target.dataset.file || isMenu) analyse(form, false);
  });
}

function showAnalysis() {
  const chosen = document.querySelector("[name=analysis]:checked").value;
  for (const form of forms) form.hidden = analysisOf(form) !== chosen;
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
