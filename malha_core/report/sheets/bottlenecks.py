"""The sheet `Gargalos`: what each enlargement would save, beside the noise of the search."""

from __future__ import annotations

import math
from statistics import fmean

from malha_core import text
from malha_core.analysis.bottlenecks import REPEATS, Bottleneck, BottleneckReport, Resource, ResourceKind
from malha_core.analysis.bottlenecks.resources import enlarged
from malha_core.analysis.causes.verdict import listing
from malha_core.analysis.differences import CENT
from malha_core.domain import Problem
from malha_core.report.sheets.cost_parts import NAMES, parts_in_use
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Placed, Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value

NAME = "Gargalos"
COLUMNS = (
    Column("Recurso"),
    Column("Tipo"),
    Column("Uso máximo", styles.PERCENT),
    Column("Hoje"),
    Column("Ampliado"),
    Column("Economia (R$)", styles.INTEGER | {"bold": True}),
    Column("Ruído (± R$)", styles.INTEGER),
    Column("Conclusão"),
    Column("Ganho só de reotimizar (R$)", styles.INTEGER),
)
SAVING = 5
METHOD = (
    f"A rede em volta de cada recurso foi reotimizada {REPEATS} vezes com a ampliação e {REPEATS} vezes sem ela, com o "
    "mesmo esforço e só mudando um lote por uma economia relevante. "
    "A economia é a diferença entre as médias, no horizonte todo e sem o custo da obra. Ela só é "
    "confirmada quando passa do ruído da busca (95% de confiança). Cada ampliação foi testada sozinha: as economias "
    "não se somam. Se o ganho só de reotimizar for grande, otimize o plano por mais tempo e repita."
)


def label(resource: Resource) -> str:
    """A place or an arc may be listed for two of its limits, which the label tells apart."""
    detail = {ResourceKind.BERTH: "por dia", ResourceKind.VEHICLE: "capacidade"}.get(resource.kind, resource.group)
    return f"{resource.name} | {detail}" if detail else resource.name


def headline(report: BottleneckReport) -> str:
    if not report.ranking:
        idle = "Nenhum duto, arco, veículo, terminal ou tanque está perto do limite neste plano."
        return "Não houve tempo de testar nenhuma ampliação." if report.untested else idle
    best = report.ranking[0]
    if not best.confirmed:
        return f"Nenhuma ampliação testada ({len(report.ranking)}) economiza mais que o ruído da busca."
    saving = f"{text.money(best.saving)} (± {text.money(best.noise)})"
    return f"Maior gargalo: {label(best.resource)} ({best.resource.kind.lower()}). Ampliá-lo economiza {saving}."


def write_bottlenecks(book: Book, report: BottleneckReport) -> None:
    sheet = book.sheet(
        NAME, f"Onde {text.percent(report.growth, 0)} a mais de capacidade economiza mais", headline(report)
    )
    if report.ranking:
        parts = parts_in_use([report.outcome])
        columns = [*COLUMNS, *(Column(f"Economia em {NAMES[part]} (R$)", styles.INTEGER) for part in parts)]
        rows = [[*_row(report, each), *(each.parts[part] for part in parts)] for each in report.ranking]
        placed = sheet.table(Table(columns, rows))
        _draw(book, sheet, report, placed)
        sheet.paragraph(f"O plano custa {text.money(report.outcome.total_cost)}. {METHOD}", len(COLUMNS))
    else:
        sheet.set_widths([16] * len(COLUMNS))
    if report.untested:
        names = listing(map(label, report.untested), most=12)
        sheet.paragraph(f"Também muito usados, mas não testados (dê mais tempo para testá-los): {names}.", len(COLUMNS))
    sheet.raw.fit_to_pages(1, 1)


def _row(report: BottleneckReport, each: Bottleneck) -> list[Value]:
    problem, resource = report.outcome.problem, each.resource
    unclear = "Dentro do ruído" if each.saving > -each.noise and each.noise > CENT else "Sem economia"
    return [
        label(resource),
        resource.kind.value,
        resource.use,
        _size(problem, resource),
        _size(enlarged(problem, resource, report.growth), resource),
        each.saving,
        each.noise,
        Styled("Confirmada", styles.GOOD) if each.confirmed else unclear,
        fmean(each.without),
    ]


def _size(problem: Problem, resource: Resource) -> str:
    """The limit that grows; its largest value, where it varies by month."""
    periods = range(problem.horizon.periods)
    if resource.kind is ResourceKind.TERMINAL:
        most = max(problem.max_operations(resource.name, period) or 0 for period in periods)
        return f"{text.count(most, 'operação', 'operações')}/mês"
    if resource.kind is ResourceKind.BERTH:
        return f"{text.count(problem.places[resource.name].max_daily_operations or 0, 'operação', 'operações')}/dia"
    if resource.kind is ResourceKind.VEHICLE:
        return f"{text.volume(problem.arcs[resource.name].vehicle_capacity or 0.0)}/veículo"
    if resource.kind is ResourceKind.TANK:
        tank = next(tank for tank in problem.tanks if (tank.place, tank.group) == (resource.name, resource.group))
        maxima = (tank.operational_max, "oper."), (tank.physical_max, "físico")
        finite = ((max(filter(math.isfinite, limit), default=None), name) for limit, name in maxima)
        return ", ".join(f"{text.volume(limit)} {name}" for limit, name in finite if limit is not None)
    monthly = max(problem.capacity(resource.name, period) or 0.0 for period in periods)
    limits = (problem.arcs[resource.name].flow, "dia"), (monthly, "mês")
    return ", ".join(f"{text.volume(limit)}/{unit}" for limit, unit in limits if limit)


def _draw(book: Book, sheet: Sheet, report: BottleneckReport, placed: Placed) -> None:
    ranking = report.ranking
    if not any(abs(each.saving) > CENT for each in ranking):
        return
    chart = charts.new_chart(book, "bar", "Economia de cada ampliação, ao lado do ruído da busca")
    colours = [{"fill": {"color": styles.BLUE if each.confirmed else styles.SKY}} for each in report.ranking]
    for column, look in (
        (SAVING, {"fill": {"color": styles.BLUE}, "points": colours}),
        (SAVING + 1, {"fill": {"color": styles.GREY}}),
    ):
        data = {"name": placed.header(column), "categories": placed.cells(0), "values": placed.cells(column)}
        chart.add_series(data | look | {"gap": 50})
    chart.set_x_axis(charts.axis(grid=True, label_position="high"))
    chart.set_y_axis(charts.axis(reverse=True, interval_unit=1))
    sheet.chart(chart, height=130 + 24 * len(ranking), description="A economia e o ruído de cada ampliação")
