"""What the headers of ANP's and ERPs' exports mean."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, datetime
from enum import StrEnum
from typing import NamedTuple

from malha_core.workbook.importing.request import Figure
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import YEARS, month_number, parse_month
from malha_core.workbook.parsing.units import split_unit
from malha_core.workbook.parsing.words import fold, label


class Role(StrEnum):
    """What a column holds. Those that the planner may point out have the words of their options as values."""

    PLACE = "local"
    PRODUCT = "produto"
    VOLUME = "volume"
    DATE = "data"
    YEAR = "ano"
    MONTH = "mês"
    DAY = "dia"
    HOUR = "hora"
    UNIT = "unidade"


_NAMES = {
    # Of two columns that could have one role, the one whose name comes first here is the likelier.
    Role.PLACE: "local|localidade|base|terminal|refinaria|instalacao|centro|planta|filial|estabelecimento|polo|deposito"
    "|unidade operacional|unidade federacao|unidade federativa|uf|estado|municipio|cidade|destino|location|place|plant"
    "|site|state|regiao|grande regiao",
    Role.PRODUCT: "produto|produtos|derivado|combustivel|material|item|mercadoria|sku|product",
    Role.YEAR: "ano|exercicio|year",
    Role.MONTH: "periodo|competencia|mes ano|ano mes|anomes|mesano|mes|meses|month|period|referencia",
    Role.DAY: "dia|day",
    Role.HOUR: "hora|horario",
    Role.DATE: "data|date|dt|data hora",
    Role.UNIT: "unidade medida|um|un|und|unid|umb|uom|unit|unidade",
}
_QUALIFIERS = re.compile(r"^(nome|cod|codigo|desc|descricao|sigla|id|cd|nm|ds|sg) | (nome|codigo|ref|referencia)$")
_FIGURES = {
    Figure.DEMAND: r"demandas?|vendas?|vendid[oa]s?|consumo|entregas?|faturad[oa]|sales|demand",
    Figure.PRODUCTION: r"producao|producoes|produzid[oa]s?|production",
    Figure.STOCK: r"estoques?|saldo|inventario|stock|inventory",
}
_QUANTITY = re.compile(r"\b(volume|vol|quantidade|qtd|qtde|qt|quant|peso|massa|quantity|qty)\b")
_NOT_A_VOLUME = re.compile(
    r"r\$|us\$|%|\b(preco|receita|dispendio|custo|reais|usd|brl|densidade|temperatura|capacidade|variacao|cod|codigo"
    r"|minimo|maximo|min|max|seguranca)\b"
)
_ALTERNATIVES = re.compile(r"\b(cenario|versao|revisao|operacao comercial|sentido|scenario|version)\b")
_TANK = re.compile(r"\b(tanque|tq|tank|esfera|deposito|lote)\b")
_ALTERNATIVE = re.compile(r"real(izad[oa])?|previst[oa]|previsao|orcad[oa]|orcamento|planejad[oa]|cancelad[oa]|meta")
_SUM = r"(sub ?)?(total|totais)|soma|resultado (geral|global)|grand total"
_NOTE = re.compile(r"(obs|observac\w+|notas?|fontes?|atualizad\w+|elaborad\w+|gerado|emitido|legenda)\b|[*#]")


def role_of(header: object) -> tuple[Role, int] | None:
    """The role that a header names, and its rank among that role's names."""
    if not isinstance(header, str) or header.rstrip().endswith(":"):  # As in the title `Produto:`, `GLP`.
        return None
    whole = label(re.sub(r"\(.*\)", "", header[:200]))
    for words in (whole, _QUALIFIERS.sub("", whole)):
        for role, names in _NAMES.items():
            if words in names.split("|"):
                return role, names.split("|").index(words)
    return (Role.DATE, 9) if re.match(r"(data|dt) ", whole) else None


def figure_in(cell: object) -> Figure | None:
    """The one kind of figure that a header mentions."""
    found = [figure for figure, words in _FIGURES.items() if re.search(rf"\b({words})\b", label(str(cell)[:200]))]
    return found[0] if len(found) == 1 else None


def figure_named(cell: object) -> Figure | None:
    """The kind of figure of which a cell holds just the name."""
    words = label(split_unit(str(cell))[0])
    return next((figure for figure, names in _FIGURES.items() if re.fullmatch(names, words)), None)


def names_a_quantity(header: object) -> bool:
    return _QUANTITY.search(label(str(header)[:200])) is not None


def is_not_a_volume(header: object) -> bool:
    return _NOT_A_VOLUME.search(fold(str(header)[:200]).replace("_", " ")) is not None


def holds_alternatives(header: object, values: list[object]) -> bool:
    """Whether a column tells apart rows that must not be added up, such as the actual and the budgeted."""
    words = (label(str(value)) for value in values)
    return bool(_ALTERNATIVES.search(label(str(header)))) or any(map(_ALTERNATIVE.fullmatch, words))


def names_a_tank(header: object) -> bool:
    return _TANK.search(label(str(header))) is not None


def is_only_total(cell: object) -> bool:
    """`Total geral` or `Todos`, but not the customer `Total Distribuidora`."""
    return re.fullmatch(rf"({_SUM})( geral)?|todos|todas", label(str(cell))) is not None


def is_note(cell: object) -> bool:
    return isinstance(cell, str) and _NOTE.match(fold(cell)) is not None


def whole_number(cell: object) -> int | None:
    found = None if isinstance(cell, bool) else re.fullmatch(r"'?([0-9]{1,8})(?:[.,]0+)?", fold(str(cell)))
    return int(found[1]) if found else None


def year_of(cell: object) -> int | None:
    """A year may come with a thousands separator."""
    number = whole_number(re.sub(r"^\s*([12])[., ](\d{3})\s*$", r"\1\2", cell) if isinstance(cell, str) else cell)
    return number if number in YEARS else None


class SourceHeading(NamedTuple):
    """What one header cell says of the numbers under it."""

    year: int | None = None
    when: object = None
    """A month or a day, as typed."""
    figure: Figure | None = None
    unit: str = ""
    rest: str = ""
    """The words that are none of those."""


def heading_of(cell: object) -> SourceHeading:
    if year := year_of(cell):
        return SourceHeading(year=year)
    if isinstance(cell, date | datetime) or is_dated(cell):
        return SourceHeading(when=cell)
    if not isinstance(cell, str):
        return SourceHeading(rest="" if cell is None else str(cell))
    words, unit = split_unit(cell)
    if unit and (year_of(unit) or is_dated(unit)):
        words, unit = f"{words} {unit}", ""
    words = words.replace("_", " ")
    rest = re.sub(rf"\b({'|'.join(_FIGURES.values())})\b|{_QUANTITY.pattern}|^soma de ", " ", words).strip(" -:/|.")
    rest = re.sub(r"^(de|em) ", "", rest)
    if year_of(rest) or is_dated(rest):
        return heading_of(rest)._replace(figure=figure_in(words), unit=unit)
    return SourceHeading(figure=figure_in(words), unit=unit, rest=rest)


def is_dated(cell: object) -> bool:
    """Whether a cell is a date or a month, and could hardly be a volume."""
    if isinstance(cell, str) and (month_number(cell) or re.fullmatch(r"\d{1,2}/\d{1,2}/\d{2,4}", cell.strip())):
        return True
    if isinstance(cell, date) or (isinstance(cell, str) and not re.fullmatch(r"\s*\d+[.,]\d+\s*", cell)):
        with suppress(Unreadable):
            return bool(parse_month(cell))
    return re.fullmatch(r"20\d\d(0[1-9]|1[0-2])", str(whole_number(cell))) is not None
