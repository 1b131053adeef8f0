"""A network small enough to work out by hand, from 22 January to 28 February 2026."""

from datetime import date

from malha_core.domain import Arc, Balance, DowngradeOffer, Limit, Lot, LotSize, Mode, Place, PlaceKind, Plan
from malha_core.simulation import simulate
from tests.networks import network

PIPE_LOT = Lot("GLP", "AB", 0.0, 10_000.0)
"""The paper's example: the days send 3000, 3000, 3000, 1000 and receive 0, 0, 1000, 3000, 3000, 3000."""
SHIP_LOT = Lot("GLP", "BC", 8.0, 4000.0)
"""Leaves on 30 January and arrives on 2 February."""


def coast(a="A", b="B", c="C", product="GLP", **changes):
    """A pipe from A to B and a ship on to C, which uses 100 m³ a day and starts with 500."""
    tables = {
        "periods": 2,
        "products": (product, "Nafta"),
        "places": [
            Place(a, PlaceKind.REFINERY, "Sul", -23.0, -47.0),
            Place(b, PlaceKind.TERMINAL, "Sul", -24.0, -46.0, max_operations=2),
            Place(c, PlaceKind.TERMINAL, "Norte", -8.0, -35.0),
        ],
        "lot_sizes": (LotSize("AB", 10_000.0), LotSize("AB", 3000.0), LotSize("BC", 4000.0)),
        "opening_stocks": {(a, product): 12_000.0, (c, product): 500.0},
        "balances": (Balance(c, product, date(2026, 1, 1), 0, 3100), Balance(c, product, date(2026, 2, 1), 0, 2800)),
        "limits": (
            Limit(a, product),
            Limit(b, product, None, 0, 0, 9000, 20_000),
            Limit(c, product, None, 0, 200, 5000, 6000),
        ),
        "downgrade_offers": (DowngradeOffer(product, "Nafta", 7.0, a),),
    }
    arcs = [
        Arc("AB", a, b, Mode.PIPE, flow=3000, pipe_volume=8000, variable_cost=2),
        Arc("BC", b, c, Mode.SHIP, capacity=8000, travel_time=3, fixed_cost=50_000),
    ]
    return network(arcs, **(tables | changes))


def outcome_of(*lots, downgrades=(), **changes):
    return simulate(coast(**changes), Plan(lots, downgrades))
