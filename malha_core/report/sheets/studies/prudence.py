"""The sheet `Plano prudente`: what the safety costs and what it buys, beside the plain plan."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from malha_core import text
from malha_core.analysis.prudence import JudgedPlan, PrudentPlan
from malha_core.domain import Tank, without
from malha_core.report.sheets.studies.risk import MOST_THREATS, NOTABLE, period, shaded, triggers, uncertainty
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book, SheetWriter
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.styles import Style
from malha_core.report.toolkit.table import Column, Styled, Table, Value

NAME = "Plano prudente"
PLAIN, PRUDENT = "Plano simples", "Plano prudente"
WIDTHS = (46, 18, 18, 18, 62)
DATA = len(WIDTHS) + 2
BOLD = {"bold": True}

Figure = tuple[str, Style, Callable[[JudgedPlan], float]]
COSTS: tuple[Figure, ...] = (
    ("Custo de transporte", styles.MONEY, lambda each: each.outcome.transport_cost),
    ("Custo de violação", styles.MONEY, lambda each: each.outcome.violation_cost),
    ("Custo de degradação", styles.MONEY, lambda each: each.outcome.downgrade_cost),
    ("Custo de estoque final", styles.MONEY, lambda each: each.outcome.closing_cost),
)
RISKS: tuple[Figure, ...] = (
    ("Custo total, sem imprevistos", styles.MONEY | BOLD, lambda each: each.outcome.total_cost),
    ("Penalidades a mais com imprevistos, em média", styles.MONEY, lambda each: each.risk.added_cost),
    ("Custo esperado", styles.MONEY | BOLD, lambda each: each.expected_cost),
    ("Dias de tanque seco, em média", styles.PRECISE, lambda each: float(each.risk.dry_days.mean())),
    ("Dias de tanque transbordando, em média", styles.PRECISE, lambda each: float(each.risk.overflow_days.mean())),
    (
        "Chance de algum tanque secar ou transbordar",
        styles.PERCENT,
        lambda each: float(np.mean(each.risk.dry_days + each.risk.overflow_days > 0)),
    ),
)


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
        sheet.paragraph(verdict(result), len(WIDTHS), styles.PROSE | BOLD)
    columns = [Column("Indicador"), *(Column(name, styles.INTEGER) for name in (PLAIN, PRUDENT, "Diferença"))]
    sheet.table(Table(columns, _figures(result)))
    sheet.row -= 1
    sheet.paragraph(_method(result), len(WIDTHS), styles.PROSE | styles.NOTE)
    if tanks := _tank_rows(result):
        sheet.heading("A chance de cada tanque, antes de replanejar")
        chances = (
            Column(name, styles.PERCENT) for name in (f"Chance no {PLAIN.lower()}", f"Chance no {PRUDENT.lower()}")
        )
        remains = Column("O que ainda provoca", styles.PROSE, WIDTHS[-1])
        sheet.table(Table([Column("Tanque"), Column("Risco"), *chances, remains], tanks))
        _draw(book, sheet, result)
    if lots := _lot_rows(result):
        sheet.heading("Os lotes que mudam nesses dias")
        columns = [
            Column("Rota"),
            Column("Produto"),
            Column("Saída", styles.MOMENT),
            Column("Volume (m³)", styles.INTEGER),
        ]
        sheet.table(Table([*columns, Column("Só está no")], lots))


def _figures(result: PrudentPlan) -> list[list[Value]]:
    costs = [each for rank, each in enumerate(COSTS) if rank < 2 or each[2](result.plain) or each[2](result.prudent)]
    rows: list[list[Value]] = []
    for name, style, figure in (*costs, *RISKS):
        plain, prudent = figure(result.plain), figure(result.prudent)
        rows.append([name, *(Styled(value, style) for value in (plain, prudent, prudent - plain))])
    return rows


def _method(result: PrudentPlan) -> str:
    runs = text.count(len(result.plain.risk.penalties), "simulação", "simulações")
    return (
        "A Programação é a do plano prudente. O plano simples é o que a busca fez antes, sem contar com imprevistos. "
        f"Os dois foram julgados em {runs} dos dias até replanejar, com os mesmos sorteios, que a busca não viu. "
        f"{uncertainty(result.plain.outcome.problem.settings)}."
    )


def _tank_rows(result: PrudentPlan) -> list[list[Value]]:
    def key(tank: Tank, dry: bool) -> tuple[str, str]:
        return f"{tank.place} | {tank.group}", "Secar" if dry else "Transbordar"

    before, after = ({key(t.tank, t.dry): t for t in each.risk.threats} for each in (result.plain, result.prudent))
    chances = {
        name: [side[name].chance if name in side else 0.0 for side in (before, after)] for name in before | after
    }
    listed = sorted((name for name in chances if max(chances[name]) >= NOTABLE), key=lambda name: -max(chances[name]))
    problem = result.prudent.outcome.problem
    return [
        [*name, *map(shaded, chances[name]), triggers(problem, after[name]) if chances[name][1] >= NOTABLE else None]
        for name in listed[:MOST_THREATS]
    ]


def _lot_rows(result: PrudentPlan) -> list[list[Value]]:
    plain, prudent = result.plain.outcome.plan.lots, result.prudent.outcome.plan.lots
    lots = [(lot, PLAIN) for lot in without(plain, prudent)] + [(lot, PRUDENT) for lot in without(prudent, plain)]
    when = result.plain.outcome.problem.horizon.datetime_of
    return [
        [lot.route, lot.product, when(lot.departure), lot.volume, plan]
        for lot, plan in sorted(lots, key=lambda each: (each[0].route, each[0].product, each[0].departure))
        if lot.day < result.plain.risk.days
    ]


def _draw(book: Book, sheet: Sheet, result: PrudentPlan) -> None:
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
