"""Travel times from coordinates, for the arcs that have none."""

from __future__ import annotations

import statistics
from collections.abc import Collection, Mapping
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Arc, Mode, Place, Problem
from malha_core.workbook.completing.geography import (
    Point,
    is_by_water,
    is_in_brazil,
    is_port,
    river_km,
    straight_km,
    water_km,
)

LEAST_EXAMPLES, MOST_EXAMPLES = 3, 40
"""With this many typed times of a mode, its estimates are scaled to agree with them."""


class Pace(NamedTuple):
    """A mode's usual figures. All are estimates."""

    km_a_day: float
    handling_days: float
    """The days spent loading and unloading."""
    winding: float
    """How much longer the way is than a straight line, where no map of it is known."""


PACES = {
    Mode.SHIP: Pace(530, 1.0, 1.0),  # 12 knots
    Mode.BARGE: Pace(200, 1.0, 1.6),
    Mode.RAIL: Pace(350, 1.0, 1.4),
    Mode.ROAD: Pace(550, 0.2, 1.3),
}


class ProposedTime(NamedTuple):
    arc: str
    days: float | None
    """None where no estimate can be made, and `reason` says why."""
    reason: str


class Doubt(NamedTuple):
    """What looks wrong in a place's coordinates, in the planner's words."""

    what: str
    fix: str
    unusable: bool
    """No time is estimated from them."""


def doubtful_places(problem: Problem, arcs: Collection[str]) -> dict[str, Doubt]:
    """Check the coordinates at the ends of these arcs, but for pipes, which need none."""
    points = {name: point for name, place in problem.places.items() if (point := _point(place)) is not None}
    at_home = [point for point in points.values() if is_in_brazil(point) or is_in_brazil(Point(*reversed(point)))]
    is_brazilian = 2 * len(at_home) >= len(points)
    timed = [problem.arcs[name] for name in arcs if name in problem.arcs and problem.arcs[name].mode in PACES]
    ends = {end for arc in timed for end in (arc.origin, arc.destination)}
    ports = {end for arc in timed if arc.mode is Mode.SHIP for end in (arc.origin, arc.destination)}
    doubts = {}
    for name in (name for name in points if name in ends):
        point, is_abroad = points[name], not problem.places[name].holds_stock
        if point == (0, 0):
            doubts[name] = Doubt("são (0, 0), um ponto no meio do oceano", "Digite as verdadeiras.", True)
        elif is_abroad:
            continue
        elif is_brazilian and not is_in_brazil(point) and (slip := _slip(point)) and not is_port(point):
            doubts[name] = slip
        elif name in ports and not is_by_water(point):
            what = "ficam longe dos portos e dos rios que o Malha conhece, mas o local recebe navios"
            doubts[name] = Doubt(what, "Se ele fica no interior, ligue-o a um porto por outro modal.", False)
    return doubts


def _slip(point: Point) -> Doubt | None:
    """Find a slip of typing that would have taken a place out of Brazil."""
    latitude, longitude = point
    swapped = "parecem ter a latitude e a longitude trocadas"
    unsigned = "parecem estar sem o sinal de menos"
    for meant, what in (
        (Point(longitude, latitude), swapped),
        (Point(-abs(latitude), -abs(longitude)), unsigned),
        (Point(-abs(longitude), -abs(latitude)), swapped),
    ):
        if is_in_brazil(meant):
            fix = f"No Brasil, seriam latitude {text.number(meant[0], 2)} e longitude {text.number(meant[1], 2)}."
            return Doubt(what, fix, True)
    return None


def _point(place: Place) -> Point | None:
    return None if place.latitude is None or place.longitude is None else Point(place.latitude, place.longitude)


def propose_times(problem: Problem, blank: Collection[str], doubts: Mapping[str, Doubt] = {}) -> list[ProposedTime]:
    """Estimates for the arcs named in `blank`. A pipe needs none: its time follows from its volume and flow."""
    proposed = []
    for mode in PACES:
        arcs = [arc for arc in problem.arcs.values() if arc.mode is mode]
        estimates = [_checked_estimate(problem, arc, doubts) for arc in arcs if arc.name in blank]
        scale = _scale(problem, arcs) if any(each.days for each in estimates) else None
        for arc, days, reason in estimates:
            if days is not None:
                days = max(round(days * (scale or 1), 1), 0.1)
                reason += ", no ritmo dos outros arcos do modal" if scale else f", a {PACES[mode].km_a_day} km/dia"
            proposed.append(ProposedTime(arc, days, reason))
    return proposed


def _checked_estimate(problem: Problem, arc: Arc, doubts: Mapping[str, Doubt]) -> ProposedTime:
    doubtful = [name for name in (arc.origin, arc.destination) if name in doubts]
    for name in doubtful:
        if doubts[name].unusable:
            return ProposedTime(arc.name, None, f"as coordenadas de {name} {doubts[name].what}")
    estimate = _estimate(problem, arc)
    if doubtful and estimate.days and arc.mode is Mode.SHIP:
        return estimate._replace(reason=f"{estimate.reason}, se {doubtful[0]} é mesmo um porto")
    return estimate


def _scale(problem: Problem, arcs: list[Arc]) -> float | None:
    """The typed times over their estimates. Arcs abroad are left out, since Exterior is often placed at will."""
    typed = [arc for arc in arcs if arc.travel_time and not _goes_abroad(problem, arc)][:MOST_EXAMPLES]
    ratios = [arc.travel_time / days for arc in typed if (days := _estimate(problem, arc).days)]
    return statistics.median(ratios) if len(ratios) >= LEAST_EXAMPLES else None


def _goes_abroad(problem: Problem, arc: Arc) -> bool:
    return not all(problem.places[name].holds_stock for name in (arc.origin, arc.destination))


def _estimate(problem: Problem, arc: Arc) -> ProposedTime:
    """An arc's travel time at its mode's usual pace, or the reason why it has none."""
    ends = []
    for place in (problem.places[arc.origin], problem.places[arc.destination]):
        if (point := _point(place)) is None:
            return ProposedTime(arc.name, None, f"faltam as coordenadas de {place.name}")
        ends.append(point)
    pace = PACES[arc.mode]
    km, way = None, "por água"
    if arc.mode is Mode.SHIP:
        km = water_km(*ends)
        if km is None:
            return ProposedTime(arc.name, None, "uma das pontas fica longe do mar e dos rios que o Malha conhece")
    elif arc.mode is Mode.BARGE:
        km = river_km(*ends)
    if km is None:
        km, way = pace.winding * straight_km(*ends), f"(linha reta mais {text.percent(pace.winding - 1, 0)})"
    abroad = ", se o exterior fica onde diz a aba Locais" if _goes_abroad(problem, arc) else ""
    return ProposedTime(arc.name, pace.handling_days + km / pace.km_a_day, f"{text.number(km)} km {way}{abroad}")
