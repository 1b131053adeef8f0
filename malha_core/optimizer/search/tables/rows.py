"""Helpers that turn lists of rows into the record arrays of the compiled search."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.search.kernel.state import Array

UNLIMITED = 1e30
"""This stands for no limit, since an infinity times a zero penalty would not be a number."""
Row = dict[str, Any]
_CACHE_LINE_BYTES = 64


def table(dtype: np.dtype[np.void], rows: Sequence[Row]) -> Array:
    """Turn rows into a record array. A field that a row lacks is 0."""
    records = np.zeros(len(rows), dtype)
    for name in dtype.names or ():
        records[name] = [row.get(name, 0) for row in rows]
    return records


def run(rows: list[Any], name: str, items: Iterable[Any]) -> Row:
    """Append items to a table, and return the two fields that delimit them."""
    first = len(rows)
    rows += items
    return {f"first_{name}": first, f"last_{name}": len(rows)}


def spread(first: Array, last: Array) -> tuple[Array, Array]:
    """List every row of some runs of a table: an array of the run that each is in, and one of its index."""
    counts = last - first
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, first[owners] + np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def aligned(values: Array) -> Array:
    """A copy that starts on a cache line, so that no block of days straddles two."""
    buffer = np.empty(values.size + WIDTH)
    start = -buffer.ctypes.data % _CACHE_LINE_BYTES // buffer.itemsize
    copy = buffer[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy
