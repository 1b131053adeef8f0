"""Coastal tankers for the multi-product network: small ports that only ships supply, and voyages of several calls."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import replace

from malha_core.domain import LotSize, Mode, Place, PlaceKind
from malha_core.examples.sketch import HORIZON, Sketch, rounded

SHIP_CAPACITY = 22_000.0
_PARCELS = (2_000, 4_000)
"""Lot sizes that pay only as a part of a ship's cargo."""
_SMALL_PORTS = {
    # each region's two, going north from its main port
    "Sudeste": (("Macaé", -22.38, -41.77), ("Vitória", -20.32, -40.34)),
    "Nordeste": (("Maceió", -9.68, -35.73), ("Cabedelo", -6.97, -34.84)),
    "Sul": (("Itajaí", -26.90, -48.66), ("Paranaguá", -25.51, -48.52)),
}
_NEXT_NORTH = {"Sul": "Sudeste", "Sudeste": "Nordeste"}


def add_small_ports(
    sketch: Sketch, ports: Sequence[str], refineries: Sequence[str], demand: Mapping[str, float], rng: random.Random
) -> None:
    """Two beside each of `ports`. Each uses about `demand` a month, which its region's refinery now also produces."""
    by_region = {str(sketch.places[port].region): port for port in ports}
    for (region, port), refinery in zip(by_region.items(), refineries, strict=True):
        family, space, copy = region.partition(" ")
        calls = []
        for city, latitude, longitude in _SMALL_PORTS[family]:
            calls.append(name := city + space + copy)
            sketch.add(Place(name, PlaceKind.TERMINAL, region, latitude, longitude, 6, unload_cost=2.0))
            for product, usual in demand.items():
                _supply(sketch, name, refinery, product, usual, rng)
        _lay_voyages(sketch, port, calls, by_region.get(_NEXT_NORTH.get(family, "") + space + copy))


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
    sizes, (near, far) = (*_PARCELS, 7_000), calls
    legs = [sketch.ship(port, near, sizes), sketch.next_call(near, far)]
    sketch.ship(port, far, sizes)
    sketch.route(port, far, legs, sizes, label=f"navio, via {near}")
    if next_port is not None:
        legs.append(sketch.next_call(far, next_port))
        sketch.route(port, next_port, legs, (*sizes, 14_000), label=f"navio, via {near} e {far}")
