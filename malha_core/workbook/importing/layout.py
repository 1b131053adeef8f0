"""Finds a source's header, and which of its columns hold the place, the product, the time and the volumes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from malha_core.domain import MappedField
from malha_core.errors import InputError
from malha_core.workbook.importing.mapping import NameTable
from malha_core.workbook.importing.measures import measure_of
from malha_core.workbook.importing.request import Figure, ImportOptions, listed
from malha_core.workbook.importing.source import SourceSheet, distinct
from malha_core.workbook.importing.vocabulary import (
    Role,
    heading_of,
    is_dated,
    names_a_quantity,
    role_of,
    whole_number,
    year_of,
)
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.numbers import is_ambiguous, parse_number
from malha_core.workbook.parsing.words import label, quoted

_ROWS_SEARCHED = 60
_VALUES_SAMPLED = 300
_FIELDS = {Role.PLACE: MappedField.PLACE, Role.PRODUCT: MappedField.PRODUCT}


class SourceLayout:
    """`keys` is the column of each role but the volume's. `titles` has the header of each column."""

    def __init__(self, sheet: SourceSheet, names: NameTable, options: ImportOptions) -> None:
        self.sheet, self.names, self.options, self.remarks = sheet, names, options, sheet.remarks
        self.header = self._find_header()
        self.titles = sheet.filled(self.header)
        self._join_second_row()
        self.body: pd.DataFrame = sheet.cells.loc[self.header + 1 :]
        if self.body.empty:
            raise self.remarks.refusal("Não há linhas abaixo do cabeçalho.", "Exporte a fonte de novo.", self.header)
        self._samples = {at: distinct(self.body[at])[:_VALUES_SAMPLED] for at in self.body.columns}
        self._roles = {at: found for at, title in self.titles.items() if (found := role_of(title))}
        self.keys = {Role(role): self.column_titled(title) for role, title in options.columns.items()}
        self.chosen_volume = self.keys.pop(Role.VOLUME, None)
        self._find_unit()
        self._find_names(Role.PRODUCT)
        self._find_names(Role.PLACE)
        self._find_time()
        if Role.PLACE not in self.keys:
            raise self.refusal("Não achei uma coluna de local preenchida.", "Indique-a com --coluna-local.")

    def refusal(self, message: str, fix: str) -> InputError:
        return self.remarks.refusal(f"{message} As colunas são: {listed(self.titles.values())}.", fix, self.header)

    def column_titled(self, title: str) -> int:
        found = [at for at, each in self.titles.items() if label(str(each)) == label(title)]
        if len(found) != 1:
            raise self.refusal(f"{'Há mais de uma' if found else 'Não há'} coluna {quoted(title)}.", "Confira o nome.")
        return found[0]

    def others(self) -> list[int]:
        """The filled columns that have no role yet."""
        return [at for at, cells in self._samples.items() if cells and at not in self.keys.values()]

    def mostly(self, at: int, test: Callable[[Any], object], share: float = 0.5) -> bool:
        return sum(bool(test(cell)) for cell in self._samples[at]) > share * len(self._samples[at])

    def holds_numbers(self, at: int) -> bool:
        return self.mostly(at, _is_number, 0.4)

    def has_role(self, at: int) -> bool:
        return at in self._roles

    def _find_header(self) -> int:
        """The first of the rows that name the most kinds of column."""
        scores = {row: len(self._kinds(self.sheet.filled(row))) for row in self.sheet.cells.index[:_ROWS_SEARCHED]}
        best = max(scores, key=scores.__getitem__, default=None)
        if best is None or scores[best] < 2:
            fix = "A tabela precisa de uma linha de cabeçalho, como: Local; Produto; Mês; Volume (m³)."
            raise self.remarks.refusal("Não achei o cabeçalho da tabela.", fix)
        return int(best)

    def _kinds(self, cells: dict[int, Any]) -> set[str]:
        given = {label(title): role for role, title in self.options.columns.items()}
        kinds: set[str] = set()
        if any(self.names.knows(MappedField.PLACE, cell) and not role_of(cell) for cell in cells.values()):
            return kinds
        dates = 0
        for cell in cells.values():
            heading = heading_of(cell)
            if role := given.get(label(str(cell))) or (found[0] if (found := role_of(cell)) else None):
                kinds.add(role)
            elif heading.when or heading.year:
                dates += 1
                kinds |= {"dates across", *(["many dates"] if dates > 1 and heading.when else [])}
            elif heading.figure or heading.unit or names_a_quantity(cell) or label(str(cell)) in ("valor", "value"):
                kinds.add(Role.VOLUME)
            elif self.names.knows(MappedField.PRODUCT, cell):
                kinds.add("products across")
        return kinds

    def _join_second_row(self) -> None:
        """A header may take two rows, with the names' titles in one and the months or the units in the other."""
        above, below = (self.sheet.filled(self.header + step) for step in (-1, 1))
        named = {at: title for at, title in self.titles.items() if role_of(title)}
        if not named:
            self.titles = {at: title for at, title in above.items() if role_of(title)} | self.titles
        elif below and min(named) not in below and all(map(self._is_subtitle, below.values())):
            self.header += 1
            self.titles |= below

    def _is_subtitle(self, cell: object) -> bool:
        heading = heading_of(cell)
        said = heading.when or heading.year or heading.figure or heading.unit or measure_of(str(cell))
        return bool(said) or label(str(cell)).startswith("total") or self.names.knows(MappedField.PRODUCT, cell)

    def _titled(self, role: Role) -> list[int]:
        """The free columns whose header names a role, likeliest first."""
        found = (at for at in self.others() if at in self._roles and self._roles[at][0] is role)
        return sorted(found, key=lambda at: self._roles[at][1])

    def _find_unit(self) -> None:
        """`Unidade` may also be a plant, so a column of units is told by what it holds."""
        for at in self.others():
            surely = at in self._titled(Role.UNIT) and label(str(self.titles[at])) != "unidade"
            if surely or self.mostly(at, lambda cell: measure_of(str(cell)), 0.3 if self.has_role(at) else 0.99):
                self.keys.setdefault(Role.UNIT, at)
        for at in self._titled(Role.UNIT):
            self._roles[at] = Role.PLACE, 99

    def _find_names(self, role: Role) -> None:
        """The column with the most names that the workbook knows. Where none has any, its header decides."""
        if role in self.keys:
            return
        titled = self._titled(role)
        untitled = [at for at in self.others() if at not in self._roles and not self.holds_numbers(at)]
        known = {at: self._share_known(at, role) for at in (*titled, *untitled)}
        enough = 0.5 if titled else 0.0
        candidates = [at for at in titled if known[at]] or [at for at in untitled if known[at] > enough]
        best = [at for at in candidates if known[at] == max(known[each] for each in candidates)]
        best = best or sorted(titled, key=self.holds_numbers)[:1]
        rivals = [at for at in best[1:] if at not in titled or self._roles[at] == self._roles[best[0]]]
        if rivals and not self.holds_numbers(best[0]) and not self.holds_numbers(rivals[0]):
            titles = listed(self.titles.get(at, "") for at in (best[0], *rivals))
            raise self.refusal(f"O {role} pode estar em {titles}.", f"Indique a coluna com --coluna-{role}.")
        if best:
            self.keys[role] = best[0]

    def _share_known(self, at: int, role: Role) -> float:
        return sum(self.names.knows(_FIELDS[role], cell) for cell in self._samples[at]) / len(self._samples[at])

    def _find_time(self) -> None:
        """Sets the column of dates or of months, as `DATE`, and those of years, days and hours beside it."""
        for role in (Role.YEAR, Role.DAY, Role.HOUR):
            if role is Role.DAY:
                self._roles |= {at: (Role.DATE, 0) for at in self._titled(role) if not self.mostly(at, whole_number)}
            self._take(role, self._titled(role))
        months, dates = self._titled(Role.MONTH), self._titled(Role.DATE)
        free = [at for at in self.others() if not (self.has_role(at) or self._titles_a_volume(at))]
        if Role.DATE not in self.keys:
            complete = months and (Role.YEAR in self.keys or self.mostly(months[0], _has_year))
            plain = [at for at in dates if self._roles[at][1] < 9]
            by_month = complete and not plain and not (dates and self.options.figure is Figure.STOCK)
            found = months[:1] if by_month else plain or dates or months[:1]
            self._take(Role.DATE, found or [at for at in free if self.mostly(at, is_dated, 0.7)])
        if Role.YEAR not in self.keys and not (Role.DATE in self.keys and self.mostly(self.keys[Role.DATE], _has_year)):
            self._take(Role.YEAR, [at for at in free if at in self.others() and self.mostly(at, year_of, 0.99)][:1])

    def _titles_a_volume(self, at: int) -> bool:
        title = self.titles.get(at)
        heading = heading_of(title)
        said = heading.when or heading.year or heading.figure or heading.unit or names_a_quantity(title)
        return bool(said) or at == self.chosen_volume or self.names.knows(MappedField.PRODUCT, title)

    def _take(self, role: Role, candidates: Iterable[int]) -> None:
        found = list(candidates)
        if len(found) > 1:
            fix = "Indique a que vale com --coluna-data." if role is Role.DATE else "Deixe só uma."
            raise self.refusal(f"Há mais de uma coluna de {role}: {listed(self.titles.get(at) for at in found)}.", fix)
        if found:
            self.keys[role] = found[0]


def _is_number(cell: object) -> bool:
    with suppress(Unreadable):
        return is_ambiguous(cell) or parse_number(cell, None, "m³") is not None
    return False


def _has_year(cell: object) -> bool:
    """`jul/25` or a date, but not `JUL` or 7."""
    return is_dated(cell) and any(map(str.isdigit, str(cell)))
