"""The prices of a trial plan, against recounting the whole changed plan."""

import random
from dataclasses import replace

import numpy as np
import pytest

from malha_core.domain import Downgrade, Fleet, Lot, Plan, without
from malha_core.rules.fleets import fleet_use
from malha_core.rules.vehicles import lot_costs
from malha_core.simulation import simulate
from malha_core.simulation.trial import Exchange, TrialPlan
from tests.analysis.cases import random_plan
from tests.cycle.format2 import with_format_2
from tests.networks import random_network

pytestmark = pytest.mark.slow


def recounted(problem, items):
    lots = tuple(item for item in items if isinstance(item, Lot))
    downgrades = tuple(item for item in items if isinstance(item, Downgrade))
    stocks = problem.stocks_with(Plan(lots, downgrades))
    downgrading = sum(
        each.volume * problem.downgrade_costs[each.place, each.source, each.target] for each in downgrades
    )
    closing = problem.closing_cost(stocks, problem.undelivered(without(lots, problem.committed)))
    shared = fleet_use(problem, lots).cost
    return sum(lot_costs(problem, lots)) + downgrading + problem.violation_cost(stocks) + closing + shared


def after(items, exchange):
    left = list(items)
    for item in exchange.old:
        left.remove(item)
    return [*left, *exchange.new]


@pytest.fixture(params=range(3))
def case(request):
    """An outcome, and exchanges of up to three items on any routes. No two of them take out the same lot."""
    problem, rng = with_format_2(random_network(request.param)), random.Random(request.param)
    if request.param:
        ships = {name: replace(problem.arcs[name], fleet="F") for name in ("PQ", "XQ", "PX")}
        problem = replace(problem, arcs={**problem.arcs, **ships}, fleets={"F": Fleet("F", 1, 7000.0)})
    outcome = simulate(problem, random_plan(problem, rng))
    present = [run.lot for run in outcome.runs if not run.committed]
    rng.shuffle(present)
    others = [*random_plan(problem, rng).lots, Downgrade("B", "S10", "S500", 3, 900.0)]
    exchanges = [Exchange(new=others[-1:])]
    for count in 1, 0, 3, 2, 1, 0:
        exchanges.append(Exchange([present.pop() for _ in range(count)], rng.sample(others, 3 - count)))
    return outcome, exchanges


def test_exchanges_priced_together_each_cost_what_the_changed_plan_costs_more(case):
    outcome, exchanges = case
    problem, lots = outcome.problem, outcome.plan.lots
    expected = [recounted(problem, after(lots, each)) - recounted(problem, lots) for each in exchanges]
    assert TrialPlan.of(outcome).price(exchanges).total == pytest.approx(expected, abs=0.5)


def test_prices_follow_the_exchanges_that_are_made_until_a_reset(case):
    outcome, exchanges = case
    trial, items = TrialPlan.of(outcome), outcome.plan.lots
    at_first = trial.price(exchanges).total
    for exchange in exchanges:
        changed = after(items, exchange)
        expected = recounted(outcome.problem, changed) - recounted(outcome.problem, items)
        assert trial.added_cost(exchange) == pytest.approx(expected, abs=0.5)
        trial.make(exchange)
        items = changed
    assert not np.allclose(trial.stocks, outcome.stocks)
    trial.reset()
    np.testing.assert_array_equal(trial.stocks, outcome.stocks)
    assert trial.price(exchanges).total == pytest.approx(at_first)
