"""The sheets `Risco` and `Faixas de risco`: what threatens a plan, and how far its costs and stocks may stray."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from malha_core import text
from malha_core.analysis.risk import RiskReport, TankRisk, Threat
from malha_core.analysis.risk.triggers import Trigger, TriggerKind
from malha_core.domain import Horizon, Problem, Settings
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.charts import money_scale
from malha_core.report.toolkit.sheet import FIRST_ROW, ROW_PIXELS, Sheet, address
from malha_core.report.toolkit.table import Column, Styled, Table, Value

# The days that are executed before the next plan

NOTABLE, WORRYING, LIKELY = 0.01, 0.1, 0.5
"""Chances from which a tank is listed, shaded as a warning, and shaded as bad."""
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
TRIGGERS = "O que provoca"
"""A last column, merged across the rest of the sheet."""


def period(horizon: Horizon, days: int) -> str:
    return f"até {text.day(horizon.date_of(days - 1))} ({text.count(days, 'dia')})"


def notable(report: RiskReport) -> list[Threat]:
    return [threat for threat in report.window.threats if threat.chance >= NOTABLE]


def headline(report: RiskReport) -> str:
    tanks, when = (
        {threat.tank for threat in notable(report)},
        period(report.outcome.problem.horizon, report.window.days),
    )
    found = f"{text.count(len(tanks), 'tanque tem', 'tanques têm') if tanks else 'nenhum tanque tem'} chance de"
    runs = text.count(report.runs, "simulação", "simulações")
    return f"Em {runs}, {found} {text.percent(NOTABLE, 0)} ou mais de secar ou transbordar {when}."


def sentence(problem: Problem, threat: Threat) -> str:
    what = f"{threat.tank.group} em {threat.tank.place} {'seca' if threat.dry else 'transborda'}"
    when = f"sobretudo em {text.day(problem.horizon.date_of(threat.day))}"
    return f"{what} em {text.percent(threat.chance, 0)} das simulações, {when}. {triggers(problem, threat)}"


def triggers(problem: Problem, threat: Threat) -> str:
    named = [each for rank, each in enumerate(threat.triggers) if not rank or each.share >= LEAST_SHARE]
    shares = ["" if each.share > 0.995 else f" ({text.percent(each.share, 0)} dos casos)" for each in named]
    return " ".join(f"{_trigger(problem, each)}{share}." for each, share in zip(named, shares, strict=True))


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
    return Styled(chance, styles.BAD if chance > LIKELY else styles.WARNING) if chance > WORRYING else chance


def write_window(sheet: Sheet, report: RiskReport, columns: int) -> None:
    problem, window, threats = report.outcome.problem, report.window, notable(report)
    lasts = window.days == problem.horizon.days
    sheet.heading(f"{'No horizonte todo' if lasts else 'Antes de replanejar'}: {period(problem.horizon, window.days)}")
    words = (
        f"Somando os tanques, há em média {text.number(window.dry_days.mean(), 1)} dias de tanque seco e "
        f"{text.number(window.overflow_days.mean(), 1)} de tanque transbordando. As penalidades desses dias, de "
        f"{text.money(window.planned_penalty)} no plano, ficam em {text.money(window.penalties.mean())} em média."
    )
    if problem.settings.replan_days is None:
        words += " Se o plano será refeito antes, informe Dias até replanejar na aba Parâmetros."
    if len(threats) > MOST_THREATS:
        words += f" A tabela mostra os {MOST_THREATS} maiores de {text.number(len(threats))} riscos."
    sheet.paragraph(words, columns)
    if threats:
        listed, left = threats[:MOST_THREATS], len(THREAT_COLUMNS)
        placed = sheet.table(Table(THREAT_COLUMNS, [_threat_row(problem, threat) for threat in listed]))
        sheet.span(placed.first - 1, left, columns - 1, TRIGGERS, styles.HEADER | styles.TEXT)
        for row, threat in enumerate(listed, placed.first):
            sheet.span(row, left, columns - 1, triggers(problem, threat), styles.ROW | styles.PROSE)


def _threat_row(problem: Problem, threat: Threat) -> list[Value]:
    """The first day is the first on which the chance is notable, or else at its highest."""
    first = int((threat.by_day >= min(NOTABLE, threat.by_day.max())).argmax())
    return [
        threat.tank.place,
        threat.tank.group,
        "Secar" if threat.dry else "Transbordar",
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


def cost_range(report: RiskReport) -> str:
    low, high = map(text.money, np.percentile(report.costs, (10, 90)).tolist())
    planned = text.money(report.outcome.total_cost)
    return f"Sem replanejar até o fim, o custo fica entre {low} (P10) e {high} (P90); sem imprevistos, é {planned}."


def write_risk(book: Book, report: RiskReport) -> None:
    sheet = book.sheet(RISK, "Risco do plano", headline(report))
    sheet.set_widths([22, 18, 16, 16, 16, 16, 18, 16, 16])
    write_window(sheet, report, len(TANK_COLUMNS))
    sheet.paragraph(_assumptions(report), len(TANK_COLUMNS), styles.PROSE | styles.NOTE)
    sheet.heading("Custo total, se o plano for seguido até o fim")
    _write_costs(sheet, report)
    if np.ptp(report.costs) >= 1:
        _draw_costs(book, sheet, report)
    sheet.heading("Cada tanque, se o plano for seguido até o fim")
    sheet.row += not report.tanks
    placed = sheet.table(
        Table(TANK_COLUMNS, [_tank_row(report, each) for each in report.tanks], "A rede não tem tanques.")
    )
    sheet.raw.autofilter(placed.first - 1, 0, placed.last, len(TANK_COLUMNS) - 1)
    sheet.raw.print_area(0, 0, placed.last, len(TANK_COLUMNS) - 1)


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
WIDTHS = (18, 66, 1, 85)
CHART_WIDTH, CHART_ROWS = 600, 13
LABEL, TITLE, VALUES = 6, 7, 8
"""Hidden columns."""
DATES, CHOSEN, STORE = 1, 2, FIRST_ROW + 1
"""Their rows."""
LINES = (
    ("Estoque planejado", charts.line(styles.INK, 1.75)),
    ("Mín. físico", charts.line(styles.VERMILION, 1.25)),
    ("Máx. físico", charts.line(styles.BLUE, 1.25)),
)
CURVES = 2 + len(LINES)
LAST_COLUMN = 16_383


def write_risk_bands(book: Book, report: RiskReport) -> None:
    tanks, dates = report.tanks, report.outcome.problem.horizon.dates
    note = "Em cada dia, o estoque fica dentro da faixa em 8 de cada 10 simulações. Abaixo, os tanques de maior risco."
    sheet = book.sheet(
        BANDS, "Faixas de estoque, de P10 a P90", note if tanks else "A rede não tem tanques.", landscape=False
    )
    if not tanks:
        return
    dates = dates[: (LAST_COLUMN - VALUES) // CURVES]
    sheet.set_widths(WIDTHS)
    for column, day in enumerate(dates, VALUES):
        sheet.put(DATES, column, day)
    curves = [_curves(each, len(dates)) for each in tanks]
    titles = _titles(report)
    for row, stored in enumerate(zip(tanks, titles, curves, strict=True), STORE):
        _store(sheet, row, *stored)
    _write_selector(sheet, tanks, titles[0], curves[0])
    sheet.row = FIRST_ROW + 2
    chosen = _band_chart(book, sheet, CHOSEN, len(dates), bounded=True)
    sheet.chart(
        chosen, width=2 * CHART_WIDTH + 10, height=(CHART_ROWS + 2) * ROW_PIXELS, description="O tanque escolhido"
    )
    for index, each in enumerate(tanks[:DRAWN] if len(tanks) > 1 else ()):
        chart = _band_chart(book, sheet, STORE + index, len(dates), bool(np.isfinite(each.tank.physical_max).any()))
        chart.set_size({"width": CHART_WIDTH - 2, "height": CHART_ROWS * ROW_PIXELS - 8})
        options = {"object_position": 2, "description": "A faixa de estoque de um tanque"}
        sheet.raw.insert_chart(sheet.row + index // 2 * CHART_ROWS, 3 * (index % 2), chart, options)
    sheet.hide(LABEL, VALUES + CURVES * len(dates))
    sheet.raw.print_area(0, 0, sheet.row + math.ceil(min(len(tanks), DRAWN) / 2) * CHART_ROWS, len(WIDTHS) - 1)


def _label(each: TankRisk) -> str:
    return f"{each.tank.place} | {each.tank.group}"


def _titles(report: RiskReport) -> list[str]:
    """Each tank's chances in the days that are executed before the next plan."""
    chances = {(threat.tank, threat.dry): threat.chance for threat in report.window.threats}
    last = report.outcome.problem.horizon.date_of(report.window.days - 1)

    def title(each: TankRisk) -> str:
        dry, overflow = (text.percent(chances.get((each.tank, side), 0.0), 0) for side in (True, False))
        return f"{_label(each)}: até {last:%d/%m}, seca {dry}, transborda {overflow}"

    return list(map(title, report.tanks))


def _curves(each: TankRisk, days: int) -> list[float]:
    """The band is a stacked area: an unseen one up to P10, and its height on top."""
    curves = each.p10, each.p90 - each.p10, each.planned, each.tank.physical_min, each.tank.physical_max
    values: list[float] = np.concatenate([curve[:days] for curve in curves]).round(2).tolist()
    return values


def _store(sheet: Sheet, row: int, each: TankRisk, title: str, values: Sequence[float]) -> None:
    sheet.put(row, LABEL, _label(each))
    sheet.put(row, TITLE, title)
    write = sheet.raw.write_number
    for column, value in enumerate(values, VALUES):
        if value != math.inf:
            write(row, column, value)


def _write_selector(sheet: Sheet, tanks: Sequence[TankRisk], title: str, shown: Sequence[float]) -> None:
    def stored(column: int) -> str:
        return f"{address(STORE, column, fixed=True)}:{address(STORE + len(tanks) - 1, column, fixed=True)}"

    sheet.put(FIRST_ROW, 0, "Escolha o tanque:", {"bold": True, "font_size": 11})
    sheet.put(FIRST_ROW, 1, _label(tanks[0]), styles.TEXT | styles.EDITABLE | {"num_format": "@", "border": 1})
    choices = {"validate": "list", "source": f"={stored(LABEL)}", "error_message": "Escolha um tanque da lista."}
    sheet.raw.data_validation(FIRST_ROW, 1, FIRST_ROW, 1, choices)
    rows = f"EXACT({stored(LABEL)},{address(FIRST_ROW, 1)})*(ROW({stored(LABEL)})-ROW({address(STORE - 1, LABEL)}))"
    sheet.raw.write_formula(CHOSEN, LABEL, f"=MAX(1,SUMPRODUCT(MAX({rows})))", None, 1)
    cached = [title, *("#N/A" if value == math.inf else value for value in shown)]
    for column, value in enumerate(cached, TITLE):
        cell = f"INDEX({stored(column)},{address(CHOSEN, LABEL, fixed=True)})"
        sheet.raw.write_formula(CHOSEN, column, f'=IF({cell}="",NA(),{cell})', None, value)


def _band_chart(book: Book, sheet: Sheet, row: int, days: int, bounded: bool) -> Any:
    def curve(index: int, name: str) -> dict[str, object]:
        first = VALUES + index * days
        dates = [sheet.name, DATES, VALUES, DATES, VALUES + days - 1]
        return {"name": name, "categories": dates, "values": [sheet.name, row, first, row, first + days - 1]}

    chart = charts.new_chart(book, "area", [sheet.name, row, TITLE], subtype="stacked")
    chart.add_series(curve(0, "P10") | {"fill": {"none": True}, "border": {"none": True}})
    chart.add_series(curve(1, "De P10 a P90") | {"fill": {"color": "#B5DDF5"}, "border": {"none": True}})
    lines = book.raw.add_chart({"type": "line"})
    marker = {"marker": {"type": "circle"}} if days == 1 else {}
    for index, (name, line) in enumerate(LINES if bounded else LINES[:-1], 2):
        lines.add_series(curve(index, name) | {"line": line} | marker)
    chart.combine(lines)
    chart.set_legend({"position": "bottom", "font": charts.FONT, "delete_series": [0]})
    chart.set_x_axis(charts.date_axis(days))
    chart.set_y_axis(charts.axis("m³", grid=True))
    return chart
