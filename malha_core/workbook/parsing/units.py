"""The unit in a header or after a number, and its conversion to Malha's own."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import LONGEST_HEADER, fold, quoted

BARREL = 0.158987294928
"""A barrel is 42 US gallons, which is this many m³."""
_MOST_WORDS = 4

_SPELLINGS = (
    (r"^(em|in) ", ""),
    (r"metros? cubicos?|m\^3|m 3", "m3"),
    (r" (por|ao) ", "/"),
    (r"\b(reais|brl)\b", "r$"),
    (r"\b(dias|d)\b", "dia"),
    (r"\b(segundos?|seg)\b", "s"),
    (r"\b(mes|meses|periodos)\b", "periodo"),
    (r"m3[.·*x ]+dia", "m3/dia"),
    (r"bpd\b", "bbl/dia"),
    (r"(?<![\d.])(x ?)?(1\.?000|10\^?3)(?![\d.])|\bmilhar(es)?\b( de)?", "mil"),
    (r"\bmilh(ao|oes)\b( de)?", "milhoes"),
    (r"[\s()._]", ""),
)
"""These replacements, in order, bring the spellings of one unit to one."""
_SHORT_FORMS = {
    "m3": ("m3/periodo", "m3/lote"),
    "m3/periodo": ("m3",),
    "r$": ("r$/lote",),
    "r$/lote": ("r$", "r$/viagem"),
}
"""A column in each of these units also takes the others, which leave out or add what goes without saying."""
_BRACKETED = re.compile(r"(.*?)[(\[](.*)[)\]][\s*:]*")
_TRAILING = re.compile(
    r"(.+?)[\s_,:/-]+((?:em )?(?:r\$|us\$|%|(?:mil|milhares|milhoes|(?:1\.?000|103) ?m3|[km]?m3|metros? cubicos?|t"
    r"|tons?|toneladas?|kt|kg|quilos|l|litros?|k?bbl|k?bpd|barril|barris|dias?|h|horas?|s|segundos|min|minutos|reais"
    r"|usd)(?![^\W_])).*)"
)


class _Measure(NamedTuple):
    dimension: str
    size: float
    """The size is in m³, t, days or R$."""
    name: str


_MEASURES = {
    spelling: _Measure(dimension, size, name)
    for dimension, size, name, spellings in (
        ("volume", 1.0, "m³", "m3"),
        ("volume", 1e-3, "litro", "l lt lts litro litros dm3"),
        ("volume", 1e-6, "cm³", "cm3"),
        ("volume", BARREL, "barril", "bbl barril barris"),
        ("volume", 1e3 * BARREL, "mil barris", "kbbl"),
        ("mass", 1.0, "t", "t ton tons tonelada toneladas"),
        ("mass", 1e3, "mil t", "kt"),
        ("mass", 1e-3, "kg", "kg quilo quilos quilograma quilogramas"),
        ("mass", 1e-6, "g", "g"),
        ("time", 1.0, "dia", "dia"),
        ("time", 1 / 24, "h", "h hr hora horas"),
        ("time", 1 / 1440, "min", "min minuto minutos"),
        ("time", 1 / 86400, "s", "s"),
        ("money", 1.0, "R$", "r$"),
        ("month", 1.0, "período", "periodo"),
        ("lot", 1.0, "lote", "lote viagem"),
    )
    for spelling in spellings.split()
}
"""`Mm³` is left out on purpose: it means a thousand m³ in some companies and a million in others."""
_MULTIPLES = {"milhoes": (1e6, "milhão de"), "mil": (1e3, "mil")}
_PLURALS = {"litro": "litros", "barril": "barris"}


@dataclass(frozen=True)
class Conversion:
    """A conversion from the unit `source` to the unit `target`, both spelt for a planner."""

    source: str
    target: str
    factor: float = 1.0
    density_power: int = 0
    """It is -1 from a weight to a volume, 1 from a price by weight to one by volume, and otherwise 0."""

    @property
    def needs_density(self) -> bool:
        return self.density_power != 0

    @property
    def changes_values(self) -> bool:
        return self.needs_density or self.factor != 1

    def multiplier(self, density: float | None = None, product: str | None = None) -> float:
        """Return what a value is multiplied by. `density` is in t/m³, and `product` is named if it is missing."""
        if not self.needs_density:
            return self.factor
        if not density:
            whose = f" de {quoted(product)}" if product else ""
            message = f"Para converter de {self.source} para {self.target}, falta a densidade{whose}."
            raise Unreadable(message, "Preencha a coluna Densidade (t/m³) da aba Produtos.")
        return self.factor * density**self.density_power

    def describe(self, density: float | None = None) -> str:
        """Word the conversion, as in `1 mil m³ = 1.000 m³`."""
        rounded = float(f"{self.multiplier(density):.6g}")
        in_english = f"{rounded:,.12f}".rstrip("0").rstrip(".")
        in_portuguese = in_english.translate(str.maketrans(",.", ".,"))
        return f"1 {self.source} = {in_portuguese} {self.target}"


@lru_cache(maxsize=2**10)
def conversion(typed: str, unit: str = "m³") -> Conversion | None:
    """Find how values in the `typed` unit become values in `unit`. Return None if they cannot, or if it is unknown."""
    if same_unit(typed, unit):
        return Conversion(unit, unit)
    mine, theirs = _normal(unit), _measures(_normal(typed))
    if not theirs:
        return None
    for form in (mine, *_SHORT_FORMS.get(mine, ())):
        if (ratio := _ratio(theirs, _measures(form))) is not None:
            return Conversion("/".join(measure.name for measure in theirs), unit, *ratio)
    return None


def split_unit(header: str) -> tuple[str, str]:
    """Split a header such as `Demanda (mil m³)` or `Demanda em mil m³` into its folded name and unit."""
    words = fold(header)[:LONGEST_HEADER]
    match = _BRACKETED.fullmatch(words) or _TRAILING.fullmatch(words)
    return (match[1].strip(), match[2].strip()) if match else (words, "")


def same_unit(typed: str, unit: str) -> bool:
    """Whether what was typed is a spelling of `unit`, or states no unit at all."""
    mine, theirs = _normal(unit), _normal(typed)
    return theirs in (mine, "", "opcional", "obrigatorio", *_SHORT_FORMS.get(mine, ()))


def is_unit(words: str) -> bool:
    """Whether a few words begin as a unit does, even one that cannot be converted."""
    match = _TRAILING.fullmatch(f"_ {fold(words)[:LONGEST_HEADER]}")
    return match is not None and match[1] == "_" and len(words.split()) <= _MOST_WORDS


@lru_cache(maxsize=2**10)
def _normal(unit: str) -> str:
    words = fold(unit)
    for pattern, replacement in _SPELLINGS:
        words = re.sub(pattern, replacement, words)
    return words


def _measures(normal: str) -> list[_Measure]:
    """List the numerator and then each denominator, or nothing at all if one is unknown."""
    found = [_measure(part) for part in normal.split("/")]
    return [measure for measure in found if measure] if all(found) else []


def _measure(word: str) -> _Measure | None:
    for multiple, (times, name) in _MULTIPLES.items():
        for rest in {word.removeprefix(multiple), word.removesuffix(multiple)} - {word}:
            if one := _MEASURES.get(rest):
                return _Measure(one.dimension, one.size * times, f"{name} {_PLURALS.get(one.name, one.name)}")
    return _MEASURES.get(word)


def _ratio(theirs: list[_Measure], mine: list[_Measure]) -> tuple[float, int] | None:
    """Return the factor and the power of the density, if the two units measure the same thing."""
    if len(theirs) != len(mine):
        return None
    factor, density_power = 1.0, 0
    for position, (their, my) in enumerate(zip(theirs, mine, strict=True)):
        is_denominator = position > 0
        if (their.dimension, my.dimension) == ("mass", "volume"):
            density_power += 1 if is_denominator else -1
        elif their.dimension != my.dimension:
            return None
        factor *= my.size / their.size if is_denominator else their.size / my.size
    return float(f"{factor:.15g}"), density_power
