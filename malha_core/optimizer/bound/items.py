"""What the tanks trade once lots are whole: ship, rail and barge lots of each size, and streams for everything else."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Series
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.bound.streams import Streams, shared_freight
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.linear import GrowingTable, Indices


@dataclass(frozen=True, eq=False)
class Items:
    """All the items, as parallel arrays.

    A stream of whole lots has an item for each size, of which at most one is taken (R2). Any other stream is one item,
    of which any part may be taken. The `draw_` arrays say what a m³ of an item takes from each shared limit.
    """

    stream: Indices
    kind: Indices
    """A number that is the same for the items of one lane and size, on all days."""
    whole: NDArray[np.bool_]
    """Whether the item is a lot, which is taken whole or not at all."""
    volume: Series
    """The lot's size, or the stream's ceiling."""
    price: Series
    """The price of a m³, with `Prices.carrying` and without tolls."""
    draw_item: Indices
    draw_limit: Indices
    draw_amount: Series

    def __len__(self) -> int:
        return len(self.stream)

    def price_with(self, toll: Series) -> Series:
        """Return each item's price per m³, with these tolls on the shared limits."""
        return self.price + np.bincount(self.draw_item, self.draw_amount * toll[self.draw_limit], len(self))


def items_of(prices: Prices) -> Items:
    """List the items of every stream."""
    streams = prices.streams
    table = GrowingTable(np.int64, np.int64, np.bool_, np.float64, np.float64)
    for number, (its_streams, are_lots, volumes, freights) in enumerate(_kinds(prices.network, streams)):
        table.add_arrays(its_streams, number, are_lots, volumes, freights)
    stream, kind, whole, volume, freight = table.fields()

    item, draw = _draws_of_items(streams, stream)
    # A stream's use per lot is spread over its largest lot, so each m³ of a smaller one takes more.
    times_smaller = np.where(streams.draw_per_lot[draw], streams.ceiling[stream[item]] / volume[item], 1.0)
    amount = streams.draw_amount[draw] * times_smaller
    return Items(stream, kind, whole, volume, freight + prices.carrying[stream], item, streams.draw_limit[draw], amount)


def _kinds(network: Network, streams: Streams) -> Iterator[tuple[Indices, bool, Series | float, Series]]:
    """Yield the items of each lane and size: their streams, whether they are lots, their volumes and their freights."""
    first_streams = np.searchsorted(streams.lane, np.arange(len(network.lanes) + 1))
    for index, lane in enumerate(network.lanes):
        own = np.arange(first_streams[index], first_streams[index + 1])
        if lane.free or lane.piped:
            yield own, False, streams.ceiling[own], streams.price[own]
            continue
        vehicle_freight = shared_freight(network, index)
        for size in lane.sizes:
            offered = own[network.open_days(lane, size)[streams.sent[own]]]
            days = streams.sent[offered]
            yield offered, True, size.volume, size.price[network.period[days]] / size.volume + vehicle_freight[days]


def _draws_of_items(streams: Streams, stream_of_item: Indices) -> tuple[Indices, Indices]:
    """Pair each item with each draw of its stream, and return the item and the draw of every pair."""
    draws_by_stream = np.argsort(streams.draw_stream, kind="stable")
    counts = np.bincount(streams.draw_stream, minlength=len(streams.lane))
    first_draws = np.cumsum(counts) - counts
    item, number = repeated(counts[stream_of_item])
    return item, draws_by_stream[first_draws[stream_of_item[item]] + number]


def repeated(counts: Indices) -> tuple[Indices, Indices]:
    """Repeat each index as many times as its count, and number its copies: [2, 0, 1] gives [0, 0, 2] and [0, 1, 0]."""
    indices = np.repeat(np.arange(len(counts)), counts)
    firsts = np.cumsum(counts) - counts
    return indices, np.arange(len(indices)) - firsts[indices]
