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
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from malha_core.clock import Clock
from malha_core.domain import Series
from malha_core.optimizer.search.candidate import Candidate, Mask, Scope, Weights, in_order, whole_scope
from malha_core.optimizer.search.cooling import NO_HEAT, Cooling, Guard, StockWorth, Tolls
from malha_core.optimizer.search.partition import Partitioner
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tuning import DEFAULT, Tuning
from malha_core.optimizer.search.walker import Walker

_USUAL_SPEED = 6e5
"""About how many moves one core makes in a second. It only sizes steps; a timed run ends by the clock."""
_QUENCH = 0.03
"""The last share of a run, spent at no temperature."""
_LEAST_EPOCHS = 100
"""An anneal cools in at least this many steps, if it is long enough to load the plan so often."""
_SELECTIONS = 12
"""How many times in a run the teams compare plans."""
_CHUNK_MOVES = 2_000
"""A core makes this many moves between two looks at the clock."""
_MOST_EPOCH_MOVES, _EPOCH_MOVES_A_LOT = 120_000, 8
"""The most moves in an epoch. A large plan is slow to load, so it gets this many for each lot if that is more."""
_LEAST_COVERAGE = 0.7
"""The share of the lots that a cut must leave inside its parts."""
_FEWEST_EPOCHS = 8
"""Even the shortest anneal cools in this many steps."""
_LEAST_LOTS_A_CORE = 60
"""A team grows only while the plan has this many lots for each of its cores."""
_LARGE_PLAN = 5000
"""A plan of this many lots is slow to cut, so fewer cuts are sampled."""


@dataclass
class Budget:
    """How much search is allowed: `size` seconds, or if `counted` that many moves, which repeats exactly."""

    size: float
    counted: bool = False

    def __post_init__(self) -> None:
        self._clock = Clock()
        self.moves = 0

    @property
    def spent(self) -> float:
        return self.moves if self.counted else self._clock.elapsed

    @property
    def left(self) -> float:
        return max(self.size - self.spent, 0.0)

    def amount(self, moves: float) -> float:
        """About how much of this budget so many moves take."""
        return moves if self.counted else moves / _USUAL_SPEED


class Anneal(NamedTuple):
    """Cool from `heat` over `length` of a budget. With a `scope`, only its days may change."""

    length: float
    heat: float
    scope: Scope | None = None
    apart: bool = False
    """Whether each team keeps its own plan to the end, so that there are more plans to choose from."""
    stake: float = 0.0
    """If it is not 0, temperatures follow this sum of penalties rather than the price of a lot. See `cooling.py`."""
    haste: float = 0.0
    """From 0 to 1: how short it is of the moves to rebuild its plan. Penalties then stay soft for longer."""


class _Team(NamedTuple):
    """The plan that some cores share, and its cost as the last epoch weighted it."""

    plan: Candidate
    cost: float = 0.0


class _Stint(NamedTuple):
    """One core's work in an epoch: the plan that it loaded, and what its moves did to the weighted cost."""

    loaded: Candidate
    cost_before: float
    change: float
    moves: int


class Annealer:
    """Cools plans, with one `Walker` for each core. Close it to end its threads.

    `change_price` is what adding or dropping a lot in the stable days costs.
    """

    def __init__(
        self, tables: SearchTables, seed: int, workers: int, tuning: Tuning = DEFAULT, change_price: float = 0.0
    ) -> None:
        self.tables = tables
        self.network = tables.network
        self.tuning = tuning
        self.change_price = change_price
        self.rng = np.random.default_rng(seed % 2**63)
        self.walkers = [Walker(tables, int(self.rng.integers(2**63)), tuning) for _ in range(workers)]
        self.walker = self.walkers[0]
        self.partitioner = Partitioner(self.network) if workers > 1 else None
        self.worth: StockWorth | None = None
        """What the first plan's linear program says that stock is worth, once it is solved."""
        self._attention = np.ones(len(self.network.lanes))
        self.pool = ThreadPoolExecutor(workers, "malha-search")
        self._strict = Weights(guard=Guard(tables, tuning).prohibitive, change_price=change_price)

    def close(self) -> None:
        self.pool.shutdown()

    def priced(self, candidate: Candidate) -> Candidate:
        """The same plan, with its true cost, its steering and its breach."""
        return self._load(self.walker, candidate, None, self._strict)

    def built(self, wanted: Candidate) -> Candidate:
        """As much of a wanted plan as the rules allow, priced."""
        return self.priced(self.walker.build(wanted))

    def tidied(self, candidate: Candidate) -> Candidate:
        """The plan with its departures rounded and its lots dropped wherever that costs nothing, priced."""
        self.priced(candidate)
        self.walker.tidy()
        return self.priced(self.walker.candidate())

    def stake(self, candidate: Candidate) -> float:
        """The penalties for each lot of a priced plan, if they outweigh a lot's price, and else 0."""
        return Cooling(self.tables, candidate, self.worth, self.tuning).stake_in(candidate)

    def _load(self, walker: Walker, candidate: Candidate, scope: Scope | None, weights: Weights) -> Candidate:
        """Load a plan into a walker, and return it priced, with its changes to the earlier schedule."""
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
        """Cool a plan, and return the plan reached, priced.

        `cores` is asked before each epoch, and 0 ends the run. `offer` sees the plans on the way, priced.
        """
        scope = anneal.scope or whole_scope(self.tables)
        cooling = Cooling(self.tables, start, self.worth, self.tuning, anneal.stake, anneal.haste)
        guard = Guard(self.tables, self.tuning)
        tolls = Tolls(self.network, self.tuning.toll_rate)
        self._attention = cooling.attention
        largest_team = self._largest_team(start)
        teams, selections = [_Team(start)], 0
        began, quenched = budget.spent, False
        while True:
            done = (budget.spent - began) / anneal.length
            if done >= 1.0 and quenched:
                break
            count = cores()
            if count <= 0:
                break

            team_size = min(count, largest_team)
            selection_is_due = int(done * _SELECTIONS) > selections and not anneal.apart
            if selection_is_due or len(teams) != count // team_size:
                teams = [min(teams, key=lambda team: team.cost)] * (count // team_size)
                selections = int(done * _SELECTIONS)

            spenders = count if budget.counted else 1  # Each core's moves count, but the cores share their seconds.
            span = _epoch_length(budget, anneal.length, len(start.lots), spenders)
            is_last = done + span * spenders / anneal.length > 1.0
            quenched = is_last or done >= 1.0 - _QUENCH
            heat = NO_HEAT if quenched else anneal.heat * (1.0 - done / (1.0 - _QUENCH))
            temperature = cooling.temperature(heat)
            weights = self._weights(cooling, guard, tolls, heat)
            cuts = [self._scopes(team.plan, team_size, scope) for team in teams]
            teams = self._epoch(teams, cuts, budget, span, weights, temperature, offer)

            progress = (budget.spent - began) / anneal.length - done
            breaches = np.max([walker.state.tanks["breach"] for walker in self.walkers[:count]], axis=0)
            tolls.adjust(self.walker.room, temperature, progress)
            guard.adjust(breaches, heat, progress)
        return min((self.priced(team.plan) for team in teams), key=lambda candidate: candidate.rank)

    def _weights(self, cooling: Cooling, guard: Guard, tolls: Tolls, heat: float) -> Weights:
        """How the cost is bent at this heat, by all the prices that steer the search."""
        weights = cooling.weights(heat)
        change_price = self.change_price
        if change_price:
            change_price += self.tuning.steadfast * cooling.temperature(heat)
        return replace(
            weights,
            guard=guard.prices(heat, weights.physical),
            tolls=tolls.prices(heat - self.tuning.toll_free),
            change_price=change_price,
        )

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
        """Have each core anneal its part of its team's plan at one temperature, and join each team's parts."""

        def work(walker: Walker, plan: Candidate, scope: Scope) -> _Stint:
            priced = self._load(walker, plan, scope, weights)
            cost_before = walker.cost
            deadline = time.monotonic() + length
            moves = math.ceil(length) if budget.counted else _CHUNK_MOVES
            walker.anneal(moves, temperature)
            while not budget.counted and time.monotonic() < deadline:
                walker.anneal(_CHUNK_MOVES, temperature)
                moves += _CHUNK_MOVES
            return _Stint(priced, cost_before, walker.cost - cost_before, moves)

        team_size = len(cuts[0])
        plans = [team.plan for team in teams for _ in range(team_size)]
        scopes = [scope for cut in cuts for scope in cut]
        if len(plans) > 1:
            stints = list(self.pool.map(work, self.walkers, plans, scopes))
        else:
            stints = [work(self.walker, plans[0], scopes[0])]
        budget.moves += sum(stint.moves for stint in stints)

        joined = []
        for first in range(0, len(stints), team_size):
            members = slice(first, first + team_size)
            loaded = stints[first].loaded
            offer(loaded)
            cost = stints[first].cost_before + sum(stint.change for stint in stints[members])
            joined.append(_Team(self._join(loaded, self.walkers[members]), cost))
        return joined

    def _scopes(self, candidate: Candidate, size: int, scope: Scope) -> list[Scope]:
        """Divide a scope among the cores of a team."""
        parts = [lanes & scope.lanes for lanes in self._cut(candidate, size)]
        favoured = self.rng.integers(size) if self.network.problem.fleets else 0
        return [
            replace(scope, lanes=lanes, cores=size, takes_the_rest=part == favoured) for part, lanes in enumerate(parts)
        ]

    def _cut(self, candidate: Candidate, size: int) -> list[Mask]:
        """Cut the lanes into `size` parts that are about equally busy."""
        if size == 1 or self.partitioner is None:
            return [np.ones(len(self.network.lanes), dtype=bool)]
        return self.partitioner.split(size, self._activity(candidate), self.rng)

    def _join(self, before: Candidate, walkers: list[Walker]) -> Candidate:
        """Put a team's parts together. They share no tank, no limit and no idle vehicle, so their changes add up."""
        changed = np.any([walker.scope.holds(self.tables, before.lots) for walker in walkers], axis=0)
        lots = np.concatenate([before.lots[~changed], *(walker.movable_lots() for walker in walkers)])
        flows = walkers[0].flows()
        for walker in walkers[1:]:
            rows = walker.scope.lanes[self.tables.free_lanes]
            flows[rows] = walker.flows()[rows]
        return Candidate(in_order(lots), flows)

    def _largest_team(self, candidate: Candidate) -> int:
        """The most cores among which sample cuts divide this plan well."""
        activity, lots = self._activity(candidate), len(candidate.lots)
        samples = 8 if lots < _LARGE_PLAN else 2
        for size in range(2, len(self.walkers) + 1):
            if lots < _LEAST_LOTS_A_CORE * size:
                return size - 1
            smallest_parts = []
            for _ in range(samples):
                parts = self._cut(candidate, size)
                smallest_parts.append(min(activity[part].sum() for part in parts))
            if np.mean(smallest_parts) * size < _LEAST_COVERAGE * activity.sum():
                return size - 1
        return len(self.walkers)

    def _activity(self, candidate: Candidate) -> Series:
        """About how many of the moves fall on each lane."""
        lanes = self.tables.options["lane"][candidate.lots["option"]]
        return (np.bincount(lanes, minlength=len(self.network.lanes)) + 0.1) * self._attention


def _epoch_length(budget: Budget, anneal_length: float, lots: int, spenders: int) -> float:
    """How much of the budget each core spends in an epoch: enough to repay loading the plan, yet a small step."""
    shortest = budget.amount(_CHUNK_MOVES + 10 * lots)
    least_epochs = min(max(anneal_length / shortest, _FEWEST_EPOCHS), _LEAST_EPOCHS)
    usual_moves = 30_000 + 100 * lots
    most_moves = max(_MOST_EPOCH_MOVES, _EPOCH_MOVES_A_LOT * lots)
    return min(budget.amount(min(usual_moves, most_moves)), anneal_length / least_epochs / spenders)
