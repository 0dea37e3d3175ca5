"""The `hertzfall` command. It imports nothing heavy until a command runs, so that `--help` is instant."""

import gc
import os
import sys

import typer

from ..common.errors import UserError, nearest, shown, without_secrets
from .commands import COMMANDS, app
from .console import allow_any_text


def main() -> None:
    # No matrix is ever multiplied here, and the pool of threads for that would only cost time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # it only slows the imports; a command that runs on turns it on again
    allow_any_text()
    try:
        sys.exit(app(_with_command(sys.argv[1:]), "hertzfall", standalone_mode=False))
    except UserError as error:
        message = str(error)
    except typer.TyperException as error:
        message = getattr(error, "format_message", error.__str__)()
    except BrokenPipeError:  # a reader such as `head` has had enough
        os._exit(0)
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(130)
    print(f"hertzfall: {without_secrets(message)}", file=sys.stderr)
    sys.exit(2)


def _with_command(arguments: list[str]) -> list[str]:
    """Put `serve` in front if no command is named."""
    first = arguments[0] if arguments else "--"
    if arguments == ["service"]:
        return ["service", "--help"]
    if first in COMMANDS or first in ("--help", "-h", "--version"):
        return arguments
    if first.startswith("-"):
        return ["serve", *arguments]
    if first == "help":
        return [*_with_command(arguments[1:2]), "--help"] if arguments[1:2] not in ([], ["help"]) else ["--help"]
    if first == "version":
        return ["--version"]
    raise UserError(f"unknown command {shown(first)}; {_hint(first)}")


def _hint(word: str) -> str:
    is_live = word.partition(":")[0].lower() in ("mic", "demo", "tone", "noise", "sweep", "push")
    is_input = os.path.exists(word) or any(mark in word for mark in "./\\")  # noqa: PTH110 - this one never raises
    if is_input and not is_live:
        place, shower = ("ADDRESS", "--source") if "://" in word else ("FILE", "open")
        return f"to summarise it, run `hertzfall analyse {place}`; to see it, `hertzfall {shower} {place}`"
    meant = None if is_live else nearest(word, COMMANDS, 0.6)
    return f"did you mean {meant!r}?" if meant else "a source goes after --source"
