"""The source's own totals: those that no word announces are found by their sums, and all are checked.

A line is a subtotal if it has fewer names than some others and equals their sum. Those others are the lines that
share its names: all of them, those since the previous line like it, or those until the next.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from malha_core import text
from malha_core.domain import MappedField
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.source import each, where
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.numbers import common_mark, is_ambiguous, parse_number, plain_number
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.tables.columns import Role
from malha_core.workbook.tables.headings import Figure
from malha_core.workbook.tables.totals import is_only_total

_MOST_SHAPES, _MOST_DISAGREEMENTS = 30, 50
"""No more shapes of line, or totals that seem wrong, than these are looked into."""
_MOST_DECIMALS = 6
_MOST_ROUNDING = 0.01
"""Rounding explains a difference of at most this share of a total."""
_NEAR = 0.2
"""A line is near a sum that it misses by at most this share."""
_REPEATS = (2, 3)
"""Lines that add up to one of these multiples of their total must hold subtotals."""


class _Shape(NamedTuple):
    """The lines that have the same columns filled, and a sign of a total in the same columns."""

    lines: pd.Series
    filled: list[int]
    is_signed: bool


class _Comparison(NamedTuple):
    """Each line of one shape, against the more detailed lines that it may stand for."""

    has_details: pd.Series
    equals_one: pd.Series
    equals_several: pd.Series
    is_near: pd.Series
    """It is about the sum of several, as a subtotal is when a few of its lines are missing."""
    is_fraction: pd.Series
    """The details add up to a whole multiple of the line."""

    @property
    def agrees(self) -> pd.Series:
        return self.equals_one | self.equals_several


class SourceTotals:
    """Compares the lines of a source with each other.

    Args:
        layout: The source's table.
        cells: Its lines, without notes or repeated headers.
        volumes: The columns of the volumes.
        signs: For each column of labels, which cells are a sign of a total, such as `Total` or `*`, and not a name.
    """

    def __init__(self, layout: SourceLayout, cells: pd.DataFrame, volumes: Sequence[int], signs: pd.DataFrame) -> None:
        self._layout, self._cells, self._volumes, self._signs = layout, cells, list(volumes), signs
        self._has_volume = cells[self._volumes].notna().any(axis=1)
        self._filled = cells.drop(columns=self._volumes).notna()
        self._filled[signs.columns] &= ~signs

    def find_unannounced(self, announced: pd.Series) -> pd.Series:
        """Tell which lines are subtotals, besides the `announced` ones, and say so."""
        totals = announced.copy()
        for shape in self._shapes(self._has_volume & ~announced):
            is_finer = self._filled.drop(columns=shape.filled).any(axis=1)
            if shape.is_signed:
                is_finer |= ~self._signs.any(axis=1)
            details = self._has_volume & ~totals & is_finer
            if details.any():
                totals |= self._subtotals(shape, details).reindex(totals.index, fill_value=False)
        found = totals & ~announced
        if found.any():
            count = text.count(int(found.sum()), "linha da fonte é subtotal", "linhas da fonte são subtotais")
            message = f"{count}, como a linha {found.idxmax() + 1}, que tem menos nomes que outras e é a soma delas."
            self._layout.remarks.warn(message, "Os subtotais ficaram de fora.")
        return found

    def _subtotals(self, shape: _Shape, details: pd.Series) -> pd.Series:
        """Judge the lines of one shape together, since one line may equal a sum by chance."""
        found = self._compare(shape, details)
        is_zero = (self._readings[0][shape.lines] == 0).all(axis=1)
        agree, disagree = found.agrees & ~is_zero, found.has_details & ~found.agrees & ~is_zero
        adds_several = (found.equals_several & ~is_zero).any()
        if self._may_repeat_names(shape):
            all_agree = (agree | is_zero).all()
            is_level = all_agree and (adds_several or self._repeat_the_line_above(shape, agree, details))
        else:
            is_level = not disagree.any() or (adds_several and agree.sum() >= disagree.sum())
        if not (is_level and agree.any()):
            if not self._may_repeat_names(shape):
                self._warn_of_lookalikes(found.is_near & ~is_zero, found.has_details)
            return pd.Series(False, index=agree.index)
        if disagree.any():
            message = f"A linha parece um subtotal, como a linha {agree.idxmax() + 1}, mas não é a soma das vizinhas."
            fix = "Se é um subtotal, confira os números delas ou apague-a. Se não é, preencha as células em branco."
            raise self._layout.remarks.refusal(message, fix, int(disagree.idxmax()))
        return found.agrees

    def _warn_of_lookalikes(self, near: pd.Series, has_details: pd.Series) -> None:
        if near.any() and 2 * near.sum() >= has_details.sum():
            message = f"A linha {near.idxmax() + 1} da fonte tem menos nomes que outras e vale quase a soma delas."
            self._layout.remarks.alert(message, "Ela foi somada. Se é um subtotal, apague-a e importe de novo.")

    def _may_repeat_names(self, shape: _Shape) -> bool:
        """Whether the lines lack only outer names, as those of a pivot table do where a name goes on from above."""
        keys = self._layout.keys
        names = [at for at in self._labels(shape) if at != keys.get(Role.UNIT)]
        lacking = [at for at in keys.values() if at not in shape.filled]
        return not shape.is_signed and bool(names) and any(at < max(names) for at in lacking)

    def _repeat_the_line_above(self, shape: _Shape, lines: pd.Series, details: pd.Series) -> bool:
        """Whether each of these lines has the names and the numbers of a detailed line just above it."""
        content = pd.concat([self._names[self._labels(shape)], self._readings[0]], axis=1)
        repeats = (content == content.shift()).all(axis=1) & details.shift(fill_value=False)
        return bool(repeats[lines.index[lines]].all())

    def check(self, announced: pd.Series, totals: pd.Series) -> None:
        """Say whether the `announced` totals are the sums of the lines that are none of the `totals`."""
        details, remarks = self._has_volume & ~totals, self._layout.remarks
        agreeing, wrong = 0, []
        for shape in self._shapes(self._has_volume & announced):
            found = self._compare(shape, details)
            agreeing += int(found.agrees.sum())
            for line in found.agrees.index[found.has_details & ~found.agrees][:_MOST_DISAGREEMENTS]:
                if self._closes_a_run(line, details, totals):
                    agreeing += 1
                elif found.is_fraction[line] and self._counts_every_line(details):
                    message = "As linhas somam o dobro ou o triplo deste total: deve haver subtotais entre elas."
                    fix = f"Exporte a fonte sem os subtotais, ou tire-os com {remarks.option('filtro')}."
                    raise remarks.refusal(message, fix, line)
                else:
                    wrong.append(line)
        if wrong:
            count = text.count(len(wrong), "total da fonte não é", "totais da fonte não são")
            message = f"{count} a soma das linhas lidas, como o da linha {min(wrong) + 1}."
            remarks.alert(message, "Valem as linhas, e não o total: veja se falta ou sobra alguma.")
        elif agreeing:
            count = text.count(agreeing, "total da fonte confere", "totais da fonte conferem")
            remarks.notes.append(f"{count} com a soma das linhas.")

    def check_across(self, lines: pd.Series) -> None:
        """Where the volumes run across and end in a column of totals, warn of the `lines` that do not add up to it."""
        layout = self._layout
        unused = [at for at in layout.others() if at not in self._volumes and layout.holds_numbers(at)]
        if len(self._volumes) < 2 or len(unused) != 1 or not is_only_total(layout.titles.get(unused[0])):
            return
        wrong = lines & self._cells[unused[0]].notna()
        for mark, numbers in zip(self._marks, self._readings, strict=True):
            stated = _numbers(self._cells[unused], mark).to_numpy()
            sums = numbers.sum(axis=1).to_numpy()[:, None]
            wrong &= ~self._close(stated, sums, np.full(len(sums), len(self._volumes)))
        if wrong.any():
            title, count = quoted(layout.titles[unused[0]]), text.count(int(wrong.sum()), "linha")
            message = f"A coluna {title} da fonte não é a soma das outras em {count}, como a {wrong.idxmax() + 1}."
            layout.remarks.alert(message, "Valem as outras colunas: veja se falta ou sobra alguma.")

    def _shapes(self, lines: pd.Series) -> Iterator[_Shape]:
        """Group some lines by shape. Those with the most columns filled come first, and then the outer ones."""
        marks = pd.concat([self._filled, self._signs], axis=1, ignore_index=True)[lines]
        varying = [at for at in marks.columns if marks[at].any() and not marks[at].all()]
        kinds = marks.groupby(varying).ngroup() if varying else pd.Series(0, index=marks.index)
        shapes = []
        for kind in kinds.value_counts().index[:_MOST_SHAPES]:
            members = (kinds == kind).reindex(lines.index, fill_value=False)
            first = members.idxmax()
            filled = [at for at in self._filled.columns if self._filled.at[first, at]]
            shapes.append(_Shape(members, filled, bool(self._signs.loc[first].any())))
        yield from sorted(shapes, key=lambda shape: (not shape.is_signed, -len(shape.filled), shape.filled))

    def _labels(self, shape: _Shape) -> list[int]:
        return [at for at in shape.filled if at in self._signs.columns]

    @cached_property
    def _names(self) -> pd.DataFrame:
        """Each label as a number. A blank has that of the name above it."""
        names = self._cells[self._signs.columns].mask(self._signs)
        codes = pd.DataFrame({at: pd.factorize(names[at])[0] for at in names.columns}, index=names.index)
        return codes.mask(codes < 0).ffill().fillna(-1)

    @cached_property
    def _marks(self) -> list[str]:
        """The decimal marks that the volumes may have."""
        cells = pd.unique(self._cells[self._volumes].to_numpy().ravel())
        mark = self._layout.options.decimal or common_mark(cells)
        if mark is None and any(map(is_ambiguous, cells)):
            return [",", "."]
        return [mark or ","]

    @cached_property
    def _readings(self) -> list[pd.DataFrame]:
        """The volumes as numbers, once for each of the possible marks."""
        return [_numbers(self._cells[self._volumes], mark) for mark in self._marks]

    @cached_property
    def _last_digit(self) -> float:
        """What the last digit shown of a volume is worth."""
        numbers = self._readings[0].to_numpy()
        for decimals in range(_MOST_DECIMALS):
            if np.allclose(numbers, numbers.round(decimals), rtol=1e-12, atol=0):
                return 10.0**-decimals
        return 10.0**-_MOST_DECIMALS

    def _close(self, stated: np.ndarray, sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Tell for each row whether every stated number is its sum, but for the rounding of `counts` terms."""
        rounding = np.where(counts > 1, (counts + 1) * self._last_digit / 2, 0.0)[:, None]
        tolerance = np.minimum(rounding, _MOST_ROUNDING * abs(stated)) + 1e-9 * (1 + abs(stated))
        return np.asarray((abs(stated - sums) <= tolerance).all(axis=1))

    def _compare(self, shape: _Shape, details: pd.Series) -> _Comparison:
        lines, labels = shape.lines, self._labels(shape)
        names = self._names.groupby(labels).ngroup() if labels else pd.Series(0, index=lines.index)
        blocks = (lines & ~lines.shift(fill_value=False)).cumsum()  # Each run of such lines begins a block.
        in_block = names * (len(lines) + 1) + blocks
        found = _Comparison(*(pd.Series(False, index=lines.index[lines]) for _ in _Comparison._fields))
        for of_details, of_lines in ((names, names), (in_block, in_block - 1), (in_block, in_block)):
            counts = of_details[details].value_counts().reindex(of_lines[lines], fill_value=0).to_numpy()
            found.has_details[counts > 0] = True
            for numbers in self._readings:
                sums = numbers[details].groupby(of_details[details]).sum().reindex(of_lines[lines]).to_numpy()
                stated = numbers[lines].to_numpy()
                agrees = self._close(stated, sums, counts)
                found.equals_one[agrees & (counts == 1)] = True
                found.equals_several[agrees & (counts > 1)] = True
                is_near = (abs(stated - sums) <= _NEAR * abs(stated)).all(axis=1)
                found.is_near[is_near & (counts > 1)] = True
                for times in _REPEATS:
                    found.is_fraction[self._close(times * stated, sums, counts)] = True
        return found

    def _closes_a_run(self, line: int, details: pd.Series, totals: pd.Series) -> bool:
        """Whether a total is the sum of the lines between it and another total, as one of an outer level is."""
        for numbers in self._readings:
            running, counts = numbers.mul(details, axis=0).cumsum(), details.cumsum()
            ends = np.vstack([np.zeros(len(self._volumes)), running[totals], running.iloc[-1]])
            lengths = abs(np.hstack([0, counts[totals], counts.iloc[-1]]) - counts[line])
            sums = abs(ends - running.loc[line].to_numpy())
            if (self._close(abs(numbers.loc[[line]].to_numpy()), sums, lengths) & (lengths > 0)).any():
                return True
        return False

    def _counts_every_line(self, details: pd.Series) -> bool:
        """Whether all these lines will be added up. Unknown places and other days' stocks, for two, will not."""
        layout = self._layout
        if layout.options.filters or (layout.options.figure is Figure.STOCK and Role.DATE in layout.keys):
            return False
        places = self._cells.loc[details, layout.keys[Role.PLACE]].dropna()
        return bool(where(places, partial(layout.names.shares, MappedField.PLACE)).all())


def _numbers(cells: pd.DataFrame, mark: str) -> pd.DataFrame:
    """Read cells as numbers. One that is blank or cannot be read counts as zero here."""

    def number(cell: object) -> float:
        if (plain := plain_number(cell, mark)) is not None:
            return plain
        with suppress(Unreadable):
            return parse_number(cell, mark, "m³")
        return 0.0

    return pd.DataFrame({at: each(cells[at], number).astype(float) for at in cells.columns}).fillna(0.0)
