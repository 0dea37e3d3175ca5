"""What sets `hertzfall open` apart from `serve`: its files, and that it leaves a running service undisturbed."""

import socket
import time
from collections.abc import Mapping, Sequence
from typing import Any

from ..api.server import listen
from ..audio.address import is_address
from ..audio.file_reader import is_pipe
from ..audio.folders import audio_files
from ..audio.pcm import raw_format
from ..common.errors import UserError, printable, without_secrets
from ..common.paths import user_path
from ..config import Config
from ..config.source_setup import source_setup
from ..model.calibration import EVERY_CHANNEL
from ..recordings.library import MAX_OPENED
from ..recordings.recording import Original

_OF_MONITORING = ("rules", "webhook", "notify", "mqtt", "nats", "node", "audio", "calibration", "spl_offset")


def files_to_open(paths: Sequence[str], config: Config) -> list[Original]:
    """A path that was mistyped is refused now. A file that is not audio fails later, alone."""
    for text in paths:
        if is_address(text) or is_pipe(text):
            raise UserError(f"{without_secrets(printable(text))}: only files can be opened; save it first")
    options = config.source_options
    raw_format(options)
    offsets = Config(spl_offset=config.spl_offset)
    names = [spec.partition("=")[0] for spec in config.source]  # a service's config file may be used here
    offset_db = source_setup(offsets, "", names).corrections.of(EVERY_CHANNEL).offset_db
    for text in paths:
        try:
            user_path(text).stat()
        except OSError as error:
            raise UserError(f"{printable(text)}: cannot open it: {error.strerror}") from None
    places = dict.fromkeys(user_path(text).absolute() for text in audio_files(paths, MAX_OPENED))
    return [Original(place, printable(place.name), time.time(), offset_db, options) for place in places]


def without_monitoring(config: Config) -> Config:
    """It then needs no lock on the data folder, and sends nothing to anyone."""
    defaults = Config()
    return config.model_copy(update={"history": False, **{name: getattr(defaults, name) for name in _OF_MONITORING}})


def listen_beside_a_service(config: Config, flags: Mapping[str, Any]) -> socket.socket:
    """Take any free port if the usual one is in use."""
    try:
        return listen(config.host, config.port)
    except UserError:
        if flags.get("port") is not None:
            raise
        return listen(config.host, 0)
