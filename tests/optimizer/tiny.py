"""Seeded networks small enough to enumerate."""

import random
import time
from dataclasses import replace
from datetime import date
from functools import cache

from malha_core.domain import (
    Arc,
    ArcCost,
    Balance,
    Fleet,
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
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.tasks import solve_whole
from tests.networks import named, network, random_network
from tests.optimizer.brute_force import best_plan


def _tanks(rng, places, start, periods):
    months = [date(start.year, start.month + period, 1) for period in range(periods)]
    return {
        "start": start,
        "periods": periods,
        "limits": tuple(
            Limit(p, "GLP", None, 100, rng.randrange(500, 1500), rng.randrange(2500, 4500), 6000) for p in places
        ),
        "opening_stocks": {(place, "GLP"): float(rng.randrange(800, 5000)) for place in places},
        "balances": tuple(
            Balance(place, "GLP", month, *(rng.randrange(10000, 40000) * (side == (place != "A")) for side in (0, 1)))
            for place in places
            for month in months
        ),
    }


def ships(seed):
    """Four days, two ship routes with two sizes each, and few berths."""
    rng = random.Random(seed)
    arcs = [
        Arc(
            a + b,
            a,
            b,
            Mode.SHIP,
            travel_time=rng.choice([0, 1, 1.5]),
            fixed_cost=rng.randrange(60000),
            variable_cost=9,
        )
        for a, b in ("AB", rng.choice(["AC", "BC"]))
    ]
    sizes = tuple(LotSize(arc.name, float(size)) for arc in arcs for size in rng.sample(range(1000, 4500, 250), 2))
    berths = Place("A", max_operations=rng.randrange(1, 4))
    return network(arcs, places=[berths], lot_sizes=sizes, **_tanks(rng, "ABC", date(2026, 1, 28), 1))


def pipes(seed):
    """Three days and one pipe, whose times fall on no grid. It is reversible, or part of a longer route."""
    rng = random.Random(seed)
    flow, volume = rng.uniform(2200, 2900), rng.uniform(0, 1500)
    arcs = [
        Arc(
            "AB",
            "A",
            "B",
            Mode.PIPE,
            flow=flow,
            reverse_flow=2500,
            pipe_volume=volume,
            fixed_cost=4000,
            variable_cost=2,
        )
    ]
    further = rng.choice([None, Mode.PIPE, Mode.SHIP])
    if further is None:
        route = Route("other", "B", "A", ("AB",))
    else:
        arcs.append(Arc("BC", "B", "C", further, flow=3000, pipe_volume=400, travel_time=0.3, variable_cost=1))
        route = Route("other", "A", "C", ("AB", "BC"))
    sizes = (LotSize("AB", float(rng.randrange(3000, 4000))), LotSize("other", float(rng.randrange(3000, 3500))))
    problem = network(
        arcs, routes=[route], lot_sizes=sizes, **_tanks(rng, "ABC"[: len(arcs) + 1], date(2026, 1, 29), 1)
    )
    return replace(problem, routes={name: route for name, route in problem.routes.items() if name != "BC"})


def everything(seed):
    """Three days of a few routes of `random_network`, with outages: too rich to enumerate, but not for the MIP."""
    rng = random.Random(seed)
    problem = random_network(seed, start=date(2028, 1, 29), periods=1)
    kept = {*rng.sample(sorted(problem.routes), 4), *(lot.route for lot in problem.committed)}
    stops = [(OutageKind.ARC, "RP"), (OutageKind.ARC, "QB"), (OutageKind.PLACE, "Q"), (OutageKind.TANK, "P")]
    day = date(2028, 1, rng.randrange(29, 32))
    return replace(
        problem,
        routes={name: route for name, route in problem.routes.items() if name in kept},
        outages=tuple(Outage(kind, name, day, day) for kind, name in rng.sample(stops, seed % 3)),
        balances=tuple(replace(b, production=3 * b.production, demand=5 * b.demand) for b in problem.balances),
    )


def _with_new_rules(problem, rng):
    """R9 to R11, a berth a day, dated balances, and closing targets dear enough that breaking R9 and R10 would pay."""
    last = date(2026, 1, 31)
    early = last.replace(day=rng.randrange(problem.horizon.start.day, 31))
    late = rng.choice(sorted(problem.arcs))
    return replace(
        problem,
        executable=True,
        operational_penalty=4.0,
        physical_penalty=6.0,
        arcs=problem.arcs | {late: replace(problem.arcs[late], notice=rng.choice([0.4, 1.0]))},
        places=problem.places | {"B": replace(problem.places["B"], max_daily_operations=1)},
        balances=(
            *problem.balances,
            Balance("A", "GLP", None, production=rng.randrange(3000), first=early, last=last),
            Balance("B", "GLP", None, demand=rng.randrange(2500), first=early, last=early),
        ),
        stock_targets=tuple(
            StockTarget(place, "GLP", rng.randrange(3000, 7000), None, rng.randrange(60, 150))
            for place in sorted({row.place for row in problem.limits} - {"A"})
        ),
    )


def executable_ships(seed):
    problem = ships(seed)
    return _with_new_rules(
        replace(problem, places=problem.places | {"A": Place("A", max_operations=4)}), random.Random(seed)
    )


def executable_pipes(seed):
    """Where a ship follows the pipe, it is shared."""
    problem = pipes(seed)
    shared = {"flow": None, "vehicle_capacity": 2000.0, "fixed_cost": 7000}
    arcs = {name: replace(arc, **shared) if arc.mode is Mode.SHIP else arc for name, arc in problem.arcs.items()}
    return _with_new_rules(replace(problem, arcs=arcs), random.Random(seed))


def coast(seed):
    """Three days of shared ships along A, B and C, which may load at B. Ships with QAV aboard cost more.

    C keeps both products in one tank. Odd seeds have R9 and R10.
    """
    rng = random.Random(seed)
    capacity = rng.choice([2500.0, 3000.0, 4000.0])
    arcs = [
        Arc(
            a + b,
            a,
            b,
            Mode.SHIP,
            travel_time=days,
            fixed_cost=rng.randrange(9000, 30000),
            variable_cost=1,
            vehicle_capacity=capacity,
        )
        for a, b, days in [("A", "B", rng.choice([0.5, 1])), ("B", "C", rng.choice([0, 0.5, 1]))]
    ]
    offers = [("AB", "GLP"), ("ABC", "GLP"), ("ABC", "QAV"), ("BC", "QAV")]
    limits = [Limit(place, product, None, 100, 500, 7000, 9000) for place in "AB" for product in ("GLP", "QAV")]
    stocks = {("A", "GLP"): 6000, ("A", "QAV"): 3000, ("B", "GLP"): 1000, ("B", "QAV"): 3000, ("C", "GLP"): 1500}
    return network(
        arcs,
        routes=[Route("ABC", "A", "C", ("AB", "BC"))],
        places=[Place("B", max_daily_operations=rng.choice([2, 3])), Place("C", max_operations=rng.choice([2, 3]))],
        products=("GLP", "QAV"),
        groups={"Ambos": ("GLP", "QAV")},
        start=date(2026, 1, 29),
        lot_sizes=tuple(LotSize(route, float(rng.randrange(1000, 3001, 250)), product) for route, product in offers),
        arc_costs=tuple(ArcCost(arc.name, "QAV", None, arc.fixed_cost + rng.randrange(9000), 2) for arc in arcs),
        limits=(*limits, Limit("C", "Ambos", None, 0, 1500, 5000, 6500)),
        opening_stocks={pair: stock * rng.uniform(0.7, 1.3) for pair, stock in stocks.items()},
        balances=tuple(
            Balance(place, product, date(2026, 1, 1), demand=rng.randrange(15000, 45000))
            for place, product in [("B", "GLP"), ("C", "GLP"), ("C", "QAV")]
        ),
        stock_targets=(StockTarget("C", "QAV", 1000, 2500, 40),),
        executable=seed % 2 == 1,
    )


def everything_executable(seed):
    """`everything` with R9 and R10, closing stocks to keep, and shared ships, barges and trucks."""
    problem = everything(seed)
    vehicles = {"XQ": 6000.0, "PQ": 7000.0, "CQ": 900.0, "QB": 250.0}
    arcs = {name: replace(arc, vehicle_capacity=vehicles.get(name)) for name, arc in problem.arcs.items()}
    arcs["QB"] = replace(arcs["QB"], fixed_cost=2000)
    return replace(
        problem,
        executable=True,
        keep_stock=True,
        closing_penalty=150.0,
        arcs=arcs,
        arc_costs=(*problem.arc_costs, ArcCost("QB", "S10", None, 3000, 35)),
        lot_sizes=tuple(size for size in problem.lot_sizes if size.cost is None),
    )


def _with_surplus(problem, rng):
    """A overflows, and the others have little room: shipping to arrive after the horizon would hide the surplus."""
    others = sorted({row.place for row in problem.limits} - {"A"})
    return replace(
        problem,
        executable=rng.random() < 0.6,
        opening_stocks={("A", "GLP"): 9000.0} | {(place, "GLP"): rng.uniform(3500, 6500) for place in others},
        stock_targets=(
            StockTarget("A", "GLP", None, 3000, 60),
            *(StockTarget(p, "GLP", rng.randrange(1000, 3500), rng.randrange(3500, 6000), 45) for p in others),
        ),
    )


def late_ships(seed):
    """Three days of slow ships out of a surplus. A committed one is at sea, and may come after the horizon."""
    problem, rng = ships(seed), random.Random(seed)
    problem = replace(
        problem,
        horizon=replace(problem.horizon, start=date(2026, 1, 29)),
        arcs={name: replace(arc, travel_time=rng.choice([1.5, 2, 3, 4])) for name, arc in problem.arcs.items()},
        places=problem.places | {"A": Place("A", max_operations=4)},
        committed=(Lot("GLP", "AB", -1.0, 1500.0, arrival=rng.choice([None, 2.0, 3.0, 4.5])),),
    )
    return _with_surplus(problem, rng)


def late_pipes(seed):
    """A surplus at the head of a pipe, in which two committed lots meet. The second is delivered late."""
    problem, rng = pipes(seed), random.Random(seed)
    meeting = Lot("GLP", "AB", -0.25, 1800.0), Lot("GLP", "AB", 0.125, 1200.0, arrival=rng.choice([2.5, 3.25]))
    return _with_surplus(replace(problem, committed=meeting), rng)


def _with_fleet(problem, rng, arcs):
    """These arcs use a fleet of up to two vehicles, one of which may be out of service on the last day but one."""
    stop = Outage(OutageKind.FLEET, "Frota", date(2026, 1, 30), date(2026, 1, 30))
    return replace(
        problem,
        fleets=named([Fleet("Frota", rng.randrange(3), float(rng.randrange(8000, 40000)))]),
        arcs={name: replace(arc, fleet="Frota") if name in arcs else arc for name, arc in problem.arcs.items()},
        outages=(*problem.outages, stop) if rng.random() < 0.5 else problem.outages,
    )


def fleet_ships(seed):
    """`ships` with a vehicle for each lot. The committed ones pass A's berths and the arc's day on their own."""
    problem, rng = ships(seed), random.Random(seed)
    committed = [Lot("GLP", "AB", -2.0, 500.0, arrival=rng.choice([None, 0.0, 1.0]))]
    committed += [Lot("GLP", "AB", 2.0, volume) for volume in (400.0, 300.0)]
    problem = replace(
        problem,
        places=problem.places | {"A": Place("A", max_operations=5, max_daily_operations=1)},
        arcs=problem.arcs | {"AB": replace(problem.arcs["AB"], capacity=rng.choice([600.0, None, None]))},
        committed=tuple(committed),
        operational_penalty=50.0,
    )
    return _with_fleet(problem, rng, problem.arcs)


def fleet_coast(seed):
    """`coast` with a fleet. Committed ships end and begin at B, where they pass its berths, and have room aboard."""
    problem, rng = coast(seed), random.Random(seed)
    committed = (
        Lot("GLP", "AB", 0.0, 500.0),
        Lot("QAV", "BC", 1.0, 250.0, arrival=rng.choice([None, None, 2.5])),
        Lot("QAV", "ABC", -1.0, 250.0),
    )
    problem = replace(
        problem,
        places=problem.places | {"B": Place("B", max_daily_operations=rng.choice([1, 2])), "C": Place("C")},
        committed=committed[: rng.randrange(4)],
    )
    return _with_fleet(problem, rng, problem.arcs)


def fleet_pipes(seed):
    """A pipe, and then a ship of a fleet, whose days depend on the time of pumping. Odd seeds share the ship."""
    problem, rng = pipes(seed), random.Random(seed)
    ship = Arc("BC", "B", "C", Mode.SHIP, travel_time=0.3, fixed_cost=900, vehicle_capacity=2000.0 * (seed % 2) or None)
    problem = network(
        [replace(problem.arcs["AB"], flow=rng.uniform(3000, 5000)), ship],
        routes=[Route("other", "A", "C", ("AB", "BC"))],
        lot_sizes=(*problem.lot_sizes, LotSize("BC", 900.0)),
        **_tanks(rng, "ABC", date(2026, 1, 29), 1),
    )
    return _with_fleet(problem, rng, ["BC"])


def everything_with_fleets(seed):
    """`everything`, on odd seeds executable, with one fleet for its ships and barges and one for its trucks."""
    problem, rng = (everything_executable if seed % 2 else everything)(seed), random.Random(seed)
    problem = _with_fleet(problem, rng, ["PQ", "XQ", "PX", "CQ", "QC"])
    return replace(
        problem,
        fleets=problem.fleets | named([Fleet("Caminhões", 1, 3000.0)]),
        arcs=problem.arcs | {"QB": replace(problem.arcs["QB"], fleet="Caminhões")},
    )


LATE_AND_FLEETS = [(kind, seed) for kind in (late_ships, fleet_ships, fleet_coast) for seed in range(5)]
LATE_AND_FLEETS_ON_PIPES = [(kind, seed) for kind in (late_pipes, fleet_pipes) for seed in range(4)]


@cache
def solved(kind, seed, steps_a_day=1):
    """A tiny problem, its least cost and the new lots of its best plan."""
    problem = kind(seed)
    return problem, *best_plan(problem, steps_a_day)


def brute_force(problem, steps_a_day=1):
    return best_plan(problem, steps_a_day)[0]


def exact_answer(problem, solver="HiGHS", seconds=120, start=None):
    """The whole exact model's last plan and its bound, solved in this process."""
    lanes, reports = Network(problem), []
    solve_whole(reports.append, lanes, lanes.shipments(start or Plan()), solver, time.time() + seconds, True)
    return lanes.plan([report for report in reports if isinstance(report, list)][-1]), reports[-1]
