"""The rows of Balanços or Estoques iniciais that an import overwrites and adds."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from itertools import groupby

from malha_core.workbook import sheets
from malha_core.workbook.editing.changes import RowChange, TableChange
from malha_core.workbook.editing.unfinished import Unfinished
from malha_core.workbook.importing.request import ImportOptions
from malha_core.workbook.reading.table import Row
from malha_core.workbook.schema import SheetSpec
from malha_core.workbook.tables.headings import Figure

Key = tuple[str, str, date]
"""A figure belongs to a place, a product and a month. Stocks have the horizon's first month."""


def table_of(figure: Figure) -> SheetSpec:
    """Return the sheet that holds a kind of figure."""
    return sheets.OPENING_STOCKS if figure is Figure.STOCK else sheets.BALANCES


class Replacement:
    """The source replaces its kind of figure in each product and month that it has, at every place."""

    def __init__(self, book: Unfinished, volumes: Mapping[Key, float], options: ImportOptions, source: str) -> None:
        self._field, self._stock = options.figure.field, options.figure is Figure.STOCK
        self._volumes, self._keep_others = volumes, options.keep_others
        self._covered = {(product, month) for _, product, month in volumes}
        self._first_month = book.problem.horizon.months[0]
        noun = options.figure.noun.capitalize()
        self._imported, self._zeroed = f"{noun} de {source}", f"{noun}: zero ao importar {source}"
        self.before: defaultdict[Key, float] = defaultdict(float)
        """What the workbook had, in each product and month that the source covers."""
        spec = table_of(options.figure)
        self.change = TableChange(spec, list(self._rows(book.rows(spec))))

    @property
    def after(self) -> dict[Key, float]:
        """What the workbook will have, in each product and month that the source covers."""
        kept = {key: volume for key, volume in self.before.items() if not self._replaces(key)}
        return kept | dict(self._volumes)

    @property
    def dropped(self) -> dict[Key, float]:
        """The figures that were zeroed because the source has none for their place."""
        gone = {key: volume for key, volume in self.before.items() if volume and key not in self._volumes}
        return {key: volume for key, volume in gone.items() if self._replaces(key)}

    def _replaces(self, key: Key) -> bool:
        return key in self._volumes if self._keep_others else self._covers(key)

    def _covers(self, key: Key) -> bool:
        _, product, month = key
        return (product, month) in self._covered

    def _rows(self, rows: list[Row]) -> Iterator[RowChange]:
        """Yield the changes to the table's rows and then the new rows, and add up `before` on the way."""
        existing: defaultdict[Key, list[Row]] = defaultdict(list)
        for row in rows:
            if row["first"] and row["last"]:
                yield from self._dated(row)
            else:
                month = self._first_month if self._stock else row["month"]
                existing[row["place"], row["product"], month].append(row)
        for key, twins in existing.items():
            if self._covers(key):
                self.before[key] += sum(row[self._field] or 0.0 for row in twins)
            if self._replaces(key):
                yield from self._overwritten(twins, self._volumes.get(key))
        for (place, product, month), volume in self._volumes.items():
            if volume and (place, product, month) not in existing:
                when = {} if self._stock else {"month": month}
                yield RowChange({"place": place, "product": product, **when, self._field: volume}, self._imported)

    def _overwritten(self, twins: list[Row], volume: float | None) -> Iterator[RowChange]:
        """Where several rows add up to one figure, the first that holds any takes the whole."""
        holder = next((row for row in twins if row[self._field]), twins[0])
        for row in twins:
            new = volume if row is holder else None
            if not math.isclose(row[self._field] or 0.0, new or 0.0, rel_tol=1e-12):
                yield RowChange({self._field: new or 0.0}, self._zeroed if new is None else self._imported, row)

    def _dated(self, row: Row) -> Iterator[RowChange]:
        """A row spread over days loses those of the replaced months. The others go to new rows, at the same rate."""
        if not row[self._field]:
            return
        first, last = row["first"], row["last"]
        days = [first + timedelta(days=offset) for offset in range((last - first).days + 1)]
        keys = {day: (row["place"], row["product"], day.replace(day=1)) for day in days}
        for key in filter(self._covers, keys.values()):
            self.before[key] += row[self._field] / len(days)
        if not any(map(self._replaces, keys.values())):
            return
        yield RowChange({self._field: 0.0}, self._zeroed, row)
        for replaced, group in groupby(days, key=lambda day: self._replaces(keys[day])):
            if not replaced:
                kept = list(group)
                values = {"place": row["place"], "product": row["product"], "first": kept[0], "last": kept[-1]}
                volume = row[self._field] * len(kept) / len(days)
                yield RowChange(values | {self._field: volume}, f"Os dias da linha {row.number} que a fonte não cobre")
