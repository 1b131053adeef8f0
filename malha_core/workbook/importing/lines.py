"""The lines under a source's header: which are data, and the names that each one stands under."""

from __future__ import annotations

import re
from enum import StrEnum

import pandas as pd

from malha_core import text
from malha_core.domain import MappedField
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.mapping import name_key, name_of
from malha_core.workbook.importing.request import listed
from malha_core.workbook.importing.source import distinct, each, where
from malha_core.workbook.importing.vocabulary import (
    Role,
    figure_named,
    holds_alternatives,
    is_note,
    is_only_total,
    names_a_tank,
    year_of,
)
from malha_core.workbook.importing.volumes import VolumeColumn
from malha_core.workbook.parsing.words import fold, is_blank, label, quoted
from malha_core.workbook.reading.extras import is_total

_LEAST_GAPS = 0.25
"""With this share of its cells blank, a column is taken to name each group once, as a pivot table does."""


class Reason(StrEnum):
    """Why a number of the source was left out."""

    TOTAL = "Linha de total"
    UNNAMED = "Sem local nem produto"
    FILTERED = "Fora do filtro"
    OTHER_FIGURE = "Outro tipo de dado"
    OTHER_MONTH = "Fora do horizonte"
    OTHER_READING = "Medição de outra data"
    EXCLUDED = "Excluído no De-Para"
    UNKNOWN = "Nome sem De-Para"


class Lines:
    """`cells` are the data lines, `reasons` says why one is left out, and `prose` is the titles and notes around."""

    def __init__(self, layout: SourceLayout, volumes: list[VolumeColumn]) -> None:
        self.layout, self.remarks, self.keys = layout, layout.remarks, layout.keys
        self._volumes = [column.at for column in volumes]
        self.extras = [at for at in layout.others() if at not in self._volumes and self._holds_labels(at)]
        """The columns that have no role, and tell lines apart: a segment, a tank, a version."""
        self.cells = layout.body.copy()
        for at in (*self.keys.values(), *self.extras):
            self.cells[at] = each(self.cells[at], lambda cell: None if is_blank(cell) else cell)
        self.prose = [
            name_of(cell) for row in layout.sheet.cells.loc[: layout.header - 1].index for cell in self._of(row)
        ]
        self.titles = list(self.prose)
        self._spread_merges()
        self._drop_what_is_not_data()
        self.reasons = pd.Series(None, index=self.cells.index, dtype=object)
        self._mark_totals()
        self._fill_groups()
        self._mark_unnamed()
        self._mark_unwanted()

    def _holds_labels(self, at: int) -> bool:
        title = self.layout.titles.get(at)
        return not self.layout.holds_numbers(at) or names_a_tank(title) or holds_alternatives(title, [])

    def _of(self, row: int) -> list[object]:
        return list(self.layout.sheet.filled(row).values())

    def _leave_out(self, rows: pd.Series, reason: Reason) -> None:
        self.reasons[rows & self.reasons.isna()] = reason

    def _spread_merges(self) -> None:
        """A name merged down several lines names each. A merged volume counts once."""
        for top, left, bottom, _ in self.layout.sheet.merges:
            if top in self.cells.index and bottom > top and left in (*self.keys.values(), *self.extras):
                self.cells.loc[top:bottom, left] = self.cells.at[top, left]

    def _drop_what_is_not_data(self) -> None:
        cells, place = self.cells, self.keys[Role.PLACE]
        first = cells[min(self.layout.titles)]
        repeats = where(cells[place], lambda cell: fold(str(cell)) == fold(str(self.layout.titles.get(place))))
        for row in cells.index[repeats][:100]:
            if any(fold(str(cells.at[row, at])) != fold(str(self.layout.titles.get(at))) for at in self._volumes):
                raise self.remarks.refusal("Aqui começa outra tabela.", "Importe uma de cada vez.", row)
        known = where(cells[place], lambda cell: self.layout.names.knows(MappedField.PLACE, cell))
        valued = cells[self._volumes].notna().any(axis=1)
        lone = cells.notna().sum(axis=1) == 1
        rules = where(cells[self._volumes[0]], lambda cell: re.fullmatch(r"[-=_ ]{3,}", str(cell)))
        prose = ~known & (
            (where(first, is_note) & (~valued | cells[place].isna() | (place == first.name))) | lone & ~valued
        )
        for row in cells.index[prose][:200]:
            self.prose += map(name_of, self._of(row))
            self._refuse_section(row, valued)
        group_heads = prose & lone & ~where(first, is_note) & cells[list(self.keys.values())].notna().any(axis=1)
        self.cells = cells[~(repeats | rules | (prose & ~group_heads))]
        self.headings = group_heads[self.cells.index]
        """The lines that hold one name and no volume. They may name the lines under them."""
        self._refuse_overflow()

    def _refuse_section(self, row: int, valued: pd.Series) -> None:
        """A line that names the product or the year of the lines under it would be lost, and they added to others."""
        at, cell = next(iter(self.layout.sheet.filled(row).items()))
        words = re.sub(r"^(produto|ano):? *", "", fold(str(cell)))
        role = (
            Role.YEAR
            if year_of(words)
            else Role.PRODUCT
            if self.layout.names.knows(MappedField.PRODUCT, words)
            else None
        )
        if role is not None and role not in self.keys and valued.loc[row:].any():
            message = f"A linha {quoted(cell)} divide a tabela em blocos."
            raise self.remarks.refusal(message, f"Ponha o {role} numa coluna, ou importe um bloco por vez.", row, at)

    def _refuse_overflow(self) -> None:
        """In a CSV, cells past the header mean that a separator inside a value has cut it in two."""
        beyond = self.cells.loc[:, max(self.layout.titles) + 1 :].notna().any(axis=1)
        if beyond.any() and not self.remarks.has_cells:
            fix = "Um número ou um nome deve conter o separador. Exporte com ; entre as colunas, ou com aspas."
            raise self.remarks.refusal("A linha tem mais colunas que o cabeçalho.", fix, int(beyond.idxmax()))

    def _mark_totals(self) -> None:
        """A name that the workbook knows is never a total. In another column, only the bare word is one."""
        names = self.layout.names

        def sums(cell: object) -> bool:
            return (is_total(cell) or is_only_total(cell)) and not any(names.knows(each, cell) for each in MappedField)

        for at in self.keys.values():
            self._leave_out(where(self.cells[at], sums), Reason.TOTAL)
        named = [self.keys[role] for role in (Role.PLACE, Role.PRODUCT) if role in self.keys]
        for at in self.extras:
            self._leave_out(where(self.cells[at], is_total) & self.cells[named].isna().any(axis=1), Reason.TOTAL)
            if (bare := where(self.cells[at], is_only_total)).any():
                groups = self.cells.groupby(list(self.keys.values()), dropna=False, sort=False).ngroup()
                self._leave_out(bare & groups.isin(groups[~bare]), Reason.TOTAL)

    def _fill_groups(self) -> None:
        data = self.reasons.isna()
        roles = (Role.YEAR, Role.DATE, Role.PLACE, Role.PRODUCT)
        columns = sorted(at for role, at in self.keys.items() if role in roles)
        innermost = max([*columns, *(at for at in self.extras if at < min(self._volumes))])
        for at in (at for at in columns if at < innermost):
            column = self.cells.loc[data, at]
            gaps = column.isna() & self.cells.loc[data, innermost].notna()
            if gaps.mean() >= _LEAST_GAPS and column.iloc[0] is not None:
                self.cells.loc[gaps.index[gaps], at] = column.ffill()[gaps]
                title, count = quoted(self.layout.titles.get(at, "")), text.count(int(gaps.sum()), "célula")
                self.remarks.warn(f"Na coluna {title} da fonte, {count} em branco repetem a de cima.")
        self.cells, self.reasons = self.cells[~self.headings], self.reasons[~self.headings].copy()

    def _mark_unnamed(self) -> None:
        named = [self.keys[role] for role in (Role.PLACE, Role.PRODUCT) if role in self.keys]
        self._leave_out(self.cells[named].isna().all(axis=1), Reason.UNNAMED)

    def _mark_unwanted(self) -> None:
        options = self.layout.options
        filtered = {self.layout.column_titled(title): values for title, values in options.filters.items()}
        for at, asked in filtered.items():
            present = distinct(self.cells[at])
            if missing := [value for value in asked if name_key(value) not in set(map(name_key, present))]:
                message = f"Nenhuma linha tem {listed(missing)} em {quoted(self.layout.titles[at])}."
                raise self.remarks.refusal(message, f"Os valores são: {listed(present)}.")
            wanted = set(map(name_key, asked))
            self._leave_out(~each(self.cells[at], name_key).isin(wanted), Reason.FILTERED)
        for at in (at for at in self.extras if at not in filtered):
            values = distinct(self.cells.loc[self.reasons.isna(), at])[:50]
            figures = [value for value in values if figure_named(value) and label(str(value)) != "consumo"]
            others = [value for value in values if figure_named(value) is not options.figure]
            if figures and others and (2 * len(figures) >= len(values) or len(figures) > 1):
                title = quoted(self.layout.titles.get(at, ""))
                self.remarks.warn(f"Ficaram de fora as linhas com {listed(others)} em {title}.")
                self._leave_out(self.cells[at].isin(others), Reason.OTHER_FIGURE)
