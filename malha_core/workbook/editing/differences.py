"""The changes that make a workbook read as another problem.

Rows are matched with what they become, so that the planner's own columns and formulas can follow them.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

from malha_core.domain import Problem
from malha_core.workbook import sheets
from malha_core.workbook.editing.changes import Paint, RowChange, TableChange
from malha_core.workbook.parameters import PARAMETER_ROWS
from malha_core.workbook.reader import Reading
from malha_core.workbook.reading.table import InputTable, Row
from malha_core.workbook.schema import SheetSpec
from malha_core.workbook.template.lines import Line, lines_of, parameters_of

Values = Mapping[str, Any]
"""A row's values by field, as the domain holds them."""
Identity = Callable[[Values], Hashable]
"""Two rows of one identity are taken for the same row. None is no identity."""
WHEN = frozenset({"month", "first", "last"})
ZERO_IS_A_VALUE = (
    *(sheets.LIMITS, sheets.STOCK_TARGETS, sheets.OPENING_STOCKS),
    *(sheets.ARC_CAPACITIES, sheets.BERTH_LIMITS, sheets.LOT_SIZES, sheets.FLEETS),
)
"""In the other tables a zero is the same as a blank."""
_LOT_TABLES = sheets.COMMITTED, sheets.START


def changes_to(reading: Reading, wanted: Problem, review: Collection[object] = ()) -> list[TableChange]:
    """Return what makes the workbook read as `wanted`, with the rows of the records in `review` painted."""
    changes, review = [], set(review)
    for spec in sheets.INPUT_SHEETS:
        table = reading.tables[spec.name]
        if spec is sheets.PARAMETERS:
            if rows := _parameter_changes(table, reading.problem, wanted):
                changes.append(TableChange(spec, rows, repainted=True))
            continue
        old, new = lines_of(spec, reading.problem), lines_of(spec, wanted)
        has_review = bool(review) and any(line.source in review for line in new)
        if has_review or _contents(spec, old) != _contents(spec, new):
            changes.append(_table_change(table, new, review))
    return changes


def differing_tables(one: Problem, other: Problem) -> set[str]:
    """Return the names of the sheets in which two problems differ, the order of rows aside."""

    def content(spec: SheetSpec, problem: Problem) -> object:
        return parameters_of(problem) if spec is sheets.PARAMETERS else _contents(spec, lines_of(spec, problem))

    return {spec.name for spec in sheets.INPUT_SHEETS if content(spec, one) != content(spec, other)}


def _parameter_changes(table: InputTable, old: Problem, new: Problem) -> list[RowChange]:
    rows = {row["name"]: row for row in table.rows}
    before, after = parameters_of(old), parameters_of(new)
    changes = []
    for parameter in PARAMETER_ROWS:
        if before.get(parameter.field) == after.get(parameter.field):
            continue
        value = parameter.shown(after.get(parameter.field))
        if parameter.header in rows:
            changes.append(RowChange({"value": value}, row=rows[parameter.header], paint=Paint.NONE))
        elif value is not None:
            changes.append(RowChange({"name": parameter.header, "value": value}, paint=Paint.NONE))
    return changes


def _table_change(table: InputTable, lines: Sequence[Line], review: Collection[object]) -> TableChange:
    spec = table.spec
    kept = _kept_rows(spec, table.rows, lines)
    copied = _copied_rows(spec, table.rows, lines, kept)
    changes = []
    for index, line in enumerate(lines):
        paint = Paint.ALL if review and line.source in review else Paint.NONE
        if row := kept.get(index):
            values = _differences(spec, row.values, line.values)
            if values or paint is Paint.ALL:
                changes.append(RowChange(values, row=row, paint=paint))
        elif source := copied.get(index):
            values = source.values | _differences(spec, source.values, line.values)
            changes.append(RowChange(values, copy_of=source, paint=paint))
        else:
            changes.append(RowChange(_filled(spec, line.values), paint=paint))
    staying = set(kept.values())
    return TableChange(spec, changes, [row for row in table.rows if row not in staying], repainted=True)


def _filled(spec: SheetSpec, values: Values) -> dict[str, Any]:
    return {column.field: values[column.field] for column in spec.columns if values.get(column.field) not in (None, "")}


def _differences(spec: SheetSpec, old: Values, new: Values) -> dict[str, Any]:
    """Return the new values of the fields that differ. The other cells can stay as they are, formulas included."""
    differing = {field for field, _ in set(_content(spec, old)) ^ set(_content(spec, new))}
    return {column.field: new.get(column.field) for column in spec.columns if column.field in differing}


def _identities(spec: SheetSpec) -> list[Identity]:
    """List the ways to tell that a row is the same one, surest first."""
    identities: list[Identity] = [lambda values: _content(spec, values)]
    if spec.unique and spec.key:
        identities.append(lambda values: tuple(map(values.get, spec.key)))
    if spec in _LOT_TABLES:
        identities.append(lambda values: values.get("code") or None)
        identities.append(lambda values: _content(spec, values, ("product", "route", "departure")))
    return identities


def _kept_rows(spec: SheetSpec, rows: Sequence[Row], lines: Sequence[Line]) -> dict[int, Row]:
    """Return, by line, the row that it is."""
    kept: dict[int, Row] = {}
    for identity in _identities(spec):
        taken, free = set(kept.values()), defaultdict[Hashable, deque[Row]](deque)
        for row in rows:
            if row not in taken:
                free[identity(row.values)].append(row)
        free.pop(None, None)
        for index, line in enumerate(lines):
            if free and index not in kept and (alike := free.get(identity(line.values))):
                kept[index] = alike.popleft()
    return kept


def _copied_rows(spec: SheetSpec, rows: Sequence[Row], lines: Sequence[Line], kept: Collection[int]) -> dict[int, Row]:
    """By new line, the latest earlier row that differs only in its month; or else the latest on the same subject."""
    copied: dict[int, Row] = {}
    if not any(column.field == "month" for column in spec.columns):
        return copied
    subjects: list[Identity] = [
        lambda values: tuple(item for item in _content(spec, values) if item[0] not in WHEN),
        lambda values: tuple(values.get(field) for field in spec.key if field not in WHEN),
    ]
    for subject in subjects:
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


def _contents(spec: SheetSpec, lines: Sequence[Line]) -> Counter[Hashable]:
    return Counter(_content(spec, line.values) for line in lines)


def _content(spec: SheetSpec, values: Values, fields: Sequence[str] = ()) -> tuple[tuple[str, Hashable], ...]:
    """Return the filled fields, or those among `fields`, with instants to the second."""
    found = []
    for field in fields or (column.field for column in spec.columns):
        value = values.get(field)
        if isinstance(value, datetime):
            value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        if value or (value == 0 and spec in ZERO_IS_A_VALUE):
            found.append((field, value))
    return tuple(found)
