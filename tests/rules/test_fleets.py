"""Fleets, worked by hand. The horizon is the 30 days of June 2026, and hire costs R$ 100 a day."""

from dataclasses import replace
from datetime import date

import pytest

from malha_core.domain import Arc, Fleet, Lot, LotSize, Mode, Outage, OutageKind, Plan, Route
from malha_core.rules.fleets import FLEETS
from malha_core.simulation import simulate
from tests.networks import network


def coast(vehicles=1, capacity=None, **tables):
    """Ships take three days from A to B, and two more to C."""
    ship = {"mode": Mode.SHIP, "fleet": "F", "vehicle_capacity": capacity}
    return network(
        [Arc("AB", "A", "B", travel_time=3, **ship), Arc("BC", "B", "C", travel_time=2, **ship)],
        routes=[Route("AC", "A", "C", ("AB", "BC"))],
        start=date(2026, 6, 1),
        lot_sizes=tuple(LotSize(route, size) for route in ("AB", "BC", "AC") for size in (400.0, 800.0)),
        fleets={"F": Fleet("F", vehicles, 100.0)},
        **tables,
    )


def in_use(problem, *lots):
    outcome = simulate(problem, Plan((*problem.committed, *lots)))
    return "".join(str(int(ships)) for ships in FLEETS.tally_in(outcome.usage.tallies).in_use["F"]).rstrip("0")


def lot(route, day, volume=400.0, **fields):
    return Lot("GLP", route, float(day), volume, **fields)


def test_a_ship_returns_for_as_long_as_its_cargo_was_aboard():
    assert in_use(coast(), lot("AB", 1)) == "0111111"
    assert in_use(coast(), lot("AC", 0)) == "1" * 10


def test_lots_that_do_not_share_take_a_ship_each():
    assert in_use(coast(), lot("AB", 0), lot("AC", 0)) == "2222221111"


def test_a_shared_ship_goes_on_with_the_onward_cargo_and_returns_from_the_end():
    assert in_use(coast(capacity=1000), lot("AB", 0), lot("AC", 0)) == "1" * 10


def test_of_two_shared_ships_the_one_that_is_not_needed_turns_back():
    assert in_use(coast(capacity=1000), lot("AB", 0, 800.0), lot("AC", 0)) == "2222221111"


def test_cargo_taken_on_at_a_later_port_returns_with_the_longest_carried():
    assert in_use(coast(capacity=1000), lot("AC", 0), lot("BC", 3)) == "1" * 10


def test_a_trip_of_no_time_still_takes_a_day_back():
    problem = coast()
    problem = replace(problem, arcs={**problem.arcs, "AB": replace(problem.arcs["AB"], travel_time=0)})
    assert in_use(problem, lot("AB", 2)) == "001"


def test_a_ship_that_left_before_the_horizon_counts_and_a_late_arrival_keeps_it_longer():
    assert in_use(coast(committed=(lot("AB", -4),))) == "11"
    assert in_use(coast(committed=(lot("AB", -2, arrival=5.0),))) == "1" * 8


def test_hire_is_paid_for_each_day_of_each_ship_above_the_fleet_less_those_out_of_service():
    plan = Plan((lot("AB", 0), lot("AB", 4)))
    assert [simulate(coast(vehicles), plan).fleet_cost for vehicles in (0, 1, 2)] == [1200, 200, 0]
    docked = Outage(OutageKind.FLEET, "F", date(2026, 6, 6), date(2026, 6, 8))
    outcome = simulate(coast(1, outages=(docked, docked)), plan)
    assert outcome.fleet_cost == 100 + 200 + 100 + 100, "a fleet never has fewer than no ships"
    assert outcome.total_cost == pytest.approx(outcome.violation_cost + 500)
