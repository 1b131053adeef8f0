"""The sheets of a plan made by levels: one for each level's manager, and what the lower levels changed."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import partial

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
from malha_core.report.toolkit.sheet import Placed, Sheet
from malha_core.report.toolkit.table import Column, Plain, Styled, Table, Value
from malha_core.simulation import Outcome


def level_sheets(levels: LevelPlan, outcome: Outcome) -> list[SheetWriter]:
    """`outcome` is the simulation of `levels.solution.plan`."""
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


def write_nation(book: Book, levels: LevelPlan, final: Outcome) -> None:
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
    chart_rows = range(first_chart, first_chart + CHART_ROWS * ((len(problem.products) + 1) // 2), CHART_ROWS)
    sheet.raw.set_h_pagebreaks([first_chart - 1, *chart_rows[3::3]])
    sheet.raw.print_area(0, 0, chart_rows.stop, len(NATION_COLUMNS) - 1)


def _accounts(outcome: Outcome) -> Accounts:
    return {product: national_account(outcome, product) for product in outcome.problem.products}


def _nation_rows(accounts: Accounts, targets: Mapping[str, NationalTarget], horizon: Horizon) -> Iterator[list[Value]]:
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


def _draw_national_stock(
    book: Book, sheet: Sheet, index: int, top: int, product: str, rows: list[tuple[Value, ...]]
) -> None:
    """Two charts a row. Their data lies to the right of the printed page."""
    left = len(NATION_COLUMNS) + 2 + 5 * index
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
    detail = sheet.table(
        Table(TRANSFER_COLUMNS, _detail(final.problem, decided, realised), "Nenhum lote sai de uma região.")
    )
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


# Atendimento

SERVICE_COLUMNS = (
    Column("Região"),
    Column("Frete interno", styles.MONEY),
    Column("Frete de fora", styles.MONEY),
    Column("Violações", styles.MONEY),
    Column("Degradações", styles.MONEY),
    Column("Custo total", styles.MONEY),
    Column("Antes da conciliação", styles.MONEY),
    Column("Lotes internos", styles.INTEGER),
    Column("Demanda (m³)", styles.INTEGER),
    Column("Demanda atendida no dia", styles.PERCENT, 15),
    Column("Dias de tanque na faixa", styles.PERCENT, 15),
    Column("Tanque mais crítico", styles.PROSE, 44),
)
CLOSING = Column("Estoque final", styles.MONEY)
"""It follows the other costs, where there are closing targets."""
REGIONS_ON_ONE_PAGE = 10
CHARTED = {1: styles.BLUE, 2: styles.SKY, 3: styles.VERMILION, 4: styles.ORANGE, 5: styles.NAVY}
SERVICE_NOTE = "Frete de fora é o dos lotes que a região recebe de outra ou do exterior, e o dos que exporta."


def write_service(book: Book, levels: LevelPlan, final: Outcome) -> None:
    sheet = book.sheet("Atendimento", "Nível 3: Atendimento", SERVICE_NOTE)
    regions, tanks = regions_of(final.problem), tank_days(final)
    costs, before = costs_by_region(final), costs_by_region(levels.joined)
    names = [*regions, *([None] if costs[None].total else [])]
    targets = bool(final.problem.targets)
    columns = (*SERVICE_COLUMNS[:5], CLOSING, *SERVICE_COLUMNS[5:]) if targets else SERVICE_COLUMNS
    figures = [_figures(costs[name], before[name], targets) for name in names]
    rows: list[list[Value]] = [
        [name or ABROAD, *own, *_service(final, tanks, regions.get(name or "", ()))]
        for name, own in zip(names, figures, strict=True)
    ]
    totals = ["Brasil", *map(sum, zip(*figures, strict=True)), *_service(final, tanks, final.problem.stocked_places)]
    placed = sheet.table(Table(columns, [*rows, [Styled(value, TOTAL) for value in totals]]))
    if len(rows) > REGIONS_ON_ONE_PAGE:
        sheet.raw.set_h_pagebreaks([sheet.row - 1])
    chart = _region_cost_chart(book, placed._replace(last=placed.last - 1), 4 + targets)
    sheet.chart(chart, height=min(150 + 26 * len(rows), 800), description="Custo de cada região, por tipo")


def _figures(cost: RegionCost, before: RegionCost, targets: bool) -> list[float]:
    parts = (
        cost.inner_freight,
        cost.outer_freight,
        cost.violations,
        cost.downgrades,
        *([cost.closing] if targets else []),
    )
    return [*parts, cost.total, before.total, cost.inner_lots]


def _service(final: Outcome, tanks: list[TankDays], places: Collection[str]) -> list[Plain]:
    rows = [row for (place, _), row in final.problem.pairs.items() if place in places]
    demand, late = float(final.problem.daily_demand[rows].sum()), float(late_demand(final)[rows].sum())
    own = [each for each in tanks if each.tank.place in places]
    worst = next((f"{t.tank.group} em {t.tank.place} ({text.money(t.cost)})" for t in own if t.state.any()), None)
    return [demand, 1 - late / demand if demand else None, share_in_band(own), worst]


def _region_cost_chart(book: Book, data: Placed, parts: int) -> object:
    chart = charts.new_chart(book, "bar", "Custo por região", subtype="stacked")
    for column, colour in list(CHARTED.items())[:parts]:
        series = {"name": data.header(column), "categories": data.cells(0), "values": data.cells(column)}
        chart.add_series(series | {"fill": {"color": colour}, "gap": 50})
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
