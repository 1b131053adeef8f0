"""Seeded synthetic problems that use the rules of format 2."""

import random
from dataclasses import replace
from datetime import date
from itertools import combinations, pairwise

from malha_core.domain import Arc, ArcCost, Balance, Limit, Lot, LotSize, Mode, Place, Route, StockTarget
from tests.networks import named, network, random_network


def executable_network(seed):
    """`random_network` with R9 to R11, targets, berths by the day, a dated balance and, by seed, shared vehicles."""
    problem, rng = random_network(seed), random.Random(seed)
    shared = {"PQ": 7000.0, "XQ": 9000.0, "QC": 4000.0, "CQ": 1500.0} if seed % 2 else {}
    notice = {"RB": 1.5, "XQ": 4.0, "QB": 1.0}
    return replace(
        problem,
        arcs={
            name: replace(arc, vehicle_capacity=shared.get(name), notice=notice.get(name, 0.0))
            for name, arc in problem.arcs.items()
        },
        places={**problem.places, "Q": replace(problem.places["Q"], max_daily_operations=1)},
        lot_sizes=tuple(replace(row, cost=None) for row in problem.lot_sizes),
        arc_costs=(*problem.arc_costs, ArcCost("PQ", "Gasolina", None, 12_000, 5)),
        balances=(*problem.balances, Balance("B", "S10", None, 0, 3000, date(2028, 2, 3), date(2028, 2, 6))),
        committed=(*problem.committed, Lot("Gasolina", "PQ", 9.0, 2500.0)),
        executable=True,
        keep_stock=True,
        stock_targets=(StockTarget("R", "Claros", rng.randrange(4000, 9000), 15_000, 300),),
    )


def coast(seed):
    """Two refineries serve three ports with two classes of shared ship, on routes of up to three calls."""
    rng, products, ports = random.Random(seed), ("S10", "Gasolina"), "ABC"
    miles = {"R": 0, "S": 1, "A": 2, "B": 4, "C": 5}
    arcs, routes = {}, []
    for ship, capacity, hire in ("P", 6000.0, 20_000), ("G", 12_000.0, 30_000):
        for origin in "RSA":
            ahead = [port for port in ports if miles[port] > miles[origin]]
            for calls in (calls for count in (1, 2, 3) for calls in combinations(ahead, count)):
                names = tuple(f"{ship} {a}{b}" for a, b in pairwise((origin, *calls)))
                for name in names:
                    days = miles[name[-1]] - miles[name[-2]]
                    costs = {"fixed_cost": hire * days, "variable_cost": 1, "vehicle_capacity": capacity}
                    arcs[name] = Arc(name, name[-2], name[-1], Mode.SHIP, travel_time=days, **costs)
                routes.append(Route(f"{ship} {origin}{''.join(calls)}", origin, calls[-1], names))
    months = date(2028, 2, 1), date(2028, 3, 1)
    pairs = [(place, product) for place in miles for product in products]
    problem = network(list(arcs.values()), products=products, start=months[0], periods=2)
    return replace(
        problem,
        places=named(Place(name, max_operations=9, max_daily_operations=1 + (name in "RS")) for name in miles),
        routes=named(routes),
        lot_sizes=tuple(LotSize(route.name, size) for route in routes for size in (1000.0, 2000.0, 4000.0, 6000.0)),
        balances=tuple(
            Balance(place, product, month, *((9000, 0) if place in "RS" else (0, rng.randrange(4000, 8000))))
            for place, product in pairs
            for month in months
        ),
        opening_stocks=dict.fromkeys(pairs, 4000.0),
        limits=tuple(
            Limit(*pair, None, 0, 1000, *((12_000, 15_000) if pair[0] in "RS" else (7000, 8000))) for pair in pairs
        ),
        executable=True,
        keep_stock=True,
    )
