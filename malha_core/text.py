"""Numbers, dates and names as a Brazilian planner writes them, for sentences. Cells hold real values instead."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from datetime import date, datetime

MONTH_NAMES = ("jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez")


def number(value: float, decimals: int = 0) -> str:
    return f"{round(value, decimals) + 0:,.{decimals}f}".translate(str.maketrans(",.", ".,"))


def volume(value: float) -> str:
    return f"{number(value, 2 if abs(value) < 10 and value != round(value) else 0)} m³"


def money(value: float) -> str:
    return f"R$ {number(value, 2 if abs(value) < 1000 else 0)}"


def percent(fraction: float, decimals: int = 1) -> str:
    return f"{number(100 * fraction, decimals)}%"


def day(value: date) -> str:
    return f"{value:%d/%m/%Y}"


def dates(first: date, last: date) -> str:
    return f"de {day(first)} a {day(last)}"


def moment(value: datetime) -> str:
    return f"{value:%d/%m/%Y %H:%M}"


def month(value: date) -> str:
    return f"{MONTH_NAMES[value.month - 1]}/{value.year}"


def count(amount: int, singular: str, plural: str | None = None) -> str:
    return f"{number(amount)} {singular if amount == 1 else plural or singular + 's'}"


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    """Give the name `wanted`, numbered if a workbook could mistake it for a name that is taken."""

    def plain(name: str) -> str:
        return " ".join(unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode().split())

    used, name, number = set(map(plain, taken)), wanted, 1
    while plain(name) in used:
        number += 1
        name = f"{wanted} ({number})"
    return name
