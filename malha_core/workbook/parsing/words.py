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
_LINKS = frozenset(("de", "do", "da"))


@lru_cache(maxsize=2**15)
def tidy(words: str) -> str:
    """Without stray spaces or invisible characters."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", words)).split())


@lru_cache(maxsize=2**15)
def fold(words: str) -> str:
    """What two spellings of one name have in common."""
    letters = unicodedata.normalize("NFKD", tidy(words).translate(_LOOKALIKES)).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=2**15)
def label(words: str) -> str:
    """What two spellings of one header have in common: also without punctuation, and with `Mín.` for `Mínimo`."""
    parts = [_LONG_FORMS.get(part, part) for part in re.findall(r"[^\W_]+", fold(words))]
    return " ".join(part for index, part in enumerate(parts) if not (index and part in _LINKS))


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and tidy(value) in _BLANKS)


def quoted(value: object) -> str:
    """A cell's content inside a sentence."""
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
    return f"“{words if len(words) <= 80 else words[:77] + '...'}”"


def parse_name(value: object) -> str:
    """A code typed as a number is the same name as its digits."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.15g}"
    raise Unreadable(f"{quoted(value)} não é um nome.", "Se o Excel converteu o que você digitou, formate como texto.")


def parse_list(value: object) -> tuple[str, ...]:
    """Names between semicolons, or each on its own line of the cell."""
    parts = value.split(";" if ";" in value else "\n") if isinstance(value, str) else [value]
    names = tuple(parse_name(part) for part in parts if not is_blank(part))
    if not names:
        raise Unreadable(f"A lista {quoted(value)} não tem nenhum nome.", "Escreva os nomes separados por ;.")
    return names


def nearest(name: str, known: Iterable[str]) -> str | None:
    spellings = {fold(each): each for each in known}
    close = difflib.get_close_matches(fold(name)[:100], spellings, n=1, cutoff=0.5)
    return spellings[close[0]] if close else None


def is_slip(typed: str, right: str) -> bool:
    """Whether a name is a few keystrokes from another. `Gasolina C` is no slip of `Gasolina A`: a grade is meant."""
    first, second = label(typed), label(right)
    words = [set(first.split()) - set(second.split()), set(second.split()) - set(first.split())]
    if first.replace(" ", "") == second.replace(" ", ""):
        return True
    if " " in first and all(any(len(word) == 1 or not word.isalpha() for word in each) for each in words):
        return False
    one_key = len(first) == len(second) > 2 and sum(a != b for a, b in zip(first, second, strict=True)) == 1
    swapped = len(first) <= 5 and sorted(first) == sorted(second)
    close = abs(len(first) - len(second)) <= 2 and difflib.SequenceMatcher(None, first, second).ratio() > 0.8
    return one_key or swapped or close


def meant(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is a slip of, or else the only one that holds all its words."""
    spellings = {fold(each): each for each in known}
    close = (spellings[each] for each in difflib.get_close_matches(fold(name)[:100], spellings, n=5, cutoff=0.6))
    words = set(label(name).split())
    longer = [each for each in spellings.values() if words and words < set(label(each).split())]
    return next((each for each in close if is_slip(name, each)), longer[0] if len(longer) == 1 else None)


def is_misspelling(typed: str, right: str) -> bool:
    """Whether a header, sheet or parameter is a slip of the fingers away from a known one."""
    first, second = label(typed).replace(" ", ""), label(right).replace(" ", "")
    if len(first) > 2 * len(second):
        return False
    return sorted(first) == sorted(second) or difflib.SequenceMatcher(None, first, second).ratio() >= 0.79
