"""Rounding steady flows into lots. A lane sends a lot when it is half a lot behind its flow, so errors never add up."""

from __future__ import annotations

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.construction.batches import Batches
from malha_core.optimizer.search.candidate import Candidate, in_order
from malha_core.optimizer.search.kernel.state import EDIT, MINUTES, NONE, Array
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tables.rows import spread


def rounded(tables: SearchTables, rates: Series) -> Candidate:
    """The lots and free volumes that follow these m³ by (lane, day). They may still meet in pipes or pass limits."""
    lanes, network = tables.lanes, tables.network
    batches = Batches(tables, 1.2 * rates.sum(axis=1))
    shared, piped = lanes["itinerary"] != NONE, lanes["piped"] > 0
    owed, to_come = np.zeros(len(lanes)), rates.sum(axis=1)
    lots, flows = [np.zeros(0, EDIT)], np.zeros((len(tables.free_lanes), network.days))
    for day, period in enumerate(network.period):
        owed += rates[:, day]
        to_come -= rates[:, day]
        volume, is_open = batches.volume[:, period], batches.open[:, day]
        counts = np.minimum(np.floor(owed / volume + 0.5), np.where(piped, MINUTES, 1)).clip(min=0).astype(np.int64)
        counts *= is_open & ~shared
        batch = np.minimum(np.maximum(volume, owed), owed + to_come) * (counts > 0)
        poured = np.where(lanes["charged"], batch, owed * (owed >= lanes["tiny_volume"])) * (is_open & batches.free)
        flows[:, day] = poured[tables.free_lanes].clip(min=0.0)
        counts *= ~batches.free
        owed -= counts * volume + poured.clip(min=0.0)
        senders, turn = spread(np.zeros_like(counts), counts)
        options = batches.option[senders, period]
        delay = (turn + 0.5) / counts[senders] - tables.options["sending"][options] / 2
        lots.append(_lots(options, day + delay * piped[senders]))
        if shared.any():
            lots.append(_lots(_voyage_options(tables, batches, owed, shared & is_open, period), day))
    return Candidate(in_order(np.concatenate(lots)), flows)


def _lots(options: Array, times: Series | float) -> Array:
    lots = np.zeros(len(options), EDIT)
    lots["option"], lots["time"] = options, times
    return lots


def _voyage_options(tables: SearchTables, batches: Batches, owed: Series, may_leave: Array, period: int) -> Array:
    """A route's products leave together, once they are half a vehicle or half a tank behind. `owed` is reduced."""
    itineraries, route_of = tables.arrays["itineraries"], tables.lanes["itinerary"]
    behind = np.bincount(route_of[may_leave], owed[may_leave].clip(min=0.0), len(itineraries))
    smallest = tables.options["volume"][tables.lanes["first_option"]]
    due = behind >= itineraries["capacity"] / 2
    due[route_of[may_leave & (2 * owed >= np.maximum(batches.fit, smallest))]] = True
    chosen = []
    for route in itineraries[due]:
        room = route["capacity"]
        for lane in sorted(range(route["first_lane"], route["last_lane"]), key=lambda lane: -owed[lane]):
            options = np.arange(tables.lanes["first_option"][lane], tables.lanes["last_option"][lane])
            sizes = tables.options["volume"][options]
            usable = np.isfinite(tables.arrays["prices"][options, period]) & (sizes < 4 * owed[lane])
            usable &= (sizes <= room) | (sizes[0] > route["capacity"])
            if may_leave[lane] and usable.any():
                best = np.where(usable, np.abs(sizes - 2 * owed[lane]), np.inf).argmin()
                chosen.append(options[best])
                owed[lane], room = owed[lane] - sizes[best], room - sizes[best]
    return np.array(chosen, np.int64)
