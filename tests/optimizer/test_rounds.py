"""How a budget of moves is divided into anneals."""

import numpy as np
import pytest

from malha_core.optimizer import optimize
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods import auto
from malha_core.optimizer.methods.rounds import FROM_FLOWS, MILD, Kind, Round, Rounds
from malha_core.optimizer.search.annealer import Budget
from malha_core.optimizer.search.candidate import Candidate
from malha_core.optimizer.search.kernel.state import EDIT
from malha_core.optimizer.search.tables import SearchTables
from tests.networks import random_network


def anneals(moves, lots, refine=False):
    budget, plan, made = Budget(moves, counted=True), Candidate(np.zeros(lots, EDIT), np.zeros(0)), []
    rounds = Rounds(SearchTables(Network(random_network(1))), budget, workers=1, reserve=0.0)
    for planned in rounds.planned(plan, warm=refine, refine=refine):
        if rounds.left <= 0:
            break
        for anneal in rounds.anneals(planned, plan):
            made.append(anneal)
            budget.moves += anneal.length
    assert budget.moves == pytest.approx(moves)
    return made


def test_a_small_network_with_time_to_spare_gets_trials_and_then_a_cooler_long_anneal():
    _, *trials, last = anneals(30e6, lots=200)
    assert len(trials) >= 4 and len({trial.heat for trial in trials}) > 1
    assert sum(trial.length for trial in trials) == pytest.approx(last.length)
    assert MILD < last.heat < min(trial.heat for trial in trials)
    assert all(trial.apart for trial in trials) and not last.apart


@pytest.mark.parametrize(("moves", "lots"), [(2e6, 200), (100e6, 4000)], ids=["short", "large"])
def test_otherwise_one_anneal_gets_nearly_all(moves, lots):
    _, last = anneals(moves, lots)
    assert last.length > 0.95 * moves and last.heat == FROM_FLOWS


def test_refining_never_rebuilds_the_plan():
    assert max(anneal.heat for anneal in anneals(30e6, lots=200, refine=True)) == MILD


def test_trials_start_from_the_first_plan_and_the_last_anneal_from_the_best_of_them(monkeypatch):
    starts, anneal = [], auto._Search._anneal

    def watched(search, start, budget, asked):
        starts.append((start, search.best))
        return anneal(search, start, budget, asked)

    monkeypatch.setattr(auto._Search, "_anneal", watched)
    monkeypatch.setattr(Rounds, "_trials", lambda *_: [Round(Kind.TRIAL, FROM_FLOWS, 3e4)] * 4)
    optimize(random_network(1), moves=150_000, workers=1, prove=False)
    (first, _), *trials, (last, best) = starts
    assert [start for start, _ in trials] == [first] * 4
    assert last is best and best.cost < first.cost
