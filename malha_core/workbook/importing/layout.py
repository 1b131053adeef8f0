"""Finds a source's header, and which of its columns hold the place, the product, the time and the unit."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pandas as pd

from malha_core.domain import MappedField
from malha_core.errors import InputError
from malha_core.workbook.importing.mapping import NameTable
from malha_core.workbook.importing.request import ImportOptions, listed
from malha_core.workbook.importing.source import SourceSheet, distinct
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import whole_number, year_number
from malha_core.workbook.parsing.numbers import is_ambiguous, parse_number
from malha_core.workbook.parsing.words import label, quoted
from malha_core.workbook.tables.columns import QUALIFIED, Cells, Role, RoleMatch, find_header_row, role_of
from malha_core.workbook.tables.headings import Figure, heading_of, is_dated, names_a_quantity
from malha_core.workbook.tables.stated_units import holds_units, volume_unit

_VALUES_SAMPLED = 300
_FIELDS = {Role.PLACE: MappedField.PLACE, Role.PRODUCT: MappedField.PRODUCT}
_LEAST_KINDS = 2
"""A header names at least this many kinds of column."""
_LAST_RESORT = 99
"""This is the rank of `Unidade` as the header of the places."""
_SHARE_OF_NUMBERS, _SHARE_OF_DATES, _NEARLY_ALL = 0.4, 0.7, 0.99
"""A column holds numbers, dates or years when more than this share of its distinct values are such."""


class SourceLayout:
    """The table on one sheet of a source. Making one raises `InputError` if there is none, or if a column is in doubt.

    Attributes:
        header: The index of the header's row, or of the lower one if it takes two.
        titles: The header of each column.
        body: The cells under the header.
        keys: The column of each role but the volume's. A column of dates or of months is `Role.DATE`.
        chosen_volume: The column of volumes, if the planner pointed it out.
    """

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
            fix = f"Indique-a com {self.remarks.option('coluna-local')}."
            raise self.refusal("Não achei uma coluna de local preenchida.", fix)

    def refusal(self, message: str, fix: str) -> InputError:
        """Make an error about the header, which lists its columns."""
        return self.remarks.refusal(f"{message} As colunas são: {listed(self.titles.values())}.", fix, self.header)

    def column_titled(self, title: str) -> int:
        """Find the one column whose header the planner typed."""
        found = [at for at, each in self.titles.items() if label(str(each)) == label(title)]
        if len(found) != 1:
            raise self.refusal(f"{'Há mais de uma' if found else 'Não há'} coluna {quoted(title)}.", "Confira o nome.")
        return found[0]

    def others(self) -> list[int]:
        """List the filled columns that are not among the `keys`."""
        return [at for at, cells in self._samples.items() if cells and at not in self.keys.values()]

    def holds_numbers(self, at: int) -> bool:
        return self._mostly(at, _is_number, _SHARE_OF_NUMBERS)

    def has_role(self, at: int) -> bool:
        """Whether the column's header names a role, even if another column took it."""
        return at in self._roles

    def _mostly(self, at: int, test: Callable[[Any], object], share: float = 0.5) -> bool:
        sample = self._samples[at]
        return sum(bool(test(cell)) for cell in sample) > share * len(sample)

    def _find_header(self) -> int:
        rows = ((row, self.sheet.filled(row)) for row in self.sheet.cells.index)
        header = find_header_row(rows, self._count_kinds, _LEAST_KINDS)
        if header is None:
            fix = "A tabela precisa de uma linha de cabeçalho, como: Local; Produto; Mês; Volume (m³)."
            raise self.remarks.refusal("Não achei o cabeçalho da tabela.", fix)
        return int(header)

    def _count_kinds(self, cells: Cells) -> int:
        """Count the kinds of column that a row names. A row with a known place is data, and names none."""
        if any(self.names.knows(MappedField.PLACE, cell) and not role_of(cell) for cell in cells.values()):
            return 0
        pointed_out = {label(title): role for role, title in self.options.columns.items()}
        kinds: set[str] = set()
        for cell in cells.values():
            words, heading = label(str(cell)), heading_of(cell)
            if words in pointed_out:
                kinds.add(pointed_out[words])
            elif match := role_of(cell):
                kinds.add(match.role)
            elif heading.when and "dates across" in kinds:
                kinds.add("many dates")
            elif heading.when or heading.year:
                kinds.add("dates across")
            elif heading.figure or heading.unit or names_a_quantity(cell) or words in ("valor", "value"):
                kinds.add(Role.VOLUME)
            elif self.names.knows(MappedField.PRODUCT, cell):
                kinds.add("products across")
        return len(kinds)

    def _join_second_row(self) -> None:
        """A header may take two rows, with the names' titles in one and the months or the units in the other."""
        above, below = self.sheet.filled(self.header - 1), self.sheet.filled(self.header + 1)
        named = [at for at, title in self.titles.items() if role_of(title)]
        if not named:
            self.titles = {at: title for at, title in above.items() if role_of(title)} | self.titles
        elif below and min(named) not in below and all(map(self._is_subtitle, below.values())):
            self.header += 1
            self.titles |= below

    def _is_subtitle(self, cell: object) -> bool:
        return self._describes_volumes(cell) or bool(volume_unit(cell)) or label(str(cell)).startswith("total")

    def _describes_volumes(self, title: object) -> bool:
        """Whether a header says a time, a figure, a unit or a product."""
        heading = heading_of(title)
        says_something = heading.when or heading.year or heading.figure or heading.unit
        return bool(says_something) or self.names.knows(MappedField.PRODUCT, title)

    def _titled(self, role: Role) -> list[int]:
        """List the free columns whose header names a role, likeliest first."""
        found = [at for at in self.others() if at in self._roles and self._roles[at].role is role]
        return sorted(found, key=lambda at: self._roles[at].rank)

    def _find_unit(self) -> None:
        """`Unidade` may also be a plant, so where it holds no units it may yet be the column of places."""

        def is_plant(cell: object) -> bool:
            return self.names.knows(MappedField.PLACE, cell) and not volume_unit(cell)  # `TO` is a state and a tonne.

        for at in self.others():
            title, sample = self.titles.get(at), self._samples[at]
            if holds_units(title, sample, expected=True) and not self._mostly(at, is_plant):
                self.keys.setdefault(Role.UNIT, at)
        for at in self._titled(Role.UNIT):
            self._roles[at] = RoleMatch(Role.PLACE, _LAST_RESORT)

    def _find_names(self, role: Role) -> None:
        """Take the column with the most names that the workbook knows. Where none has any, the header decides."""
        if role in self.keys:
            return
        titled = self._titled(role)
        untitled = [at for at in self.others() if not self.has_role(at) and not self.holds_numbers(at)]
        known = {at: self._share_known(at, role) for at in (*titled, *untitled)}
        enough = 0.5 if titled else 0.0
        candidates = [at for at in titled if known[at]] or [at for at in untitled if known[at] > enough]
        if candidates:
            most = max(known[at] for at in candidates)
            best, *tied = [at for at in candidates if known[at] == most]
            rivals = [at for at in tied if at not in titled or self._roles[at] == self._roles[best]]
            self._refuse_rivals(role, best, rivals)
            self.keys[role] = best
        elif titled:
            self.keys[role] = min(titled, key=self.holds_numbers)  # Names are preferred to codes.

    def _refuse_rivals(self, role: Role, best: int, rivals: list[int]) -> None:
        """Two columns of names that serve equally well are a doubt. A column of codes beside its names is not."""
        if rivals and not self.holds_numbers(best) and not self.holds_numbers(rivals[0]):
            titles = listed(self.titles.get(at, "") for at in (best, *rivals))
            option = self.remarks.option(f"coluna-{role}")
            raise self.refusal(f"O {role} pode estar em {titles}.", f"Indique a coluna com {option}.")

    def _share_known(self, at: int, role: Role) -> float:
        sample = self._samples[at]
        return sum(self.names.knows(_FIELDS[role], cell) for cell in sample) / len(sample)

    def _find_time(self) -> None:
        """Find the column of dates or of months, and those of years, days and hours beside it."""
        self._take(Role.YEAR, self._titled(Role.YEAR))
        for at in self._titled(Role.DAY):
            if not self._mostly(at, whole_number):  # This `Dia` holds whole dates.
                self._roles[at] = RoleMatch(Role.DATE, 0)
        self._take(Role.DAY, self._titled(Role.DAY))
        self._take(Role.HOUR, self._titled(Role.HOUR))

        untitled = [at for at in self.others() if not self.has_role(at) and not self._titles_a_volume(at)]
        if Role.DATE not in self.keys:
            by_content = [at for at in untitled if self._mostly(at, is_dated, _SHARE_OF_DATES)]
            self._take(Role.DATE, self._titled_as_time() or by_content)
        dates_have_years = Role.DATE in self.keys and self._mostly(self.keys[Role.DATE], _has_year)
        if Role.YEAR not in self.keys and not dates_have_years:
            years = [at for at in untitled if at in self.others() and self._mostly(at, year_number, _NEARLY_ALL)]
            self._take(Role.YEAR, years[:1])

    def _titled_as_time(self) -> list[int]:
        """A plain `Data` comes first. Whole months come before a `Data de emissão`, except for stocks."""
        months, dates = self._titled(Role.MONTH)[:1], self._titled(Role.DATE)
        if plain_dates := [at for at in dates if self._roles[at].rank < QUALIFIED]:
            return plain_dates
        months_have_years = months and (Role.YEAR in self.keys or self._mostly(months[0], _has_year))
        if months_have_years and self.options.figure is not Figure.STOCK:
            return months
        return dates or months

    def _titles_a_volume(self, at: int) -> bool:
        title = self.titles.get(at)
        return at == self.chosen_volume or names_a_quantity(title) or self._describes_volumes(title)

    def _take(self, role: Role, candidates: list[int]) -> None:
        """Give the role to the only candidate, if there is one. Several are a doubt."""
        if len(candidates) > 1:
            point_out = f"Indique a que vale com {self.remarks.option('coluna-data')}."
            message = f"Há mais de uma coluna de {role}: {listed(self.titles.get(at) for at in candidates)}."
            raise self.refusal(message, point_out if role is Role.DATE else "Deixe só uma.")
        if candidates:
            self.keys[role] = candidates[0]


def _is_number(cell: object) -> bool:
    with suppress(Unreadable):
        return is_ambiguous(cell) or parse_number(cell, None, "m³") is not None
    return False


def _has_year(cell: object) -> bool:
    """Whether a cell is `jul/25` or a date, and not `JUL` or 7."""
    return is_dated(cell) and any(map(str.isdigit, str(cell)))
