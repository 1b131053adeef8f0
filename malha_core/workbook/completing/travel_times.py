"""Travel times from coordinates, for the arcs that have none."""

from __future__ import annotations

import statistics
from collections.abc import Collection
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Arc, Mode, Problem
from malha_core.workbook.completing.waterways import Point, river_km, straight_km, water_km

LEAST_EXAMPLES, MOST_EXAMPLES = 3, 40
"""With this many typed times of a mode, its estimates are scaled to agree with them."""


class Pace(NamedTuple):
    """A mode's usual figures. All are estimates."""

    km_a_day: float
    handling_days: float
    """For loading and unloading."""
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


def propose_times(problem: Problem, blank: Collection[str]) -> list[ProposedTime]:
    """Estimates for the arcs named in `blank`. A pipe needs none: its time follows from its volume and flow."""
    proposed = []
    for mode in PACES:
        arcs = [arc for arc in problem.arcs.values() if arc.mode is mode]
        estimates = [_estimate(problem, arc) for arc in arcs if arc.name in blank]
        scale = _scale(problem, arcs) if any(each.days for each in estimates) else None
        for arc, days, reason in estimates:
            if days is not None:
                days = max(round(days * (scale or 1), 1), 0.1)
                reason += ", no ritmo dos outros arcos do modal" if scale else f", a {PACES[mode].km_a_day} km/dia"
            proposed.append(ProposedTime(arc, days, reason))
    return proposed


def _scale(problem: Problem, arcs: list[Arc]) -> float | None:
    """The typed times over their estimates. Arcs abroad are left out, since Exterior is often placed at will."""
    typed = [arc for arc in arcs if arc.travel_time and not _goes_abroad(problem, arc)][:MOST_EXAMPLES]
    ratios = [arc.travel_time / days for arc in typed if (days := _estimate(problem, arc).days)]
    return statistics.median(ratios) if len(ratios) >= LEAST_EXAMPLES else None


def _goes_abroad(problem: Problem, arc: Arc) -> bool:
    return not all(problem.places[name].holds_stock for name in (arc.origin, arc.destination))


def _estimate(problem: Problem, arc: Arc) -> ProposedTime:
    ends = []
    for place in (problem.places[arc.origin], problem.places[arc.destination]):
        if place.latitude is None or place.longitude is None:
            return ProposedTime(arc.name, None, f"faltam as coordenadas de {place.name}")
        ends.append(Point(place.latitude, place.longitude))
    pace = PACES[arc.mode]
    km = water_km(*ends) if arc.mode is Mode.SHIP else river_km(*ends) if arc.mode is Mode.BARGE else None
    way = "por água"
    if km is None and arc.mode is Mode.SHIP:
        return ProposedTime(arc.name, None, "uma das pontas fica longe do mar e dos rios que o Malha conhece")
    if km is None:
        km, way = pace.winding * straight_km(*ends), f"(linha reta mais {text.percent(pace.winding - 1, 0)})"
    abroad = ", se o exterior fica onde diz a aba Locais" if _goes_abroad(problem, arc) else ""
    return ProposedTime(arc.name, pace.handling_days + km / pace.km_a_day, f"{text.number(km)} km {way}{abroad}")
