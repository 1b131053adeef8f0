"""Committed lots are facts: their arrival counts, and a limit that they pass is a warning."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from malha_core.domain import Arc, Lot, LotSize, Mode, Outage, OutageKind, Place, Plan, Route
from malha_core.rules.pipes import PIPES
from malha_core.simulation import check_plan, simulate
from malha_core.workbook.reader import read_plan, read_workbook
from tests.networks import network

DATA = Path(__file__).parents[1] / "data"


def test_a_new_arrival_moves_the_delivery_and_not_the_departure():
    reading = read_workbook(DATA / "nova-chegada.xlsx")
    outcome = simulate(reading.problem, read_plan(DATA / "nova-chegada.xlsx", reading.problem).plan)
    assert outcome.stock("B", "Diesel").tolist() == [10_000] * 7 + [50_000] * 17, "it arrives on 15/10"
    assert (set(outcome.stock("A", "Diesel")), outcome.transport_cost, outcome.breaches) == ({15_000}, 0, ())
    assert not [warning for warning in reading.warnings if warning.sheet == "Comprometidos"]


def test_a_lot_in_a_stopped_pipe_is_warned_of_with_the_arrival_to_enter():
    (warning,) = (each for each in read_workbook(DATA / "duto-parado.xlsx").warnings if each.sheet == "Comprometidos")
    assert "parado de 09/10/2025 a 10/10/2025" in warning.message
    assert (warning.cell, warning.fix) == ("C2", "Digite 13/10/2025 00:00 na coluna Chegada.")


def line(*committed, stopped=("AB",), first=4, last=5):
    """A lot of 2,000 m³ pumps for two days, and its head takes three days in each of the two pipes."""
    pipes = [Arc(name, name[0], name[1], Mode.PIPE, flow=1000, pipe_volume=3000) for name in ("AB", "BC")]
    stops = tuple(Outage(OutageKind.ARC, name, date(2026, 6, first), date(2026, 6, last)) for name in stopped)
    routes = [Route("AC", "A", "C", ("AB", "BC"))]
    return network(pipes, routes=routes, start=date(2026, 6, 1), committed=committed, outages=stops)


def arrivals(problem):
    return {remark.lot.departure: remark.fix.split()[1][:5] for remark in PIPES.remarks_on_facts(problem)}


def pumped(day, route="AB", **fields):
    return Lot("GLP", route, float(day), 2000.0, **fields)


def test_lots_behind_a_stopped_one_are_late_too_until_a_gap_absorbs_the_delay():
    problem = line(pumped(-3), pumped(0), pumped(2), pumped(4), pumped(7), pumped(12))
    # The stop takes days 3 and 4. The lot of day 4 enters on day 6, and that of day 7 waits a day behind it.
    assert arrivals(problem) == {0: "08/06", 2: "10/06", 4: "12/06", 7: "14/06"}


def test_two_pipes_of_a_route_that_stop_together_delay_a_lot_once():
    assert arrivals(line(pumped(0, "AC"), stopped=("AB", "BC"))) == {0: "11/06"}


def test_a_stop_further_on_that_ends_before_the_lot_gets_there_is_no_delay():
    assert arrivals(line(pumped(2, "AC"), stopped=("BC",))) == {}


def test_the_warning_ends_once_the_arrival_is_entered():
    assert arrivals(line(pumped(0, arrival=6.0))) == {0: "08/06"}
    assert arrivals(line(pumped(0, arrival=7.0))) == {}


def test_a_late_pipe_lot_is_delivered_at_its_own_rate_and_leaves_the_pipe_free():
    problem = line(pumped(0, arrival=7.0), stopped=())
    outcome = simulate(problem, Plan((pumped(0), pumped(2))))
    assert outcome.stock("B", "GLP")[3:8].tolist() == [0, 0, 2000, 4000, 4000]
    assert (outcome.runs[0].arrival, outcome.runs[1].delay) == (7.0, 0)


@pytest.mark.parametrize(("day", "rules"), [(0, ["R5"]), (1, [])])
def test_facts_may_pass_a_limit_but_no_new_lot_adds_to_it(day, rules):
    ship = Lot("GLP", "AB", -1.0, 500.0)
    problem = network(
        [Arc("AB", "A", "B", Mode.SHIP, travel_time=3)],
        places=[Place("B", max_daily_operations=1)],
        lot_sizes=(LotSize("AB", 500.0),),
        committed=(replace(ship, arrival=3.0), replace(ship, departure=-2.0, arrival=3.0)),
    )
    plan = Plan((*problem.committed, replace(ship, departure=float(day))))
    assert [breach.rule for breach in check_plan(problem, plan)] == rules
    assert [breach.rule for breach in simulate(problem, plan).breaches] == rules
