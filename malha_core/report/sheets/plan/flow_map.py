"""Where the volume goes: a native scatter chart drawn from the places' coordinates, beside the table of flows."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from malha_core import text
from malha_core.domain import Mode, PlaceKind, Problem
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.toolkit import charts, geography, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.geography import Frame
from malha_core.report.toolkit.sheet import FIRST_ROW, ROW_PIXELS, Sheet
from malha_core.report.toolkit.table import Column, Table

WIDTH, HEIGHT, KEY_HEIGHT = 840, 740, 50
TABLE, DATA = 2, 9
"""The table of flows begins in the first of these columns, and the chart's hidden data in the second."""
MODES = {
    Mode.SHIP: (styles.SKY, "solid"),
    Mode.PIPE: (styles.VERMILION, "solid"),
    Mode.RAIL: (styles.INK, "dash"),
    Mode.BARGE: (styles.GREEN, "solid"),
    Mode.ROAD: (styles.PINK, "square_dot"),
}
BENDS = {Mode.SHIP: 0.18, Mode.PIPE: 0.05, Mode.RAIL: 0.16, Mode.BARGE: 0.24, Mode.ROAD: 0.1}
"""Each mode bows by its own amount, so that two between the same places stay apart."""
STROKES = (0.75, 1.5, 2.75, 4.5)
"""These line widths, in points, are for volumes up to 1/16, 1/4, 9/16 and the whole of the largest."""
MARKERS = {
    PlaceKind.REFINERY: ("square", 8, styles.NAVY),
    PlaceKind.TERMINAL: ("circle", 7, styles.NAVY),
    PlaceKind.DELIVERY: ("diamond", 7, styles.GREY),
    PlaceKind.SUPPLY: ("triangle", 8, styles.ORANGE),
    PlaceKind.ABROAD: ("diamond", 9, styles.SKY),
}
CROWD = 40
"""With more places than this the map is a diagram: its lines are finer and it is spread across the width."""
OFFSHORE = 56
"""A trip to or from abroad is drawn as a stub of this many pixels."""
CLOSEST_SKETCH, MOST_SKETCH_STRETCH = 90, 1.1
"""The country's rough outline would mislead from this many pixels to a degree, or on a map stretched this much."""


class Flow(NamedTuple):
    """What one mode carries from one place to another."""

    origin: str
    destination: str
    mode: Mode
    lots: int
    volume: float


def flows(result: Result) -> list[Flow]:
    """Return what departs inside the horizon on each leg, by direction, the largest first."""
    problem = result.problem
    by_route: dict[str, list[float]] = defaultdict(list)
    for lot in result.outcome.plan.lots:
        if 0 <= lot.day < problem.horizon.days:
            by_route[lot.route].append(lot.volume)
    by_leg: dict[tuple[str, str, Mode], list[float]] = defaultdict(list)
    for route, volumes in by_route.items():
        for leg in _legs(problem, route):
            by_leg[leg] += volumes
    found = [Flow(*leg, len(volumes), sum(volumes)) for leg, volumes in by_leg.items()]
    return sorted(found, key=lambda flow: -flow.volume)


def _legs(problem: Problem, route: str) -> Iterator[tuple[str, str, Mode]]:
    """Yield a route's legs as (start, end, mode). Each arc is one, but a ship's voyage counts from end to end."""
    for mode, group in groupby(problem.steps[route], key=lambda step: step.arc.mode):
        steps = list(group)
        if mode is Mode.SHIP:
            yield steps[0].start, steps[-1].end, mode
        else:
            yield from ((step.start, step.end, mode) for step in steps)


def flow_table(result: Result) -> Table:
    columns = [
        Column("Origem"),
        Column("Destino"),
        Column("Modal"),
        Column("Lotes", styles.INTEGER),
        Column("Volume (m³)", styles.INTEGER),
    ]
    rows = [(flow.origin, flow.destination, flow.mode.value, flow.lots, flow.volume) for flow in flows(result)]
    return Table(columns, rows, "Nenhum lote sai no horizonte.")


def write_flow_map(book: Book, result: Result) -> None:
    """Write the map beside its table, or only the table where places have no coordinates."""
    points = {
        name: complex(place.longitude, place.latitude)
        for name, place in result.problem.places.items()
        if place.latitude is not None and place.longitude is not None
    }
    title, table = "Mapa de fluxos", flow_table(result)
    if len(set(points.values())) < 2:
        book.table_sheet(names.FLOW_MAP, title, "Para ver o mapa, preencha Latitude e Longitude na aba Locais.", table)
        return
    sheet = book.sheet(names.FLOW_MAP, title, _note(result, points))
    sheet.raw.set_column_pixels(0, 0, WIDTH)
    sheet.set_widths([1], 1)
    sheet.table(table, left=TABLE)
    last = max(sheet.row - 2, FIRST_ROW + (HEIGHT + KEY_HEIGHT) // ROW_PIXELS)
    sheet.row = FIRST_ROW
    drawing = _Drawing(book, sheet, result, points)
    sheet.chart(drawing.finish(), width=WIDTH, height=HEIGHT + KEY_HEIGHT, description=title)
    sheet.hide(DATA, drawing.free)
    sheet.raw.print_area(0, 0, last, TABLE + len(table.columns) - 1)


def _note(result: Result, points: dict[str, complex]) -> str:
    note = "Linha mais grossa, mais volume. A seta dá o sentido, e uma ponta solta é o Exterior."
    if len(points) > CROWD:
        note += " Sem escala."
    if absent := sum(name not in points for name in result.problem.stocked_places):
        note += f" Fora do mapa, sem coordenadas: {text.count(absent, 'local', 'locais')}."
    return note


class _Drawing:
    """Draws the map as a scatter chart, whose axes are in pixels and whose series are polylines with gaps."""

    def __init__(self, book: Book, sheet: Sheet, result: Result, points: dict[str, complex]) -> None:
        self.sheet = sheet
        self.places = result.problem.places
        self.flows = flows(result)
        self.crowded = len(points) > CROWD
        self.frame = Frame.around(list(points.values()), WIDTH, HEIGHT, most_stretch=2.5 if self.crowded else 1.0)
        self.pixels = {name: self.frame.pixel(point) for name, point in points.items()}
        self.chart = charts.new_chart(book, "scatter", None, subtype="straight_with_markers")
        self.keyed: list[bool] = []
        """This tells for each series whether it is in the legend."""
        self.ink: list[complex] = []
        """Names keep clear of these points, which lie along the flows' lines."""
        self.free = DATA
        """This is the next unused hidden column."""

    def finish(self) -> Any:
        """Draw the layers from the bottom up, and return the chart."""
        self._draw_country()
        self._draw_flows()
        self._draw_places()
        self._draw_names()
        bare = {"visible": False, "major_gridlines": {"visible": False}, "min": 0}
        self.chart.set_x_axis(bare | {"max": WIDTH})
        self.chart.set_y_axis(bare | {"max": HEIGHT})
        layout = {"x": 0.005, "y": 0.005, "width": 0.99, "height": 0.99 * HEIGHT / (HEIGHT + KEY_HEIGHT)}
        self.chart.set_plotarea({"layout": layout})
        unkeyed = [index for index, keyed in enumerate(self.keyed) if not keyed]
        self.chart.set_legend({"position": "bottom", "font": charts.FONT, "delete_series": unkeyed})
        return self.chart

    def _add(self, name: str, points: Sequence[complex | None], look: dict[str, Any], *, keyed: bool) -> None:
        """Add a series, with its points in the next two hidden columns. None lifts the pen."""
        across = [None if point is None else round(point.real, 1) for point in points]
        up = [None if point is None else round(point.imag, 1) for point in points]
        data = {
            "name": name,
            "categories": self.sheet.put_series(1, self.free, across),
            "values": self.sheet.put_series(1, self.free + 1, up),
        }
        unseen = {"line": {"none": True}, "marker": {"type": "none"}}
        self.chart.add_series(data | unseen | look)
        self.keyed.append(keyed)
        self.free += 2

    def _draw_country(self) -> None:
        if self.frame.scale >= CLOSEST_SKETCH or self.frame.stretch >= MOST_SKETCH_STRETCH:
            return
        border = [self.frame.pixel(point) for point in geography.BRAZIL]
        if any(map(self.frame.holds, border)):
            self._add("Contorno aproximado", border, {"line": charts.line("#C3C9D0", 1)}, keyed=True)

    def _ends(self, flow: Flow) -> tuple[complex, complex] | None:
        """Return where a flow's line starts and ends, or None if it cannot be drawn.

        An end abroad lies out at sea, turned a little to one side for imports and to the other for exports.
        """
        start, end = self.pixels.get(flow.origin), self.pixels.get(flow.destination)
        if start is None and end is not None and not self.places[flow.origin].holds_stock:
            start = end + OFFSHORE * self._seaward(end) * (1 + 0.25j)
        if end is None and start is not None and not self.places[flow.destination].holds_stock:
            end = start + OFFSHORE * self._seaward(start) * (1 - 0.25j)
        if start is None or end is None or start == end:
            return None
        return start, end

    def _seaward(self, pixel: complex) -> complex:
        """Return the direction, of length 1, that leads away from the middle of the country."""
        away = pixel - self.frame.pixel(geography.HEARTLAND)
        return away / abs(away) if away else 1

    def _bend(self, mode: Mode, start: complex, end: complex) -> float:
        """Lines bow to their left. Ships bow out to sea, and their two directions by different amounts."""
        leftward = (end - start) * 1j
        seaward = self._seaward((start + end) / 2)
        left_is_inland = (leftward * seaward.conjugate()).real < 0
        return -1.5 * BENDS[mode] if mode is Mode.SHIP and left_is_inland else BENDS[mode]

    def _stroke(self, flow: Flow) -> float:
        share = (flow.volume / self.flows[0].volume) ** 0.5
        return STROKES[min(int(share * len(STROKES)), len(STROKES) - 1)]

    def _draw_flows(self) -> None:
        """All flows of one mode and line width make one series, and each mode's middle width is in the legend."""
        lines: dict[tuple[Mode, float], list[complex | None]] = defaultdict(list)
        for flow in self.flows:
            if flow.volume > 0 and (ends := self._ends(flow)):
                stroke = self._stroke(flow)
                lines[flow.mode, stroke] += geography.arrow(*ends, self._bend(flow.mode, *ends), head=7 + stroke)
        for points in lines.values():
            self.ink.extend(geography.traced(points))
        for mode, (colour, dash) in MODES.items():
            used = [stroke for stroke in STROKES if (mode, stroke) in lines]
            for stroke in used:
                width = max(0.6 * stroke, STROKES[0]) if self.crowded else stroke
                look = {"line": charts.line(colour, width, dash)}
                self._add(mode.value, lines[mode, stroke], look, keyed=stroke == used[len(used) // 2])

    def _draw_places(self) -> None:
        for kind, (shape, size, colour) in MARKERS.items():
            if points := [pixel for name, pixel in self.pixels.items() if self.places[name].kind is kind]:
                marker = {"type": shape, "size": size, "fill": {"color": colour}, "border": {"color": styles.NAVY}}
                self._add(kind.value, points, {"marker": marker}, keyed=True)

    def _draw_names(self) -> None:
        """The busiest places are named first, and a name that would cover another is left out."""
        traffic: Counter[str] = Counter()
        for flow in self.flows:
            traffic.update({flow.origin: round(flow.volume), flow.destination: round(flow.volume)})
        ranked = sorted(self.pixels.items(), key=lambda each: -traffic[each[0]])
        sides = geography.place_labels(ranked, self.pixels.values(), self.frame, self.ink)
        look: dict[str, Any] = {"font": charts.FONT | {"size": 8, "color": styles.INK}}
        if self.crowded:  # Some names have a line on every side.
            look["fill"] = {"color": styles.WHITE, "transparency": 15}
        for side, way in geography.SIDES.items():
            if named := [name for name in sides if sides[name] == side]:
                custom = [{"value": charts.literal(name)} | look for name in named]
                labels = {"value": True, "position": side, "custom": custom} | look
                anchors = [self.pixels[name] + 4 * way for name in named]
                self._add("Nomes", anchors, {"data_labels": labels}, keyed=False)
