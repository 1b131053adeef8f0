"""What the Gantt shows: bars for lots, voyages and outages, in lanes where none hides another."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Lot, Mode, day_of
from malha_core.report.result import Result
from malha_core.report.sheets.voyages import voyage_links
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.table import Link

PIPES, SHIPS, OTHERS = "Dutos: bombeio", "Terminais: navios", "Outros modais: saídas"
VOYAGES, OUTAGES = "Viagens: da primeira carga à última descarga", "Paradas"
MOST_LOTS = 4_500
"""A larger plan is drawn only up to the day by which this many lots have left."""
NUDGE = 2
"""Slots by which a bar may move, so that rounding alone does not show two lots in a pipe at once."""


class Bar(NamedTuple):
    begin: float
    end: float
    lot: Lot
    position: int
    """Its place in the schedule."""


class Strip(NamedTuple):
    """A voyage or an outage, in whole days."""

    begin: int
    end: int
    label: str | Link
    colour: str


AnyBar = TypeVar("AnyBar", Bar, Strip)
Track = tuple[str, str, str]
"""A section, a pipe, terminal or arc in it, and a direction."""


def drawn_days(result: Result) -> int:
    departures = sorted(lot.day for lot in result.outcome.plan.lots)
    days = result.problem.horizon.days
    return days if len(departures) <= MOST_LOTS else min(max(departures[MOST_LOTS], 1), days)


def _bars(result: Result, days: int) -> Iterator[tuple[Track, Bar]]:
    problem = result.problem
    for index, entry in enumerate(result.entries):
        lot = entry.run.lot
        if lot.day >= days:
            continue
        trip, at = problem.trip(lot.route, lot.volume), lot.departure
        for crossing in trip.crossings:
            mode, day = problem.arcs[crossing.arc].mode, day_of(at + crossing.enters)
            if mode is Mode.PIPE:
                track = PIPES, crossing.arc, "ida" if crossing.forward else "volta"
                yield track, Bar(at + crossing.enters, at + crossing.pumped, lot, index)
            elif mode is not Mode.SHIP:
                yield (OTHERS, crossing.arc, mode.value.lower()), Bar(day, day + 1, lot, index)
        for turn, berth in enumerate(trip.berths):
            day = day_of(at + berth.offset)
            if problem.places[berth.place].holds_stock:
                yield (SHIPS, berth.place, "descarga" if turn % 2 else "carga"), Bar(day, day + 1, lot, index)


def lanes_by_track(result: Result, days: int, slots: int) -> dict[Track, list[list[Bar]]]:
    """Bars in whole slots, cut to the horizon, each in the first lane of its track where it overlaps no other."""
    tracks: dict[Track, list[list[Bar]]] = defaultdict(list)
    busy_until: dict[Track, float] = defaultdict(float)
    for track, bar in sorted(_bars(result, days), key=lambda each: each[1].begin):
        if bar.end > 0 and bar.begin < days:
            lanes, begin = tracks[track], max(round(bar.begin * slots), 0)
            if lanes and bar.begin >= busy_until[track] - TIME_TOLERANCE and lanes[0][-1].end <= begin + NUDGE:
                begin = max(begin, int(lanes[0][-1].end))
            begin, busy_until[track] = min(begin, days * slots - 1), max(busy_until[track], bar.end)
            _place(lanes, bar._replace(begin=begin, end=max(min(round(bar.end * slots), days * slots), begin + 1)))
    order = {name: index for index, name in enumerate([*result.problem.arcs, *result.problem.places])}
    ranked = sorted(tracks, key=lambda track: ((PIPES, SHIPS, OTHERS).index(track[0]), order[track[1]], track[2]))
    return {track: tracks[track] for track in ranked}


def _place(lanes: list[list[AnyBar]], bar: AnyBar) -> None:
    lane = next((lane for lane in lanes if lane[-1].end <= bar.begin), None)
    if lane is None:
        lanes.append([bar])
    else:
        lane.append(bar)


def _strips(result: Result) -> Iterator[tuple[Track, Strip]]:
    for voyage, link in zip(result.voyages, voyage_links(result.voyages), strict=True):
        origin, *stops = (call.place for call in voyage.calls)
        label = link._replace(value=f"{voyage.name} {' › '.join(stops)}, de {origin}")
        yield (VOYAGES, voyage.vehicle_class.name, ""), Strip(voyage.days.start, voyage.days.stop, label, "#D3E8F6")
    for outage in result.problem.outages:
        days = result.problem.horizon.days_between(outage.first, outage.last)
        kept = f"resta {text.percent(outage.remaining, 0)}" if outage.remaining else "parada"
        words = f"{outage.group}: {kept}" if outage.group else kept
        yield (OUTAGES, outage.name, outage.kind.value.lower()), Strip(days.start, days.stop, words, styles.RULE)


def strip_lanes(result: Result, days: int) -> dict[Track, list[list[Strip]]]:
    tracks: dict[Track, list[list[Strip]]] = defaultdict(list)
    for track, strip in sorted(_strips(result), key=lambda each: (each[0][0] == OUTAGES, each[0], each[1].begin)):
        if strip.begin < min(strip.end, days):
            _place(tracks[track], strip._replace(end=min(strip.end, days)))
    return tracks
