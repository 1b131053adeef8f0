"""A synthetic network of four products and five modes, made of regions strung along the coast.

Each region has a port, a refinery, two bases down a pipeline, a base by rail or river, and a town served by road.
Refineries lean to different products, so regions trade by ship, and the country imports diesel.
In format 2 each region also has two small ports, and a coastal ship carries several products to several ports.
"""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from malha_core.domain import (
    ArcCapacity,
    ArcCost,
    Change,
    ChangeKind,
    DowngradeOffer,
    LotSize,
    Mode,
    Place,
    PlaceKind,
    Problem,
    Scenario,
)
from malha_core.examples.sketch import HORIZON, Sketch, rounded, with_format_2_rules

_S10, _S500, _PETROL, _JET = _PRODUCTS = ("Diesel S10", "Diesel S500", "Gasolina A", "QAV")
_GROUPS = {"Diesel": (_S10, _S500), "Automotivos": ("Diesel", _PETROL)}
_SHIP_SIZES = (8_000, 14_000, 22_000)


class _Sites(NamedTuple):
    """The six places of a region: `near` and `far` are down the pipeline, and `remote` is by rail or river."""

    port: str
    refinery: str
    near: str
    far: str
    remote: str
    town: str


_KINDS = (PlaceKind.TERMINAL, PlaceKind.REFINERY, *[PlaceKind.TERMINAL] * 3, PlaceKind.DELIVERY)
_REGIONS = {
    "Sudeste": (
        *(("São Sebastião", -23.80, -45.40), ("Paulínia", -22.76, -47.15), ("Ribeirão Preto", -21.18, -47.81)),
        *(("Uberlândia", -18.92, -48.28), ("Campo Grande", -20.47, -54.62), ("Patos de Minas", -18.58, -46.52)),
    ),
    "Nordeste": (
        *(("Aratu", -12.79, -38.49), ("Camaçari", -12.70, -38.32), ("Ipiaú", -14.14, -39.73)),
        *(("Itabuna", -14.79, -39.28), ("Juazeiro", -9.42, -40.50), ("Vitória da Conquista", -14.86, -40.84)),
    ),
    "Sul": (
        *(("Tramandaí", -29.98, -50.13), ("Canoas", -29.92, -51.18), ("Lajeado", -29.47, -51.96)),
        *(("Passo Fundo", -28.26, -52.41), ("Pelotas", -31.77, -52.34), ("Chapecó", -27.10, -52.62)),
    ),
}
_DEMAND = (
    # m³ a month at each site of an average region; the sites that have a product are those that use it
    {_S10: 12_000, _S500: 5_000, _PETROL: 10_000, _JET: 4_000},
    {_S10: 30_000, _S500: 11_000, _PETROL: 27_000, _JET: 13_000},
    {_S10: 15_000, _S500: 8_000, _PETROL: 12_000},
    {_S10: 12_000, _S500: 7_000, _PETROL: 9_000},
    {_S10: 7_000, _PETROL: 4_500},
    {_S10: 2_400, _PETROL: 1_800},
)
_SELF_SUPPLY = (
    # production over the region's own demand, in turn
    {_S10: 1.12, _S500: 1.0, _PETROL: 1.24, _JET: 1.0},
    {_S10: 0.62, _S500: 0.94, _PETROL: 0.74, _JET: 1.0},
    {_S10: 0.8, _S500: 1.04, _PETROL: 1.0, _JET: 0.98},
)
_SMALL_PORT_DEMAND = {_S10: 4_500.0, _S500: 2_000.0, _PETROL: 3_500.0}
_DENSITIES = {_S10: 0.84, _S500: 0.845, _PETROL: 0.742, _JET: 0.799}
_PARCELS = (2_000, 4_000)
"""These lot sizes pay only as a part of a ship's cargo."""
_SMALL_PORTS = {
    # each region's two, going north from its main port
    "Sudeste": (("Macaé", -22.38, -41.77), ("Vitória", -20.32, -40.34)),
    "Nordeste": (("Maceió", -9.68, -35.73), ("Cabedelo", -6.97, -34.84)),
    "Sul": (("Itajaí", -26.90, -48.66), ("Paranaguá", -25.51, -48.52)),
}
_NEXT_NORTH = {"Sul": "Sudeste", "Sudeste": "Nordeste"}
SHIP_CAPACITY = 22_000.0
TANKS_A_REGION = 18


def multiproduct_network(
    regions: int = 3, seed: int = 0, *, format_2: bool = False, ship_per_lot: bool = False
) -> Problem:
    """Six places and `TANKS_A_REGION` tanks a region: 1, 8 and 34 regions are about 1, 10 and 40 times the paper's.

    `format_2` adds the rules of an executable plan, two small ports and six tanks a region, and shared ships. With
    `ship_per_lot` as well, all is the same but for the sharing: each lot pays for a ship of its own.
    """
    if regions < 1:
        raise ValueError("a network needs at least one region")
    rng, sketch = random.Random(seed), Sketch(_PRODUCTS)
    sites, costs, capacities = [], [], []
    for index in range(regions):
        here = _settle(sketch, index, rng)
        _fill_tanks(sketch, here, _SELF_SUPPLY[index % len(_SELF_SUPPLY)], rng)
        trunk, inland = _connect(sketch, here, Mode.BARGE if index % 3 == 2 else Mode.RAIL)
        arc = sketch.arcs[trunk]
        costs.append(ArcCost(trunk, "Diesel", None, arc.fixed_cost, arc.variable_cost + 1))
        capacities.append(ArcCapacity(inland, HORIZON.months[1], 12_000.0))
        sites.append(here)
    _sail(sketch, [each.port for each in sites])
    if format_2:
        ports, refineries = [each.port for each in sites], [each.refinery for each in sites]
        offer_parcels(sketch, _JET)
        add_small_ports(sketch, ports, refineries, _SMALL_PORT_DEMAND, rng)
        if not ship_per_lot:
            share_ships(sketch)
    problem = sketch.problem(
        groups=_GROUPS,
        arc_costs=tuple(costs),
        arc_capacities=tuple(capacities),
        downgrade_offers=(DowngradeOffer(_S10, _S500, 95.0),),
        scenarios=_scenarios(sites[0], costs[0].arc),
    )
    return replace(with_format_2_rules(problem), densities=_DENSITIES) if format_2 else problem


def _settle(sketch: Sketch, index: int, rng: random.Random) -> _Sites:
    """Add a region's places. Past the third, it is a numbered copy of one of the three, moved a little inland."""
    lap, turn = divmod(index, len(_REGIONS))
    region, cities = list(_REGIONS.items())[turn]
    suffix = f" {lap + 1}" if lap else ""
    north, west = (rng.uniform(0, 5), rng.uniform(0, 3)) if lap else (0.0, 0.0)
    for (city, latitude, longitude), kind in zip(cities, _KINDS, strict=True):
        sketch.add(Place(city + suffix, kind, region + suffix, round(latitude + north, 2), round(longitude - west, 2)))
    sites = _Sites(*(city + suffix for city, _, _ in cities))
    sketch.add(replace(sketch.places[sites.port], max_operations=9, load_cost=2.5, unload_cost=2.0))
    return sites


def _fill_tanks(sketch: Sketch, sites: _Sites, self_supply: dict[str, float], rng: random.Random) -> None:
    """Every product has its own tank, but the port's two diesels also share a farm smaller than their sum."""
    for product in _PRODUCTS:
        usual = {place: uses[product] for place, uses in zip(sites, _DEMAND, strict=True) if product in uses}
        demand = {place: [use * rng.uniform(0.88, 1.12) for _ in HORIZON.months] for place, use in usual.items()}
        needed = [sum(month) for month in zip(*demand.values(), strict=True)]
        production = [total * self_supply[product] * rng.uniform(0.97, 1.03) for total in needed]
        for place, use in usual.items():
            made = production if place == sites.refinery else [0.0] * len(needed)
            sketch.balance(place, product, made, demand[place])
            capacity = rounded(0.6 * use + 2_500, 500)
            if place == sites.refinery:
                capacity = rounded(0.5 * sum(usual.values()), 500)
            elif place == sites.port and product in (_S10, _PETROL):
                capacity = 42_000 if product == _S10 else 32_000
            sketch.opening_stocks[place, product] = rounded(capacity * rng.uniform(0.42, 0.62), 50)
            if (place, product) != (sites.port, _S500):
                sketch.tank(place, product, capacity)
    sketch.tank(sites.port, "Diesel", 46_000)


def _connect(sketch: Sketch, sites: _Sites, inland_mode: Mode) -> tuple[str, str]:
    """Lay a region's inner links, and return its trunk pipe and its rail or river arc."""
    fuels, sizes = ("Automotivos",), (2_000, 3_500, 6_000)
    sketch.pipe(sites.refinery, sites.port, (2_000, 5_000, 10_000), 11_000.0, reverse_flow=9_000.0)
    trunk = sketch.pipe(sites.refinery, sites.near, sizes, 3_400.0, products=fuels)
    branch = sketch.pipe(sites.near, sites.far, sizes[:2], 2_400.0, products=fuels)
    sketch.route(sites.refinery, sites.far, [trunk, branch], sizes[:2])
    inland = sketch.surface(
        inland_mode, sites.refinery, sites.remote, (1_200, 2_400), capacity=15_000.0, products=fuels
    )
    sketch.surface(Mode.ROAD, sites.far, sites.town, flow=600.0, products=fuels)
    sketch.surface(Mode.ROAD, sites.refinery, sites.remote, flow=450.0, products=fuels)
    sketch.surface(Mode.ROAD, sites.refinery, sites.far, flow=450.0, products=fuels)
    sketch.commit(_S10, trunk, -0.5, 3_500)
    return trunk, inland


def _sail(sketch: Sketch, ports: list[str]) -> None:
    """Each port trades with the next two, and with the rest of the world."""
    for index, port in enumerate(ports):
        for other in ports[index + 1 : index + 3]:
            sketch.ship(port, other, _SHIP_SIZES)
            sketch.ship(other, port, _SHIP_SIZES)
        imports = sketch.trade(port, _SHIP_SIZES[1:], importing=True, premium=60)
        sketch.trade(port, _SHIP_SIZES[:2], importing=False, premium=80)
        if index % 3 == 1:
            sketch.commit(_S10, imports, -4, 14_000)


def _scenarios(sites: _Sites, trunk: str) -> tuple[Scenario, ...]:
    first, last = date(2027, 4, 12), date(2027, 4, 18)
    return (
        Scenario("Safra forte", (Change(ChangeKind.DEMAND, None, "Diesel", 0.08, date(2027, 4, 1)),)),
        Scenario("Poliduto parado", (Change(ChangeKind.ARC_OUTAGE, trunk, first=first, last=last),)),
        Scenario("Porto fechado", (Change(ChangeKind.PLACE_OUTAGE, sites.port, first=first, last=last),)),
        Scenario("Frete rodoviário em alta", (Change(ChangeKind.FREIGHT, "Rodovia", None, 0.25),)),
    )


def add_small_ports(
    sketch: Sketch, ports: Sequence[str], refineries: Sequence[str], demand: Mapping[str, float], rng: random.Random
) -> None:
    """Add two small ports beside each of `ports`. Each uses about `demand` a month, from its region's refinery."""
    by_region = {str(sketch.places[port].region): port for port in ports}
    for (region, port), refinery in zip(by_region.items(), refineries, strict=True):
        original = region.partition(" ")[0]
        suffix = region.removeprefix(original)  # A copy of a region, and each of its places, ends in a number.
        calls = []
        for city, latitude, longitude in _SMALL_PORTS[original]:
            name = city + suffix
            calls.append(name)
            sketch.add(Place(name, PlaceKind.TERMINAL, region, latitude, longitude, 6, unload_cost=2.0))
            for product, usual in demand.items():
                _supply(sketch, name, refinery, product, usual, rng)
        next_region = _NEXT_NORTH.get(original, "") + suffix
        _lay_voyages(sketch, port, calls, by_region.get(next_region))


def offer_parcels(sketch: Sketch, product: str) -> None:
    """Let the ship routes laid so far take small lots of a product whose tanks hold no whole cargo."""
    for route in sketch.routes.values():
        if all(sketch.arcs[arc].mode is Mode.SHIP for arc in route.arcs):
            sketch.lot_sizes.append(LotSize(route.name, float(_PARCELS[0]), product))


def share_ships(sketch: Sketch) -> None:
    """Lots that sail the same leg on the same day go aboard one ship."""
    for name, arc in sketch.arcs.items():
        if arc.mode is Mode.SHIP:
            sketch.arcs[name] = replace(arc, vehicle_capacity=SHIP_CAPACITY)


def _supply(sketch: Sketch, port: str, refinery: str, product: str, usual: float, rng: random.Random) -> None:
    """Give a small port a demand and a tank for a product, and raise the refinery's production to match."""
    months = len(HORIZON.months)
    sketch.balance(port, product, [0.0] * months, [usual * rng.uniform(0.88, 1.12) for _ in range(months)])
    capacity = rounded(1.5 * usual + 3_000, 500)
    sketch.tank(port, product, capacity)
    sketch.opening_stocks[port, product] = rounded(capacity * rng.uniform(0.45, 0.62), 50)
    sketch.balances = [
        replace(row, production=row.production + usual) if (row.place, row.product) == (refinery, product) else row
        for row in sketch.balances
    ]


def _lay_voyages(sketch: Sketch, port: str, calls: Sequence[str], next_port: str | None) -> None:
    """A ship leaves the main port, calls at the two small ones, and may go on to the next region's main port."""
    near, far = calls
    sizes = (*_PARCELS, 7_000)
    legs = [sketch.ship(port, near, sizes), sketch.next_call(near, far)]
    sketch.ship(port, far, sizes)
    sketch.route(port, far, legs, sizes, label=f"navio, via {near}")
    if next_port is not None:
        legs.append(sketch.next_call(far, next_port))
        sketch.route(port, next_port, legs, (*sizes, 14_000), label=f"navio, via {near} e {far}")
