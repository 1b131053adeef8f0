"""A stand-in for the optimiser."""

from malha_core.domain import Solution
from tests.report.plans import PIPE_LOT, outcome_of


def stand_in(monkeypatch):
    """Records what the command asks. Set "plan" and "ending" in the record to choose the answer."""
    calls = {"plan": outcome_of(PIPE_LOT).plan}

    def optimize(problem, **options):
        calls.update(options, problem=problem)
        return Solution(calls["plan"], 1.0, **calls.get("ending", {}))

    monkeypatch.setattr("malha_core.optimizer.optimize", optimize)
    monkeypatch.setattr("malha_core.optimizer.prepare", lambda progress: calls.get("compiling", 0.0))
    return calls
