"""A fault of the optimiser fails under the tests. A planner gets a valid plan, a note, and a log to send."""

from dataclasses import replace
from pathlib import Path

import pytest

from malha_core import defects
from malha_core.domain import Lot, Plan
from malha_core.optimizer import optimize
from malha_core.optimizer.methods import auto
from malha_core.simulation import check_plan
from tests.networks import one_lot_needed, random_network


def wrong_size(solution, run):
    return replace(solution, plan=Plan((*solution.plan.lots, Lot("S10", "PQ", 1.0, 123.0))))


def false_bound(solution, run):
    run.raise_bound(2 * solution.cost)
    return solution


@pytest.fixture(params=[(wrong_size, "invalid plan"), (false_bound, "is above the cost")], ids=["plan", "bound"])
def fault(request, monkeypatch):
    (spoil, message), solve = request.param, auto.solve
    monkeypatch.setattr(auto, "solve", lambda net, start, run, **rest: spoil(solve(net, start, run, **rest), run))
    return message


def search():
    return optimize(random_network(1), moves=1000, workers=1, prove=False)


def test_under_the_tests_it_fails(fault):
    with pytest.raises(defects.Defect, match=fault):
        search()


def test_for_a_planner_it_is_worked_round_and_logged(fault, monkeypatch, tmp_path):
    monkeypatch.delenv("MALHA_STRICT")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    defects.keep_log()
    solution = search()
    assert check_plan(random_network(1), solution.plan) == [] and solution.bound is None
    [note] = solution.notes
    assert fault in Path(note.rpartition("suporte: ")[2]).read_text(encoding="utf-8")


def test_a_pinned_lot_that_lacks_product_hides_no_other_fault(monkeypatch):
    pin, solve = Lot("GLP", "cheap", 4.0, 500.0), auto.solve
    problem = one_lot_needed(executable=True, pinned=Plan((pin,)), opening_stocks={("B", "GLP"): 500.0})
    oversized = Plan((pin, Lot("GLP", "cheap", 8.0, 123.0)))
    monkeypatch.setattr(auto, "solve", lambda *given, **named: replace(solve(*given, **named), plan=oversized))
    with pytest.raises(defects.Defect, match="invalid plan"):
        optimize(problem, moves=1000, workers=1, prove=False)
