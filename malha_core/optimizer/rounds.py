"""How the search's budget is spent: the length, heat and days of each anneal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from malha_core.optimizer.budget import Budget
from malha_core.optimizer.run import Run
from malha_core.optimizer.search.annealer import Anneal
from malha_core.optimizer.search.candidate import Candidate, Scope, whole_scope
from malha_core.optimizer.search.tables import SearchTables

HOT, WARM, MILD = 0.85, 0.6, 0.35
"""Starting heat, from 0 to 1. HOT rebuilds the plan, WARM may change routes and volumes, MILD mostly retimes lots."""
_HEAT_BY_EFFORT = {30: 0.3, 300: WARM, 3000: HOT}
"""By moves per lot: the hottest start from which a plan still has time to settle."""
FROM_FLOWS = 0.7
"""The usual start from the first plan. More heat loses its total of imports, and a needless ship then stays."""
_TRIAL_HEATS = (WARM, FROM_FLOWS, HOT)
"""Taken in turn, since networks differ in the heat that suits them."""
_AFTER_TRIALS = 0.55
"""The heat at which the best trial is annealed again. It is low enough to keep most of the flows."""
_TRIALS_SHARE, _FEWEST_TRIALS = 0.5, 4
_USABLE_EFFORT = 300
"""Moves per lot under which the planner is told that the time was too short."""
_WINDOW_STEP, _WINDOW_DAYS, _LOOK_AHEAD = 64, 80, 24
"""On a long horizon, each window's first day is a step after the last one's, and its moves are priced further ahead."""
_LONG_HORIZON = 150


class Rounds:
    def __init__(self, tables: SearchTables, budget: Budget, workers: int, reserve: float) -> None:
        """`reserve` is the end of the budget, which is left for something else."""
        self.tables, self.network, self.budget, self.workers = tables, tables.network, budget, workers
        self._reserve, self._made, self._trials, self._trial_length = reserve, 0, 0, 0.0

    @property
    def left(self) -> float:
        left = self.budget.left - self._reserve
        return left if left > 0.005 * self.budget.size else 0.0

    @property
    def trial_is_next(self) -> bool:
        """Trials all start from the first plan. Any other round starts from the best plan."""
        return 1 <= self._made <= self._trials

    def next(self, plan: Candidate, *, warm: bool, refine: bool) -> Iterator[Anneal]:
        """The anneals of the next round. The first round is short, so that there is soon a good plan to stop with.

        Trials follow if there is time for them. The rest is one long anneal, or several on a tiny problem.
        """
        budget, number, lots, left = self.budget, self._made, max(plan.size, 10), self.left
        if number == 0:
            length = min(left * (0.12 if warm else 0.04), budget.amount(3e5 + 300 * lots))
            if not refine:
                self._plan_trials(lots, _TRIALS_SHARE * (left - length))
        elif self.trial_is_next:
            length = min(self._trial_length, left)
        else:
            enough = budget.amount(2e5 + 50 * lots**3)
            length = left if left < 1.5 * enough else enough
        effort = length / self._amount(lots)
        heat = float(np.interp(math.log(effort), np.log(list(_HEAT_BY_EFFORT)), list(_HEAT_BY_EFFORT.values())))
        heat = min(heat, self._most_heat(warm, refine))
        trial, self._made = self.trial_is_next, number + 1
        scopes, end = self._windows() if number else [whole_scope(self.tables)], budget.spent + length
        for done, scope in enumerate(scopes):
            if budget.spent < end:
                yield Anneal((end - budget.spent) / (len(scopes) - done), heat, scope, apart=trial)

    def _amount(self, moves: float) -> float:
        """How much of the budget so many moves take on all the cores."""
        return self.budget.amount(moves) / (1 if self.budget.counted else self.workers)

    def _plan_trials(self, lots: int, total: float) -> None:
        """Past some length, an anneal of a small network only settles more surely on the flows that suit a hot plan.

        Those are not always the cheapest. Shorter trials end with differing flows, and the best is then taken further.
        A larger network gains less by that, since its parts' luck evens out, so its trials must be longer for each lot.
        """
        room = total / self._amount(3000 * lots + 4 * lots**2)
        if room >= _FEWEST_TRIALS:
            self._trials = int(math.sqrt(_FEWEST_TRIALS * room))  # Spare time goes to their number and length alike.
            self._trial_length = total / self._trials

    def _most_heat(self, warm: bool, refine: bool) -> float:
        number, later = self._made, self._made - self._trials
        if warm and (refine or number == 0):
            return MILD
        if self.trial_is_next:
            return _TRIAL_HEATS[(number - 1) % len(_TRIAL_HEATS)]
        if self._trials and later == 1:
            return _AFTER_TRIALS
        if number <= 1 and not warm:
            return FROM_FLOWS
        return WARM if later > 1 and later % 2 == 0 else HOT

    def _windows(self) -> list[Scope]:
        """A move is priced up to the horizon's end, which on a long one is slow and seldom lets a volume change."""
        whole, days = whole_scope(self.tables), self.network.days
        if len(whole.days) <= _LONG_HORIZON:
            return [whole]
        count = round((len(whole.days) - _WINDOW_DAYS) / _WINDOW_STEP) + 1
        firsts = np.linspace(whole.days.start, days - _WINDOW_DAYS, count).round().astype(int).tolist()
        return [
            replace(
                whole, days=range(first, first + _WINDOW_DAYS), horizon=min(first + _WINDOW_DAYS + _LOOK_AHEAD, days)
            )
            for first in firsts
        ]

    def needed_seconds(self, plan: Candidate, run: Run) -> float | None:
        """An estimate of the time that gives a plan of this size enough moves, if this run had fewer."""
        if self.budget.counted or run.stopped or run.proven or not self.network.lanes:
            return None
        needed = _USABLE_EFFORT * max(plan.size, len(self.network.lanes))
        if self.budget.moves >= needed:
            return None
        return run.elapsed + Budget(0).amount(2 * needed - self.budget.moves) / self.workers
