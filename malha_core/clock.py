"""The one clock of all long work: its time limit, the caller's request to stop, and the reports of progress.

The command line imports this module as it starts, so it must not import numpy, which the domain package does.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from malha_core.domain import Progress

POLL_SECONDS = 0.05
"""The add-in's `should_stop` looks at a file, so `Clock.over` asks it no more often than this."""
WATCH_SECONDS = 0.25
"""While jobs run side by side, the caller gets a report and a chance to stop them this often."""

Result = TypeVar("Result")
StopRequest = Callable[[], bool]
"""A function that says whether the work should stop now."""


class Clock:
    """Keeps the time of one piece of work, and talks to whoever asked for it.

    Args:
        time_limit: The seconds that the work may take. None means no limit.
        should_stop: Says whether the caller wants the work to stop. Once it has said so, it is not asked again.
        progress: Receives each report.
        started: The `time.monotonic()` from which time counts. The default is now.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        should_stop: StopRequest | None = None,
        progress: Callable[[Progress], None] | None = None,
        *,
        started: float | None = None,
    ) -> None:
        self.time_limit = math.inf if time_limit is None else time_limit
        self.started = time.monotonic() if started is None else started
        self.stopped = False
        """Whether the caller has asked to stop."""
        self._should_stop = should_stop
        self._progress = progress
        self._last_poll = -math.inf

    @property
    def elapsed(self) -> float:
        """The seconds since the start."""
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        """The seconds until the time limit, never negative."""
        return max(self.time_limit - self.elapsed, 0.0)

    def deadline(self, share: float = 1.0) -> float:
        """When this share of the remaining time will have passed, as a `time.time()`, which other processes share."""
        return time.time() + share * self.remaining

    def stop_requested(self) -> bool:
        """Ask the caller now whether to stop."""
        if self._should_stop is not None and not self.stopped:
            self._last_poll = self.elapsed
            self.stopped = bool(self._should_stop())
        return self.stopped

    def over(self) -> bool:
        """Whether the time is up or the caller has asked to stop. It is cheap enough for a tight loop."""
        if self.elapsed - self._last_poll >= POLL_SECONDS:
            self.stop_requested()
        return self.stopped or self.remaining <= 0

    def report(
        self,
        message: str | None = None,
        remaining: float = math.inf,
        *,
        cost: float | None = None,
        bound: float | None = None,
        may_overrun: bool = False,
    ) -> None:
        """Tell the caller how the work stands.

        `remaining` is an estimate of the seconds still needed. The time limit caps it, unless the work `may_overrun`.
        """
        if self._progress is None:
            return
        from malha_core.domain import Progress

        if not may_overrun:
            remaining = min(remaining, self.remaining)
        self._progress(Progress(self.elapsed, remaining, cost, bound, message))


def run_side_by_side(
    jobs: Sequence[Callable[[StopRequest], Result]],
    threads: int,
    clock: Clock,
    *,
    halt_when: StopRequest,
    message: str | None = None,
) -> list[Result]:
    """Run the jobs in threads, beginning them in order, and return their results in that order.

    Each job receives a function that says whether it should stop, which turns true once `halt_when` has. Only the
    calling thread calls `halt_when` and reports `message`, so the caller's callbacks need not be thread-safe.
    """
    halt = threading.Event()
    if halt_when():
        halt.set()
    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(job, halt.is_set) for job in jobs]
        try:
            while wait(futures, timeout=WATCH_SECONDS).not_done:
                clock.report(message)
                if halt_when():
                    halt.set()
        finally:
            halt.set()  # After an exception, leaving the pool would otherwise wait for every job to run its course.
    return [future.result() for future in futures]
