"""A session on a terminal: a progress line, and Ctrl-C as a request to stop."""

from __future__ import annotations

import io
import math
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import TYPE_CHECKING, TextIO

from malha_core import text
from malha_core.workflows.session import Session

if TYPE_CHECKING:
    from malha_core.domain import Progress

ECHO_SECONDS = 1.0
"""A Ctrl-C this soon after the first is the same one: a held key, or a launcher that forwards it."""
LOG_INTERVAL = 5.0
"""Progress lines that go to a file or a pipe are this many seconds apart."""
FIRST_LOG_SECONDS = 1.0
STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")
"""These ask for a stop. The last exists only on Windows."""


def describe_progress(progress: Progress) -> str:
    """Return the time left, the best cost and the gap, on one line."""
    parts = []
    if math.isfinite(progress.remaining) and (progress.remaining > 0 or progress.cost is not None):
        minutes, seconds = divmod(max(round(progress.remaining), 0), 60)
        parts.append(f"Faltam {minutes} min {seconds:02d} s" if minutes else f"Faltam {seconds} s")
    if progress.cost is not None:
        parts.append(f"melhor custo {text.money(progress.cost)}")
    if progress.gap is not None:
        parts.append(f"gap {text.percent(progress.gap)}")
    return " | ".join(parts)


def emit(stream: TextIO | None, words: str) -> None:
    """Write if possible: `pythonw` has no streams, and a closed pipe must not cost a plan."""
    if stream is not None:
        with suppress(OSError, ValueError, RuntimeError):  # The last: a signal in the middle of another write.
            stream.write(words)
            stream.flush()


class Terminal:
    """Shows a command's progress on the standard error stream, and turns the first Ctrl-C into a request to stop.

    On a screen, one line is redrawn in place. A file or a pipe gets a new line every few seconds.
    """

    def __init__(self) -> None:
        self._on_screen = sys.stderr is not None and sys.stderr.isatty()
        self._line_length = 0
        self._logged_at = FIRST_LOG_SECONDS - LOG_INTERVAL
        self._last_message: str | None = None
        self._interrupted_at: float | None = None

    def say(self, sentence: str) -> None:
        self._erase()
        emit(sys.stderr, f"{sentence}\n")

    def progress(self, progress: Progress) -> None:
        if progress.message and progress.message != self._last_message:
            self._last_message = progress.message
            self.say(progress.message)
        line = describe_progress(progress)
        if self._on_screen:
            line = line[: shutil.get_terminal_size().columns - 1]
            emit(sys.stderr, f"\r{line:<{self._line_length}}")
            self._line_length = len(line)
        elif progress.cost is not None and abs(progress.elapsed - self._logged_at) >= LOG_INTERVAL:
            self._logged_at = progress.elapsed
            self.say(line)

    def should_stop(self) -> bool:
        return self._interrupted_at is not None

    def _erase(self) -> None:
        if self._line_length:
            emit(sys.stderr, f"\r{' ' * self._line_length}\r")
            self._line_length = 0

    def _interrupt(self, number: int, _: FrameType | None) -> None:
        if self._interrupted_at is None:
            self._interrupted_at = time.monotonic()
            self.say("Parando e gravando o melhor resultado até aqui. Outro Ctrl-C sai sem gravar.")
        elif number == signal.SIGINT and time.monotonic() - self._interrupted_at > ECHO_SECONDS:
            raise KeyboardInterrupt

    @contextmanager
    def session(self, started: float) -> Iterator[Session]:
        """Yield a session on this terminal. The signal handlers are put back as they were when it ends."""
        for stream in sys.stdout, sys.stderr:
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")
        before = {number: signal.signal(number, self._interrupt) for number in _stop_signals()}
        try:
            yield Session(self.progress, self.should_stop, self.say, started)
        finally:
            self._erase()
            for number, handler in before.items():
                signal.signal(number, handler)


def _stop_signals() -> list[signal.Signals]:
    """Only the main thread may handle signals, so a command that runs in another thread gets none."""
    if threading.current_thread() is not threading.main_thread():
        return []
    return [getattr(signal, name) for name in STOP_SIGNALS if hasattr(signal, name)]
