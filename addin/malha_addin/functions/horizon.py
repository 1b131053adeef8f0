"""The horizon, from the table of parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from malha_addin.functions.ranges import RangeTable, key_of
from malha_core.domain import Horizon
from malha_core.workbook import limits, sheets
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import parse_day
from malha_core.workbook.parsing.numbers import parse_number


def horizon_in(parameters: Any) -> Horizon | None:
    """None if the table was left out."""
    if parameters is None:
        return None
    table = RangeTable(sheets.PARAMETERS, parameters)

    def read(name: str, parse: Callable[[Any], Any]) -> Any:
        if not (rows := table.where("name", key_of(name))):
            raise Unreadable(f"Falta {name} em {table.name}.")
        return parse(table.get(rows[0], "value"))

    periods = read("Períodos", parse_number)
    if periods not in range(1, limits.PERIODS + 1):
        raise Unreadable(f"Períodos deve ser um número inteiro de 1 a {limits.PERIODS}.")
    return Horizon(read("Data inicial", parse_day), int(periods))
