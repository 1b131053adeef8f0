"""Whether two columns that could have the same role give the same figures, and the evidence that tells them apart."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from malha_core.domain import MappedField
from malha_core.workbook.importing.mapping import NameTable
from malha_core.workbook.importing.source import distinct
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import bare_month, parse_day, parse_month
from malha_core.workbook.parsing.words import is_blank, label
from malha_core.workbook.tables.headings import is_dated
from malha_core.workbook.tables.totals import is_total

_MOST_PAIRS = 5_000
_STAMP_TITLE = re.compile(r"\b(emissao|extracao|atualizacao|geracao|impressao|exportacao|relatorio)\b")


class _DateParts(NamedTuple):
    """As much of a date as a cell gives."""

    year: int | None = None
    month: int | None = None
    day: int | None = None


def _pairs(first: pd.Series, second: pd.Series) -> list[tuple[object, object]]:
    """List the different pairs of cells that the two columns have on their lines of data."""
    pairs = list(dict.fromkeys(zip(first.to_numpy(), second.to_numpy(), strict=True)))[:_MOST_PAIRS]
    return [pair for pair in pairs if not any(is_blank(cell) or is_total(cell) for cell in pair)]


def names_differ(chosen: pd.Series, rival: pd.Series, field: MappedField, names: NameTable) -> bool:
    """Whether the `rival` column would send some line to another place or product than the `chosen` one does."""
    for chosen_name, rival_name in _pairs(chosen, rival):
        shares = names.shares(field, rival_name)
        if shares and sorted(shares) != sorted(names.shares(field, chosen_name) or ()):
            return True
    return False


def lies_within(plants: pd.Series, regions: pd.Series) -> bool:
    """Whether each name of the first column always comes with the same name of the second."""
    pairs = _pairs(plants, regions)
    return len({plant for plant, _ in pairs}) == len(pairs)


def dates_differ(chosen: pd.Series, rival: pd.Series, *, to_the_day: bool) -> bool:
    """Whether two columns put some line in different months or, if it matters `to_the_day`, on different days."""
    for one, other in _pairs(chosen, rival):
        first, second = _date_parts(one), _date_parts(other)
        if first is None or second is None:
            if one != other and is_dated(one) and is_dated(other):  # They may have the month first.
                return True
            continue
        compared = _DateParts._fields if to_the_day else ("year", "month")
        for part in compared:
            if len({getattr(first, part), getattr(second, part)} - {None}) > 1:
                return True
    return False


def _date_parts(cell: object) -> _DateParts | None:
    if month := bare_month(cell):
        return _DateParts(month=month)
    with suppress(Unreadable):
        day = parse_day(cell)
        return _DateParts(day.year, day.month, day.day)
    with suppress(Unreadable):
        first_day = parse_month(cell)
        return _DateParts(first_day.year, first_day.month)
    return None


def is_export_stamp(title: object, column: pd.Series) -> bool:
    """Whether a column only repeats the day on which the file was made."""
    return _STAMP_TITLE.search(label(str(title))) is not None and len(distinct(column)) == 1
