"""Distances between places, and what their coordinates say of them.

Distances by water need no network access. `searoute` knows the sea lanes, but no Brazilian river: it would sail to
Coari by way of Guyana, and to Porto Velho by way of Peru. So the waterways that tankers use are listed here, and it
is asked only for the part at sea.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

EARTH_RADIUS = 6371.0
NEAR_RIVER = 70.0
"""A place within this many km of a listed town is on its river."""
NEAR_SEA_LANE = 250.0
"""A port may be this many km from the nearest point of a sea lane, since those points are sparse."""
NEAR_PORT = 50.0
"""A place within this many km of a known port or of a sea lane is taken to be on the coast."""
_SOUTH, _NORTH, _WEST, _EAST = -34.0, 5.5, -74.0, -32.0


class Point(NamedTuple):
    latitude: float
    longitude: float


_BELEM, _MACAPA, _RIO_GRANDE = Point(-1.45, -48.5), Point(0.0, -51.05), Point(-32.05, -52.08)
_GURUPA, _SANTAREM, _ITACOATIARA = Point(-1.4, -51.64), Point(-2.42, -54.71), Point(-3.15, -58.44)
_MANAUS = Point(-3.14, -60.0)
_OIL_PORTS = Point(-5.1, -36.32), Point(-21.83, -41.0), Point(-22.38, -41.77)
"""Guamaré, Açu and Macaé, which `searoute` does not list."""
_MOUTHS = (_BELEM, _MACAPA, _RIO_GRANDE)
_RIVERS = (
    # Each is an estimate: how much longer the channel is than straight lines, then towns along it.
    (1.15, _MACAPA, _GURUPA),
    (1.25, _BELEM, Point(-1.68, -50.48), _GURUPA),  # The Pará river and the straits of Breves
    (1.15, _GURUPA, Point(-1.53, -52.58), _SANTAREM, Point(-1.92, -55.52), Point(-2.63, -56.74), _ITACOATIARA),
    (1.15, _ITACOATIARA, _MANAUS),
    (1.15, _MANAUS, Point(-3.84, -62.06), Point(-4.08, -63.14), Point(-3.35, -64.71)),  # The Solimões, to Tefé
    (1.45, Point(-3.35, -64.71), Point(-2.51, -66.09), Point(-4.25, -69.94)),  # On to Tabatinga
    (1.3, _ITACOATIARA, Point(-4.39, -59.59), Point(-5.81, -61.3), Point(-7.51, -63.02)),  # The Madeira, to Humaitá
    (1.3, Point(-7.51, -63.02), Point(-8.75, -63.91)),  # On to Porto Velho
    (1.15, _SANTAREM, Point(-4.28, -55.98)),  # The Tapajós, to Itaituba
    (1.25, _RIO_GRANDE, Point(-30.03, -51.23)),  # The Lagoa dos Patos, to Porto Alegre
)  # fmt: skip


def straight_km(start: Point, end: Point) -> float:
    """The great-circle distance."""
    north, east = (math.radians(b - a) for a, b in zip(start, end, strict=True))
    narrowing = math.cos(math.radians(start.latitude)) * math.cos(math.radians(end.latitude))
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2))


def river_km(start: Point, end: Point) -> float | None:
    """The distance along the listed waterways, or None unless both places lie on them and they join the two."""
    first, last = _landing(start), _landing(end)
    if first is None or last is None or last not in _along_rivers()[first]:
        return None
    if first == last:
        return straight_km(start, end)
    return straight_km(start, first) + _along_rivers()[first][last] + straight_km(last, end)


def water_km(start: Point, end: Point) -> float | None:
    """The shortest distance by river, by sea or by both, or None if either place is far from any known water."""
    ways = [river_km(start, end)]
    for (leaves, down), (enters, up) in itertools.product(_ways_to_sea(start), _ways_to_sea(end)):
        if leaves != enters and (at_sea := _sea_km(leaves, enters)) is not None:
            ways.append(down + at_sea + up)
    return min((km for km in ways if km is not None), default=0.0 if start == end else None)


def _landing(place: Point) -> Point | None:
    """The listed town at which a place joins its river, if it is on one."""
    nearest = min(_along_rivers(), key=lambda town: straight_km(place, town))
    return nearest if straight_km(place, nearest) <= NEAR_RIVER else None


def _ways_to_sea(place: Point) -> list[tuple[Point, float]]:
    """Each mouth by which a place reaches the sea, with the km to it. A place on no river is its own."""
    return [(mouth, km) for mouth in _MOUTHS if (km := river_km(place, mouth)) is not None] or [(place, 0.0)]


@cache
def _along_rivers() -> dict[Point, dict[Point, float]]:
    """The km by river between every two listed towns that are joined."""
    import networkx

    graph: Any = networkx.Graph()
    for winding, *towns in _RIVERS:
        graph.add_weighted_edges_from((a, b, winding * straight_km(a, b)) for a, b in itertools.pairwise(towns))
    return dict(networkx.all_pairs_dijkstra_path_length(graph))


@cache
def _sea_km(start: Point, end: Point) -> float | None:
    """The distance along the sea lanes, or None if either place is far from them."""
    import searoute

    way = searoute.searoute(*([(each.longitude + 180) % 360 - 180, each.latitude] for each in (start, end)))
    lane = [Point(latitude, longitude) for longitude, latitude in way.geometry.coordinates]
    if not lane or max(straight_km(start, lane[0]), straight_km(lane[-1], end)) > NEAR_SEA_LANE:
        return None
    return max(float(way.properties["length"]), straight_km(start, end))


def is_in_brazil(place: Point) -> bool:
    """Whether a place lies in the rectangle that holds the country."""
    return _SOUTH <= place.latitude <= _NORTH and _WEST <= place.longitude <= _EAST


def is_port(place: Point) -> bool:
    """Whether a place is at a known sea port. Some of the listed ports are dry, and far from any lane."""
    ports, lanes = _ports_and_lanes()
    return _is_near(place, ports, NEAR_PORT) and _is_near(place, lanes, NEAR_SEA_LANE)


def is_by_water(place: Point) -> bool:
    """Whether a place is on a listed river, or on the coast as far as the known ports and sea lanes can tell."""
    _, lanes = _ports_and_lanes()
    return _landing(place) is not None or is_port(place) or _is_near(place, lanes, NEAR_PORT)


def _is_near(place: Point, points: Iterable[Point], km: float) -> bool:
    degrees = math.degrees(km / EARTH_RADIUS)
    return any(abs(each.latitude - place.latitude) <= degrees and straight_km(place, each) <= km for each in points)


@cache
def _ports_and_lanes() -> tuple[list[Point], list[Point]]:
    import searoute

    ports, lanes = ([Point(y, x) for x, y in graph.nodes] for graph in (searoute.setup_P(), searoute.setup_M()))
    return [*ports, *_OIL_PORTS], lanes
