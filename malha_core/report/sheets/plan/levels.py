"""The sheets of a plan made by levels: one for each level's manager, and what the lower levels changed."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from malha_core import text
from malha_core.cycle.levels import LevelPlan
from malha_core.cycle.levels.accounts import (
    NationalAccount,
    PricedLot,
    RegionCost,
    RegionPair,
    costs_by_region,
    lots_by_lane,
    national_account,
)
from malha_core.cycle.levels.nation import NationalTarget
from malha_core.cycle.levels.revisions import Revision
from malha_core.cycle.levels.scope import Level, level_of, reading_order, regions_of
from malha_core.domain import Horizon, Lot, Problem
from malha_core.report.figures import TankDays, late_demand, share_in_band, tank_days
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book, SheetWriter
from malha_core.report.toolkit.sheet import KEEP_SIZE, Placed, Sheet
from malha_core.report.toolkit.table import Column, Plain, Styled, Table, Value
from malha_core.simulation import Outcome


def level_sheets(levels: LevelPlan, outcome: Outcome) -> list[SheetWriter]:
    """Return the writers of the four sheets. `outcome` is the simulation of `levels.solution.plan`."""
    writers = write_nation, write_regions, write_service, write_revisions
    return [partial(writer, levels=levels, final=outcome) for writer in writers]


# Balanço Brasil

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
NATION_COLUMNS = (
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
CHART_LINES = {
    "Nível 1": charts.line(styles.SKY, 3.5),
    "Plano final": charts.line(styles.NAVY, 1.25),
    "Meta": charts.line(styles.VERMILION, 1.5, "dash"),
}


def write_nation(book: Book, levels: LevelPlan, final: Outcome) -> None:
    """Write the national balance by product and month, as level 1 decided it and as the final plan has it."""
    problem, horizon = final.problem, final.problem.horizon
    days = text.number(problem.settings.target_stock_days, 1).removesuffix(",0")
    sheet = book.sheet(
        "Balanço Brasil", "Nível 1: Balanço Brasil", f"Estoque meta: {days} dias de consumo por produto."
    )
    decided, realised = _accounts(levels.nation), _accounts(final)
    for title, accounts in ("Decidido no nível 1", decided), ("No plano final", realised):
        sheet.heading(title)
        sheet.table(Table(NATION_COLUMNS, list(_nation_rows(accounts, levels.targets, horizon))))
    sheet.paragraph(EXPLANATION, len(NATION_COLUMNS))
    sheet.heading("Estoque do país, dia a dia")
    first_chart = sheet.row
    for index, product in enumerate(problem.products):
        wanted = levels.targets[product].wanted[horizon.period_of_day]
        series = zip(horizon.dates, decided[product].stock, realised[product].stock, wanted, strict=True)
        _draw_national_stock(book, sheet, index, first_chart, product, list(series))
    pairs_of_charts = math.ceil(len(problem.products) / 2)
    chart_rows = range(first_chart, first_chart + pairs_of_charts * CHART_ROWS, CHART_ROWS)
    sheet.raw.set_h_pagebreaks([first_chart - 1, *chart_rows[3::3]])
    sheet.raw.print_area(0, 0, chart_rows.stop, len(NATION_COLUMNS) - 1)


def _accounts(outcome: Outcome) -> Accounts:
    return {product: national_account(outcome, product) for product in outcome.problem.products}


def _nation_rows(accounts: Accounts, targets: Mapping[str, NationalTarget], horizon: Horizon) -> Iterator[list[Value]]:
    for product, account in accounts.items():
        target = targets[product]
        stock_at_dawn = [account.opening, *account.stock.tolist()]
        flows = (
            account.production,
            account.demand,
            account.firm_imports,
            account.imports,
            account.firm_exports,
            account.exports,
            account.downgraded,
        )
        for period, month in enumerate(horizon.months):
            days = horizon.days_of(period)
            closing, wanted = stock_at_dawn[days.stop], target.wanted[period]
            consumption = target.consumption[period]
            yield [
                product,
                month,
                stock_at_dawn[days.start],
                *(float(flow[days].sum()) for flow in flows),
                Styled(closing, styles.BOLD),
                wanted,
                target.band.floor[period],
                closing / consumption if consumption else None,
                Styled("Na meta", styles.GOOD) if closing > wanted - 1 else Styled("Abaixo da meta", styles.WARNING),
            ]


def _draw_national_stock(
    book: Book, sheet: Sheet, index: int, top: int, product: str, rows: list[tuple[Value, ...]]
) -> None:
    """Draw the chart of that index. There are two to a row, and their data lies to the right of the printed page."""
    columns = [Column("Data", styles.DATE), *(Column(name, styles.INTEGER) for name in CHART_LINES)]
    left = len(NATION_COLUMNS) + 2 + index * (len(columns) + 1)
    sheet.put(top - 1, left, product, styles.HEADING)
    sheet.row = top
    data = sheet.table(Table(columns, rows), left=left)
    chart = charts.new_chart(book, "line", [sheet.name, top - 1, left])
    for column, line in enumerate(CHART_LINES.values(), 1):
        chart.add_series(data.series(column) | {"line": line})
    chart.set_x_axis(charts.date_axis(len(rows)))
    chart.set_y_axis(charts.axis("m³", grid=True))
    chart.set_size({"width": CHART_WIDTH, "height": CHART_HEIGHT})
    down, across = divmod(index, 2)
    place = {"x_offset": across * (CHART_WIDTH + 15), "y_offset": 6, "object_position": KEEP_SIZE}
    sheet.raw.insert_chart(top + down * CHART_ROWS, 0, chart, place | {"description": "Estoque do país e meta"})


# Regiões

Lanes = Mapping[RegionPair, list[PricedLot]]

ABROAD = "Exterior"
TOTAL = {"bold": True, "bg_color": styles.PAPER}
TRANSFER_COLUMNS = (
    Column("De"),
    Column("Para"),
    Column("Produto"),
    Column("Mês", styles.MONTH),
    Column("Nível 2 (m³)", styles.INTEGER),
    Column("Plano final (m³)", styles.INTEGER),
    Column("Lotes", styles.INTEGER),
    Column("Custo (R$)", styles.MONEY),
)


SHADES = {
    "type": "2_color_scale",
    "min_color": styles.WHITE,
    "max_color": styles.SKY,
    "min_type": "num",
    "min_value": "0",
}


class _Transfer(NamedTuple):
    """One product's movement between two regions in one period."""

    origin: str
    destination: str
    product: str
    period: int

    def order(self) -> tuple[object, ...]:
        return reading_order(self.origin), reading_order(self.destination), self.product, self.period


def write_regions(book: Book, levels: LevelPlan, final: Outcome) -> None:
    """Write what each region sends to each other one and abroad, as level 2 decided and in the final plan."""
    problem = final.problem
    note = "Volumes que saem no horizonte, da região da linha para a da coluna, com os lotes comprometidos."
    sheet = book.sheet("Regiões", "Nível 2: Regiões", note)
    decided, realised = lots_by_lane(problem, levels.transfers), lots_by_lane(problem, final.plan)
    regions: list[str | None] = list(levels.details)
    if len(problem.stocked_places) < len(problem.places):
        regions.append(None)  # It stands for abroad.
    for title, lanes in ("Decidido no nível 2 (m³)", decided), ("No plano final (m³)", realised):
        matrix = sheet.section(title, _matrix(regions, lanes))
        sheet.raw.conditional_format(matrix.first, 1, matrix.last - 1, len(regions), SHADES)
    sheet.raw.set_h_pagebreaks([sheet.row])
    detail = sheet.section("Por produto e mês", _transfer_table(problem.horizon, decided, realised))
    sheet.raw.repeat_rows(detail.first - 1)


def _volume(lots: list[PricedLot]) -> float:
    return float(sum(lot.volume for lot, _ in lots))


def _matrix(regions: list[str | None], lanes: Lanes) -> Table:
    """Tabulate the volume from each region to each other one, with totals."""
    volumes = []
    rows: list[list[Value]] = []
    for origin in regions:
        sent = [_volume(lanes.get((origin, destination), [])) for destination in regions]
        volumes.append(sent)
        rows.append([origin or ABROAD, *(volume or None for volume in sent), Styled(sum(sent), TOTAL)])
    received = [sum(column) for column in zip(*volumes, strict=True)]
    rows.append([Styled(value, TOTAL) for value in ("Total recebido", *received, sum(received))])
    destinations = [Column(region or ABROAD, styles.INTEGER) for region in regions]
    return Table([Column("De \\ Para"), *destinations, Column("Total enviado", styles.INTEGER)], rows)


def _by_transfer(horizon: Horizon, lanes: Lanes) -> defaultdict[_Transfer, list[PricedLot]]:
    found = defaultdict(list)
    for (origin, destination), lots in lanes.items():
        for each in lots:
            period = int(horizon.period_of_day[each.lot.day])
            found[_Transfer(origin or ABROAD, destination or ABROAD, each.lot.product, period)].append(each)
    return found


def _transfer_table(horizon: Horizon, decided: Lanes, realised: Lanes) -> Table:
    before, after = _by_transfer(horizon, decided), _by_transfer(horizon, realised)
    rows: list[list[Value]] = []
    for transfer in sorted(before | after, key=_Transfer.order):
        origin, destination, product, period = transfer
        lots = after[transfer]
        figures = _volume(before[transfer]), _volume(lots), len(lots), sum(cost for _, cost in lots)
        rows.append([origin, destination, product, horizon.months[period], *figures])
    return Table(TRANSFER_COLUMNS, rows, "Nenhum lote sai de uma região.")


# Atendimento

REGION_COSTS = {
    "Frete interno": styles.BLUE,
    "Frete de fora": styles.SKY,
    "Violações": styles.VERMILION,
    "Degradações": styles.ORANGE,
    "Estoque final": styles.NAVY,
    "Frota": styles.GREEN,
}
"""The parts of a region's cost, with their colours. The last two are shown only with closing targets and fleets."""
SERVICE_COLUMNS = (
    Column("Custo total", styles.MONEY),
    Column("Antes da conciliação", styles.MONEY),
    Column("Lotes internos", styles.INTEGER),
    Column("Demanda (m³)", styles.INTEGER),
    Column("Demanda atendida no dia", styles.PERCENT, 15),
    Column("Dias de tanque na faixa", styles.PERCENT, 15),
    Column("Tanque mais crítico", styles.PROSE, 44),
)
REGIONS_ON_ONE_PAGE = 10
SERVICE_NOTE = "Frete de fora é o dos lotes que a região recebe de outra ou do exterior, e o dos que exporta."


def write_service(book: Book, levels: LevelPlan, final: Outcome) -> None:
    """Write each region's cost and service in the final plan, and the country's."""
    sheet = book.sheet("Atendimento", "Nível 3: Atendimento", SERVICE_NOTE)
    places_of, tanks = regions_of(final.problem), tank_days(final)
    costs, costs_before = costs_by_region(final), costs_by_region(levels.joined)
    regions: list[str | None] = list(places_of)
    if costs[None].total:
        regions.append(None)  # It stands for abroad.
    absent = {"Estoque final": not final.problem.targets, "Frota": not final.problem.fleets}
    parts = [part for part in REGION_COSTS if not absent.get(part)]

    figures = [_additive_figures(costs[region], costs_before[region], parts) for region in regions]
    rows: list[Sequence[Value]] = []
    for region, own in zip(regions, figures, strict=True):
        places = places_of[region] if region else ()
        rows.append([region or ABROAD, *own, *_service(final, tanks, places)])
    sums = map(sum, zip(*figures, strict=True))
    country = ["Brasil", *sums, *_service(final, tanks, final.problem.stocked_places)]
    rows.append([Styled(value, TOTAL) for value in country])
    columns = [Column("Região"), *(Column(part, styles.MONEY) for part in parts), *SERVICE_COLUMNS]
    placed = sheet.table(Table(columns, rows))

    if len(regions) > REGIONS_ON_ONE_PAGE:
        sheet.raw.set_h_pagebreaks([sheet.row - 1])
    without_total = placed._replace(last=placed.last - 1)
    chart = _region_cost_chart(book, without_total, parts)
    sheet.chart(chart, height=min(150 + 26 * len(regions), 800), description="Custo de cada região, por tipo")


def _additive_figures(cost: RegionCost, before: RegionCost, parts: list[str]) -> list[float]:
    """Return these `parts` of a region's costs, its total after and before the conciliation, and its own lots."""
    costs = cost.inner_freight, cost.outer_freight, cost.violations, cost.downgrades, cost.closing, cost.hire
    by_part = dict(zip(REGION_COSTS, costs, strict=True))
    return [*(by_part[part] for part in parts), cost.total, before.total, cost.inner_lots]


def _service(final: Outcome, tanks: list[TankDays], places: Collection[str]) -> list[Plain]:
    """Return these places' demand, the share of it met on its day, their days in band, and their worst tank."""
    rows = [row for (place, _), row in final.problem.pairs.items() if place in places]
    demand = float(final.problem.daily_demand[rows].sum())
    late = float(late_demand(final)[rows].sum())
    own_tanks = [each for each in tanks if each.tank.place in places]
    worst = next((each for each in own_tanks if each.days_outside), None)
    worst_words = f"{worst.tank.group} em {worst.tank.place} ({text.money(worst.cost)})" if worst else None
    return [demand, 1 - late / demand if demand else None, share_in_band(own_tanks), worst_words]


def _region_cost_chart(book: Book, data: Placed, parts: list[str]) -> Any:
    chart = charts.new_chart(book, "bar", "Custo por região", subtype="stacked")
    for column, part in enumerate(parts, 1):
        chart.add_series(data.series(column) | {"fill": {"color": REGION_COSTS[part]}, "gap": 50})
    chart.set_x_axis(charts.axis("R$", grid=True, label_position="high"))
    chart.set_y_axis(charts.axis(number_format="General", reverse=True))
    return chart


# Mudanças

WHO = {Level.REGIONS: "Nível 2", Level.DETAIL: "Nível 3"}
WORDS = {"route": "rota", "departure": "data", "volume": "volume"}
REVISION_COLUMNS = (
    Column("Quem mudou"),
    Column("Decisão do nível", styles.CENTRED, 11),
    Column("Mudança"),
    Column("Produto"),
    Column("Rota antes"),
    Column("Rota depois"),
    Column("Saída antes", styles.MOMENT),
    Column("Saída depois", styles.MOMENT),
    Column("Volume antes (m³)", styles.INTEGER),
    Column("Volume depois (m³)", styles.INTEGER),
    Column("Por quê"),
)


def write_revisions(book: Book, levels: LevelPlan, final: Outcome) -> None:
    """List each decision of an upper level that a lower one changed."""
    rows = [_revision_row(final.problem, revision) for revision in levels.revisions]
    table = Table(REVISION_COLUMNS, rows, "Os níveis de baixo cumpriram todas as decisões dos de cima.")
    book.table_sheet("Mudanças", "O que os níveis de baixo mudaram", _summary(levels, final), table)


def _summary(levels: LevelPlan, final: Outcome) -> str:
    counts = Counter(revision.by for revision in levels.revisions)
    return (
        f"O nível 2 fez {text.count(counts[Level.REGIONS], 'mudança')} para atender cada região. "
        f"O nível 3, ao conciliar a malha, fez {text.count(counts[Level.DETAIL], 'mudança')}, "
        f"e o custo foi de {text.money(levels.joined.total_cost)} para {text.money(final.total_cost)}."
    )


def _revision_row(problem: Problem, revision: Revision) -> list[Value]:
    """Set a lot's route, departure and volume before and after, and shade those that changed."""

    def cells(lot: Lot | None) -> tuple[Plain, Plain, Plain]:
        return (lot.route, problem.horizon.datetime_of(lot.departure), lot.volume) if lot else (None, None, None)

    owner = revision.before.level if revision.before else level_of(problem, revision.lot.route)
    row: list[Value] = [WHO[revision.by], int(owner or 0), _what(revision), revision.lot.product]
    for name, before, after in zip(WORDS, cells(revision.before), cells(revision.after), strict=True):
        row += [before, Styled(after, styles.WARNING) if name in revision.differences else after]
    return [*row, _why(revision)]


def _why(revision: Revision) -> str:
    if revision.by is Level.REGIONS:
        return "Ajuste às regiões e aos portos"
    if revision.saving is None:
        return "Desfazer só esta quebraria uma regra"
    return f"Desfazer só esta custaria {text.money(revision.saving)}"


def _what(revision: Revision) -> str:
    if revision.before is None:
        return "Lote acrescentado"
    if revision.after is None:
        return "Lote retirado"
    *others, last = (WORDS[name] for name in revision.differences)
    return f"Mudou {', '.join(others)} e {last}" if others else f"Mudou {last}"
