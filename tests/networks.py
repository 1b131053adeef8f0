"""Small synthetic problems for tests."""

import random
from datetime import date

from malha_core.domain import (
    Arc,
    ArcCapacity,
    ArcCost,
    Balance,
    DowngradeOffer,
    Horizon,
    Limit,
    Lot,
    LotSize,
    Mode,
    Place,
    PlaceKind,
    Problem,
    Route,
)


def named(items):
    return {item.name: item for item in items}


def network(arcs, *, places=(), routes=(), products=("GLP",), start=date(2026, 1, 22), periods=1, **tables):
    """A problem with a terminal for each place not given, and a route for each arc, named like the arc."""
    names = dict.fromkeys(name for arc in arcs for name in (arc.origin, arc.destination))
    kinds = {name: PlaceKind.ABROAD if name == "Exterior" else PlaceKind.TERMINAL for name in names}
    direct = [Route(arc.name, arc.origin, arc.destination, (arc.name,)) for arc in arcs]
    return Problem(
        Horizon(start, periods),
        tuple(products),
        named([*(Place(name, kind) for name, kind in kinds.items()), *places]),
        named(arcs),
        named([*direct, *routes]),
        **{"operational_penalty": 20.0, "physical_penalty": 100.0, **tables},
    )


def one_lot_needed(**tables):
    """B uses 100 m³ a day for ten days and starts with 500, so one lot must arrive by the sixth."""
    arcs = [
        Arc("cheap", "A", "B", Mode.RAIL, travel_time=1, fixed_cost=1000),
        Arc("dear", "A", "B", Mode.RAIL, travel_time=1, fixed_cost=1500),
    ]
    usual = {
        "lot_sizes": (LotSize("cheap", 500.0), LotSize("dear", 500.0)),
        "opening_stocks": {("A", "GLP"): 500.0, ("B", "GLP"): 500.0},
        "balances": (Balance("B", "GLP", date(2026, 1, 1), 0, 3100),),
        "limits": (Limit("A", "GLP"), Limit("B", "GLP")),
    }
    return network(arcs, **usual | tables)


def random_network(seed, *, start=date(2028, 1, 20), periods=2):
    """Five places with every feature of the workbook, and random numbers."""
    rng = random.Random(seed)
    pick = rng.randrange
    products = ("S10", "S500", "Gasolina")

    def costs():
        return {"fixed_cost": pick(0, 9000, 500), "variable_cost": pick(1, 30)}

    def pipe(name, **extra):
        flow, volume = pick(1500, 5000, 100), pick(0, 5000, 250)
        return Arc(name, name[0], name[1], Mode.PIPE, flow=flow, pipe_volume=volume, **costs(), **extra)

    arcs = [
        pipe("RP", reverse_flow=pick(1000, 4000, 100)),
        pipe("RB"),
        pipe("BC", products=("Diesel",)),
        Arc("PQ", "P", "Q", Mode.SHIP, travel_time=rng.choice([1, 2, 2.5]), **costs()),
        Arc("XQ", "Exterior", "Q", Mode.SHIP, travel_time=3, **costs()),
        Arc("PX", "P", "Exterior", Mode.SHIP, travel_time=4, **costs()),
        Arc("QC", "Q", "C", Mode.RAIL, capacity=8000, travel_time=2, **costs()),
        Arc("QB", "Q", "B", Mode.ROAD, flow=pick(300, 900, 50), capacity=9000, travel_time=1, variable_cost=40),
        Arc("CQ", "C", "Q", Mode.BARGE, travel_time=rng.choice([0, 1.5]), **costs()),
    ]
    routes = [
        Route("PR", "P", "R", ("RP",)),
        Route("RC", "R", "C", ("RB", "BC")),
        Route("RQ", "R", "Q", ("RP", "PQ")),
    ]
    months = Horizon(start, periods).months
    sized = ("RP", "RB", "BC", "PQ", "XQ", "PX", "QC", "PR", "RC", "RQ")
    sizes = [LotSize(route, float(size)) for route in sized for size in rng.sample(range(1000, 7000, 500), 2)]
    sizes.append(LotSize("PQ", 8000.0, "Diesel", months[-1], cost=30000.0))
    limits = [Limit("P", "Diesel", None, 500, 2000, 12000, 15000), Limit("P", "S10", None, None, 1000)]
    limits += [Limit("P", "Gasolina", None, 0, 500, 6000, 8000), Limit("Q", "Claros", None, 0, 3000, 20000, 24000)]
    limits += [Limit(place, product, None, 200, 1000, 7000, 9000) for place in "RB" for product in products]
    limits += [Limit("C", product, None, 0, 500, 5000, 6000) for product in products[:2]]
    limits.append(Limit("B", "S10", months[-1], 0, 2000, 5000, 6000, 35, 250))
    stocked = [(place, product) for place in "RPQBC" for product in products if (place, product) != ("C", "Gasolina")]
    balances = [
        Balance(place, product, month, pick(10000, 25000) if place == "R" else 0, pick(1000, 6000))
        for place, product in stocked
        for month in months
    ]
    return network(
        arcs,
        places=[
            Place("R", PlaceKind.REFINERY, "Sul"),
            Place("B", region="Sul"),
            Place("C", PlaceKind.DELIVERY, "Sul"),
            Place("P", region="Sul", max_operations=pick(2, 8), load_cost=2),
            Place("Q", region="Norte", max_operations=pick(3, 8), unload_cost=3),
        ],
        routes=routes,
        products=products,
        start=start,
        periods=periods,
        groups={"Diesel": ("S10", "S500"), "Claros": ("Diesel", "Gasolina")},
        lot_sizes=tuple(sizes),
        balances=tuple(balances),
        opening_stocks={pair: float(pick(1000, 5000)) for pair in stocked},
        limits=tuple(limits),
        committed=(Lot("S10", "RC", -0.75, 4000.0), Lot("S500", "XQ", -1.0, 5000.0), Lot("S10", "PR", 1.25, 2200.0)),
        arc_costs=(ArcCost("RB", "Diesel", None, 4000, 11), ArcCost("RB", "S10", months[0], 1000, 15)),
        arc_capacities=(ArcCapacity("QC", months[-1], 5000),),
        downgrade_offers=(DowngradeOffer("S10", "S500", 60), DowngradeOffer("S10", "S500", 25, "B")),
    )
