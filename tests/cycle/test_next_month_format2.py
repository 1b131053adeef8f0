from dataclasses import fields, replace
from datetime import date

import numpy as np
import pytest

from malha_core.cycle.next_month import roll_forward
from malha_core.domain import (
    Arc,
    Balance,
    Limit,
    Lot,
    LotSize,
    Mode,
    Outage,
    OutageKind,
    Place,
    Plan,
    Route,
    StockTarget,
)
from malha_core.optimizer import optimize
from malha_core.simulation import check_plan, simulate
from tests.cycle.format2 import format_2_network
from tests.cycle.test_next_month import APR, FEB, JAN, MAR, busy_plan, whole
from tests.networks import network


def importer(*, periods=2, arc=None, port=None, **tables):
    """A port that opens with 15,000 m³, uses 9,000 m³ a month, and imports lots of 3,000 m³."""
    ship = Arc("in", "Exterior", "B", Mode.SHIP, **{"travel_time": 3, "variable_cost": 10, **(arc or {})})
    own = {
        "lot_sizes": (LotSize("in", 3000),),
        "balances": tuple(Balance("B", "GLP", month, 0, 9000) for month in (JAN, FEB)[:periods]),
        "opening_stocks": {("B", "GLP"): 15_000},
        "limits": (Limit("B", "GLP", None, 0, 2000, 30_000, 32_000),),
    }
    return network([ship], places=[Place("B", **(port or {}))], start=JAN, periods=periods, **(own | tables))


def ships(*days):
    return tuple(Lot("GLP", "in", day, 3000) for day in days)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_rolling_at_any_date_keeps_the_daily_stocks_and_every_rule(seed):
    problem = format_2_network(seed)
    before, confirmed = simulate(problem, busy_plan(problem, seed)), 0
    for elapsed in range(0, problem.horizon.days + 1, 2):
        roll = roll_forward(problem, before.plan, problem.horizon.date_of(elapsed))
        rolled, shared = roll.problem, problem.horizon.days - elapsed
        after = simulate(rolled, whole(rolled))
        np.testing.assert_allclose(after.stocks[:, :shared], before.stocks[:, elapsed:], atol=1e-3)
        assert check_plan(rolled, Plan(rolled.committed)) == []
        assert "R11" not in {breach.rule for breach in after.breaches}
        if rolled.horizon.months == problem.horizon.months:
            assert after.breaches == ()
            assert after.closing_cost == pytest.approx(before.closing_cost, abs=1)
        confirmed += len(roll.confirmed)
    assert confirmed


def test_nothing_else_changes_in_a_roll():
    problem = format_2_network(0)
    rolled = roll_forward(problem, Plan(problem.committed)).problem
    changed = {each.name for each in fields(problem) if getattr(problem, each.name) != getattr(rolled, each.name)}
    monthly = {"balances", "limits", "lot_sizes", "arc_costs", "arc_capacities"}
    assert changed == {"horizon", "opening_stocks", "expected_stocks", "committed", "start", "stock_targets", *monthly}


def test_lots_whose_notice_has_run_out_are_committed():
    problem = importer(arc={"notice": 5}, pinned=Plan(ships(35, 40)))
    roll = roll_forward(problem, Plan(ships(30, 31, 35, 36, 40)))
    assert (roll.problem.committed, roll.confirmed) == (ships(-1, 0, 4), ships(0, 4))
    assert (roll.problem.start.lots, roll.problem.pinned.lots) == (ships(5, 9), ships(9))
    assert set(roll.confirmed) <= set(roll.review)


def coast():
    """One ship sails A, B, C. B berths two ships a month."""
    arcs = [Arc(n, n[0], n[1], Mode.SHIP, travel_time=2, fixed_cost=100, vehicle_capacity=9000) for n in ("AB", "BC")]
    sizes = tuple(LotSize(route, 3000) for route in ("AB", "BC", "AC"))
    options = {"places": [Place("A", max_operations=2)], "routes": [Route("AC", "A", "C", ("AB", "BC"))]}
    return network(arcs, start=JAN, lot_sizes=sizes, **options)


def test_a_voyage_half_done_keeps_the_cargo_that_it_has_yet_to_pick_up():
    lots = [Lot("GLP", route, day, 3000) for route, day in (("AB", 9), ("AC", 9), ("BC", 11), ("BC", 12))]
    rolled = roll_forward(coast(), Plan(tuple(lots)), date(2026, 1, 11)).problem
    assert [(lot.route, lot.departure) for lot in rolled.committed] == [("AB", -1), ("AC", -1), ("BC", 1)]
    assert [(lot.route, lot.departure) for lot in rolled.start.lots] == [("BC", 2)]
    assert rolled.max_operations("A", 0) == 1, "two lots on one ship were one operation"


def two_lanes(travel_times):
    problem = importer(periods=1, port={"max_daily_operations": 1})
    arcs = {f"in{days}": replace(problem.arcs["in"], name=f"in{days}", travel_time=days) for days in travel_times}
    routes = {name: Route(name, "Exterior", "B", (name,)) for name in arcs}
    return replace(problem, arcs=arcs, routes=routes, lot_sizes=tuple(LotSize(name, 3000) for name in arcs))


@pytest.mark.parametrize(("travel_times", "departures"), [([6, 3], [27, 30]), ([3, 3.5], [30, 30])])
def test_ships_due_on_one_day_after_the_old_horizon_keep_their_dates_with_a_warning(travel_times, departures):
    problem = two_lanes(travel_times)
    plan = Plan(tuple(Lot("GLP", route, day, 3000) for route, day in zip(problem.routes, departures, strict=True)))
    assert check_plan(problem, plan) == []
    roll = roll_forward(problem, plan)
    assert [lot.departure for lot in roll.problem.committed] == [day - 31 for day in departures]
    assert roll.problem.places == problem.places and check_plan(roll.problem, whole(roll.problem)) == []
    assert "B chega a 2 operações de navio em 03/02/2026, e o máximo é 1" in roll.warnings[0].message


def test_targets_are_carried_and_not_derived_from_the_new_opening_stock():
    roll = roll_forward(importer(keep_stock=True), Plan())
    assert roll.problem.opening_stocks["B", "GLP"] == 6000
    assert roll.problem.stock_targets == (StockTarget("B", "GLP", 15_000, 30_000),)
    assert roll.problem.stock_targets[0] in roll.review
    again = roll_forward(roll.problem, Plan())
    assert again.problem.stock_targets == roll.problem.stock_targets
    assert again.problem.stock_targets[0] not in again.review


def test_a_carried_target_follows_a_new_band_and_outlives_no_maintenance():
    smaller = (*importer().limits, Limit("B", "GLP", MAR, 0, 2000, 10_000))
    rolled = roll_forward(importer(keep_stock=True, limits=smaller), Plan()).problem
    assert rolled.stock_targets == (StockTarget("B", "GLP", 6000, 10_000),)
    for month, rows in (2, (StockTarget("B", "GLP", 15_000, 30_000),)), (3, ()):
        works = Outage(OutageKind.TANK, "B", date(2026, month, 20), date(2026, month + 1, 5), None, 0.1)
        assert roll_forward(importer(keep_stock=True, outages=(works,)), Plan()).problem.stock_targets == rows


def test_a_typed_target_outside_the_new_band_is_kept_with_a_warning():
    limits, typed = (*importer().limits, Limit("B", "GLP", MAR, 0, 0, 10_000)), (StockTarget("B", "GLP", 12_000),)
    roll = roll_forward(importer(limits=limits, stock_targets=typed), Plan())
    assert roll.problem.stock_targets == typed
    assert "fora da faixa operacional de 31/03/2026" in roll.warnings[0].message


def dated(volume, first, last):
    return Balance("B", "GLP", None, 0, volume, date(2026, *first), date(2026, *last))


def test_a_dated_event_stays_until_it_ends_and_is_not_repeated():
    past, straddling = dated(500, (1, 5), (1, 9)), dated(800, (1, 28), (2, 4))
    problem = importer()
    roll = roll_forward(replace(problem, balances=(*problem.balances, past, straddling)), Plan())
    assert set(roll.problem.balances) == {problem.balances[1], straddling, Balance("B", "GLP", MAR, 0, 9000)}
    assert "não repete 1 linha" in roll.warnings[0].message


def test_a_demand_given_only_by_dates_goes_on_at_its_mean_rate():
    rows = dated(3100, (1, 1), (1, 31)), dated(1400, (2, 1), (2, 14)), dated(5100, (2, 15), (3, 3))
    roll = roll_forward(importer(balances=rows), Plan())
    assert roll.problem.balances == (*rows[1:], dated(28 * 200, (3, 4), (3, 31)))
    assert roll.warnings == ()
    later = roll_forward(roll.problem, Plan()).problem
    april = later.daily_demand[0, later.horizon.day_index(APR) :]
    np.testing.assert_allclose(april, (3 * 300 + 28 * 200) / 31, atol=1e-4)


def test_a_refinery_stop_holds_to_its_end_and_is_not_copied_with_its_month():
    stop = Outage(OutageKind.REFINERY, "B", date(2026, 1, 30), date(2026, 2, 2))
    problem = importer(periods=1, balances=(Balance("B", "GLP", JAN, 2800),), outages=(stop,))
    assert roll_forward(problem, Plan()).problem.daily_production[0].tolist() == [0, 0, *[100] * 26]


@pytest.mark.slow
def test_twelve_rolls_in_a_row_stay_valid_and_do_not_run_the_stock_down():
    """Derived anew each month, the target would follow the stock down, since a plan may import at the last moment."""
    options = {"arc": {"notice": 10}, "port": {"max_daily_operations": 1}}
    problem = importer(keep_stock=True, executable=True, **options)
    for turn in range(12):
        outcome = simulate(problem, optimize(problem, moves=20_000, seed=turn, workers=1, prove=False).plan)
        assert outcome.breaches == () and outcome.violations == ()
        assert outcome.stock("B", "GLP")[-1] >= 15_000 - 0.01
        roll = roll_forward(problem, outcome.plan)
        problem = roll.problem
        assert roll.warnings == () and check_plan(problem, whole(problem)) == []
    assert problem.horizon.start == date(2027, 1, 1)
