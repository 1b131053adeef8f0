"""Seeded networks small enough to enumerate, and a brute force that knows only the rules and the cost."""

import itertools
import random
import time
from dataclasses import replace
from datetime import date

from malha_core.domain import Arc, Balance, Limit, Lot, LotSize, Mode, Outage, OutageKind, Place, Plan, Route
from malha_core.optimizer.lanes import Network
from malha_core.optimizer.mip.tasks import solve_whole
from malha_core.simulation import check_plan
from tests.networks import network, random_network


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


def cost_of(problem, lots):
    plan = Plan(tuple(lots))
    return sum(map(problem.lot_cost, lots)) + problem.violation_cost(problem.stocks_with(plan))


def brute_force(problem, steps_a_day=1):
    """The least cost over every valid set of lots whose departures on pipes are multiples of 1 / `steps_a_day`."""
    candidates = sorted(
        (
            Lot("GLP", route, step / steps, volume)
            for route in problem.routes
            for steps in [steps_a_day if problem.has_pipe(route) else 1]
            for step, volume in itertools.product(range(problem.horizon.days * steps), problem.sizes(route, "GLP", 0))
        ),
        key=lambda lot: lot.departure,
    )

    def best_with(lots, rest):
        allowed = [lot for lot in rest if not check_plan(problem, Plan((*lots, lot)))]
        return min([cost_of(problem, lots), *(best_with((*lots, x), allowed[i + 1 :]) for i, x in enumerate(allowed))])

    return best_with((), candidates)


def exact_answer(problem, solver="HiGHS", seconds=120):
    """The whole exact model's last plan and its bound, solved in this process."""
    lanes, reports = Network(problem), []
    solve_whole(reports.append, lanes, [], solver, time.time() + seconds, True)
    return lanes.plan([report for report in reports if isinstance(report, list)][-1]), reports[-1]
