"""Which places to take together when looking for a cause that holds for every plan."""

from __future__ import annotations

from functools import cache

from malha_core.analysis.causes.topology import Places, Products, Topology


class Neighbourhoods:
    """For a shortage they grow toward a place's suppliers, and for a surplus toward its customers."""

    def __init__(self, topology: Topology) -> None:
        self.topology, self._stocked = topology, frozenset(topology.problem.stocked_places)
        self.around = cache(self._around)
        self._with_dependants = cache(self._add_dependants)
        self._closures: dict[tuple[str, Products, tuple[bool, ...]], Places] = {}

    def _around(self, place: str, products: Products, shortage: bool) -> tuple[Places, ...]:
        """The place; with those that depend on it; with its suppliers too; with all of theirs; its whole network."""
        alone = frozenset([place])
        near = self._grown(alone, products, shortage)
        sets = alone, self._with_dependants(alone, products, shortage), self._with_dependants(near, products, shortage)
        wide = self._closure(place, products, (shortage,)), self._closure(place, products, (True, False))
        return tuple(dict.fromkeys([*sets, *wide]))

    def _grown(self, places: Places, products: Products, side: bool) -> Places:
        return places.union(*(self.topology.neighbours(place, products, side) for place in places)) & self._stocked

    def _closure(self, place: str, products: Products, sides: tuple[bool, ...]) -> Places:
        """All that can be reached from the place. What is known of the places on the way is not walked again."""
        found, waiting, beyond = {place}, [place], set[Places]()
        while waiting:
            here = waiting.pop()
            if (known := self._closures.get((here, products, sides))) is None:
                linked = set[str]().union(*(self.topology.neighbours(here, products, side) for side in sides))
                waiting += (linked & self._stocked) - found
                found |= linked & self._stocked
            elif place in known:
                return self._closures.setdefault((place, products, sides), known)
            else:
                beyond.add(known)
        return self._closures.setdefault((place, products, sides), frozenset[str]().union(*beyond, found))

    def _add_dependants(self, places: Places, products: Products, shortage: bool) -> Places:
        served = self._grown(places, products, not shortage) - places
        wider = places | {name for name in served if self.topology.neighbours(name, products, shortage) <= places}
        return places if wider == places else self._with_dependants(wider, products, shortage)
