"""Loads sounddevice and restarts its PortAudio. All use of its private names is here, each with a fallback."""

import atexit
import contextlib
import ctypes
import sys
from typing import TYPE_CHECKING, Any

from ..common.errors import UserError

if TYPE_CHECKING:
    from .callback_buffer import CallbackBuffer

_INSTALL = "sudo apt-get install libportaudio2 (Debian, Ubuntu), or your system's portaudio package"
_ALSA_PERIODS = 16
_WASAPI_RAW = 1  # PortAudio's eStreamOptionRaw
_APARTMENT_THREADED = 2  # as PortAudio asks for


class DeviceError(UserError):
    """No such device just now, or the audio system is out of order."""


def load_sounddevice() -> Any:
    try:
        import sounddevice
    except OSError:
        raise DeviceError(f"the PortAudio library is missing; install it: {_INSTALL}") from None
    except Exception as error:
        raise DeviceError(f"cannot start the audio system: {error}") from None
    with contextlib.suppress(AttributeError):
        atexit.unregister(sounddevice._exit_handler)  # it would wait for a stalled device
    # With ALSA's usual four periods, a buffer long enough to be safe can have periods longer than a block.
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(sounddevice._libname).PaAlsa_SetNumPeriods(_ALSA_PERIODS)
    return sounddevice


def input_stream(sounddevice: Any, callback_buffer: "CallbackBuffer", callback: int, **arguments: Any) -> Any:
    """Make a stream that calls the C function at `callback`. Where that cannot be done, Python takes every block."""
    if not (hasattr(sounddevice, "_StreamBase") and hasattr(sounddevice, "_ffi")):
        return sounddevice.InputStream(**arguments, callback=callback_buffer.take)
    ffi = sounddevice._ffi
    deliver = ffi.callback("void(int)", callback_buffer.deliver)
    user_data = ffi.cast("void*", callback_buffer.user_data(int(ffi.cast("uintptr_t", deliver))))
    stream = sounddevice._StreamBase("input", **arguments, callback=callback, userdata=user_data, wrap_callback=None)
    stream.kept_alive = deliver
    return stream


def ask_for_raw(wasapi_settings: Any) -> None:
    """Bypass Windows's noise suppression and automatic gain. PortAudio goes on without, if the driver refuses."""
    with contextlib.suppress(AttributeError):
        wasapi_settings._streaminfo.streamOption = _WASAPI_RAW


def join_windows_audio() -> None:
    """WASAPI fails on a thread that has not joined COM, and PortAudio does that only for the one that starts it."""
    if sys.platform == "win32":
        ctypes.windll.ole32.CoInitializeEx(None, _APARTMENT_THREADED)


def restart_portaudio(sounddevice: Any) -> None:
    """Renew the list of devices. Where that cannot be done, those known at the start still work."""
    if not (hasattr(sounddevice, "_terminate") and hasattr(sounddevice, "_initialize")):
        return
    with contextlib.suppress(sounddevice.PortAudioError):  # if the last start failed
        sounddevice._terminate()
    try:
        sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        raise DeviceError(f"cannot start the audio system: {error.args[0]}") from None
