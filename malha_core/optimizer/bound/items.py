"""What the tanks trade: whole ship, rail and barge lots, and streams for everything else."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Series
from malha_core.optimizer.bound.prices import Prices
from malha_core.optimizer.bound.streams import Indices


@dataclass(frozen=True, eq=False)
class Items:
    """Ordered by stream. A stream of whole lots has an item per size, of which at most one is taken (R2)."""

    stream: Indices
    whole: NDArray[np.bool_]
    volume: Series
    """A lot's size, or a stream's ceiling."""
    price: Series
    """Per m³, with `Prices.carrying` and without tolls."""
    draw_item: Indices
    draw_limit: Indices
    draw_amount: Series


def items_of(prices: Prices) -> Items:
    network, streams = prices.network, prices.streams
    draws_of: list[list[tuple[int, float]]] = [[] for _ in streams.lane]
    for stream, limit, amount in zip(streams.draw_stream, streams.draw_limit, streams.draw_amount, strict=True):
        draws_of[stream].append((limit, amount))
    rows: list[tuple[float, ...]] = []
    draws: list[tuple[float, ...]] = []
    for stream, (index, day) in enumerate(zip(streams.lane.tolist(), streams.sent.tolist(), strict=True)):
        lane = network.lanes[index]
        if lane.free or lane.piped:
            draws += [(len(rows), *draw) for draw in draws_of[stream]]
            rows.append((stream, False, prices.ceiling[stream], streams.price[stream]))
            continue
        for number, size in enumerate(lane.sizes):
            if np.isfinite(price := size.price[network.period[day]]):
                limits = network.limits_at(index, number, day)
                draws += [(len(rows), limit, 1 / size.volume if per_lot else 1.0) for limit, per_lot in limits]
                rows.append((stream, True, size.volume, price / size.volume))
    streams_of, whole, volume, unit_price = np.array(rows, dtype=np.float64).reshape(-1, 4).T
    draw_item, draw_limit, draw_amount = np.array(draws, dtype=np.float64).reshape(-1, 3).T
    owners = streams_of.astype(np.int64)
    return Items(
        owners,
        whole > 0,
        volume,
        unit_price + prices.carrying[owners],
        draw_item.astype(np.int64),
        draw_limit.astype(np.int64),
        draw_amount,
    )
