"""The use of arcs and terminals by month, and the stock in transit at each month's end."""

from __future__ import annotations

from collections import Counter, defaultdict

from malha_core.domain import VOLUME_TOLERANCE, Arc, Mode
from malha_core.report import figures, names
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Styled, Table, Value, plain

NEARLY_FULL = 0.95
SHADES = (styles.WHITE, "#EAF4FB", "#D3E8F6", "#B5D9F0")


def _share(used: float, limit: float | None) -> Value:
    if not limit:
        return None
    share = used / limit
    if share < NEARLY_FULL:
        return Styled(share, {"bg_color": SHADES[int(max(share, 0) * len(SHADES))]})
    return Styled(share, (styles.BAD if used > limit + VOLUME_TOLERANCE else styles.WARNING) | {"bold": True})


def arc_table(result: Result) -> Table:
    """The arcs that come nearest to a limit go first."""
    problem, periods = result.problem, range(result.problem.horizon.periods)
    lots = Counter(
        (arc, problem.horizon.period_at(lot.departure))
        for lot in result.outcome.plan.lots
        for arc in problem.routes[lot.route].arcs
    )
    columns = [
        Column("Arco"),
        Column("Modal"),
        Column("Período", styles.MONTH),
        Column("Lotes", styles.INTEGER),
        Column("Volume (m³)", styles.INTEGER),
        Column("Capacidade (m³)", styles.INTEGER),
        Column("Uso da capacidade", styles.PERCENT, 16),
        Column("Uso da vazão", styles.PERCENT, 16),
    ]
    by_arc = [
        [_arc_row(result, arc, period, lots[arc.name, period]) for period in periods] for arc in problem.arcs.values()
    ]
    by_arc.sort(key=lambda rows: -max(_fullness(share) for row in rows for share in row[-2:]))
    return Table(columns, [row for rows in by_arc for row in rows], "A rede não tem arcos.")


def _fullness(share: Value) -> float:
    return value if isinstance(value := plain(share), float) else -1.0


def _arc_row(result: Result, arc: Arc, period: int, lots: int) -> list[Value]:
    volume, capacity = (
        result.outcome.usage.monthly.get((arc.name, period), 0.0),
        result.problem.capacity(arc.name, period),
    )
    shares = _share(volume, capacity), _flow_share(result, arc, period, volume)
    return [arc.name, arc.mode.value, result.problem.horizon.months[period], lots, volume, capacity, *shares]


def _flow_share(result: Result, arc: Arc, period: int, volume: float) -> Value:
    """For a pipe, the share of the month spent pumping; for any other arc, the share of its daily limits."""
    days = result.problem.horizon.days_of(period)
    if arc.mode is not Mode.PIPE:
        return _share(volume, arc.daily_limit and arc.daily_limit * len(days))
    uses = result.outcome.usage.pipes.get(arc.name, ())
    return _share(sum(max(min(use.pumped, days.stop) - max(use.enters, days.start), 0.0) for use in uses), len(days))


def terminal_table(result: Result) -> Table:
    problem, (sent, received) = result.problem, result.movements
    columns = [
        Column("Local"),
        Column("Tipo"),
        Column("Período", styles.MONTH),
        Column("Recebido (m³)", styles.INTEGER),
        Column("Enviado (m³)", styles.INTEGER),
        Column("Operações de navio", styles.INTEGER),
        Column("Máximo de operações", styles.INTEGER),
        Column("Uso do máximo", styles.PERCENT, 16),
    ]
    rows: list[list[Value]] = []
    for name, place in problem.places.items():
        pairs = [problem.pairs[name, product] for product in problem.products] if place.holds_stock else []
        for period, month in enumerate(problem.horizon.months):
            days, operations = problem.horizon.days_of(period), result.outcome.usage.operations[name, period]
            moved = [float(flow[pairs, days.start : days.stop].sum()) if pairs else None for flow in (received, sent)]
            most = problem.max_operations(name, period)
            berths = [operations, most, _share(operations, most)]
            rows.append([name, place.kind.value, month, *moved, *berths])
    return Table(columns, rows, "A rede não tem locais.")


def transit_table(result: Result) -> Table:
    problem = result.problem
    columns = [
        Column("Fim do período", styles.DATE),
        Column("Produto"),
        Column("Rota"),
        Column("Origem"),
        Column("Destino"),
        Column("Modal"),
        Column("Lotes", styles.INTEGER),
        Column("Em trânsito (m³)", styles.INTEGER),
    ]
    rows: list[list[Value]] = []
    for period in range(problem.horizon.periods):
        end = problem.horizon.days_of(period).stop
        moving: dict[tuple[str, str], list[float]] = defaultdict(list)
        for run in result.outcome.runs:
            if (volume := figures.under_way(problem, run, end)) > VOLUME_TOLERANCE:
                moving[run.lot.product, run.lot.route].append(volume)
        for (product, name), volumes in sorted(moving.items()):
            route = problem.routes[name]
            path = [name, route.origin, route.destination, figures.modes_of(problem, name)]
            rows.append([problem.horizon.date_of(end - 1), product, *path, len(volumes), sum(volumes)])
    return Table(columns, rows, "Nenhum lote está a caminho no fim de um mês.")


def write_usage(book: Book, result: Result) -> None:
    note = "Pelo mês da saída. Num duto, o uso da vazão é o tempo bombeando. Em amarelo, 95% ou mais."
    _write_by_month(book, names.ARCS, note, arc_table(result))
    note = "Cada carga ou descarga de navio é uma operação, no mês em que acontece. Em amarelo, 95% ou mais."
    _write_by_month(book, names.TERMINALS, note, terminal_table(result))
    note = "O que já saiu da origem e ainda não chegou ao destino, no fim do último dia de cada mês."
    book.table_sheet(names.TRANSIT, "Estoque em trânsito", note, transit_table(result))


def _write_by_month(book: Book, name: str, note: str, table: Table) -> None:
    book.sheet(name, f"{name} por mês", note, landscape=False).table(table, main=True)
