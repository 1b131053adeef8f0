"""The sheets `Risco` and `Faixas de risco`: what threatens a plan, and how far its costs and stocks may stray."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from malha_core import text
from malha_core.analysis.risk import RiskReport, TankRisk, Threat
from malha_core.analysis.risk.window import Trigger, TriggerKind
from malha_core.domain import Horizon, Problem, Settings
from malha_core.report.figures import tank_label
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.charts import money_scale
from malha_core.report.toolkit.sheet import FIRST_ROW, ROW_PIXELS, Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value

# The days that are executed before the next plan

NOTABLE, WORRYING, LIKELY = 0.01, 0.1, 0.5
"""From these chances on, a tank is listed, shaded as a warning, and shaded as bad."""
MOST_THREATS = 30
LEAST_SHARE = 0.2
"""A further trigger is named if it accounts for this share of the runs."""
THREAT_COLUMNS = (
    Column("Local"),
    Column("Grupo"),
    Column("Risco"),
    Column("Chance", styles.PERCENT),
    Column("Primeiro dia", styles.DATE),
    Column("Dia mais provável", styles.DATE),
)
NEARLY_ALL = 0.995
"""A trigger's share of the runs goes unsaid where it would round to 100%."""


def period(horizon: Horizon, days: int) -> str:
    """Word the first `days` of the horizon."""
    return f"até {text.day(horizon.date_of(days - 1))} ({text.count(days, 'dia')})"


def notable(report: RiskReport) -> list[Threat]:
    return [threat for threat in report.window.threats if threat.chance >= NOTABLE]


def danger(threat: Threat) -> str:
    return "Secar" if threat.dry else "Transbordar"


def headline(report: RiskReport) -> str:
    tanks = {threat.tank for threat in notable(report)}
    found = text.count(len(tanks), "tanque tem", "tanques têm") if tanks else "nenhum tanque tem"
    runs = text.count(report.runs, "simulação", "simulações")
    when = period(report.outcome.problem.horizon, report.window.days)
    return f"Em {runs}, {found} chance de {text.percent(NOTABLE, 0)} ou mais de secar ou transbordar {when}."


def sentence(problem: Problem, threat: Threat) -> str:
    """Tell one threat: its tank, its chance, its likeliest day and what triggers it."""
    what = f"{threat.tank.group} em {threat.tank.place} {'seca' if threat.dry else 'transborda'}"
    when = f"sobretudo em {text.day(problem.horizon.date_of(threat.day))}"
    return f"{what} em {text.percent(threat.chance, 0)} das simulações, {when}. {triggers(problem, threat)}"


def triggers(problem: Problem, threat: Threat) -> str:
    """Tell a threat's main trigger, and any other that accounts for enough of the runs."""
    sentences = []
    for rank, trigger in enumerate(threat.triggers):
        if rank == 0 or trigger.share >= LEAST_SHARE:
            share = "" if trigger.share > NEARLY_ALL else f" ({text.percent(trigger.share, 0)} dos casos)"
            sentences.append(f"{_trigger(problem, trigger)}{share}.")
    return " ".join(sentences)


def _trigger(problem: Problem, trigger: Trigger) -> str:
    if trigger.lot is not None:
        lot, due = trigger.lot.lot, text.day(problem.horizon.datetime_of(trigger.lot.arrival))
        late = f"{text.number(trigger.size, 1)} {'dias' if trigger.size >= 1.95 else 'dia'}"
        return f"O navio da rota {lot.route}, com {lot.product} previsto para {due}, atrasa cerca de {late}"
    if trigger.kind is TriggerKind.PLAN:
        return "O próprio plano já passa do limite, sem imprevistos"
    if trigger.kind is TriggerKind.QUEUE:
        return "Um lote espera no duto, atrás de outro que veio de navio atrasado"
    what = "A demanda" if trigger.kind is TriggerKind.DEMAND else "A produção"
    side = "acima" if trigger.size > 0 else "abaixo"
    return f"{what} fica cerca de {text.percent(abs(trigger.size), 0)} {side} da prevista"


def shaded(chance: float) -> Value:
    if chance > LIKELY:
        return Styled(chance, styles.BAD)
    return Styled(chance, styles.WARNING) if chance > WORRYING else chance


def write_window(sheet: Sheet, report: RiskReport, columns: int) -> None:
    """Write what threatens the days before the next plan, and why, across the sheet's `columns`."""
    problem, window, threats = report.outcome.problem, report.window, notable(report)
    scope = "No horizonte todo" if window.days == problem.horizon.days else "Antes de replanejar"
    sheet.heading(f"{scope}: {period(problem.horizon, window.days)}")
    words = (
        f"Somando os tanques, há em média {text.number(window.dry_days.mean(), 1)} dias de tanque seco e "
        f"{text.number(window.overflow_days.mean(), 1)} de tanque transbordando. As penalidades desses dias, de "
        f"{text.money(window.planned_penalty)} no plano, ficam em {text.money(window.penalties.mean())} em média."
    )
    if problem.fleets:
        hire = text.money(float(np.mean(window.added_hire)))
        words += f" Os navios atrasados demoram mais a voltar, e somam em média {hire} ao custo de frota."
    if problem.settings.replan_days is None:
        words += " Se o plano será refeito antes, informe Dias até replanejar na aba Parâmetros."
    if len(threats) > MOST_THREATS:
        words += f" A tabela mostra os {MOST_THREATS} maiores de {text.number(len(threats))} riscos."
    sheet.paragraph(words, columns)
    if threats:
        listed = threats[:MOST_THREATS]
        placed = sheet.table(Table(THREAT_COLUMNS, [_threat_row(problem, threat) for threat in listed]))
        reasons = [triggers(problem, threat) for threat in listed]
        sheet.add_wide_column(placed, range(len(THREAT_COLUMNS), columns), "O que provoca", reasons, styles.PROSE)


def _threat_row(problem: Problem, threat: Threat) -> list[Value]:
    """The first day is the first on which the chance is notable, or else at its highest."""
    threshold = min(NOTABLE, threat.by_day.max())
    first = int(np.argmax(threat.by_day >= threshold))
    return [
        threat.tank.place,
        threat.tank.group,
        danger(threat),
        shaded(threat.chance),
        problem.horizon.date_of(first),
        problem.horizon.date_of(threat.day),
    ]


# Risco

RISK = "Risco"
BINS = 16
TANK_COLUMNS = (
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
DATA = len(TANK_COLUMNS) + 2
"""The histogram's hidden data begins in this column."""


def cost_range(report: RiskReport) -> str:
    low, high = map(text.money, np.percentile(report.costs, (10, 90)).tolist())
    planned = text.money(report.outcome.total_cost)
    return f"Sem replanejar até o fim, o custo fica entre {low} (P10) e {high} (P90); sem imprevistos, é {planned}."


def write_risk(book: Book, report: RiskReport) -> None:
    """Write the days until the next plan, and then the spread of cost and each tank's risk over the horizon."""
    columns = len(TANK_COLUMNS)
    sheet = book.sheet(RISK, "Risco do plano", headline(report))
    sheet.set_widths([22, 18, 16, 16, 16, 16, 18, 16, 16])
    write_window(sheet, report, columns)
    sheet.paragraph(_assumptions(report), columns, styles.PROSE | styles.NOTE)
    sheet.section("Custo total, se o plano for seguido até o fim", _cost_table(report))
    if np.ptp(report.costs) >= 1:
        _draw_costs(book, sheet, report)
    tanks = Table(TANK_COLUMNS, [_tank_row(report, each) for each in report.tanks], "A rede não tem tanques.")
    placed = sheet.section("Cada tanque, se o plano for seguido até o fim", tanks)
    sheet.add_filters(placed, columns)
    sheet.raw.print_area(0, 0, placed.last, columns - 1)


def uncertainty(settings: Settings) -> str:
    """Word the workbook's assumptions about delays and forecast errors, without a full stop."""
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


def _cost_table(report: RiskReport) -> Table:
    least, p10, p50, p90, most = np.percentile(report.costs, (0, 10, 50, 90, 100)).tolist()
    costs = {
        "Sem imprevistos": report.outcome.total_cost,
        "Melhor caso": least,
        "P10": p10,
        "P50": p50,
        "Média": float(report.costs.mean()),
        "P90": p90,
        "Pior caso": most,
    }
    return Table([Column(name, styles.MONEY) for name in costs], [list(costs.values())])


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


def _tank_row(report: RiskReport, each: TankRisk) -> list[Value]:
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


# Faixas de risco

BANDS = "Faixas de risco"
DRAWN = 10
LABEL, TITLE, VALUES = 6, 7, 8
"""These hidden columns hold a tank's label, its title, and from `VALUES` on each of its curves by day."""
DATES, CHOSEN, STORE = 1, 2, FIRST_ROW + 1
"""These rows of them hold the dates, the formulas for the chosen tank, and from `STORE` on one tank each."""
LINES = (
    ("Estoque planejado", charts.line(styles.INK, 1.75)),
    ("Mín. físico", charts.line(styles.VERMILION, 1.25)),
    ("Máx. físico", charts.line(styles.BLUE, 1.25)),
)
AREAS = 2
CURVES = AREAS + len(LINES)
LAST_COLUMN = 16_383


def write_risk_bands(book: Book, report: RiskReport) -> None:
    """Draw the riskiest tanks' planned stock inside its P10-P90 band, under a selector that can show any other."""
    title, tanks = "Faixas de estoque, de P10 a P90", report.tanks
    if not tanks:
        book.sheet(BANDS, title, "A rede não tem tanques.", landscape=False)
        return
    note = "Em cada dia, o estoque fica dentro da faixa em 8 de cada 10 simulações. Abaixo, os tanques de maior risco."
    sheet = book.sheet(BANDS, title, note, landscape=False)
    sheet.set_widths(charts.GALLERY_WIDTHS)
    dates = report.outcome.problem.horizon.dates[: (LAST_COLUMN - VALUES) // CURVES]
    days = len(dates)
    for column, day in enumerate(dates, VALUES):
        sheet.put(DATES, column, day)
    titles = _titles(report)
    for index, each in enumerate(tanks):
        _store(sheet, STORE + index, each, titles[index], _curves(each, days))

    selector = charts.Selector(sheet, range(STORE, STORE + len(tanks)), LABEL, number_at=(CHOSEN, LABEL))
    selector.write_list(tank_label(tanks[0].tank), 1, box={})
    selector.look_up(CHOSEN, TITLE, TITLE, titles[0])
    for column, value in enumerate(_curves(tanks[0], days), VALUES):
        selector.look_up(CHOSEN, column, column, value)

    sheet.row = FIRST_ROW + 2
    charts.place_large(sheet, _band_chart(book, sheet, CHOSEN, days, bounded=True))
    drawn = tanks[:DRAWN]
    if len(drawn) > 1:
        for index, each in enumerate(drawn):
            bounded = bool(np.isfinite(each.tank.physical_max).any())
            chart = _band_chart(book, sheet, STORE + index, days, bounded)
            charts.place_small(sheet, chart, index, "A faixa de estoque de um tanque")
    sheet.hide(LABEL, VALUES + CURVES * days)
    last_row = sheet.row + math.ceil(len(drawn) / 2) * charts.SMALL_ROWS
    sheet.raw.print_area(0, 0, last_row, len(charts.GALLERY_WIDTHS) - 1)


def _titles(report: RiskReport) -> list[str]:
    """Title each tank with its chances in the days that are executed before the next plan."""
    dry = {threat.tank: threat.chance for threat in report.window.threats if threat.dry}
    overflow = {threat.tank: threat.chance for threat in report.window.threats if not threat.dry}
    last_day = report.outcome.problem.horizon.date_of(report.window.days - 1)
    titles = []
    for each in report.tanks:
        dries = text.percent(dry.get(each.tank, 0.0), 0)
        overflows = text.percent(overflow.get(each.tank, 0.0), 0)
        titles.append(f"{tank_label(each.tank)}: até {last_day:%d/%m}, seca {dries}, transborda {overflows}")
    return titles


def _curves(each: TankRisk, days: int) -> list[float]:
    """The band is a stacked area: an unseen one up to P10, and its height on top."""
    curves = each.p10, each.p90 - each.p10, each.planned, each.tank.physical_min, each.tank.physical_max
    values: list[float] = np.concatenate([curve[:days] for curve in curves]).round(2).tolist()
    return values


def _store(sheet: Sheet, row: int, each: TankRisk, title: str, values: Sequence[float]) -> None:
    sheet.put(row, LABEL, tank_label(each.tank))
    sheet.put(row, TITLE, title)
    write = sheet.raw.write_number
    for column, value in enumerate(values, VALUES):
        if value != math.inf:
            write(row, column, value)


def _band_chart(book: Book, sheet: Sheet, row: int, days: int, bounded: bool) -> Any:
    """Make the chart of the tank whose curves lie in `row`. Only a `bounded` tank has a maximum to draw."""

    def curve(index: int, name: str) -> dict[str, object]:
        first = VALUES + index * days
        dates = [sheet.name, DATES, VALUES, DATES, VALUES + days - 1]
        return {"name": name, "categories": dates, "values": [sheet.name, row, first, row, first + days - 1]}

    chart = charts.new_chart(book, "area", [sheet.name, row, TITLE], subtype="stacked")
    chart.add_series(curve(0, "P10") | {"fill": {"none": True}, "border": {"none": True}})
    chart.add_series(curve(1, "De P10 a P90") | {"fill": {"color": "#B5DDF5"}, "border": {"none": True}})
    lines = book.raw.add_chart({"type": "line"})
    marker = {"marker": {"type": "circle"}} if days == 1 else {}
    for index, (name, line) in enumerate(LINES if bounded else LINES[:-1], AREAS):
        lines.add_series(curve(index, name) | {"line": line} | marker)
    chart.combine(lines)
    chart.set_legend({"position": "bottom", "font": charts.FONT, "delete_series": [0]})
    chart.set_x_axis(charts.date_axis(days))
    chart.set_y_axis(charts.axis("m³", grid=True))
    return chart
