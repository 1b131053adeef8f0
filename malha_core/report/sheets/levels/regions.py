"""Regiões: what each region sends to each other one, and abroad."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from malha_core.cycle.levels import LevelPlan
from malha_core.cycle.levels.accounts import PricedLot, RegionPair, lots_by_lane
from malha_core.cycle.levels.scope import reading_order
from malha_core.domain import Problem
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Styled, Table, Value
from malha_core.simulation import Outcome

Lanes = Mapping[RegionPair, list[PricedLot]]

ABROAD = "Exterior"
TOTAL = {"bold": True, "bg_color": styles.PAPER}
DETAIL = (
    Column("De"),
    Column("Para"),
    Column("Produto"),
    Column("Mês", styles.MONTH),
    Column("Nível 2 (m³)", styles.INTEGER),
    Column("Plano final (m³)", styles.INTEGER),
    Column("Lotes", styles.INTEGER),
    Column("Custo (R$)", styles.MONEY),
)


def write_regions(book: Book, levels: LevelPlan, final: Outcome) -> None:
    note = "Volumes que saem no horizonte, da região da linha para a da coluna, com os lotes comprometidos."
    sheet = book.sheet("Regiões", "Nível 2: Regiões", note)
    decided, realised = lots_by_lane(final.problem, levels.transfers), lots_by_lane(final.problem, final.plan)
    abroad = [None] if len(final.problem.stocked_places) < len(final.problem.places) else []
    for title, lanes in ("Decidido no nível 2 (m³)", decided), ("No plano final (m³)", realised):
        sheet.heading(title)
        matrix = sheet.table(_matrix([*levels.details, *abroad], lanes))
        shades = {"type": "2_color_scale", "min_color": styles.WHITE, "max_color": styles.SKY}
        shades |= {"min_type": "num", "min_value": "0"}
        sheet.raw.conditional_format(matrix.first, 1, matrix.last - 1, matrix.last - matrix.first, shades)
    sheet.raw.set_h_pagebreaks([sheet.row])
    sheet.heading("Por produto e mês")
    sheet.row += not (decided or realised)
    detail = sheet.table(Table(DETAIL, _detail(final.problem, decided, realised), "Nenhum lote sai de uma região."))
    sheet.raw.repeat_rows(detail.first - 1)


def _volume(lots: list[PricedLot]) -> float:
    return float(sum(lot.volume for lot, _ in lots))


def _matrix(regions: list[str | None], lanes: Lanes) -> Table:
    volumes = [[_volume(lanes.get((origin, to), [])) for to in regions] for origin in regions]
    rows: list[list[Value]] = [
        [origin or ABROAD, *(volume or None for volume in row), Styled(sum(row), TOTAL)]
        for origin, row in zip(regions, volumes, strict=True)
    ]
    received = [sum(column) for column in zip(*volumes, strict=True)]
    rows.append([Styled(value, TOTAL) for value in ("Total recebido", *received, sum(received))])
    names = [*(region or ABROAD for region in regions), "Total enviado"]
    return Table([Column("De \\ Para"), *(Column(name, styles.INTEGER) for name in names)], rows)


def _detail(problem: Problem, decided: Lanes, realised: Lanes) -> list[list[Value]]:
    found: defaultdict[tuple[str, str, str, int], tuple[list[PricedLot], list[PricedLot]]] = defaultdict(
        lambda: ([], [])
    )
    for side, lanes in enumerate((decided, realised)):
        for (origin, to), lots in lanes.items():
            for each in lots:
                period = int(problem.horizon.period_of_day[each.lot.day])
                found[origin or ABROAD, to or ABROAD, each.lot.product, period][side].append(each)
    months = problem.horizon.months
    return [
        [origin, to, product, months[period], _volume(old), _volume(new), len(new), sum(c for _, c in new)]
        for (origin, to, product, period), (old, new) in sorted(found.items(), key=_order)
    ]


def _order(item: tuple[tuple[str, str, str, int], object]) -> tuple[object, ...]:
    origin, destination, product, period = item[0]
    return reading_order(origin), reading_order(destination), product, period
