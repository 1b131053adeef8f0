"""Finds a source's header, and which of its columns hold the place, the product, the time and the unit."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from malha_core.domain import MappedField
from malha_core.errors import InputError
from malha_core.workbook.importing.answers import ANSWERS, KeptAnswers, layout_name
from malha_core.workbook.importing.labels import closes_a_period, opens_a_period
from malha_core.workbook.importing.mapping import NameTable, name_of
from malha_core.workbook.importing.questions import Choice
from malha_core.workbook.importing.request import COLUMN_OPTIONS, ImportOptions, listed
from malha_core.workbook.importing.rivals import dates_differ, is_export_stamp, lies_within, names_differ
from malha_core.workbook.importing.source import SourceSheet, distinct
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import whole_number, year_number
from malha_core.workbook.parsing.numbers import is_ambiguous, parse_number
from malha_core.workbook.parsing.words import fold, label, quoted, tidy
from malha_core.workbook.tables.columns import (
    QUALIFIED,
    Cells,
    Role,
    RoleMatch,
    find_header_row,
    names_a_region,
    role_of,
)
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
_WELL_KNOWN = 0.5
_WEAK_RIVAL = 0.25
"""A column is no rival to another if the share of its names that the workbook knows is this much smaller."""
_FILTER = "filtro "
"""A kept filter has this before its column's header, as the name of its option."""


class SourceLayout:
    """The table on one sheet of a source. Making one raises `InputError` if there is none, or if a column is in doubt.

    Attributes:
        header: The index of the header's row, or of the lower one if it takes two.
        titles: The header of each column.
        body: The cells under the header.
        keys: The column of each role but the volume's. A column of dates or of months is `Role.DATE`.
        chosen_volume: The column of volumes, if the planner pointed it out.
        unit_columns: Every column of units. The one among the `keys` is the first, until the volumes are found.
        period_ends: The columns of a period's first and last days, where each line has a stock for both.
        name: What the files of this layout have in common.
        answers: The planner's options that are worth keeping for those files.
        kept_filters: The values that each column was filtered by in an earlier import of this layout.
    """

    def __init__(
        self, sheet: SourceSheet, names: NameTable, options: ImportOptions, kept: KeptAnswers | None = None
    ) -> None:
        self.sheet, self.names, self.options, self.remarks = sheet, names, options, sheet.remarks
        self.header = self._find_header()
        self.titles = sheet.filled(self.header)
        self._join_second_row()
        self.body: pd.DataFrame = sheet.cells.loc[self.header + 1 :]
        if self.body.empty:
            raise self.remarks.refusal("Não há linhas abaixo do cabeçalho.", "Exporte a fonte de novo.", self.header)
        self._samples = {at: distinct(self.body[at])[:_VALUES_SAMPLED] for at in self.body.columns}
        self._roles = {at: found for at, title in self.titles.items() if (found := role_of(title))}
        self.name, self.answers = layout_name(self.titles.values()), options.answers
        self._kept = kept.of(self.name) if kept else {}
        self._recall_columns_and_filters()

        self.keys = {Role(role): self.column_titled(title) for role, title in self.options.columns.items()}
        self.chosen_volume = self.keys.pop(Role.VOLUME, None)
        self._find_unit()
        self._find_names(Role.PRODUCT)
        self._find_names(Role.PLACE)
        self._find_time()
        if Role.PLACE not in self.keys:
            raise self.which_column(Role.PLACE, self.others(), "Não achei uma coluna de local preenchida.")

    def refusal(self, message: str, fix: str) -> InputError:
        """Make an error about the header, which lists its columns."""
        return self.remarks.refusal(f"{message} As colunas são: {listed(self.titles.values())}.", fix, self.header)

    def which_column(self, role: Role, candidates: Sequence[int], lack: str = "") -> InputError:
        """Make the question of which candidate has a role. `lack` says that none seems to, if that is the doubt."""
        option, titles = f"coluna-{role}", [self.name_of_column(at) for at in candidates]
        fix = f"Indique a coluna com {self.remarks.option(option)}."
        if not candidates:
            return self.refusal(lack, fix)
        if lack:
            message = f"{lack} Sobram as colunas {listed(titles)}."
        else:
            message = f"A coluna de {role} pode ser {' ou '.join(map(quoted, titles))}, e os números mudam com ela."
        choices = []
        for at, title in zip(candidates, titles, strict=True):
            choices.append(Choice(f"{title}: {listed(self._samples[at][:3])}", option, (title,)))
        return self.remarks.question(message, f"Qual é a coluna de {role}?", choices, fix, self.header)

    def name_of_column(self, at: int) -> str:
        """Name a column as the planner may type it: by its header or, if that does not tell it apart, its number."""
        title = name_of(self.titles.get(at, ""))
        return title if self._columns_titled(title) == [at] else f"coluna {at + 1}"

    def column_titled(self, title: str) -> int:
        """Find the one column that the planner named."""
        found = self._columns_titled(title)
        if len(found) != 1:
            raise self.refusal(f"{'Há mais de uma' if found else 'Não há'} coluna {quoted(title)}.", "Confira o nome.")
        return found[0]

    def _columns_titled(self, title: str) -> list[int]:
        if found := [at for at, each in self.titles.items() if label(name_of(each)) == label(title)]:
            return found
        number = re.fullmatch(r"coluna ([0-9]{1,4})", label(title))
        return [at for at in self.body.columns if number and at + 1 == int(number[1])]

    def kept_answer(self, option: str, allowed: Collection[str] = ()) -> str | None:
        """Return what the planner once answered for this layout, if it is one of the `allowed`, and say so."""
        answer = self._kept.get(option)
        if answer is None or (allowed and fold(answer) not in allowed):
            return None
        note = f"Vale a resposta guardada na aba {ANSWERS.name}: {option} {quoted(answer)}."
        if note not in self.remarks.notes:
            self.remarks.notes.append(note)
        return fold(answer) if allowed else answer

    def keep_filter(self, at: int) -> None:
        """Keep the planner's filter on a column, since it answers a question that the next file would raise."""
        for title in self.options.filters:
            if self.column_titled(title) == at:
                values = map(tidy, self.options.accepted_values(title))
                self.answers[_FILTER + self.name_of_column(at)] = "; ".join(values)

    def _recall_columns_and_filters(self) -> None:
        """These kept answers hold unless the planner gives others. The rest wait until the source leaves a doubt."""
        columns = dict(self.options.columns)
        for role in COLUMN_OPTIONS:
            option = f"coluna-{role}"
            if role not in columns and len(self._columns_titled(self._kept.get(option, "-"))) == 1:
                columns[role] = self.kept_answer(option) or ""
        self.options = replace(self.options, columns=columns)
        given = {self.column_titled(title) for title in self.options.filters}
        self.kept_filters: dict[int, list[str]] = {}
        for option in self._kept:
            found = self._columns_titled(option.removeprefix(_FILTER))
            if option.startswith(_FILTER) and len(found) == 1 and found[0] not in given:
                self.kept_filters[found[0]] = (self.kept_answer(option) or "").split(";")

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

        self.unit_columns = []
        for at in self.others():
            has_another_role = self.has_role(at) and self._roles[at].role is not Role.UNIT
            if has_another_role or self._mostly(at, is_plant):
                continue
            if not self.has_role(at) and self._share_known(at, Role.PLACE) + self._share_known(at, Role.PRODUCT) >= 1:
                continue  # A place may be called `B`, which is also a barrel.
            if holds_units(self.titles.get(at), self._samples[at], expected=True):
                self.unit_columns.append(at)
        if self.unit_columns:
            self.keys[Role.UNIT] = self.unit_columns[0]
        for at in self._titled(Role.UNIT):
            self._roles[at] = RoleMatch(Role.PLACE, _LAST_RESORT)

    def _find_names(self, role: Role) -> None:
        """Take the column with the most names that the workbook knows. Where none has any, the header decides.

        Another column that has known names, and would give other figures, is a doubt.
        """
        if role in self.keys:
            return
        titled = self._titled(role)
        known = {at: share for at in titled if (share := self._share_known(at, role))}
        known |= self._known_without_title(role, _WELL_KNOWN if titled else 0.0)
        if role is Role.PLACE:
            known = {at: share for at, share in known.items() if not self._gives_way(at, known)}
        if not known:
            if titled:
                self.keys[role] = min(titled, key=self.holds_numbers)  # Names are preferred to codes.
            return
        best = max(known, key=known.__getitem__)
        others = [at for at in known if at != best]
        differing = [at for at in others if names_differ(self.body[best], self.body[at], _FIELDS[role], self.names)]
        rivals = [at for at in differing if known[at] > _WEAK_RIVAL * known[best]]
        if names_a_region(self.titles.get(best)) and self.options.figure is not Figure.DEMAND:
            # Only sales belong to a whole state, so a column of plants is a rival even if its names are unknown.
            rivals += [at for at in titled if at not in rivals and not names_a_region(self.titles[at])]
            rivals = [at for at in rivals if at in differing or at not in known]
        if rivals:
            raise self.which_column(role, sorted([best, *rivals]))
        for at in differing:
            chosen, other = quoted(self.name_of_column(best)), quoted(self.name_of_column(at))
            message = f"O {role} foi lido de {chosen}, e não de {other}, que tem poucos nomes da planilha."
            self.remarks.warn(message, f"Se não é isso, use {self.remarks.option(f'coluna-{role}')}.")
        self.keys[role] = best

    def _known_without_title(self, role: Role, least: float) -> dict[int, float]:
        """Give the share of known names in each column whose header names no role, where it is over `least`.

        Numbers could be volumes, so a column of them counts only if each is a known code.
        """
        known = {}
        for at in self.others():
            share = 0.0 if self.has_role(at) else self._share_known(at, role)
            if share <= least:
                continue
            is_codes = share == 1 and not self._titles_a_volume(at) and not _is_number(self.titles.get(at))
            if is_codes or not self.holds_numbers(at):
                known[at] = share
        return known

    def _gives_way(self, at: int, known: dict[int, float]) -> bool:
        """Whether a column of states or regions gives way to one of the workbook's own places inside them.

        For sales it does only where De-Para has to split a region, since such shares are an estimate.
        """
        if not names_a_region(self.titles.get(at)):
            return False
        is_split = any(len(self.names.shares(MappedField.PLACE, name) or ()) > 1 for name in self._samples[at])
        if self.options.figure is Figure.DEMAND and not is_split:
            return False
        for other, share in known.items():
            title = self.titles.get(other)
            holds_plants = self.has_role(other) and not names_a_region(title) and share >= _WELL_KNOWN
            sells_from_refineries = self.options.figure is Figure.DEMAND and "refinaria" in label(str(title))
            if holds_plants and not sells_from_refineries and lies_within(self.body[other], self.body[at]):
                return True
        return False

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

        self.period_ends = self._find_period_ends()
        if self.period_ends:
            self.keys.setdefault(Role.DATE, self.period_ends[1])
        untitled = [at for at in self.others() if not self.has_role(at) and not self._titles_a_volume(at)]
        if Role.DATE not in self.keys:
            by_content = [at for at in untitled if self._mostly(at, is_dated, _SHARE_OF_DATES)]
            self._find_date([*self._titled_as_time(), *by_content])
        dates_have_years = Role.DATE in self.keys and self._mostly(self.keys[Role.DATE], _has_year)
        if Role.YEAR not in self.keys and not dates_have_years:
            years = [at for at in untitled if at in self.others() and self._mostly(at, year_number, _NEARLY_ALL)]
            self._take(Role.YEAR, years[:1])

    def _find_period_ends(self) -> tuple[int, int] | None:
        """Two such columns of dates are no rivals: one dates the opening stock, and the other the closing one."""
        ends = []
        for is_this_end in (opens_a_period, closes_a_period):
            columns = [at for at, title in self.titles.items() if is_this_end(title)]
            dates = [at for at in columns if self._mostly(at, is_dated, _SHARE_OF_DATES)]
            stocks = [at for at in columns if at not in dates and heading_of(self.titles[at]).figure is Figure.STOCK]
            if self.options.figure is not Figure.STOCK or len(dates) != 1 or len(stocks) != 1:
                return None
            ends += dates
        return ends[0], ends[1]

    def _titled_as_time(self) -> list[int]:
        """List the columns of dates and months, the likeliest first.

        A plain `Data` comes first. Whole months come before a `Data de emissão`, except for stocks.
        """
        months, dates = self._titled(Role.MONTH), self._titled(Role.DATE)
        plain_dates = [at for at in dates if self._roles[at].rank < QUALIFIED]
        months_have_years = months and (Role.YEAR in self.keys or self._mostly(months[0], _has_year))
        months_come_first = months_have_years and self.options.figure is not Figure.STOCK
        return list(dict.fromkeys(plain_dates + (months + dates if months_come_first else dates + months)))

    def _find_date(self, candidates: list[int]) -> None:
        """Take the first candidate, unless another would put some line in another month, or a stock on another day."""
        dating = [at for at in candidates if not is_export_stamp(self.titles.get(at), self.body[at])] or candidates
        if not dating:
            return
        best, *others = dating
        to_the_day = self.options.figure is Figure.STOCK
        if rivals := [at for at in others if dates_differ(self.body[best], self.body[at], to_the_day=to_the_day)]:
            raise self.which_column(Role.DATE, sorted([best, *rivals]))
        self.keys[Role.DATE] = best

    def _titles_a_volume(self, at: int) -> bool:
        title = self.titles.get(at)
        return at == self.chosen_volume or names_a_quantity(title) or self._describes_volumes(title)

    def _take(self, role: Role, candidates: list[int]) -> None:
        """Give the role to the only candidate, if there is one. Several are a doubt."""
        if len(candidates) > 1:
            message = f"Há mais de uma coluna de {role}: {listed(self.titles.get(at) for at in candidates)}."
            raise self.refusal(message, "Deixe só uma.")
        if candidates:
            self.keys[role] = candidates[0]


def _is_number(cell: object) -> bool:
    with suppress(Unreadable):
        return is_ambiguous(cell) or parse_number(cell, None, "m³") is not None
    return False


def _has_year(cell: object) -> bool:
    """Whether a cell is `jul/25` or a date, and not `JUL` or 7."""
    return is_dated(cell) and any(map(str.isdigit, str(cell)))
