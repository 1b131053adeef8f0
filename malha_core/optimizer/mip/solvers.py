"""Which solvers this computer has."""

from __future__ import annotations

import warnings

from malha_core.errors import MalhaError

HIGHS = "HiGHS"
_ALIASES = {
    "cbc": ("PULP_CBC_CMD", "COIN_CMD"),
    "gurobi": ("GUROBI", "GUROBI_CMD"),
    "cplex": ("CPLEX_PY", "CPLEX_CMD"),
    "scip": ("SCIP_PY", "SCIP_CMD"),
    "glpk": ("GLPK_CMD",),
}


def available_solvers() -> list[str]:
    import pulp  # slow to import, and HiGHS is always there

    with warnings.catch_warnings(action="ignore"):
        return list(pulp.listSolvers(onlyAvailable=True))


def find_solver(name: str) -> str:
    """PuLP's name for a solver given in any case, or by its common name."""
    if name.casefold() == HIGHS.casefold():
        return HIGHS
    found = available_solvers()
    for candidate in _ALIASES.get(name.casefold(), (name,)):
        for known in found:
            if known.casefold() == candidate.casefold():
                return known
    raise MalhaError(
        f"O solver {name} não foi encontrado neste computador. Instale-o, com a licença se ele exigir, ou troque o "
        f"parâmetro Solver por um destes: {', '.join(found)}."
    )
