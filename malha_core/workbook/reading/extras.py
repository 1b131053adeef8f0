"""Rows that sit in a table without being data: totals, headings and notes."""

from __future__ import annotations

import math

from malha_core.workbook import sheets
from malha_core.workbook.formats.grid import Fault
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.reading.names import Names
from malha_core.workbook.reading.table import InputTable, Log, Row
from malha_core.workbook.schema import Ref, SheetSpec
from malha_core.workbook.tables.totals import is_note, is_only_total, is_total

_WORDS_OF_A_SENTENCE = 7
_PERIOD_FIELDS = frozenset(("month", "first", "last"))


def drop_extras(table: InputTable, names: Names, log: Log) -> None:
    """Drop a table's totals, and its notes with a warning.

    A row is data whenever it could be, so a place or a group may well be called Total.
    """
    required = {column.field for column in table.spec.columns if column.required}
    kept: list[Row] = []
    for row in table.rows:
        lacks_period = table.spec is sheets.BALANCES and _PERIOD_FIELDS.isdisjoint(row.raw)
        complete = required <= row.raw.keys() and not lacks_period
        if _is_totals(row, table.spec, names, complete) or (not complete and _is_unnamed_sum(row, kept)):
            continue
        if note := _note(row, table.spec, names, complete):
            message = f"A linha {quoted(row.raw[note])} foi tomada por uma anotação e ignorada."
            log.warn(row, note, message, "Se ela é um dado, preencha as colunas obrigatórias.")
        else:
            kept.append(row)
    table.rows = kept


def _is_totals(row: Row, spec: SheetSpec, names: Names, complete: bool) -> bool:
    """Whether a row is labelled as a total. One that is `complete` must say just that, where no new name is due."""
    for name, cell in row.raw.items():
        if not is_total(cell):
            continue
        refers = spec.column(name).refers
        if refers and names.knows(refers, str(cell)):
            continue
        others = (value for other, value in row.raw.items() if other != name)
        only_figures = all(isinstance(value, Fault) or _is_figure(value, names) for value in others)
        if not complete or (is_only_total(cell) and (only_figures or refers)):
            return True
    return False


def _is_figure(cell: object, names: Names) -> bool:
    """Whether a cell is a number, and not a code that names something."""
    return isinstance(cell, int | float) and not any(names.knows(ref, f"{cell:.15g}") for ref in Ref)


def _is_unnamed_sum(row: Row, above: list[Row]) -> bool:
    """Whether a row is a total that has its label outside the table's columns, or has none."""
    if any(map(is_only_total, row.beside)):
        return True
    if len(above) < 2 or not _holds_only_numbers(row) or _holds_only_numbers(above[-1]):
        return False
    return all(math.isclose(_sum([row], name), _sum(above, name)) for name in row.raw)


def _holds_only_numbers(row: Row) -> bool:
    return all(isinstance(value, int | float) for value in row.raw.values())


def _sum(rows: list[Row], name: str) -> float:
    return sum(value for row in rows if isinstance(value := row.raw.get(name), int | float))


def _note(row: Row, spec: SheetSpec, names: Names, complete: bool) -> str | None:
    """Return the field of a row's only cell, if that is a remark or a heading rather than the start of a data row."""
    name, cell = next(iter(row.raw.items()))
    if not isinstance(cell, str) or not (row.banner or len(row.raw) == 1):
        return None
    if row.banner or (is_note(cell) and (not complete or ":" in cell)):
        return name
    refers = spec.column(name).refers
    if refers is None:
        is_sentence = len(cell.split()) >= _WORDS_OF_A_SENTENCE and (not complete or cell.endswith("."))
        return name if is_sentence else None
    return None if names.knows(refers, cell) or names.nearest(refers, cell) else name
