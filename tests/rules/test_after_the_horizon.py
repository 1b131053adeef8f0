"""Cargo cannot be parked on lots that arrive after the horizon, which is the 30 days of June 2026."""

import pytest

from malha_core.domain import Lot, LotSize, Mode, Plan, StockTarget
from malha_core.simulation import check_plan, simulate
from malha_core.simulation.trial import Exchange, TrialPlan
from tests.analysis.cases import base, lots, supply

SIZES = tuple(LotSize("in", volume) for volume in (3000.0, 4000.0, 9000.0))


def port(demand=100.0, **tables):
    """B's tank of 10,000 m³ ends June with 7,000, and ships take ten days to reach it."""
    tables = {"executable": True, "lot_sizes": SIZES} | tables
    ships = supply(Mode.SHIP, travel_time=10)
    return base(ships, stock=7000 + 30 * demand, demand=demand, band=(0, 0, 10_000, 10_000), **tables)


@pytest.mark.parametrize(("day", "fits"), [(28, False), (29, True)])
def test_a_late_lot_fits_only_in_the_room_that_demand_will_have_made(day, fits):
    breaches = check_plan(port(), Plan(lots("in", 4000, [day])))
    expected = ["Não há espaço para receber: em 09/07/2026, depois do horizonte, sobram 100 m³ de GLP em B."]
    assert [breach.message for breach in breaches] == ([] if fits else expected)


def test_a_place_that_produces_stands_still_after_the_horizon():
    assert check_plan(port(demand=-100), Plan(lots("in", 3000, [29]))) == []
    assert [breach.rule for breach in check_plan(port(demand=-100), Plan(lots("in", 4000, [29])))] == ["R10"]


def test_late_lots_take_each_others_room_and_a_repair_drops_the_one_too_many():
    plan = Plan(lots("in", 3000, [25, 27]))
    assert [breach.lot.day for breach in simulate(port(), plan).breaches] == [27]
    repaired = simulate(port(), plan, repair=True)
    assert ([lot.day for lot in repaired.plan.lots], repaired.breaches) == ([25], ())


def test_a_trial_sees_that_an_added_late_lot_takes_the_room_of_a_later_one():
    (earlier, later) = lots("in", 3000, [25, 27])
    item, excess = TrialPlan.of(simulate(port(), Plan((later,)))).stock_breach(Exchange(new=[earlier]))
    assert (item, excess.rule, excess.day, excess.volume) == (later, "R10", 37, pytest.approx(2200))


def test_cargo_under_way_counts_against_the_closing_maximum_and_not_toward_the_minimum():
    problem = port(stock_targets=(StockTarget("B", "GLP", 7500, 9000, 10),))
    assert simulate(problem, Plan(lots("in", 3000, [25]))).closing_cost == pytest.approx(10 * (500 + 1000))


def test_a_committed_lot_under_way_is_no_fault_of_the_plan():
    firm = (Lot("GLP", "in", 25.0, 9000.0),)
    outcome = simulate(port(stock_targets=(StockTarget("B", "GLP", 0, 9000, 10),), committed=firm), Plan(firm))
    assert (outcome.closing_cost, outcome.breaches) == (0, ())
