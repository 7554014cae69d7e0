"""Calling a function in a child process, so that a crash of native code or a lack of memory ends only that call.

A child takes a second or two to start, so it is kept for the next call, until it has been idle for a while.
It ends at once when its parent does.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar, cast

from ...schemas.errors import LoanwatchError

Result = TypeVar("Result")

_IDLE_SECONDS = 5
_STOPPED_FROM_OUTSIDE = (-signal.SIGTERM, -signal.SIGINT)


class ChildDiedError(Exception):
    """The child ended during a call. `how` is the name of a signal, an exit status, or None if its time ran out."""

    def __init__(self, how: str | None) -> None:
        super().__init__(how)
        self.how = how


def _send(pipe: IO[bytes], value: object) -> None:
    pickle.dump(value, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


class _Child:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # the last words of a library may repeat cells
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for the parent
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)
        self.timer = _after(0, lambda: None)

    def call(self, request: object, seconds: float) -> tuple[Any, BaseException | None]:
        """The result, or the error that was raised."""
        is_late = threading.Event()

        def stop() -> None:
            is_late.set()
            self._process.kill()

        self.timer.cancel()
        self.timer = _after(seconds, stop)
        has_begun = False
        try:
            _send(self._requests, request)
            has_begun = pickle.load(self._answers)
            return cast(tuple[Any, BaseException | None], pickle.load(self._answers))
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_IDLE_SECONDS)
            status = self.end()
        finally:
            self.timer.cancel()
        how = signal.Signals(-status).name if -status in set(signal.Signals) else f"exit status {status}"
        if not has_begun or status in _STOPPED_FROM_OUTSIDE:
            raise LoanwatchError(f"the process that reads files was stopped, or could not start ({how})")
        raise ChildDiedError(None if is_late.is_set() else how)

    def end(self) -> int:
        """End the process, and return its status."""
        self._process.kill()
        with suppress(BrokenPipeError):
            self._requests.close()
        self._answers.close()
        return self._process.wait()


_idle: list[_Child] = []
_lock = threading.Lock()


def _after(seconds: float, action: Callable[[], object]) -> threading.Timer:
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    return timer


def _end_if_idle(child: _Child) -> None:
    with _lock:
        if child in _idle:
            _idle.remove(child)
            child.end()


def end_idle_children() -> None:
    """Give back the memory of the children that wait for a further call."""
    for child in list(_idle):
        _end_if_idle(child)


def call_in_child(function: Callable[[], Result], seconds: float) -> Result:
    """What the function returns or raises, or a ChildDiedError. It and its result must be picklable."""
    with _lock:
        child = _idle.pop() if _idle else _Child()
    try:
        result, error = child.call(function, seconds)
    except BaseException:
        child.end()
        raise
    with _lock:
        child.timer = _after(_IDLE_SECONDS, lambda: _end_if_idle(child))
        _idle.append(child)
    if error is not None:
        raise error
    return cast(Result, result)


def _listen(requests: "queue.SimpleQueue[Callable[[], object]]") -> None:
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:  # the parent has gone, and nothing more may be written to its workspace
        os._exit(1)


def serve() -> None:
    """The child's side: answer each request."""
    with suppress(OSError):  # when the memory runs out, Linux then ends this process and not the run
        Path("/proc/self/oom_score_adj").write_text("1000")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    while True:
        function = requests.get()
        _send(answers, True)
        try:
            _send(answers, (function(), None))
        except Exception as error:
            _send(answers, (None, error))
