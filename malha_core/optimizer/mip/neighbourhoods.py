"""Local search by MIP: most lots keep their place in the best solution, and the solver decides a few again.

No one choice of those few suits every network, nor does one number of them. So there are several kinds of
neighbourhood. Each grows while the solver can finish it and shrinks while it cannot, and those that gain are drawn
more often.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from malha_core.domain import Series
from malha_core.optimizer.linear import Indices
from malha_core.optimizer.mip.formulation import NO_VOLUME, Formulation
from malha_core.optimizer.mip.model import NOISE, Answer

Mask = NDArray[np.bool_]

_FIRST_SIZE, _LEAST_SIZE = 100.0, 20.0
"""How many lots a neighbourhood frees at first, and at least."""
_GROWTH, _SHRINKAGE = 1.3, 0.75
_FIRST_SECONDS = 0.7
_LONGER = 1.1
"""After a solve that gains nothing, the next may take this many times as long, so that neighbourhoods grow."""
_MEMORY = 0.7
"""The share of a kind's success that is left after one more solve."""
_LEAST_ODDS = 0.15
_USED_LANE_LENGTH = 0.4
"""A lane in use counts as this much shorter, so that a neighbourhood of places follows the flows."""


class Shape(Enum):
    """Which lots a neighbourhood frees."""

    PLACES = auto()
    """Those between the places nearest to a lot of the plan, on any day."""
    DAYS = auto()
    """Those on the days nearest to a lot of the plan, anywhere."""
    PROMISING = auto()
    """Those that the plan or the relaxation sends, and others at random, the cheap ones first."""


@dataclass
class Kind:
    """One kind of neighbourhood, and what has been learnt of it."""

    shape: Shape
    keeps_stocks: bool = False
    """Whether every stock stays as it is. Only freight can then be saved, but the solver copes with many more lots."""
    size: float = _FIRST_SIZE
    success: float = 1.0
    """A mean of 1 for each solve that gained and 0 for each that did not, in which the latest count most."""


class LocalSearch:
    """Improves a solution of a model, one neighbourhood at a time. `best` is the best so far."""

    def __init__(
        self, form: Formulation, solver: str, best: Answer, kinds: Sequence[Kind], seed: int, relaxed: Series | None
    ) -> None:
        """`relaxed` is a solution of the model's relaxation, if one is known."""
        self.form, self.solver, self.best, self.kinds = form, solver, best, kinds
        self.exhausted = False
        """Whether the last step freed every lot that it could, and proved that nothing is to be gained."""
        self._rng = np.random.default_rng(seed % 2**63)
        self._seconds = _FIRST_SECONDS
        lots = [decision for decision in form.decisions if decision.departs is not None]
        self.binaries = form.binaries
        """The binary of each lot that the model may send. Masks and the arrays below are in this order."""
        self._volumes = np.array([lot.variable for lot in lots], np.int64)
        self._lanes = np.array([lot.lane for lot in lots], np.int64)
        self._days = np.array([lot.departures[0] for lot in lots], float)
        self._in_relaxation = np.zeros(len(lots), bool) if relaxed is None else relaxed[self._volumes] > NO_VOLUME
        stocks = {variable for by_check in form.levels.values() for level in by_check for variable, _ in level}
        self._stocks = np.array(sorted(stocks), np.int64)
        self._neighbours: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        """Each lane at a node, and the node at its other end."""
        for index, lane in enumerate(form.network.lanes):
            self._neighbours[lane.origin].append((index, lane.destination))
            self._neighbours[lane.destination].append((index, lane.origin))

    def step(self, most_seconds: float, allowed: Mask | None = None) -> bool:
        """Solve one neighbourhood, among the `allowed` lots, and say whether that lowered the cost."""
        assert self.best.values is not None
        model, kind = self.form.model, self._draw_kind()
        allowed = np.ones(len(self.binaries), bool) if allowed is None else allowed
        is_free = self._freed(kind, self.best.values[self.binaries] > 0.5, allowed)
        held = self.binaries[~is_free]
        if kind.keeps_stocks:
            held = np.concatenate([held, self._stocks])
        model.start_from(self.best.values)
        answer = model.solve(self.solver, min(self._seconds, most_seconds), held=held)

        gained = answer.objective < self.best.objective * (1 - NOISE)
        if gained:
            self.best = self._without_empty_lots(answer)
        frees_all = bool(np.all(is_free[allowed]))
        self.exhausted = frees_all and answer.optimal and not (gained or kind.keeps_stocks)
        kind.success = _MEMORY * kind.success + (1 - _MEMORY) * gained
        kind.size = float(np.clip(kind.size * (_GROWTH if answer.optimal else _SHRINKAGE), _LEAST_SIZE, None))
        if not (gained or answer.optimal):
            self._seconds *= _LONGER
        return gained

    def _draw_kind(self) -> Kind:
        odds = np.array([_LEAST_ODDS + kind.success for kind in self.kinds])
        return self.kinds[self._rng.choice(len(odds), p=odds / odds.sum())]

    def _freed(self, kind: Kind, is_sent: Mask, allowed: Mask) -> Mask:
        """Choose the lots of one neighbourhood."""
        is_free = np.zeros(len(is_sent), bool)
        if kind.keeps_stocks or kind.shape is Shape.PROMISING:
            is_free |= is_sent
        if kind.shape is Shape.PROMISING:
            is_free |= self._in_relaxation & allowed
        order = self._order(kind.shape, is_sent)
        others = order[(allowed & ~is_free)[order]]
        is_free[others[: int(min(kind.size, len(others)))]] = True
        return is_free

    def _order(self, shape: Shape, is_sent: Mask) -> Indices:
        """List all the lots in the order in which a neighbourhood of this shape takes them."""
        if shape is Shape.PROMISING:
            return np.argsort(self._rng.random(len(is_sent)) * self.form.network.unit_prices[self._lanes])
        centre = self._rng.choice(np.flatnonzero(is_sent) if is_sent.any() else len(is_sent))
        distance = self._lane_distances(int(self._lanes[centre]), self._lanes[is_sent])[self._lanes]
        days_apart = np.abs(self._days - self._days[centre])
        return np.lexsort((days_apart, distance) if shape is Shape.PLACES else (distance, days_apart))

    def _lane_distances(self, centre: int, used: Indices) -> Series:
        """How far each lane's farther end is from one lane, by freights that are stretched at random."""
        network = self.form.network
        lengths = self._rng.exponential(size=len(network.lanes)) * network.unit_prices
        lengths[used] *= _USED_LANE_LENGTH
        # Places abroad are near to everything, but no way leads through them.
        distances = {
            node: 0.0 for node, (place, _) in enumerate(network.nodes) if not network.problem.places[place].holds_stock
        }
        queue = [(0.0, network.lanes[centre].origin), (0.0, network.lanes[centre].destination)]
        while queue:
            distance, node = heapq.heappop(queue)
            if node not in distances:
                distances[node] = distance
                for lane, other_end in self._neighbours[node]:
                    heapq.heappush(queue, (distance + lengths[lane], other_end))
        ends = [[distances.get(node, np.inf) for node in (lane.origin, lane.destination)] for lane in network.lanes]
        return np.max(ends, axis=1)

    def _without_empty_lots(self, answer: Answer) -> Answer:
        """A held lot of a free volume may have lost all its volume, and then need not pay its fixed cost."""
        assert answer.values is not None
        values = answer.values.copy()
        values[self.binaries[values[self._volumes] < NO_VOLUME]] = 0.0
        emptied = self.form.model.checked(values)
        return emptied if emptied.objective <= answer.objective else answer
