"""How much of a time limit must be kept for what follows the search."""

from __future__ import annotations

import time
from datetime import date

from malha_core.domain import Problem
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book, render
from malha_core.report.toolkit.table import Column, Table

SAMPLE_ROWS = 400
FIXED_ROWS = 9000
"""The charts and small sheets cost about as much as this many rows of the sample."""
ROWS_PER_TANK_DAY = 2.0
"""Daily stocks, the heat map, the charts' data, and the lots, whose number also grows with tanks and days."""
EXIT_SECONDS = 0.3
CAUSES_SHARE = 0.04
CAUSES_SECONDS_PER_TANK = 0.004
LEAST_CAUSES_SECONDS = 0.25


def writing_seconds(problem: Problem) -> float:
    """From the problem's size and the speed at which this machine writes a small sample now."""
    stocks = sum(len(tank.products) for tank in problem.tanks if tank.declared)
    rows = FIXED_ROWS + ROWS_PER_TANK_DAY * min(stocks, len(problem.pairs)) * problem.horizon.days
    return rows * min(_sample_seconds() for _ in range(2)) / SAMPLE_ROWS + EXIT_SECONDS


def causes_seconds(problem: Problem, time_limit: float) -> float:
    tanks = sum(tank.declared for tank in problem.tanks)
    return max(min(CAUSES_SECONDS_PER_TANK * tanks, CAUSES_SHARE * time_limit), LEAST_CAUSES_SECONDS)


def _sample_seconds() -> float:
    def write(book: Book) -> None:
        columns = [Column("Data", styles.DATE), Column("Local"), Column("Estoque", styles.DECIMAL)]
        rows = [(date(2026, 1, 1), "Local", row / 7) for row in range(SAMPLE_ROWS)]
        book.table_sheet("Amostra", "Amostra", "", Table(columns, rows))

    began = time.perf_counter()
    render([write])
    return time.perf_counter() - began
