"""Running a solver other than HiGHS through PuLP, and reading the bound that the solver itself proved.

PuLP's status is no proof: it says "Optimal" at a time limit, and within whatever gap the solver has by default.
"""

from __future__ import annotations

import contextlib
import math
import re
import tempfile
from pathlib import Path
from typing import Any

import pulp

_GAP = 1e-9
"""Not 0, which PuLP 3 takes for "not given", leaving Gurobi's own 0.01%."""
_CBC = ("PULP_CBC_CMD", "COIN_CMD")


def solve_with(problem: Any, name: str, seconds: float, warm_start: bool) -> float | None:
    """Solve, leaving the values in the problem's variables. Return the solver's own bound, if it gives one."""
    with tempfile.TemporaryDirectory(prefix="malha-", ignore_cleanup_errors=True) as folder:
        log = Path(folder, "solver.log")
        options: dict[str, Any] = {"timeLimit": seconds, "gapRel": _GAP, "warmStart": warm_start}
        if name in _CBC:  # by default CBC ignores improvements under 1e-5
            options |= {"logPath": str(log), "options": [f"increment {_GAP}"]}
        try:
            solver = pulp.getSolver(name, msg=False, **options)
        except TypeError:
            solver = pulp.getSolver(name, msg=False, timeLimit=math.ceil(seconds))
        # PuLP 3 splits CBC's command line at every space, so such a folder must be the current one.
        has_space = hasattr(solver, "tmpDir") and len(folder.split()) > 1
        solver.tmpDir = "" if has_space else folder
        with contextlib.chdir(folder) if has_space else contextlib.nullcontext():
            result = problem.solve(solver)
        if name in _CBC:
            return bound_in_cbc_log(log.read_text(errors="replace"))
        return _bound_in_model(name, getattr(problem, "solverModel", None), result)


def bound_in_cbc_log(log: str) -> float | None:
    """The best objective once the whole tree is searched, or else the "Lower bound" less its rounding in print."""
    if stopped := re.search(r"^Lower bound:\s+(-?\d+\.(\d+))$", log, re.MULTILINE):
        return float(stopped[1]) - 10.0 ** -len(stopped[2])
    searched = r"^Result - Optimal solution found\s+Objective value:\s+(\S+)$|^Optimal objective (\S+) - "
    found = re.search(searched, log, re.MULTILINE)
    return float(found[1] or found[2]) if found else None


def _bound_in_model(name: str, model: Any, result: Any) -> float | None:
    with contextlib.suppress(Exception):  # each library has its own error for "there is no bound yet"
        if name == "GUROBI":
            return float(model.ObjBound)
        if name == "CPLEX_PY":
            return float(model.solution.MIP.get_best_objective())
        if name == "SCIP_PY":
            return float(model.getDualbound())
    bound: float | None = getattr(result, "best_bound", None)  # PuLP 4 reads it for some other solvers
    return bound
