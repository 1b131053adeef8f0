"""The tables of the earlier schedule: its lots and voyages, its free volumes, and the price of leaving them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from malha_core.domain import day_of
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.kernel import state as layout
from malha_core.optimizer.search.kernel.state import NONE, Array
from malha_core.optimizer.search.steadiness import change_shares
from malha_core.optimizer.search.tables.rows import table


def earlier_tables(network: Network, earlier: Sequence[Shipment], arrays: dict[str, Array]) -> dict[str, Array]:
    """The tables by their names in `State`. The lanes and options of `arrays` are given their rows in them."""
    lanes, options = arrays["lanes"], arrays["options"]
    shares = _distinct_shares(network, earlier, lanes)
    flows = np.zeros((len(arrays["flow_limit"]), shares.shape[1]))
    lots = []
    for index, departure, volume in earlier:
        lane = network.lanes[index]
        if day_of(departure) >= shares.shape[1]:
            continue
        if lane.free:
            flows[lanes["row"][index], day_of(departure)] += volume
        else:
            lots.append((int(lanes["first_option"][index]) + lane.size_index(volume), departure))

    rows = table(layout.EARLIER, [{"option": option, "time": departure} for option, departure in sorted(lots)])
    options["first_earlier"] = np.searchsorted(rows["option"], np.arange(len(options)), side="left")
    options["last_earlier"] = np.searchsorted(rows["option"], np.arange(len(options)), side="right")
    for voyage in _voyages(rows, arrays):
        rows["next_aboard"][voyage] = np.roll(voyage, 1)
    return {"earlier": rows, "earlier_flows": flows, "change_shares": shares}


def _distinct_shares(network: Network, earlier: Sequence[Shipment], lanes: Array) -> Array:
    """The routes' distinct `change_shares`, up to the last day on which any has one. Each lane is told its row."""
    if not earlier:
        return np.zeros((0, 0))
    last_planned_day = max(day_of(departure) for _, departure, _ in earlier)
    routes = {route: row for row, route in enumerate(dict.fromkeys(lane.route for lane in network.lanes))}
    by_route = [change_shares(network.problem, route, last_planned_day) for route in routes]
    distinct, rows = np.unique(by_route, axis=0, return_inverse=True)
    lanes["steadiness"] = rows.ravel()[[routes[lane.route] for lane in network.lanes]]
    steady_days = np.flatnonzero(distinct.any(axis=0)).max(initial=-1) + 1
    return distinct[:, :steady_days].copy()


def _voyages(lots: Array, arrays: dict[str, Array]) -> list[list[int]]:
    """Group the rows of lots that share a vehicle, or share one with a lot that does. Any other lot is alone."""
    aboard = defaultdict(list)
    for row, lot in enumerate(lots):
        option = arrays["options"][lot["option"]]
        for boarding in arrays["boardings"][option["first_boarding"] : option["last_boarding"]]:
            if boarding["fare"] != NONE:
                aboard[boarding["pool"], day_of(lot["time"] + boarding["offset"])].append(row)
    voyage_of = [frozenset({row}) for row in range(len(lots))]
    for together in aboard.values():
        voyage = frozenset[int]().union(*(voyage_of[row] for row in together))
        for row in voyage:
            voyage_of[row] = voyage
    return [sorted(voyage) for voyage in set(voyage_of)]
