"""One compiled search state, as Python sees it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Series
from malha_core.optimizer.lanes import Network, Shipment
from malha_core.optimizer.search.kernel import annealing
from malha_core.optimizer.search.kernel.state import EDIT, Array
from malha_core.optimizer.search.tables import empty_state
from malha_core.optimizer.search.tuning import DEFAULT, Tuning

Mask = NDArray[np.bool_]
_RESET = ("nodes", "pipes", "bookings", "spare", "stock", "room")


@dataclass(frozen=True, eq=False)
class Candidate:
    """A valid plan in the search's terms: sized lots as (time, option), and free volumes by (free lane, day)."""

    lots: Array
    flows: Array
    cost: float = np.inf


@dataclass(frozen=True, eq=False)
class CostWeights:
    """How the cost is bent while the search is hot. The default is the true cost."""

    operational: float = 1.0
    physical: float = 1.0
    """With `operational`, the share of each penalty that counts."""
    tolls: Series | float = 0.0

    @property
    def true(self) -> bool:
        return self.operational == self.physical == 1.0 and not np.any(self.tolls)


class Walker:
    def __init__(self, network: Network, seed: int, tuning: Tuning = DEFAULT) -> None:
        self.network = network
        self.state = empty_state(network)
        self.state.random["state"] = seed
        for name in self.state.tuning.dtype.names:
            self.state.tuning[name] = getattr(tuning, name)
        self.tuning = tuning
        self._penalties = self.state.limits[:, 4:].copy()
        self.tally = np.zeros((len(annealing.MOVES), 2))
        """By kind of move: how many were tried, and how many changed the cost."""
        self._empty = {name: getattr(self.state, name).copy() for name in _RESET}
        self._status = self.state.status.copy()
        self.free_lanes = np.flatnonzero(self.state.lanes["row"] >= 0)

    @property
    def cost(self) -> float:
        return float(self.state.status["cost"])

    @property
    def room(self) -> Series:
        return self.state.room[: len(self.network.room)].copy()

    def load(self, candidate: Candidate, active: Mask | None = None, weighting: CostWeights | None = None) -> None:
        """Start from a candidate. Only the `active` lanes, by default all, may change. `cost` follows the weighting."""
        s, weighting = self.state, weighting or CostWeights()
        s.limits[:, 4:] = self._penalties * np.array([[weighting.operational], [weighting.physical]])
        s.tolls[:] = weighting.tolls
        for name, values in self._empty.items():
            getattr(s, name)[...] = values
        for name in self._status.dtype.names:
            s.status[name] = self._status[name]
        s.lanes["active"] = True if active is None else active
        lanes = s.lanes[s.lanes["active"] > 0]
        nodes = np.unique([lanes["origin"], lanes["destination"]])
        if self.network.first_day == self.network.days:
            nodes = nodes[:0]
        free = self.free_lanes[s.lanes["active"][self.free_lanes] > 0]
        s.active_nodes[: len(nodes)], s.status["nodes"] = nodes, len(nodes)
        s.active_free_lanes[: len(free)], s.status["free_lanes"] = free, len(free)
        self._menu = self._moves_on_offer()
        annealing.fill(s, candidate.lots, candidate.flows)

    def anneal(self, moves: int, temperature: float) -> None:
        annealing.anneal(self.state, moves, temperature, self._menu, self.tally)

    def tidy(self) -> None:
        while annealing.tidy(self.state, 1e-12 * self.network.typical_price):
            pass

    def _moves_on_offer(self) -> Array:
        """Each kind of move as often as it should be drawn, less those that these lanes give nothing to do."""
        lanes = self.state.lanes[self.state.lanes["active"] > 0]
        sized, free = lanes[lanes["row"] < 0], lanes[lanes["row"] >= 0]
        weights = np.array([self.tuning.weights[name] for name in annealing.MOVES])
        weights[: annealing.FIRST_FREE] *= len(sized) > 0
        weights[annealing.FIRST_FREE :] *= min(len(free) / max(len(sized), 1) * 4, 1.0) + 2 * free[
            "charged"
        ].sum() / max(len(lanes), 1)
        weights[annealing.MOVES.index("reorder_in_pipe")] *= sized["piped"].any()
        weights[annealing.MOVES.index("change_product")] *= (sized["last_sibling"] - sized["first_sibling"] > 1).any()
        counts = np.ceil(weights * 500 / max(weights.sum(), 1e-9)).astype(int)
        return np.repeat(np.arange(len(weights)), counts)

    def restrict(self, candidate: Candidate, lanes: Mask) -> Candidate:
        """What these lanes carry in a candidate."""
        lots = candidate.lots[lanes[self.state.options["lane"][candidate.lots["option"]]]]
        return Candidate(lots, candidate.flows * lanes[self.free_lanes, None])

    def candidate(self) -> Candidate:
        """What the active lanes carry, and the cost of the whole plan."""
        s = self.state
        live = s.lots[s.movable[: s.status["movable"]]]
        live = live[np.lexsort((live["option"], live["time"]))]
        lots = np.zeros(len(live), EDIT)
        lots["time"], lots["option"] = live["time"], live["option"]
        flows = s.room[s.status["flow_base"] :].reshape(s.flow_limit.shape)
        return Candidate(lots, flows * s.lanes["active"][self.free_lanes, None], self.cost)

    def encode(self, shipments: list[Shipment]) -> Candidate:
        lanes, lots = self.state.lanes, []
        flows = np.zeros(self.state.flow_limit.shape)
        for index, departure, volume in shipments:
            lane = self.network.lanes[index]
            if lane.free:
                flows[lanes["row"][index], int(departure)] += volume
            else:
                lots.append((departure, lanes["first_option"][index] + lane.size_index(volume)))
        return Candidate(np.array(sorted(lots), EDIT), flows)

    def decode(self, candidate: Candidate) -> list[Shipment]:
        options = self.state.options[candidate.lots["option"]]
        rows, days = np.nonzero(candidate.flows)
        lanes = np.concatenate([options["lane"], self.free_lanes[rows]]).tolist()
        times = np.concatenate([candidate.lots["time"], days]).tolist()
        volumes = np.concatenate([options["volume"], candidate.flows[rows, days]]).tolist()
        return list(zip(lanes, times, volumes, strict=True))
