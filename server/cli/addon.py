"""The Home Assistant add-on's entry point: starts the service with the add-on's options, as an ordinary user."""

import argparse
import json
import os
import sys
from pathlib import Path

from ..common.errors import UserError
from .supervisor import broker_address


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--options", type=Path, required=True, help="the JSON file that the Supervisor writes")
    parser.add_argument("--supervisor", required=True, help="the address of its API")
    parser.add_argument("--user", help="who gets HERTZFALL_DATA_DIR, and runs the service")
    arguments = parser.parse_args()
    supervisor_token = os.environ.pop("SUPERVISOR_TOKEN", "")  # the service has no use for it
    try:
        os.environ.update(variables_from(arguments.options))
        if arguments.user:
            _become(arguments.user, Path(os.environ["HERTZFALL_DATA_DIR"]))
    except UserError as error:
        print(f"hertzfall: {error}", file=sys.stderr)
        sys.exit(2)
    if not os.environ.get("HERTZFALL_MQTT"):
        try:
            os.environ["HERTZFALL_MQTT"] = broker_address(arguments.supervisor, supervisor_token)
        except UserError as error:
            print(f"Going on without MQTT: {error}.", file=sys.stderr, flush=True)
    os.execv(sys.executable, [sys.executable, "-P", "-m", "hertzfall.server", "serve"])


def variables_from(path: Path) -> dict[str, str]:
    """Return the options as HERTZFALL_* variables, which keep passwords off the command line."""
    try:
        options = json.loads(path.read_bytes())
    except OSError as error:
        raise UserError(f"cannot read the add-on's options in {path}: {error.strerror}") from None
    except ValueError as error:
        raise UserError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(options, dict):
        raise UserError(f"{path} should hold a JSON object of options")
    return {
        f"HERTZFALL_{key.upper()}": value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for key, value in options.items()
        if value not in (None, "", [])
    }


def _become(name: str, data_folder: Path) -> None:
    """All that is in the folder is handed over, since a restored backup may belong to root."""
    import pwd

    try:
        user = pwd.getpwnam(name)
        data_folder.mkdir(0o700, exist_ok=True)
        os.lchown(data_folder, user.pw_uid, user.pw_gid)
        for parent, folders, files in os.walk(data_folder):
            for entry in (*folders, *files):
                os.lchown(Path(parent, entry), user.pw_uid, user.pw_gid)
        os.initgroups(name, user.pw_gid)
        os.setgid(user.pw_gid)
        os.setuid(user.pw_uid)
    except KeyError:
        raise UserError(f"there is no user named {name}") from None
    except OSError as error:
        raise UserError(f"cannot give {data_folder} to {name} and run as that user: {error.strerror}") from None
    os.environ["HOME"] = user.pw_dir


if __name__ == "__main__":
    main()
