"""The result tables as pandas DataFrames. No command imports this module, so none waits for pandas."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from malha_core.domain import Solution
from malha_core.report import indicators, names
from malha_core.report.result import Result
from malha_core.report.sheets.plan import fleet, flow_map, schedule, stocks, usage, voyages
from malha_core.report.toolkit.table import Table, plain
from malha_core.simulation import Outcome

if TYPE_CHECKING:
    from malha_core.analysis.causes import Explanation, MissedTarget

TABLES: dict[str, Callable[[Result], Table]] = {
    names.SUMMARY: indicators.indicator_table,
    names.BREACHES: schedule.breach_table,
    names.SCHEDULE: schedule.schedule_table,
    names.DOWNGRADES: schedule.downgrade_table,
    names.VIOLATIONS: stocks.violation_table,
    names.FLOW_MAP: flow_map.flow_table,
    names.STOCKS: stocks.stock_table,
    names.ARCS: usage.arc_table,
    names.TERMINALS: usage.terminal_table,
    names.TRANSIT: usage.transit_table,
    names.TARGETS: stocks.target_table,
    names.VOYAGES: voyages.voyage_table,
    names.FLEET: fleet.fleet_table,
}


def tables(
    outcome: Outcome,
    solution: Solution | None = None,
    *,
    causes: Sequence[Explanation] = (),
    target_causes: Sequence[MissedTarget] = (),
) -> dict[str, pd.DataFrame]:
    """Return each result table by its sheet's name, with the sheet's own columns. A blank cell is a missing value."""
    result = Result(outcome, solution, causes, target_causes=target_causes)
    return {name: _frame(build(result)) for name, build in TABLES.items()}


def _frame(table: Table) -> pd.DataFrame:
    """Make a DataFrame whose columns hold dates or numbers where the table's number formats say so."""
    rows = [list(map(plain, row)) for row in table.rows]
    frame = pd.DataFrame(rows, columns=[column.header for column in table.columns])
    for column in table.columns:
        pattern = column.style.get("num_format", "")
        if "yy" in pattern:
            frame[column.header] = pd.to_datetime(frame[column.header])
        elif pattern:
            frame[column.header] = pd.to_numeric(frame[column.header])
    return frame
