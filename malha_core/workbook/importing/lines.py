"""The lines under a source's header: which are data, and the names that each one stands under."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import StrEnum

import pandas as pd

from malha_core import text
from malha_core.domain import MappedField
from malha_core.workbook.importing.labels import (
    holds_alternatives,
    holds_movements,
    is_reversal,
    is_starred,
    may_mean_total,
    means_all,
    names_a_tank,
)
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.mapping import name_key, name_of
from malha_core.workbook.importing.questions import Choice
from malha_core.workbook.importing.request import listed
from malha_core.workbook.importing.source import distinct, each, where
from malha_core.workbook.importing.subtotals import SourceTotals
from malha_core.workbook.importing.volume_columns import VolumeColumn
from malha_core.workbook.parsing.dates import year_number
from malha_core.workbook.parsing.words import fold, is_blank, label, quoted
from malha_core.workbook.tables.columns import Role
from malha_core.workbook.tables.headings import Figure, figure_named
from malha_core.workbook.tables.totals import is_note, is_total

_LEAST_GAPS = 0.25
"""With this share of its cells blank, a column is taken to name each group once, as a pivot table does."""
_MOST_HEADERS, _MOST_NOTES, _MOST_KINDS = 100, 200, 50
"""No more repeated headers, notes, or values of one column than these are looked into."""
_RULE = re.compile(r"[-=_ ]{3,}")


class Reason(StrEnum):
    """Why a number of the source was left out."""

    TOTAL = "Linha de total"
    UNNAMED = "Sem local nem produto"
    FILTERED = "Fora do filtro"
    OTHER_FIGURE = "Outro tipo de dado"
    OTHER_MONTH = "Fora do horizonte"
    OTHER_READING = "Medição de outra data"
    EMPTY_MONTH = "Mês só com zeros"
    EXCLUDED = "Excluído no De-Para"
    UNKNOWN = "Nome sem De-Para"


class Lines:
    """The lines of data of a source, each with all its names filled in.

    Attributes:
        cells: The lines, by their index in the source.
        reasons: For each line, why it is left out, or None.
        extras: The columns that have no role and tell lines apart, such as a segment, a tank or a version.
        volumes: The columns of the volumes.
        filtered: The columns by which the planner filters the lines.
        titles: The cells above the header.
        prose: Those titles, and the notes among the lines.
    """

    def __init__(self, layout: SourceLayout, volumes: list[VolumeColumn]) -> None:
        self.layout, self.remarks, self.keys = layout, layout.remarks, layout.keys
        self.volumes = [column.at for column in volumes]
        self._names = [self.keys[role] for role in (Role.PLACE, Role.PRODUCT) if role in self.keys]
        self.extras = [at for at in layout.others() if at not in self.volumes and self._holds_labels(at)]
        self.titles = self._texts_of(layout.sheet.cells.loc[: layout.header - 1].index)
        self.prose = list(self.titles)
        self.cells = layout.body.copy()
        self._tidy_labels()
        group_heads = self._drop_what_is_not_data()
        self._refuse_overflow()

        self.reasons = pd.Series(None, index=self.cells.index, dtype=object)
        signs = self._signs_of_totals()
        self._mark_totals(signs)
        self._fill_groups(signs)
        self.cells, self.reasons = self.cells[~group_heads], self.reasons[~group_heads].copy()
        self._leave_out(self.cells[self._names].isna().all(axis=1), Reason.UNNAMED)
        self.filtered = self._mark_filtered()
        for at in self.extras:
            if at not in self.filtered:
                self._mark_other_figures(at)

    def _holds_labels(self, at: int) -> bool:
        title = self.layout.titles.get(at)
        holds_codes = names_a_tank(title) or holds_alternatives(title, []) or holds_movements(title, [])
        return holds_codes or not self.layout.holds_numbers(at)

    def _texts_of(self, rows: pd.Index) -> list[str]:
        return [name_of(cell) for row in rows for cell in self.layout.sheet.filled(row).values()]

    def _leave_out(self, rows: pd.Series, reason: Reason) -> None:
        self.reasons[rows & self.reasons.isna()] = reason

    def _tidy_labels(self) -> None:
        """A dash is no label, and a label merged down several lines names each. A merged volume counts once."""
        labels = [*self.keys.values(), *self.extras]
        for at in labels:
            self.cells[at] = each(self.cells[at], lambda cell: None if is_blank(cell) else cell)
        for top, left, bottom, _ in self.layout.sheet.merges:
            if top in self.cells.index and bottom > top and left in labels:
                self.cells.loc[top:bottom, left] = self.cells.at[top, left]

    def _drop_what_is_not_data(self) -> pd.Series:
        """Drop repeated headers, drawn rules and notes, and tell which of the remaining lines head a group.

        Such a line holds one name and no volume. It stays for now, since it may name the lines under it.
        """
        cells, place, first = self.cells, self.keys[Role.PLACE], min(self.layout.titles)
        repeats = self._repeated_headers()
        rules = self._rules() | self._repeated_titles()
        has_volume = cells[self.volumes].notna().any(axis=1)
        has_key = cells[list(self.keys.values())].notna().any(axis=1)
        has_known_place = where(cells[place], lambda cell: self.layout.names.knows(MappedField.PLACE, cell))
        is_lone_text = (cells.notna().sum(axis=1) == 1) & ~has_volume
        begins_as_note = where(cells[first], is_note)
        is_remark = begins_as_note & (~has_volume | cells[place].isna() | (place == first))
        prose = ~has_known_place & (is_remark | is_lone_text)

        notes = cells.index[prose & ~rules][:_MOST_NOTES]
        self.prose += self._texts_of(notes)
        for row in notes:
            self._refuse_section(row, has_volume)
        group_heads = prose & ~begins_as_note & has_key
        self.cells = cells[~(repeats | rules | (prose & ~group_heads))]
        return group_heads[self.cells.index]

    def _rules(self) -> pd.Series:
        """Tell which lines are drawn across a printed list. They may be cut into columns or be one long cell."""
        first = min(self.layout.titles)
        drawn = self.layout.body[[first, self.volumes[0]]].set_axis(["first", "volume"], axis=1)
        is_alone = self.layout.body.notna().sum(axis=1) == 1
        cut, whole = (where(drawn[name], lambda cell: _RULE.fullmatch(str(cell))) for name in ("volume", "first"))
        return cut | (whole & is_alone)

    def _repeated_titles(self) -> pd.Series:
        """Tell which lines repeat one from above the header, as each page of a printed list does, with its number."""
        cells, body = self.layout.sheet.cells, self.layout.body
        repeats = pd.Series(False, index=body.index)
        for row in cells.loc[: self.layout.header - 1].index:
            *same, _page = self.layout.sheet.filled(row) or [None]
            if len(same) > 1:
                repeats |= (body[same] == cells.loc[row, same]).all(axis=1)
        return repeats

    def _repeated_headers(self) -> pd.Series:
        """Tell which lines repeat the header. One that has other titles over the volumes begins another table."""

        def is_title(cell: object, at: int) -> bool:
            return fold(str(cell)) == fold(str(self.layout.titles.get(at)))

        place = self.keys[Role.PLACE]
        repeats = where(self.cells[place], lambda cell: is_title(cell, place))
        for row in self.cells.index[repeats][:_MOST_HEADERS]:
            if not all(is_title(self.cells.at[row, at], at) for at in self.volumes):
                raise self.remarks.refusal("Aqui começa outra tabela.", "Importe uma de cada vez.", row)
        return repeats

    def _refuse_section(self, row: int, has_volume: pd.Series) -> None:
        """A line that names the product or the year of the lines under it would be lost, and they added to others."""
        at, cell = next(iter(self.layout.sheet.filled(row).items()))
        words = re.sub(r"^(produto|ano):? *", "", fold(str(cell)))
        if year_number(words):
            role = Role.YEAR
        elif self.layout.names.knows(MappedField.PRODUCT, words):
            role = Role.PRODUCT
        else:
            return
        if role not in self.keys and has_volume.loc[row:].any():
            message = f"A linha {quoted(cell)} divide a tabela em blocos."
            raise self.remarks.refusal(message, f"Ponha o {role} numa coluna, ou importe um bloco por vez.", row, at)

    def _refuse_overflow(self) -> None:
        """In a CSV, cells past the header mean that a separator inside a value has cut it in two."""
        beyond = self.cells.loc[:, max(self.layout.titles) + 1 :].notna().any(axis=1)
        if beyond.any() and not self.remarks.has_cells:
            fix = "Um número ou um nome deve conter o separador. Exporte com ; entre as colunas, ou com aspas."
            raise self.remarks.refusal("A linha tem mais colunas que o cabeçalho.", fix, int(beyond.idxmax()))

    def _is_known(self, cell: object) -> bool:
        return any(self.layout.names.knows(field, cell) for field in MappedField)

    def _signs_of_totals(self) -> pd.DataFrame:
        """Tell which labels could be a total's. A name that the workbook knows never is."""
        labels = sorted({*self.keys.values(), *self.extras})
        return pd.DataFrame(
            {at: where(self.cells[at], lambda cell: may_mean_total(cell) and not self._is_known(cell)) for at in labels}
        )

    def _mark_totals(self, signs: pd.DataFrame) -> None:
        """Leave out the totals, whether or not the source announces them, and check the lines against them."""
        announced = self._announced_totals(signs)
        sums = SourceTotals(self.layout, self.cells, self.volumes, signs)
        totals = announced | sums.find_unannounced(announced)
        labels = [at for at in signs.columns if at != self.keys.get(Role.UNIT)]
        nameless = self.cells[labels].isna().all(axis=1) & ~totals  # They stay out, and may be totals that disagree.
        sums.check(announced | nameless, totals | nameless)
        sums.check_across(~totals)
        self._leave_out(totals, Reason.TOTAL)

    def _announced_totals(self, signs: pd.DataFrame) -> pd.Series:
        """Tell which lines say that they are totals.

        In a column that has no role, a total's label counts only on a line that lacks a name, or as the bare word
        beside other lines of the same place, product and time. Asterisks count on a line with fewer labels than most.
        """
        cells, keys = self.cells, list(self.keys.values())
        totals = pd.Series(False, index=cells.index)
        for at in keys:
            totals |= signs[at] & where(cells[at], lambda cell: is_total(cell) or means_all(cell) or is_starred(cell))
        lacks_a_name = cells[self._names].isna().any(axis=1)
        label_counts = (cells[signs.columns].notna() & ~signs).sum(axis=1)
        for at in self.extras:
            starred = where(cells[at], is_starred)
            totals |= starred & (label_counts < label_counts[~starred].median())
            totals |= where(cells[at], is_total) & lacks_a_name
            bare = where(cells[at], means_all)
            if bare.any():
                groups = cells.groupby(keys, dropna=False, sort=False).ngroup()
                totals |= bare & groups.isin(groups[~bare])
        return totals

    def _fill_groups(self, signs: pd.DataFrame) -> None:
        """Repeat the labels that a pivot table writes once for a group, perhaps on the line of the group's total.

        Its innermost column has no such gaps.
        """
        data = self.reasons.isna()
        roles = (Role.YEAR, Role.DATE, Role.PLACE, Role.PRODUCT)
        columns = sorted(at for role, at in self.keys.items() if role in roles)
        leading_extras = [at for at in self.extras if at < min(self.volumes)]
        innermost = max(columns + leading_extras)
        for at in columns:
            gaps = self.cells.loc[data, at].isna() & self.cells.loc[data, innermost].notna()
            if not gaps.mean() >= _LEAST_GAPS:
                continue
            names = self.cells[at].mask(signs[at] & ~data).ffill()[data]
            if pd.notna(names.iloc[0]):
                self.cells.loc[gaps.index[gaps], at] = names[gaps]
                count = text.count(int(gaps.sum()), "célula em branco repete", "células em branco repetem")
                self.remarks.warn(f"Na coluna {quoted(self.layout.titles.get(at, ''))} da fonte, {count} a de cima.")

    def _mark_filtered(self) -> set[int]:
        """Leave out the lines that the planner's filters do not let through, and return the filters' columns."""
        layout, options = self.layout, self.layout.options
        filters = {layout.column_titled(title): options.accepted_values(title) for title in options.filters}
        for at, asked in filters.items():
            present = distinct(self.cells[at])
            present_keys = set(map(name_key, present))
            if missing := [value for value in asked if name_key(value) not in present_keys]:
                message = f"Nenhuma linha tem {listed(missing)} em {quoted(layout.name_of_column(at))}."
                raise self.remarks.refusal(message, f"Os valores são: {listed(present)}.")
            self._leave_out(~self._passes(at, asked), Reason.FILTERED)
        for at, kept in layout.kept_filters.items():
            self._apply_kept_filter(at, kept)
        return {*filters, *layout.kept_filters}

    def _passes(self, at: int, values: Sequence[str]) -> pd.Series:
        return each(self.cells[at], name_key).isin(set(map(name_key, values)))

    def _apply_kept_filter(self, at: int, kept: list[str]) -> None:
        """This file may have values that the planner never saw, so those that stay out are named."""
        passes, title = self._passes(at, kept), self.layout.name_of_column(at)
        others = distinct(self.cells.loc[~passes & self.reasons.isna(), at])
        if not passes.any():
            message = f"Nenhuma linha tem {listed(kept)} em {quoted(title)}, como da outra vez: há {listed(others)}."
            choices = [Choice(name_of(value), "filtro", (f"{title}={name_of(value)}",)) for value in others]
            fix = f"Escolha o que vale com {self.remarks.option('filtro')}."
            raise self.remarks.question(message, "Quais linhas valem?", choices, fix)
        if others:
            self.remarks.warn(f"Como da outra vez, ficaram de fora as linhas com {listed(others)} em {quoted(title)}.")
        self._leave_out(~passes, Reason.FILTERED)

    def _mark_other_figures(self, at: int) -> None:
        """If the column says each line's kind of figure, leave out the other kinds. `Consumo` may be a segment."""
        values = distinct(self.cells.loc[self.reasons.isna(), at])[:_MOST_KINDS]
        figures = [value for value in values if figure_named(value) and label(str(value)) != "consumo"]
        others = [value for value in values if figure_named(value) is not self.layout.options.figure]
        if self.layout.options.figure is Figure.DEMAND and len(others) < len(values):
            others = [value for value in others if not is_reversal(value)]  # Returns count against the sales.
        says_the_figure = len(figures) > 1 or 2 * len(figures) >= len(values)
        if says_the_figure and others:
            title = quoted(self.layout.titles.get(at, ""))
            self.remarks.warn(f"Ficaram de fora as linhas com {listed(others)} em {title}.")
            self._leave_out(self.cells[at].isin(others), Reason.OTHER_FIGURE)
