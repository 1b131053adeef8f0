"""Stock and cover, from the result's table of daily stocks."""

from __future__ import annotations

from datetime import date
from typing import Any

from malha_addin.functions.ranges import RangeTable, Row, key_of
from malha_core import text
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.schema import ColumnSpec, Kind, SheetSpec


def _daily_stocks(demand_required: bool) -> SheetSpec:
    columns = (
        ColumnSpec("day", "Data", Kind.DAY, "", required=True),
        ColumnSpec("place", "Local", Kind.NAME, "", required=True),
        ColumnSpec("product", "Produto", Kind.NAME, "", required=True),
        ColumnSpec("stock", "Estoque", Kind.NUMBER, "", "m³", required=True),
        ColumnSpec("demand", "Demanda", Kind.NUMBER, "", "m³", required=demand_required, blank_is_zero=True),
    )
    return SheetSpec("Estoques diários", "", columns)


class Stocks:
    """The range of daily stocks. It must have the column of demand only `with_demand`."""

    def __init__(self, values: Any, *, with_demand: bool = False) -> None:
        self._table = RangeTable(_daily_stocks(with_demand), values)
        self._series: dict[tuple[str, str], dict[date, Row]] = {}

    def on(self, place: Any, product: Any, day: date) -> float:
        """Return the stock at the end of the day."""
        series = self._series_of(place, product)
        if day not in series:
            raise Unreadable(f"{text.day(day)} está fora do horizonte do plano.")
        return self._table.get(series[day], "stock")

    def cover(self, place: Any, product: Any, day: date) -> float:
        """Return the days of demand that the stock meets with no resupply. Past the horizon, the last day repeats."""
        left = self.on(place, product, day)
        if left <= 0:
            return 0.0
        series = self._series_of(place, product)
        ahead = [self._table.get(series[later], "demand") for later in sorted(series) if later > day]
        for days, demand in enumerate(ahead):
            if demand > left:
                return days + left / demand
            left -= demand
        last = self._table.get(series[max(series)], "demand")
        if last <= 0:
            raise Unreadable("A demanda não esgota este estoque.")
        return len(ahead) + left / last

    def _series_of(self, place: Any, product: Any) -> dict[date, Row]:
        """Return the rows of one place and product, by day."""
        table = self._table
        place_key, product_key = key_of(place), key_of(product)
        pair = (place_key, product_key)
        if pair not in self._series:
            rows = [row for row in table.where("place", place_key) if table.get(row, "product") == product_key]
            if not rows:
                raise Unreadable(f"Não há {quoted(product)} em {quoted(place)} na tabela {table.name}.")
            self._series[pair] = {table.get(row, "day"): row for row in rows}
        return self._series[pair]
