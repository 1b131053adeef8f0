"""What the tanks trade: whole ship, rail and barge lots, and streams for everything else."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Series
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.bound.streams import Indices, shared_freight


@dataclass(frozen=True, eq=False)
class Items:
    """A stream of whole lots has an item per size, of which at most one is taken (R2). Any other stream is one item."""

    stream: Indices
    kind: Indices
    """The same for the items of one lane and size, on all days."""
    whole: NDArray[np.bool_]
    volume: Series
    """A lot's size, or a stream's ceiling."""
    price: Series
    """Per m³, with `Prices.carrying` and without tolls."""
    draw_item: Indices
    draw_limit: Indices
    draw_amount: Series

    def tolls(self, toll: Series) -> Series:
        """Per m³ of each item."""
        return np.bincount(self.draw_item, self.draw_amount * toll[self.draw_limit], len(self.stream)).astype(float)


def items_of(prices: Prices) -> Items:
    network, streams = prices.network, prices.streams
    firsts = np.searchsorted(streams.lane, np.arange(len(network.lanes) + 1))
    kinds = []
    for index, lane in enumerate(network.lanes):
        own = np.arange(firsts[index], firsts[index + 1])
        if lane.free or lane.piped:
            kinds.append((own, np.zeros(len(own), bool), streams.ceiling[own], streams.price[own]))
            continue
        freight = shared_freight(network, index)
        for size in lane.sizes:
            offered = own[network.open_days(lane, size)[streams.sent[own]]]
            days = streams.sent[offered]
            price = size.price[network.period[days]] / size.volume + freight[days]
            kinds.append((offered, np.ones(len(days), bool), np.full(len(days), size.volume), price))
    stream, whole, volume, price = (np.concatenate(column) for column in zip(*kinds, strict=True))
    kind = np.repeat(np.arange(len(kinds)), [len(columns[0]) for columns in kinds])

    by_stream = np.argsort(streams.draw_stream, kind="stable")
    counts = np.bincount(streams.draw_stream, minlength=len(streams.lane))
    item, number = repeated(counts[stream])
    draw = by_stream[(np.cumsum(counts) - counts)[stream[item]] + number]
    lots_per_largest = np.where(streams.draw_per_lot[draw], streams.ceiling[stream[item]] / volume[item], 1.0)
    amount = streams.draw_amount[draw] * lots_per_largest
    return Items(stream, kind, whole, volume, price + prices.carrying[stream], item, streams.draw_limit[draw], amount)


def repeated(counts: Indices) -> tuple[Indices, Indices]:
    """Each index as many times as its count, and beside it 0, 1, 2..."""
    indices = np.repeat(np.arange(len(counts)), counts)
    return indices, np.arange(len(indices)) - (np.cumsum(counts) - counts)[indices]
