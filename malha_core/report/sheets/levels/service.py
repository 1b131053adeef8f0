"""Atendimento: each region's cost and service in the final plan."""

from __future__ import annotations

from collections.abc import Collection

from malha_core import text
from malha_core.cycle.levels import LevelPlan
from malha_core.cycle.levels.accounts import RegionCost, costs_by_region
from malha_core.cycle.levels.scope import regions_of
from malha_core.report.figures import TankDays, late_demand, share_in_band, tank_days
from malha_core.report.sheets.levels.regions import ABROAD, TOTAL
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Placed
from malha_core.report.toolkit.table import Column, Plain, Styled, Table, Value
from malha_core.simulation import Outcome

COLUMNS = (
    Column("Região"),
    Column("Frete interno", styles.MONEY),
    Column("Frete de fora", styles.MONEY),
    Column("Violações", styles.MONEY),
    Column("Degradações", styles.MONEY),
    Column("Custo total", styles.MONEY),
    Column("Antes da conciliação", styles.MONEY),
    Column("Lotes internos", styles.INTEGER),
    Column("Demanda (m³)", styles.INTEGER),
    Column("Demanda atendida no dia", styles.PERCENT, 15),
    Column("Dias de tanque na faixa", styles.PERCENT, 15),
    Column("Tanque mais crítico", styles.PROSE, 44),
)
CLOSING = Column("Estoque final", styles.MONEY)
"""It follows the other costs, where there are closing targets."""
REGIONS_ON_ONE_PAGE = 10
CHARTED = {1: styles.BLUE, 2: styles.SKY, 3: styles.VERMILION, 4: styles.ORANGE, 5: styles.NAVY}
NOTE = "Frete de fora é o dos lotes que a região recebe de outra ou do exterior, e o dos que exporta."


def write_service(book: Book, levels: LevelPlan, final: Outcome) -> None:
    sheet = book.sheet("Atendimento", "Nível 3: Atendimento", NOTE)
    regions, tanks = regions_of(final.problem), tank_days(final)
    costs, before = costs_by_region(final), costs_by_region(levels.joined)
    names = [*regions, *([None] if costs[None].total else [])]
    targets = bool(final.problem.targets)
    columns = (*COLUMNS[:5], CLOSING, *COLUMNS[5:]) if targets else COLUMNS
    figures = [_figures(costs[name], before[name], targets) for name in names]
    rows: list[list[Value]] = [
        [name or ABROAD, *own, *_service(final, tanks, regions.get(name or "", ()))]
        for name, own in zip(names, figures, strict=True)
    ]
    totals = ["Brasil", *map(sum, zip(*figures, strict=True)), *_service(final, tanks, final.problem.stocked_places)]
    placed = sheet.table(Table(columns, [*rows, [Styled(value, TOTAL) for value in totals]]))
    if len(rows) > REGIONS_ON_ONE_PAGE:
        sheet.raw.set_h_pagebreaks([sheet.row - 1])
    chart = _chart(book, placed._replace(last=placed.last - 1), 4 + targets)
    sheet.chart(chart, height=min(150 + 26 * len(rows), 800), description="Custo de cada região, por tipo")


def _figures(cost: RegionCost, before: RegionCost, targets: bool) -> list[float]:
    parts = (
        cost.inner_freight,
        cost.outer_freight,
        cost.violations,
        cost.downgrades,
        *([cost.closing] if targets else []),
    )
    return [*parts, cost.total, before.total, cost.inner_lots]


def _service(final: Outcome, tanks: list[TankDays], places: Collection[str]) -> list[Plain]:
    rows = [row for (place, _), row in final.problem.pairs.items() if place in places]
    demand, late = float(final.problem.daily_demand[rows].sum()), float(late_demand(final)[rows].sum())
    own = [each for each in tanks if each.tank.place in places]
    worst = next((f"{t.tank.group} em {t.tank.place} ({text.money(t.cost)})" for t in own if t.state.any()), None)
    return [demand, 1 - late / demand if demand else None, share_in_band(own), worst]


def _chart(book: Book, data: Placed, parts: int) -> object:
    chart = charts.new_chart(book, "bar", "Custo por região", subtype="stacked")
    for column, colour in list(CHARTED.items())[:parts]:
        series = {"name": data.header(column), "categories": data.cells(0), "values": data.cells(column)}
        chart.add_series(series | {"fill": {"color": colour}, "gap": 50})
    chart.set_x_axis(charts.axis("R$", grid=True, label_position="high"))
    chart.set_y_axis(charts.axis(number_format="General", reverse=True))
    return chart
