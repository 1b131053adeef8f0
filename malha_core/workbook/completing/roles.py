"""What each place does with each product, which decides the routes and lots that are worth offering."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from malha_core.domain import Mode, PlaceKind, Problem

_SUPPLIERS = (PlaceKind.REFINERY, PlaceKind.SUPPLY)


class Roles:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._made: defaultdict[str, set[str]] = defaultdict(set)
        self._sold: defaultdict[str, set[str]] = defaultdict(set)
        for row in problem.balances:
            self._made[row.place] |= {row.product} if row.production else set()
            self._sold[row.place] |= {row.product} if row.demand else set()
        self._stored: defaultdict[str, set[str]] = defaultdict(set)
        for limit in problem.limits:
            self._stored[limit.place] |= problem.members(limit.group)
        self._assume_what_is_not_filled_in()
        self._arriving: defaultdict[tuple[str, Mode], set[str]] = defaultdict(set)
        self._leaving: defaultdict[tuple[str, Mode], set[str]] = defaultdict(set)
        for arc in problem.arcs.values():
            ends = arc.origin, arc.destination
            for start, end in [ends, ends[::-1]] if arc.reversible else [ends]:
                self._leaving[start, arc.mode] |= problem.allowed_on(arc)
                self._arriving[end, arc.mode] |= problem.allowed_on(arc)

    def _assume_what_is_not_filled_in(self) -> None:
        """Until the balances and the tanks are typed, a place's kind stands for them."""
        products = set(self.problem.products)
        unmade, unsold = (products.difference(*known.values()) for known in (self._made, self._sold))
        for name, place in self.problem.places.items():
            abroad, supplier = not place.holds_stock, place.kind in _SUPPLIERS
            self._made[name] |= products if abroad else unmade if supplier else set()
            self._sold[name] |= products if abroad else set() if supplier else unsold
            self._stored[name] |= products if abroad or not self.problem.limits else set()

    def handled(self, place: str) -> set[str]:
        """The products that a lot may start or end with there."""
        return self._stored[place] | self._made[place] | self._sold[place]

    def supplied(self, place: str, mode: Mode) -> set[str]:
        """The products that enter the network of one mode there: made, or brought in bulk by another mode."""
        brought = (self._arriving[place, other] for other in Mode if other not in (mode, Mode.ROAD))
        return self._made[place].union(*brought) & self.handled(place)

    def wanted(self, place: str, mode: Mode) -> set[str]:
        """The products that leave the network of one mode there: sold, or sent on by another mode."""
        sent = (self._leaving[place, other] for other in Mode if other is not mode)
        return self._sold[place].union(*sent) & self.handled(place)

    def room(self, place: str, product: str) -> float:
        """The m³ between the operational limits of the product's tightest tank. Infinite where there is no telling."""
        rooms = []
        for tank in self.problem.tanks_of(place, product):
            band = float(np.median(tank.operational_max - tank.operational_min))
            band = band if band > 0 else float(np.median(tank.physical_max - tank.physical_min))
            if tank.declared and band > 0:
                rooms.append(band if len(tank.products) == 1 else band / 2)  # The tank's other products need some.
        return min(rooms, default=math.inf)
