"""Run vaxfield or its tests from a clone, with nothing installed but Python 3.11 or later.

    python3 dev.py vaxfield cohort --example barcelona
    python3 dev.py pytest

The first use makes .venv beside this file and installs the project there. Any module works as the
first argument, and brings the extras that it needs.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
EXTRAS = {"vaxfield": "", "pytest": "[test]", "ruff": "[test,lint]", "mypy": "[test,lint]"}


def install(extras: str) -> None:
    """Install unless this very pyproject.toml was installed here with these extras."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extras}".encode()).hexdigest()
    stamp = ENVIRONMENT / f"installed-{digest[:16]}"
    if stamp.exists():
        return
    print(f"Installing vaxfield{extras} into {ENVIRONMENT} ...", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    command = [str(PYTHON), "-m", "pip", "install", "--editable", f".{extras}"]
    done = subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}The installation failed; see above.")
    stamp.touch()


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.version_info < (3, 11):
        sys.exit(__doc__)
    install(EXTRAS.get(sys.argv[1], "[test,benchmarks]"))
    arguments = [str(PYTHON), "-m", *sys.argv[1:]]
    if os.name == "nt":
        sys.exit(subprocess.call(arguments))
    os.execv(PYTHON, arguments)
