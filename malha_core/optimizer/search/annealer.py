"""Simulated annealing on one or more cores.

A run is a series of short epochs. Where the network can be cut with few lanes between the parts, a team of cores
shares one plan, each core with its own part and a new cut every epoch. Cores left over form more teams, which cool
their own plans and now and then all adopt the best.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.budget import Budget
from malha_core.optimizer.lanes import Network
from malha_core.optimizer.search.cooling import cooling_for
from malha_core.optimizer.search.partition import Partitioner
from malha_core.optimizer.search.tolls import Tolls
from malha_core.optimizer.search.tuning import DEFAULT, Tuning
from malha_core.optimizer.search.walker import Candidate, CostWeights, Mask, Walker

_QUENCH = 0.03
"""The last share of a run, spent at no temperature."""
_LEAST_EPOCHS = 100
_SELECTIONS = 12
"""How many times in a run the teams compare plans."""
_CHUNK_MOVES = 2_000
"""Between two looks at the clock."""
_MOST_EPOCH_MOVES = 200_000
_LEAST_COVERAGE = 0.7
"""The share of the lots that a cut must leave inside its parts."""


class _Part(NamedTuple):
    """What one core made of its lanes in an epoch."""

    candidate: Candidate
    cost_before: float
    room_before: Series


class Annealer:
    def __init__(self, network: Network, seed: int, workers: int, tuning: Tuning = DEFAULT) -> None:
        self.network = network
        self.rng = np.random.default_rng(seed % 2**63)
        self.walkers = [Walker(network, int(self.rng.integers(2**63)), tuning) for _ in range(workers)]
        self.walker = self.walkers[0]
        self.partitioner = Partitioner(network)
        self.pool = ThreadPoolExecutor(workers, "malha-search")

    def close(self) -> None:
        self.pool.shutdown()

    def priced(self, candidate: Candidate) -> Candidate:
        """The candidate at its true cost."""
        self.walker.load(candidate)
        return self.walker.candidate()

    def tidied(self, candidate: Candidate) -> Candidate:
        self.walker.load(candidate)
        self.walker.tidy()
        return self.walker.candidate()

    def run(
        self,
        start: Candidate,
        budget: Budget,
        length: float,
        heat: float,
        cores: Callable[[], int],
        offer: Callable[[Candidate], object],
    ) -> Candidate:
        """Cool from `heat` over `length` of the budget, and return the plan reached, at its true cost.

        `cores` is asked before each epoch, and 0 ends the run. `offer` sees each plan priced at its true cost.
        """
        cooling = cooling_for(self.network, self.walker.decode(start), self.walker.tuning)
        largest_team = self._largest_team(start)
        least_epochs = min(max(length / budget.amount(_CHUNK_MOVES + 10 * len(start.lots)), 15), _LEAST_EPOCHS)
        moves = min(30_000 + 100 * len(start.lots), _MOST_EPOCH_MOVES)
        tolls = Tolls(self.network, self.walker.tuning.toll_rate)
        candidates, began, selections = [start], budget.spent, 0
        while (done := (budget.spent - began) / length) < 1.0 and (count := cores()) > 0:
            team = min(count, largest_team)
            if int(done * _SELECTIONS) > selections or len(candidates) != count // team:
                candidates, selections = [min(candidates, key=_cost)] * (count // team), int(done * _SELECTIONS)
            now = heat * (1.0 - done / (1.0 - _QUENCH)) if done < 1.0 - _QUENCH else -1.0
            weighting, temperature = cooling.weighting(now, tolls), cooling.temperature(now)
            span = min(budget.amount(moves), length / least_epochs / (count if budget.counted else 1))
            candidates, room = self._epoch(candidates, team, budget, span, weighting, temperature)
            tolls.adjust(room, temperature, (budget.spent - began) / length - done)
            if weighting.true:
                offer(min(candidates, key=_cost))
        return min(map(self.priced, candidates), key=_cost)

    def _epoch(
        self,
        candidates: list[Candidate],
        team: int,
        budget: Budget,
        length: float,
        weighting: CostWeights,
        temperature: float,
    ) -> tuple[list[Candidate], Series]:
        """Each team's new candidate, and the room that the first had at the start."""
        cuts = [self._cut(candidate, team) for candidate in candidates]
        deadline = time.monotonic() + length

        def work(walker: Walker, job: tuple[Candidate, Mask]) -> _Part:
            walker.load(*job, weighting)
            before = walker.cost, walker.room
            walker.anneal(math.ceil(length) if budget.counted else _CHUNK_MOVES, temperature)
            while not budget.counted and time.monotonic() < deadline:
                walker.anneal(_CHUNK_MOVES, temperature)
            return _Part(walker.candidate(), *before)

        jobs = [(candidate, mask) for candidate, masks in zip(candidates, cuts, strict=True) for mask in masks]
        parts = list(self.pool.map(work, self.walkers, jobs) if len(jobs) > 1 else map(work, self.walkers, jobs))
        budget.moves += math.ceil(length) * len(jobs)
        joined = [
            self._join(candidate, cuts[i], parts[i * team : (i + 1) * team]) for i, candidate in enumerate(candidates)
        ]
        return joined, parts[0].room_before

    def _cut(self, candidate: Candidate, team: int) -> list[Mask]:
        if team == 1:
            return [np.ones(len(self.network.lanes), dtype=bool)]
        return self.partitioner.split(team, self._activity(candidate), self.rng)

    def _join(self, before: Candidate, masks: list[Mask], parts: list[_Part]) -> Candidate:
        """Parts share no tank and no limit, so their changes add up."""
        pieces = [self.walker.restrict(before, ~np.any(masks, axis=0)), *(part.candidate for part in parts)]
        lots = np.concatenate([piece.lots for piece in pieces])
        cost = parts[0].cost_before + sum(part.candidate.cost - part.cost_before for part in parts)
        return Candidate(lots[np.lexsort((lots["option"], lots["time"]))], sum(piece.flows for piece in pieces), cost)

    def _largest_team(self, candidate: Candidate) -> int:
        activity, team = self._activity(candidate), 1
        while team < len(self.walkers) and len(candidate.lots) >= 60 * (team + 1):
            cuts = [self.partitioner.split(team + 1, activity, self.rng) for _ in range(8)]
            smallest = np.mean([min(activity[mask].sum() for mask in masks) for masks in cuts])
            if smallest * (team + 1) < _LEAST_COVERAGE * activity.sum():
                break
            team += 1
        return team

    def _activity(self, candidate: Candidate) -> Series:
        """By lane, about how many of the moves fall on it."""
        lanes = self.walker.state.options["lane"][candidate.lots["option"]]
        return np.bincount(lanes, minlength=len(self.network.lanes)).astype(np.float64) + 0.1


def _cost(candidate: Candidate) -> float:
    return candidate.cost
