"""How much of a time limit must be kept for what follows the search.

Work is counted in samples: the time that this machine takes now to write a small table. The figures below were fitted
to synthetic networks of 2 to 4,500 tanks, over 8 to 1,096 days.
"""

from __future__ import annotations

import time
from datetime import date
from functools import cache

import numpy as np

from malha_core.cycle.comparison.changes import MOST_PRICED
from malha_core.domain import Plan, Problem
from malha_core.report.result import MOST_PICTURED_TANK_DAYS
from malha_core.report.sheets.plan.gantt import MOST_LOTS
from malha_core.report.sheets.plan.tank_pictures import MOST_DRAWN_TANK_DAYS
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book, render
from malha_core.report.toolkit.table import Column, Table

SAMPLE_ROWS = 400
SAMPLES_TIMED = 4
"""The quickest of these counts: the first also pays for imports, and any may be interrupted."""
MARGIN = 1.25
"""Every estimate is multiplied by this, in case the machine slows down during the run."""
EXIT_SECONDS = 0.3
"""Python takes this long to start and to end."""
LOTS_PER_STOCK_DAY = 0.1
"""A plan that is yet to be found is expected to have this many lots for each stock and day."""
FREE_LANES_IN_USE = 0.6
"""This share of the products on free routes is expected to have a lot every day, since their volumes are even."""

CAUSES_SECONDS_PER_TANK = 0.002
CAUSES_SHARE = 0.03
"""No more than this share of the time limit is set aside for the causes."""
LEAST_CAUSES_SECONDS = 0.25

# The samples that each part of a result costs.
TABLES_FIXED = 6
TABLES_PER_LOT = 0.003
TABLES_PER_STOCK = 0.016
TABLES_PER_STOCK_DAY = 0.00028
PICTURES_FIXED = 3
GANTT_PER_BAR = 0.012
GANTT_AND_MAP_PER_LOT = 0.001
CHARTS_PER_DRAWN_DAY = 0.004
HEAT_MAP_PER_DAY = 0.0003
CHANGES_PER_LISTED_LOT = 0.021
CHANGES_PER_LOT = 0.002


def writing_seconds(problem: Problem) -> float:
    """Estimate the time to write all the sheets of the plan that the search will find."""
    moving_stocks = min(_stock_count(problem), len(problem.routes) * len(problem.products))
    free_lanes = sum(len(problem.carried(route)) for route in problem.routes if problem.is_free(route))
    lots_a_day = LOTS_PER_STOCK_DAY * moving_stocks + FREE_LANES_IN_USE * min(free_lanes, moving_stocks)
    usual_lots = round(lots_a_day * problem.horizon.days)
    starting_lots = len(problem.start.lots) if problem.start else 0
    lots = max(usual_lots, len(problem.committed), starting_lots)
    return sheets_seconds(problem, lots)


def sheets_seconds(problem: Problem, lots: int) -> float:
    """Estimate the time to write the sheets of a plan with this many lots, save them and leave Python."""
    stocks = _stock_count(problem)
    stock_days = stocks * problem.horizon.days
    tables = TABLES_FIXED + TABLES_PER_LOT * lots + TABLES_PER_STOCK * stocks + TABLES_PER_STOCK_DAY * stock_days
    gantt_and_map = GANTT_PER_BAR * min(lots, MOST_LOTS) + GANTT_AND_MAP_PER_LOT * lots
    tank_charts = CHARTS_PER_DRAWN_DAY * min(stock_days, MOST_DRAWN_TANK_DAYS)
    heat_map = HEAT_MAP_PER_DAY * min(stock_days, MOST_PICTURED_TANK_DAYS)
    pictures = PICTURES_FIXED + gantt_and_map + tank_charts + heat_map
    return _seconds(tables + pictures) + EXIT_SECONDS


def comparing_seconds(earlier: Plan) -> float:
    """Estimate the time to set the new plan against an earlier one, and to write what changed."""
    lots = len(earlier.lots)
    return _seconds(CHANGES_PER_LISTED_LOT * min(lots, MOST_PRICED) + CHANGES_PER_LOT * lots)


def causes_seconds(problem: Problem, time_limit: float) -> float:
    """Return the time set aside for the causes. They also get whatever the search and the writing leave."""
    tanks = sum(tank.declared for tank in problem.tanks)
    affordable = min(CAUSES_SECONDS_PER_TANK * tanks, CAUSES_SHARE * time_limit)
    return max(affordable, LEAST_CAUSES_SECONDS)


def _stock_count(problem: Problem) -> int:
    """Count the pairs of place and product that have a tank, a balance or an opening stock."""
    has_balance = (problem.daily_production + problem.daily_demand).any(axis=1)
    in_use = has_balance | (problem.opening != 0)
    for tank in problem.tanks:
        if tank.declared:
            in_use[list(problem.rows_of(tank))] = True
    return int(np.count_nonzero(in_use))


def _seconds(samples: float) -> float:
    return MARGIN * samples * _seconds_per_sample()


@cache
def _seconds_per_sample() -> float:
    return min(_time_one_sample() for _ in range(SAMPLES_TIMED))


def _time_one_sample() -> float:
    def write(book: Book) -> None:
        columns = [Column("Data", styles.DATE), Column("Local"), Column("Estoque", styles.DECIMAL)]
        rows = [(date(2026, 1, 1), "Local", row / 7) for row in range(SAMPLE_ROWS)]
        book.table_sheet("Amostra", "Amostra", "", Table(columns, rows))

    began = time.perf_counter()
    render([write])
    return time.perf_counter() - began
