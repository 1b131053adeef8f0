"""Which solvers this computer has, and how to run one other than HiGHS and read the bound that it proved.

PuLP's status is no proof: it says "Optimal" at a time limit, and within whatever gap the solver has by default.
PuLP is slow to import and HiGHS is always there, so the functions here import it only when they need it.
"""

from __future__ import annotations

import contextlib
import math
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

from malha_core.errors import MalhaError

HIGHS = "HiGHS"
_CBC = ("PULP_CBC_CMD", "COIN_CMD")
_PULP_NAMES = {
    "cbc": _CBC,
    "gurobi": ("GUROBI", "GUROBI_CMD"),
    "cplex": ("CPLEX_PY", "CPLEX_CMD"),
    "scip": ("SCIP_PY", "SCIP_CMD"),
    "glpk": ("GLPK_CMD",),
}
"""PuLP's names for each solver's common name, the preferred one first."""
_GAP = 1e-9
"""The gap is not 0, because PuLP 3 takes that for "not given" and leaves Gurobi its own 0.01%."""


def available_solvers() -> list[str]:
    """List the MIP solvers that are installed on this computer.

    Returns:
        PuLP's name for each solver. Any of them can be given as the parameter `Solver`.

    Example:
        >>> "HiGHS" in available_solvers()
        True
    """
    import pulp

    with warnings.catch_warnings(action="ignore"):
        return list(pulp.listSolvers(onlyAvailable=True))


def find_solver(name: str) -> str:
    """Return PuLP's name for a solver that is given in any case, or by its common name."""
    if name.casefold() == HIGHS.casefold():
        return HIGHS
    found = available_solvers()
    for candidate in _PULP_NAMES.get(name.casefold(), (name,)):
        for known in found:
            if known.casefold() == candidate.casefold():
                return known
    raise MalhaError(
        f"O solver {name} não foi encontrado neste computador. Instale-o, com a licença se ele exigir, ou troque o "
        f"parâmetro Solver por um destes: {', '.join(found)}."
    )


def solve_with(problem: Any, name: str, seconds: float, warm_start: bool) -> float | None:
    """Solve a PuLP problem, leaving the values in its variables. Return the solver's own bound, if it gives one."""
    with tempfile.TemporaryDirectory(prefix="malha-", ignore_cleanup_errors=True) as folder:
        log = Path(folder, "solver.log")
        solver = _configured(name, seconds, warm_start, log)
        # PuLP 3 splits CBC's command line at every space, so a folder with one must be the current one.
        has_space = hasattr(solver, "tmpDir") and len(folder.split()) > 1
        solver.tmpDir = "" if has_space else folder
        with contextlib.chdir(folder) if has_space else contextlib.nullcontext():
            result = problem.solve(solver)
        if name in _CBC:
            return bound_in_cbc_log(log.read_text(errors="replace"))
        return _bound_in_model(name, getattr(problem, "solverModel", None), result)


def _configured(name: str, seconds: float, warm_start: bool, log: Path) -> Any:
    import pulp

    options: dict[str, Any] = {"timeLimit": seconds, "gapRel": _GAP, "warmStart": warm_start}
    if name in _CBC:  # By default CBC ignores improvements under 1e-5.
        options |= {"logPath": str(log), "options": [f"increment {_GAP}"]}
    try:
        return pulp.getSolver(name, msg=False, **options)
    except TypeError:  # Some solvers take no gap or no warm start.
        return pulp.getSolver(name, msg=False, timeLimit=math.ceil(seconds))


def bound_in_cbc_log(log: str) -> float | None:
    """Return CBC's "Lower bound" less its rounding in print, or the best objective if the whole tree was searched."""
    if stopped := re.search(r"^Lower bound:\s+(?P<bound>-?\d+\.(?P<decimals>\d+))$", log, re.MULTILINE):
        return float(stopped["bound"]) - 10.0 ** -len(stopped["decimals"])
    optimal_mip = r"^Result - Optimal solution found\s+Objective value:\s+(\S+)$"
    optimal_lp = r"^Optimal objective (\S+) - "
    found = re.search(f"{optimal_mip}|{optimal_lp}", log, re.MULTILINE)
    return float(found[1] or found[2]) if found else None


def _bound_in_model(name: str, model: Any, result: Any) -> float | None:
    with contextlib.suppress(Exception):  # Each library has its own error for "there is no bound yet".
        if name == "GUROBI":
            return float(model.ObjBound)
        if name == "CPLEX_PY":
            return float(model.solution.MIP.get_best_objective())
        if name == "SCIP_PY":
            return float(model.getDualbound())
    bound: float | None = getattr(result, "best_bound", None)  # PuLP 4 reads it for some other solvers.
    return bound
