"""One place's workbook, and its sheet `Dia a dia`: the lots that run daily, and the stocks that it can expect.

A busy base has hundreds of trucks a fortnight. On paper they take one line for each product and route.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from malha_core import text
from malha_core.cycle.publication import Role, Task
from malha_core.domain import VOLUME_TOLERANCE, Mode, Series, day_of
from malha_core.report import figures, names
from malha_core.report.sheets.orders import page
from malha_core.report.sheets.orders.lots import write_orders, write_transfers
from malha_core.report.sheets.orders.page import Issue
from malha_core.report.toolkit import measure, styles
from malha_core.report.toolkit.book import Book, SheetWriter
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value, plain

MOST_LISTED_LOTS = 30
"""A place with no more lots than this has them all printed one by one."""
LEAST_DAILY_LOTS = 10
"""Fewer daily lots than this are not worth a table of their own."""
DAYS_ACROSS = 16
"""A longer period is cut into fortnights, one under the other."""
FORTNIGHT = 14
LEAST_DAY_WIDTH = 6.0
LEAST_COLUMNS = 12
"""A short period still prints this many columns, for the notes."""
WEEKDAYS = ("seg", "ter", "qua", "qui", "sex", "sáb", "dom")
FIGURE = styles.INTEGER | {"indent": 0}
LIMIT_STYLES = {figures.INSIDE: {}, figures.OPERATIONAL: styles.WARNING, figures.PHYSICAL: styles.BAD}
NOTHING = "–"
"""This marks a day that has a lot now and had none, or the reverse."""


class Lane(NamedTuple):
    """The lots of one product that a place sends or receives by one route."""

    role: Role
    other_end: str
    mode: Mode
    route: str
    product: str


class Line(NamedTuple):
    """A row of a table whose columns are the covered days."""

    product: str | None
    label: Value
    cells: Sequence[Value]


def _is_daily(task: Task) -> bool:
    """A day's cell can stand for a lot that comes or goes by road, rail or barge."""
    arc = task.stop.arc
    keeps_its_lane = {"product", "route"}.isdisjoint(task.order.changes)
    return arc is not None and arc.mode not in (Mode.PIPE, Mode.SHIP) and keeps_its_lane


class PlaceBooks:
    """Makes the workbook of each place, from what is worked out once for them all."""

    def __init__(self, issue: Issue) -> None:
        self.issue = issue
        self.problem = issue.publication.problem
        self.outcome = issue.publication.outcome
        self.days = issue.publication.days

    def sheets(self, place: str) -> list[SheetWriter]:
        tasks = self.issue.publication.tasks[place]
        transfers = [task for task in tasks if task.stop.role is Role.TRANSFERS]
        own = [task for task in tasks if task.stop.role is not Role.TRANSFERS]
        daily = [task for task in own if _is_daily(task)]
        if len(own) <= MOST_LISTED_LOTS or len(daily) < LEAST_DAILY_LOTS:
            daily = []
        listed = [task for task in own if not (daily and _is_daily(task))]
        stocks = list(self._stock_lines(place))

        others: dict[str, SheetWriter] = {}
        if transfers:
            others[names.TRANSFERS] = partial(write_transfers, issue=self.issue, place=place, tasks=transfers)
        if daily or stocks:
            others[names.DAY_BY_DAY] = partial(self._write_days, place=place, daily=daily, stocks=stocks)
        orders = partial(write_orders, issue=self.issue, place=place, listed=listed, daily=daily, others=list(others))
        return [orders, *others.values()]

    # Daily lots

    def _daily_lines(self, tasks: Sequence[Task]) -> Iterator[Line]:
        lanes = defaultdict(list)
        for task in tasks:
            lot, stop = task.order.lot, task.stop
            assert stop.arc is not None, "a daily lot has a route"
            other_end = lot.destination if stop.role is Role.SENDS else lot.origin
            lanes[Lane(stop.role, other_end or "", stop.arc.mode, lot.route, lot.product)].append(task)
        for lane in sorted(lanes):
            yield from self._lane_lines(lane, lanes[lane])

    def _lane_lines(self, lane: Lane, tasks: Sequence[Task]) -> Iterator[Line]:
        """Yield a lane's volumes by day and, if any changed, a line with the old ones."""
        old, new = np.zeros(self.days), np.zeros(self.days)
        for task in tasks:
            for volumes, lot in zip((old, new), task.order, strict=True):
                moment = lot and (lot.departure if lane.role is Role.SENDS else lot.arrival)
                if lot and moment and 0 <= (day := day_of(self.problem.horizon.time_of(moment))) < self.days:
                    volumes[day] += lot.volume
        if not (old.any() or new.any()):
            return
        changed = (np.abs(new - old) >= VOLUME_TOLERANCE) & (not self.issue.publication.is_first)
        now: list[Value] = [volume or None for volume in new.tolist()]
        before: list[Value] = [None] * self.days
        for day in np.flatnonzero(changed).tolist():
            now[day] = Styled(float(new[day]) or NOTHING, styles.WARNING | styles.BOLD)
            before[day] = Styled(float(old[day]) or NOTHING, page.FADED)
        verb = "Envia para" if lane.role is Role.SENDS else "Recebe de"
        mode = "" if lane.mode is Mode.ROAD else f" ({lane.mode.value.lower()})"
        yield Line(lane.product, f"{verb} {lane.other_end}{mode}", now)
        if changed.any():
            yield Line(None, Styled("antes", page.FADED | {"indent": 1}), before)

    # Stocks

    @cached_property
    def _movements(self) -> figures.Movements:
        return figures.movements(self.outcome)

    @cached_property
    def _depths(self) -> dict[tuple[str, str], Series]:
        """Say, by place and product, how far outside its limits any tank that holds it ends each covered day."""
        depths: dict[tuple[str, str], Series] = defaultdict(lambda: np.zeros(self.days))
        for each in figures.tank_days(self.outcome):
            for product in each.tank.products:
                pair = each.tank.place, product
                depths[pair] = np.maximum(depths[pair], np.abs(each.state[: self.days]))
        return depths

    def _stock_lines(self, place: str) -> Iterator[Line]:
        """Yield, for each product that is at a place or passes through its stock, what moves and what is left."""
        if place not in self.problem.places or not self.problem.places[place].holds_stock:
            return
        for product in self.problem.products:
            row = self.problem.pairs[place, product]
            flows = {"Recebe": self._movements.received[row], "Envia": self._movements.sent[row]}
            flows |= self._downgrades(place, product)
            moving = {label: flow[: self.days] for label, flow in flows.items() if flow[: self.days].any()}
            stocks = self.outcome.stocks[row, : self.days]
            depths = self._depths[place, product]
            if not (moving or stocks.any() or depths.any()):
                continue
            lines = [Line(None, label, [volume or None for volume in flow.tolist()]) for label, flow in moving.items()]
            cells = [
                Styled(stock, styles.BOLD | LIMIT_STYLES[int(depth)])
                for stock, depth in zip(stocks.tolist(), depths, strict=True)
            ]
            first, *others = [*lines, Line(None, Styled("Estoque", styles.BOLD), cells)]
            yield first._replace(product=product)
            yield from others

    def _runs_out(self, place: str) -> bool:
        rows = [self.problem.pairs[place, product] for product in self.problem.products]
        return bool((self.outcome.stocks[rows, : self.days] <= -0.5).any())

    def _downgrades(self, place: str, product: str) -> dict[str, Series]:
        """Return the m³ by day that a product gives to each other one at a place, and takes from it."""
        flows: dict[str, Series] = defaultdict(lambda: np.zeros(self.days))
        for change in self.outcome.plan.downgrades:
            if change.place == place and 0 <= change.day < self.days:
                if change.source == product:
                    flows[f"Degrada para {change.target}"][change.day] += change.volume
                elif change.target == product:
                    flows[f"Degradado de {change.source}"][change.day] += change.volume
        return flows

    # The sheet

    def _write_days(self, book: Book, place: str, daily: Sequence[Task], stocks: Sequence[Line]) -> None:
        sheet = page.new_page(book, names.DAY_BY_DAY, f"Dia a dia: {place}", self.issue)
        across = self.days if self.days <= DAYS_ACROSS else FORTNIGHT
        if across == self.days:
            sheet.raw.repeat_rows(sheet.row + 2)  # The first table's days come under its heading and its note.
        if lanes := list(self._daily_lines(daily)):
            note = "No dia em que saem daqui ou chegam aqui; por rodovia, salvo indicação."
            if any(line.product is None for line in lanes):
                note += " Em destaque, o que mudou."
            self._write_lines(sheet, "Lotes diários (m³)", note, lanes, across)
        if stocks:
            note = "No fim de cada dia, com a produção e a demanda previstas."
            if any(self._depths[place, product].any() for product in self.problem.products):
                note += " Em amarelo, fora da faixa operacional; em laranja, fora do limite físico."
            if self._runs_out(place):
                note += " Negativo é demanda à espera."
            self._write_lines(sheet, "Estoques previstos (m³)", note, stocks, across)
        page.fit_to_paper(sheet, sheet.row - 1, max(2 + across, LEAST_COLUMNS))

    def _write_lines(self, sheet: Sheet, heading: str, note: str, lines: Sequence[Line], across: int) -> None:
        sheet.heading(heading)
        sheet.put(sheet.row, 0, note, styles.NOTE)
        sheet.set_height(sheet.row, page.LEAD_POINTS)
        sheet.row += 1
        left = [
            page.text_column("Produto", (line.product for line in lines), widest=20),
            page.text_column("Movimento", (line.label for line in lines), widest=42),
        ]
        volumes = [volume for line in lines for volume in map(plain, line.cells) if isinstance(volume, float)]
        widest = max((measure.text_width(text.number(volume)) for volume in volumes), default=0.0)
        width = max(widest + 0.5, LEAST_DAY_WIDTH)
        for first in range(0, self.days, across):
            dates = self.problem.horizon.dates[first : min(first + across, self.days)]
            days = [Column(f"{WEEKDAYS[date.weekday()]}\n{date:%d/%m}", FIGURE, width) for date in dates]
            rows = [
                [Styled(line.product, styles.BOLD), line.label, *line.cells[first : first + across]] for line in lines
            ]
            placed = sheet.table(Table([*left, *days], rows))
            sheet.set_height(placed.first - 1, page.HEADER_POINTS)
