"""How a workflow talks to whoever runs it: a terminal, the add-in's worker, a script or a test."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from malha_core.clock import WATCH_SECONDS, Clock
from malha_core.errors import Finding

if TYPE_CHECKING:
    from malha_core.domain import Progress

REMINDER_SECONDS = 3.0
"""While work that reports no progress goes on, the user is reminded of it this often."""

Answer = TypeVar("Answer")


def _ignore(_: object) -> None:
    return None


def _never() -> bool:
    return False


@dataclass(frozen=True)
class Session:
    """The caller's side of one command. The default session is silent and never asks to stop.

    Attributes:
        progress: Receives each report of a search's progress.
        should_stop: Says whether the user has asked to stop. The best result so far is then saved.
        say: Receives a sentence, in Portuguese, on what is happening now.
        started: The `time.monotonic()` from which a time limit counts.
        embedded: The result's sheets will be copied into the input workbook, so links to input cells name no file.
    """

    progress: Callable[[Progress], None] = _ignore
    should_stop: Callable[[], bool] = _never
    say: Callable[[str], None] = _ignore
    started: float = field(default_factory=time.monotonic)
    embedded: bool = False

    def clock(self, time_limit: float | None = None) -> Clock:
        """Return a clock whose `time_limit`, in seconds, counts from the start of this session."""
        return Clock(time_limit, self.should_stop, self.progress, started=self.started)

    @property
    def elapsed(self) -> float:
        """The seconds since the session started."""
        return self.clock().elapsed


@dataclass(frozen=True)
class Report:
    """What a command leaves behind.

    Attributes:
        output: The file that was written, if any. It has a spare name when the one asked for was locked.
        summary: A few lines in Portuguese. The first stands alone, for a status bar.
        findings: The warnings. Errors are raised instead.
    """

    output: Path | None
    summary: str
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class SearchOptions:
    """What the user may ask of any workflow that optimises. None leaves the choice to the workbook or the optimiser.

    Attributes:
        time_limit: The seconds for the whole command, with reading and writing.
        seed: The number that starts the random draws.
        workers: How many cores to use.
        moves: How many moves each search makes, which gives the same plan on any machine.
    """

    time_limit: float | None = None
    seed: int | None = None
    workers: int | None = None
    moves: int | None = None

    def keywords(self, search_seconds: float | None, session: Session) -> dict[str, Any]:
        """Return the keyword arguments that `optimize` and the studies share, for a search of this length."""
        return {
            "time_limit": search_seconds,
            "seed": self.seed,
            "workers": self.workers,
            "moves": self.moves,
            "progress": session.progress,
            "should_stop": session.should_stop,
        }


def wait_for(work: Callable[[], Answer], doing: str, session: Session) -> Answer | None:
    """Run work that can neither report progress nor be interrupted, and keep telling the user what it is `doing`.

    If the user asks to stop, this returns None at once. The work is left to end with the process, in a daemon thread.
    """
    answer: Future[Answer] = Future()

    def run() -> None:
        try:
            answer.set_result(work())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    clock = session.clock()
    last_reminder = clock.elapsed
    while not clock.stop_requested():
        if wait([answer], timeout=WATCH_SECONDS).done:
            return answer.result()
        if clock.elapsed >= last_reminder + REMINDER_SECONDS:
            last_reminder = clock.elapsed
            session.say(f"{doing}... {last_reminder:.0f} s")
    return None
