"""The use of arcs and terminals by month, and the stock in transit at each month's end."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Container

import numpy as np

from malha_core.domain import VOLUME_TOLERANCE, Arc, Horizon, Mode, Series
from malha_core.report import figures, names
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.table import Column, Styled, Table, Value, plain
from malha_core.rules.berths import BERTHS

NEARLY_FULL = 0.95
MOST_IDLE_ROWS = 10_000
SHADES = (styles.WHITE, "#EAF4FB", "#D3E8F6", "#B5D9F0")


def _share(used: float, limit: float | None) -> Value:
    if not limit:
        return None
    share = used / limit
    if share < NEARLY_FULL:
        return Styled(share, {"bg_color": SHADES[int(max(share, 0) * len(SHADES))]})
    return Styled(share, (styles.BAD if used > limit + VOLUME_TOLERANCE else styles.WARNING) | {"bold": True})


def _listed(names: Collection[str], used: Container[str], periods: int) -> list[str]:
    """A huge network lists only the arcs or places that the plan uses."""
    return [name for name in names if name in used or len(names) * periods <= MOST_IDLE_ROWS]


def arc_table(result: Result) -> Table:
    """The arcs that come nearest to a limit go first."""
    problem = result.problem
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
    arcs = [problem.arcs[name] for name in _listed(problem.arcs, {arc for arc, _ in lots}, problem.horizon.periods)]
    by_arc = [_arc_rows(result, arc, lots) for arc in arcs]
    by_arc.sort(key=lambda rows: -max(_fullness(share) for row in rows for share in row[-2:]))
    return Table(columns, [row for rows in by_arc for row in rows], "Nenhum arco é usado.")


def _fullness(share: Value) -> float:
    return value if isinstance(value := plain(share), float) else -1.0


def _arc_rows(result: Result, arc: Arc, lots: Counter[tuple[str, int | None]]) -> list[list[Value]]:
    """The use of a pipe's flow is the share of the month spent pumping; of any other, the share of its daily limits."""
    problem, usage = result.problem, result.outcome.usage
    edges = _month_edges(result.problem.horizon)
    pumping = np.array([(use.enters, use.pumped) for use in usage.pipes.get(arc.name, ())]).reshape(-1, 2, 1)
    pumped = np.diff(np.minimum(np.maximum(edges, pumping[:, 0]), pumping[:, 1]).sum(axis=0)).tolist()
    rows: list[list[Value]] = []
    for period, month in enumerate(problem.horizon.months):
        volume, capacity = usage.monthly.get((arc.name, period), 0.0), problem.capacity(arc.name, period)
        days = edges[period + 1] - edges[period]
        flow = (pumped[period], days) if arc.mode is Mode.PIPE else (volume, arc.daily_limit and arc.daily_limit * days)
        shares = _share(volume, capacity), _share(*flow)
        rows.append([arc.name, arc.mode.value, month, lots[arc.name, period], volume, capacity, *shares])
    return rows


def _month_edges(horizon: Horizon) -> list[int]:
    """List the first day of each period, and then the horizon's length."""
    return [0, *map(horizon.day_index, horizon.months[1:]), horizon.days]


def terminal_table(result: Result) -> Table:
    problem, tally = result.problem, BERTHS.tally_in(result.outcome.usage.tallies)
    columns = [
        Column("Local"),
        Column("Tipo"),
        Column("Período", styles.MONTH),
        Column("Recebido (m³)", styles.INTEGER),
        Column("Enviado (m³)", styles.INTEGER),
        Column("Operações de navio", styles.INTEGER),
        Column("Máximo de operações", styles.INTEGER),
        Column("Uso do máximo", styles.PERCENT, 16),
        Column("Operações no dia mais cheio", styles.INTEGER),
        Column("Máximo por dia", styles.INTEGER),
        Column("Dias no máximo", styles.INTEGER),
    ]
    by_day: dict[tuple[str, int], list[int]] = defaultdict(list)
    for (name, day), count in tally.daily.items():
        by_day[name, int(problem.horizon.period_of_day[day])].append(int(count))
    moved = _moved_by_place(result)
    used = {name for name, _ in by_day} | {name for name, volumes in moved.items() if volumes.any()}
    rows: list[list[Value]] = []
    for name in _listed(problem.places, used, problem.horizon.periods):
        place = problem.places[name]
        for period, month in enumerate(problem.horizon.months):
            volumes = moved[name][period].tolist() if place.holds_stock else [None, None]
            operations, most = tally.monthly[name, period], BERTHS.monthly_limit(problem, name, period)
            berths = [operations, most, _share(operations, most)]
            daily = _daily_berths(by_day.get((name, period), []), BERTHS.daily_limit(problem, name))
            rows.append([name, place.kind.value, month, *volumes, *berths, *daily])
    return Table(columns, rows, "Nenhum local é usado.")


def _moved_by_place(result: Result) -> dict[str, Series]:
    """Give the m³ that each place receives and sends, by (period, direction)."""
    horizon, (sent, received) = result.problem.horizon, result.movements
    monthly = np.stack([np.add.reduceat(flow, _month_edges(horizon)[:-1], axis=1) for flow in (received, sent)], axis=2)
    moved: dict[str, Series] = defaultdict(lambda: np.zeros((horizon.periods, 2)))
    for (place, _), row in result.problem.pairs.items():
        moved[place] += monthly[row]
    return moved


def _daily_berths(counts: list[int], most: int | None) -> list[Value]:
    busiest = max(counts, default=0)
    if most is None:
        return [busiest, None, None]
    return [Styled(busiest, styles.BAD) if busiest > most else busiest, most, sum(count >= most for count in counts)]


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
    ends = _month_edges(problem.horizon)[1:]
    moving: dict[tuple[int, str, str], list[float]] = defaultdict(list)
    for run in result.outcome.runs:
        for end in ends[bisect_right(ends, run.lot.departure) : bisect_right(ends, run.arrival + 1)]:
            if (volume := figures.under_way(problem, run, end)) > VOLUME_TOLERANCE:
                moving[end, run.lot.product, run.lot.route].append(volume)
    rows: list[list[Value]] = []
    for (end, product, name), volumes in sorted(moving.items()):
        route = problem.routes[name]
        path = [name, route.origin, route.destination, figures.modes_of(problem, name)]
        rows.append([problem.horizon.date_of(end - 1), product, *path, len(volumes), sum(volumes)])
    return Table(columns, rows, "Nenhum lote está a caminho no fim de um mês.")


def write_usage(book: Book, result: Result) -> None:
    periods = result.problem.horizon.periods
    note = "Pelo mês da saída. Num duto, o uso da vazão é o tempo bombeando. Em amarelo, 95% ou mais."
    _write_by_month(book, names.ARCS, note, arc_table(result), len(result.problem.arcs) * periods)
    note = "Cada carga ou descarga de navio é uma operação, no mês em que acontece. Em amarelo, 95% ou mais."
    _write_by_month(book, names.TERMINALS, note, terminal_table(result), len(result.problem.places) * periods)
    note = "O que já saiu da origem e ainda não chegou ao destino, no fim do último dia de cada mês."
    book.table_sheet(names.TRANSIT, "Estoque em trânsito", note, transit_table(result))


def _write_by_month(book: Book, name: str, note: str, table: Table, all_rows: int) -> None:
    if len(table.rows) < all_rows:
        note += " O que o plano não usa ficou de fora."
    book.sheet(name, f"{name} por mês", note, landscape=len(table.columns) > 8).table(table, main=True)
