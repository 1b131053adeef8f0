"""How the search's budget is spent: its rounds, and the length, heat and days of each one's anneals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from itertools import chain, cycle, islice
from typing import NamedTuple

import numpy as np

from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.search.annealer import Anneal, Budget
from malha_core.optimizer.search.candidate import Candidate, Scope, whole_scope
from malha_core.optimizer.search.tables import SearchTables

HOT, WARM, MILD = 0.85, 0.6, 0.35
"""Starting heats, from 0 to 1. HOT rebuilds the plan, WARM may change routes and volumes, MILD mostly retimes lots."""
FROM_FLOWS = 0.7
"""The usual starting heat from the first plan. More heat loses its total of imports, and a needless ship then stays."""
_TRIAL_HEATS = (WARM, FROM_FLOWS, HOT)
"""Trials take these heats in turn, since networks differ in the heat that suits them."""
_AFTER_TRIALS = 0.55
"""The heat at which the best trial is annealed again. It is low enough to keep most of the flows."""
_HEAT_BY_EFFORT = {30: 0.3, 300: WARM, 3000: HOT}
"""The hottest start from which a plan still has time to settle, by the moves that there are for each lot."""
_HASTE_BY_EFFORT = {2000: 1.0, 6000: 0.0}
"""`Anneal.haste` by the same measure, for the anneals that may change flows."""

_OPENING_SHARE, _WARM_OPENING_SHARE = 0.04, 0.12
"""The largest share of the budget that the opening round takes, without and with an earlier schedule."""
_TRIALS_SHARE = 0.5
"""The share of the budget after the opening that goes to trials."""
_FEWEST_TRIALS = 4
_NEGLIGIBLE_SHARE = 0.005
"""No round begins with less than this share of the budget."""
_FEWEST_LOTS = 10
"""A smaller plan gets as many moves as one of this many lots."""
_USABLE_EFFORT = 300
"""With fewer moves than this for each lot, the planner is told that the time was too short."""

LONG_HORIZON = 150
"""A horizon of more days than this is annealed in windows."""
_WINDOW_DAYS, _WINDOW_STEP = 80, 64
"""The days in a window, and about how many days lie between the starts of two."""
_LOOK_AHEAD = 24
"""A move is priced up to this many days past the end of its window."""


class Kind(Enum):
    """The part that a round plays in a run."""

    OPENING = auto()
    """A short anneal of the first plan, so that there is soon a good plan to stop with."""
    TRIAL = auto()
    """One of several anneals of the first plan, which end with differing flows."""
    LONG = auto()
    """An anneal of the best plan so far. It takes all that is left, unless the problem is tiny."""


class Round(NamedTuple):
    """One cooling of the whole plan. A long round has no `length` until it begins."""

    kind: Kind
    most_heat: float
    length: float = math.inf
    rations: bool = False
    """Whether it cools from the scale of the penalties, where those outweigh the freight."""


class Rounds:
    """Divides a budget into rounds, and each round into anneals.

    `reserve` is the end of the budget, which is left for something else.
    """

    def __init__(self, tables: SearchTables, budget: Budget, workers: int, reserve: float) -> None:
        self.tables = tables
        self.network = tables.network
        self.budget = budget
        self.workers = workers
        self._reserve = reserve

    @property
    def left(self) -> float:
        """How much of the budget further rounds may take."""
        left = self.budget.left - self._reserve
        return left if left > _NEGLIGIBLE_SHARE * self.budget.size else 0.0

    def planned(self, first: Candidate, *, warm: bool, refine: bool) -> Iterator[Round]:
        """The rounds from a first plan, in order and without end. The caller stops when nothing is `left`.

        `warm` says that the first plan is an earlier schedule, and `refine` that the search should stay close to it.
        """
        lots, left = max(first.size, _FEWEST_LOTS), self.left
        share = _WARM_OPENING_SHARE if warm else _OPENING_SHARE
        length = min(left * share, self.budget.amount(_opening_moves(lots)))
        opening = Round(Kind.OPENING, MILD if warm else FROM_FLOWS, length)
        if warm and refine:
            return chain([opening], cycle([Round(Kind.LONG, MILD)]))

        trials = [] if refine else self._trials(lots, _TRIALS_SHARE * (left - length))
        without_trials = HOT if warm else FROM_FLOWS
        main = Round(Kind.LONG, _AFTER_TRIALS if trials else without_trials)
        repeats = cycle([Round(Kind.LONG, WARM), Round(Kind.LONG, HOT, rations=True)])
        return chain([opening, *trials, main], repeats)

    def anneals(self, planned: Round, plan: Candidate, stake: float = 0.0) -> Iterator[Anneal]:
        """The anneals of a round that starts from `plan`: one for each window of the horizon. See `Anneal.stake`."""
        budget, lots = self.budget, max(plan.size, _FEWEST_LOTS)
        length = self._long_length(lots) if planned.kind is Kind.LONG else min(planned.length, self.left)
        if length <= 0:
            return
        effort = length / self._amount(lots)
        heat = 1.0 if stake else min(_by_effort(_HEAT_BY_EFFORT, effort), planned.most_heat)
        haste = _by_effort(_HASTE_BY_EFFORT, effort) if planned.most_heat > MILD else 0.0
        scopes = [whole_scope(self.tables)] if planned.kind is Kind.OPENING else self._windows()
        end = budget.spent + length
        for done, scope in enumerate(scopes):
            if budget.spent < end:
                window_length = (end - budget.spent) / (len(scopes) - done)
                yield Anneal(window_length, heat, scope, apart=planned.kind is Kind.TRIAL, stake=stake, haste=haste)

    def needed_seconds(self, plan: Candidate, run: Run) -> float | None:
        """An estimate of the time that gives a plan of this size enough moves, if this run had fewer."""
        if self.budget.counted or run.stopped or run.proven or not self.network.lanes:
            return None
        needed = _USABLE_EFFORT * max(plan.size, len(self.network.lanes))
        if self.budget.moves >= needed:
            return None
        missing = 2 * needed - self.budget.moves  # Asking for twice the least leaves a margin.
        return run.elapsed + self.budget.amount(missing) / self.workers

    def _amount(self, moves: float) -> float:
        """How much of the budget so many moves take on all the cores."""
        return self.budget.amount(moves) / (1 if self.budget.counted else self.workers)

    def _trials(self, lots: int, total: float) -> list[Round]:
        """The trials that share `total` of the budget, or none if too few would fit.

        A longer anneal of a small network fixes its routes while still accepting bad moves, and cannot change them
        later. Shorter trials end with differing routes, and the best is then taken further.
        """
        room = total / self._amount(_trial_moves(lots))
        if room < _FEWEST_TRIALS:
            return []
        count = int(math.sqrt(_FEWEST_TRIALS * room))  # Spare time goes to their number and length alike.
        heats = islice(cycle(_TRIAL_HEATS), count)
        return [Round(Kind.TRIAL, heat, total / count, rations=turn % 3 > 0) for turn, heat in enumerate(heats)]

    def _long_length(self, lots: int) -> float:
        """All that is left, unless that is well over what a plan of this size can use."""
        left, enough = self.left, self.budget.amount(_most_useful_moves(lots))
        return left if left < 1.5 * enough else enough

    def _windows(self) -> list[Scope]:
        """A move is priced up to the horizon's end, which on a long one is slow and seldom lets a volume change."""
        whole, days = whole_scope(self.tables), self.network.days
        if len(whole.days) <= LONG_HORIZON:
            return [whole]
        count = round((len(whole.days) - _WINDOW_DAYS) / _WINDOW_STEP) + 1
        first_days = np.linspace(whole.days.start, days - _WINDOW_DAYS, count).round().astype(int)
        windows = []
        for first in first_days.tolist():
            end = first + _WINDOW_DAYS
            windows.append(replace(whole, days=range(first, end), horizon=min(end + _LOOK_AHEAD, days)))
        return windows


def _opening_moves(lots: int) -> float:
    """The most moves that the opening round gives a plan of so many lots."""
    return 3e5 + 300 * lots


def _trial_moves(lots: int) -> float:
    """The fewest moves that a trial needs. In a larger network luck evens out, so each lot needs more."""
    return 3000 * lots + 4 * lots**2


def _most_useful_moves(lots: int) -> float:
    """The moves past which a tiny plan gains more from another anneal than from a longer one."""
    return 2e5 + 50 * lots**3


def _by_effort(table: dict[int, float], moves_a_lot: float) -> float:
    """Read a table between its points, on a logarithmic scale."""
    return float(np.interp(math.log(moves_a_lot), np.log(list(table)), list(table.values())))
