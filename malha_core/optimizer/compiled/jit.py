"""How the inner loops are compiled, and where the machine code is kept."""

from __future__ import annotations

import hashlib
import os
import secrets
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.extending import is_jitted, register_jitable

from malha_core.optimizer.compiled import constants
from malha_core.optimizer.compiled.numba_internals import NO_REFERENCE_COUNTING, cache_in, target

Function = TypeVar("Function", bound=Callable[..., Any])

# The chosen `fastmath` flags keep infinities meaningful.
_OPTIONS: dict[str, Any] = {
    **NO_REFERENCE_COUNTING,
    "boundscheck": constants.DEBUG,
    "error_model": "numpy",
    "fastmath": {"nsz", "contract", "reassoc"},
}

PORTABLE_CPU = "x86-64-v3"
"""What the Windows installer's machine code is compiled for: most processors since 2013."""
PORTABLE_FEATURES = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")


def runs_portable_code() -> bool:
    """Every feature is checked, since a virtual machine may offer AVX2 without the others."""
    try:
        features = llvmlite.binding.get_host_cpu_features()
    except RuntimeError:
        return False
    return all(features.get(name) for name in PORTABLE_FEATURES)


# The installer sets this variable. The processor is part of the cache's key, so an older one compiles its own code.
if os.environ.get("MALHA_PORTABLE") == "1" and runs_portable_code():
    target(PORTABLE_CPU)


def kernel(function: Function) -> Function:
    """A function that only other compiled functions call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A compiled function that Python calls. It releases the GIL, and is compiled once per version of its package."""
    options: dict[str, Any] = _OPTIONS | {"nogil": True}
    compiled = numba.njit(**options)(function)
    if is_jitted(compiled):  # Not under NUMBA_DISABLE_JIT.
        cache_in(cache_folder(function.__module__.rpartition(".")[0]), compiled)
    return cast(Function, compiled)


@cache
def cache_folder(package: str) -> Path:
    """Numba notices a change only in an entry's own file, so the folder is named after all that is compiled in."""
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), *sorted(Path(sys.modules[package].__path__[0]).glob("*.py"))]
    values = repr([getattr(constants, name) for name in constants.__all__]).encode()
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources) + values).hexdigest()[:16]
    local = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in here.parent / "__pycache__", Path(local) / "malha":
        if _is_writable(root / digest):
            return root / digest
    return Path(tempfile.mkdtemp(prefix="malha-"))


def _is_writable(folder: Path) -> bool:
    """One attempt. On Windows, `tempfile` takes a refusal for a name in use, and tries other names for hours."""
    probe = folder / f"probe-{secrets.token_hex(8)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True
