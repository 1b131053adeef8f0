"""The sheet `Gargalos`: what each enlargement would save, beside the noise of the search."""

from __future__ import annotations

from statistics import fmean

from malha_core import text
from malha_core.analysis.bottlenecks import REPEATS, Bottleneck, BottleneckReport, FleetWorth
from malha_core.analysis.causes.verdict import listing
from malha_core.analysis.differences import CENT
from malha_core.report.sheets.studies.cost_parts import PART_NAMES, parts_in_use
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Placed, Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value
from malha_core.rules import Resource, rule_of
from malha_core.rules.fleets import FLEETS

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
FLEET_COLUMNS = (
    Column("Frota"),
    Column("Veículos", styles.INTEGER),
    Column("Custo de frota hoje (R$)", styles.INTEGER),
    Column("Um a mais economiza (R$)", styles.INTEGER | {"bold": True}),
    Column("Ruído de um a mais (± R$)", styles.INTEGER),
    Column("Um a menos custa (R$)", styles.INTEGER | {"bold": True}),
    Column("Ruído de um a menos (± R$)", styles.INTEGER),
    Column("Um a mais, sem replanejar (R$)", styles.INTEGER),
    Column("Um a menos, sem replanejar (R$)", styles.INTEGER),
)
FLEET_METHOD = (
    "Os valores são do horizonte todo e não incluem o custo do próprio veículo: compare-os com o que ele custa nesse "
    "prazo. Sem replanejar é só a mudança nos extras do plano de hoje. Uma frota que nunca fica toda em uso não é "
    "reotimizada, e uma célula em branco é um teste para o qual não houve tempo."
)


def label(resource: Resource) -> str:
    return rule_of(resource).label(resource)


def headline(report: BottleneckReport) -> str:
    if not report.ranking:
        idle = "Nenhum duto, arco, veículo, frota, terminal ou tanque está perto do limite neste plano."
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
        columns = [*COLUMNS, *(Column(f"Economia em {PART_NAMES[part]} (R$)", styles.INTEGER) for part in parts)]
        rows = [[*_row(report, each), *(each.parts[part] for part in parts)] for each in report.ranking]
        placed = sheet.table(Table(columns, rows))
        _draw(book, sheet, report, placed)
        sheet.paragraph(f"O plano custa {text.money(report.outcome.total_cost)}. {METHOD}", len(COLUMNS))
    else:
        sheet.set_widths([16] * len(COLUMNS))
    if report.fleets:
        sheet.row += 1
        rows = [_fleet_row(report, worth) for worth in report.fleets]
        sheet.section("Quanto vale um veículo a mais ou a menos em cada frota", Table(FLEET_COLUMNS, rows))
        sheet.row -= 1
        sheet.paragraph(FLEET_METHOD, len(COLUMNS))
    if report.untested:
        names = listing(map(label, report.untested), most=12)
        sheet.paragraph(f"Também muito usados, mas não testados (dê mais tempo para testá-los): {names}.", len(COLUMNS))
    sheet.raw.fit_to_pages(1, 1)


def _row(report: BottleneckReport, each: Bottleneck) -> list[Value]:
    problem, resource = report.outcome.problem, each.resource
    rule = rule_of(resource)
    unclear = "Dentro do ruído" if each.saving > -each.noise and each.noise > CENT else "Sem economia"
    return [
        label(resource),
        str(resource.kind),
        resource.use,
        rule.size(problem, resource),
        rule.size(rule.enlarged(problem, resource, report.growth), resource),
        each.saving,
        each.noise,
        Styled("Confirmada", styles.GOOD) if each.confirmed else unclear,
        fmean(each.without),
    ]


def _fleet_row(report: BottleneckReport, worth: FleetWorth) -> list[Value]:
    outcome = report.outcome
    vehicles = outcome.problem.fleets[worth.name].vehicles
    has_spare = not (worth.one_more or worth.hire_saved or worth.hire_added)
    row: list[Value] = [worth.name, vehicles, FLEETS.tally_in(outcome.usage.tallies).hire_cost(worth.name)]
    for trial, sign in (worth.one_more, 1), (worth.one_fewer, -1):
        row += [sign * trial.saving + 0.0, trial.noise] if trial else [0.0 if has_spare else None, None]
    return [*row, worth.hire_saved, worth.hire_added if vehicles else None]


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
