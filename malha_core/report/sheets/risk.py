"""The sheet `Risco`: the days until the next plan, then the spread of cost and each tank's risk over the horizon."""

from __future__ import annotations

import numpy as np

from malha_core import text
from malha_core.analysis.risk import RiskReport, TankRisk
from malha_core.domain import Settings
from malha_core.report.sheets.risk_window import WORRYING, headline, shaded, write_window
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.scales import money_scale
from malha_core.report.toolkit.sheet import ROW_PIXELS, Sheet
from malha_core.report.toolkit.table import Column, Table, Value

NAME = "Risco"
BINS = 16
COLUMNS = (
    Column("Local"),
    Column("Grupo"),
    Column("Chance de secar", styles.PERCENT),
    Column("Chance de transbordar", styles.PERCENT),
    Column("Chance passa de 10% em", styles.DATE),
    Column("Dias seco, em média", styles.DECIMAL),
    Column("Dias transbordando, em média", styles.DECIMAL),
    Column("Penalidade no plano (R$)", styles.INTEGER),
    Column("Penalidade média (R$)", styles.INTEGER),
)
DATA = len(COLUMNS) + 2


def cost_range(report: RiskReport) -> str:
    low, high = map(text.money, np.percentile(report.costs, (10, 90)).tolist())
    planned = text.money(report.outcome.total_cost)
    return f"Sem replanejar até o fim, o custo fica entre {low} (P10) e {high} (P90); sem imprevistos, é {planned}."


def write_risk(book: Book, report: RiskReport) -> None:
    sheet = book.sheet(NAME, "Risco do plano", headline(report))
    sheet.set_widths([22, 18, 16, 16, 16, 16, 18, 16, 16])
    write_window(sheet, report, len(COLUMNS))
    sheet.paragraph(_assumptions(report), len(COLUMNS), styles.PROSE | styles.NOTE)
    sheet.heading("Custo total, se o plano for seguido até o fim")
    _write_costs(sheet, report)
    if np.ptp(report.costs) >= 1:
        _draw_costs(book, sheet, report)
    sheet.heading("Cada tanque, se o plano for seguido até o fim")
    sheet.row += not report.tanks
    placed = sheet.table(Table(COLUMNS, [_row(report, each) for each in report.tanks], "A rede não tem tanques."))
    sheet.raw.autofilter(placed.first - 1, 0, placed.last, len(COLUMNS) - 1)
    sheet.raw.print_area(0, 0, placed.last, len(COLUMNS) - 1)


def uncertainty(settings: Settings) -> str:
    delay = f"{text.number(settings.ship_delay_days, 1)} {'dias' if settings.ship_delay_days >= 2 else 'dia'}"
    return (
        f"Hipóteses, da aba Parâmetros: cada navio atrasa em média {delay}, com todos os seus lotes; a "
        f"demanda de cada local, produto e mês erra com desvio padrão de {text.percent(settings.demand_error)}, e a "
        f"produção, de {text.percent(settings.production_error)}"
    )


def _assumptions(report: RiskReport) -> str:
    return (
        f"{uncertainty(report.outcome.problem.settings)}; semente {report.seed}. Secar é ficar abaixo do mínimo físico "
        "em algum dia; transbordar é passar do máximo físico. Daqui para baixo o plano é seguido até o fim, sem "
        "replanejar: os erros se acumulam, e as datas distantes parecem piores do que serão."
    )


def _write_costs(sheet: Sheet, report: RiskReport) -> None:
    names = "Sem imprevistos", "Melhor caso", "P10", "P50", "Média", "P90", "Pior caso"
    least, low, middle, high, most = np.percentile(report.costs, (0, 10, 50, 90, 100)).tolist()
    costs = report.outcome.total_cost, least, low, middle, float(report.costs.mean()), high, most
    sheet.table(Table([Column(name, styles.MONEY) for name in names], [costs]))


def _draw_costs(book: Book, sheet: Sheet, report: RiskReport) -> None:
    counts, edges = np.histogram(report.costs, BINS)
    unit, number_format = money_scale(float(np.ptp(report.costs)))
    middles = sheet.put_series(sheet.row, DATA, ((edges[1:] + edges[:-1]) / 2).tolist())
    shares = sheet.put_series(sheet.row, DATA + 1, (counts / report.runs).tolist())
    sheet.hide(DATA, DATA + 1)
    chart = charts.new_chart(book, "column", "Parcela das simulações em cada faixa de custo", legend=False)
    look = {"name": "Simulações", "fill": {"color": styles.BLUE}, "gap": 8}
    chart.add_series({"categories": middles, "values": shares} | look)
    chart.set_x_axis(charts.axis(f"Custo total ({unit})", number_format))
    chart.set_y_axis(charts.axis(number_format="0%", grid=True))
    sheet.chart(chart, height=(BINS - 1) * ROW_PIXELS, description="A distribuição do custo total")


def _row(report: RiskReport, each: TankRisk) -> list[Value]:
    worrying = np.flatnonzero(each.dry_by_day + each.overflow_by_day > WORRYING)
    return [
        each.tank.place,
        each.tank.group,
        shaded(each.dry),
        shaded(each.overflow),
        report.outcome.problem.horizon.date_of(int(worrying[0])) if worrying.size else None,
        float(each.dry_by_day.sum()),
        float(each.overflow_by_day.sum()),
        each.planned_cost,
        each.mean_cost,
    ]
