"""Where the volume goes: a native scatter chart drawn from the places' coordinates, beside the table of flows."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from malha_core import text
from malha_core.domain import Mode, PlaceKind
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.toolkit import charts, geography, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.geography import Frame
from malha_core.report.toolkit.sheet import FIRST_ROW, ROW_PIXELS, Sheet
from malha_core.report.toolkit.table import Column, Table, Value

WIDTH, HEIGHT, KEY_HEIGHT = 840, 740, 50
TABLE, DATA = 2, 9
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
"""Line widths in points, for volumes up to 1/16, 1/4, 9/16 and the whole of the largest."""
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
"""Pixels of the stub that stands for a trip to or from abroad."""


class Flow(NamedTuple):
    origin: str
    destination: str
    mode: Mode
    lots: int
    volume: float


def flows(result: Result) -> list[Flow]:
    """What departs inside the horizon on each arc, by direction, the largest first. A voyage counts end to end."""
    problem = result.problem
    by_route: dict[str, list[float]] = defaultdict(list)
    for lot in result.outcome.plan.lots:
        if 0 <= lot.day < problem.horizon.days:
            by_route[lot.route].append(lot.volume)
    volumes: dict[tuple[str, str, Mode], list[float]] = defaultdict(list)
    for route, carried in by_route.items():
        for mode, group in groupby(problem.steps[route], key=lambda step: step.arc.mode):
            leg = list(group)
            stops = [leg[0].start, *(step.end for step in (leg[-1:] if mode is Mode.SHIP else leg))]
            for start, end in pairwise(stops):
                volumes[start, end, mode] += carried
    return sorted((Flow(*key, len(lots), sum(lots)) for key, lots in volumes.items()), key=lambda flow: -flow.volume)


def flow_table(result: Result) -> Table:
    figures = [Column("Lotes", styles.INTEGER), Column("Volume (m³)", styles.INTEGER)]
    rows: list[list[Value]] = [[f.origin, f.destination, f.mode.value, f.lots, f.volume] for f in flows(result)]
    return Table(
        [Column("Origem"), Column("Destino"), Column("Modal"), *figures], rows, "Nenhum lote sai no horizonte."
    )


def write_flow_map(book: Book, result: Result) -> None:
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
    """The chart's axes are in pixels, and its series are polylines with gaps."""

    def __init__(self, book: Book, sheet: Sheet, result: Result, points: dict[str, complex]) -> None:
        self.sheet, self.places, self.flows = sheet, result.problem.places, flows(result)
        self.crowded = len(points) > CROWD
        self.frame = Frame.around(list(points.values()), WIDTH, HEIGHT, most_stretch=2.5 if self.crowded else 1.0)
        self.pixels = {name: self.frame.pixel(point) for name, point in points.items()}
        self.chart = charts.new_chart(book, "scatter", None, subtype="straight_with_markers")
        self.keyed: list[bool] = []
        """Whether each series is in the legend."""
        self.ink: list[complex] = []
        """The points of every flow's line, which names keep clear of."""
        self.free = DATA

    def finish(self) -> Any:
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
        xs = self.sheet.put_series(1, self.free, [None if p is None else round(p.real, 1) for p in points])
        ys = self.sheet.put_series(1, self.free + 1, [None if p is None else round(p.imag, 1) for p in points])
        plain = {"line": {"none": True}, "marker": {"type": "none"}}
        self.chart.add_series({"name": name, "categories": xs, "values": ys} | plain | look)
        self.keyed.append(keyed)
        self.free += 2

    def _draw_country(self) -> None:
        """Only on a map wide enough for a sketch not to mislead."""
        border = [self.frame.pixel(point) for point in geography.BRAZIL]
        if self.frame.scale < 90 and self.frame.stretch < 1.1 and any(map(self.frame.holds, border)):
            self._add("Contorno aproximado", border, {"line": charts.line("#C3C9D0", 1)}, keyed=True)

    def _ends(self, flow: Flow) -> tuple[complex, complex] | None:
        start, end = self.pixels.get(flow.origin), self.pixels.get(flow.destination)
        if start is None and end is not None and not self.places[flow.origin].holds_stock:
            start = end + OFFSHORE * self._seaward(end) * (1 + 0.25j)
        if end is None and start is not None and not self.places[flow.destination].holds_stock:
            end = start + OFFSHORE * self._seaward(start) * (1 - 0.25j)
        return None if start is None or end is None or start == end else (start, end)

    def _seaward(self, pixel: complex) -> complex:
        away = pixel - self.frame.pixel(geography.HEARTLAND)
        return away / abs(away) if away else 1

    def _bend(self, mode: Mode, start: complex, end: complex) -> float:
        """Ships bow out to sea, and the two directions by different amounts."""
        inland = ((end - start) * 1j * self._seaward((start + end) / 2).conjugate()).real < 0
        return -1.5 * BENDS[mode] if mode is Mode.SHIP and inland else BENDS[mode]

    def _draw_flows(self) -> None:
        strokes: dict[tuple[Mode, float], list[complex | None]] = defaultdict(list)
        for flow in self.flows:
            if flow.volume > 0 and (ends := self._ends(flow)):
                share = (flow.volume / self.flows[0].volume) ** 0.5
                stroke = STROKES[min(int(share * len(STROKES)), len(STROKES) - 1)]
                strokes[flow.mode, stroke] += geography.arrow(*ends, self._bend(flow.mode, *ends), 7 + stroke)
        self.ink = [point for points in strokes.values() for point in geography.traced(points)]
        for mode, (colour, dash) in MODES.items():
            used = [stroke for stroke in STROKES if (mode, stroke) in strokes]
            for stroke in used:
                look = {"line": charts.line(colour, max(0.6 * stroke, 0.75) if self.crowded else stroke, dash)}
                self._add(mode.value, strokes[mode, stroke], look, keyed=stroke == used[len(used) // 2])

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
