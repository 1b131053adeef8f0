"""The lots along time, by pipe, terminal and arc, coloured by product. Cells draw it, so it scrolls and prints."""

from __future__ import annotations

import string
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Lot, Mode, day_of
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.sheets.schedule import row_number
from malha_core.report.toolkit import measure, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW, Sheet
from malha_core.report.toolkit.timeline import DAY_PIXELS, write_calendar
from malha_core.simulation import describe

PIPES, SHIPS, OTHERS = "Dutos: bombeio", "Terminais: navios", "Outros modais: saídas"
LETTERS = string.ascii_uppercase + "abdefghnqrt"
NUDGE = 2
"""Slots by which a bar may move, so that rounding alone does not show two lots in a pipe at once."""
LEFT = 2
LANE_POINTS = 14.25
MOST_LINKS = 10_000
LONGEST_TIP = 250
LEAST_DAYS = 44
"""The sheet is at least this wide, for its note and its key."""
PAGE_DAYS = 62


class Bar(NamedTuple):
    begin: float
    end: float
    lot: Lot
    position: int
    """Its place in the schedule."""


Track = tuple[str, str, str]
"""A section, a pipe, terminal or arc in it, and a direction."""


def _bars(result: Result) -> Iterator[tuple[Track, Bar]]:
    problem = result.problem
    for index, entry in enumerate(result.entries):
        lot = entry.run.lot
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


def lanes_by_track(result: Result, slots: int) -> dict[Track, list[list[Bar]]]:
    """Bars in whole slots, cut to the horizon, each in the first lane of its track where it overlaps no other."""
    days = result.problem.horizon.days
    tracks: dict[Track, list[list[Bar]]] = defaultdict(list)
    busy_until: dict[Track, float] = defaultdict(float)
    for track, bar in sorted(_bars(result), key=lambda each: each[1].begin):
        if bar.end > 0 and bar.begin < days:
            lanes, begin = tracks[track], max(round(bar.begin * slots), 0)
            if lanes and bar.begin >= busy_until[track] - TIME_TOLERANCE and lanes[0][-1].end <= begin + NUDGE:
                begin = max(begin, int(lanes[0][-1].end))
            begin, busy_until[track] = min(begin, days * slots - 1), max(busy_until[track], bar.end)
            _place(lanes, bar._replace(begin=begin, end=max(min(round(bar.end * slots), days * slots), begin + 1)))
    order = {name: index for index, name in enumerate([*result.problem.arcs, *result.problem.places])}
    ranked = sorted(tracks, key=lambda track: ((PIPES, SHIPS, OTHERS).index(track[0]), order[track[1]], track[2]))
    return {track: tracks[track] for track in ranked}


def _place(lanes: list[list[Bar]], bar: Bar) -> None:
    lane = next((lane for lane in lanes if lane[-1].end <= bar.begin), None)
    if lane is None:
        lanes.append([bar])
    else:
        lane.append(bar)


def write_gantt(book: Book, result: Result) -> None:
    horizon = result.problem.horizon
    slots = 4 if horizon.days <= 190 else 2 if horizon.days <= 380 else 1
    tracks = lanes_by_track(result, slots)
    if not tracks:
        book.sheet(names.GANTT, "Gantt dos lotes", "Nenhum lote se move dentro do horizonte.")
        return
    painter = _Painter(book, result, slots)
    sheet = painter.sheet
    longest = max(measure.text_width(name) for _, name, _ in tracks)
    sheet.set_widths([min(max(0.85 * longest + 3, 22), measure.WIDEST), 8])
    painter.write_key()
    write_calendar(sheet, horizon, sheet.row, LEFT, page_days=PAGE_DAYS, slots=slots)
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
    sheet.raw.print_area(0, 0, sheet.row - 1, LEFT + max(horizon.days, LEAST_DAYS) * slots - 1)


class _Painter:
    def __init__(self, book: Book, result: Result, slots: int) -> None:
        self.result, self.slots, self.links = result, slots, 0
        lots = result.outcome.plan.lots
        moved = {lot.product for lot in lots}
        self.products = [name for name in result.problem.products if name in moved]
        self.thousands = sorted(lot.volume for lot in lots)[len(lots) // 2] >= 1000
        label = f"O número é o volume, em {'mil ' * self.thousands}m³" + (", e a letra, o produto" * (len(moved) > 1))
        note = f"{label}. Pare o mouse sobre um lote para ver seus dados, ou clique para ir à sua linha."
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
        sheet, slots, days = self.sheet, self.slots, max(self.result.problem.horizon.days, LEAST_DAYS)
        sheet.raw.set_column_pixels(LEFT, LEFT + days * slots - 1, DAY_PIXELS // slots)
        each = max(int(max(map(measure.text_width, self.products)) * measure.DIGIT_PIXELS / DAY_PIXELS) + 3, 6)
        across = max(min(days, LEAST_DAYS + 4) // each, 1)
        for index, product in enumerate(self.products):
            row, column = FIRST_ROW + index // across, LEFT + index % across * each * slots
            sheet.span(row, column, column + slots - 1, self._letter(product) or None, self._fill(product))
            sheet.put(row, column + slots, product, styles.TEXT)
        sheet.set_height(row + 1, 6)
        sheet.row = row + 2

    def write_track(self, track: Track, lanes: list[list[Bar]], *, named: bool) -> None:
        sheet = self.sheet
        for number, lane in enumerate(lanes):
            rule = {"top": 1, "top_color": styles.RULE} if named and not number else {}
            sheet.raw.set_row(sheet.row, LANE_POINTS, sheet.format(rule))
            if not number:
                sheet.put(sheet.row, 0, track[1] if named else None, styles.TEXT | rule | {"font_size": 9})
                sheet.put(sheet.row, 1, track[2], styles.NOTE | rule | {"font_size": 9})
            for bar in lane:
                self._write_bar(bar)
            sheet.row += 1

    def _write_bar(self, bar: Bar) -> None:
        """The cell holds the volume, and its number format shows as much of a label as fits."""
        sheet, first, last = self.sheet, LEFT + int(bar.begin), LEFT + int(bar.end) - 1
        style = self._fill(bar.lot.product) | {"num_format": self._label(bar)}
        if last > first:
            sheet.raw.merge_range(sheet.row, first, sheet.row, last, "", sheet.format(style))
        if self.links < MOST_LINKS:
            self.links += 1
            tip = "".join(filter(str.isprintable, describe(self.result.problem, bar.lot)))
            tip = tip.encode("utf-16-le")[: 2 * LONGEST_TIP].decode("utf-16-le", "ignore")
            sheet.raw.write_url(sheet.row, first, f"internal:'{names.SCHEDULE}'!A{row_number(bar.position)}", tip=tip)
        sheet.put(sheet.row, first, bar.lot.volume, style)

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
