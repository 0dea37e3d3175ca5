"""Makes .venv and installs the project there with some extras, unless nothing has changed. For every system."""

import hashlib
import os
import runpy
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / "Scripts" / "python.exe" if os.name == "nt" else VENV / "bin" / "python"
CONSTRAINTS = ROOT / "scripts" / "constraints.txt"


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(*command: object, quiet: bool = False) -> bool:
    out = subprocess.DEVNULL if quiet else sys.stderr
    return subprocess.call(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=out, stderr=out) == 0


def main(extras: str) -> None:
    stamp = VENV / f"installed-{extras}"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    if not (PYTHON.exists() and succeeds(PYTHON, "-m", "pip", "--version", quiet=True)):
        runpy.run_path(str(ROOT / "setup.py"))["check_machine"]()
        say(f"Making a Python environment in {VENV}")
        if not succeeds(sys.executable, "-m", "venv", "--clear", VENV):
            sys.exit(1)
    say("Installing Python packages")
    install = [PYTHON, "-m", "pip", "install", "-qq", "--disable-pip-version-check", "-e", f"{ROOT}[{extras}]"]
    install += ["--prefer-binary", "--only-binary", "av,llvmlite,numba,numpy"]  # building those would fail, slowly
    if not succeeds(*install, "-c", CONSTRAINTS, quiet=True):
        say("The pinned versions do not install here. Trying the newest that do.")
        if not succeeds(*install):
            sys.exit("The packages could not be installed. Check the network, and the machines in docs/platforms.md.")
    stamp.write_text(wanted)


if __name__ == "__main__":
    main(sys.argv[1])
