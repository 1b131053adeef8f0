"""Brings a number to its column's unit, and says so."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.units import Conversion
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.reading.table import Log, Row
from malha_core.workbook.schema import ColumnSpec

_PRODUCT_FIELDS = ("product", "group", "source", "products")
"""The fields that say which products a row is about. Where all are blank, it is about every product."""


class Converter:
    def __init__(self, log: Log) -> None:
        self.log = log
        self.densities: Mapping[str, float | None] = {}
        """For every product, in t/m³."""
        self.groups: Mapping[str, Iterable[str]] = {}

    def convert(self, number: float, change: Conversion, row: Row, name: str, column: ColumnSpec) -> float:
        density, whose = None, ""
        if change.needs_density:
            if not row.bad.isdisjoint(_PRODUCT_FIELDS):
                return number  # The row has its error already, and goes no further.
            density, subject = self._density(row, change)
            whose = f", pela densidade de {subject}"
        message = f"{column.name}: o valor foi convertido para {column.unit}{whose} ({change.describe(density)})."
        self.log.warn(row, name, message, f"Se ele já estava em {column.unit}, corrija a unidade.")
        return float(f"{number * change.multiplier(density):.15g}")

    def _density(self, row: Row, change: Conversion) -> tuple[float | None, str]:
        """The one density of all the row's products, and what to call them."""
        given = next((row[field] for field in _PRODUCT_FIELDS if row[field]), ())
        names = (given,) if isinstance(given, str) else given
        subject = "; ".join(names) or "todos os produtos"
        products = sorted(self._products(names) if names else self.densities)
        for product in products:
            change.multiplier(self.densities.get(product), product)
        found = {self.densities[product] for product in products}
        if len(found) > 1:
            message = f"O valor está em {change.source}, e vale para {quoted(subject)}, de densidades diferentes."
            raise Unreadable(message, f"Informe-o em {change.target}, ou use uma linha por produto.")
        return next(iter(found), None), subject

    def _products(self, names: Iterable[str]) -> set[str]:
        """Groups are not yet checked for cycles."""
        seen, waiting = set[str](), list(names)
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                waiting += self.groups.get(name, ())
        return {name for name in seen if name in self.densities or name not in self.groups}
