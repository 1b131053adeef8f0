"""Lot sizes for the routes that need them: the largest that the tanks and the arcs take, and a few smaller ones."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Mode, Problem
from malha_core.workbook.completing.routes import Roles

PUMPING_DAYS = 2.0
"""A longer lot would keep the pipe from its other products and destinations."""
PIPE_SHARE = 0.7
"""A pipe lot fills at most this share of a tank's band. It costs little to repeat, so it need not fill the tank."""
LARGEST_SHIP = 50_000.0
"""A medium-range product tanker of this many m³ is assumed where the workbook has no ship lot to go by."""
SMALLEST_SHARE = 0.3
"""The smallest lot is this share of what the tightest tank takes. Small lots let a plan meet a closing target."""
LINE_SHARE = 0.2
"""A pipe lot is at least this share of what the line holds, so that the line holds only a few products at once."""
SIZES = range(3, 6)
SHARED_SIZES = range(6, 7)
"""A route gets so many sizes. Lots that share a ship need finer steps, to fill it between them."""
_ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9)


class ProposedSizes(NamedTuple):
    """The lot sizes proposed for one route, and what limits the largest."""

    route: str
    volumes: list[float]
    reason: str
    ship_unknown: bool = False
    """The route uses a ship whose capacity the workbook does not give."""
    product: str | None = None
    """The only product that they serve. None is every product of the route."""


class Ceiling(NamedTuple):
    """The largest lot that something allows, with that cause in the planner's words."""

    volume: float
    cause: str


def propose_sizes(problem: Problem, routes: Iterable[str], typed: Mapping[str, float]) -> list[ProposedSizes]:
    """Sizes for those of `routes` that use a pipe or a ship. The others carry any volume, and need none.

    `typed` is the largest lot, listed or committed, that the workbook gives each route.
    """
    roles, ships = Roles(problem), _known_ships(problem, typed)
    return [
        sizes
        for name in routes
        if any(step.arc.mode in (Mode.PIPE, Mode.SHIP) for step in problem.steps[name])
        for sizes in _sizes(name, roles, ships)
    ]


def _known_ships(problem: Problem, typed: Mapping[str, float]) -> dict[str, float]:
    """The largest lot on each ship arc that has any."""
    largest: dict[str, float] = {}
    for route, volume in typed.items():
        for step in problem.steps[route]:
            if step.arc.mode is Mode.SHIP and volume:
                largest[step.arc.name] = max(largest.get(step.arc.name, 0.0), volume)
    return largest


def _sizes(name: str, roles: Roles, ships: dict[str, float]) -> Iterator[ProposedSizes]:
    """One route's sizes: up to the largest lot that any of its products can use, and down to suit the tightest.

    A product whose tanks cannot take the least that the line calls for gets a smaller lot, for itself alone.
    """
    problem = roles.problem
    route, arcs = problem.routes[name], [step.arc for step in problem.steps[name]]
    by_ship = [arc for arc in arcs if arc.mode is Mode.SHIP]
    shared = any(arc.vehicle_capacity for arc in by_ship)
    carrier = min(_carrier_ceilings(problem, name, ships))
    products = problem.carried(name) & roles.handled(route.origin) & roles.handled(route.destination)
    tanks = {
        product: min(_tank_ceiling(roles, end, product, bool(by_ship)) for end in (route.origin, route.destination))
        for product in sorted(products or problem.carried(name))
    }
    ceilings = {product: min(carrier, tank) for product, tank in tanks.items() if math.isfinite(tank.volume)}
    largest = max(ceilings.values(), default=carrier)
    top = largest.volume if largest is carrier and shared else _rounded_down(largest.volume)
    line = max((arc.pipe_volume for arc in arcs if arc.mode is Mode.PIPE), default=0.0)
    least = min(LINE_SHARE * line, top / 2)  # A route keeps a choice of sizes.
    tightest = min((each for each in ceilings.values() if each.volume >= least), default=largest)
    volumes = _ladder(max(SMALLEST_SHARE * tightest.volume, least), top, SHARED_SIZES if shared else SIZES)
    reason = f"até {text.volume(top)}, {largest.cause}"
    if least > SMALLEST_SHARE * tightest.volume:
        reason += f"; desde {text.volume(volumes[0])}, pois o duto contém {text.volume(line)}"
    unknown = any(not arc.vehicle_capacity and arc.name not in ships for arc in by_ship)
    yield ProposedSizes(name, volumes, reason, unknown)
    for product, ceiling in ceilings.items():
        if ceiling.volume < volumes[0]:
            reason = f"só para {product}, limitado {ceiling.cause}"
            yield ProposedSizes(name, [_rounded_down(ceiling.volume)], reason, product=product)


def _tank_ceiling(roles: Roles, place: str, product: str, by_ship: bool) -> Ceiling:
    return Ceiling(roles.room(place, product) * (1 if by_ship else PIPE_SHARE), f"pelo tanque de {place}")


def _carrier_ceilings(problem: Problem, route: str, ships: dict[str, float]) -> Iterable[Ceiling]:
    """What each arc of the route allows a lot to be."""
    for step in problem.steps[route]:
        arc = step.arc
        if arc.mode is Mode.PIPE:
            yield Ceiling(PUMPING_DAYS * step.flow, f"por {PUMPING_DAYS:g} dias de bombeio")
        elif arc.mode is Mode.SHIP and arc.vehicle_capacity:
            yield Ceiling(arc.vehicle_capacity, "pela capacidade do navio")
        elif arc.name in ships:
            yield Ceiling(ships[arc.name], "pelo maior lote que o arco já leva")
        elif arc.mode is Mode.SHIP and ships:
            yield Ceiling(max(ships.values()), "pelo maior lote de navio da planilha")
        elif arc.mode is Mode.SHIP:
            yield Ceiling(LARGEST_SHIP, "por um navio de porte médio")
        monthly = max(problem.capacity(arc.name, period) or 0.0 for period in range(problem.horizon.periods))
        for most in monthly, arc.daily_limit:
            if most:
                yield Ceiling(most, f"pela capacidade de {arc.name}")


def _ladder(smallest: float, largest: float, counts: range) -> list[float]:
    """Round sizes up to `largest`, each about twice the one before, as far as their number stays in `counts`."""
    doublings = math.ceil(math.log2(largest / smallest))
    count = min(max(doublings + 1, counts[0]), counts[-1])
    steps = count - 1
    smaller = {_rounded_down(smallest * (largest / smallest) ** (step / steps)) for step in range(steps)}
    return sorted(smaller | {largest})


def _rounded_down(volume: float) -> float:
    """The largest round number that does not exceed the volume, but for a rounding error."""
    scale = 10.0 ** math.floor(math.log10(volume) + 1e-9)
    return round(scale * max(each for each in _ROUND_NUMBERS if each * scale <= volume * (1 + 1e-6)), 9)
