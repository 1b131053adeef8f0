import random
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from malha_core.analysis.causes import Cause, explain
from malha_core.analysis.causes.lanes import PlanLanes, RouteLane
from malha_core.analysis.causes.obstacles import obstacles_to
from malha_core.analysis.causes.remedies import Options
from malha_core.analysis.causes.topology import Topology
from malha_core.analysis.causes.zones import Zones
from malha_core.analysis.unavoidable import find_unavoidable
from malha_core.domain import (
    Arc,
    Balance,
    Downgrade,
    DowngradeOffer,
    Limit,
    LotSize,
    Mode,
    Outage,
    OutageKind,
    Place,
    Plan,
    without,
)
from malha_core.simulation import check_plan, simulate
from tests.analysis.cases import JUNE, base, lots, outlet, random_plan, supply
from tests.cycle.format2 import with_format_2
from tests.networks import network, random_network


def two_places(production, demand):
    """A feeds B by an unlimited road, and neither trades with the world."""
    return network(
        [Arc("AB", "A", "B", Mode.ROAD, variable_cost=1)],
        start=JUNE,
        balances=(Balance("A", "GLP", JUNE, production * 30), Balance("B", "GLP", JUNE, 0, demand * 30)),
        opening_stocks={("A", "GLP"): 1000.0, ("B", "GLP"): 1000.0},
        limits=tuple(Limit(place, "GLP", None, 0, 0, 2000, 2000) for place in "AB"),
    )


def sized(volume, route="in"):
    return {"lot_sizes": (LotSize(route, float(volume)),)}


PIPE = {"mode": Mode.PIPE, "flow": 500.0}
STOPPED = Outage(OutageKind.ARC, "in", date(2026, 6, 1), date(2026, 6, 10))
ALONE = {
    "no route in": (Cause.NO_ROUTE, base(outlet()), (), "25.000 m³ abaixo"),
    "no route out": (Cause.NO_ROUTE, base(supply(), demand=-2000), (), "15.000 m³ acima"),
    "too late": (Cause.TOO_LATE, base(supply(travel_time=8)), lots("in", 30_000, [0]), "antes de 09/06/2026"),
    "frozen": (Cause.TOO_LATE, base(supply(), frozen_days=8), lots("in", 30_000, [8]), "8 dias congelados"),
    "network short": (Cause.NETWORK_SHORT, two_places(500, 1000), lots("AB", 500, range(30)), "13.000 m³ abaixo"),
    "network long": (Cause.NETWORK_LONG, two_places(1500, 1000), lots("AB", 1000, range(30)), "13.000 m³ acima"),
    "pipe in": (Cause.PIPE_FULL, base(supply(**PIPE), **sized(5000)), lots("in", 5000, [0, 10, 20]), "15.000 m³ em"),
    "pipe out": (
        Cause.PIPE_FULL,
        base(outlet(**PIPE), demand=-1000, band=(0, 0, 9000, 9000), **sized(5000, "out")),
        lots("out", 5000, [0, 10, 20]),
        "11.000 m³ acima",
    ),
    "arc by month": (Cause.ARC_FULL, base(supply(capacity=9000)), lots("in", 9000, [0]), "9.000 m³ por mês"),
    "arc by day": (Cause.ARC_FULL, base(supply(flow=400)), lots("in", 400, range(30)), "13.000 m³ abaixo"),
    "terminal": (
        Cause.TERMINAL_FULL,
        base(supply(Mode.SHIP), places=[Place("B", max_operations=2)], **sized(6000)),
        lots("in", 6000, [0, 1]),
        "2 operações",
    ),
    "outage": (Cause.OUTAGE, base(supply(), outages=(STOPPED,)), lots("in", 30_000, [10]), "a 10/06/2026"),
    "maintenance": (
        Cause.OUTAGE,
        base(supply(), stock=40_000, outages=(replace(STOPPED, kind=OutageKind.TANK, name="B", remaining=0.5),)),
        (),
        "tanque em B",
    ),
    "firm lot": (
        Cause.FIRM_LOT,
        base(supply(), stock=45_000, committed=lots("in", 10_000, [1])),
        lots("in", 10_000, [1]),
        "saída 02/06/2026",
    ),
    "lot too big": (
        Cause.LOT_TOO_BIG,
        base(supply(Mode.SHIP), band=(0, 3000, 9000, 50_000), stock=8000, **sized(10_000)),
        lots("in", 10_000, [7, 17, 27]),
        "só 6.000 m³",
    ),
    "costlier": (
        Cause.COSTLIER,
        base(supply(fixed_cost=500_000), stock=29_000),
        (),
        "evitaria R$ 120.000 de penalidades, mas somaria R$ 500.000",
    ),
    "improvable": (Cause.IMPROVABLE, base(supply(fixed_cost=5000), stock=29_000), (), "total em R$ 115.000"),
}
DEPENDS_ON_THE_PLAN = {"costlier", "improvable"}


def explained(problem, planned):
    outcome = simulate(problem, Plan(planned))
    assert not outcome.breaches
    return explain(outcome)


@pytest.mark.parametrize("name", ALONE)
def test_a_network_with_one_cause_gets_it_and_no_other(name):
    cause, problem, planned, figure = ALONE[name]
    found = explained(problem, planned)
    assert {each.cause for each in found} == {cause}
    assert figure in found[0].evidence
    assert found[0].advice


@pytest.mark.parametrize("name", ALONE)
def test_validation_warns_of_just_what_no_plan_avoids(name):
    cause, problem, _, _ = ALONE[name]
    findings = find_unavoidable(problem)
    assert len(findings) == (name not in DEPENDS_ON_THE_PLAN)
    assert all(finding.warning and f"{cause}." in finding.message for finding in findings)


def test_a_limit_that_the_plan_leaves_idle_is_not_blamed():
    problem = base(supply(Mode.PIPE, flow=3000.0), **sized(10_000))
    assert {each.cause for each in explained(problem, ())} == {Cause.IMPROVABLE}


def test_a_pipe_filled_by_another_product_is_full():
    problem = base(
        supply(Mode.PIPE, flow=1000.0),
        stock=27_000,
        products=("GLP", "QAV"),
        limits=(Limit("B", "GLP"), Limit("B", "QAV")),
        committed=lots("in", 30_000, [0], "QAV"),
        **sized(3000),
    )
    (found,) = explained(problem, problem.committed)
    assert found.cause is Cause.PIPE_FULL
    assert "100% do tempo" in found.evidence


def test_a_pipe_that_is_only_taken_at_the_wrong_time_is_not_called_full():
    """The tank is empty from the start, and the first day's pumping belongs to another product."""
    problem = base(
        supply(Mode.PIPE, flow=30_000.0),
        stock=0,
        products=("GLP", "QAV"),
        limits=(Limit("B", "GLP"), Limit("B", "QAV")),
        committed=lots("in", 30_000, [0], "QAV"),
        lot_sizes=(LotSize("in", 15_000.0),),
    )
    (found,) = explained(problem, problem.committed + lots("in", 15_000, [1, 10]))
    assert found.cause is Cause.PIPE_TAKEN
    assert "30.000 m³ de QAV" in found.evidence


def test_berths_taken_by_another_product_are_full():
    problem = base(
        supply(Mode.SHIP),
        stock=27_000,
        places=[Place("B", max_operations=1)],
        products=("GLP", "QAV"),
        limits=(Limit("B", "GLP"), Limit("B", "QAV")),
        **sized(3000),
    )
    (found,) = explained(problem, lots("in", 3000, [0], "QAV"))
    assert found.cause is Cause.TERMINAL_FULL


def test_a_full_pipe_upstream_is_found_from_the_place_that_runs_dry():
    problem = replace(two_places(0, 1000), **sized(5000))
    feeder = network([Arc("in", "Exterior", "A", **PIPE), *problem.arcs.values()])
    problem = replace(problem, places=feeder.places, arcs=feeder.arcs, routes=feeder.routes)
    (found,) = explained(problem, lots("in", 5000, [0, 10, 20]) + lots("AB", 500, range(30)))
    assert found.cause is Cause.PIPE_FULL


def test_a_product_that_runs_out_in_a_shared_tank_is_named():
    problem = base(
        supply(products=("QAV",)),
        products=("GLP", "QAV"),
        groups={"Todos": ("GLP", "QAV")},
        limits=(Limit("B", "Todos"),),
        opening_stocks={("B", "GLP"): 5000.0, ("B", "QAV"): 90_000.0},
    )
    (found,) = explained(problem, ())
    assert (found.cause, found.evidence[:27]) == (Cause.NO_ROUTE, "Nenhuma rota traz GLP para ")
    (cured,) = explained(replace(problem, downgrade_offers=(DowngradeOffer("QAV", "GLP", 1.0),)), ())
    assert cured.cause is Cause.IMPROVABLE
    assert "QAV degradado a GLP" in cured.evidence


def test_many_small_lots_in_an_idle_pipe_are_a_remedy():
    """No single lot makes a dent."""
    (found,) = explained(base(supply(Mode.PIPE, flow=5000.0), stock=0, **sized(100)), ())
    assert found.cause is Cause.IMPROVABLE
    assert "300 lotes de 100 m³" in found.evidence and "tira 100%" in found.evidence


def test_with_no_evidence_the_cause_is_not_determined():
    """The cure needs two routes at once, since the place between them has no tank, and its lots make no dent."""
    arcs = [Arc("in", "Exterior", "A", Mode.ROAD), Arc("AB", "A", "B", Mode.PIPE, flow=5000.0, variable_cost=1)]
    alone = base(supply(), stock=0)
    tables = {name: getattr(alone, name) for name in ("balances", "opening_stocks", "limits")}
    problem = network(arcs, start=JUNE, **tables, **sized(100, "AB"))
    assert [each.cause for each in explained(problem, ())] == [Cause.UNKNOWN]


def test_a_stop_leaves_causes_undetermined():
    outcome = simulate(ALONE["no route in"][1], Plan())
    assert [each.cause for each in explain(outcome, should_stop=lambda: True)] == [Cause.UNKNOWN]
    assert [each.cause for each in explain(outcome, time_limit=0)] == [Cause.UNKNOWN]


def troubled_network(seed, version):
    stopped = Outage(OutageKind.ARC, "RB", date(2028, 1, 25), date(2028, 2, 3))
    closed = Outage(OutageKind.PLACE, "Q", date(2028, 2, 5), date(2028, 2, 9))
    problem = replace(random_network(seed), outages=(stopped, closed)[: seed % 3])
    return problem if version == 1 else with_format_2(problem)


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", range(12))
def test_no_valid_plan_does_better_than_the_best_case(seed, version):
    """Each plan floods the routes of one zone, so that the bound is approached."""
    problem, rng = replace(troubled_network(seed, version), executable=False), random.Random(seed)
    zones, tested = Zones(problem), 0
    for place in problem.stocked_places:
        shortage = rng.random() < 0.5
        products = zones.topology.with_downgrades(frozenset(rng.sample(problem.products, 2)), shortage)
        zone = zones.zone(rng.choice(zones.around(place, products, shortage)), products, shortage)
        if zone.throughput.routes:
            only = replace(
                problem, routes={name: problem.routes[name] for name in zone.throughput.routes}, committed=()
            )
            flood = tuple(lot for lot in random_plan(only, rng, 80).lots if lot.product in products)
            stocks = simulate(problem, Plan(flood), repair=True).stocks - zones.firm_stocks
            gained = sum(stocks[zones.topology.rows(name, products)].sum(axis=0) for name in zone.places)
            assert np.all((gained if shortage else -gained) <= zone.throughput.volume + 0.1)
            tested += 1
    assert tested


def applied(plan, lane, remedy):
    old, new = (tuple(lane.items(side)) for side in remedy)
    if isinstance(lane, RouteLane):
        return Plan(without(plan.lots, old) + new, plan.downgrades)
    return Plan(plan.lots, (*(each for each in plan.downgrades if each not in old), *new))


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_remedies_are_priced_and_checked_as_the_simulator_would(seed, version):
    problem, rng = troubled_network(seed, version), random.Random(seed)
    plan = replace(random_plan(problem, rng), downgrades=(Downgrade("B", "S10", "S500", 3, 900.0),))
    outcome = simulate(problem, plan, repair=True)
    plan, lanes = outcome.plan, PlanLanes(outcome, Topology(problem))
    options = Options(lanes, outcome.violations)
    found = [option for violation in outcome.violations for option in options.of(violation)]
    verdicts = set()
    for option in rng.sample(found, 30) + [each for each in found if len(each.remedy.new) == 2][::5]:
        changed = applied(plan, option.lane, option.remedy)
        allowed = not obstacles_to(lanes.trial, option.lane, option.remedy)
        assert allowed == (not check_plan(problem, changed))
        if allowed:
            assert simulate(problem, changed).total_cost - outcome.total_cost == pytest.approx(option.net, abs=1)
            assert lanes.trial.added_cost(option.lane.exchange(option.remedy)) == pytest.approx(option.net, abs=1)
        verdicts.add(allowed)
    assert verdicts == {True, False}
