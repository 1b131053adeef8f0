"""The paper's method, and the closing LP."""

import time
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from malha_core.domain import Arc, Limit, LotSize, Method, Mode, Settings
from malha_core.optimizer import optimize
from malha_core.optimizer.instance.ceilings import cost_of
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods import paper as paper_method
from malha_core.optimizer.mip import paper, paper_search
from malha_core.optimizer.mip.model import Answer, Model
from malha_core.optimizer.mip.tasks import polish
from malha_core.simulation import check_plan, simulate
from tests.networks import network, one_lot_needed, random_network
from tests.optimizer import faults, tiny


def paper_results(problem, **settings):
    results = []
    lanes = Network(replace(problem, settings=Settings(**settings)))
    paper_search.run_paper_method(results.append, lanes, "HiGHS", time.time() + 600, True)
    return lanes, results


@pytest.mark.parametrize("cascading", [True, False])
@pytest.mark.parametrize("seed", range(1, 5))
def test_with_daily_subperiods_and_no_pipe_either_form_is_exact(seed, cascading):
    problem = tiny.ships(seed)
    lanes, (*_, result) = paper_results(problem, subperiod_days=1, cascading=cascading)
    assert result.report.model_cost == pytest.approx(tiny.brute_force(problem))
    np.testing.assert_allclose(
        result.report.model_stocks, simulate(problem, lanes.plan(result.shipments)).stocks, atol=1e-3
    )


def test_subperiods_never_cross_a_month():
    runs = paper.subperiods_of(Network(random_network(0)), 5)
    assert [len(days) for days in runs] == [5, 5, 2, 5, 5, 5, 5, 5, 4]


def test_the_local_search_frees_the_chosen_their_neighbours_and_the_smallest_at_each_stretch():
    sizes = tuple(LotSize("ship", volume) for volume in (1.0, 2.0, 3.0))
    settings = Settings(subperiod_days=1, stretches=2)
    model = paper.PaperModel(Network(network([Arc("ship", "A", "B", Mode.SHIP)], lot_sizes=sizes, settings=settings)))
    values = np.zeros(1000)
    values[model.lots[0, 7, 2]] = 1
    free_binaries = model.binaries[model.neighbourhood(values)]
    free = {(s, k) for (_, s, k), z in model.lots.items() if z in free_binaries}
    assert free == {(7, 2), (6, 2), (8, 2), (7, 1), (0, 0), (5, 0)}


def test_rounds_go_on_while_they_improve(monkeypatch):
    costs = iter([9.0, 8.0, 7.0, 7.0])
    monkeypatch.setattr(Model, "solve", lambda *_, **__: Answer(np.zeros(1000), next(costs), 5.0))
    lanes, (*_, result) = paper_results(tiny.ships(1))
    report, unit = result.report, lanes.typical_price
    assert (report.rounds, report.cost_before_local_search, report.model_cost) == (3, 9 * unit, 7 * unit)
    assert report.model_gap == pytest.approx(2 / 7)


@pytest.mark.slow
def test_the_simulator_queues_what_the_model_sends_down_a_pipe_at_once():
    problem = network(
        [Arc("pipe", "Exterior", "B", Mode.PIPE, flow=1000, variable_cost=1)],
        products=("GLP", "QAV"),
        lot_sizes=(LotSize("pipe", 2000.0),),
        limits=tuple(Limit("B", product, None, 0, 2000, 2000) for product in ("GLP", "QAV")),
        settings=Settings(subperiod_days=5, empty_start=True),
    )
    solution = optimize(problem, method="artigo", time_limit=3600, prove=False)
    assert solution.method is Method.PAPER and solution.paper.model_cost == pytest.approx(4000)
    assert [lot.departure for lot in solution.plan.lots] == [0, 2] and solution.planned == {1: 0.0}
    assert solution.cost == pytest.approx(4000 + 20 * (1000 + 2000 + 2000 + 1000))
    assert "adiou 1 lote" in solution.notes[0] and solution.bound is None


def test_a_first_plan_is_fitted_to_the_nearest_departures_and_then_improved_a_part_at_a_time(monkeypatch):
    """The lot of the dear route leaves two days late. The whole model gets no time, so only neighbourhoods gain."""
    monkeypatch.setattr(paper_search._Method, "solve_whole_model", lambda *_: None)
    lanes, results = Network(one_lot_needed()), []
    paper_search.run_paper_method(results.append, lanes, "HiGHS", time.time() + 600, True, [(1, 6.3, 500.0)])
    assert results[0].shipments == [(1, 6.0, 500.0)]
    assert results[0].report.model_cost == pytest.approx(1500 + 120 * (100 + 200))
    assert results[-1].report.model_cost == pytest.approx(1000) and results[-1].report.rounds > 1


def test_a_first_plan_that_breaks_a_limit_of_the_model_is_cut_to_fit(monkeypatch):
    monkeypatch.setattr(paper_search._Method, "solve_whole_model", lambda *_: None)
    lanes, results = Network(one_lot_needed(executable=True)), []
    twice = [(0, 3.0, 500.0), (1, 4.0, 500.0)]  # A has product for one lot.
    paper_search.run_paper_method(results.append, lanes, "HiGHS", time.time() + 600, False, twice)
    assert results[0].shipments == twice[:1]


def test_a_large_model_gives_up_unused_lanes_before_it_gives_up_days(monkeypatch):
    monkeypatch.setattr(paper, "_MOST_BINARIES", 15)
    monkeypatch.setattr(paper, "_MOST_BINARIES_FROM_NOTHING", 15)
    lanes = Network(one_lot_needed())
    from_a_plan, as_in_the_paper = paper.PaperModel(lanes, [(1, 4.0, 500.0)]), paper.PaperModel(lanes)
    assert (from_a_plan.lanes, from_a_plan.subperiod_days) == ([1], 1)
    assert (as_in_the_paper.lanes, as_in_the_paper.subperiod_days) == ([0, 1], 2)


@pytest.mark.slow
def test_the_first_plan_stands_if_the_model_finds_nothing(monkeypatch):
    monkeypatch.setattr(paper_method, "run_paper_method", faults.fail)
    problem = one_lot_needed()
    solution = optimize(problem, method="artigo", time_limit=3600, prove=False)
    assert solution.cost == pytest.approx(1000) and "não achou solução" in solution.notes[0]
    from_nothing = replace(problem, settings=Settings(empty_start=True))
    assert optimize(from_nothing, method="artigo", time_limit=3600, prove=False).plan.lots == ()


def test_held_variables_keep_their_starting_values_for_one_solve():
    model = Model()
    x, y = (model.variable(cost, high=5, integer=True) for cost in (-2.0, -1.0))
    model.at_most([(x, 1.0), (y, 1.0)], 6)
    model.start = {x: 2.0}
    assert model.solve("HiGHS", 600, held=np.array([x])).values == pytest.approx([2, 4])
    assert model.solve("HiGHS", 600).values == pytest.approx([5, 1])


def test_a_solution_that_breaks_a_constraint_is_refused():
    model = Model()
    model.at_most([(model.variable(1.0, high=5, integer=True), 1.0)], 2)
    assert [model.checked([x]).objective for x in (2.0, 3.0, 1.5)] == [2.0, np.inf, np.inf]


def test_a_model_that_grows_or_is_restricted_after_a_solve_is_solved_as_it_now_stands():
    model = Model()
    x = model.variable(-2.0, high=5, integer=True)
    assert model.solve("HiGHS", 600).objective == -10
    y = model.variable(-1.0, high=5)
    model.at_most([(x, 1.0), (y, 1.0)], 4.5)
    assert model.solve("HiGHS", 600).values == pytest.approx([4, 0.5])
    model.restrict(x, 1)
    assert model.solve("HiGHS", 600).values == pytest.approx([1, 3.5])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_closing_lp_improves_a_rough_plan_and_keeps_it_valid(seed):
    lanes = Network(random_network(seed, start=date(2028, 1, 25)))
    searched = lanes.shipments(optimize(lanes.problem, moves=3000, workers=1, prove=False).plan)
    found = [searched[::2]]  # half of a good plan
    polish(found.append, lanes, found[0], "HiGHS", time.time() + 600)
    assert all(check_plan(lanes.problem, lanes.plan(plan)) == [] for plan in found)
    assert simulate(lanes.problem, lanes.plan(found[1])).total_cost == pytest.approx(cost_of(lanes, found[1]))
    assert cost_of(lanes, found[1]) < cost_of(lanes, found[0])
