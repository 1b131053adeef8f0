"""The unit of a source's numbers, wherever it is stated."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from malha_core.workbook.parsing.units import Conversion, conversion
from malha_core.workbook.parsing.words import fold

_TEMPERATURE = re.compile(r"[ ,]*(a |@ ?)?(20 ?[°o]? ?c\b|ambiente)")
_MULTIPLE = r"(?:(?:mil|milhares de|milhoes de|103|1\.?000) ?)?"
_RATE = r"(?: ?(?:/|por) ?(?:dia|d|hora|h|mes|ano)\b)?"
_IN_PROSE = re.compile(
    rf"(?<![a-z0-9]){_MULTIPLE}(?:[km]?m3|metros cubicos|litros|barris|k?bbl|k?bpd|bep|toneladas|kt|kg|galoes)\b{_RATE}"
    rf"|(?:(?<=\()|(?<=\bem )|(?<=: )){_MULTIPLE}(?:t|ton|l|b){_RATE}(?=\)|\.?$)"
    r"|(?<=\bem )(?:milhares|milhoes)\b(?! de r)"
)


class SourceUnit(NamedTuple):
    conversion: Conversion
    daily: bool
    """The numbers are rates, to be multiplied by the days of their period."""


def measure_of(words: str) -> SourceUnit | None:
    """None unless the words are a unit of volume or weight, or a rate of one."""
    unit = re.sub(r"\bb\b", "bbl", _TEMPERATURE.sub("", fold(words[:80])).strip("()[] "))
    unit = "t" if unit == "to" else unit  # SAP's tonne
    if not unit or unit in ("opcional", "obrigatorio"):
        return None
    if whole := conversion(unit, "m³"):
        return SourceUnit(whole, False)
    rate = conversion(unit, "m³/dia")
    return SourceUnit(rate, True) if rate else None


def units_in(texts: Iterable[str]) -> list[str]:
    """The different units that titles and notes mention, known or not."""
    found = (unit for words in texts for unit in _IN_PROSE.findall(fold(words[:500]).replace("_", " ")))
    return list({measure_of(unit) or unit: unit for unit in found}.values())
