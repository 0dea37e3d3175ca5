"""A stand-in for systemctl, loginctl and journalctl, as the first argument says. Its state is files in $STAND_IN.

If there is a file `execute`, `restart` runs the unit's real ExecStart with the unit's environment.
"""

import os
import re
import signal
import sys
from pathlib import Path


def words(line, specifiers):
    """Split a line of a unit by the rules of systemd.syntax(7)."""
    found = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
    found = [re.sub(r"\\x(..)", lambda code: chr(int(code[1], 16)), word) for word in found]
    return [re.sub("%(.)", lambda letter: specifiers[letter[1]], word) for word in found]


def start(folder, unit):
    import subprocess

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
    with (folder / "log").open("w") as log:
        return subprocess.Popen(command, env=environment, cwd="/", stdout=log, stderr=log).pid


def process_id(folder):
    """It is "0" once the process has ended."""
    try:
        pid = (folder / "pid").read_text()
        return pid if pid == "pretended" or "State:\tZ" not in Path("/proc", pid, "status").read_text() else "0"
    except OSError:
        return "0"


def stop(folder):
    if (pid := process_id(folder)) not in ("0", "pretended"):
        os.kill(int(pid), signal.SIGKILL)
    (folder / "pid").unlink(missing_ok=True)


def systemctl(folder, scope, verb, *_):
    unit = folder / "config" / "systemd" / scope.removeprefix("--") / "hertzfall.service"
    if (folder / "absent").exists():
        sys.exit("Failed to connect to bus: Host is down")
    if verb == "show":
        pid = process_id(folder)
        print("ActiveState=inactive\nSubState=dead" if pid == "0" else "ActiveState=active\nSubState=running")
        print(f"MainPID={pid}\nUnitFileState=enabled\nFragmentPath={unit if unit.exists() else ''}")
        return
    with (folder / "orders").open("a") as orders:
        print(verb, file=orders)
    if verb in ("restart", "disable"):
        stop(folder)
    if verb == "restart" and not (folder / "crash").exists():
        (folder / "pid").write_text(str(start(folder, unit)) if (folder / "execute").exists() else "pretended")


def loginctl(folder, *arguments):
    if "show-user" in arguments:
        print("Linger=yes" if (folder / "linger").exists() else "Linger=no")
    elif (folder / "deny").exists():
        sys.exit("Access denied")
    else:
        (folder / "linger").touch()


def journalctl(folder, *_):
    print((folder / "log").read_text() if (folder / "log").exists() else "")


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(os.environ["STAND_IN"]), *sys.argv[2:])
