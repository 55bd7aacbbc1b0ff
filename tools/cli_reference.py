"""Write docs/cli.md from the same table of options that `--help` shows."""

import inspect
from pathlib import Path

import vaxfield
from vaxfield.analyses.shared.options import COMMANDS, OPTIONS
from vaxfield.errors import flag
from vaxfield.output.files import atomically

PAGE = Path(__file__).parents[1] / "docs" / "cli.md"
OPENING = """# What are the options? The command line

`python3 dev.py tools.cli_reference` writes this page. `vaxfield COMMAND --help` shows one command, with examples.

The exit status is 0 for a result, even one without an estimate, 2 for bad input and 130 after Ctrl-C. Bad input gets
one message on standard error. Every command but `serve` takes `--json`, which prints [only JSON](json.md). Output
fits 80 columns, and is plain when piped or when `NO_COLOR` is set.
"""


def page() -> str:
    users: dict[tuple[str, str], list[str]] = {}
    commands = ["| Command | Does |", "|---|---|"]
    for name, command in COMMANDS.items():
        argument = " [NAME]" if name == "examples" else ""
        for keyword, parameter in inspect.signature(getattr(vaxfield, name)).parameters.items():
            option = OPTIONS[keyword].for_command(name)
            if parameter.kind is parameter.KEYWORD_ONLY:
                users.setdefault((f"{flag(keyword)} {option.placeholder}".strip(), option.help), []).append(name)
            else:
                argument = f" [{option.placeholder}]"
        commands.append(f"| `{name}{argument}` | {command.summary} |")
    options = ["| Option | Commands | Meaning |", "|---|---|---|"]
    for (option, meaning), names in sorted(users.items(), key=lambda item: item[0][0]):
        options.append("| `{}` | {} | {} |".format(option.replace("|", "\\|"), ", ".join(names), meaning))
    return "\n".join([OPENING, *commands, "", "## Options", "", *options, ""])


if __name__ == "__main__":
    with atomically(PAGE) as scratch:
        scratch.write_text(page(), encoding="utf-8")
