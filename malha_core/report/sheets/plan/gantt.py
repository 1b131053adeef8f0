"""The sheet `Gantt`: lots, voyages and outages along time. Cells draw it, so that it scrolls and prints."""

from __future__ import annotations

import os
import string
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle
from statistics import median_high
from typing import Any, NamedTuple, TypeVar

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Lot, Mode, day_of
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.sheets.plan.schedule import link_to_lot
from malha_core.report.sheets.plan.voyages import voyage_links
from malha_core.report.toolkit import measure, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import DAY_PIXELS, FIRST_ROW, SPACER_POINTS, Sheet, write_calendar
from malha_core.report.toolkit.table import Link, plain
from malha_core.simulation import describe

# What is shown, in lanes where no bar hides another

PIPES, SHIPS, OTHERS = "Dutos: bombeio", "Terminais: navios", "Outros modais: saídas"
VOYAGES, OUTAGES = "Viagens: da primeira carga à última descarga", "Paradas"
MOST_LOTS = 4_500
"""A larger plan is drawn only up to the day by which this many lots have left."""
NUDGE = 2
"""A bar may move by this many slots, so that rounding alone does not show two lots in a pipe at once."""


class Bar(NamedTuple):
    """One lot's use of a pipe, a berth or an arc. Its times are in days until it is laid in a lane, then in slots."""

    begin: float
    end: float
    lot: Lot
    position: int
    """This is the lot's place in the schedule."""


class Strip(NamedTuple):
    """A voyage or an outage, in whole days."""

    begin: int
    end: int
    label: str | Link
    colour: str


class Track(NamedTuple):
    """A line of the Gantt, which takes as many lanes as it has bars at once."""

    section: str
    name: str
    """This names a pipe, a terminal, an arc or a class of vehicle."""
    detail: str
    """This is a direction, a mode, or the kind of an outage."""


AnyBar = TypeVar("AnyBar", Bar, Strip)


def drawn_days(result: Result) -> int:
    """Return how many days are drawn: the whole horizon, unless the plan has more than `MOST_LOTS`."""
    departures = sorted(lot.day for lot in result.outcome.plan.lots)
    days = result.problem.horizon.days
    if len(departures) <= MOST_LOTS:
        return days
    return min(max(departures[MOST_LOTS], 1), days)


def _slots_a_day(days: int) -> int:
    """A slot is a column of the sheet. Half a year is drawn in quarters of a day, and a year in halves."""
    if days <= 190:
        return 4
    return 2 if days <= 380 else 1


def _bars(result: Result, days: int) -> Iterator[tuple[Track, Bar]]:
    """Yield each lot's pumping, its days at a berth, and its days of leaving by any other mode."""
    problem = result.problem
    for index, entry in enumerate(result.entries):
        lot = entry.run.lot
        if lot.day >= days:
            continue
        trip = problem.trip_of(lot)
        for crossing in trip.crossings:
            mode, enters = problem.arcs[crossing.arc].mode, lot.departure + crossing.enters
            if mode is Mode.PIPE:
                track = Track(PIPES, crossing.arc, "ida" if crossing.forward else "volta")
                yield track, Bar(enters, lot.departure + crossing.pumped, lot, index)
            elif mode is not Mode.SHIP:
                day = day_of(enters)
                yield Track(OTHERS, crossing.arc, mode.value.lower()), Bar(day, day + 1, lot, index)
        for berth, operation in zip(trip.berths, cycle(("carga", "descarga"))):
            if problem.places[berth.place].holds_stock:
                day = day_of(lot.departure + berth.offset)
                yield Track(SHIPS, berth.place, operation), Bar(day, day + 1, lot, index)


def lanes_by_track(result: Result, days: int, slots: int) -> dict[Track, list[list[Bar]]]:
    """Lay out the lots' bars in whole slots, cut to the drawn days. Tracks go by section and the workbook's order."""
    tracks: dict[Track, list[list[Bar]]] = defaultdict(list)
    busy_until: dict[Track, float] = defaultdict(float)
    all_slots = days * slots
    for track, bar in sorted(_bars(result, days), key=lambda each: each[1].begin):
        if bar.end <= 0 or bar.begin >= days:
            continue
        lanes = tracks[track]
        begin = max(round(bar.begin * slots), 0)
        follows_the_others = bar.begin >= busy_until[track] - TIME_TOLERANCE
        if lanes and follows_the_others and lanes[0][-1].end <= begin + NUDGE:
            begin = max(begin, int(lanes[0][-1].end))
        begin = min(begin, all_slots - 1)
        end = min(round(bar.end * slots), all_slots)
        _place(lanes, bar._replace(begin=begin, end=max(end, begin + 1)))
        busy_until[track] = max(busy_until[track], bar.end)
    sections = PIPES, SHIPS, OTHERS
    order = {name: index for index, name in enumerate([*result.problem.arcs, *result.problem.places])}
    ranked = sorted(tracks, key=lambda track: (sections.index(track.section), order[track.name], track.detail))
    return {track: tracks[track] for track in ranked}


def _place(lanes: list[list[AnyBar]], bar: AnyBar) -> None:
    """Put a bar in the first lane where it overlaps no other, or in a new one."""
    for lane in lanes:
        if lane[-1].end <= bar.begin:
            lane.append(bar)
            return
    lanes.append([bar])


def _voyage_strips(result: Result) -> Iterator[tuple[Track, Strip]]:
    """A ship that carries one lot alone gets no strip, as that lot's bars at the two terminals tell as much."""
    for voyage, link in zip(result.voyages, voyage_links(result.voyages), strict=True):
        if not voyage.vehicle_class.capacity:
            continue
        origin, *stops = (call.place for call in voyage.calls)
        label = link._replace(value=f"{' › '.join(stops)}, de {origin}: {voyage.ship or voyage.name}")
        track = Track(VOYAGES, voyage.vehicle_class.name, "")
        yield track, Strip(max(voyage.days.start, 0), voyage.days.stop, label, styles.PALE_BLUE)


def _outage_strips(result: Result) -> Iterator[tuple[Track, Strip]]:
    for outage in result.problem.outages:
        days = result.problem.horizon.days_between(outage.first, outage.last)
        kept = f"resta {text.percent(outage.remaining, 0)}" if outage.remaining else "parada"
        words = f"{outage.group}: {kept}" if outage.group else kept
        yield Track(OUTAGES, outage.name, outage.kind.value.lower()), Strip(days.start, days.stop, words, styles.RULE)


def strip_lanes(result: Result, days: int) -> dict[Track, list[list[Strip]]]:
    """Lay out the voyages and then the outages, cut to the drawn days."""
    tracks: dict[Track, list[list[Strip]]] = defaultdict(list)
    for strips in _voyage_strips(result), _outage_strips(result):
        for track, strip in sorted(strips, key=lambda each: (each[0], each[1].begin)):
            end = min(strip.end, days)
            if strip.begin < end:
                _place(tracks[track], strip._replace(end=end))
    return tracks


# How it is drawn

MOST_MARKED_PRODUCTS = 37
"""Each product's mark takes three number formats, of which Excel allows about two hundred."""
LONGEST_MARK = 4
SUBSCRIPTS = str.maketrans(string.digits, "₀₁₂₃₄₅₆₇₈₉")
"""A mark's digits are lowered, or they would pass for the volume."""
LEFT = 2
"""The days begin in this column."""
LANE_POINTS = 14.25
MOST_LINKS = 10_000
LONGEST_TIP = 250
LABEL_LETTER_PIXELS = 5
LEAST_DAYS = 44
"""The sheet is at least this wide, for its note and its key."""
PAGE_DAYS = 62


def product_marks(products: Sequence[str]) -> dict[str, str]:
    """Abbreviate each product, so that the sheet reads without colour. One that cannot be told apart gets no mark.

    A mark is the name's initial. Where that is shared, what sets the name apart follows: GL for GLP beside Ga for
    Gasolina, and D₁ for Diesel S10 beside D₅ for Diesel S500.
    """
    spelt = {product: "".join(filter(str.isalnum, product)) for product in products}
    endings = {product: _distinct_ending(product, spelt) for product in products}
    marks: dict[str, str] = {}
    for length in range(LONGEST_MARK):
        proposed = {product: spelt[product][:1].upper() + endings[product][:length] for product in products}
        uses = Counter(map(_folded, proposed.values()))
        for product, mark in proposed.items():
            if mark[:1].isalpha() and uses[_folded(mark)] == 1:
                marks.setdefault(product, mark.translate(SUBSCRIPTS))
    return marks


def _distinct_ending(product: str, spelt: dict[str, str]) -> str:
    """Return a name from where it differs from every other, or from its second letter. A number is kept whole."""
    own = spelt[product]
    others = [_folded(name) for other, name in spelt.items() if other != product]
    common = max((len(os.path.commonprefix([_folded(own), name])) for name in others), default=0)
    if common >= len(own):
        return own[1:]
    if own[common].isdigit():
        common = len(own[:common].rstrip(string.digits))
    return own[max(common, 1) :]


def _folded(name: str) -> str:
    """Neither case nor an accent tells two marks apart."""
    return "".join(unicodedata.normalize("NFD", letter)[0].lower() for letter in name)


def write_gantt(book: Book, result: Result) -> None:
    days = drawn_days(result)
    slots = _slots_a_day(days)
    lots = lanes_by_track(result, days, slots)
    if not lots:
        book.sheet(names.GANTT, "Gantt dos lotes", "Nenhum lote se move dentro do horizonte.")
        return
    tracks: dict[Track, Sequence[Sequence[Bar | Strip]]] = {**strip_lanes(result, days), **lots}
    painter = _Painter(book, result, days, slots)
    sheet = painter.sheet
    longest_name = max(measure.text_width(track.name) for track in tracks)
    name_width = max(0.85 * longest_name + measure.PADDING, 22)  # The names are in a smaller font.
    sheet.set_widths([min(name_width, measure.WIDEST), 8])
    painter.write_key()
    write_calendar(sheet, result.problem.horizon, sheet.row, LEFT, page_days=PAGE_DAYS, slots=slots, days=days)
    for row, label in enumerate((None, "Duto, terminal ou arco"), sheet.row):
        sheet.span(row, 0, LEFT - 1, label, styles.HEADER | styles.TEXT)
    sheet.row += 2
    previous = Track("", "", "")
    for track, lanes in tracks.items():
        new_section = track.section != previous.section
        if new_section:
            painter.write_section(track.section)
        painter.write_track(track, lanes, named=new_section or track.name != previous.name)
        previous = track
    sheet.raw.print_area(0, 0, sheet.row - 1, LEFT + max(days, LEAST_DAYS) * slots - 1)


class _Painter:
    """Adds the sheet, and draws its key and its tracks from the top down, with a colour and a mark a product."""

    def __init__(self, book: Book, result: Result, days: int, slots: int) -> None:
        self.result = result
        self.days = days
        self.slots = slots
        self.links = 0
        self._formats: dict[tuple[str, str], Any] = {}
        lots = result.outcome.plan.lots
        moved = {lot.product for lot in lots}
        self.products = [name for name in result.problem.products if name in moved]
        self.marks = product_marks(self.products) if 1 < len(self.products) <= MOST_MARKED_PRODUCTS else {}
        # Pumping makes the bars that are long enough for a number, so the many small trucks do not set the unit.
        pumped = [lot for lot in lots if result.problem.has_pipe(lot.route)]
        self.in_thousands = median_high(lot.volume for lot in pumped or lots) >= 1000
        self.sheet: Sheet = book.sheet(names.GANTT, "Gantt dos lotes", self._note())

    def _note(self) -> str:
        horizon = self.result.problem.horizon
        note = "O número é o volume, em mil m³" if self.in_thousands else "O número é o volume, em m³"
        if self.marks:
            note += ", e as letras abreviam o produto"
        note += ". Pare o mouse sobre um lote para ver seus dados, ou clique para ir à sua linha."
        if self.days < horizon.days:
            return f"O plano é grande: o Gantt só vai até {text.day(horizon.dates[self.days - 1])}. {note}"
        return note

    def _fill(self, product: str) -> dict[str, Any]:
        return styles.tile(styles.series_colour(self.products.index(product)), font_size=8)

    def write_key(self) -> None:
        """Write each product's colour, mark and name, in as many rows as they need."""
        sheet, slots = self.sheet, self.slots
        days = max(self.days, LEAST_DAYS)
        sheet.raw.set_column_pixels(LEFT, LEFT + days * slots - 1, DAY_PIXELS // slots)
        longest_pixels = max(map(measure.text_width, self.products)) * measure.DIGIT_PIXELS
        entry_days = max(int(longest_pixels / DAY_PIXELS) + 3, 6)
        entries_a_row = max(min(days, LEAST_DAYS + 4) // entry_days, 1)
        for index, product in enumerate(self.products):
            down, across = divmod(index, entries_a_row)
            row, column = FIRST_ROW + down, LEFT + across * entry_days * slots
            sheet.span(row, column, column + slots - 1, self.marks.get(product), self._fill(product))
            sheet.put(row, column + slots, product, styles.TEXT)
        sheet.set_height(row + 1, SPACER_POINTS)
        sheet.row = row + 2

    def write_section(self, name: str) -> None:
        sheet, band = self.sheet, {"bg_color": styles.PAPER}
        sheet.raw.set_row(sheet.row, 18, sheet.format(band))
        sheet.put(sheet.row, 0, name, {"bold": True, "font_color": styles.NAVY, **band})
        sheet.row += 1

    def write_track(self, track: Track, lanes: Sequence[Sequence[Bar | Strip]], *, named: bool) -> None:
        """Write a row for each lane. Only the first track of a pipe, terminal or arc is `named`, under a rule."""
        sheet = self.sheet
        for number, lane in enumerate(lanes):
            first_lane = number == 0
            rule = {"top": 1, "top_color": styles.RULE} if named and first_lane else {}
            sheet.raw.set_row(sheet.row, LANE_POINTS, sheet.format(rule))
            if first_lane:
                sheet.put(sheet.row, 0, track.name if named else None, styles.TEXT | rule | {"font_size": 9})
                sheet.put(sheet.row, 1, track.detail, styles.NOTE | rule | {"font_size": 9})
            for bar in lane:
                if isinstance(bar, Bar):
                    self._write_bar(bar)
                else:
                    self._write_strip(bar)
            sheet.row += 1

    def _write_strip(self, strip: Strip) -> None:
        look = {"font_size": 8, "bg_color": strip.colour, "border": 1, "border_color": styles.WHITE, "align": "left"}
        sheet = self.sheet
        first, last = LEFT + strip.begin * self.slots, LEFT + strip.end * self.slots - 1
        if last > first:
            sheet.raw.merge_range(sheet.row, first, sheet.row, last, "", sheet.format(look))
        if isinstance(strip.label, Link) and self.links < MOST_LINKS:
            self._link(first, strip.label, strip.label.value)
        sheet.put(sheet.row, first, plain(strip.label), look)

    def _link(self, column: int, link: Link, tip: str) -> None:
        """Make a cell of the current row a link. Excel measures its tip in UTF-16, at two bytes a character."""
        self.links += 1
        encoded = "".join(filter(str.isprintable, tip)).encode("utf-16-le")
        tip = encoded[: 2 * LONGEST_TIP].decode("utf-16-le", "ignore")
        self.sheet.raw.write_url(self.sheet.row, column, f"internal:'{link.sheet}'!{link.cell}", tip=tip)

    def _write_bar(self, bar: Bar) -> None:
        """The cell holds the volume, and its number format shows as much of a label as fits."""
        sheet = self.sheet
        first, last = LEFT + int(bar.begin), LEFT + int(bar.end) - 1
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
        """Return the number format that shows a bar's mark and volume, or as much of them as fits."""
        pixels = (bar.end - bar.begin) * DAY_PIXELS / self.slots - 3  # The borders take some.
        room = pixels // LABEL_LETTER_PIXELS
        volume = bar.lot.volume / 1000 if self.in_thousands else bar.lot.volume
        decimals = 1 if volume < 10 and round(volume, 1) % 1 != 0 else 0
        pattern = "0.0" if decimals else "0"
        if self.in_thousands:
            pattern += ","  # A last comma divides by a thousand.
        digits = len(text.number(volume, decimals))
        mark = self.marks.get(bar.lot.product)
        if not mark:
            return pattern if room >= digits - decimals else styles.SHOW_NOTHING
        if room >= len(mark) + 1 + digits:
            return f'"{mark} "{pattern}'
        return f'"{mark}"' if room >= min(len(mark), 2) else styles.SHOW_NOTHING
