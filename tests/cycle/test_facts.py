"""Facts in a plan, through a roll, and after one."""

import random
from dataclasses import replace

import numpy as np
import pytest

from malha_core.cycle.codes import labels_of
from malha_core.cycle.facts import by_code, overruled_warnings, published_plan, with_facts, without_cancelled
from malha_core.cycle.movements import shifted, stock_warnings, with_movements
from malha_core.cycle.next_month import roll_forward
from malha_core.domain import Fleet, Lot, Outage, OutageKind, Place, Plan
from malha_core.rules.fleets import fleet_use
from malha_core.simulation import simulate
from tests.cycle.format2 import format_2_network
from tests.cycle.published import (
    BATCH,
    FIRST_SHIP,
    OCT_8,
    OCT_15,
    PLAN,
    SECOND_SHIP,
    THIRD_SHIP,
    cancelling,
    codes,
    publishing,
    refinery,
    stocks,
)
from tests.cycle.test_next_month import busy_plan, whole

LATE_AND_SHORT = replace(FIRST_SHIP, departure=3, volume=39_000)


def rolled_a_week(problem=None, plan=PLAN):
    return roll_forward(problem or publishing(refinery()), plan, OCT_8).problem


def test_a_committed_lot_takes_the_place_of_its_code_and_a_cancelled_one_leaves():
    problem = cancelling(publishing(refinery(committed=(LATE_AND_SHORT,))), "D1")
    assert with_facts(problem, PLAN).lots == (LATE_AND_SHORT, SECOND_SHIP, THIRD_SHIP)
    assert published_plan(problem).lots == (LATE_AND_SHORT, SECOND_SHIP, THIRD_SHIP)
    assert list(overruled_warnings(problem, PLAN)) == []


def test_a_ship_that_slips_onto_its_sisters_date_is_still_its_own_lot():
    problem = publishing(refinery(committed=(replace(FIRST_SHIP, departure=4, arrival=12),)))
    lots = by_code(with_facts(problem, Plan((SECOND_SHIP, FIRST_SHIP))).lots)
    assert {code: (lot.departure, lot.arrival) for code, lot in lots.items()} == {"N1": (4, 12), "N2": (4, None)}


def test_a_row_copied_with_a_committed_code_is_another_lot():
    copy = replace(FIRST_SHIP, departure=20)
    lots = with_facts(refinery(committed=(FIRST_SHIP,)), Plan((copy, FIRST_SHIP))).lots
    assert [(lot.departure, lot.code) for lot in lots] == [(20, None), (0, "N1")]


def test_cancelling_reaches_a_lot_that_is_committed_with_no_code_or_in_the_start():
    problem = replace(publishing(refinery(committed=(replace(BATCH, code=None),))), start=Plan((THIRD_SHIP,)))
    left = without_cancelled(cancelling(cancelling(problem, "D1"), "N3"))
    assert (left.committed, left.start.lots) == ((), ())


def test_the_roll_carries_codes_ships_arrivals_and_the_published_plan():
    problem = publishing(refinery(committed=(replace(FIRST_SHIP, arrival=9.5),)))
    rolled = rolled_a_week(problem)
    late = by_code(rolled.committed)["N1"]
    assert (late.departure, late.arrival, late.voyage, late.ship) == (-7, 2.5, "V1", "Aurora")
    assert (codes(rolled.committed), codes(rolled.start.lots)) == (["D1", "N1", "N2"], ["N3"])
    assert stocks(rolled) == [110_000, 10_000, 15_000] and rolled.expected_stocks == rolled.opening_stocks
    assert [replace(record, reported=False) for record in rolled.published] == list(problem.published)


@pytest.mark.parametrize("code", [None, "N1"])
def test_the_roll_takes_a_committed_lot_as_it_was_edited_in_the_schedule(code):
    problem = refinery(committed=(replace(FIRST_SHIP, code=code),))
    problem = publishing(problem) if code else problem
    roll = roll_forward(problem, Plan((replace(LATE_AND_SHORT, code=code), SECOND_SHIP)), OCT_8)
    assert [(lot.departure, lot.volume) for lot in roll.problem.committed] == [(-4, 39_000), (-3, 40_000)]
    assert stocks(roll.problem)[:2] == [121_000, 10_000]
    (warning,) = roll.warnings
    assert "ficou como está na Programação: 39.000 m³" in warning.message


def test_a_reported_fact_prevails_over_the_schedule_with_a_warning():
    problem = with_movements(publishing(refinery()), [FIRST_SHIP])
    roll = roll_forward(problem, replace(PLAN, lots=(LATE_AND_SHORT, *PLAN.lots[1:])), OCT_8)
    assert stocks(roll.problem)[1] == 50_000
    assert "vale o de Comprometidos" in roll.warnings[0].message


def test_a_firm_lot_typed_since_the_publication_displaces_no_published_one():
    spot = Lot("Diesel", "Navio", 1, 7000)
    rolled = rolled_a_week(publishing(refinery(committed=(spot,))))
    assert stocks(rolled)[:2] == [103_000, 50_000] and len(rolled.committed) == 3


def test_a_published_lot_that_the_followed_plan_dropped_is_cancelled():
    rolled = rolled_a_week(plan=Plan(PLAN.lots[1:]))
    assert [record.code for record in rolled.published if record.cancelled] == ["N1"]
    assert stocks(with_movements(rolled, cancelled={"N1"})) == stocks(rolled) == [150_000, 10_000, 15_000]
    assert stocks(with_movements(rolled, [shifted(FIRST_SHIP, 7)])) == [110_000, 50_000, 15_000]


def test_stocks_follow_a_fact_on_a_delivered_lot_unless_they_were_measured():
    rolled, fact = rolled_a_week(), shifted(LATE_AND_SHORT, 7)
    assert stocks(rolled) == [110_000, 50_000, 15_000]
    assert stocks(with_movements(rolled, [fact])) == [111_000, 10_000, 15_000]
    measured = replace(rolled, opening_stocks={**rolled.opening_stocks, ("B", "Diesel"): 9900})
    after = with_movements(measured, [fact])
    assert stocks(after) == [111_000, 9900, 15_000] and after.expected_stocks["B", "Diesel"] == 10_000


def test_a_measurement_that_equals_the_expected_stock_is_still_a_measurement():
    problem = publishing(refinery())
    rolled = roll_forward(problem, PLAN, OCT_8, measured_stocks={("B", "Diesel"): 50_000}).problem
    assert stocks(with_movements(rolled, cancelled={"N1"})) == [150_000, 50_000, 15_000]


def test_a_typed_fact_is_warned_of_with_the_right_stock_until_that_is_entered():
    rolled = rolled_a_week()
    typed = replace(rolled, committed=(*rolled.committed, replace(shifted(FIRST_SHIP, 7), arrival=2)))
    (warning,) = stock_warnings(typed)
    assert "50.000 m³ de Diesel em B" in warning.message and "N1" in warning.message and "10.000 m³" in warning.fix
    mended = replace(typed, opening_stocks={**typed.opening_stocks, ("B", "Diesel"): 10_000})
    assert list(stock_warnings(mended)) == list(stock_warnings(with_movements(typed))) == []
    for problem in typed, mended:
        assert stocks(roll_forward(problem, published_plan(problem), OCT_15).problem)[1] == 90_000


def test_a_delivered_lot_keeps_its_facts_until_a_publication_has_them():
    short = replace(FIRST_SHIP, volume=39_000)
    rolled = rolled_a_week(with_movements(publishing(refinery()), [short, SECOND_SHIP]))
    assert stocks(with_movements(rolled, [shifted(short, 7)])) == stocks(rolled) == [111_000, 49_000, 15_000]
    assert codes(roll_forward(rolled, whole(rolled), OCT_15).problem.committed) == ["N1", "N3"]
    republished = publishing(rolled, whole(rolled))
    assert codes(roll_forward(republished, whole(rolled), OCT_15).problem.committed) == ["N3"]


def test_a_ship_that_has_unloaded_stays_in_use_until_it_is_back():
    problem = refinery(fleets={"Frota": Fleet("Frota", 1, 1000)})
    problem = replace(problem, arcs={**problem.arcs, "Navio": replace(problem.arcs["Navio"], fleet="Frota")})
    rolled = rolled_a_week(problem, Plan((FIRST_SHIP,)))
    assert fleet_use(rolled, rolled.committed).in_use["Frota"][:7].tolist() == [1, 1, 1, 1, 1, 0, 0]
    assert stocks(rolled)[1] == simulate(rolled, whole(rolled)).stock("B", "Diesel")[-1] == 50_000
    assert roll_forward(rolled, whole(rolled), OCT_15).problem.committed == ()


def test_the_roll_warns_of_a_lot_in_a_stopped_pipe_with_its_arrival():
    stop = Outage(OutageKind.ARC, "Duto", OCT_8, OCT_8.replace(day=9))
    warnings = roll_forward(publishing(refinery(outages=(stop,))), PLAN, OCT_8).warnings
    assert any("Lote D1" in each.message and "11/10/2025 00:00" in each.fix for each in warnings)


def test_a_cancelled_ship_gives_back_the_months_operation():
    problem = publishing(refinery(places=[Place("B", max_operations=3)]))
    rolled = rolled_a_week(problem)
    assert rolled.max_operations("B", 0) == 2
    assert with_movements(rolled, cancelled={"N1"}).max_operations("B", 0) == 3


def with_fleets(problem):
    arcs = {name: replace(problem.arcs[name], fleet="Frota") for name in ("PQ", "QC", "XQ")}
    return replace(problem, arcs={**problem.arcs, **arcs}, fleets={"Frota": Fleet("Frota", 2, 500)})


def random_facts(problem, plan, elapsed, rng):
    """Make some of the lots that have left late, short or cancelled. No pipe is given a new queue."""
    facts, cancelled = [], set()
    for lot in plan.lots:
        if lot.day < elapsed and rng.random() < 0.7:
            slip = 0 if problem.has_pipe(lot.route) else rng.choice([0, 2])
            arrival = lot.departure + slip + problem.trip_of(lot).duration + rng.choice([0, 1.25, 9])
            facts.append(replace(lot, departure=lot.departure + slip, volume=0.9 * lot.volume, arrival=arrival))
        elif lot.day < elapsed and rng.random() < 0.5:
            cancelled.add(lot.code)
    return facts, cancelled


@pytest.mark.parametrize("seed", range(3))
def test_facts_before_or_after_the_roll_give_the_stocks_and_the_fleet_of_one_long_simulation(seed):
    problem = replace(with_fleets(format_2_network(seed)), committed=())
    plan = labels_of(problem, busy_plan(problem, seed)).plan
    problem, elapsed = publishing(problem, plan), 5 + 8 * seed
    facts, cancelled = random_facts(problem, plan, elapsed, random.Random(seed))
    assert facts
    lots = tuple(by_code(facts).get(lot.code, lot) for lot in plan.lots if lot.code not in cancelled)
    truth = replace(problem, committed=tuple(facts)).stocks_with(replace(plan, lots=lots))[:, elapsed:]
    ships = fleet_use(problem, lots).in_use["Frota"][elapsed:]

    day, late_news = problem.horizon.date_of(elapsed), [shifted(lot, elapsed) for lot in facts]
    before = roll_forward(with_movements(problem, facts, cancelled), plan, day).problem
    after = with_movements(roll_forward(problem, plan, day).problem, late_news, cancelled)
    twice = with_movements(before, late_news, cancelled)
    for rolled in before, after, twice:
        outcome = simulate(rolled, whole(rolled))
        np.testing.assert_allclose(outcome.stocks[:, : truth.shape[1]], truth, atol=0.05)
        assert fleet_use(rolled, outcome.plan.lots).in_use["Frota"][: len(ships)].tolist() == ships.tolist()
        assert rolled.capacity("QC", 0) == pytest.approx(before.capacity("QC", 0), abs=0.01)
        assert list(stock_warnings(rolled)) == []


def test_a_lot_under_way_that_is_committed_with_no_code_stays_in_a_plan_that_has_its_code():
    under_way = replace(FIRST_SHIP, departure=-2)
    plan = Plan((under_way, SECOND_SHIP))
    problem = publishing(refinery(committed=(replace(under_way, code=None),)), plan)
    assert codes(with_facts(problem, plan).lots) == codes(published_plan(problem).lots) == ["N1", "N2"]


def test_what_a_stopped_pipe_had_delivered_into_a_measured_tank_is_not_counted_twice_in_silence():
    stop = Outage(OutageKind.ARC, "Duto", OCT_8, OCT_8.replace(day=9))
    problem = with_movements(publishing(refinery(outages=(stop,))), [replace(BATCH, arrival=10)])
    unmeasured = roll_forward(problem, PLAN, OCT_8)
    assert unmeasured.warnings == () and stocks(unmeasured.problem)[2] == 10_000
    (warning,) = roll_forward(problem, PLAN, OCT_8, measured_stocks={("C", "Diesel"): 15_100}).warnings
    assert "5.000 m³ entraram em C" in warning.message and "use 10.100 m³" in warning.fix


def test_a_short_lot_typed_with_no_code_is_not_overruled_by_a_standard_one():
    roll = roll_forward(refinery(committed=(Lot("Diesel", "Navio", 5, 39_000),)), Plan((SECOND_SHIP,)), OCT_8)
    assert sorted(lot.volume for lot in roll.problem.committed) == [39_000, 40_000]
    assert "digite ali o código" in roll.warnings[0].fix
