"""Which row of a table is its header, and which header is which column.

A sheet of the workbook is matched against the schema's columns. Another system's export has no schema, so its headers
are matched against the usual names of a few roles.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum, StrEnum
from functools import cache
from typing import NamedTuple

from malha_core.workbook.formats.grid import Grid
from malha_core.workbook.parsing.units import Conversion, conversion, split_unit
from malha_core.workbook.parsing.words import LONGEST_HEADER, is_misspelling, label
from malha_core.workbook.schema import ColumnSpec, SheetSpec
from malha_core.workbook.tables.stated_units import UNIT_TITLES

Cells = Mapping[int, object]
"""One row's cells, by column."""

_ROWS_SEARCHED = 200
_SHORTEST_ABBREVIATION = 3
_COUNTS = ("mes", "meses", "por mes", "graus", "graus decimais", "un", "qtd", "no", "", "opcional", "obrigatorio")
"""These words may follow the name of a number that has no unit."""


def find_header_row(rows: Iterable[tuple[int, Cells]], score: Callable[[Cells], int], least: int = 1) -> int | None:
    """Return the index of the first of the top rows that score highest as a header, or None if none scores `least`."""
    scores = {index: score(cells) for index, cells in itertools.islice(rows, _ROWS_SEARCHED)}
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best is not None and scores[best] >= least else None


def find_header(grid: Grid, spec: SheetSpec) -> int | None:
    """Find the row of a sheet that names the most of the schema's columns. A required column counts double."""

    def score(cells: Cells) -> int:
        return sum(2 if column.required else 1 for column in columns_named(cells, spec))

    return find_header_row(grid.rows.items(), score)


class Rank(IntEnum):
    """How well a header names a column. Of two headers that could be one column, the lower rank is that column."""

    OWN_NAME = 0
    OWN_NAME_WITH_REMARK = 1
    ALIAS = 2
    ALIAS_WITH_REMARK = 3
    OTHER_UNIT = 4
    WRONG_UNIT = 5


class Match(NamedTuple):
    """A header that names one of the schema's columns."""

    rank: Rank
    column: ColumnSpec
    conversion: Conversion | None = None
    """The conversion from the unit that the header states, if it states one."""

    @property
    def wrong_unit(self) -> bool:
        """Whether the header states a unit that cannot be converted."""
        return self.rank is Rank.WRONG_UNIT


def match_header(header: object, columns: tuple[ColumnSpec, ...]) -> Match | None:
    """Find the column that a header names, whatever its case, accents and unit."""
    if not isinstance(header, str) or len(header) > LONGEST_HEADER:
        return None
    known = _by_label(columns)
    name, unit = split_unit(header)
    if label(name) not in known:
        name, unit = header, ""
    if label(name) not in known:
        return None
    rank, column = known[label(name)]
    if not column.unit:
        if column.kind.numeric and not _is_count(column, unit):
            return Match(Rank.WRONG_UNIT, column)
        return Match(Rank(rank + 1) if unit else rank, column)
    change = conversion(unit, column.unit)
    if change is None:
        return Match(Rank.WRONG_UNIT, column)
    return Match(Rank.OTHER_UNIT if change.changes_values else rank, column, change if unit else None)


@cache
def _by_label(columns: tuple[ColumnSpec, ...]) -> dict[str, tuple[Rank, ColumnSpec]]:
    aliases = {label(alias): (Rank.ALIAS, column) for column in columns for alias in column.aliases}
    names = {label(column.name): (Rank.OWN_NAME, column) for column in columns}
    return aliases | names


def _is_count(column: ColumnSpec, unit: str) -> bool:
    first_word = label(column.name).split()[0]
    return label(unit) in (*_COUNTS, first_word) and "%" not in unit


def columns_named(cells: Cells, spec: SheetSpec) -> set[ColumnSpec]:
    """Collect the schema's columns that a row names."""
    matches = (match_header(cell, spec.columns) for cell in cells.values())
    return {match.column for match in matches if match}


def misspelt(header: object, columns: Sequence[ColumnSpec]) -> ColumnSpec | None:
    """Find the column that an unknown header was probably meant to be."""
    if not isinstance(header, str):
        return None
    name = split_unit(header)[0]

    def letters_apart(column: ColumnSpec) -> int:
        return len(set(label(name)) ^ set(label(column.name)))

    close = [column for column in columns if is_misspelling(name, column.name) or _abbreviates(name, column.name)]
    return min(close, key=letters_apart, default=None)


def _abbreviates(typed: str, right: str) -> bool:
    """Whether each word is cut short, as in `Cap.` for `Capacidade` or `Mín. oper.` for `Mín. operacional`."""
    short, whole = label(typed).split(), label(right).split()
    if len(short) != len(whole) or len("".join(short)) < _SHORTEST_ABBREVIATION:
        return False
    return all(map(str.startswith, whole, short))


def resembles(header: object, column: ColumnSpec) -> bool:
    """Whether one name holds all the words of the other, like `Demanda prevista` and `Demanda`."""
    typed = set(label(split_unit(str(header))[0]).split())
    right = set(label(column.name).split())
    return bool(typed) and (typed <= right or right <= typed)


class Role(StrEnum):
    """What a column of an export holds. Those that the planner may point out have their options' words as values."""

    PLACE = "local"
    PRODUCT = "produto"
    VOLUME = "volume"
    DATE = "data"
    YEAR = "ano"
    MONTH = "mês"
    DAY = "dia"
    HOUR = "hora"
    UNIT = "unidade"


class RoleMatch(NamedTuple):
    """A header that names a role. Of two headers that could have one role, the lower rank is the likelier."""

    role: Role
    rank: int


QUALIFIED = 9
"""This is the rank of a header that says more than its role's name, such as `Data de emissão` or `Ano base`."""

_ROLE_NAMES = {
    Role.PLACE: "local|localidade|base|terminal|refinaria|instalacao|centro|planta|filial|estabelecimento|polo|deposito"
    "|unidade operacional|unidade federacao|unidade federativa|uf|estado|municipio|cidade|destino|location|place|plant"
    "|site|state|regiao|grande regiao",
    Role.PRODUCT: "produto|produtos|derivado|combustivel|material|item|mercadoria|sku|product",
    Role.YEAR: "ano|exercicio|year|anos",
    Role.MONTH: "periodo|competencia|mes ano|ano mes|anomes|mesano|periodo ano|ano periodo|periodo exercicio|mes|meses"
    "|month|period|referencia",
    Role.DAY: "dia|day",
    Role.HOUR: "hora|horario",
    Role.DATE: "data|date|dt|data hora",
    Role.UNIT: "|".join(UNIT_TITLES),
}
"""Each role's usual headers are listed from the likeliest down."""
_ROLES = {
    name: RoleMatch(role, rank) for role, names in _ROLE_NAMES.items() for rank, name in enumerate(names.split("|"))
}
_REGIONS = ("unidade federacao", "unidade federativa", "uf", "estado", "state", "regiao", "grande regiao")
_CODE_OR_NAME = re.compile(r"^(nome|cod|codigo|desc|descricao|sigla|id|cd|nm|ds|sg) | (nome|codigo|ref|referencia)$")
_YEAR_TITLE = re.compile(rf"({_ROLE_NAMES[Role.YEAR]})( (base|ref|referencia|civil|competencia|periodo|data))?")


def role_of(header: object) -> RoleMatch | None:
    """Find the role that a header names. A label with a colon, as in the title `Produto:`, `GLP`, is no header."""
    if not isinstance(header, str) or header.rstrip().endswith(":"):
        return None
    words = label(re.sub(r"\(.*\)", "", header[:LONGEST_HEADER]))
    if found := _ROLES.get(words) or _ROLES.get(_CODE_OR_NAME.sub("", words)):
        return found
    if is_year_title(words):
        return RoleMatch(Role.YEAR, QUALIFIED)
    return RoleMatch(Role.DATE, QUALIFIED) if words.startswith(("data ", "dt ")) else None


def names_a_region(header: object) -> bool:
    """Whether a header is that of states or regions, each of which may hold several of the network's places."""
    return role_of(header) in [_ROLES[name] for name in _REGIONS]


def is_year_title(cell: object) -> bool:
    """Whether a header is that of a column or a row of years."""
    return _YEAR_TITLE.fullmatch(label(str(cell))) is not None
