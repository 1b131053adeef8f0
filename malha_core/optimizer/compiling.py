"""Compiling the inner loops, once per install."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from datetime import date
from typing import Any

from malha_core.domain import Horizon, Problem, Progress
from malha_core.optimizer.bound.kernel.paths import cheapest_fed_path, cheapest_paths, empty_feed, paths_of
from malha_core.optimizer.bound.kernel.primal_dual import empty_sweep, take_steps
from malha_core.optimizer.compiled.numba_internals import event
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.candidate import encode
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.walker import Walker

NOTICE = "Preparando o otimizador para este computador. Isso leva um ou dois minutos e só acontece na primeira vez."

_lock = threading.Lock()
_ready = threading.Event()


class _Announcer(event.Listener):
    """Tells the planner of a compilation, which numba signals only when its cache has missed."""

    def __init__(self, progress: Callable[[Progress], None] | None) -> None:
        self.progress, self.compiled = progress, False

    def on_start(self, _: Any) -> None:
        if not self.compiled and self.progress is not None:
            self.progress(Progress(0.0, 0.0, message=NOTICE))
        self.compiled = True

    def on_end(self, _: Any) -> None:
        """The end of a compilation needs no notice."""


def prepare(progress: Callable[[Progress], None] | None = None) -> float:
    """Load the compiled code, compiling it first if needed. `optimize` does this itself.

    Args:
        progress: Receives a notice for the planner if a compilation begins.

    Returns:
        The seconds spent compiling, or 0.0 if the code was already compiled.
    """
    with _lock:
        if _ready.is_set():
            return 0.0
        began, announcer = time.monotonic(), _Announcer(progress)
        with event.install_listener("numba:compile", announcer):
            _call_every_entry()
        _ready.set()
        return time.monotonic() - began if announcer.compiled else 0.0


def _call_every_entry() -> None:
    """Call each compiled entry once on an empty problem, which makes numba load or compile it."""
    tables = SearchTables(Network(Problem(Horizon(date(2000, 1, 31), 1), (), {}, {}, {}, 0.0, 0.0)))
    walker = Walker(tables, seed=0)
    walker.load(walker.build(encode(tables, [])))
    walker.anneal(0, 0.0)
    walker.tidy()
    cheapest_paths(paths_of([], [], [], [], ends=0))
    cheapest_fed_path(paths_of([], [], [], [], ends=0), empty_feed(), 0, 0)
    take_steps(empty_sweep(), 0, 0)
