"""A model in PuLP, version 3 or 4. A solver's word is never trusted: each answer is checked."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pulp

from malha_core.domain import Series
from malha_core.optimizer.mip.other_solvers import solve_with
from malha_core.optimizer.mip.solvers import HIGHS

Terms = Iterable[tuple[int, float]]
"""Variables, by index, each with its coefficient."""

_TOLERANCE = 1e-5
_BOUND_EVERY = 0.5
"""Seconds between reports of the bound alone."""


@dataclass(frozen=True, eq=False)
class Answer:
    values: Series | None = None
    objective: float = math.inf
    bound: float | None = None
    """Proven for this model."""

    @property
    def optimal(self) -> bool:
        return self.bound is not None and self.objective - self.bound <= 1e-7 * max(abs(self.objective), 1.0)


class Model:
    """A minimisation. Callers scale their numbers to be near 1."""

    def __init__(self) -> None:
        self.constant = 0.0
        self.start: dict[int, float] = {}
        """A known solution. The solver is given its integer variables; those left out are 0."""
        self._problem = pulp.LpProblem("malha", pulp.LpMinimize)
        self._variables: list[Any] = []
        self._costs: list[float] = []
        self._integers: list[int] = []
        self._row_starts: list[int] = []
        self._row_limits: list[tuple[float, float]] = []
        self._columns: list[int] = []
        self._coefficients: list[float] = []

    def variable(self, cost: float = 0.0, low: float = 0.0, high: float = math.inf, *, integer: bool = False) -> int:
        index = len(self._variables)
        bounds = [None if math.isinf(x) else float(x) for x in (low, high)]
        category = pulp.LpInteger if integer else pulp.LpContinuous
        self._variables.append(self._problem.add_variable(f"x{index:08}", *bounds, category))
        self._costs.append(float(cost))
        if integer:
            self._integers.append(index)
        return index

    def starting_values(self) -> Series:
        values = np.zeros(len(self._variables))
        values[list(self.start)] = list(self.start.values())
        return values

    def restrict(self, variable: int, high: float) -> None:
        self._variables[variable].upBound = high

    def at_most(self, terms: Terms, limit: float) -> None:
        self._constrain(terms, -math.inf, float(limit))

    def equal(self, terms: Terms, value: float) -> None:
        self._constrain(terms, float(value), float(value))

    def _constrain(self, terms: Terms, low: float, high: float) -> None:
        merged: dict[int, float] = {}
        for index, coefficient in terms:
            merged[index] = merged.get(index, 0.0) + float(coefficient)
        merged = {index: coefficient for index, coefficient in merged.items() if abs(coefficient) > 1e-10}
        if merged and math.isfinite(high):
            expression = self._sum(merged.items())
            self._problem.addConstraint(expression == high if low == high else expression <= high)
            self._row_starts.append(len(self._columns))
            self._row_limits.append((low, high))
            self._columns += merged
            self._coefficients += merged.values()

    def _sum(self, terms: Terms) -> Any:
        pairs = [(self._variables[index], coefficient) for index, coefficient in terms]
        return pulp.lpSum_vars_coefs(pairs) if hasattr(pulp, "lpSum_vars_coefs") else pulp.LpAffineExpression(pairs)

    def solve(self, solver: str, seconds: float, report: Callable[[Answer], None] | None = None) -> Answer:
        """The best solution found in time. With HiGHS, `report` hears of better ones, and of higher bounds."""
        if not self._variables:
            return Answer(np.zeros(0), self.constant, self.constant)
        self._problem.setObjective(self._sum(enumerate(self._costs)))
        seconds = max(seconds, 0.05)
        with warnings.catch_warnings(action="ignore"):
            return self._solve_highs(seconds, report) if solver == HIGHS else self._solve_other(solver, seconds)

    def _solve_highs(self, seconds: float, report: Callable[[Answer], None] | None) -> Answer:
        due, announced = 0.0, -math.inf

        def prepare(highs: Any) -> None:
            if self.start and self._integers:
                values = np.array([self.start.get(index, 0.0) for index in self._integers])
                highs.setSolution(len(values), np.array(self._integers, np.int32), values)
            if report is not None:
                highs.cbMipImprovingSolution.subscribe(
                    lambda event: report(self._checked(event.data_out.mip_solution, event.data_out.mip_dual_bound))
                )
                highs.cbMipInterrupt.subscribe(announce_bound)

        def announce_bound(event: Any) -> None:
            nonlocal due, announced
            if report is not None and time.monotonic() >= due and event.data_out.mip_dual_bound > announced:
                due, announced = time.monotonic() + _BOUND_EVERY, event.data_out.mip_dual_bound
                report(self._checked(None, announced))

        self._problem.solve(_Highs(prepare, msg=False, timeLimit=seconds, threads=1, gapRel=0.0, gapAbs=1e-9))
        highs, statuses = self._problem.solverModel, highspy.HighsModelStatus
        status, info = highs.getModelStatus(), highs.getInfo()
        bound = None
        if self._integers and status in (statuses.kOptimal, statuses.kTimeLimit):
            bound = info.mip_dual_bound
        elif status == statuses.kOptimal:
            bound = info.objective_function_value
        return self._checked(highs.getSolution().col_value if info.primal_solution_status else None, bound)

    def solve_after(self, fix: Callable[[Any], None], seconds: float) -> Answer:
        """Give `fix` the relaxation in HiGHS, then solve what it leaves free within `seconds`. It proves nothing."""

        def prepare(highs: Any) -> None:
            integers, kinds = np.array(self._integers, np.int32), highspy.HighsVarType
            highs.changeColsIntegrality(len(integers), integers, np.full(len(integers), kinds.kContinuous))
            fix(highs)
            highs.changeColsIntegrality(len(integers), integers, np.full(len(integers), kinds.kInteger))
            highs.setOptionValue("time_limit", max(seconds, 0.05))

        self._problem.setObjective(self._sum(enumerate(self._costs)))
        with warnings.catch_warnings(action="ignore"):
            self._problem.solve(_Highs(prepare, msg=False, threads=1, gapRel=0.01))
        return self._checked(self._problem.solverModel.getSolution().col_value, None)

    def _solve_other(self, name: str, seconds: float) -> Answer:
        for index in self._integers if self.start else ():
            self._variables[index].setInitialValue(self.start.get(index, 0.0), check=False)
        bound = solve_with(self._problem, name, seconds, warm_start=bool(self.start and self._integers))
        return self._checked([variable.varValue or 0.0 for variable in self._variables], bound)

    def _checked(self, found: Sequence[float] | None, bound: float | None) -> Answer:
        bound = bound + self.constant if bound is not None and math.isfinite(bound) else None
        if found is None or len(found) != len(self._variables):
            return Answer(bound=bound)
        values = np.array(found, dtype=np.float64)
        whole = np.round(values[self._integers])
        sums = np.add.reduceat(values[self._columns] * self._coefficients, np.array(self._row_starts, dtype=int))
        low, high = np.reshape(self._row_limits, (-1, 2)).T
        errors = np.concatenate([np.abs(whole - values[self._integers]), low - sums, sums - high])
        if not np.all(errors <= _TOLERANCE):
            return Answer(bound=bound)
        values[self._integers] = whole
        return Answer(values, float(values @ self._costs) + self.constant, bound)


class _Highs(pulp.HiGHS):
    """PuLP's HiGHS with a hook just before the run, since PuLP 3 passes it no warm start.

    Columns are in the order of our indices: PuLP 4 keeps the order of creation and PuLP 3 sorts by name.
    """

    def __init__(self, prepare: Callable[[Any], None], **options: Any) -> None:
        super().__init__(**options)
        self._before_run = prepare

    def callSolver(self, lp: Any, **options: Any) -> None:
        self._before_run(lp.solverModel)
        super().callSolver(lp, **options)
