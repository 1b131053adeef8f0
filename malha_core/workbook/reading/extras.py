"""Rows that sit in a table without being data: totals, headings and notes."""

from __future__ import annotations

import math

from malha_core.workbook import sheets
from malha_core.workbook.formats.grid import Fault
from malha_core.workbook.parsing.words import fold, quoted
from malha_core.workbook.reading.names import Names
from malha_core.workbook.reading.table import InputTable, Log, Row
from malha_core.workbook.schema import Ref, SheetSpec
from malha_core.workbook.tables.totals import is_note, is_only_total, is_total

_WORDS_OF_A_SENTENCE = 7


def drop_extras(table: InputTable, names: Names, log: Log) -> None:
    """A row is data whenever it could be, so a place or a group may well be called Total."""
    required = {column.field for column in table.spec.columns if column.required}
    either = {"month", "first", "last"} if table.spec is sheets.BALANCES else set()
    kept: list[Row] = []
    for row in table.rows:
        complete = required <= row.raw.keys() and not (either and either.isdisjoint(row.raw))
        if _is_totals(row, table.spec, names, complete) or (not complete and _is_unnamed_sum(row, kept)):
            continue
        if note := _note(row, table.spec, names, complete):
            message = f"A linha {quoted(row.raw[note])} foi tomada por uma anotação e ignorada."
            log.warn(row, note, message, "Se ela é um dado, preencha as colunas obrigatórias.")
        else:
            kept.append(row)
    table.rows = kept


def _is_totals(row: Row, spec: SheetSpec, names: Names, complete: bool) -> bool:
    found = [name for name, cell in row.raw.items() if isinstance(cell, str) and _mentions_total(cell)]
    for name in found:
        refers, cell = spec.column(name).refers, str(row.raw[name])
        if not is_total(cell) or (refers and names.knows(refers, cell)):
            continue
        others = (value for other, value in row.raw.items() if other != name)
        counts = all(isinstance(value, Fault) or _is_figure(value, names) for value in others)
        if not complete or (is_only_total(cell) and (counts or refers)):
            return True
    return False


def _is_figure(cell: object, names: Names) -> bool:
    return isinstance(cell, int | float) and not any(names.knows(ref, f"{cell:.15g}") for ref in Ref)


def _mentions_total(cell: str) -> bool:
    folded = fold(cell)
    return "tota" in folded or "soma" in folded or "resultado" in folded


def _is_unnamed_sum(row: Row, above: list[Row]) -> bool:
    """A totals row with its label outside the table's columns, or with none."""
    if any(map(is_only_total, row.beside)):
        return True
    if len(above) < 2 or not all(isinstance(value, int | float) for value in row.raw.values()):
        return False
    if all(isinstance(value, int | float) for value in above[-1].raw.values()):
        return False
    return all(math.isclose(_sum([row], name), _sum(above, name)) for name in row.raw)


def _sum(rows: list[Row], name: str) -> float:
    return sum(value for row in rows if isinstance(value := row.raw.get(name), int | float))


def _note(row: Row, spec: SheetSpec, names: Names, complete: bool) -> str | None:
    """The field of a row's only cell, if that is a remark or a heading rather than the start of a data row."""
    name, cell = next(iter(row.raw.items()))
    if not isinstance(cell, str) or not (row.banner or len(row.raw) == 1):
        return None
    if row.banner or is_note(cell) and (not complete or ":" in cell):
        return name
    refers = spec.column(name).refers
    if refers is None:
        return name if len(cell.split()) >= _WORDS_OF_A_SENTENCE and (not complete or cell.endswith(".")) else None
    return None if names.knows(refers, cell) or names.nearest(refers, cell) else name
