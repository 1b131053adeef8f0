"""Numbers, as cells or as text: `1.234,5`, `R$ 12,50`, `4 000`, `10%`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from itertools import islice

from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.units import same_unit
from malha_core.workbook.parsing.words import fold, quoted

_SHAPE = re.compile(
    r"'?(?P<sign>[-+]?) ?(?P<money>r\$)? ?(?P<late>[-+]?) ?(?P<digits>[.,]?[0-9](?:[0-9., ]*[0-9])?)"
    r"(?P<power>e[-+]?[0-9]{1,3})?(?P<last>-?) ?(?P<unit>[a-z%°/].*)?"
)
"""A text number has a sign before or after `R$` or after its digits, and may end in a unit."""
_WRITTEN_WITH = {
    ",": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:(?:\.[0-9]{3})+|(?: [0-9]{3})+))(?:,[0-9]+)?"),
    ".": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+|(?: [0-9]{3})+))(?:\.[0-9]+)?"),
}
"""With each decimal mark, the thousands are parted by the other mark, by spaces, or not at all."""
_PLAIN = {
    None: re.compile(r"-?[0-9]{1,15}"),
    ",": re.compile(r"-?([0-9]{1,15}|[1-9][0-9]{0,2}(\.[0-9]{3}){1,4})(,[0-9]+)?"),
    ".": re.compile(r"-?([0-9]{1,15}|[1-9][0-9]{0,2}(,[0-9]{3}){1,4})(\.[0-9]+)?"),
}
"""By decimal mark, these numbers need no closer look. Nearly all of a large export's are such."""
_LONGEST = 60
_MOST_VOTERS = 5_000
"""No more numbers than this are looked at to tell the decimal mark."""


class Percent(float):
    """A fraction that its cell shows as a percentage: 0.1 is 10%."""


def decimal_mark(words: str) -> str | None:
    """Return the decimal mark that a text number proves: `12,50` and `1.234.567` prove the comma, `1.234` nothing."""
    shape = _shape(words)
    marks = _possible_marks(shape["digits"]) if shape else []
    return marks[0] if len(marks) == 1 else None


def proven_marks(cells: Iterable[object]) -> set[str]:
    """Collect the decimal marks that some cells prove. There are two if they disagree."""
    voters = (cell for cell in cells if isinstance(cell, str) and not cell.isdecimal())
    return {mark for cell in islice(voters, _MOST_VOTERS) if (mark := decimal_mark(cell))}


def common_mark(cells: Iterable[object]) -> str | None:
    """Return the one decimal mark that some cells prove, if there is one."""
    marks = proven_marks(cells)
    return marks.pop() if len(marks) == 1 else None


def plain_number(value: object, mark: str | None) -> float | None:
    """Quickly read a text that is only digits and their marks. Return None for anything else."""
    if not (isinstance(value, str) and _PLAIN[mark].fullmatch(value)):
        return None
    return float(value.replace(",", "") if mark == "." else value.replace(".", "").replace(",", "."))


def is_ambiguous(value: object) -> bool:
    """Whether a cell is a text such as `1.234`, whose value depends on the decimal mark."""
    shape = _shape(value) if isinstance(value, str) else None
    return shape is not None and len(_readings(shape["digits"])) > 1


def typed_unit(value: object) -> str:
    """Return the unit that a text number carries: `t` in `15 t`, `R$/t` in `R$ 90/t`."""
    shape = _shape(value) if isinstance(value, str) else None
    if shape is None:
        return ""
    unit = shape["unit"] or ""
    if shape["money"] and unit.startswith("/"):
        return f"R${unit}"
    return re.sub(r"^r\$", "R$", unit)


def parse_number(value: object, mark: str | None = None, unit: str = "") -> float:
    """Read a number, or raise `Unreadable`.

    `mark` is the decimal mark, where the workbook settles it. Text may repeat the column's `unit`.
    """
    if isinstance(value, Percent) and unit != "%":
        raise Unreadable(f"A célula mostra uma porcentagem ({quoted(100 * value)}%).", "Formate-a como número.")
    if isinstance(value, str):
        number = _from_text(value, mark, unit)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value)
    else:
        raise Unreadable(f"{quoted(value)} não é um número.", "Formate a célula como número e digite o valor de novo.")
    if not math.isfinite(number):
        raise _not_a_number(value)
    return number + 0.0  # This turns -0.0 into 0.0.


def parse_percent(value: object, mark: str | None = None) -> float:
    """Read a percentage as a fraction. A bare 10 is 10%; a bare 0,1 could be either 10% or 0,1%."""
    number = parse_number(value, mark, "%")
    if isinstance(value, Percent):
        return number
    if 0 < abs(number) < 1 and "%" not in fold(str(value)):
        either = f"{100 * number:g}% ou {number:g}%".replace(".", ",")
        raise Unreadable(f"{quoted(value)} pode ser {either}.", "Digite o valor com o sinal %.")
    return number / 100


def parse_degrees(value: object) -> float:
    """No coordinate reaches a thousand, so its only mark is the decimal one."""
    return parse_number(value, "," if "," in str(value) else ".", "°")


def _shape(words: str) -> re.Match[str] | None:
    """Match a text number. Brackets make it negative, and a superscript other than m³'s is a footnote's mark."""
    if len(words) > _LONGEST or re.search(r"(?<![mM])[²³¹]", words):
        return None
    return _SHAPE.fullmatch(re.sub(r"^\((.*)\)$", r"-\1", fold(words)))


def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(digits)]


def _readings(digits: str) -> dict[str, str]:
    """Give each plain spelling that the digits may stand for, with the decimal mark that gives it."""
    return {re.sub(rf"[^0-9{mark}]", "", digits).replace(",", "."): mark for mark in _possible_marks(digits)}


def _from_text(words: str, mark: str | None, unit: str) -> float:
    shape = _shape(words)
    readings = _readings(shape["digits"]) if shape else {}
    signs = shape["sign"] + shape["late"] + shape["last"] if shape else ""
    if not shape or not readings or len(signs) > 1:
        raise _not_a_number(words)
    if not same_unit(typed_unit(words), unit) or (shape["money"] and not unit.startswith("R$")):
        fix = f"Digite só o número, em {unit}." if unit else "Digite só o número."
        raise Unreadable(f"{quoted(words)} traz uma unidade ou um texto que não é desta coluna.", fix)
    plain = [spelling for spelling, needs in readings.items() if len(readings) == 1 or needs == mark]
    if not plain:
        whole, fraction = sorted(readings, key=len)
        raise Unreadable(
            f"O texto {quoted(words)} pode ser {whole} ou {fraction.replace('.', ',')} (com decimais), "
            "e a planilha não deixa claro qual.",
            "Formate a célula como número e digite o valor de novo, sem separador de milhar.",
        )
    return float(signs + plain[0] + (shape["power"] or ""))


def _not_a_number(value: object) -> Unreadable:
    return Unreadable(f"{quoted(value)} não é um número.", "Digite só o número, como 1234,5.")
