"""`hertzfall service install`, `status` and `remove`."""

import contextlib
import gc
import getpass
import os
import shlex
import socket
import sys
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from ..api.guard import is_loopback
from ..api.server import listen
from ..common.database import Unusable
from ..common.errors import UserError, printable
from ..common.folder_lock import FolderLock
from ..config import Config, load_config
from ..systemd import files, health
from ..systemd.manager import Manager, NoSystemd, State, check_platform, enable_lingering, is_lingering
from ..systemd.places import UNIT_NAME, Places, places_of
from ..systemd.plan import Plan, make_plan
from ..systemd.settings_file import shown_settings
from ..systemd.unit_file import is_generated, is_unedited
from .compile import fill_cache
from .phone import invitation

_NOT_RUNNING, _NOT_INSTALLED = 3, 4  # the exit statuses of `systemctl status`


def chosen_places(user: bool, system: bool) -> Places:
    check_platform()
    if user and system:
        raise UserError("give --user or --system, not both")
    return places_of(system or (not user and os.geteuid() == 0))


def install(flags: Mapping[str, Any], places: Places, *, dry_run: bool = False, replace: bool = False) -> int:
    """Return the exit status."""
    gc.enable()
    manager = Manager(places.kind)
    if dry_run:
        return _rehearse(make_plan(flags, places), places, manager)
    state = manager.state()
    _check_rights(places)
    plan = make_plan(flags, places)
    if (conflict := _conflict(places, state)) and not replace:
        raise UserError(f"{conflict}; give --replace to install all the same, which keeps that file")
    _check_free(plan.config, places, state)
    _show(plan, places)
    if places.is_system:
        print("The unit compiles before it starts. The first time, that can take minutes.", flush=True)
    else:
        fill_cache()
    _write(plan, places)
    manager.order("daemon-reload")
    manager.order("enable", UNIT_NAME)
    with contextlib.suppress(UserError):  # one that has failed too often would not be started
        manager.order("reset-failed", UNIT_NAME)
    try:
        manager.order("restart", UNIT_NAME)
        problems = health.wait_for_answer(plan.config, manager)
    except UserError as error:
        print(f"hertzfall: {error}", file=sys.stderr)
        problems = None
    if problems is None:
        print("hertzfall: the service is installed, but does not answer. Its log ends:", file=sys.stderr)
        print(*(f"    {line}" for line in manager.log()), sep="\n", file=sys.stderr)
        print(f"Mend that and install again, or run `hertzfall service remove --{places.kind}`.", file=sys.stderr)
        return 1
    if not places.is_system and not is_lingering() and enable_lingering():
        print("Lingering is now on for this user, so that the service runs with nobody logged in.")
    _describe(plan.config, places, manager, problems)
    return 0


def status(places: Places) -> int:
    """Return the exit status."""
    manager = Manager(places.kind)
    state, unit = manager.state(), files.read(places.unit)
    if unit is None and not state.file:
        print(_absence(places))
        return _NOT_INSTALLED
    print(f"The {places.kind} unit {state.file or places.unit} is {state.active} ({state.detail}) and {state.at_boot}.")
    is_running = state.active == "active"
    if not is_generated(unit or ""):
        print("`hertzfall service install` did not write it, so its address is unknown.")
    elif places.is_system and not os.access(places.settings, os.R_OK):
        print(f"Its address is in {places.settings}. To see it, run this as root.")
    else:
        config = load_config({"config": str(places.settings)}, {})
        problems = health.problems(config) if is_running else None
        is_running = problems is not None
        _describe(config, places, manager, problems)
    if not is_running:
        print("Its log ends:", *(f"    {line}" for line in manager.log()), sep="\n")
    return 0 if is_running else _NOT_RUNNING


def remove(places: Places) -> None:
    manager = Manager(places.kind)
    manager.state()
    if (unit := files.read(places.unit)) is None:
        print(_absence(places))
        return
    if not is_generated(unit):
        raise UserError(
            f"`hertzfall service install` did not write {places.unit}, so it stays; "
            f"to stop it, run `systemctl --{places.kind} disable --now {UNIT_NAME}`"
        )
    _check_rights(places)
    manager.order("disable", "--now", UNIT_NAME)
    if is_unedited(unit):
        files.delete(places.unit)
    else:
        print(f"The unit has been edited, so it is kept as {files.move_aside(places.unit)}")
    manager.order("daemon-reload")
    print(f"The service is stopped, and {places.unit} is removed. Its settings stay in {places.settings}")
    config = _installed_config(places)
    print(f"Its data stays in {config.data_folder if config else 'the data folder that they name'}")
    if not places.is_system and is_lingering():
        print("Lingering stays on. If nothing else needs it, run `loginctl disable-linger`.")


def _check_rights(places: Places) -> None:
    if places.is_system and not os.access(places.config_folder, os.W_OK):
        raise UserError(f"a system unit needs the right to write in {places.config_folder}; use sudo, or --user")


def _absence(places: Places) -> str:
    other = places_of(not places.is_system)
    hint = f" There is a {other.kind} unit: give --{other.kind}." if os.path.lexists(other.unit) else ""
    return f"No {places.kind} unit is installed.{hint}"


def _installed_config(places: Places) -> Config | None:
    with contextlib.suppress(UserError):
        return load_config({"config": str(places.settings)}, {})
    return None


def _is_foreign(unit: Path) -> bool:
    return os.path.lexists(unit) and not is_unedited(files.read(unit) or "")


def _conflict(places: Places, state: State) -> str | None:
    if _is_foreign(places.unit):
        return f"{places.unit} was written or edited by someone else"
    if state.file and not places.unit.exists() and Path(state.file).exists():
        return f"there is already a unit of this name, {state.file}"
    return None


def _check_free(config: Config, places: Places, state: State) -> None:
    """Another Hertzfall on the port would answer in this one's name, and one in the folder would stop its history."""
    is_running, installed = state.active not in ("inactive", "failed"), _installed_config(places)
    if is_running and installed is None:  # what that unit holds is unknown
        return
    if not (is_running and installed and installed.port == config.port):
        listen(config.host, config.port).close()
    is_ours = places.is_system or (is_running and installed and installed.data_folder == config.data_folder)
    if not is_ours and (config.data_folder / "lock").exists():
        try:
            FolderLock(config.data_folder).release()
        except Unusable as reason:
            raise UserError(str(reason)) from None


def _rehearse(plan: Plan, places: Places, manager: Manager) -> int:
    _show(plan, places)
    try:
        if conflict := _conflict(places, manager.state()):
            print(f"Installing would need --replace: {conflict}.")
    except NoSystemd as error:
        print(f"Installing would fail: {error}.")
    print("Nothing was written.")
    return 0


def _show(plan: Plan, places: Places) -> None:
    print(f"{places.unit}:\n\n{textwrap.indent(plan.unit, '    ')}")
    print(f"{places.settings}, for its owner alone:\n\n{textwrap.indent(shown_settings(plan.config), '    ')}")
    if plan.generated_token:
        print(f"{places.token}, likewise, keeps the generated token.\n")
    if not plan.config.source:
        print("No source is named, so unless one is chosen in the page, a microphone that is late at boot")
        print("gives way to the demo. With --source mic it is waited for.\n")
    sys.stdout.flush()


def _write(plan: Plan, places: Places) -> None:
    if plan.generated_token:
        files.write(places.token, plan.generated_token + "\n", private=True)
    if (former := files.read(places.settings)) not in (None, plan.settings):
        files.write(kept := places.settings.with_suffix(".toml.old"), former or "", private=True)
        print(f"The former settings are kept as {kept}")
    files.write(places.settings, plan.settings, private=True)
    if _is_foreign(places.unit):
        print(f"The former unit is kept as {files.move_aside(places.unit)}")
    files.write(places.unit, plan.unit, private=False)


def _describe(config: Config, places: Places, manager: Manager, problems: str | None) -> None:
    """A token that the user chose is not printed."""
    token = config.token if config.token == (files.read(places.token) or "").strip() else ""
    link = health.address(config) + (token and f"?{urlencode({'token': token})}")
    print(f"Its data is in {config.data_folder}")
    if config.data_folder != places_of(False).data_folder:
        report = shlex.join(["hertzfall", "report", "--data-dir", str(config.data_folder)])
        print(f"For a report{', as root' if places.is_system else ''}: {report}")
    print(f"For its log: {shlex.join(manager.log_command)}")
    if not places.is_system and not is_lingering():
        print(f"It runs only while you are logged in, until you run: sudo loginctl enable-linger {getpass.getuser()}")
    if problems is None:
        print(f"Hertzfall does not answer at {link}")
        return
    if problems:
        print(f"Warning: {printable(problems)}")
    if config.phone:
        certificate = config.tls_cert or str(config.data_folder / "phone" / "cert.pem")
        host = "0.0.0.0" if is_loopback(config.host) else config.host
        print(
            *invitation(config.model_copy(update={"host": host, "tls_cert": certificate}), config.port, token), sep="\n"
        )
    elif config.host in health.EVERYWHERE:
        print(f"From another machine, put {socket.gethostname()} or its address in the link.")
    print(f"Hertzfall is running at {link}")
