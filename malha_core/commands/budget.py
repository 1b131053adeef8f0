"""How much of a time limit must be kept for what follows the search.

Work is counted in samples: the time that this machine takes now to write a small table. The figures below were fitted
to synthetic networks of 2 to 4,500 tanks, over 8 to 1,096 days.
"""

from __future__ import annotations

import time
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from malha_core.cycle.comparison import MOST_LISTED
from malha_core.domain import Plan, Problem
from malha_core.report.result import MOST_PICTURED_TANK_DAYS
from malha_core.report.sheets.gantt_bars import MOST_LOTS
from malha_core.report.sheets.tank_charts import MOST_DRAWN_TANK_DAYS
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book, render
from malha_core.report.toolkit.table import Column, Table

SAMPLE_ROWS = 400
MARGIN = 1.25
"""For a machine that slows down during the run."""
EXIT_SECONDS = 0.3
"""Python's own start and end."""
LOTS_PER_STOCK_DAY = 0.1
"""The usual number, for a plan that is yet to be found."""
CAUSES_SHARE = 0.03
CAUSES_SECONDS_PER_TANK = 0.002
LEAST_CAUSES_SECONDS = 0.25


class SheetSeconds(NamedTuple):
    tables: float
    """With saving the file and leaving."""
    pictures: float


def writing_seconds(problem: Problem) -> float:
    """To write all the sheets of the plan that the search will find."""
    usual = (
        LOTS_PER_STOCK_DAY * min(_stocks(problem), len(problem.routes) * len(problem.products)) * problem.horizon.days
    )
    lots = max(round(usual), len(problem.committed), len(problem.start.lots) if problem.start else 0)
    return sum(sheets_seconds(problem, lots))


def sheets_seconds(problem: Problem, lots: int) -> SheetSeconds:
    stocks = _stocks(problem)
    stock_days = stocks * problem.horizon.days
    tables = 6 + 0.003 * lots + 0.016 * stocks + 0.00028 * stock_days
    gantt_and_map = 0.012 * min(lots, MOST_LOTS) + 0.001 * lots
    tank_pictures = 0.004 * min(stock_days, MOST_DRAWN_TANK_DAYS) + 0.0003 * min(stock_days, MOST_PICTURED_TANK_DAYS)
    return SheetSeconds(_seconds(tables) + EXIT_SECONDS, _seconds(3 + gantt_and_map + tank_pictures))


def comparing_seconds(earlier: Plan) -> float:
    """To set the new plan against an earlier one, and to write what changed."""
    return _seconds(0.021 * min(len(earlier.lots), MOST_LISTED) + 0.002 * len(earlier.lots))


def causes_seconds(problem: Problem, time_limit: float) -> float:
    """The least that is kept. The causes also get whatever the search and the writing leave."""
    tanks = sum(tank.declared for tank in problem.tanks)
    return max(min(CAUSES_SECONDS_PER_TANK * tanks, CAUSES_SHARE * time_limit), LEAST_CAUSES_SECONDS)


def _stocks(problem: Problem) -> int:
    """The places and products that have a tank or a balance."""
    used = (problem.daily_production + problem.daily_demand).any(axis=1) | (problem.opening != 0)
    used[[row for tank in problem.tanks if tank.declared for row in problem.rows_of(tank)]] = True
    return int(np.count_nonzero(used))


def _seconds(samples: float) -> float:
    return MARGIN * samples * _speed()


@cache
def _speed() -> float:
    """The seconds of a sample. The first also pays for imports, and any may be interrupted."""
    return min(_sample_seconds() for _ in range(4))


def _sample_seconds() -> float:
    def write(book: Book) -> None:
        columns = [Column("Data", styles.DATE), Column("Local"), Column("Estoque", styles.DECIMAL)]
        rows = [(date(2026, 1, 1), "Local", row / 7) for row in range(SAMPLE_ROWS)]
        book.table_sheet("Amostra", "Amostra", "", Table(columns, rows))

    began = time.perf_counter()
    render([write])
    return time.perf_counter() - began
