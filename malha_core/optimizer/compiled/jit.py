"""How the inner loops are compiled, and where the machine code is kept."""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from malha_core.optimizer.compiled import constants
from malha_core.optimizer.compiled.numba_internals import NO_REFERENCE_COUNTING, caching_in

Function = TypeVar("Function", bound=Callable[..., Any])

# The chosen `fastmath` flags keep infinities meaningful.
_OPTIONS: dict[str, Any] = {
    **NO_REFERENCE_COUNTING,
    "boundscheck": constants.DEBUG,
    "error_model": "numpy",
    "fastmath": {"nsz", "contract", "reassoc"},
}


def kernel(function: Function) -> Function:
    """A function that only other compiled functions call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A compiled function that Python calls. It releases the GIL, and is compiled once per version of its package."""
    options: dict[str, Any] = _OPTIONS | {"cache": True, "nogil": True}
    with caching_in(cache_folder(function.__module__.rpartition(".")[0])):
        return cast(Function, numba.njit(**options)(function))


@cache
def cache_folder(package: str) -> Path:
    """Numba notices a change only in an entry's own file, so the folder is named after all that is compiled in."""
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), *sorted(Path(sys.modules[package].__path__[0]).glob("*.py"))]
    values = repr([getattr(constants, name) for name in constants.__all__]).encode()
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources) + values).hexdigest()[:16]
    local = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in here.parent / "__pycache__", Path(local) / "malha":
        try:
            (root / digest).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / digest).close()
        except OSError:
            continue
        return root / digest
    return Path(tempfile.mkdtemp(prefix="malha-"))
