"""Names, headers and lists, whatever their case, accents and spaces."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache

from malha_core import text
from malha_core.workbook.parsing import Unreadable

LONGEST_HEADER = 200
"""No more characters than this are looked at in a header."""

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]|_x000[dD]_")
_LOOKALIKES = str.maketrans("‐‑‒–—−’‘´“”", "------'''\"\"")
_BLANKS = frozenset(("", "-", "--", "–", "—", "−", "R$ -", "R$-"))
_LONG_FORMS = {"minimo": "min", "minima": "min", "maximo": "max", "maxima": "max"}
_LONGEST_QUOTE, _LONGEST_COMPARED = 80, 100
_SLIP_LIKENESS, _MISSPELLING_LIKENESS = 0.8, 0.79
"""These are ratios of `difflib`, by which 1 is an equal text."""
_LINKS = frozenset(("de", "do", "da"))


@lru_cache(maxsize=2**15)
def tidy(words: str) -> str:
    """Drop stray spaces and invisible characters."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", words)).split())


@lru_cache(maxsize=2**15)
def fold(words: str) -> str:
    """Reduce a name to what its spellings have in common: no case, no accents and no stray spaces."""
    letters = unicodedata.normalize("NFKD", tidy(words).translate(_LOOKALIKES)).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=2**15)
def label(words: str) -> str:
    """Fold a header, drop its punctuation and links such as `de`, and shorten `Mínimo` and `Máximo`."""
    parts = [_LONG_FORMS.get(part, part) for part in re.findall(r"[^\W_]+", fold(words))]
    return " ".join(part for index, part in enumerate(parts) if not (index and part in _LINKS))


def is_blank(value: object) -> bool:
    """Whether a cell holds nothing, or only a dash."""
    return value is None or (isinstance(value, str) and tidy(value) in _BLANKS)


def quoted(value: object) -> str:
    """Quote a cell's content for a sentence, as the planner sees it."""
    if isinstance(value, datetime):
        value = text.moment(value)
    elif isinstance(value, date):
        value = text.day(value)
    elif isinstance(value, timedelta):
        value = "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    elif isinstance(value, bool):
        value = "VERDADEIRO" if value else "FALSO"
    elif isinstance(value, float):
        value = f"{value:.15g}".replace(".", ",")
    words = tidy(str(value))
    return f"“{words if len(words) <= _LONGEST_QUOTE else words[: _LONGEST_QUOTE - 3] + '...'}”"


def parse_name(value: object) -> str:
    """Read a name, or raise `Unreadable`. A code typed as a number is the same name as its digits."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.15g}"
    raise Unreadable(f"{quoted(value)} não é um nome.", "Se o Excel converteu o que você digitou, formate como texto.")


def parse_list(value: object) -> tuple[str, ...]:
    """Read names between semicolons, or each on its own line of the cell."""
    parts: Iterable[object] = [value]
    if isinstance(value, str):
        parts = value.split(";" if ";" in value else "\n")
    names = tuple(parse_name(part) for part in parts if not is_blank(part))
    if not names:
        raise Unreadable(f"A lista {quoted(value)} não tem nenhum nome.", "Escreva os nomes separados por ;.")
    return names


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Find the known name that is most like `name`, if any is even half like it."""
    spellings = {fold(each): each for each in known}
    close = difflib.get_close_matches(fold(name)[:_LONGEST_COMPARED], spellings, n=1, cutoff=0.5)
    return spellings[close[0]] if close else None


def is_slip(typed: str, right: str) -> bool:
    """Whether a name is a few keystrokes from another. `Gasolina C` is no slip of `Gasolina A`: a grade is meant."""
    first, second = label(typed), label(right)
    if first.replace(" ", "") == second.replace(" ", ""):
        return True
    if " " in first and _has_own_grade(first, second) and _has_own_grade(second, first):
        return False
    one_key = len(first) == len(second) > 2 and sum(a != b for a, b in zip(first, second, strict=True)) == 1
    swapped = len(first) <= 5 and sorted(first) == sorted(second)
    if one_key or swapped:
        return True
    return abs(len(first) - len(second)) <= 2 and difflib.SequenceMatcher(None, first, second).ratio() > _SLIP_LIKENESS


def _has_own_grade(name: str, other: str) -> bool:
    """Whether a name has a lone letter or a code, such as `C` or `S10`, that the other lacks."""
    own_words = set(name.split()) - set(other.split())
    return any(len(word) == 1 or not word.isalpha() for word in own_words)


def meant(name: str, known: Iterable[str]) -> str | None:
    """Find the known name that `name` is a slip of, or else the only one that holds all its words."""
    spellings = {fold(each): each for each in known}
    for close in difflib.get_close_matches(fold(name)[:_LONGEST_COMPARED], spellings, n=5, cutoff=0.6):
        if is_slip(name, spellings[close]):
            return spellings[close]
    words = set(label(name).split())
    longer = [each for each in spellings.values() if words and words < set(label(each).split())]
    return longer[0] if len(longer) == 1 else None


def is_misspelling(typed: str, right: str) -> bool:
    """Whether a header, sheet or parameter is a slip of the fingers away from a known one."""
    first, second = label(typed).replace(" ", ""), label(right).replace(" ", "")
    if len(first) > 2 * len(second):
        return False
    return (
        sorted(first) == sorted(second) or difflib.SequenceMatcher(None, first, second).ratio() >= _MISSPELLING_LIKENESS
    )
