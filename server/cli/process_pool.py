"""Calls a function in several worker processes, since threads of Python would wait for each other.

As a program it is one of those workers. Each is a fresh interpreter on every platform, and nothing is forked. It reads
the function and then each call's arguments from its input, and writes each result to its output, all as pickles.
"""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO, Any, Generic, Self, TypeVar

from ..common.errors import UserError
from .console import start_log

Result = TypeVar("Result")
_NEW_PROCESS_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # on Windows


class ProcessPool(Generic[Result]):
    """Leaving it as a context ends every worker at once. One that dies fails its own call alone, and is replaced."""

    def __init__(self, function: Callable[..., Result], count: int) -> None:
        self._function = function
        self._threads = ThreadPoolExecutor(count)  # each waits for a worker of its own
        self._processes: dict[int, subprocess.Popen[bytes]] = {}  # by thread
        self._starting, self._is_closed = threading.Lock(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._starting:
            self._is_closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _reap(process)

    def submit(self, *arguments: Any) -> Future[Result]:
        """The future raises the function's UserError, or one that says what became of the worker."""
        return self._threads.submit(self._call, arguments)

    def _call(self, arguments: tuple[Any, ...]) -> Result:
        process = self._processes.get(threading.get_ident())
        messages: list[object] = [arguments]
        if process is None or process.poll() is not None:
            process, messages = self._start(), [self._function, arguments]
        assert process.stdin is not None and process.stdout is not None
        try:
            for message in messages:
                _send(message, process.stdin)
            answer: Result | UserError = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise UserError(f"the process that worked on it ended with status {_reap(process)}") from None
        if isinstance(answer, UserError):
            raise answer
        return answer

    def _start(self) -> subprocess.Popen[bytes]:
        """It gets a process group of its own, so that Ctrl-C reaches only this process, which then ends it."""
        with self._starting:
            if self._is_closed:
                raise UserError("it was interrupted")
            try:
                process = self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    start_new_session=True,
                    creationflags=_NEW_PROCESS_GROUP,
                )
            except OSError as error:
                raise UserError(f"no process could be started for it: {error.strerror}; try --jobs 1") from None
        return process


def _reap(process: subprocess.Popen[bytes]) -> int:
    """Close its pipes, which ends it if nothing else has, and return its exit status."""
    for pipe in filter(None, (process.stdin, process.stdout)):
        with contextlib.suppress(OSError):
            pipe.close()
    return process.wait()


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _answer(function: Callable[..., object], arguments: tuple[Any, ...], answers: IO[bytes]) -> None:
    try:
        try:
            answer = function(*arguments)
        except UserError as error:
            answer = UserError(str(error))
        _send(answer, answers)
    except BaseException:
        traceback.print_exc()
        os._exit(1)


def _work() -> None:
    """Calls run on a second thread, so that this one sees at once when the parent has gone, however it ended."""
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for descriptor in (0, 1):  # no library may use these pipes
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    start_log("hertzfall: %(message)s")
    with contextlib.suppress(EOFError, pickle.UnpicklingError), ThreadPoolExecutor(1) as thread:
        gc.disable()  # it only slows the imports
        function = pickle.load(calls)
        gc.freeze()
        gc.enable()
        try:
            while True:
                thread.submit(_answer, function, pickle.load(calls), answers)
        finally:
            os._exit(0)


if __name__ == "__main__":
    _work()
