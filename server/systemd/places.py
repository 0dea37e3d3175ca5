"""Where the files of a user unit, or of a system unit, are."""

from pathlib import Path
from typing import NamedTuple

import platformdirs

UNIT_NAME = "hertzfall.service"


class Places(NamedTuple):
    is_system: bool
    config_folder: Path
    data_folder: Path  # unless the settings name another

    @property
    def kind(self) -> str:
        return "system" if self.is_system else "user"

    @property
    def unit(self) -> Path:
        return self.config_folder / "systemd" / self.kind / UNIT_NAME

    @property
    def settings(self) -> Path:
        return self.config_folder / "hertzfall" / "service.toml"

    @property
    def token(self) -> Path:
        return self.config_folder / "hertzfall" / "token"


def places_of(is_system: bool) -> Places:
    if is_system:
        return Places(True, Path("/etc"), Path("/var/lib/hertzfall"))
    return Places(False, platformdirs.user_config_path(), platformdirs.user_data_path("hertzfall", False))
