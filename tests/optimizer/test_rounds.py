"""How a budget of moves is divided into anneals."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from malha_core import read
from malha_core.domain import LotSize
from malha_core.optimizer import optimize
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods import auto
from malha_core.optimizer.methods.rounds import FROM_FLOWS, MILD, Kind, Round, Rounds
from malha_core.optimizer.search.annealer import Annealer, Budget
from malha_core.optimizer.search.candidate import Candidate, encode
from malha_core.optimizer.search.kernel.state import EDIT
from malha_core.optimizer.search.tables import SearchTables
from tests.networks import one_lot_needed, random_network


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


def test_only_an_anneal_that_rebuilds_with_few_moves_keeps_its_penalties_soft_for_longer():
    assert anneals(4e6, lots=4000)[-1].haste == 1
    assert anneals(100e6, lots=4000)[-1].haste == 0
    assert anneals(4e6, lots=4000, refine=True)[-1].haste == 0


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


def stake_of(problem, moves):
    network = Network(problem)
    tables = SearchTables(network)
    plan = optimize(problem, moves=moves, workers=1, prove=False).plan
    with closing(Annealer(tables, seed=0, workers=1)) as annealer:
        return annealer.stake(annealer.priced(encode(tables, network.shipments(plan))))


def test_there_is_a_stake_only_where_penalties_outweigh_the_price_of_a_lot():
    assert stake_of(one_lot_needed(), 5000) == 0
    # One lot a day of 50 m³, at R$ 1,000, cannot meet a demand of 100 m³.
    short = one_lot_needed(
        lot_sizes=(LotSize("cheap", 50.0),),
        opening_stocks={("A", "GLP"): 5000.0},
    )
    assert stake_of(short, 5000) > 2 * 1000


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 4])
def test_with_scarce_berths_a_seed_does_not_decide_who_goes_without(seed):
    """Without rationing anneals, these seeds end at over twice the best known plan of this synthetic network."""
    problem = read(Path(__file__).parents[1] / "data" / "berco-cheio.xlsx")
    solution = optimize(problem, moves=8_000_000, workers=2, seed=seed, prove=False)
    assert solution.cost <= 1.02 * 65_112_613


def test_the_spread_of_the_trials_is_that_of_the_best_three(monkeypatch):
    costs, anneal = iter([1, 500.0, 103.0, 100.0, 101.0]), auto._Search._anneal

    def repriced(search, start, budget, asked):
        return replace(anneal(search, start, budget, asked), cost=next(costs, 0.0))

    monkeypatch.setattr(auto._Search, "_anneal", repriced)
    monkeypatch.setattr(Rounds, "_trials", lambda *_: [Round(Kind.TRIAL, FROM_FLOWS, 3e3)] * 4)
    assert optimize(random_network(1), moves=20_000, workers=1, prove=False).trial_spread == pytest.approx(0.03)
