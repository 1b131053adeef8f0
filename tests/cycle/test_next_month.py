import random
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from malha_core.cycle.next_month import roll_forward
from malha_core.domain import (
    Arc,
    ArcCapacity,
    Balance,
    BerthLimit,
    Downgrade,
    Limit,
    Lot,
    LotSize,
    Mode,
    Place,
    Plan,
)
from malha_core.errors import InputError
from malha_core.simulation import check_plan, simulate
from tests.networks import network, random_network

JAN, FEB, MAR, APR = (date(2026, month, 1) for month in (1, 2, 3, 4))


def whole(problem):
    return replace(problem.start, lots=problem.committed + problem.start.lots)


def busy_plan(problem, seed, base=None):
    """A valid plan that crowds the pipes, arcs and terminals, on top of `base`."""
    rng, base = random.Random(seed), base or Plan()
    lots = []
    for _ in range(60):
        route = rng.choice(list(problem.routes))
        product, day = rng.choice(sorted(problem.carried(route))), rng.randrange(problem.horizon.days)
        sizes = list(problem.sizes(route, product, int(problem.horizon.period_of_day[day]))) or [rng.uniform(50, 300)]
        lots.append(Lot(product, route, day + rng.random() * problem.has_pipe(route), rng.choice(sizes)))
    downgrades = [Downgrade("B", "S10", "S500", rng.randrange(problem.horizon.days), 150.0) for _ in range(4)]
    return simulate(problem, Plan((*base.lots, *lots), (*base.downgrades, *downgrades)), repair=True).plan


def ships(**tables):
    arc = Arc("AB", "A", "B", Mode.SHIP, capacity=10000, travel_time=3)
    places = [Place("A", max_operations=3), Place("B", max_operations=2)]
    tables = {"start": JAN, "periods": 2, "lot_sizes": (LotSize("AB", 4000),), **tables}
    return network([arc], places=places, **tables)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_rolling_at_any_date_keeps_the_daily_stocks_and_the_plan_valid(seed):
    problem = random_network(seed)
    before = simulate(problem, busy_plan(problem, seed))
    half_pumped = 0
    for elapsed in range(problem.horizon.days + 1):
        rolled = roll_forward(problem, before.plan, problem.horizon.date_of(elapsed)).problem
        after = simulate(rolled, whole(rolled))
        shared = problem.horizon.days - elapsed
        np.testing.assert_allclose(after.stocks[:, :shared], before.stocks[:, elapsed:], atol=1e-3)
        assert check_plan(rolled, Plan(rolled.committed)) == []
        assert rolled.horizon.periods == problem.horizon.periods
        if rolled.horizon.months == problem.horizon.months:
            assert after.breaches == ()
        half_pumped += any(0 < -x.departure < rolled.trip(x.route, x.volume).send.end for x in rolled.committed)
    assert half_pumped > 5


def test_a_half_pumped_lot_of_the_papers_example():
    pipe = Arc("AB", "A", "B", Mode.PIPE, flow=3000, pipe_volume=8000)
    problem = network([pipe], start=JAN, lot_sizes=(LotSize("AB", 10000),), opening_stocks={("A", "GLP"): 10000})
    rolled = roll_forward(problem, Plan((Lot("GLP", "AB", 0, 10000),)), date(2026, 1, 4)).problem
    assert rolled.opening_stocks == {("A", "GLP"): 1000, ("B", "GLP"): 1000}
    assert rolled.committed == (Lot("GLP", "AB", -3, 10000),)
    outcome = simulate(rolled, whole(rolled))
    assert outcome.stock("B", "GLP")[:4].tolist() == [4000, 7000, 10000, 10000]
    assert outcome.transport_cost == 0


@pytest.mark.slow
@pytest.mark.parametrize("mid_month", [False, True])
def test_twelve_rolls_in_a_row_stay_valid(mid_month):
    problem = random_network(7)
    plan = busy_plan(problem, 0)
    for turn in range(12):
        day = problem.horizon.months[1].replace(day=2 + 2 * turn) if mid_month else None
        problem = roll_forward(problem, plan, day).problem
        assert check_plan(problem, Plan(problem.committed)) == []
        assert (problem.daily_demand.sum(axis=0) > 0).all()
        assert {row.month for row in problem.balances} == set(problem.horizon.months)
        plan = busy_plan(problem, turn, whole(problem))
        assert check_plan(problem, plan) == []
    assert problem.horizon.months[0] == date(2029, 1, 1)


def test_what_was_used_in_the_month_of_the_roll_is_not_offered_again():
    plan = Plan((Lot("GLP", "AB", 1, 4000), Lot("GLP", "AB", 12, 4000)))
    roll = roll_forward(ships(), plan, date(2026, 1, 15))
    rolled = roll.problem
    assert [rolled.capacity("AB", period) for period in (0, 1)] == [2000, 10000]
    assert [rolled.max_operations("A", period) for period in (0, 1)] == [1, 3]
    assert rolled.max_operations("B", 0) == 1, "the second ship is still at sea, and counts when it berths"
    extra = Plan((*rolled.committed, Lot("GLP", "AB", 2, 4000)))
    assert {breach.rule for breach in check_plan(rolled, extra)} == {"R3", "R5"}
    assert {ArcCapacity("AB", JAN, 2000), BerthLimit("A", JAN, 1)} <= set(roll.review)


def test_leftover_capacity_is_not_copied_to_the_next_month():
    first = roll_forward(ships(periods=1), Plan((Lot("GLP", "AB", 1, 4000),)), date(2026, 1, 15)).problem
    second = roll_forward(first, whole(first)).problem
    assert (second.capacity("AB", 0), second.max_operations("A", 0)) == (10000, 3)


def test_ships_at_sea_may_berth_even_beyond_the_new_months_limit():
    problem = replace(ships(periods=1), arc_capacities=(ArcCapacity("AB", JAN, 20000),))
    plan = Plan(tuple(Lot("GLP", "AB", day, 4000) for day in (28, 29, 30)))
    assert check_plan(problem, plan) == []
    roll = roll_forward(problem, plan)
    assert check_plan(roll.problem, Plan(roll.problem.committed)) == []
    assert roll.problem.max_operations("B", 0) == 2 and len(roll.problem.committed) == 3
    assert any("B chega a 3 operações" in warning.message for warning in roll.warnings)


def test_the_new_month_copies_the_last_unless_the_planner_has_typed_it():
    balances = (Balance("A", "GLP", JAN, 10), Balance("A", "GLP", FEB, 20), Balance("B", "GLP", FEB, 0, 30))
    typed = Balance("B", "GLP", MAR, 0, 45)
    limits = (Limit("A", "GLP", JAN, 0, 1), Limit("A", "GLP", FEB, 0, 2), Limit("B", "GLP"))
    roll = roll_forward(ships(balances=(*balances, typed), limits=limits), Plan())
    copies = {Balance("A", "GLP", MAR, 20), Limit("A", "GLP", MAR, 0, 2)}
    assert {*roll.problem.balances, *roll.problem.limits} == {*balances[1:], typed, *limits[1:], *copies}
    assert set(roll.review) == {*copies, ("A", "GLP")}


def test_a_jump_of_two_months_fills_both():
    rolled = roll_forward(ships(balances=(Balance("A", "GLP", FEB, 20),)), Plan(), MAR).problem
    assert rolled.balances == (Balance("A", "GLP", MAR, 20), Balance("A", "GLP", APR, 20))


def test_a_route_whose_sizes_expired_does_not_become_free():
    rolled = roll_forward(ships(lot_sizes=(LotSize("AB", 4000, month=JAN),)), Plan()).problem
    assert not rolled.is_free("AB") and not rolled.sizes("AB", "GLP", 0)


def test_firm_lots_stay_committed_and_the_rest_is_the_start():
    firm, arrived, planned = Lot("GLP", "AB", 40.5, 777), Lot("GLP", "AB", 27, 4000), Lot("GLP", "AB", 31, 4000)
    rolled = roll_forward(ships(committed=(firm,)), Plan((firm, arrived, planned)), frozen_days=5).problem
    assert rolled.committed == (Lot("GLP", "AB", 9.5, 777),)
    assert (rolled.start, rolled.frozen_days) == (Plan((Lot("GLP", "AB", 0, 4000),)), 5)


def test_a_shortage_is_carried_over_with_a_warning():
    roll = roll_forward(ships(balances=(Balance("B", "GLP", JAN, 0, 3100),)), Plan())
    assert roll.problem.opening_stocks["B", "GLP"] == -3100
    assert "-3.100 m³ em B" in roll.warnings[0].message


def test_a_plan_that_broke_a_rule_is_followed_with_a_warning():
    roll = roll_forward(ships(opening_stocks={("A", "GLP"): 5000}), Plan((Lot("GLP", "AB", 1, 3870),)))
    assert roll.problem.opening_stocks["B", "GLP"] == 3870
    assert "quebra 1 regra" in roll.warnings[0].message


@pytest.mark.parametrize(
    ("day", "frozen", "words"),
    [
        (date(2025, 12, 31), 0, "de 01/01/2026 a 01/03/2026"),
        (date(2026, 3, 2), 0, "de 01/01/2026 a 01/03/2026"),
        (FEB, 60, "de 0 a 59"),
    ],
)
def test_an_impossible_request_is_explained(day, frozen, words):
    with pytest.raises(InputError, match=words):
        roll_forward(ships(), Plan(), day, frozen_days=frozen)


def test_a_committed_lot_that_the_plan_lacks_is_added_with_a_warning():
    roll = roll_forward(ships(committed=(Lot("GLP", "AB", 3, 4000),)), Plan(), FEB)
    assert roll.problem.opening_stocks["B", "GLP"] == 4000
    assert "Falta um lote comprometido" in roll.warnings[0].message
