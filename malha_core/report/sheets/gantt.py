"""The sheet `Gantt`: lots, voyages and outages along time. Cells draw it, so that it scrolls and prints."""

from __future__ import annotations

import string
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Lot, Mode, day_of
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.sheets.plan.schedule import link_to_lot
from malha_core.report.sheets.plan.voyages import voyage_links
from malha_core.report.toolkit import measure, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import DAY_PIXELS, FIRST_ROW, Sheet, write_calendar
from malha_core.report.toolkit.table import Link, plain
from malha_core.simulation import describe

# What is shown, in lanes where no bar hides another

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


# How it is drawn

LETTERS = string.ascii_uppercase + "abdefghnqrt"
LEFT = 2
LANE_POINTS = 14.25
MOST_LINKS = 10_000
LONGEST_TIP = 250
LEAST_DAYS = 44
"""The sheet is at least this wide, for its note and its key."""
PAGE_DAYS = 62


def write_gantt(book: Book, result: Result) -> None:
    horizon, days = result.problem.horizon, drawn_days(result)
    slots = 4 if days <= 190 else 2 if days <= 380 else 1
    lots = lanes_by_track(result, days, slots)
    if not lots:
        book.sheet(names.GANTT, "Gantt dos lotes", "Nenhum lote se move dentro do horizonte.")
        return
    tracks: dict[Track, Sequence[Sequence[Bar | Strip]]] = {**strip_lanes(result, days), **lots}
    painter = _Painter(book, result, days, slots)
    sheet = painter.sheet
    longest = max(measure.text_width(name) for _, name, _ in tracks)
    sheet.set_widths([min(max(0.85 * longest + 3, 22), measure.WIDEST), 8])
    painter.write_key()
    write_calendar(sheet, horizon, sheet.row, LEFT, page_days=PAGE_DAYS, slots=slots, days=days)
    for row, label in enumerate((None, "Duto, terminal ou arco"), sheet.row):
        sheet.span(row, 0, LEFT - 1, label, styles.HEADER | styles.TEXT)
    sheet.row += 2
    previous = ("", "", "")
    for track, lanes in tracks.items():
        if track[0] != previous[0]:
            sheet.raw.set_row(sheet.row, 18, sheet.format({"bg_color": styles.PAPER}))
            sheet.put(sheet.row, 0, track[0], {"bold": True, "font_color": styles.NAVY, "bg_color": styles.PAPER})
            sheet.row += 1
        painter.write_track(track, lanes, named=track[:2] != previous[:2])
        previous = track
    sheet.raw.print_area(0, 0, sheet.row - 1, LEFT + max(days, LEAST_DAYS) * slots - 1)


class _Painter:
    def __init__(self, book: Book, result: Result, days: int, slots: int) -> None:
        self.result, self.days, self.slots, self.links = result, days, slots, 0
        self._formats: dict[tuple[str, str], Any] = {}
        lots = result.outcome.plan.lots
        moved = {lot.product for lot in lots}
        self.products = [name for name in result.problem.products if name in moved]
        self.thousands = sorted(lot.volume for lot in lots)[len(lots) // 2] >= 1000
        label = f"O número é o volume, em {'mil ' * self.thousands}m³" + (", e a letra, o produto" * (len(moved) > 1))
        note = f"{label}. Pare o mouse sobre um lote para ver seus dados, ou clique para ir à sua linha."
        if days < result.problem.horizon.days:
            note = f"O plano é grande: o Gantt só vai até {text.day(result.problem.horizon.dates[days - 1])}. {note}"
        self.sheet: Sheet = book.sheet(names.GANTT, "Gantt dos lotes", note)

    def _letter(self, product: str) -> str:
        """Each letter takes three number formats, of which Excel allows about two hundred."""
        index = self.products.index(product)
        return LETTERS[index] if len(self.products) > 1 and index < len(LETTERS) else ""

    def _fill(self, product: str) -> dict[str, Any]:
        colour = styles.series_colour(self.products.index(product))
        font = {"font_size": 8, "font_color": styles.ink_on(colour), "shrink": True}
        return styles.CENTRED | font | {"bg_color": colour, "border": 1, "border_color": styles.WHITE}

    def write_key(self) -> None:
        sheet, slots, days = self.sheet, self.slots, max(self.days, LEAST_DAYS)
        sheet.raw.set_column_pixels(LEFT, LEFT + days * slots - 1, DAY_PIXELS // slots)
        each = max(int(max(map(measure.text_width, self.products)) * measure.DIGIT_PIXELS / DAY_PIXELS) + 3, 6)
        across = max(min(days, LEAST_DAYS + 4) // each, 1)
        for index, product in enumerate(self.products):
            row, column = FIRST_ROW + index // across, LEFT + index % across * each * slots
            sheet.span(row, column, column + slots - 1, self._letter(product) or None, self._fill(product))
            sheet.put(row, column + slots, product, styles.TEXT)
        sheet.set_height(row + 1, 6)
        sheet.row = row + 2

    def write_track(self, track: Track, lanes: Sequence[Sequence[Bar | Strip]], *, named: bool) -> None:
        sheet = self.sheet
        for number, lane in enumerate(lanes):
            rule = {"top": 1, "top_color": styles.RULE} if named and not number else {}
            sheet.raw.set_row(sheet.row, LANE_POINTS, sheet.format(rule))
            if not number:
                sheet.put(sheet.row, 0, track[1] if named else None, styles.TEXT | rule | {"font_size": 9})
                sheet.put(sheet.row, 1, track[2], styles.NOTE | rule | {"font_size": 9})
            for bar in lane:
                if isinstance(bar, Bar):
                    self._write_bar(bar)
                else:
                    self._write_strip(bar)
            sheet.row += 1

    def _write_strip(self, strip: Strip) -> None:
        look = {"font_size": 8, "bg_color": strip.colour, "border": 1, "border_color": styles.WHITE, "align": "left"}
        sheet, first, last = self.sheet, LEFT + strip.begin * self.slots, LEFT + strip.end * self.slots - 1
        if last > first:
            sheet.raw.merge_range(sheet.row, first, sheet.row, last, "", sheet.format(look))
        if isinstance(strip.label, Link) and self.links < MOST_LINKS:
            self._link(first, strip.label, strip.label.value)
        sheet.put(sheet.row, first, plain(strip.label), look)

    def _link(self, column: int, link: Link, tip: str) -> None:
        self.links += 1
        tip = "".join(filter(str.isprintable, tip)).encode("utf-16-le")[: 2 * LONGEST_TIP].decode("utf-16-le", "ignore")
        self.sheet.raw.write_url(self.sheet.row, column, f"internal:'{link.sheet}'!{link.cell}", tip=tip)

    def _write_bar(self, bar: Bar) -> None:
        """The cell holds the volume, and its number format shows as much of a label as fits."""
        sheet, first, last = self.sheet, LEFT + int(bar.begin), LEFT + int(bar.end) - 1
        product, label = bar.lot.product, self._label(bar)
        if (product, label) not in self._formats:
            self._formats[product, label] = sheet.format(self._fill(product) | {"num_format": label})
        look = self._formats[product, label]
        if last > first:
            sheet.raw.merge_range(sheet.row, first, sheet.row, last, "", look)
        if self.links < MOST_LINKS:
            self._link(first, link_to_lot(bar.position), describe(self.result.problem, bar.lot))
        sheet.raw.write_number(sheet.row, first, bar.lot.volume, look)

    def _label(self, bar: Bar) -> str:
        """A number format. A character of the label is about five pixels wide."""
        room = ((bar.end - bar.begin) * DAY_PIXELS / self.slots - 3) // 5
        volume, letter = bar.lot.volume / (1000 if self.thousands else 1), self._letter(bar.lot.product)
        decimals = int(volume < 10 and round(volume, 1) % 1 != 0)
        pattern = "0" + ".0" * decimals + "," * self.thousands
        digits = len(text.number(volume, decimals))
        if letter:
            return f'"{letter} "{pattern}' if room >= digits + 2 else f'"{letter}"' if room >= 1 else ";;;"
        return pattern if room >= digits - decimals else ";;;"
