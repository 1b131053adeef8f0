"""Compiling the inner loops, once per install."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from datetime import date
from typing import Any

from malha_core.domain import Horizon, Problem, Progress
from malha_core.optimizer.bound.kernel.paths import cheapest_paths, paths_of
from malha_core.optimizer.compiled.numba_internals import event
from malha_core.optimizer.lanes import Network
from malha_core.optimizer.search.walker import Walker

NOTICE = "Preparando o otimizador para este computador. Isso leva até um minuto e só acontece na primeira vez."

_lock = threading.Lock()
_ready = threading.Event()


class _Announcer(event.Listener):
    """Numba signals a compilation only when its cache has missed."""

    def __init__(self, progress: Callable[[Progress], None] | None) -> None:
        self.progress, self.compiled = progress, False

    def on_start(self, _: Any) -> None:
        if not self.compiled and self.progress is not None:
            self.progress(Progress(0.0, 0.0, message=NOTICE))
        self.compiled = True

    def on_end(self, _: Any) -> None:
        """Nothing to say."""


def prepare(progress: Callable[[Progress], None] | None = None) -> float:
    """Load the compiled code, compiling it first if needed. Return the seconds of compiling, 0.0 if there were none."""
    with _lock:
        if _ready.is_set():
            return 0.0
        began, announcer = time.monotonic(), _Announcer(progress)
        with event.install_listener("numba:compile", announcer):
            walker = Walker(Network(Problem(Horizon(date(2000, 1, 31), 1), (), {}, {}, {}, 0.0, 0.0)), seed=0)
            walker.load(walker.encode([]))
            walker.anneal(0, 0.0)
            walker.tidy()
            cheapest_paths(paths_of([], [], [], [], ends=0))
        _ready.set()
        return time.monotonic() - began if announcer.compiled else 0.0
