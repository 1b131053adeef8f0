"""The sheet `Plano prudente`: what the safety costs and what it buys, beside the plain plan."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from malha_core import text
from malha_core.analysis.differences import CostParts
from malha_core.analysis.risk import Threat
from malha_core.analysis.risk.prudence import JudgedPlan, PrudentPlan
from malha_core.domain import without
from malha_core.report.figures import tank_label
from malha_core.report.sheets.studies.cost_parts import PART_TITLES
from malha_core.report.sheets.studies.risk import MOST_THREATS, NOTABLE, danger, period, shaded, triggers, uncertainty
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book, SheetWriter
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.styles import Style
from malha_core.report.toolkit.table import Column, Styled, Table, Value

NAME = "Plano prudente"
PLAIN, PRUDENT = "Plano simples", "Plano prudente"
WIDTHS = (46, 18, 18, 18, 62)
DATA = len(WIDTHS) + 2
"""The chart's hidden data begins in this column."""
ALWAYS_SHOWN = 2
"""Freight and penalties are shown even at zero, and the other parts of the cost only if a plan has them."""
LOT_COLUMNS = (
    Column("Rota"),
    Column("Produto"),
    Column("Saída", styles.MOMENT),
    Column("Volume (m³)", styles.INTEGER),
    Column("Só está no"),
)
TANK_COLUMNS = (
    Column("Tanque"),
    Column("Risco"),
    Column(f"Chance no {PLAIN.lower()}", styles.PERCENT),
    Column(f"Chance no {PRUDENT.lower()}", styles.PERCENT),
    Column("O que ainda provoca", styles.PROSE, WIDTHS[-1]),
)


class Figure(NamedTuple):
    """One of a plan's figures."""

    name: str
    style: Style
    value: float


def prudence_sheets(result: PrudentPlan) -> list[SheetWriter]:
    return [partial(write_prudence, result=result)]


def headline(result: PrudentPlan) -> str:
    plain, prudent = result.plain.risk, result.prudent.risk
    when = period(result.plain.outcome.problem.horizon, plain.days)
    if not result.changed:
        return f"O plano simples foi mantido: a busca não achou folga que se pague {when}."
    days = f"de {text.number(plain.tank_days, 2)} para {text.number(prudent.tank_days, 2)}"
    price = f"custa {text.money(result.premium)}" if result.premium >= 1 else "não custa nada"
    return f"A prudência {price} e leva {days} os dias de tanque seco ou transbordando {when}."


def verdict(result: PrudentPlan) -> str:
    """Say whether the safety paid for itself, judged by the expected cost and its noise."""
    change = f"{text.money(abs(result.gain))} (± {text.money(result.noise)})"
    if abs(result.gain) <= result.noise:
        return f"O custo esperado muda {change}: a diferença está dentro do ruído das simulações."
    if result.premium < 0 < result.gain:
        luck = f"{text.money(-result.premium)} vêm de a busca ter continuado, e não da folga"
        return f"O custo esperado cai {change}. Mesmo sem imprevistos o plano ficou mais barato: {luck}."
    if result.gain > 0:
        return f"A folga se paga: já contado o que ela custa, o custo esperado cai {change}."
    return f"A folga não se pagou nestas simulações: o custo esperado sobe {change}."


def write_prudence(book: Book, result: PrudentPlan) -> None:
    sheet = book.sheet(NAME, "O que a prudência custa e o que ela evita", headline(result))
    sheet.set_widths(WIDTHS)
    if result.changed:
        sheet.paragraph(verdict(result), len(WIDTHS), styles.PROSE | styles.BOLD)
    sheet.table(_figure_table(result))
    sheet.row -= 1
    sheet.paragraph(_method(result), len(WIDTHS), styles.PROSE | styles.NOTE)
    if tanks := _tank_rows(result):
        sheet.section("A chance de cada tanque, antes de replanejar", Table(TANK_COLUMNS, tanks))
        _draw(book, sheet, result)
    if lots := _lot_rows(result):
        sheet.section("Os lotes que mudam nesses dias", Table(LOT_COLUMNS, lots))


def _figures(plan: JudgedPlan) -> Iterator[Figure]:
    """Yield the parts of a plan's cost, and then its risks."""
    risk, total = plan.risk, styles.MONEY | styles.BOLD
    for title, cost in zip(PART_TITLES, CostParts.of(plan.outcome), strict=True):
        yield Figure(title, styles.MONEY, cost)
    yield Figure("Custo total, sem imprevistos", total, plan.outcome.total_cost)
    hire = float(np.mean(risk.added_hire))
    yield Figure("Penalidades a mais com imprevistos, em média", styles.MONEY, risk.added_cost - hire)
    if plan.outcome.problem.fleets:
        yield Figure("Custo de frota a mais com atrasos, em média", styles.MONEY, hire)
    yield Figure("Custo esperado", total, plan.expected_cost)
    yield Figure("Dias de tanque seco, em média", styles.PRECISE, float(risk.dry_days.mean()))
    yield Figure("Dias de tanque transbordando, em média", styles.PRECISE, float(risk.overflow_days.mean()))
    troubled_runs = risk.dry_days + risk.overflow_days > 0
    yield Figure("Chance de algum tanque secar ou transbordar", styles.PERCENT, float(troubled_runs.mean()))


def _figure_table(result: PrudentPlan) -> Table:
    rows: list[list[Value]] = []
    for plain, prudent in zip(_figures(result.plain), _figures(result.prudent), strict=True):
        if plain.value or prudent.value or plain.name not in PART_TITLES[ALWAYS_SHOWN:]:
            values = plain.value, prudent.value, prudent.value - plain.value
            rows.append([plain.name, *(Styled(value, plain.style) for value in values)])
    figures = [Column(name, styles.INTEGER) for name in (PLAIN, PRUDENT, "Diferença")]
    return Table([Column("Indicador"), *figures], rows)


def _method(result: PrudentPlan) -> str:
    runs = text.count(len(result.plain.risk.penalties), "simulação", "simulações")
    return (
        "A Programação é a do plano prudente. O plano simples é o que a busca fez antes, sem contar com imprevistos. "
        f"Os dois foram julgados em {runs} dos dias até replanejar, com os mesmos sorteios, que a busca não viu. "
        f"{uncertainty(result.plain.outcome.problem.settings)}."
    )


def _threats_by_name(plan: JudgedPlan) -> dict[tuple[str, str], Threat]:
    return {(tank_label(threat.tank), danger(threat)): threat for threat in plan.risk.threats}


def _tank_rows(result: PrudentPlan) -> list[list[Value]]:
    """List the threats that are notable in either plan, the likeliest first."""
    before, after = _threats_by_name(result.plain), _threats_by_name(result.prudent)
    chances = {}
    for name in before | after:
        chances[name] = [threats[name].chance if name in threats else 0.0 for threats in (before, after)]
    notable = [name for name in chances if max(chances[name]) >= NOTABLE]
    notable.sort(key=lambda name: -max(chances[name]))
    rows: list[list[Value]] = []
    for name in notable[:MOST_THREATS]:
        plain, prudent = chances[name]
        remaining = triggers(result.prudent.outcome.problem, after[name]) if prudent >= NOTABLE else None
        rows.append([*name, shaded(plain), shaded(prudent), remaining])
    return rows


def _lot_rows(result: PrudentPlan) -> list[list[Value]]:
    """List the lots that only one of the plans has, of those that leave before the next plan."""
    plain, prudent = result.plain.outcome.plan.lots, result.prudent.outcome.plan.lots
    lots = [(lot, PLAIN) for lot in without(plain, prudent)]
    lots += [(lot, PRUDENT) for lot in without(prudent, plain)]
    lots.sort(key=lambda each: (each[0].route, each[0].product, each[0].departure))
    when = result.plain.outcome.problem.horizon.datetime_of
    days = result.plain.risk.days
    return [[lot.route, lot.product, when(lot.departure), lot.volume, plan] for lot, plan in lots if lot.day < days]


def _draw(book: Book, sheet: Sheet, result: PrudentPlan) -> None:
    """Draw how many tanks are dry or overflowing on each day, on average, under each plan."""
    days, title = result.plain.risk.days, "Tanques secos ou transbordando em cada dia, em média"
    dates = charts.put_dates(sheet, sheet.row, DATA, result.plain.outcome.problem.horizon.dates[:days])
    chart = charts.new_chart(book, "column", title)
    plans = (PLAIN, result.plain, styles.ORANGE), (PRUDENT, result.prudent, styles.BLUE)
    for column, (name, each, colour) in enumerate(plans, DATA + 1):
        tanks = sum((threat.by_day for threat in each.risk.threats), np.zeros(days))
        values = sheet.put_series(sheet.row, column, tanks.tolist())
        chart.add_series({"name": name, "categories": dates, "values": values, "fill": {"color": colour}, "gap": 60})
    sheet.hide(DATA, DATA + len(plans))
    chart.set_x_axis(charts.date_axis(days))
    chart.set_y_axis(charts.axis("Tanques", "0.00", grid=True))
    sheet.chart(chart, height=260, description=title)
