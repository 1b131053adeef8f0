"""Balanço Brasil: the national balance by product and month, against the target stock."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from malha_core import text
from malha_core.cycle.levels import LevelPlan
from malha_core.cycle.levels.accounts import NationalAccount, national_account
from malha_core.cycle.levels.nation import NationalTarget
from malha_core.domain import Horizon
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value
from malha_core.simulation import Outcome

Accounts = Mapping[str, NationalAccount]

VOLUMES = (
    "Estoque inicial",
    "Produção",
    "Demanda",
    "Importação firme",
    "Importação decidida",
    "Exportação firme",
    "Exportação decidida",
    "Degradação",
    "Estoque final",
    "Estoque meta",
    "Mínimo de trabalho",
)
COLUMNS = (
    Column("Produto"),
    Column("Mês", styles.MONTH),
    *(Column(f"{name} (m³)", styles.INTEGER, 13) for name in VOLUMES),
    Column("Dias de consumo", styles.DECIMAL, 11),
    Column("Situação"),
)
EXPLANATION = (
    "O país é um só local, e seu estoque inclui o que está a caminho entre os locais. O comércio exterior conta no "
    "mês em que descarrega ou carrega no país. O nível 1 mantém o maior entre o estoque meta e o mínimo de trabalho: "
    "a soma dos mínimos operacionais, mais o que os lotes e o trânsito interno exigem."
)
CHART_WIDTH, CHART_HEIGHT, CHART_ROWS = 660, 280, 14


def write_nation(book: Book, levels: LevelPlan, final: Outcome) -> None:
    problem, horizon = final.problem, final.problem.horizon
    days = text.number(problem.settings.target_stock_days, 1).removesuffix(",0")
    sheet = book.sheet(
        "Balanço Brasil", "Nível 1: Balanço Brasil", f"Estoque meta: {days} dias de consumo por produto."
    )
    decided, realised = _accounts(levels.nation), _accounts(final)
    for title, accounts in ("Decidido no nível 1", decided), ("No plano final", realised):
        sheet.heading(title)
        sheet.table(Table(COLUMNS, list(_rows(accounts, levels.targets, horizon))))
    sheet.paragraph(EXPLANATION, len(COLUMNS))
    sheet.heading("Estoque do país, dia a dia")
    first_chart = sheet.row
    for index, product in enumerate(problem.products):
        wanted = levels.targets[product].wanted[horizon.period_of_day]
        series = zip(horizon.dates, decided[product].stock, realised[product].stock, wanted, strict=True)
        _chart(book, sheet, index, first_chart, product, list(series))
    chart_rows = range(first_chart, first_chart + CHART_ROWS * ((len(problem.products) + 1) // 2), CHART_ROWS)
    sheet.raw.set_h_pagebreaks([first_chart - 1, *chart_rows[3::3]])
    sheet.raw.print_area(0, 0, chart_rows.stop, len(COLUMNS) - 1)


def _accounts(outcome: Outcome) -> Accounts:
    return {product: national_account(outcome, product) for product in outcome.problem.products}


def _rows(accounts: Accounts, targets: Mapping[str, NationalTarget], horizon: Horizon) -> Iterator[list[Value]]:
    for product, account in accounts.items():
        target, stock = targets[product], [account.opening, *account.stock.tolist()]
        flows = [account.production, account.demand, account.firm_imports, account.imports]
        flows += [account.firm_exports, account.exports, account.downgraded]
        for period, month in enumerate(horizon.months):
            days, wanted, rate = horizon.days_of(period), target.wanted[period], target.consumption[period]
            closing = stock[days.stop]
            yield [
                product,
                month,
                stock[days.start],
                *(float(flow[days].sum()) for flow in flows),
                Styled(closing, {"bold": True}),
                wanted,
                target.band.floor[period],
                closing / rate if rate else None,
                Styled("Na meta", styles.GOOD) if closing > wanted - 1 else Styled("Abaixo da meta", styles.WARNING),
            ]


def _chart(book: Book, sheet: Sheet, index: int, top: int, product: str, rows: list[tuple[Value, ...]]) -> None:
    """Two charts a row. Their data lies to the right of the printed page."""
    left = len(COLUMNS) + 2 + 5 * index
    sheet.put(top - 1, left, product, styles.HEADING)
    sheet.row = top
    figures = (Column(name, styles.INTEGER) for name in ("Nível 1", "Plano final", "Meta"))
    data = sheet.table(Table([Column("Data", styles.DATE), *figures], rows), left=left)
    chart = charts.new_chart(book, "line", [sheet.name, top - 1, left])
    lines = charts.line(styles.SKY, 3.5), charts.line(styles.NAVY, 1.25), charts.line(styles.VERMILION, 1.5, "dash")
    for column, line in enumerate(lines, 1):
        chart.add_series(
            {"name": data.header(column), "categories": data.cells(0), "values": data.cells(column), "line": line}
        )
    chart.set_x_axis(charts.date_axis(len(rows)))
    chart.set_y_axis(charts.axis("m³", grid=True))
    chart.set_size({"width": CHART_WIDTH, "height": CHART_HEIGHT})
    place = {
        "x_offset": index % 2 * (CHART_WIDTH + 15),
        "y_offset": 6,
        "object_position": 2,
        "description": "Estoque do país e meta",
    }
    sheet.raw.insert_chart(top + index // 2 * CHART_ROWS, 0, chart, place)
