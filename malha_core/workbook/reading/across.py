"""Balanços with its months across the columns.

Whether a number is production or demand may be said by a column of the row (`Tipo`), by the month's own header
(`Demanda ago/2026`), or by another header row above or below the months.
"""

from __future__ import annotations

import re

from malha_core.workbook.formats.grid import Fault
from malha_core.workbook.parsing.units import conversion
from malha_core.workbook.parsing.words import fold, is_blank, quoted
from malha_core.workbook.reading.extras import is_total
from malha_core.workbook.reading.headings import (
    HeaderRows,
    Heading,
    heading_of,
    is_derived,
    is_month,
    mentions_side,
    side_named,
)
from malha_core.workbook.reading.layout import Layout
from malha_core.workbook.reading.table import Row


class Across:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.keys = {name: at for name, at in layout.columns.items() if name in ("place", "product")}
        self.dates = {name: at for name, at in layout.columns.items() if name in ("first", "last")}
        self.header = HeaderRows(layout, set(self.keys.values()))
        self.headings = {
            at: heading
            for at, heading in self.header.headings.items()
            if heading.month or heading.days or self.dates  # A plain Demanda column serves the rows with dates.
        }
        self._bottom = self.header.indexes[-1]

    @property
    def applies(self) -> bool:
        """Months in the header, and no column of months or dates that says the same under it."""
        whens = {(heading.month, heading.days) for heading in self.headings.values()} - {(None, None)}
        if len(self.keys) < 2 or not whens:
            return False
        in_header = any(heading_of(title).month for title in self.layout.titles.values())
        fields = ("month", "first") if len(whens) == 1 and not in_header else ("month",)
        columns = [at for name, at in self.layout.columns.items() if name in fields and at not in self.headings]
        return not any(is_month(cell) for at in columns for cell in self.layout.filled.get(at, [])[:20])

    def rows(self) -> list[Row]:
        """One row for each filled cell."""
        self._check_headings()
        side_column = self._side_column()
        if side_column is None and not all(heading.side for heading in self.headings.values()):
            message = "Os meses estão nas colunas, mas nada diz se os números são produção ou demanda."
            self.layout.report(min(self.headings), message, "Acrescente uma coluna Tipo, com Produção ou Demanda.")
            return []
        rows: list[Row] = []
        above: dict[int, object] = {}
        for index, cells in self.layout.body.items():
            filled = [at for at in self.headings if not is_blank(cells.get(at))]
            if index <= self._bottom or (filled and self._is_aside(index, cells, filled)):
                continue
            cells = above = self._with_labels_of(above, index, cells, side_column)
            said = Heading() if side_column is None or not filled else self._side_of(index, side_column, cells)
            if said.side or side_column is None:
                rows += [self._row(index, cells, at, said) for at in filled]
        return rows

    def _is_aside(self, index: int, cells: dict[int, object], filled: list[int]) -> bool:
        """A repeated header, or a heading merged across the table."""
        place = self.keys["place"]
        anchor = self.layout.anchors.get((index, filled[0]))
        return cells.get(place) == self.layout.titles[place] or (anchor is not None and anchor[1] <= place)

    def _with_labels_of(
        self, above: dict[int, object], index: int, cells: dict[int, object], side_column: int | None
    ) -> dict[int, object]:
        """A pivot table writes a label once, and leaves it blank on the rows below that share it."""
        labels = sorted({*self.keys.values(), *([] if side_column is None else [side_column])})
        first = next((at for at in labels if not is_blank(cells.get(at))), None)
        shared = {at: above[at] for at in labels if first is not None and at < first and not is_blank(above.get(at))}
        if not shared or any(map(_is_subtotal, shared.values())) or _is_subtotal(cells.get(first or 0)):
            return cells
        if any(not is_blank(cells.get(at)) for at in self.headings):
            message = "A célula em branco foi lida como a de cima, como numa tabela dinâmica."
            self.layout.report(min(shared), message, "Se não é isso, preencha-a.", row=index, warning=True)
        return cells | shared

    def _row(self, index: int, cells: dict[int, object], at: int, said: Heading) -> Row:
        heading = self.headings[at]
        side, unit = said.side or str(heading.side), said.unit or heading.unit
        columns = {**self.keys, "first": at, "last": at, **self.dates, "month": at, side: at}
        raw = {name: cells[key] for name, key in (self.keys | self.dates).items() if not is_blank(cells.get(key))}
        raw[side] = cells[at]
        if heading.days:
            raw["first"], raw["last"] = heading.days
        elif heading.month:
            raw["month"] = heading.month
        change = conversion(unit) if unit else None
        return Row(self.layout.grid.name, index, columns, raw, units={side: change} if change else {})

    def _side_column(self) -> int | None:
        others = {at: values for at, values in self.layout.filled.items() if at not in self.headings}
        votes = {
            at: sum(side_named(value) is not None for value in values[:200]) / len(values[:200])
            for at, values in others.items()
            if at not in self.keys.values()
        }
        best = max(votes, key=votes.__getitem__, default=None)
        needed = not all(heading.side for heading in self.headings.values())
        return best if best is not None and votes[best] > (0 if needed else 0.9) else None

    def _side_of(self, index: int, at: int, cells: dict[int, object]) -> Heading:
        cell = cells.get(at)
        heading = heading_of(cell)
        labels = [cells.get(key) for key in self.keys.values()]
        derived = is_derived(cell) and not mentions_side(cell)
        if heading.side is None and not derived and not any(map(_is_subtotal, labels)):
            what = "A célula está em branco, e precisa" if is_blank(cell) else f"{quoted(cell)} precisa"
            self.layout.report(at, f"{what} ser Produção ou Demanda.", "Escreva uma das duas.", row=index)
        self._check_unit(heading, at, index)
        others = {conversion(each.unit) for each in self.headings.values() if each.unit} - {None}
        if heading.unit and conversion(heading.unit) and others - {conversion(heading.unit)}:
            message = f"A linha está em {quoted(heading.unit)}, e o cabeçalho diz outra unidade."
            self.layout.report(at, message, "Deixe a unidade num lugar só.", row=index)
        return heading

    def _check_unit(self, heading: Heading, at: int, row: int) -> None:
        if conversion(heading.unit) is None:
            message = f"Os valores estão em {quoted(heading.unit)}, unidade que o Malha não sabe converter."
            self.layout.report(at, message, "Converta-os para m³ no período.", row=row)

    def _check_headings(self) -> None:
        """A column of numbers among the months is a month, a total, or a mistake."""
        for at, heading in self.headings.items():
            self._check_unit(heading, at, self._bottom)
        known = {*self.headings, *self.keys.values(), *self.dates.values(), *self.header.derived}
        for at, values in self.layout.filled.items():
            if at in known or not any(isinstance(value, int | float) for value in values):
                continue
            title = next(iter(self.header.cells_of(at)), None)
            if is_derived(title):
                continue
            dated = isinstance(title, Fault) or bool(re.search(r"\d\d", str(title)))
            among = dated or side_named(title) is not None or min(self.headings) < at < max(self.headings)
            what = "A coluna sem cabeçalho" if title is None else f"A coluna {quoted(title)}"
            message = f"{what} tem números, mas não é um mês{'.' if among else ', e foi ignorada.'}"
            self.layout.report(
                at, message, "Se for um mês, escreva como ago/2026.", row=self._bottom, warning=not among
            )


def _is_subtotal(cell: object) -> bool:
    """Also `Santos Soma de Demanda`, as a pivot table with several values writes it."""
    return (is_total(cell) and side_named(cell) is None) or " soma de " in fold(str(cell))
