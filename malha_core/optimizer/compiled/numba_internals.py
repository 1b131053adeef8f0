"""Every part of numba outside its stable API that Malha uses. `pyproject.toml` caps numba to the version tested."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching, cgutils, config, event, types
from numba.core.typing.templates import AttributeTemplate
from numba.np import arrayobj

__all__ = ["NO_REFERENCE_COUNTING", "AttributeTemplate", "arrayobj", "cache_in", "cgutils", "event", "target", "types"]

NO_REFERENCE_COUNTING = {"_nrt": False, "no_cfunc_wrapper": True}
"""Options for code that allocates nothing, where counting references is pure overhead."""

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def target(cpu: str) -> None:
    """Compile for this kind of processor rather than the host's. It must be called before any function is decorated."""
    os.environ |= {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""}
    config.reload_config()


def cache_in(folder: Path, dispatcher: Any) -> None:
    """Keep a compiled function's machine code in `folder`."""
    dispatcher._cache = _Cache(dispatcher.py_func, folder)


class _Locator(caching.InTreeCacheLocator):
    """Numba's own locators name a folder after the sources' absolute path, so an installer could not ship it."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function, function.__code__.co_filename)
        self._cache_path = str(folder)

    def from_function(self, *_: Any) -> _Locator:  # type: ignore[override]
        return self

    def ensure_cache_path(self) -> None:
        os.makedirs(self._cache_path, exist_ok=True)


class _Files(caching.IndexDataCacheFile):
    """A damaged file counts as absent, so its function is compiled again and the file replaced."""

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # Unpickling damaged bytes may raise anything.
            return {}

    def _dump(self, content: Any) -> bytes:
        """Damaged machine code may still unpickle, and then crash; hence a checksum, which `pickle` skips."""
        pickled: bytes = super()._dump(content)
        return pickled + hashlib.sha256(pickled).digest()

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        intact = hashlib.sha256(content[:-_CHECKSUM_BYTES]).digest() == content[-_CHECKSUM_BYTES:]
        return super()._load_data(name) if intact else None


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        locator = _Locator(function, folder)
        implementation: Any = type("Impl", (caching.CompileResultCacheImpl,), {"_locator_classes": [locator]})
        self._impl_class = implementation
        super().__init__(function)
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # On a full disk the code still runs, and the next run compiles it again.
            super().save_overload(signature, compiled)
