"""Malha plans how oil products move through a network. A script needs four calls:

    problem = malha_core.read("entrada.xlsx")
    solution = malha_core.optimize(problem, time_limit=30)
    outcome = malha_core.simulate(problem, solution.plan)
    malha_core.write("resultado.xlsx", outcome, solution)

Each function checks its arguments before any work, and raises `InputError` with all that is wrong in them.

The imports under `TYPE_CHECKING` are the one list of the public names. Type checkers read it as it stands. At run
time each name is imported on first use, so that importing the package loads no library.
"""

import ast
import importlib
import pkgutil
from types import FunctionType
from typing import TYPE_CHECKING, Any

from malha_core.version import __version__ as __version__

if TYPE_CHECKING:
    from malha_core.analysis.bottlenecks import rank_bottlenecks as rank_bottlenecks
    from malha_core.analysis.causes import explain as explain
    from malha_core.analysis.causes import explain_targets as explain_targets
    from malha_core.analysis.risk import assess_risk as assess_risk
    from malha_core.analysis.risk.prudence import optimize_prudently as optimize_prudently
    from malha_core.analysis.scenarios import compare_scenarios as compare_scenarios
    from malha_core.analysis.unavoidable import find_unavoidable as find_unavoidable
    from malha_core.api import tables as tables
    from malha_core.api import write as write
    from malha_core.cycle.levels import optimize_by_levels as optimize_by_levels
    from malha_core.cycle.next_month import roll_forward as roll_forward
    from malha_core.domain import Arc as Arc
    from malha_core.domain import ArcCapacity as ArcCapacity
    from malha_core.domain import ArcCost as ArcCost
    from malha_core.domain import Balance as Balance
    from malha_core.domain import BerthLimit as BerthLimit
    from malha_core.domain import Change as Change
    from malha_core.domain import ChangeKind as ChangeKind
    from malha_core.domain import Downgrade as Downgrade
    from malha_core.domain import DowngradeOffer as DowngradeOffer
    from malha_core.domain import Fleet as Fleet
    from malha_core.domain import Horizon as Horizon
    from malha_core.domain import Limit as Limit
    from malha_core.domain import Lot as Lot
    from malha_core.domain import LotSize as LotSize
    from malha_core.domain import MappedField as MappedField
    from malha_core.domain import MappingUse as MappingUse
    from malha_core.domain import Method as Method
    from malha_core.domain import Mode as Mode
    from malha_core.domain import NameMapping as NameMapping
    from malha_core.domain import Outage as Outage
    from malha_core.domain import OutageKind as OutageKind
    from malha_core.domain import Place as Place
    from malha_core.domain import PlaceKind as PlaceKind
    from malha_core.domain import Plan as Plan
    from malha_core.domain import Problem as Problem
    from malha_core.domain import Progress as Progress
    from malha_core.domain import PublishedLot as PublishedLot
    from malha_core.domain import Route as Route
    from malha_core.domain import Scenario as Scenario
    from malha_core.domain import Settings as Settings
    from malha_core.domain import Solution as Solution
    from malha_core.domain import StockTarget as StockTarget
    from malha_core.errors import Finding as Finding
    from malha_core.errors import InputError as InputError
    from malha_core.errors import MalhaError as MalhaError
    from malha_core.examples import example as example
    from malha_core.optimizer import optimize as optimize
    from malha_core.simulation import Outcome as Outcome
    from malha_core.simulation import simulate as simulate
    from malha_core.workbook.reader import read as read
    from malha_core.workbook.reader import read_plan as read_plan
    from malha_core.workbook.template import write_input as write_input
    from malha_core.workflows.figure_import import import_figures as import_figures
    from malha_core.workflows.next_month import start_week as start_week
    from malha_core.workflows.publishing import publish as publish
    from malha_core.workflows.revision import complete_network as complete_network


def _public_homes() -> dict[str, str]:
    """The module of each public name, read from this file's own imports under `TYPE_CHECKING`."""
    source = pkgutil.get_data(__name__, "__init__.py")
    assert source is not None, "Malha is installed with its source"
    block = next(statement for statement in ast.parse(source).body if isinstance(statement, ast.If))
    homes = {}
    for statement in block.body:
        assert isinstance(statement, ast.ImportFrom) and statement.module, "the block holds only imports"
        for alias in statement.names:
            homes[alias.name] = statement.module
    return homes


_HOMES = _public_homes()

if not TYPE_CHECKING:  # Hidden from type checkers, so that they go by the imports above and report a mistyped name.
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        found = getattr(importlib.import_module(_HOMES[name]), name)
        if isinstance(found, FunctionType):
            from malha_core.api.arguments import checked

            found = checked(found)
        globals()[name] = found
        return found


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
