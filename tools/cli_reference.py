"""Write docs/cli.md, and the list of functions in docs/python.md, from the same declarations that `--help` shows."""

import re
import textwrap
from pathlib import Path

from vaxfield.analyses.shared.commands import load_commands
from vaxfield.analyses.shared.declaring import Heading
from vaxfield.errors import flag
from vaxfield.output.files import atomically

PAGE = Path(__file__).parents[1] / "docs" / "cli.md"
PYTHON_PAGE = PAGE.with_name("python.md")
OPENING = """# What are the options? The command line

`python3 dev.py tools.cli_reference` writes this page. `vaxfield COMMAND --help` shows one command, with examples.

The exit status is 0 for a result, even one without an estimate, 2 for bad input and 130 after Ctrl-C. Bad input gets
one message on standard error. Every command but `serve` takes `--json`, which prints [only JSON](json.md). Output
fits 80 columns, and is plain when piped or when `NO_COLOR` is set.
"""


def page() -> str:
    users: dict[Heading, dict[tuple[str, str], list[str]]] = {heading: {} for heading in Heading}
    commands = ["| Command | Does |", "|---|---|"]
    for name, listed in load_commands().items():
        argument = " [NAME]" if name == "examples" else ""
        for keyword_name, keyword in listed.keywords.items():
            option = keyword.option
            if keyword.positional:
                argument = f" [{option.placeholder}]"
            else:
                usage = f"{flag(keyword_name)} {option.placeholder}".strip()
                users[option.heading].setdefault((usage, option.help), []).append(name)
        commands.append(f"| `{name}{argument}` | {listed.command.summary} |")
    sections = []
    for heading, options in users.items():
        sections += ["", f"## {heading.value}", "", "| Option | Commands | Meaning |", "|---|---|---|"]
        for (usage, meaning), names in sorted(options.items(), key=lambda item: item[0][0]):
            sections.append("| `{}` | {} | {} |".format(usage.replace("|", "\\|"), ", ".join(names), meaning))
    return "\n".join([OPENING, *commands, *sections, ""])


def python_page() -> str:
    """The page on Python, with its one sentence that lists the functions made anew."""
    names = ", ".join(f"`{listed.function.__name__}`" for listed in load_commands().values())
    sentence = textwrap.fill(f"The functions are {names}.", 120)
    return re.sub(r"The functions are [^.]*\.", sentence, PYTHON_PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for path, text in ((PAGE, page()), (PYTHON_PAGE, python_page())):
        with atomically(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
