"""The units that a table states outside its headers: in a column of units, or in a title or a note."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from malha_core.workbook.parsing.units import Conversion, conversion, is_unit
from malha_core.workbook.parsing.words import fold, label

_SURE_TITLES = ("unidade medida", "unid medida", "un medida", "um", "u m", "umb", "uom")
_SHORT_TITLES = ("un", "und", "unid", "unit")
_VAGUE_TITLES = ("unidade", "medida")
UNIT_TITLES = (*_SURE_TITLES, *_SHORT_TITLES, *_VAGUE_TITLES)
"""The headers of a column of units. The short and the vague ones may as well head a column of business units."""

_LONGEST_UNIT = 80
_LONGEST_PROSE = 500
_TEMPERATURE = re.compile(r"[ ,]*(a |@ ?)?(20 ?[°o]? ?c\b|ambiente)")
_SAP_AT_20_DEGREES = {"l20": "l", "m20": "m3", "m320": "m3"}
_ENDS_IN_BRACKETS = re.compile(r"(.*)[(\[]([^()\[\]]+)[)\]] *")
_MULTIPLE = r"(?:(?:mil|milhares de|milhoes de|103|1\.?000) ?)"
_RATE = r"(?: ?(?:/|por) ?(?:dia|d|hora|h|mes|ano)\b)?"
_NAMED = r"(?:[km]?m3|metros cubicos|litros|barris|k?bbl|k?bpd|bep|toneladas|quilos|kt|kg|galoes)"
_IN_PROSE = re.compile(
    rf"(?<![a-z0-9])(?:{_MULTIPLE}?{_NAMED}|{_MULTIPLE}t)\b{_RATE}"
    # A single letter is a unit only where one is announced: `(t)`, `em t`, `Unidade: l`.
    rf"|(?:(?<=\()|(?<=\bem )|(?<=: )){_MULTIPLE}?(?:t|ton|l|b){_RATE}(?=\)|\.?$)"
    r"|(?:(?<=\()|(?<=\bem ))t\b(?![/-])"
    r"|(?<=\bem )(?:milhares|milhoes)\b(?! de r)"
)


class VolumeUnit(NamedTuple):
    """A unit of volume or weight, or a rate of one, with its conversion to m³ or to m³ a day."""

    conversion: Conversion
    daily: bool
    """The numbers are rates, to be multiplied by the days of their period."""


def volume_unit(cell: object) -> VolumeUnit | None:
    """Read a cell as a unit of volume or weight, or a rate of one. Return None if it is anything else."""
    words = _TEMPERATURE.sub("", fold(str(cell)[:_LONGEST_UNIT])).strip("()[] ")
    words = re.sub(r"\bb\b", "bbl", words)
    if words == "to":  # This is SAP's tonne.
        words = "t"
    words = _SAP_AT_20_DEGREES.get(words, words)
    if words in ("", "opcional", "obrigatorio"):
        return None
    if whole := conversion(words, "m³"):
        return VolumeUnit(whole, daily=False)
    rate = conversion(words, "m³/dia")
    return VolumeUnit(rate, daily=True) if rate else None


def without_unit(name: str) -> tuple[str, str]:
    """Split a name such as `GLP (m³)` into `GLP` and its unit. One that ends in no unit of volume stays whole."""
    found = _ENDS_IN_BRACKETS.fullmatch(name[:_LONGEST_PROSE])
    if found and found[1].strip() and is_unit(found[2]) and volume_unit(found[2]):
        return found[1].strip(), found[2]
    return name, ""


def holds_units(title: object, cells: Iterable[object], *, expected: bool = False) -> bool:
    """Whether a column with this header and these filled cells gives the unit of each row.

    Such a column is `expected` in another system's export, so weaker signs are enough there: a short header such as
    `UN` over unknown units, or nothing but a letter such as `L` in each cell.
    """
    header, values = label(str(title)), {str(cell) for cell in cells}
    if header in _SURE_TITLES or (expected and header in _SHORT_TITLES):
        return True
    if header in UNIT_TITLES:
        return any(is_unit(value) or (expected and volume_unit(value)) for value in values)
    if expected:
        return all(map(volume_unit, values))
    only_volumes = all(is_unit(value) and conversion(value) for value in values)
    return only_volumes and any(len(value) > 1 for value in values)


def units_in(texts: Iterable[str]) -> list[str]:
    """List the different units that titles and notes mention, whether or not they can be converted."""
    spellings: dict[object, str] = {}
    for words in texts:
        for mention in _mentions(words):
            spellings[volume_unit(mention[0]) or mention[0]] = mention[0]
    return list(spellings.values())


def announces_other_unit(title: str) -> bool:
    """Whether a title says that the numbers are not in m³: `em toneladas` or `mil m³`, but not `botijão de 13 kg`."""
    for mention in _mentions(title):
        unit, before, after = mention[0], mention.string[: mention.start()], mention.string[mention.end() :]
        if re.match(_MULTIPLE, unit):
            return True
        is_announced = re.search(r"(\bem |\()$", before) is not None
        is_ratio = "/" in unit or after.startswith(("/", "-"))
        is_plain = unit.startswith(("m3", "metros")) or unit in ("b", "l")  # A lone letter may number a table.
        if is_announced and not is_ratio and not is_plain:
            return True
    return False


def _mentions(words: str) -> Iterator[re.Match[str]]:
    return _IN_PROSE.finditer(fold(words[:_LONGEST_PROSE]).replace("_", " "))
