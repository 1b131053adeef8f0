"""Every part of numba outside its stable API that Malha uses. `pyproject.toml` caps numba to the version tested."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from numba.core import cgutils, config, event, types
from numba.core.typing.templates import AttributeTemplate
from numba.np import arrayobj

__all__ = ["NO_REFERENCE_COUNTING", "AttributeTemplate", "arrayobj", "caching_in", "cgutils", "event", "types"]

NO_REFERENCE_COUNTING = {"_nrt": False, "no_cfunc_wrapper": True}
"""Options for code that allocates nothing, where counting references is pure overhead."""


@contextmanager
def caching_in(folder: Path) -> Iterator[None]:
    """Functions decorated inside the block keep their machine code in `folder`."""
    settings = vars(config)
    previous, settings["CACHE_DIR"] = settings["CACHE_DIR"], str(folder)
    try:
        yield
    finally:
        settings["CACHE_DIR"] = previous
