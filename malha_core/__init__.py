"""Malha plans how oil products move through a network. A script needs four calls:

    problem = malha_core.read("entrada.xlsx")
    solution = malha_core.optimize(problem, time_limit=30)
    outcome = malha_core.simulate(problem, solution.plan)
    malha_core.write("resultado.xlsx", outcome, solution)

Each name is imported on first use, so that importing the package loads no library.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from malha_core.analysis.bottlenecks import rank_bottlenecks
    from malha_core.analysis.causes import explain, explain_targets
    from malha_core.analysis.prudence import optimize_prudently
    from malha_core.analysis.risk import assess_risk
    from malha_core.analysis.scenarios import compare_scenarios
    from malha_core.analysis.unavoidable import find_unavoidable
    from malha_core.api import tables, write
    from malha_core.commands.complete import complete_network
    from malha_core.commands.import_figures import import_figures
    from malha_core.cycle.levels import optimize_by_levels
    from malha_core.cycle.next_month import roll_forward
    from malha_core.domain import Downgrade, Lot, Method, Plan, Problem, Progress, Solution
    from malha_core.errors import Finding, InputError, MalhaError
    from malha_core.examples import example
    from malha_core.optimizer import optimize
    from malha_core.simulation import Outcome, simulate
    from malha_core.workbook.reader import read, read_plan
    from malha_core.workbook.template import write_input

_HOMES = {
    "analysis.bottlenecks": "rank_bottlenecks",
    "analysis.causes": "explain explain_targets",
    "cycle.next_month": "roll_forward",
    "analysis.prudence": "optimize_prudently",
    "analysis.risk": "assess_risk",
    "analysis.scenarios": "compare_scenarios",
    "analysis.unavoidable": "find_unavoidable",
    "api": "tables write",
    "commands.complete": "complete_network",
    "commands.import_figures": "import_figures",
    "domain": "Downgrade Lot Method Plan Problem Progress Solution",
    "errors": "Finding InputError MalhaError",
    "examples": "example",
    "cycle.levels": "optimize_by_levels",
    "optimizer": "optimize",
    "simulation": "Outcome simulate",
    "workbook.reader": "read read_plan",
    "workbook.template": "write_input",
}

__all__ = [
    "Downgrade",
    "Finding",
    "InputError",
    "Lot",
    "MalhaError",
    "Method",
    "Outcome",
    "Plan",
    "Problem",
    "Progress",
    "Solution",
    "assess_risk",
    "compare_scenarios",
    "complete_network",
    "example",
    "explain",
    "explain_targets",
    "find_unavoidable",
    "import_figures",
    "optimize",
    "optimize_by_levels",
    "optimize_prudently",
    "rank_bottlenecks",
    "read",
    "read_plan",
    "roll_forward",
    "simulate",
    "tables",
    "write",
    "write_input",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
