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
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.budget import Budget
from malha_core.optimizer.construction.flows import Worth
from malha_core.optimizer.search.candidate import Candidate, Mask, Scope, Weights, in_order, whole_scope
from malha_core.optimizer.search.cooling import Cooling
from malha_core.optimizer.search.guard import Guard
from malha_core.optimizer.search.partition import Partitioner
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tolls import Tolls
from malha_core.optimizer.search.tuning import DEFAULT, Tuning
from malha_core.optimizer.search.walker import Walker

_QUENCH = 0.03
"""The last share of a run, spent at no temperature."""
_LEAST_EPOCHS = 100
_SELECTIONS = 12
"""How many times in a run the teams compare plans."""
_CHUNK_MOVES = 2_000
"""Between two looks at the clock."""
_MOST_EPOCH_MOVES, _EPOCH_MOVES_A_LOT = 120_000, 8
"""A larger plan takes longer to load, so it gets longer epochs than this most."""
_LEAST_COVERAGE = 0.7
"""The share of the lots that a cut must leave inside its parts."""


class Anneal(NamedTuple):
    """Cool from `heat` over `length` of a budget. With a `scope`, only its days may change."""

    length: float
    heat: float
    scope: Scope | None = None
    apart: bool = False
    """Whether each team keeps its own plan to the end, so that there are more plans to choose from."""


class _Team(NamedTuple):
    plan: Candidate
    cost: float = 0.0
    """As the last epoch weighted it."""


class Annealer:
    def __init__(
        self, tables: SearchTables, seed: int, workers: int, tuning: Tuning = DEFAULT, change_price: float = 0.0
    ) -> None:
        self.tables, self.network, self.tuning, self.change_price = tables, tables.network, tuning, change_price
        self.rng = np.random.default_rng(seed % 2**63)
        self.walkers = [Walker(tables, int(self.rng.integers(2**63)), tuning) for _ in range(workers)]
        self.walker = self.walkers[0]
        self.partitioner = Partitioner(self.network) if workers > 1 else None
        self.worth: Worth | None = None
        self._attention = np.ones(len(self.network.lanes))
        self.pool = ThreadPoolExecutor(workers, "malha-search")
        self._strict = Weights(guard=Guard(tables, tuning).prohibitive, change_price=change_price)

    def close(self) -> None:
        self.pool.shutdown()

    def priced(self, candidate: Candidate) -> Candidate:
        return self._load(self.walker, candidate, None, self._strict)

    def built(self, wanted: Candidate) -> Candidate:
        return self.priced(self.walker.build(wanted))

    def tidied(self, candidate: Candidate) -> Candidate:
        self.priced(candidate)
        self.walker.tidy()
        return self.priced(self.walker.candidate())

    def _load(self, walker: Walker, candidate: Candidate, scope: Scope | None, weights: Weights) -> Candidate:
        priced = walker.load(candidate, scope, weights)
        return replace(priced, steering=priced.steering + self.change_price * float(walker.state.status["changes"]))

    def run(
        self,
        start: Candidate,
        budget: Budget,
        anneal: Anneal,
        cores: Callable[[], int],
        offer: Callable[[Candidate], object],
    ) -> Candidate:
        """Return the plan reached, priced.

        `cores` is asked before each epoch, and 0 ends the run. `offer` sees the plans on the way, priced.
        """
        length, heat, scope = anneal.length, anneal.heat, anneal.scope or whole_scope(self.tables)
        cooling, guard = Cooling(self.tables, start, self.worth, self.tuning), Guard(self.tables, self.tuning)
        self._attention = cooling.attention
        tolls, largest_team = Tolls(self.network, self.tuning.toll_rate), self._largest_team(start)
        least_epochs = min(max(length / budget.amount(_CHUNK_MOVES + 10 * len(start.lots)), 8), _LEAST_EPOCHS)
        moves = min(30_000 + 100 * len(start.lots), max(_MOST_EPOCH_MOVES, _EPOCH_MOVES_A_LOT * len(start.lots)))
        teams, began, selections, quenched = [_Team(start)], budget.spent, 0, False
        while ((done := (budget.spent - began) / length) < 1.0 or not quenched) and (count := cores()) > 0:
            size = min(count, largest_team)
            if (int(done * _SELECTIONS) > selections and not anneal.apart) or len(teams) != count // size:
                teams, selections = [min(teams, key=lambda team: team.cost)] * (count // size), int(done * _SELECTIONS)
            span = min(budget.amount(moves), length / least_epochs / (count if budget.counted else 1))
            quenched = done + span * (count if budget.counted else 1) / length > 1.0 or done >= 1.0 - _QUENCH
            now = -1.0 if quenched else heat * (1.0 - done / (1.0 - _QUENCH))
            weights, temperature = cooling.weights(now), cooling.temperature(now)
            weights = replace(
                weights,
                guard=guard.prices(now, weights.physical),
                tolls=tolls.prices(now - self.tuning.toll_free),
                change_price=self.change_price and self.change_price + self.tuning.steadfast * temperature,
            )
            cuts = [[replace(scope, lanes=lanes) for lanes in self._cut(team.plan, size)] for team in teams]
            teams = self._epoch(teams, cuts, budget, span, weights, temperature, offer)
            progress = (budget.spent - began) / length - done
            tolls.adjust(self.walker.room, temperature, progress)
            guard.adjust(
                np.max([walker.state.tanks["breach"] for walker in self.walkers[:count]], axis=0), now, progress
            )
        return min((self.priced(team.plan) for team in teams), key=lambda candidate: candidate.rank)

    def _epoch(
        self,
        teams: list[_Team],
        cuts: list[list[Scope]],
        budget: Budget,
        length: float,
        weights: Weights,
        temperature: float,
        offer: Callable[[Candidate], object],
    ) -> list[_Team]:
        def work(walker: Walker, job: tuple[Candidate, Scope]) -> tuple[Candidate, float, int]:
            priced, before = self._load(walker, *job, weights), walker.cost
            deadline = time.monotonic() + length
            moves = math.ceil(length) if budget.counted else _CHUNK_MOVES
            walker.anneal(moves, temperature)
            while not budget.counted and time.monotonic() < deadline:
                walker.anneal(_CHUNK_MOVES, temperature)
                moves += _CHUNK_MOVES
            return priced, before, moves

        jobs = [(team.plan, scope) for team, scopes in zip(teams, cuts, strict=True) for scope in scopes]
        loaded = list(self.pool.map(work, self.walkers, jobs) if len(jobs) > 1 else map(work, self.walkers, jobs))
        budget.moves += sum(moves for _, _, moves in loaded)
        joined, size = [], len(cuts[0])
        for first in range(0, len(jobs), size):
            walkers, (plan, cost, _) = self.walkers[first : first + size], loaded[first]
            offer(plan)
            cost += sum(walker.cost - before for walker, (_, before, _) in zip(walkers, loaded[first:], strict=False))
            joined.append(_Team(self._join(plan, walkers), cost))
        return joined

    def _cut(self, candidate: Candidate, size: int) -> list[Mask]:
        if size == 1 or self.partitioner is None:
            return [np.ones(len(self.network.lanes), dtype=bool)]
        return self.partitioner.split(size, self._activity(candidate), self.rng)

    def _join(self, before: Candidate, walkers: list[Walker]) -> Candidate:
        """Parts share no tank and no limit, so their changes add up."""
        changed = np.any([walker.scope.holds(self.tables, before.lots) for walker in walkers], axis=0)
        lots = np.concatenate([before.lots[~changed], *(walker.movable_lots() for walker in walkers)])
        flows = walkers[0].flows()
        for walker in walkers[1:]:
            rows = walker.scope.lanes[self.tables.free_lanes]
            flows[rows] = walker.flows()[rows]
        return Candidate(in_order(lots), flows)

    def _largest_team(self, candidate: Candidate) -> int:
        activity, team = self._activity(candidate), 1
        while team < len(self.walkers) and len(candidate.lots) >= 60 * (team + 1):
            cuts = [self._cut(candidate, team + 1) for _ in range(8 if len(candidate.lots) < 5000 else 2)]
            smallest = np.mean([min(activity[mask].sum() for mask in masks) for masks in cuts])
            if smallest * (team + 1) < _LEAST_COVERAGE * activity.sum():
                break
            team += 1
        return team

    def _activity(self, candidate: Candidate) -> Series:
        """By lane, about how many of the moves fall on it."""
        lanes = self.tables.options["lane"][candidate.lots["option"]]
        return (np.bincount(lanes, minlength=len(self.network.lanes)) + 0.1) * self._attention
