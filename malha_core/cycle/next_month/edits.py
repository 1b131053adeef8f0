"""A roll as changes to the planner's own workbook, row by row, for a caller that edits a copy of it.

Each new row names the old row that it comes from, so that the planner's own columns and formulas can follow it.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, Protocol

from malha_core.domain import Problem
from malha_core.workbook import sheets
from malha_core.workbook.parameters import PARAMETER_ROWS
from malha_core.workbook.reader import Reading
from malha_core.workbook.reading.table import InputTable, Row
from malha_core.workbook.schema import ColumnSpec, SheetSpec
from malha_core.workbook.template.lines import Line, lines_of, parameters_of

Values = Mapping[str, Any]
"""A row's values by field, as the domain holds them."""
WHEN = frozenset({"month", "first", "last"})
ZERO_IS_A_VALUE = (
    *(sheets.LIMITS, sheets.STOCK_TARGETS, sheets.OPENING_STOCKS),
    *(sheets.ARC_CAPACITIES, sheets.BERTH_LIMITS, sheets.LOT_SIZES),
)
"""In the other tables a zero is the same as a blank."""


class Wanted(Protocol):
    """What a copy must read as, and the records whose rows are painted."""

    @property
    def problem(self) -> Problem: ...

    @property
    def review(self) -> Collection[object]: ...


@dataclass(frozen=True)
class ParameterEdit:
    name: str
    """As the template spells it."""
    value: object
    """None empties the cell."""
    cell: str | None
    """Of its value, in `WorkbookEdits.parameters_sheet`. None if the workbook has no row for it."""


@dataclass(frozen=True)
class RowEdit:
    """One row of a table after the roll."""

    values: Mapping[str, object]
    """By the template's header, as a cell holds them: text, a number, a date, or None for a blank."""
    source: int | None
    """The number of the sheet's row that this one is, or is a copy of. None if there is none."""
    added: bool
    """It is a new row, and its source, if it has one, has a fate of its own."""
    changed: tuple[str, ...]
    """The headers whose values differ from the source's. The other cells can stay as they are, formulas included."""
    review: bool
    """It is painted yellow."""


@dataclass(frozen=True)
class TableEdit:
    name: str
    """The template's name for the sheet."""
    sheet: str | None
    """The workbook's name for it. None if it has no such sheet."""
    columns: Mapping[str, int]
    """The number of each header's column, A being 1. Headers that the sheet lacks are left out, as are all if it has
    no row."""
    rows: tuple[RowEdit, ...]
    """All of them, the unchanged ones too."""
    removed: tuple[int, ...]
    """The numbers of the rows that go. Copy before deleting: one of them may be the source of an added row."""
    reshaped: bool
    """Its rows cannot be edited one by one, as when months run across the columns. Every row is then added, with no
    source, and the table is to be written anew."""


@dataclass(frozen=True)
class WorkbookEdits:
    parameters_sheet: str
    parameters: tuple[ParameterEdit, ...]
    tables: tuple[TableEdit, ...]
    """Only those that change."""


def workbook_edits(reading: Reading, roll: Wanted) -> WorkbookEdits:
    """What turns the workbook that was read into one that reads as `roll.problem`."""
    read = reading.tables
    cells = {row["name"]: row.cell("value") for row in read[sheets.PARAMETERS.name].rows}
    before, after = parameters_of(reading.problem), parameters_of(roll.problem)
    parameters = tuple(
        ParameterEdit(each.header, _cell_value(each, after.get(each.field)), cells.get(each.header))
        for each in PARAMETER_ROWS
        if before.get(each.field) != after.get(each.field)
    )
    tables, review = [], set(roll.review)
    for spec in sheets.INPUT_SHEETS:
        if spec is not sheets.PARAMETERS:
            old, new = ([*lines_of(spec, problem)] for problem in (reading.problem, roll.problem))
            repainted = any(line.source in review for line in new)
            if repainted or [_content(spec, x.values) for x in old] != [_content(spec, x.values) for x in new]:
                tables.append(_table_edit(read[spec.name], new, review))
    return WorkbookEdits(read[sheets.PARAMETERS.name].sheet, parameters, tuple(tables))


def differing_tables(one: Problem, other: Problem) -> set[str]:
    """The names of the sheets in which two problems differ, the order of rows aside."""

    def content(spec: SheetSpec, problem: Problem) -> object:
        if spec is sheets.PARAMETERS:
            return parameters_of(problem)
        return Counter(_content(spec, line.values) for line in lines_of(spec, problem))

    return {spec.name for spec in sheets.INPUT_SHEETS if content(spec, one) != content(spec, other)}


def _table_edit(table: InputTable, lines: Sequence[Line], review: Collection[object]) -> TableEdit:
    spec, old = table.spec, [] if table.reshaped else table.rows
    kept = _kept_rows(spec, old, lines)
    sources = _copied_rows(spec, old, lines, kept) | kept
    rows = []
    for index, line in enumerate(lines):
        source = sources.get(index)
        differences = set(_content(spec, line.values)) ^ set(_content(spec, source.values if source else {}))
        differing = {field for field, _ in differences}
        changed = tuple(column.header for column in spec.columns if column.field in differing)
        values = {column.header: _cell_value(column, line.values.get(column.field)) for column in spec.columns}
        rows.append(
            RowEdit(values, source.number if source else None, index not in kept, changed, line.source in review)
        )
    at = old[0].columns if old else {}
    return TableEdit(
        spec.name,
        None if table.absent else table.sheet,
        {column.header: at[column.field] + 1 for column in spec.columns if column.field in at},
        tuple(rows),
        tuple(sorted({row.number for row in table.rows} - {row.number for row in kept.values()})),
        table.reshaped,
    )


def _kept_rows(spec: SheetSpec, rows: Sequence[Row], lines: Sequence[Line]) -> dict[int, Row]:
    """By line, the row that it is: one with the same values, or else, where rows have a key, the same key."""
    kept: dict[int, Row] = {}
    tests: list[Callable[[Values], Hashable]] = [lambda values: _content(spec, values)]
    if spec.unique and spec.key:
        tests.append(lambda values: tuple(map(values.get, spec.key)))
    for identity in tests:
        taken, free = set(kept.values()), defaultdict[Hashable, deque[Row]](deque)
        for row in rows:
            if row not in taken:
                free[identity(row.values)].append(row)
        for index, line in enumerate(lines):
            if index not in kept and (alike := free.get(identity(line.values))):
                kept[index] = alike.popleft()
    return kept


def _copied_rows(spec: SheetSpec, rows: Sequence[Row], lines: Sequence[Line], kept: Collection[int]) -> dict[int, Row]:
    """By new line, the latest earlier row that differs only in its month; or else the latest on the same subject."""
    copied: dict[int, Row] = {}
    if not any(column.field == "month" for column in spec.columns):
        return copied
    tests: list[Callable[[Values], Hashable]] = [
        lambda values: tuple(item for item in _content(spec, values) if item[0] not in WHEN),
        lambda values: tuple(values.get(field) for field in spec.key if field not in WHEN),
    ]
    for subject in tests:
        earlier, uses = defaultdict(list), defaultdict[Hashable, int](int)
        for row in rows:
            earlier[subject(row.values)].append(row)
        for index, line in enumerate(lines):
            if index not in kept and index not in copied:
                key, begins = subject(line.values), _begins(line.values)
                if before := [row for row in earlier.get(key, ()) if _begins(row.values) < begins]:
                    latest = max(_begins(row.values) for row in before)
                    twins = [row for row in before if _begins(row.values) == latest]
                    copied[index] = twins[uses[key, begins] % len(twins)]
                    uses[key, begins] += 1
    return copied


def _begins(values: Values) -> date:
    return values.get("first") or values.get("month") or date.min


def _content(spec: SheetSpec, values: Values) -> tuple[tuple[str, Hashable], ...]:
    """The filled fields, with instants to the second."""
    found = []
    for column in spec.columns:
        value = values.get(column.field)
        if isinstance(value, datetime):
            value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        if value or (value == 0 and spec in ZERO_IS_A_VALUE):
            found.append((column.field, value))
    return tuple(found)


def _cell_value(column: ColumnSpec, value: Any) -> object:
    shown = column.shown(value)
    return None if shown == "" else shown
