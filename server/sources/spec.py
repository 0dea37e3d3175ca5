"""Turn the user's `[NAME=]SOURCE` texts into named sources."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from ..audio.address import SCHEMES
from ..audio.file_reader import STDIN, is_pipe
from ..common.errors import UserError, nearest, printable, shown
from ..common.paths import user_path
from ..model.formats import SourceOptions
from .base import Source
from .demo import demo_source
from .devices import pick_device
from .file import FileSource
from .microphone import Microphone
from .network import NetworkSource
from .portaudio import PortAudio
from .pushed import PushedSource
from .sounddevice_setup import DeviceError
from .synthetic import synthetic_source

MAX_SOURCES = 128
MAX_NAME_CHARACTERS = 100
MAX_SPEC_CHARACTERS = 8192
_HARMLESS = ("mic", "demo", "tone", "noise", "sweep")  # they open no file and no address


def _demo(text: str, _options: SourceOptions, _audio: PortAudio) -> Source:
    if text.lower() != "demo":
        raise UserError("demo takes no options")
    return demo_source()


def _push(text: str, _options: SourceOptions, _audio: PortAudio) -> Source:
    if text.lower() != "push":
        raise UserError("push takes no options; its sender states the format")
    return PushedSource()


_KINDS: dict[str, Callable[[str, SourceOptions, PortAudio], Source]] = {
    "mic": lambda text, options, audio: Microphone(audio, text[len("mic:") :].strip(), options),
    "demo": _demo,
    "tone": lambda text, options, _: synthetic_source(text, options),
    "noise": lambda text, options, _: synthetic_source(text, options),
    "sweep": lambda text, options, _: synthetic_source(text, options),
    "push": _push,
    STDIN: lambda text, options, _: FileSource(text, options),
    **dict.fromkeys(SCHEMES, lambda text, options, _: NetworkSource(text, options)),
}


def make_sources(specs: Sequence[str], options: SourceOptions, audio: PortAudio) -> dict[str, Source]:
    """Return the sources by name, in order. Unnamed ones are called after their kind, numbered if need be."""
    if not specs:
        return _default(options, audio)
    if len(specs) > MAX_SOURCES:
        raise UserError(f"{len(specs)} sources is over the limit of {MAX_SOURCES}")
    parts = [(name, _spelt_out(text)) for name, text in map(_split, specs)]
    if [text for _, text in parts].count(STDIN) > 1:
        raise UserError("only one source can read standard input")
    chosen = [name for name, _ in parts if name]
    sources: dict[str, Source] = {}
    for name, text in parts:
        if name in sources:
            raise UserError(f"two sources are named {shown(name)}")
        sources[name or unused_name(_usual_name(text), [*chosen, *sources])] = _make(text, options, audio)
    return sources


def make_harmless_source(spec: str, options: SourceOptions, audio: PortAudio) -> Source:
    """For what a client asks. It does not even look whether there is a file of that name."""
    kind = spec.strip().partition(":")[0].lower()
    if kind not in _HARMLESS or len(spec) > MAX_SPEC_CHARACTERS:
        raise UserError(
            f"spec: only a microphone or a test signal can be added while running ({', '.join(_HARMLESS)}), "
            f"in up to {MAX_SPEC_CHARACTERS} characters, not {shown(spec)}"
        )
    try:
        return _KINDS[kind](spec.strip(), options, audio)
    except UserError as error:
        raise UserError(f"spec: {error}") from None


def source_file(spec: str) -> tuple[str, str] | None:
    """If it names a file, a pipe or standard input, return what stands before the path, and the path."""
    name, text = _split(spec)
    text = _spelt_out(text)
    return (name and f"{name}=", text) if _kind(text) in ("", STDIN) else None


def check_name(name: str) -> str:
    name = name.strip()
    if not 0 < len(name) <= MAX_NAME_CHARACTERS or printable(name) != name:
        raise UserError(f"a source's name needs 1 to {MAX_NAME_CHARACTERS} printable characters, not {shown(name)}")
    return name


def _default(options: SourceOptions, audio: PortAudio) -> dict[str, Source]:
    try:
        pick_device(audio.devices(), "")
    except DeviceError as error:
        return {"demo": demo_source(f"No microphone, so this is a demo signal: {error}.")}
    return {"mic": Microphone(audio, "", options)}


def _kind(text: str) -> str:
    """Return the key in `_KINDS`, or nothing for a path."""
    word = text.partition(":")[0]
    if word.lower() == "push" and _exists(text):
        return ""
    if word != word.lower() and not _exists(text):
        word = word.lower()
    return word if word in _KINDS and (word != STDIN or text == STDIN) else ""


def _split(spec: str) -> tuple[str, str]:
    """Return the name, empty if there is none, and the rest. Either may hold `=` itself."""
    if len(spec) > MAX_SPEC_CHARACTERS:
        raise UserError(f"the source {shown(spec)} is longer than {MAX_SPEC_CHARACTERS} characters")
    cuts = [at for at, character in enumerate(spec.partition("://")[0]) if character == "="]
    if _kind(spec) or not cuts or _exists(spec):
        return "", spec
    cut = next((at for at in cuts if _kind(spec[at + 1 :]) or _exists(spec[at + 1 :])), cuts[0])
    return check_name(spec[:cut]), spec[cut + 1 :]


def _spelt_out(text: str) -> str:
    if _exists(text):
        return text
    return f"tone:{text}" if re.fullmatch(r"[\d.]+ ?k?hz(@.*)?", text.strip(), re.IGNORECASE) else text.strip()


def _exists(path: str) -> bool:
    try:
        return bool(path) and path != STDIN and (is_pipe(path) or user_path(path).exists())
    except (OSError, UserError):
        return False


def _usual_name(text: str) -> str:
    kind = _kind(text)
    if kind in SCHEMES or "://" in text:
        return "stream"
    return "stdin" if kind == STDIN else kind or printable(Path(text).name)[:MAX_NAME_CHARACTERS] or "file"


def unused_name(stem: str, taken: Sequence[str]) -> str:
    names = [stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2))]
    return next(name for name in names if name not in taken)


def _make(text: str, options: SourceOptions, audio: PortAudio) -> Source:
    kind = _kind(text)
    if not kind and not _exists(text):
        meant = nearest(text.partition(":")[0].lower(), _KINDS, 0.7)
        hint = f"did you mean {meant!r}?" if meant else "`hertzfall serve --help` lists the kinds"
        raise UserError(f"source {shown(text)}: no such file, and no such kind of source; {hint}")
    try:
        return _KINDS[kind](text, options, audio) if kind else FileSource(text, options)
    except UserError as error:
        raise UserError(f"source {shown(text)}: {error}") from None
