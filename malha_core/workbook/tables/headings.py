"""What the header of a column says of the numbers under it: their month, their kind of figure and their unit.

A header may take several rows, as a pivot table's does. A cell of an upper row then speaks for the columns to its
right, until the next one.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import month_number, parse_day, parse_month, whole_number, year_number
from malha_core.workbook.parsing.units import is_unit, split_unit
from malha_core.workbook.parsing.words import LONGEST_HEADER, fold, is_blank, label


class Figure(StrEnum):
    """A kind of volume. The values are the words of Importar's `--como`."""

    DEMAND = "demanda"
    PRODUCTION = "producao"
    STOCK = "estoque"

    @property
    def noun(self) -> str:
        """The figure's name inside a sentence."""
        return {"producao": "produção", "estoque": "estoque inicial"}.get(self.value, self.value)

    @property
    def field(self) -> str:
        """The field of the schema that holds the figure."""
        return self.name.lower()


_FIGURE_WORDS = {
    Figure.DEMAND: r"demandas?|vendas?|vendid[oa]s?|consumo|entregas?|faturad[oa]|sales|demand",
    Figure.PRODUCTION: r"producao|producoes|produzid[oa]s?|production",
    Figure.STOCK: r"estoques?|saldo|inventario|stock|inventory",
}
_FIGURE_WORDS_AND_ABBREVIATIONS = _FIGURE_WORDS | {
    Figure.DEMAND: _FIGURE_WORDS[Figure.DEMAND] + "|dem",
    Figure.PRODUCTION: _FIGURE_WORDS[Figure.PRODUCTION] + "|prod",
}
_QUANTITY = re.compile(r"\b(volume|vol|quantidade|qtd|qtde|qt|quant|peso|massa|quantity|qty)\b")
_BRACKETS = re.compile(r"[(\[]((?:[^()\[\]]|\([^()]*\))*)[)\]]([\s*:]*$)?")
"""The first group is what the brackets hold, and the second matches if they end the header."""


class Heading(NamedTuple):
    """What one header cell, or a stack of them, says of the numbers under it."""

    when: object = None
    """A month or a day, as typed."""
    year: int | None = None
    days: tuple[date, date] | None = None
    """The first and the last day, where the column is for a range of days."""
    figure: Figure | None = None
    unit: str = ""
    rest: str = ""
    """The words that say no month, year, figure or unit."""


def heading_of(cell: object, *, lenient: bool = False) -> Heading:
    """Read a header cell such as `ago/26`, `2026` or `Demanda ago/2026 (mil m³)`.

    Be `lenient` only once the header and its columns of names are known. Then `Prod.` is production, where it could
    have been the product, and 46235 is a date that lost its format, where it could have been a volume.
    """
    is_time = is_month if lenient else is_dated
    if year := year_number(cell):
        return Heading(year=year)
    if is_time(cell):
        return Heading(when=cell)
    if not isinstance(cell, str):
        return Heading(rest="" if cell is None else str(cell))

    words, unit = _without_unit(cell[:LONGEST_HEADER])
    figures = figures_in(words, lenient=lenient)
    heading = Heading(figure=figures[0] if len(figures) == 1 else None, unit=unit)
    figure_words = "|".join(_figure_words(lenient).values())
    rest = re.sub(rf"\b({figure_words})\b|{_QUANTITY.pattern}|^soma de ", " ", words).strip(" -:/|.")
    rest = re.sub(r"^(de|em) ", "", rest)
    if year := year_number(rest):
        return heading._replace(year=year)
    if is_time(rest):
        return heading._replace(when=rest)
    return heading._replace(days=_range_of_days(rest), rest=rest)


def _without_unit(header: str) -> tuple[str, str]:
    """Split a header into its folded words and its unit. A month or a year in brackets is one of the words."""
    units = []

    def take_unit(brackets: re.Match[str]) -> str:
        inside, ends_header = brackets[1].strip(), brackets[2] is not None
        if year_number(inside) or is_dated(inside):
            return f" {inside} "
        if ends_header or is_unit(inside):
            units.append(inside)
            return " "
        return brackets[0]

    words, unit = fold(_BRACKETS.sub(take_unit, header)), " ".join(units)
    if not unit:
        words, unit = split_unit(words)
    return words.replace("_", " "), unit


def _range_of_days(words: str) -> tuple[date, date] | None:
    """Read the two ends of `01/08/2026 a 15/08/2026`."""
    ends = re.split(r" (?:a|ate|-) ", words)
    if len(ends) == 2:
        with suppress(Unreadable):
            return parse_day(ends[0]), parse_day(ends[1])
    return None


def _figure_words(lenient: bool) -> dict[Figure, str]:
    return _FIGURE_WORDS_AND_ABBREVIATIONS if lenient else _FIGURE_WORDS


def figures_in(cell: object, *, lenient: bool = False) -> list[Figure]:
    """List the kinds of figure that a cell mentions. See `heading_of` for `lenient`."""
    words = label(str(cell)[:LONGEST_HEADER])
    return [figure for figure, names in _figure_words(lenient).items() if re.search(rf"\b({names})\b", words)]


def figure_named(cell: object) -> Figure | None:
    """Return the kind of figure whose name is all that a cell holds, apart from a unit."""
    words = label(split_unit(str(cell))[0])
    return next((figure for figure, names in _FIGURE_WORDS.items() if re.fullmatch(names, words)), None)


def names_a_quantity(header: object) -> bool:
    """Whether a header holds a word such as `Volume` or `Qtd`."""
    return _QUANTITY.search(label(str(header)[:LONGEST_HEADER])) is not None


def is_month(cell: object) -> bool:
    """Whether a cell can be read as a month, with or without its year. Any date stands for its month."""
    if isinstance(cell, date) or (isinstance(cell, str) and month_number(cell)):
        return True
    with suppress(Unreadable):
        return bool(parse_month(cell))
    return False


def is_dated(cell: object) -> bool:
    """Whether a cell is a date or a month, and could hardly be a volume."""
    if isinstance(cell, str):
        if re.fullmatch(r"\d{1,2}/\d{1,2}/\d{2,4}", cell.strip()):  # The month may come first.
            return True
        is_decimal = re.fullmatch(r"\s*\d+[.,]\d+\s*", cell)
        if not is_decimal and is_month(cell):
            return True
    is_year_and_month = re.fullmatch(r"20\d\d(0[1-9]|1[0-2])", str(whole_number(cell)))
    return isinstance(cell, date) or is_year_and_month is not None


def spanning_cells(
    row: Mapping[int, object], columns: Iterable[int], barriers: Collection[int] = ()
) -> dict[int, object]:
    """For each of `columns`, find the cell of an upper header row that speaks for it, or None.

    It is the nearest filled cell at or to the left of the column. No cell reaches past one of the `barriers`.
    """
    spanning: dict[int, object] = {}
    latest = None
    for at in columns:
        if at in barriers:
            latest = None
        elif not is_blank(row.get(at)):
            latest = row[at]
        spanning[at] = latest
    return spanning


def stacked(headings: Sequence[Heading]) -> Heading:
    """Join the headings of one column. Where several say the same kind of thing, the first one holds."""
    whole = Heading()
    for heading in reversed(headings):
        said = {name: value for name, value in heading._asdict().items() if value}
        whole = whole._replace(**said)
    return whole
