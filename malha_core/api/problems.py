"""Checks the contents of a problem or a plan that was built in Python, by the rules that a workbook must obey.

The workbook's schema says which names each field refers to, and which numbers it takes. `domain.validation` says how
the tables must fit together. Left out is what only a workbook needs: its caps on size, and its ban on repeated rows.
Every value here is of the right type already.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any

from malha_core import text
from malha_core.api.conformity import fault
from malha_core.domain import Plan, Problem, Scenario, validation
from malha_core.errors import Finding
from malha_core.workbook import limits, sheets
from malha_core.workbook.parameters import PARAMETER_ROWS
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.reading.build import SHEET_OF, SchemaInspection
from malha_core.workbook.reading.names import Names, names_in
from malha_core.workbook.schema import ColumnSpec, Kind, Ref

_MAY_BE_INFINITE = frozenset(("capacity", "operational_max", "physical_max", "maximum", "time_limit"))
"""The upper limits for which infinity means no limit."""


@dataclass(slots=True)
class _Row:
    """A row of a problem, and the expression that reaches it."""

    table_path: str
    key: object
    """The row's index or name in its table. None if `table_path` leads to the row itself."""
    values: dict[str, Any]
    bad: set[str] = field(default_factory=set)
    is_record: bool = True
    """False where the values are a dictionary's key and item, which have no path of their own."""

    def __getitem__(self, name: str) -> Any:
        return self.values.get(name)

    def path(self, name: str) -> str:
        row = self.table_path if self.key is None else f"{self.table_path}[{self.key!r}]"
        return f"{row}.{name}" if self.is_record else row


class ProblemInspection(SchemaInspection):
    """Collects in `faults` what is wrong with a problem, or with the plans and scenarios given beside it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.faults: list[Finding] = []
        self.horizon = None
        self._tables: dict[str, list[_Row]] = {}
        self._incomplete: set[str] = set()
        self._defined = {ref: frozenset(names) for ref, names in names_in(problem).items()}

    def check_problem(self, *, needs_lot_sizes: bool, needs_every_month: bool) -> None:
        """Check the whole problem. It may lack lot sizes, or some months' limits, where the caller needs none."""
        problem = self.problem
        has_horizon = self._check_parameters()
        self._check_definitions()
        for table, spec in SHEET_OF.items():
            if not spec.advisory and spec is not sheets.COMMITTED:
                self._tables[table] = list(_rows_of(table, getattr(problem, table), f"problem.{table}"))
                self._check_columns(self._tables[table], spec.columns)
        self.horizon = problem.horizon if has_horizon and needs_every_month else None
        self._incomplete = set() if needs_lot_sizes else {"lot_sizes"}
        validation.validate_network(self)
        validation.validate_data(self)
        committed = _record_rows(problem.committed, "problem.committed")
        self._check_columns(committed, sheets.COMMITTED.columns)
        self._check_times(committed, "departure")
        self._check_times([lot for lot in committed if lot["arrival"] is not None], "arrival")
        validation.validate_committed(self, committed)
        self.check_plan(problem.pinned, "problem.pinned")
        if problem.start is not None:
            self.check_plan(problem.start, "problem.start", may_be_stale=True)

    def check_plan(self, plan: Plan, path: str, *, may_be_stale: bool = False) -> None:
        """Check a plan's names and numbers. To break a rule of a plan, as a negative volume does, is no fault here.

        A plan to start from `may_be_stale`: the optimiser drops what the problem no longer has, and says so.
        """
        tables = (
            (_record_rows(plan.lots, f"{path}.lots"), sheets.SCHEDULE, "departure"),
            (_record_rows(plan.downgrades, f"{path}.downgrades"), sheets.DOWNGRADES, "day"),
        )
        for rows, spec, time_field in tables:
            columns = [replace(column, low=-math.inf) for column in spec.columns]
            if may_be_stale:
                columns = [column for column in columns if not column.refers]
            self._check_columns(rows, columns)
            self._check_times(rows, time_field)

    def check_scenarios(self, scenarios: Iterable[Scenario], path: str) -> None:
        """Check scenarios that are given apart from a problem which has no fault."""
        for table in ("places", "limits"):
            self._tables[table] = list(_rows_of(table, getattr(self.problem, table), f"problem.{table}"))
        self._tables["scenarios"] = list(_rows_of("scenarios", scenarios, path))
        self._check_columns(self._tables["scenarios"], sheets.SCENARIOS.columns)
        validation.validate_scenarios(self)

    def rows(self, table: str) -> list[_Row]:
        return self._tables[table]

    def names(self, table: str) -> Collection[str]:
        return self._defined[self.defined_by(table)]

    def is_product(self, name: str) -> bool:
        return name in self._defined[Ref.PRODUCT]

    def is_complete(self, table: str) -> bool:
        return table not in self._incomplete

    def resolve(self, row: _Row, field: str, table: str) -> bool:
        self._check_names([row], field, self.defined_by(table))
        return field not in row.bad

    def error(self, row: _Row, field: str, message: str, fix: str) -> None:
        row.bad.add(field)
        self.faults.append(fault(row.path(field), message, fix))

    def warn(self, row: _Row, field: str, message: str, fix: str) -> None:
        """Warnings are for planners, who get them from `malha validar`."""

    def _reject(self, row: _Row, field: str, message: str, fix: str) -> None:
        """Report a wrong value and hide it from the later rules, as the reader does with a cell it cannot read."""
        self.error(row, field, message, fix)
        row.values = {**row.values, field: None}  # A copy, since the values are the caller's own object's.

    def _check_parameters(self) -> bool:
        """Check the single values of the problem, its horizon and its settings. Return whether the horizon is sound."""
        problem = self.problem
        owners = {"problem": problem, "problem.horizon": problem.horizon, "problem.settings": problem.settings}
        rows = [_Row(path, None, vars(owner)) for path, owner in owners.items()]
        self._check_columns(rows, [column for column in PARAMETER_ROWS if column.field != "seed"])  # Any seed will do.
        _, horizon, _ = rows
        if not horizon.bad and problem.horizon.start.year + problem.horizon.periods / 12 >= datetime.max.year:
            self.error(horizon, "periods", "O horizonte passa do fim do calendário.", "Corrija o valor.")
        return not horizon.bad

    def _check_definitions(self) -> None:
        """There are products and places, each name is defined once, and every route has arcs."""
        problem = self.problem
        for table in ("products", "places"):
            if not getattr(problem, table):
                self.faults.append(fault(f"problem.{table}", "A tabela está vazia.", "Cadastre ao menos um."))
        for product, count in Counter(problem.products).items():
            if count > 1:
                message = f"O nome {quoted(product)} está repetido."
                self.faults.append(fault("problem.products", message, "Deixe só um."))
        for table in ("places", "arcs", "fleets", "routes"):
            for key, record in getattr(problem, table).items():
                if key != record.name:
                    message = f"O nome {quoted(record.name)} difere da chave."
                    self.faults.append(fault(f"problem.{table}[{key!r}].name", message, "Use o mesmo nos dois."))
        for key, route in problem.routes.items():
            if not route.arcs:
                path = f"problem.routes[{key!r}].arcs"
                self.faults.append(fault(path, "A rota não tem nenhum arco.", "Liste-os, da origem ao destino."))

    def _check_columns(self, rows: list[_Row], columns: Iterable[ColumnSpec]) -> None:
        for column in columns:
            if column.refers:
                self._check_names(rows, column.field, column.refers)
            elif column.kind.numeric:
                self._check_numbers(rows, column)

    def _check_names(self, rows: list[_Row], field: str, ref: Ref) -> None:
        """A name must be spelt exactly as it is defined. A field may hold one name, or a tuple of them."""
        defined = self._defined[ref]
        for row in rows:
            value = row.values.get(field)
            if value is None or value in defined:
                continue
            for name in value if isinstance(value, tuple) else (value,):
                if name not in defined:
                    error = self._names.unknown(ref, name)
                    self._reject(row, field, error.message, error.fix)

    @cached_property
    def _names(self) -> Names:
        return Names.of(self.problem)

    def _check_numbers(self, rows: list[_Row], column: ColumnSpec) -> None:
        name = column.field
        low, high = _range_of(column)
        for row in rows:
            number = row.values.get(name)
            if number is None or low <= number <= high or (number == math.inf and name in _MAY_BE_INFINITE):
                continue
            if math.isnan(number) or math.isinf(number):
                message = f"{column.name} precisa ser um número finito, e não {number}."
            elif number < 0 and low == 0:
                message = f"{column.name} não aceita valor negativo, como {quoted(number)}."
            else:
                side, limit = ("mínimo", low) if number < low else ("máximo", high)
                message = f"{column.name} tem o limite {side} de {text.number(limit)}, e está com {quoted(number)}."
            self._reject(row, name, message, "Corrija o valor.")

    def _check_times(self, rows: list[_Row], field: str) -> None:
        """A time may be outside the horizon, but it must have a date."""
        start = self.problem.horizon.start
        earliest, latest = (datetime.min.date() - start).days, (datetime.max.date() - start).days - limits.TRIP_DAYS
        for row in rows:
            if not earliest <= row[field] <= latest:
                fix = "O tempo se conta em dias desde o início do horizonte."
                self._reject(row, field, f"{quoted(row[field])} não corresponde a nenhuma data.", fix)


def _range_of(column: ColumnSpec) -> tuple[float, float]:
    """The schema's range for a number, less the caps that only keep a workbook's size and map in bounds."""
    if column.kind is Kind.DEGREES:
        return -limits.NUMBER, limits.NUMBER
    high = column.high if column.kind is Kind.PERCENT else math.inf
    largest = math.nextafter(math.inf, 0)
    return max(column.low, -largest), min(high, largest)


def _rows_of(table: str, content: Any, path: str) -> Iterator[_Row]:
    """A table of a problem, in the rows that its sheet would have."""
    if table == "groups":
        for group, members in content.items():
            for member in members:
                yield _Row(path, group, {"group": group, "member": member}, is_record=False)
    elif table == "opening_stocks":
        for (place, product), stock in content.items():
            yield _Row(path, (place, product), {"place": place, "product": product, "stock": stock}, is_record=False)
    elif table == "scenarios":
        for index, scenario in enumerate(content):
            yield from _record_rows(scenario.changes, f"{path}[{index}].changes")
    elif isinstance(content, Mapping):
        for key, record in content.items():
            yield _Row(path, key, {**vars(record), "name": key})
    else:
        yield from _record_rows(content, path)


def _record_rows(records: Iterable[object], path: str) -> list[_Row]:
    return [_Row(path, index, vars(record)) for index, record in enumerate(records)]
