import math
import random
from dataclasses import replace
from datetime import date
from statistics import NormalDist

import numpy as np
import pytest

from malha_core.analysis.risk import assess_risk
from malha_core.analysis.risk.replay import Replay, draw, ships_of, with_delays
from malha_core.analysis.risk.window import TriggerKind
from malha_core.domain import Arc, Balance, Limit, LotSize, Mode, Outage, OutageKind, Plan, Route, StockTarget
from malha_core.simulation import simulate
from tests.analysis.cases import JUNE, base, lots, random_plan, supply, with_settings
from tests.networks import network, random_network

CERTAIN = {"ship_delay_days": 0.0, "demand_error": 0.0, "production_error": 0.0}
RUNS = 8000


def only(problem, **uncertain):
    return with_settings(problem, **(CERTAIN | uncertain))


def chance(expected):
    return pytest.approx(expected, abs=4 * math.sqrt(expected * (1 - expected) / RUNS))


@pytest.mark.slow
@pytest.mark.parametrize("keep_stock", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_with_no_uncertainty_every_run_is_the_plan(seed, keep_stock):
    problem = only(replace(random_network(seed), keep_stock=keep_stock))
    plan = random_plan(problem, random.Random(seed))
    outcome, report = simulate(problem, plan), assess_risk(problem, plan, runs=60)
    assert report.costs == pytest.approx([outcome.total_cost] * 60)
    assert bool(outcome.closing_cost) == keep_stock
    assert report.window.penalties == pytest.approx([outcome.violation_cost + outcome.closing_cost] * 60)
    assert {trigger.kind for threat in report.window.threats for trigger in threat.triggers} == {TriggerKind.PLAN}
    for each in report.tanks:
        stock = outcome.levels(each.tank).sum(axis=0)
        assert all(np.array_equal(band, stock) for band in (each.p10, each.p50, each.p90))
        physical = outcome.levels(each.tank).min() < -0.01 or (stock < each.tank.physical_min - 0.01).any()
        assert (each.dry, each.overflow) == (physical, (stock > each.tank.physical_max + 0.01).any())


def test_demand_error_matches_the_normal_law():
    """33,000 m³ for a demand of 30,000 ± 3,000: dry when the demand is one deviation high."""
    (tank,) = assess_risk(only(base(supply(), stock=33_000), demand_error=0.1), Plan(), runs=RUNS).tanks
    assert (tank.dry, tank.overflow) == (chance(1 - NormalDist().cdf(1)), 0)
    spread = 3000 * NormalDist().inv_cdf(0.9)
    assert [tank.p10[-1], tank.p50[-1], tank.p90[-1]] == pytest.approx([3000 - spread, 3000, 3000 + spread], abs=200)


def test_production_error_matches_the_normal_law():
    """Room for 30,750 m³ and a production of 30,000 ± 1,500: half a deviation."""
    problem = only(base(supply(), stock=19_250, demand=-1000), production_error=0.05)
    (tank,) = assess_risk(problem, Plan(), runs=RUNS).tanks
    assert (tank.dry, tank.overflow) == (0, chance(1 - NormalDist().cdf(0.5)))


def test_a_late_ship_matches_the_exponential_law():
    """The stock lasts days 0 to 4 and the ship is due on day 3. It must be 3 days late to miss day 5."""
    problem = only(base(supply(Mode.SHIP, travel_time=3), lot_sizes=(LotSize("in", 40_000.0),)), ship_delay_days=2.0)
    report = assess_risk(problem, Plan(lots("in", 40_000, [0])), runs=RUNS)
    assert report.tanks[0].dry == chance(math.exp(-3 / 2))
    assert report.tanks[0].dry_by_day[4:7] == pytest.approx([0, math.exp(-3 / 2), math.exp(-4 / 2)], abs=0.02)
    assert np.mean(report.costs > 0) == report.tanks[0].dry


def test_a_ship_that_has_arrived_is_not_delayed_but_one_at_sea_is():
    for departure, at_risk in (-4, False), (-1, True):
        problem = only(
            base(supply(Mode.SHIP, travel_time=3), committed=lots("in", 9000, [departure])), ship_delay_days=5.0
        )
        assert (np.ptp(assess_risk(problem, Plan(problem.committed), runs=50).costs) > 0) == at_risk


def ships_into_pipes(seed):
    problem = random_network(seed)
    arcs = {"XP": Arc("XP", "Exterior", "P", Mode.SHIP, travel_time=2, fixed_cost=900)}
    return replace(
        problem,
        arcs=problem.arcs | arcs,
        routes=problem.routes | {"XB": Route("XB", "Exterior", "B", ("XP", "RP", "RB"))},
        lot_sizes=(*problem.lot_sizes, LotSize("XB", 3000.0)),
    )


def dated_and_stopped(seed):
    problem = random_network(seed)
    cargo = Balance("B", "S10", None, 900.0, 6000.0, date(2028, 2, 3), date(2028, 2, 5))
    stop = Outage(OutageKind.REFINERY, "R", date(2028, 1, 20), date(2028, 2, 2), "Diesel", 0.25)
    return replace(problem, balances=(*problem.balances, cargo), outages=(stop,))


def with_errors(problem, demand, production):
    def scaled(row):
        cell = problem.pairs[row.place, row.product], problem.horizon.period_of(row.dates[0])
        return replace(row, demand=row.demand * demand[cell], production=row.production * production[cell])

    return replace(problem, balances=tuple(map(scaled, problem.balances)))


@pytest.mark.slow
@pytest.mark.parametrize("build", [random_network, ships_into_pipes, dated_and_stopped])
@pytest.mark.parametrize("seed", range(4))
def test_perturbed_runs_agree_with_the_event_simulator(build, seed):
    problem = with_settings(build(seed), ship_delay_days=2.0, demand_error=0.5)
    plan = random_plan(problem, random.Random(seed), 90)
    replay = Replay(simulate(problem, plan))
    draws = draw(problem, len(replay.ships), 5, np.random.default_rng(seed))
    stocks, freight = replay.run(draws)
    waits = 0
    for run in range(5):
        delays = {index: draws.delays[run, ship] for index, ship in replay.ship_of.items()}
        truth = simulate(*with_delays(with_errors(problem, draws.demand[run], draws.production[run]), plan, delays))
        assert stocks[run] == pytest.approx(truth.stocks, abs=1e-3)
        assert np.abs(stocks[run] - replay.outcome.stocks).max() > 500
        ran = (replace(lot, departure=each.lot.departure) for lot, each in zip(plan.lots, truth.runs, strict=True))
        assert freight[run] == pytest.approx(sum(map(problem.lot_cost, ran)))
        waits += sum(each.delay > 0 for each in truth.runs)
    assert bool(waits) == (build is ships_into_pipes)


def test_a_seed_repeats_and_a_stop_keeps_the_runs_made():
    problem = random_network(1)
    plan, seen = random_plan(problem, random.Random(1)), []
    whole = assess_risk(problem, plan, runs=120, seed=7, progress=seen.append)
    assert np.array_equal(whole.costs, assess_risk(problem, plan, runs=120, seed=7).costs)
    assert not np.array_equal(whole.costs, assess_risk(problem, plan, runs=120, seed=8).costs)
    assert (whole.runs, len(seen)) == (120, 2)
    for limit in {"should_stop": lambda: True}, {"time_limit": 0}:
        assert np.array_equal(assess_risk(problem, plan, runs=120, seed=7, **limit).costs, whole.costs[:50])


def test_the_closing_target_is_missed_as_the_normal_law_says():
    """The plan ends on its target, and the demand errs by 3,000 m³: the mean miss is 3,000 / √(2π)."""
    problem = base(supply(), stock=45_000, stock_targets=(StockTarget("B", "GLP", 15_000, None, 7.0),))
    report = assess_risk(only(problem, demand_error=0.1), Plan(), runs=RUNS)
    assert report.costs.mean() == pytest.approx(7 * 3000 / math.sqrt(2 * math.pi), rel=0.06)


def coast(capacity):
    """Ships from abroad reach B in 3 days and C in 4. Both tanks last until the day on which theirs is due."""
    ship = {"mode": Mode.SHIP, "vehicle_capacity": capacity}
    return network(
        [Arc("XB", "Exterior", "B", travel_time=3, **ship), Arc("BC", "B", "C", travel_time=1, **ship)],
        routes=[Route("XC", "Exterior", "C", ("XB", "BC"))],
        start=JUNE,
        balances=tuple(Balance(place, "GLP", JUNE, 0, 30_000) for place in "BC"),
        opening_stocks={("B", "GLP"): 3000.0, ("C", "GLP"): 4000.0},
        limits=tuple(Limit(place, "GLP") for place in "BC"),
        lot_sizes=tuple(LotSize(route, 30_000.0) for route in ("XB", "BC", "XC")),
    )


@pytest.mark.parametrize(("capacity", "either"), [(60_000, math.exp(-1)), (None, 1 - (1 - math.exp(-1)) ** 2)])
def test_the_lots_of_a_shared_ship_are_late_together(capacity, either):
    plan = Plan(lots("XB", 30_000, [0]) + lots("XC", 30_000, [0]))
    report = assess_risk(only(coast(capacity), ship_delay_days=1.0), plan, runs=RUNS)
    assert [each.dry for each in report.tanks] == [chance(math.exp(-1))] * 2
    assert np.mean(report.costs > 0) == chance(either)


def test_a_ship_includes_what_it_loads_on_the_way_and_what_it_loaded_before_the_horizon():
    aboard = lots("XB", 1, [-1]) + lots("BC", 1, [2]) + lots("XC", 1, [-1])
    assert ships_of(coast(60_000), Plan(aboard + lots("XB", 1, [0]) + lots("BC", 1, [3]))) == [(0, 1, 2), (3,), (4,)]


def test_the_window_names_the_tank_the_day_and_the_late_ship():
    """Each ship is due as the tank empties. The second, on day 15, is outside a window of 14 days."""
    problem = base(supply(Mode.SHIP, travel_time=3), lot_sizes=(LotSize("in", 10_000.0), LotSize("in", 40_000.0)))
    plan = Plan(lots("in", 10_000, [2]) + lots("in", 40_000, [12]))
    report = assess_risk(only(problem, ship_delay_days=1.0, replan_days=14), plan, runs=RUNS)
    (threat,), late = report.window.threats, math.exp(-1)
    assert (threat.tank.place, threat.dry, threat.day, threat.chance) == ("B", True, 5, chance(late))
    assert report.tanks[0].dry == chance(1 - (1 - late) ** 2)
    assert report.window.tank_days == pytest.approx(late / (1 - late), rel=0.08)
    (trigger,) = threat.triggers
    assert (trigger.kind, trigger.lot.lot, trigger.share) == (TriggerKind.SHIP, plan.lots[0], 1)
    assert trigger.size == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("tank", "kind", "dry"),
    [
        ({"stock": 11_000}, TriggerKind.DEMAND, True),
        ({"stock": 39_000, "demand": -1000}, TriggerKind.PRODUCTION, False),
    ],
)
def test_the_window_names_the_wrong_forecast(tank, kind, dry):
    """Ten days of 1,000 m³ leave a margin of one deviation, and the mean error beyond that is 1.525 deviations."""
    problem = only(base(supply(), **tank), demand_error=0.1, production_error=0.1, replan_days=10)
    (threat,) = assess_risk(problem, Plan(), runs=RUNS).window.threats
    assert (threat.dry, threat.day, threat.chance) == (dry, 9, chance(1 - NormalDist().cdf(1)))
    assert [(each.kind, each.size) for each in threat.triggers] == [(kind, pytest.approx(0.1525, abs=0.005))]


def test_in_a_shared_tank_the_product_that_runs_out_is_the_one_explained():
    """Gasolina's errors are ten times larger, but only GLP runs out, and only when its ship is late."""
    problem = base(
        supply(Mode.SHIP, travel_time=3),
        products=("GLP", "Gasolina"),
        groups={"Tudo": ("GLP", "Gasolina")},
        limits=(Limit("B", "Tudo"),),
        balances=(Balance("B", "GLP", JUNE, 0, 30_000), Balance("B", "Gasolina", JUNE, 900_000, 0)),
        opening_stocks={("B", "GLP"): 5000.0},
        lot_sizes=(LotSize("in", 2000.0),),
    )
    problem = only(problem, ship_delay_days=1.0, production_error=0.2, replan_days=7)
    (threat,) = assess_risk(problem, Plan(lots("in", 2000, [2])), runs=500).window.threats
    assert [each.kind for each in threat.triggers] == [TriggerKind.SHIP]


def test_a_lot_that_waits_behind_a_late_ship_is_put_down_to_the_queue():
    """A late cargo for C holds the pipe past day 4, and holds up B's own lot, which comes from the port's stock."""
    arcs = [
        Arc("XP", "Exterior", "P", Mode.SHIP, travel_time=0),
        Arc("PB", "P", "B", Mode.PIPE, flow=5000.0),
        Arc("BC", "B", "C", Mode.ROAD),
    ]
    problem = network(
        arcs,
        routes=[Route("XC", "Exterior", "C", ("XP", "PB", "BC"))],
        start=JUNE,
        balances=(Balance("B", "GLP", JUNE, 0, 30_000),),
        opening_stocks={("B", "GLP"): 4000.0, ("P", "GLP"): 9000.0},
        limits=tuple(Limit(place, "GLP") for place in "PBC"),
        lot_sizes=(LotSize("XC", 20_000.0), LotSize("PB", 5000.0)),
    )
    plan = Plan(lots("XC", 20_000, [0]) + lots("PB", 5000, [4]))
    (threat,) = assess_risk(only(problem, ship_delay_days=1.0, replan_days=8), plan, runs=40).window.threats
    assert (threat.tank.place, [each.kind for each in threat.triggers]) == ("B", [TriggerKind.QUEUE])
