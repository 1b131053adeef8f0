"""Fleets, late arrivals and cargo under way in the levels and the studies, on networks that can be worked by hand."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from malha_core.analysis.bottlenecks import rank_bottlenecks
from malha_core.analysis.causes import Cause, explain, explain_targets
from malha_core.analysis.differences import CostParts
from malha_core.analysis.risk.assessment import assess_risk
from malha_core.analysis.risk.replay import Replay, draw
from malha_core.analysis.scenarios import compare_scenarios
from malha_core.analysis.surroundings import Surroundings, part_of
from malha_core.cycle.levels import optimize_by_levels
from malha_core.cycle.levels.accounts import costs_by_region, national_account
from malha_core.cycle.levels.detail import guides_for, region_problem, waves
from malha_core.cycle.levels.network import merged
from malha_core.domain import (
    Arc,
    Balance,
    Change,
    ChangeKind,
    Fleet,
    Limit,
    Lot,
    LotSize,
    Mode,
    Place,
    Plan,
    Scenario,
    Settings,
    StockTarget,
)
from malha_core.report import figures
from malha_core.report.sheets.studies.bottlenecks import write_bottlenecks
from malha_core.report.toolkit.book import render
from malha_core.rules.fleets import own_vehicles
from malha_core.simulation import simulate
from tests.networks import network

JUNE = date(2026, 6, 1)
HIRE = 10_000.0
EXACT_FORECASTS = Settings(demand_error=0.0, production_error=0.0, ship_delay_days=1.0)


def two_coasts(ships=1, **tables):
    """In June, a ship takes 3 days from A to B in the north, and from C to D in the south, and 3 to return.

    B and D each need one lot, which must arrive on the 11th: they run dry that day, and have no room before it.
    """
    voyage = {"travel_time": 3, "fixed_cost": 1000, "fleet": "F"}
    arcs = [Arc(name, *name, Mode.SHIP, **voyage) for name in ("AB", "CD", "AD")]
    usual = {
        "places": [Place(name, region="Norte" if name in "AB" else "Sul") for name in "ABCD"],
        "lot_sizes": (LotSize("AB", 20_000.0), LotSize("CD", 20_000.0), LotSize("AD", 90_000.0)),
        "opening_stocks": {(name, "GLP"): 20_000.0 if name in "AC" else 10_000.0 for name in "ABCD"},
        "balances": tuple(Balance(name, "GLP", JUNE, 0, 30_000) for name in "BD"),
        "limits": tuple(Limit(name, "GLP", physical_max=20_000 if name in "AC" else 19_000) for name in "ABCD"),
        "fleets": {"F": Fleet("F", ships, HIRE)},
    }
    return network(arcs, start=JUNE, **usual | tables)


NORTH, SOUTH = Lot("GLP", "AB", 7.0, 20_000.0), Lot("GLP", "CD", 7.0, 20_000.0)
BOTH = Plan((NORTH, SOUTH))


def test_the_hire_is_a_part_of_the_cost_and_of_each_regions():
    outcome = simulate(two_coasts(), BOTH)
    assert CostParts.of(outcome) == CostParts(freight=2000, hire=6 * HIRE)
    assert {region: cost.total for region, cost in costs_by_region(outcome).items() if region} == {
        "Norte": 1000 + 3 * HIRE,
        "Sul": 1000 + 3 * HIRE,
    }


def test_a_part_of_the_network_pays_for_the_ships_that_the_rest_keeps_busy():
    problem = two_coasts()
    assert waves(problem) == [["Norte"], ["Sul"]]
    assert simulate(region_problem(problem, "Sul", [NORTH]), BOTH).fleet_cost == 6 * HIRE
    part, start = part_of(problem, BOTH, Surroundings(frozenset(["CD"]), frozenset(["GLP"]), frozenset("CD")))
    assert part.committed == (NORTH,) and simulate(part, start).fleet_cost == 6 * HIRE


def test_an_upper_level_lacks_the_ships_of_the_committed_lots_inside_a_region():
    regions = merged(two_coasts(committed=(NORTH,)), {"Norte": "AB", "Sul": "CD"})
    assert own_vehicles(regions, "F").tolist() == [1] * 7 + [0] * 6 + [1] * 17


def test_planning_by_levels_prices_the_hire():
    solution = optimize_by_levels(two_coasts(), moves=60_000, workers=1).solution
    assert solution.cost == 2000 + 6 * HIRE


def test_a_region_keeps_room_for_a_lot_from_above_that_arrives_after_the_horizon():
    """The lot arrives on the third day after the horizon, by when D has used 3,000 m³ more."""
    target = StockTarget("D", "GLP", None, 15_000.0)
    problem = two_coasts(executable=True, stock_targets=(target,))
    region = region_problem(problem, "Sul", [Lot("GLP", "AD", 29.0, 12_000.0)])
    (guide,) = guides_for(problem, region)
    assert guide.physical_max[-1] == 19_000 - 12_000 + 3000 and np.isinf(guide.physical_max[:-1]).all()
    assert region.targets[0].maximum == 3000


@pytest.mark.slow
def test_a_scenario_shows_the_hire_that_it_saves():
    no_south = Scenario("Sem Sul", (Change(ChangeKind.DEMAND, "D", None, -1.0),))
    comparison = compare_scenarios(two_coasts(), BOTH, [no_south], moves=20_000, workers=1)
    assert comparison.difference(comparison.scenarios[0]) == CostParts(freight=-1000, hire=-6 * HIRE)


@pytest.mark.slow
@pytest.mark.parametrize(("ships", "one_more", "one_fewer"), [(1, 6 * HIRE, 6 * HIRE), (2, 0, 6 * HIRE), (3, 0, 0)])
def test_the_worth_of_one_more_and_of_one_fewer_ship(ships, one_more, one_fewer):
    report = rank_bottlenecks(two_coasts(ships), BOTH, moves=3000, workers=1)
    (worth,) = report.fleets
    assert (worth.hire_saved, worth.hire_added) == (one_more, one_fewer)
    if ships < 3:
        assert (worth.one_more.saving, -worth.one_fewer.saving) == (one_more, one_fewer)
    else:
        assert worth.one_more is worth.one_fewer is None
    assert render([lambda book: write_bottlenecks(book, report)])


def test_replanning_spares_the_hire_that_one_fewer_ship_would_cost():
    """With room at B, the northern ship can leave six days earlier."""
    problem = two_coasts(2, limits=tuple(Limit(name, "GLP") for name in "ABCD"))
    (worth,) = rank_bottlenecks(problem, BOTH, moves=5000, workers=1).fleets
    assert worth.hire_added == 6 * HIRE and worth.one_fewer.saving == 0


def test_a_shortage_that_a_free_ship_would_cure_is_blamed_on_the_fleet():
    problem = two_coasts(fleets={"F": Fleet("F", 0, 1e7)}, committed=(NORTH,))
    (found,) = explain(simulate(problem, Plan((NORTH,))))
    assert found.cause is Cause.FLEET_BUSY and "R$ 60.000.000 de veículos extras" in found.evidence


def test_cargo_under_way_misses_a_closing_maximum_and_is_its_cause():
    problem = two_coasts(2, stock_targets=(StockTarget("B", "GLP", None, 5000.0, 10.0),))
    outcome = simulate(problem, Plan((*BOTH.lots, replace(NORTH, departure=29.0))))
    (missed,), (reached,) = explain_targets(outcome), figures.targets_reached(outcome)
    assert missed.miss == reached.miss == 15_000 and missed.cost == reached.cost == outcome.closing_cost
    assert missed.cause is Cause.IMPROVABLE and "20.000 m³ ainda a caminho" in missed.evidence
    assert "cancelar" in missed.evidence


def test_with_no_uncertainty_every_run_costs_what_the_plan_does():
    certain = replace(EXACT_FORECASTS, ship_delay_days=0.0)
    problem = two_coasts(settings=certain, stock_targets=(StockTarget("B", "GLP", None, 5000.0, 10.0),))
    report = assess_risk(problem, Plan((*BOTH.lots, replace(NORTH, departure=29.0))), runs=3)
    assert report.outcome.fleet_cost and report.outcome.closing_cost
    assert report.costs == pytest.approx(report.outcome.total_cost) and report.window.added_cost == pytest.approx(0)


def test_a_late_ship_is_hired_for_as_if_its_arrival_had_been_reported():
    lots = replace(NORTH, departure=1.0), SOUTH, replace(NORTH, departure=14.0)
    problem = two_coasts(settings=EXACT_FORECASTS)
    replay = Replay(simulate(problem, Plan(lots)))
    draws = draw(problem, len(lots), 20, np.random.default_rng(1))
    hires = replay.added_hire(draws).sum(axis=1)
    for delays, hire in zip(draws.delays.tolist(), hires, strict=True):
        late = tuple(replace(lot, arrival=lot.departure + 3 + days) for lot, days in zip(lots, delays, strict=True))
        assert hire == simulate(replace(problem, committed=late), Plan(late)).fleet_cost
    assert hires.any()


def test_a_ship_that_is_late_past_the_horizon_still_counts_against_the_maximum():
    targets = (StockTarget("B", "GLP", None, 5000.0, 10.0),)
    no_limits = {"operational_penalty": 0.0, "physical_penalty": 0.0}
    problem = two_coasts(9, settings=EXACT_FORECASTS, stock_targets=targets, **no_limits)
    report = assess_risk(problem, Plan((NORTH, replace(NORTH, departure=26.0))), runs=50)
    assert report.costs == pytest.approx(2000 + 15_000 * 10)


def test_a_reported_arrival_moves_the_receipt_in_the_figures_and_the_risk():
    late = replace(NORTH, departure=-5.0, arrival=4.0)
    outcome = simulate(two_coasts(committed=(late,)), Plan((late,)))
    received = figures.movements(outcome).received[outcome.problem.pairs["B", "GLP"]]
    assert np.flatnonzero(received).tolist() == [4] and Replay(outcome).ships == [(0,)]
    assert math.isclose(national_account(outcome, "GLP").opening, 60_000 + 20_000)
