"""Gives each cell the value that its column calls for, in the column's unit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from functools import cache

from malha_core import text
from malha_core.domain import Horizon
from malha_core.errors import Finding
from malha_core.workbook import sheets
from malha_core.workbook.formats.grid import Fault
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import (
    SECONDS_A_DAY,
    duration_in_days,
    month_number,
    parse_day,
    parse_moment,
    parse_month,
)
from malha_core.workbook.parsing.numbers import (
    Percent,
    decimal_mark,
    is_ambiguous,
    parse_degrees,
    parse_number,
    parse_percent,
    typed_unit,
)
from malha_core.workbook.parsing.units import Conversion, conversion
from malha_core.workbook.parsing.words import fold, label, nearest, parse_list, parse_name, quoted
from malha_core.workbook.reading.names import Names, UnknownName
from malha_core.workbook.reading.table import InputTable, Log, Row
from malha_core.workbook.schema import ColumnSpec, Kind

_ERROR_TEXTS = frozenset(
    ("#n/d", "#n/a", "#ref!", "#valor!", "#value!", "#div/0!", "#nome?", "#name?", "#num!", "#nulo!", "#null!")
)
"""An error becomes one of these when it passes through a text file."""
_KINDS_WITH_A_MARK = (Kind.NUMBER, Kind.WHOLE, Kind.PERCENT, Kind.RAW)
_EVERY = ("todos", "todas")
_IMPORTED = (sheets.BALANCES, sheets.OPENING_STOCKS)
_IMPORT_ADVICE = "Se o nome vem de outra base, use Importar em vez de colar: a aba De-Para o traduz."
_PRODUCT_FIELDS = ("product", "group", "source", "products")
"""These fields say which products a row is about. Where all are blank, it is about every product."""


class CellReader:
    """Turns the cells of rows, as typed, into their values, and logs those that cannot be read."""

    def __init__(self, names: Names, marks: DecimalMarks, epoch: datetime, log: Log) -> None:
        self.names, self.marks, self.epoch, self.log = names, marks, epoch, log
        self.horizon: Horizon | None = None
        self.converter = Converter(log)

    def read_table(self, table: InputTable) -> None:
        """Read a table column by column, so that a name that repeats is looked up once."""
        advice = _IMPORT_ADVICE if table.spec in _IMPORTED else ""
        for column in table.spec.columns:
            name, repeats = column.field, column.kind in (Kind.NAME, Kind.CHOICE)
            known: dict[str, object] = {}
            for row in table.rows:
                cell = row.raw.get(name)
                if isinstance(cell, str) and cell in known:
                    row.values[name] = known[cell]
                elif cell is not None or column.required:
                    self.read(row, name, column, advice)
                    if repeats and isinstance(cell, str) and name in row.values:
                        known[cell] = row.values[name]

    def read(self, row: Row, name: str, column: ColumnSpec, advice: str = "") -> None:
        """Fill `row.values[name]`, or report why not. `advice` follows the fix for an unknown name."""
        if name in row.raw:
            try:
                if (value := self._value(row, name, column)) is not None:
                    row.values[name] = value
            except Unreadable as error:
                self._report(error, row, name, column, advice)
        elif column.blank_is_zero and name in row.columns:
            row.values[name] = 0.0
            self.log.warn(row, name, f"{column.name} está em branco, e foi lido como zero.", "Se é zero, digite 0.")
        elif column.required and name in row.columns:
            self.log.error(row, name, f"Falta preencher {quoted(column.header)}.", column.hint)
        elif column.required:
            row.bad.add(name)

    def _report(self, error: Unreadable, row: Row, name: str, column: ColumnSpec, advice: str) -> None:
        if column.refers in self.names.unsure:  # The sheet that defines these names has its own error.
            row.bad.add(name)
        elif column.advisory:
            self.log.warn(row, name, f"{error.message} O valor foi ignorado.", column.hint)
        elif isinstance(error, UnknownName):
            self.log.error(row, name, error.message, f"{error.fix} {advice}".strip(), distinct=True)
        else:
            self.log.error(row, name, error.message, error.fix)

    def _value(self, row: Row, name: str, column: ColumnSpec) -> object:
        cell, kind = row.raw[name], column.kind
        if kind is Kind.RAW:
            return cell
        _refuse_fault(cell)
        if kind is Kind.DEGREES:
            return self._degrees(row, name, column)
        if kind.numeric:
            return _within(self._number(row, name, column), column)
        if kind is Kind.CHOICE:
            return choose(cell, column)
        if kind is Kind.DAY:
            return parse_day(cell, self.epoch)
        if kind is Kind.MOMENT:
            return parse_moment(cell, self.epoch)
        if self._means_all(cell, column):
            return None
        if kind is Kind.MONTH:
            return self._month(row, name)
        if column.refers is None:
            return parse_name(cell)
        if kind is Kind.NAME:
            return self.names.resolve(column.refers, parse_name(cell))
        return self._list(row, name, column)

    def _means_all(self, cell: object, column: ColumnSpec) -> bool:
        """Whether the cell says `Todos` where a blank means all, and nothing has that name."""
        if column.required or not isinstance(cell, str) or fold(cell) not in _EVERY:
            return False
        return column.kind is Kind.MONTH or (column.refers is not None and not self.names.knows(column.refers, cell))

    def _degrees(self, row: Row, name: str, column: ColumnSpec) -> float | None:
        """A coordinate only draws the map, so one that is off the globe does not stop a plan."""
        degrees = parse_degrees(row.raw[name])
        try:
            return _within(degrees, column)
        except Unreadable as error:
            self.log.warn(row, name, f"{error.message} O local fica fora do mapa.", error.fix)
            return None

    def _number(self, row: Row, name: str, column: ColumnSpec) -> float:
        """Read a number in the column's unit. A unit typed in the cell prevails over the header's."""
        cell = row.raw[name]
        if column.unit == "dias" or (column.unit == "s" and not isinstance(cell, str)):
            days = duration_in_days(cell, self.epoch)
            if days is not None:
                return days if column.unit == "dias" else round(days * SECONDS_A_DAY, 3)
        own = typed_unit(cell)
        change = conversion(own, column.unit) if own and column.unit else row.units.get(name)
        number = self._figure(row, name, column, own if own and change else column.unit)
        if change and change.changes_values:
            return self.converter.convert(number, change, row, name, column)
        return number

    def _figure(self, row: Row, name: str, column: ColumnSpec, unit: str) -> float:
        """Read the number as it is written. A factor may be a percentage."""
        cell = row.raw[name]
        mark = self.marks.at(row, name) if isinstance(cell, str) else None
        shows_percent = isinstance(cell, Percent) or typed_unit(cell) == "%"
        percent = column.kind is Kind.PERCENT or (name == "factor" and shows_percent)
        number = parse_percent(cell, mark) if percent else parse_number(cell, mark, unit)
        if mark == "." and is_ambiguous(cell):
            message = f"O texto {quoted(cell)} foi lido como {quoted(number)}, pois outros usam ponto decimal."
            self.log.warn(row, name, message, "Se não é isso, digite o valor como número.")
        return number

    def _month(self, row: Row, name: str) -> date:
        """A month's bare name is enough while the horizon stays in one year."""
        cell = row.raw[name]
        number = month_number(cell) if isinstance(cell, str) else None
        if number is None or self.horizon is None or self.horizon.months[-1].year != self.horizon.start.year:
            return parse_month(cell, self.epoch)
        message = f"Os meses sem ano foram lidos como de {self.horizon.start.year}."
        self.log.add(Finding(message, "Se não é isso, escreva o ano.", row.sheet, warning=True))
        return date(self.horizon.start.year, number, 1)

    def _list(self, row: Row, name: str, column: ColumnSpec) -> tuple[str, ...] | None:
        """Every unknown name of the list is reported."""
        assert column.refers is not None
        if whole := self.names.find(column.refers, parse_name(row.raw[name])):
            return (whole,)
        found = []
        for part in parse_list(row.raw[name]):
            try:
                found.append(self.names.resolve(column.refers, part))
            except Unreadable as error:
                if column.refers in self.names.unsure:
                    raise
                self.log.error(row, name, error.message, error.fix, distinct=True)
        return None if name in row.bad else tuple(found)


def _refuse_fault(cell: object) -> None:
    if isinstance(cell, Fault) and not cell.code:
        message = "A célula tem uma fórmula que ainda não foi calculada."
        raise Unreadable(message, "Abra a planilha no Excel, deixe-o calcular e salve.")
    if isinstance(cell, Fault) or (isinstance(cell, str) and fold(cell) in _ERROR_TEXTS):
        raise Unreadable(f"A célula mostra o erro {cell}.", "Corrija a fórmula ou digite o valor.")


@cache
def _vocabulary(column: ColumnSpec) -> dict[str, object]:
    return {label(word): meaning for word, meaning in {**column.synonyms, **column.choices}.items()}


def choose(cell: object, column: ColumnSpec) -> object:
    """Return the meaning of the column's option that a cell names, or raise `Unreadable`."""
    word = str(cell) if isinstance(cell, bool) else parse_name(cell)
    if label(word) in _vocabulary(column):
        return _vocabulary(column)[label(word)]
    near = nearest(word, column.choices)
    suggestion = f"Você quis dizer {quoted(near)}? " if near else ""
    fix = f"{suggestion}As opções são: {', '.join(column.choices)}."
    raise Unreadable(f"{quoted(cell)} não é uma opção de {column.name}.", fix)


def _within(number: float, column: ColumnSpec) -> float:
    """Return the number if its column takes it, or raise `Unreadable`."""
    if column.low < number <= column.high and column.kind is not Kind.WHOLE:
        return number
    scale, sign = (100, "%") if column.kind is Kind.PERCENT else (1, "")
    shown = f"{quoted(number * scale)[:-1]}{sign}”"
    if number < 0 and column.low == 0:
        raise Unreadable(f"{column.name} não aceita valor negativo, como {shown}.", "Corrija o sinal ou o valor.")
    if number <= 0 and column.positive:
        raise Unreadable(f"{column.name} precisa ser maior que zero.", "Corrija o valor ou apague a linha.")
    if not column.low <= number <= column.high:
        side, limit = ("mínimo", column.low) if number < column.low else ("máximo", column.high)
        message = f"{column.name} tem o limite {side} de {text.number(limit * scale)}{sign}, e está com {shown}."
        raise Unreadable(message, "Corrija o valor.")
    if column.kind is not Kind.WHOLE:
        return number
    if abs(number - round(number)) > 1e-9:
        raise Unreadable(f"{column.name} precisa ser um número inteiro, e não {shown}.", "Corrija o valor.")
    return round(number)


class Converter:
    """Brings a number to its column's unit, and says so in a warning."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self.densities: Mapping[str, float | None] = {}
        """Every product has an entry, in t/m³."""
        self.groups: Mapping[str, Iterable[str]] = {}

    def convert(self, number: float, change: Conversion, row: Row, name: str, column: ColumnSpec) -> float:
        """Convert the number of a row's field. A weight takes the density of the row's products."""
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
        """Find the one density of all the row's products, and what to call them."""
        given = next((row[field] for field in _PRODUCT_FIELDS if row[field]), ())
        names = (given,) if isinstance(given, str) else given
        subject = "; ".join(names) or "todos os produtos"
        products = sorted(self._products(names) if names else self.densities)
        for product in products:
            change.multiplier(self.densities.get(product), product)  # This raises if the density is missing.
        found = {self.densities[product] for product in products}
        if len(found) > 1:
            message = f"O valor está em {change.source}, e vale para {quoted(subject)}, de densidades diferentes."
            raise Unreadable(message, f"Informe-o em {change.target}, ou use uma linha por produto.")
        return next(iter(found), None), subject

    def _products(self, names: Iterable[str]) -> set[str]:
        """Expand groups into their products. They are not yet checked for cycles."""
        seen, waiting = set[str](), list(names)
        while waiting:
            if (name := waiting.pop()) not in seen:
                seen.add(name)
                waiting += self.groups.get(name, ())
        return {name for name in seen if name in self.densities or name not in self.groups}


class DecimalMarks:
    """What a workbook's text numbers say of its decimal mark, which decides what the text `1.234` is.

    Coordinates are often pasted from a map, so they do not count.
    """

    def __init__(self, tables: Iterable[InputTable]) -> None:
        self._seen: defaultdict[tuple[str, str], set[str]] = defaultdict(set)
        for table in tables:
            fields = [column.field for column in table.spec.columns if column.kind in _KINDS_WITH_A_MARK]
            for row in table.rows:
                for name in fields:
                    if isinstance(cell := row.raw.get(name), str) and (mark := decimal_mark(cell)):
                        self._seen[row.sheet, name].add(mark)
        self._all = set().union(*self._seen.values())

    def at(self, row: Row, name: str) -> str | None:
        """Return the column's own mark, or else the workbook's. It is None where they are mixed or silent."""
        marks = self._seen.get((row.sheet, name)) or self._all
        return next(iter(marks)) if len(marks) == 1 else None
