"""A small network with a published plan, whose figures are easy to work out by hand."""

from dataclasses import replace
from datetime import date

from malha_core.domain import Arc, Limit, Lot, LotSize, Mode, Plan, PublishedLot
from tests.networks import network

OCT_1, OCT_8, OCT_15 = (date(2025, 10, day) for day in (1, 8, 15))
FIRST_SHIP = Lot("Diesel", "Navio", 0, 40_000, code="N1", voyage="V1", ship="Aurora")
"""It unloads on the 7th."""
SECOND_SHIP = Lot("Diesel", "Navio", 4, 40_000, code="N2", voyage="V2")
THIRD_SHIP = Lot("Diesel", "Navio", 12, 40_000, code="N3", voyage="V3")
BATCH = Lot("Diesel", "Duto", 1, 10_000, code="D1")
"""It is pumped on the 2nd and the 3rd, and delivered on the 7th and the 8th."""
PLAN = Plan((FIRST_SHIP, BATCH, SECOND_SHIP, THIRD_SHIP))


def refinery(**tables):
    """A starts with 200,000 m³. A ship takes 6 days to B, and a pipe of 5,000 m³ a day takes 5 days to C."""
    arcs = [
        Arc("Navio", "A", "B", Mode.SHIP, travel_time=6, fixed_cost=1e6),
        Arc("Duto", "A", "C", Mode.PIPE, flow=5000, pipe_volume=25_000, fixed_cost=5000),
    ]
    usual = {
        "lot_sizes": (LotSize("Navio", 40_000), LotSize("Duto", 10_000)),
        "opening_stocks": {("A", "Diesel"): 200_000, ("B", "Diesel"): 10_000, ("C", "Diesel"): 10_000},
        "limits": tuple(Limit(place, "Diesel") for place in "ABC"),
    }
    return network(arcs, products=("Diesel",), start=OCT_1, **usual | tables)


def publishing(problem, plan=PLAN):
    """The problem with the plan as its Plano publicado."""
    when, records = problem.horizon.datetime_of, []
    for lot in plan.lots:
        route, arrival = problem.routes[lot.route], when(lot.departure + problem.trip_of(lot).duration)
        trip = when(lot.departure), lot.volume, route.origin, route.destination, arrival
        records.append(PublishedLot(lot.code, lot.product, lot.route, *trip, lot.voyage, lot.ship))
    return replace(problem, published=tuple(records))


def cancelling(problem, code):
    """The problem as it reads once the planner has typed Sim under Cancelado."""
    records = (replace(record, cancelled=True) if record.code == code else record for record in problem.published)
    return replace(problem, published=tuple(records))


def stocks(problem):
    return [problem.opening_stocks[place, "Diesel"] for place in "ABC"]


def codes(lots):
    return sorted(lot.code for lot in lots)
