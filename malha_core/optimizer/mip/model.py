"""A mixed-integer model, solved through PuLP 3 or 4. A solver's word is never trusted: each answer is checked."""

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
from malha_core.optimizer.linear import Indices, LinearProgram
from malha_core.optimizer.mip.solvers import HIGHS, solve_with

Term = tuple[int, float]
"""A variable's index, and its coefficient."""

_TOLERANCE = 1e-5
"""An answer is refused if a row passes its limit by more than this, or a whole variable is further from whole."""
NOISE = 1e-9
"""Two costs that differ by less than this share are the same."""
_OPTIMAL_GAP = 1e-7
_LEAST_COEFFICIENT = 1e-10
_LEAST_SECONDS = 0.05
_SECONDS_BETWEEN_BOUNDS = 0.5
"""How often a higher bound is reported while no better solution is found."""
_EXACTING: dict[str, Any] = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9}
"""The options of HiGHS for every solve."""
_HASTY: dict[str, Any] = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""Its further options for one of many short solves from a known solution."""


@dataclass(frozen=True, eq=False)
class Answer:
    """What a solve has found: a checked solution, a bound that is proven for the model, both or neither."""

    values: Series | None = None
    objective: float = math.inf
    bound: float | None = None

    @property
    def optimal(self) -> bool:
        return self.bound is not None and self.objective - self.bound <= _OPTIMAL_GAP * max(abs(self.objective), 1.0)


class Model:
    """A minimisation, whose variables are known by their indices. Callers scale their numbers to be near 1."""

    def __init__(self) -> None:
        self.constant = 0.0
        """The part of the objective that no variable changes."""
        self.start: dict[int, float] = {}
        """A known solution. Unless it is complete, a solver gets only its whole variables. Those left out are 0."""
        self.program = LinearProgram()
        self._integers: list[int] = []
        self._problem = pulp.LpProblem("malha", pulp.LpMinimize)
        self._variables: list[Any] = []
        self._rows_in_pulp = 0
        self._for_highs: Any = None
        """The model as PuLP gave it to HiGHS. Handing it over is slow, so it is kept until the model grows."""

    def variable(self, cost: float = 0.0, low: float = 0.0, high: float = math.inf, *, integer: bool = False) -> int:
        """Add a variable, and return its index."""
        index = self.program.add_column(cost, low, high)
        if integer:
            self._integers.append(index)
        return index

    def at_most(self, terms: Iterable[Term], limit: float) -> None:
        """Require a sum of terms to be at most a limit."""
        self._constrain(terms, -math.inf, limit)

    def at_least(self, terms: Iterable[Term], least: float) -> None:
        """Require a sum of terms to be at least a value."""
        self.at_most([(variable, -coefficient) for variable, coefficient in terms], -least)

    def equal(self, terms: Iterable[Term], value: float) -> None:
        """Require a sum of terms to equal a value."""
        self._constrain(terms, value, value)

    def _constrain(self, terms: Iterable[Term], low: float, high: float) -> None:
        summed: dict[int, float] = {}
        for variable, coefficient in terms:
            summed[variable] = summed.get(variable, 0.0) + float(coefficient)
        kept = {variable: value for variable, value in summed.items() if abs(value) > _LEAST_COEFFICIENT}
        if kept and math.isfinite(high):
            self.program.add_row(kept, low, high)

    def restrict(self, variable: int, high: float) -> None:
        """Change a variable's upper bound for the solves to come."""
        _, _, highs = self.program.columns.fields()
        highs[variable] = high

    def start_from(self, values: Series) -> None:
        """Make a solution the start of the next solve."""
        self.start = dict(enumerate(values.tolist()))

    def starting_values(self) -> Series:
        """Return `start` as an array by variable."""
        values = np.zeros(self.program.columns.length)
        values[list(self.start)] = list(self.start.values())
        return values

    def solve(
        self, solver: str, seconds: float, report: Callable[[Answer], None] | None = None, held: Indices | None = None
    ) -> Answer:
        """Return the best solution found in time. With HiGHS, `report` hears of better ones, and of higher bounds.

        The variables in `held` keep their starting values. The answer's bound then speaks only of that part.
        """
        if not self.program.columns.length:
            return Answer(np.zeros(0), self.constant, self.constant)
        began = time.monotonic()
        self._update_pulp()
        lows, highs = (field.copy() for field in self.program.columns.fields()[1:])
        if held is not None:
            lows[held] = highs[held] = self.starting_values()[held]
        seconds = max(seconds - (time.monotonic() - began), _LEAST_SECONDS)
        with warnings.catch_warnings(action="ignore"):
            if solver != HIGHS:
                return self._solve_other(solver, seconds, lows, highs)
            options = _HASTY if held is not None else {}
            return self._solve_highs(options | {"time_limit": seconds}, lows, highs, report)

    def _update_pulp(self) -> None:
        """Give the PuLP problem the variables and the constraints that it does not have yet."""
        if len(self._variables) < self.program.columns.length:
            self._add_variables_to_pulp()
            self._for_highs = None
        if self._rows_in_pulp < self.program.rows.length:
            self._add_constraints_to_pulp()
            self._for_highs = None

    def _add_variables_to_pulp(self) -> None:
        costs, lows, highs = (field.tolist() for field in self.program.columns.fields())
        integers = set(self._integers)
        for index in range(len(self._variables), len(costs)):
            low, high = _finite(lows[index]), _finite(highs[index])
            category = pulp.LpInteger if index in integers else pulp.LpContinuous
            self._variables.append(self._problem.add_variable(f"x{index:08}", low, high, category))
        self._problem.setObjective(self._expression(range(len(costs)), costs))

    def _add_constraints_to_pulp(self) -> None:
        lows, highs = (field.tolist() for field in self.program.rows.fields())
        starts, variables, coefficients = (part.tolist() for part in self.program.by_row())
        for row in range(self._rows_in_pulp, len(highs)):
            entries = slice(starts[row], starts[row + 1])
            total = self._expression(variables[entries], coefficients[entries])
            self._problem.addConstraint(total == highs[row] if lows[row] == highs[row] else total <= highs[row])
        self._rows_in_pulp = len(highs)

    def _expression(self, variables: Iterable[int], coefficients: Iterable[float]) -> Any:
        pairs = [(self._variables[index], value) for index, value in zip(variables, coefficients, strict=True)]
        is_pulp_4 = hasattr(pulp, "lpSum_vars_coefs")
        return pulp.lpSum_vars_coefs(pairs) if is_pulp_4 else pulp.LpAffineExpression(pairs)

    def _solve_highs(
        self, options: dict[str, Any], lows: Series, highs: Series, report: Callable[[Answer], None] | None
    ) -> Answer:
        def prepare(solver: Any) -> None:
            for name, value in (_EXACTING | options).items():
                solver.setOptionValue(name, value)
            solver.changeColsBounds(len(lows), np.arange(len(lows), dtype=np.int32), lows, highs)
            if self.start and self._integers:
                given = range(len(lows)) if len(self.start) == len(lows) else self._integers
                solver.setSolution(len(given), np.array(given, np.int32), self.starting_values()[given])
            if report is not None:
                self._report_progress(solver, report)

        if self._for_highs is None:
            self._problem.solve(_Highs(prepare, msg=False))
            solver = self._problem.solverModel
            self._for_highs = solver.getLp()
        else:
            solver = highspy.Highs()  # One that has run before counts its earlier runs in some of its time limits.
            solver.setOptionValue("output_flag", False)
            solver.passModel(self._for_highs)
            prepare(solver)
            solver.run()
        return self._answer_of(solver)

    def _answer_of(self, highs: Any) -> Answer:
        statuses = highspy.HighsModelStatus
        status, info = highs.getModelStatus(), highs.getInfo()
        bound = None
        if self._integers and status in (statuses.kOptimal, statuses.kTimeLimit):
            bound = info.mip_dual_bound
        elif status == statuses.kOptimal:
            bound = info.objective_function_value
        return self.checked(highs.getSolution().col_value if info.primal_solution_status else None, bound)

    def _report_progress(self, highs: Any, report: Callable[[Answer], None]) -> None:
        """Have HiGHS report each better solution at once, and a higher bound now and then."""
        next_report, last_bound = 0.0, -math.inf

        def on_solution(event: Any) -> None:
            report(self.checked(event.data_out.mip_solution, event.data_out.mip_dual_bound))

        def on_pause(event: Any) -> None:
            nonlocal next_report, last_bound
            if time.monotonic() >= next_report and event.data_out.mip_dual_bound > last_bound:
                next_report = time.monotonic() + _SECONDS_BETWEEN_BOUNDS
                last_bound = event.data_out.mip_dual_bound
                report(self.checked(None, last_bound))

        highs.cbMipImprovingSolution.subscribe(on_solution)
        highs.cbMipInterrupt.subscribe(on_pause)

    def _solve_other(self, name: str, seconds: float, lows: Series, highs: Series) -> Answer:
        for variable, low, high in zip(self._variables, lows.tolist(), highs.tolist(), strict=True):
            variable.lowBound, variable.upBound = _finite(low), _finite(high)
        warm_start = bool(self.start and self._integers)
        if warm_start:
            for index in self._integers:
                self._variables[index].setInitialValue(self.start.get(index, 0.0), check=False)
        bound = solve_with(self._problem, name, seconds, warm_start)
        return self.checked([variable.varValue or 0.0 for variable in self._variables], bound)

    def checked(self, found: Sequence[float] | Series | None, bound: float | None = None) -> Answer:
        """Turn what a solver says into an answer, without the solution if that breaks a constraint."""
        bound = bound + self.constant if bound is not None and math.isfinite(bound) else None
        if found is None or len(found) != self.program.columns.length:
            return Answer(bound=bound)
        values = np.array(found, dtype=np.float64)
        whole = np.round(values[self._integers])
        errors = np.concatenate([np.abs(whole - values[self._integers]), self.program.row_violations(values)])
        if not np.all(errors <= _TOLERANCE):
            return Answer(bound=bound)
        values[self._integers] = whole
        costs, _, _ = self.program.columns.fields()
        return Answer(values, float(values @ costs) + self.constant, bound)


def _finite(bound: float) -> float | None:
    """PuLP takes None for no bound."""
    return None if math.isinf(bound) else bound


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
