"""Runs of a table kept in order of `time`: a node's visits and a pipe's bookings."""

from __future__ import annotations

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.state import Array


@kernel
def seek(table: Array, first: int, last: int, time: float) -> int:
    """The first index of the run whose time is `time` or later."""
    base, length = first, last - first
    while length > 1:
        half = length >> 1
        base += half if table[base + half - 1].time < time else 0
        length -= half
    return base + (1 if length == 1 and table[base].time < time else 0)


@kernel
def open_slot(table: Array, first: int, last: int, time: float) -> int:
    """Make room for an entry at `time`, and return its index. The run then ends at `last + 1`."""
    index = last
    while index > first and table[index - 1].time > time:
        table[index] = table[index - 1]
        index -= 1
    table[index].time = time
    return index


@kernel
def delete(table: Array, first: int, last: int, time: float, lot: int) -> None:
    """Take out a lot's entry at `time`. The run then ends at `last - 1`."""
    index = seek(table, first, last, time - 1e-9)
    while table[index].lot != lot:
        index += 1
    for i in range(index, last - 1):
        table[i] = table[i + 1]
