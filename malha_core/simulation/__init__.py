"""The event simulator, which runs a plan, judges it by the rules and prices it."""

from malha_core.rules import Breach, Ledger, describe
from malha_core.simulation.checks import check_plan, schedule_breaches
from malha_core.simulation.outcome import LotRun, Outcome, Violation
from malha_core.simulation.simulator import simulate

__all__ = [
    "Breach",
    "Ledger",
    "LotRun",
    "Outcome",
    "Violation",
    "check_plan",
    "describe",
    "schedule_breaches",
    "simulate",
]
