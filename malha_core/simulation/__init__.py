"""The event simulator, the rules of a plan, and its cost."""

from malha_core.domain.breach import Breach, describe
from malha_core.domain.ledger import Ledger
from malha_core.simulation.outcome import LotRun, Outcome, Violation
from malha_core.simulation.rules import check_plan, schedule_breaches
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
