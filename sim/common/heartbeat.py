"""Signs of life from a command that has printed nothing for a while."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any, TextIO, cast

_QUIET, _QUIET_IN_A_LOG = 2.0, 15.0  # The longest silence, s. A log keeps every line, so it gets fewer.
_TICK = 0.1  # s
_ERASE_LINE = "\r\x1b[K"


@dataclass
class Activity:
    """What the process is doing."""

    step: str = ""
    compiling: int = 0  # The kernels that are being compiled. One may wait for those that it calls.
    has_compiled: bool = False

    def line(self, seconds: float) -> str:
        parts = [self.step, "compiling" * bool(self.compiling)]
        text = ", ".join(filter(None, parts)) or "working"
        return f"{text[0].upper()}{text[1:]} ... {seconds:.0f} s"


ACTIVITY = Activity()


class _Heartbeat:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self._lock, self._is_shown = stream, threading.RLock(), False
        self._started = self._last = monotonic()

    def write(self, stream: TextIO, text: str) -> int:
        with self._lock:
            self.erase()
            self._last = monotonic()
            return stream.write(text)

    def erase(self) -> None:
        if self._is_shown:
            self._is_shown = False
            print(_ERASE_LINE, end="", file=self._stream, flush=True)

    def beat(self, stop: threading.Event) -> None:
        is_terminal = self._stream.isatty()
        with suppress(OSError, ValueError):  # The reader of a pipe may have gone.
            while not stop.wait(_TICK):
                with self._lock:
                    seconds = (now := monotonic()) - self._started
                    if now - self._last > (_QUIET if is_terminal else _QUIET_IN_A_LOG):
                        self.erase()
                        print(
                            ACTIVITY.line(seconds),
                            end="\n" * (not is_terminal),
                            file=self._stream,
                            flush=True,
                        )
                        self._last, self._is_shown = now, is_terminal


class _Watched:
    def __init__(self, stream: TextIO, heartbeat: _Heartbeat) -> None:
        self._stream, self._heartbeat = stream, heartbeat

    def write(self, text: str) -> int:
        return self._heartbeat.write(self._stream, text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def heartbeat() -> Iterator[None]:
    """Break each silence with a line on standard error. On a terminal, later output replaces it."""
    own, stop = _Heartbeat(sys.stderr), threading.Event()
    out, err = (cast(TextIO, _Watched(stream, own)) for stream in (sys.stdout, sys.stderr))
    (thread := threading.Thread(target=own.beat, args=(stop,), daemon=True)).start()
    try:
        with redirect_stdout(out), redirect_stderr(err):
            yield
    finally:
        stop.set()
        thread.join()
        own.erase()
