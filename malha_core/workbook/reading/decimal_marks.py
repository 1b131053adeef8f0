"""Whether `1.234`, typed as text, is a thousand and more or one and a bit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from malha_core.workbook.parsing.numbers import (
    decimal_mark,
)
from malha_core.workbook.reading.table import InputTable, Row
from malha_core.workbook.schema import Kind


class DecimalMarks:
    """What a workbook's text numbers say of its decimal mark. Coordinates, often pasted from a map, do not vote."""

    def __init__(self, tables: Iterable[InputTable]) -> None:
        self._seen: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        for table in tables:
            fields = [
                c.field for c in table.spec.columns if c.kind in (Kind.NUMBER, Kind.WHOLE, Kind.PERCENT, Kind.RAW)
            ]
            for row in table.rows:
                for name in fields:
                    if isinstance(cell := row.raw.get(name), str) and (mark := decimal_mark(cell)):
                        self._seen[row.sheet, name].add(mark)
        self._all = set().union(*self._seen.values())

    def at(self, row: Row, name: str) -> str | None:
        """The column's own mark, or else the workbook's; None where they are mixed or silent."""
        marks = self._seen.get((row.sheet, name)) or self._all
        return next(iter(marks)) if len(marks) == 1 else None
