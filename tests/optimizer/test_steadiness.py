"""Stable days, guides, and pinned lots under R9."""

from dataclasses import replace

import numpy as np
import pytest

from malha_core.domain import Arc, Lot, Mode, Plan, Settings, Tank
from malha_core.optimizer import least_saving, optimize
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.candidate import Weights, decode, encode
from malha_core.optimizer.search.steadiness import change_shares
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tuning import DEFAULT
from malha_core.optimizer.search.walker import Walker
from malha_core.simulation import simulate
from tests.networks import network, one_lot_needed
from tests.optimizer.networks import coast

QUICK = {"moves": 60_000, "workers": 1, "prove": False}


EARLIER = Plan((Lot("GLP", "dear", 2.0, 500.0),))


@pytest.mark.parametrize(
    ("days", "saving", "route", "cost"), [(7, 300, "dear", 1500), (7, 200, "cheap", 1000), (0, 300, "cheap", 1000)]
)
def test_a_lot_of_the_stable_days_changes_only_for_a_material_saving(days, saving, route, cost):
    """Changing it saves R$ 500, and counts as dropping one lot and adding another."""
    solution = optimize(
        one_lot_needed(settings=Settings(stable_days=days, least_saving=saving)), start=EARLIER, **QUICK
    )
    assert ([lot.route for lot in solution.plan.lots], solution.cost) == ([route], cost)
    assert route == "cheap" or solution.plan == EARLIER


def with_notice(problem, days):
    return replace(problem, arcs={name: replace(arc, notice=days) for name, arc in problem.arcs.items()})


def test_stable_days_count_from_the_notice_and_then_the_price_halves_until_the_earlier_schedule_ends():
    problem = with_notice(one_lot_needed(settings=Settings(stable_days=2)), 1.5)
    assert change_shares(problem, "cheap", 7) == pytest.approx([1, 1, 1, 1, 0.5**0.5, 0.5, 0.5**1.5, 0.25, 0, 0])
    assert change_shares(problem, None, 0).tolist() == [1, 1, 0, 0, 0, 0, 0, 0, 0, 0]
    assert not change_shares(one_lot_needed(), "cheap", 7).any()


@pytest.mark.parametrize(("notice", "saving", "route"), [(4, 300, "dear"), (2, 300, "cheap"), (2, 1100, "dear")])
def test_a_later_lot_changes_for_a_smaller_saving(notice, saving, route):
    """The lot must leave by day 4. With one stable day, a change there costs all of the least saving, or a quarter."""
    problem = with_notice(one_lot_needed(settings=Settings(stable_days=1, least_saving=saving)), notice)
    solution = optimize(problem, start=Plan((Lot("GLP", "dear", 4.0, 500.0),)), **QUICK)
    assert solution.plan.lots == (Lot("GLP", route, 4.0, 500.0),)


def test_a_lot_long_after_the_stable_days_does_not_move_for_no_gain():
    problem, earlier = one_lot_needed(settings=Settings(stable_days=1)), Plan((Lot("GLP", "cheap", 3.0, 500.0),))
    tables = SearchTables(Network(problem), Network(problem).shipments(earlier))
    walker = Walker(tables, 0)
    walker.load(encode(tables, [(0, 1.0, 500.0)]), weights=Weights(change_price=100.0))
    walker.anneal(2000, 0.0)
    assert tables.network.plan(decode(tables, walker.candidate())) == earlier


def test_an_earlier_schedule_of_shared_ships_is_brought_back():
    problem = replace(coast(1), settings=Settings(stable_days=60))
    instance, earlier = Network(problem), optimize(problem, **QUICK).plan
    tables = SearchTables(instance, instance.shipments(earlier))
    only_restoring = {name: 100.0 if name == "restore_lot" else 1e-9 for name in DEFAULT.weights}
    walker = Walker(tables, 0, replace(DEFAULT, weights=only_restoring))
    walker.load(encode(tables, []), weights=Weights(change_price=1e9))
    walker.anneal(2000, 0.0)
    assert instance.plan(decode(tables, walker.candidate())) == earlier


def test_a_steady_plan_still_reacts_to_a_shortage():
    problem = one_lot_needed(
        settings=Settings(stable_days=10, least_saving=300), opening_stocks={("A", "GLP"): 5000.0, ("B", "GLP"): 300.0}
    )
    solution = optimize(problem, start=EARLIER, **QUICK)
    assert EARLIER.lots[0] in solution.plan.lots and solution.cost == 2500


def test_the_least_saving_is_by_default_a_share_of_a_lots_freight():
    assert (
        least_saving(one_lot_needed()) == 100 and least_saving(one_lot_needed(settings=Settings(least_saving=7))) == 7
    )


def test_a_guide_steers_the_plan_and_is_no_part_of_its_cost():
    zero, endless = np.zeros(10), np.full(10, np.inf)
    guide = Tank("B", "GLP", ("GLP",), zero, np.eye(10)[1] * 700, endless, endless, np.full(10, 50.0), zero)
    solution = optimize(one_lot_needed(), guides=[guide], **QUICK)
    assert solution.plan.lots == (Lot("GLP", "cheap", 0.0, 500.0),) and solution.cost == 1000


def test_the_search_supplies_a_pinned_lot_or_says_that_it_could_not():
    pin = Lot("GLP", "cheap", 4.0, 500.0)
    problem = one_lot_needed(executable=True, pinned=Plan((pin,)), opening_stocks={("B", "GLP"): 500.0})
    stranded = optimize(problem, **QUICK)
    assert pin not in stranded.plan.lots and "O lote fixado" in stranded.notes[0] and "R9" in stranded.notes[0]

    supply = network([*problem.arcs.values(), Arc("in", "Exterior", "A", Mode.ROAD, variable_cost=900)])
    supplied = replace(problem, places=supply.places, arcs=supply.arcs, routes=supply.routes)
    solution = optimize(supplied, **QUICK)
    assert pin in solution.plan.lots and not solution.notes and not simulate(supplied, solution.plan).breaches
