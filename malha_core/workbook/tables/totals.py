"""The words that mark a row or a column as no data: totals, figures worked out from others, and notes."""

from __future__ import annotations

import re
from functools import lru_cache

from malha_core.workbook.parsing.words import fold, label

_TOTAL = (
    r"(sub ?)?(total|totais)( geral)?( \d+)?( produtos?| itens| linhas)?( \d+)?"
    r"|soma( geral)?|resultado (geral|global)|grand total"
)
_STARTS_OR_ENDS_WITH_TOTAL = re.compile(rf"^({_TOTAL})\b|\b({_TOTAL})$")
_DERIVED = re.compile(r"\b(total|totais|soma|saldo|media|acumulado|trimestre|ano|variacao)\b")
_NOTE = re.compile(
    r"(obs|observac\w+|notas?|fontes?|atualizad\w+|elaborad\w+|gerado|emitido|legenda)\b"
    r"|\*|#(?!n/[da]|[\w/]+[!?])"  # A hash begins a comment, unless it begins an error such as #N/D or #REF!.
)


def is_total(cell: object) -> bool:
    """Whether a cell begins or ends as a total's label does: `Total geral`, `Subtotal Norte`, `Manaus Total`."""
    return isinstance(cell, str) and _says_total(cell)


@lru_cache(maxsize=2**15)
def _says_total(words: str) -> bool:
    """This is asked of every text cell of a workbook, and most of them repeat."""
    return _STARTS_OR_ENDS_WITH_TOTAL.search(label(words)) is not None


def is_only_total(cell: object) -> bool:
    """Whether a cell says total and nothing else: `Total geral`, but not the customer `Total Distribuidora`."""
    return isinstance(cell, str) and re.fullmatch(_TOTAL, label(cell)) is not None


def is_derived(cell: object) -> bool:
    """Whether a header names a figure that is worked out from the others, such as a total, a balance or an average."""
    return is_total(cell) or _DERIVED.search(fold(str(cell))) is not None


def is_note(cell: object) -> bool:
    """Whether a cell begins as a remark does: `Obs.:`, `Fonte: ANP`, `* estimado`."""
    return isinstance(cell, str) and _NOTE.match(fold(cell)) is not None
