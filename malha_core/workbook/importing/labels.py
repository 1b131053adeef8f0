"""What a source's headers and labels say of its lines: the tank, the version, the kind of movement, or a total."""

from __future__ import annotations

import re
from collections.abc import Sequence

from malha_core.workbook.parsing.dates import whole_number
from malha_core.workbook.parsing.words import label
from malha_core.workbook.tables.totals import is_only_total, is_total

_TANK_TITLE = re.compile(r"\b(tanque|tq|tank|esfera|deposito|lote)\b")
_ALTERNATIVES_TITLE = re.compile(r"\b(cenario|versao|revisao|operacao comercial|sentido|scenario|version)\b")
_ALTERNATIVE = re.compile(r"real(izad[oa])?|previst[oa]|previsao|orcad[oa]|orcamento|planejad[oa]|cancelad[oa]|meta")
_MOVEMENTS_TITLE = re.compile(
    r"((tipo|tp|cod|codigo|natureza) ?)?(mov|movto|movimento|movimentacao|operacao)"
    r"|tmv|mvt|bwart|movement type|cfop|d c|e s|debito credito|entrada saida"
)
_MOVEMENT = re.compile(r"(entrada|saida|recebimento|compra|transferencia)s?\b")
_REVERSAL = re.compile(r"(devolucao|devolucoes|estornos?)\b")
_MAY_MEAN_ALL = re.compile(r"(resultado|consolidad[oa]|geral|tod[oa]s|σ)\b")
"""The last is the sign Σ, once it is folded."""
_STARS = re.compile(r"\s*\*[* ]*")
_OPENS = re.compile(r"\b(inicial|inicio|abertura|desde)\b")
_CLOSES = re.compile(r"\b(final|fim|fechamento|termino|ate)\b")
_SAP_MOVEMENT_TYPES = range(100, 1000)


def names_a_tank(header: object) -> bool:
    return _TANK_TITLE.search(label(str(header))) is not None


def opens_a_period(header: object) -> bool:
    """Whether a header is that of a period's first day, or of the stock at its start."""
    return _OPENS.search(label(str(header))) is not None


def closes_a_period(header: object) -> bool:
    """Whether a header is that of a period's last day, or of the stock at its end."""
    return _CLOSES.search(label(str(header))) is not None


def holds_alternatives(header: object, values: Sequence[object]) -> bool:
    """Whether a column tells apart lines that must not be added up, such as the actual and the budgeted."""
    words = (label(str(value)) for value in values)
    return bool(_ALTERNATIVES_TITLE.search(label(str(header)))) or any(map(_ALTERNATIVE.fullmatch, words))


def holds_movements(header: object, values: Sequence[object]) -> bool:
    """Whether a column tells receipts from issues, or sales from transfers."""
    words = (label(str(value)) for value in values)
    return bool(_MOVEMENTS_TITLE.fullmatch(label(str(header)))) or any(map(_MOVEMENT.match, words))


def is_reversal(cell: object) -> bool:
    """Whether a label says that its line undoes another, as a return does."""
    return _REVERSAL.match(label(str(cell))) is not None


def reversed_kind(code: object, codes: Sequence[object]) -> object:
    """Find the kind of movement that a code undoes, or None. In SAP, 602 undoes 601, as 102 does 101."""
    number = whole_number(code)
    if number is None or number not in _SAP_MOVEMENT_TYPES or number % 2:
        return None
    return next((other for other in codes if whole_number(other) == number - 1), None)


def means_all(cell: object) -> bool:
    """Whether a label stands for all the values of its column, and for nothing else."""
    return is_only_total(cell) or label(str(cell)) in ("todos", "todas")


def is_starred(cell: object) -> bool:
    """Whether a cell is only asterisks, with which SAP marks each level of subtotal."""
    return isinstance(cell, str) and _STARS.fullmatch(cell) is not None


def may_mean_total(cell: object) -> bool:
    """Whether a label could be a total's. It could also be a name, as `Total Distribuidora` is."""
    if not isinstance(cell, str):
        return False
    has_no_words = not label(cell)
    return has_no_words or is_total(cell) or _MAY_MEAN_ALL.match(label(cell)) is not None
