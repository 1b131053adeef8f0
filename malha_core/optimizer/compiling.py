"""Compiling the inner loops, once per install."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

from malha_core.domain import Progress
from malha_core.optimizer.compiled.numba_internals import event
from malha_core.optimizer.warm_up import call_every_entry

NOTICE = "Preparando o otimizador para este computador. Isso leva um ou dois minutos e só acontece na primeira vez."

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
            call_every_entry()
        _ready.set()
        return time.monotonic() - began if announcer.compiled else 0.0
