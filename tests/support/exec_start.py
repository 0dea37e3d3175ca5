"""Becomes a unit's ExecStart, with its environment and credentials. The working folder stands for /var."""

import os
import re
import sys
from pathlib import Path


def words(line, specifiers):
    """Split a line of a unit by the rules of systemd.syntax(7)."""
    found = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
    found = [re.sub(r"\\x(..)", lambda code: chr(int(code[1], 16)), word) for word in found]
    return [re.sub("%(.)", lambda letter: specifiers[letter[1]], word) for word in found]


def start(folder, unit):
    lines = [line.partition("=")[::2] for line in unit.read_text().split("\n")]
    specifiers = {"%": "%", "S": str(folder / "lib"), "C": str(folder / "cache")}
    environment = {name: os.environ[name] for name in ("ALSA_CONFIG_PATH", "PULSE_SERVER")}
    (credentials := folder / "credentials").mkdir(exist_ok=True)
    environment["CREDENTIALS_DIRECTORY"] = str(credentials)
    for key, value in lines:
        if key == "Environment":
            environment.update(word.split("=", 1) for word in words(value, specifiers))
        if key == "LoadCredential":
            name, path = value.split(":", 1)
            (credentials / name).write_bytes(Path(path.replace("%%", "%")).read_bytes())
    if environment.get("NUMBA_CACHE_DIR") == f"{specifiers['C']}/hertzfall":
        del environment["NUMBA_CACHE_DIR"]  # or the test would wait for the compiler
    command = [
        re.sub(r"\$\$|\$\{(\w+)\}", lambda name: environment.get(name[1], "") if name[1] else "$", word)
        for word in words(dict(lines)["ExecStart"], specifiers)
    ]
    os.chdir("/")
    os.execve(command[0], command, environment)


if __name__ == "__main__":
    start(Path.cwd(), Path(sys.argv[1]))
