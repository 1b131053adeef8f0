"""Causes under format 2's rules, series of lots, and missed closing targets."""

import io
import random
from dataclasses import replace
from datetime import date

import numpy as np
import openpyxl
import pytest

from malha_core.analysis.causes import Cause, explain, explain_targets
from malha_core.analysis.causes.lanes import PlanLanes, Remedy
from malha_core.analysis.causes.series import series_on
from malha_core.analysis.causes.topology import Topology
from malha_core.analysis.unavoidable import find_unavoidable
from malha_core.clock import Clock
from malha_core.domain import Arc, Balance, Limit, Mode, Outage, OutageKind, Place, Plan, StockTarget
from malha_core.report.sheets.studies.causes import write_causes
from malha_core.report.toolkit.book import render
from malha_core.rules import RULES, Quota, Use
from malha_core.simulation import simulate
from tests.analysis.cases import JUNE, base, lots, outlet, random_plan, supply
from tests.analysis.test_causes import applied, explained, sized, troubled_network, two_places
from tests.networks import network

TWO_PRODUCTS = {"products": ("GLP", "QAV"), "limits": (Limit("B", "GLP"), Limit("B", "QAV"))}
ONE_A_DAY = {"places": [Place("B", max_daily_operations=1)]}
STOP = Outage(OutageKind.REFINERY, "A", date(2026, 6, 11), date(2026, 6, 20))
FORCED = {
    "notice": (
        Cause.TOO_LATE,
        base(supply(notice=6, travel_time=2)),
        lots("in", 30_000, [6]),
        "6 dias de antecedência",
    ),
    "berths by the day": (
        Cause.TERMINAL_FULL,
        base(supply(Mode.SHIP), **ONE_A_DAY, **sized(400), products=("GLP", "QAV"), groups={"Todos": ("GLP", "QAV")}),
        lots("in", 400, range(30)),
        "no máximo 12.000 m³",
    ),
    "shared ships": (
        Cause.TERMINAL_FULL,
        base(supply(Mode.SHIP, vehicle_capacity=6000), places=[Place("B", max_operations=2)], **sized(12_000)),
        lots("in", 12_000, [0]),
        "no máximo 12.000 m³",
    ),
    "refinery stop": (
        Cause.OUTAGE,
        replace(two_places(1000, 1000), outages=(STOP,)),
        lots("AB", 1000, [*range(11), *range(20, 30)]),
        "produção de A, de 11/06/2026",
    ),
}


@pytest.mark.parametrize("name", FORCED)
def test_a_new_rule_that_forces_a_violation_is_named_before_and_after_planning(name):
    cause, problem, planned, figure = FORCED[name]
    (found,), (warning,) = explained(problem, planned), find_unavoidable(problem)
    assert found.cause is cause and figure in found.evidence
    assert f"{cause}." in warning.message and figure in warning.message


def test_a_road_used_on_one_day_is_not_full_and_a_lot_each_day_is_the_remedy():
    months = [date(2026, month, 1) for month in (1, 2, 3)]
    problem = network(
        [Arc("AB", "A", "B", Mode.ROAD, flow=600, variable_cost=10), Arc("CB", "C", "B", Mode.ROAD, variable_cost=10)],
        start=months[0],
        periods=3,
        balances=tuple(Balance("B", "GLP", month, 0, 15_000) for month in months),
        opening_stocks={("A", "GLP"): 60_000.0},
        limits=tuple(Limit(place, "GLP") for place in "ABC"),
    )
    (found,) = explained(problem, lots("AB", 300, [0]))
    assert found.cause is Cause.IMPROVABLE
    assert "(44.700 m³ ao todo, por R$ 447.000): isso tira 100%" in found.evidence


def test_a_remedy_waits_for_its_notice():
    (found,) = explained(base(supply(notice=2.5), stock=0), ())
    assert found.cause is Cause.IMPROVABLE and "em 04/06/2026" in found.evidence


def test_a_berth_taken_on_the_only_useful_day_is_not_called_full():
    problem = base(supply(Mode.SHIP, notice=9), stock=9000, **ONE_A_DAY, **TWO_PRODUCTS, **sized(30_000))
    (found,) = explained(problem, lots("in", 30_000, [9], "QAV") + lots("in", 30_000, [10]))
    assert found.cause is Cause.BERTH_TAKEN and "1 operação de navio em 10/06/2026" in found.evidence


def test_berths_taken_on_every_day_are_full():
    problem = base(supply(Mode.SHIP), stock=27_000, **ONE_A_DAY, **TWO_PRODUCTS, **sized(3000))
    (found,) = explained(problem, lots("in", 3000, range(30), "QAV"))
    assert found.cause is Cause.TERMINAL_FULL and "1 por dia" in found.evidence


class Intake(Quota):
    """A limit that the causes have never heard of: B receives at most 3,000 m³ a day."""

    code = "R99"

    def uses(self, problem, route, trip):
        return [Use(problem.routes[route].destination, trip.receive.begin)]

    def daily_limit(self, problem, name):
        return 3000.0 if name == "B" else None


def test_any_limit_in_the_list_of_rules_is_blamed_in_its_own_words():
    problem, other_product = base(supply(), stock=27_000, **TWO_PRODUCTS), lots("in", 3000, range(30), "QAV")
    assert [each.cause for each in explained(problem, other_product)] == [Cause.IMPROVABLE]
    RULES.append(Intake())
    try:
        (found,) = explained(problem, other_product)
    finally:
        RULES.pop()
    assert found.cause is Cause.TERMINAL_FULL and "B já leva 3.000 m³ por dia" in found.evidence


def depot(**tables):
    """A feeds B, and being short costs less at A. A's own supply is too dear to use."""
    arcs = [Arc("AB", "A", "B", Mode.ROAD, variable_cost=1), Arc("in", "Exterior", "A", Mode.ROAD, variable_cost=1e4)]
    own = {
        "balances": (Balance("B", "GLP", JUNE, 0, 30_000),),
        "opening_stocks": {("B", "GLP"): 27_000.0},
        "limits": (Limit("A", "GLP", None, None, None, None, None, 1, 1), Limit("B", "GLP")),
    }
    return network(arcs, start=JUNE, **(own | tables))


def test_no_remedy_loads_what_is_not_there():
    assert [each.cause for each in explained(depot(), ())] == [Cause.IMPROVABLE]
    (found,) = explained(depot(executable=True), ())
    assert found.cause is Cause.NO_PRODUCT and "faltariam 3.000 m³ de GLP em A" in found.evidence


def test_a_remedy_takes_the_little_that_is_there():
    stocks = {("B", "GLP"): 27_000.0, ("A", "GLP"): 250.0}
    (found,) = explained(depot(executable=True, opening_stocks=stocks), ())
    assert found.cause is Cause.IMPROVABLE and "lote de 250 m³" in found.evidence


def test_no_remedy_takes_the_product_of_a_later_lot():
    problem = depot(executable=True, opening_stocks={("B", "GLP"): 27_000.0, ("A", "GLP"): 3000.0}, **sized(3000, "AB"))
    more = network([*problem.arcs.values(), Arc("out", "A", "Exterior", Mode.ROAD)])
    (found,) = explained(replace(problem, arcs=more.arcs, routes=more.routes), lots("out", 3000, [29]))
    assert found.cause is Cause.NO_PRODUCT and "para o lote de 3.000 m³ de GLP na rota out" in found.evidence


def test_no_remedy_delivers_where_it_does_not_fit():
    limits = (Limit("A", "GLP", physical_max=27_000), Limit("B", "GLP", None, 0, 0, 100, 100, 1, 1))
    tables = {"balances": (Balance("A", "GLP", JUNE, 30_000),), "opening_stocks": {}, "limits": limits}
    problem = depot(executable=True, **tables, **sized(3000, "AB"))
    more = network([*problem.arcs.values(), outlet(variable_cost=1e4)])
    (found,) = explained(replace(problem, arcs=more.arcs, routes=more.routes), ())
    assert found.cause is Cause.NO_ROOM and "espaço para 2.900 m³ de GLP em B" in found.evidence


def test_a_remedy_is_charged_for_the_closing_target_that_it_spoils():
    stocks = {("B", "GLP"): 27_000.0, ("A", "GLP"): 3000.0}
    problem = depot(
        opening_stocks=stocks, stock_targets=(StockTarget("A", "GLP", 3000, None, 500),), **sized(3000, "AB")
    )
    (found,) = explained(problem, ())
    assert found.cause is Cause.COSTLIER and "R$ 1.500.000 por sair da meta final em A" in found.evidence


def test_a_remedy_joins_a_ship_that_sails_anyway():
    ship = supply(Mode.SHIP, fixed_cost=900_000, vehicle_capacity=8000)
    problem = base(ship, stock=27_000, **TWO_PRODUCTS, **sized(3000))
    assert [each.cause for each in explained(problem, ())] == [Cause.COSTLIER]
    (found,) = explained(problem, lots("in", 3000, [22], "QAV"))
    assert found.cause is Cause.IMPROVABLE and "em 23/06/2026" in found.evidence and "R$ 720.000" in found.evidence


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_series_obeys_the_rules_and_costs_what_the_simulator_says(seed):
    problem, rng = troubled_network(seed, 1 + seed % 2), random.Random(seed)
    outcome = simulate(problem, random_plan(problem, rng))
    lanes, longest = PlanLanes(outcome, Topology(problem)), 0
    for violation in outcome.violations[:6]:
        for lane, inward in lanes.at(violation.tank.place, violation.tank.products[0]):
            if inward == violation.shortage:
                series = series_on(lanes.trial, lane, violation, Clock())
                after = simulate(problem, applied(outcome.plan, lane, Remedy((), series.shipments)))
                assert after.breaches == () and not any(run.delay for run in after.runs)
                assert after.total_cost - outcome.total_cost == pytest.approx(series.net, abs=1)
                longest = max(longest, len(series.shipments))
    np.testing.assert_allclose(lanes.trial.stocks, outcome.stocks, atol=1e-6)
    assert longest > 2


def wanting(volume, arc, penalty=100, **tables):
    """B ends June with 10,000 m³ unless something is shipped."""
    return base(arc, stock=40_000, stock_targets=(StockTarget("B", "GLP", volume, 45_000, penalty),), **tables)


TARGETS = {
    "no route": (Cause.NO_ROUTE, wanting(15_000, outlet()), (), "5.000 m³ abaixo do mínimo de 15.000 m³"),
    "notice": (Cause.TOO_LATE, wanting(15_000, supply(notice=28, travel_time=2)), (), "28 dias de antecedência"),
    "arc": (Cause.ARC_FULL, wanting(15_000, supply(capacity=2000)), lots("in", 2000, [3]), "3.000 m³ abaixo"),
    "costlier": (Cause.COSTLIER, wanting(15_000, supply(variable_cost=130)), (), "R$ 325.000 de custo do lote"),
    "improvable": (Cause.IMPROVABLE, wanting(15_000, supply(variable_cost=30)), (), "total em R$ 350.000"),
    "day by day": (Cause.IMPROVABLE, wanting(15_000, supply(flow=200)), (), "15 lotes de 200 m³"),
    "surplus": (Cause.IMPROVABLE, wanting(0, outlet(), demand=-200), (), "lote de 1.000 m³"),
}


@pytest.mark.parametrize("name", TARGETS)
def test_a_missed_target_gets_its_reason(name):
    cause, problem, planned, figure = TARGETS[name]
    outcome = simulate(problem, Plan(planned))
    (missed,) = explain_targets(outcome)
    assert missed.cause is cause and missed.cost == pytest.approx(outcome.closing_cost) and missed.advice
    assert figure in missed.evidence
    warnings = find_unavoidable(problem)
    assert len(warnings) == (cause not in (Cause.COSTLIER, Cause.IMPROVABLE))
    assert all("Nenhum plano cumpre a meta" in each.message and f"{cause}." in each.message for each in warnings)


def test_a_network_in_deficit_cannot_keep_its_stock():
    problem = replace(two_places(980, 1000), keep_stock=True)
    outcome = simulate(problem, Plan(lots("AB", 980, range(30))))
    (missed,) = explain_targets(outcome)
    assert (missed.target.place, missed.cause, missed.miss) == ("B", Cause.NETWORK_SHORT, pytest.approx(600))
    assert [each.cause for each in explain_targets(outcome, time_limit=0)] == [Cause.UNKNOWN]
    sheet = openpyxl.load_workbook(io.BytesIO(render([lambda book: write_causes(book, (), problem.horizon, [missed])])))
    row = next(row for row in sheet["Causas"].values if row[0] == Cause.NETWORK_SHORT)
    assert row[1:7] == ("B", "GLP", "Falta", 1000, pytest.approx(400), pytest.approx(600))


def test_a_target_that_is_met_needs_no_reason():
    assert explain_targets(simulate(wanting(10_000, supply()), Plan())) == ()


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(4))
def test_every_violation_and_missed_target_of_a_random_plan_is_reached(seed):
    problem = troubled_network(seed, 2)
    outcome = simulate(problem, random_plan(problem, random.Random(seed)))
    found, missed = explain(outcome), explain_targets(outcome)
    assert sum(each.cost for each in missed) == pytest.approx(outcome.closing_cost)
    assert sum(each.cause is Cause.UNKNOWN for each in (*found, *missed)) < 0.2 * len((*found, *missed))
