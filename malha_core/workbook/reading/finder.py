"""Which sheet of the workbook is which of ours, and its rows as typed, whichever way its table is laid out."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping

from malha_core import text
from malha_core.errors import Finding, InputError
from malha_core.workbook import sheets
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.formats.grid import Grid, address, refusal
from malha_core.workbook.parsing.words import fold, is_blank, is_misspelling, is_slip, label, nearest, quoted
from malha_core.workbook.reading.layout import Layout
from malha_core.workbook.reading.month_columns import MonthColumns
from malha_core.workbook.reading.own_columns import (
    apply_stated_units,
    apply_years,
    check_own_columns,
    refuse_unnamed_volumes,
    units_by_row,
)
from malha_core.workbook.reading.table import InputTable, Log
from malha_core.workbook.schema import SheetSpec
from malha_core.workbook.tables.columns import columns_named, find_header

_RESULT_NAME = re.compile(r"(programacao|degradacao realizada|resumo|estoques diarios|em transito|instrucoes)\b")
_RESULT_MARK = re.compile(r"malha ?[|:]")
_TOTALS_ALLOWANCE = 100
"""A table may pass its limit by this many rows until its totals and notes are dropped."""
_ADDED_IN_FORMAT_2 = (sheets.STOCK_TARGETS, sheets.NAME_MAPPINGS)
_OFTEN_THE_PLANNER_S = (sheets.BERTH_LIMITS, sheets.OUTAGES, sheets.SCENARIOS, sheets.START, *_ADDED_IN_FORMAT_2)
"""A workbook may well have a sheet of its own under one of these names."""


class Finder:
    """Finds our sheets in a workbook, and reports those that are missing, doubled or misnamed."""

    def __init__(self, file: Spreadsheet, log: Log, say: Callable[[str], None] | None = None) -> None:
        """`say` is told of each large sheet before it is read."""
        self.file, self.log, self._say = file, log, say
        self._strangers: dict[str, Grid | None] = {}

    def named(self, name: str) -> list[str]:
        """List the sheets of that name. The add-in calls its own `Resumo (Malha)` if the planner has a `Resumo`."""
        ours = [each for each in self.file.names if label(each) == label(f"{name} Malha")]
        return ours or [each for each in self.file.names if label(each) == label(name)]

    def tables(self, *specs: SheetSpec) -> list[InputTable]:
        """Read one table for each spec. They come before any other sheet, so only they count toward the limits."""
        tables = [self._table(spec) for spec in specs]
        for table in tables:
            self._check_presence(table)
        return tables

    def _table(self, spec: SheetSpec) -> InputTable:
        tables = [self._read(name, spec) for name in self.named(spec.name)]
        filled = [table for table in tables if table.rows]
        for twin in filled[1:]:
            message = f"As abas {quoted(filled[0].sheet)} e {quoted(twin.sheet)} têm o mesmo nome para o Malha."
            self.log.add(Finding(message, "Dê outro nome à que não vale.", twin.sheet, "A1"))
        table = (filled or tables or [InputTable(spec, spec.name, absent=True)])[0]
        if spec.most is not None and len(table.rows) > spec.most + _TOTALS_ALLOWANCE:
            raise too_many(table)
        return table

    def _read(self, name: str, spec: SheetSpec) -> InputTable:
        if self._say and not self.file.is_small(name):
            self._say(f"Lendo a aba {name}...")
        return table_in(self.file.grid(name), spec, self.log)

    def _check_presence(self, table: InputTable) -> None:
        spec = table.spec
        if self._look_elsewhere(spec, found=not table.absent, filled=bool(table.rows)):
            table.broken = True
        elif spec.required and table.absent:
            table.broken = True
            headers = ", ".join(column.header for column in spec.columns if column.required)
            message = f"Falta a aba {quoted(spec.name)} em {self.file.path.name}."
            self.log.add(Finding(message, f"Crie-a com as colunas {headers}."))

    def _look_elsewhere(self, spec: SheetSpec, *, found: bool, filled: bool) -> bool:
        """Report the sheets that seem meant as `spec`, and return whether one surely was.

        `found` says that the workbook has a sheet of the right name, and `filled` that this sheet has rows.
        """
        meant = False
        for name in self._other_sheets(spec):
            slip = is_misspelling(name, spec.name)
            alike = slip or (spec not in _ADDED_IN_FORMAT_2 and _shares_name(name, spec.name))
            worth_opening = not filled or (alike and self.file.is_small(name))
            if not (worth_opening and self._holds_table(name, spec, alike)):
                if slip and not found:
                    self._ignored(name, spec)
            elif not filled and (slip or not found) and _surely_meant(name, spec, alike):
                meant = True
                message = f"A aba {quoted(name)} não é do modelo. Você quis dizer {quoted(spec.name)}?"
                fix = "Corrija o nome. Se a aba é só sua, dê a ela um bem diferente."
                self.log.add(Finding(message, fix, name, "A1"))
            else:
                self._ignored(name, spec)
        return meant

    def _other_sheets(self, spec: SheetSpec) -> Iterator[str]:
        """Yield the sheets that might be `spec` under another name. For a result's sheet, only a slip counts."""
        taken = {label(each.name) for each in (*sheets.INPUT_SHEETS, sheets.SCHEDULE, sheets.DOWNGRADES)}
        for name in self.file.names:
            if label(name) in taken or label(name).endswith("malha"):
                continue
            slip = is_misspelling(name, spec.name)
            if spec in sheets.INPUT_SHEETS:
                if slip or not _RESULT_NAME.match(label(name)):
                    yield name
            elif slip and not _is_copy(name, spec.name):
                yield name

    def _ignored(self, name: str, spec: SheetSpec) -> None:
        message = f"A aba {quoted(name)} parece a aba {quoted(spec.name)}, mas foi ignorada."
        fix = f"Só entra no plano o que está na aba {spec.name}."
        self.log.add(Finding(message, fix, name, "A1", warning=True))

    def _holds_table(self, name: str, spec: SheetSpec, alike: bool) -> bool:
        """With a like name, two of our headers are enough. Without one, it takes them all."""
        if name not in self._strangers and (alike or self.file.is_small(name)):
            self._strangers[name] = self._peek(name)
        grid = self._strangers.get(name)
        header = None if grid is None else find_header(grid, spec)
        if grid is None or header is None or header == max(grid.rows):
            return False
        named = columns_named(grid.rows[header], spec)
        required = {column for column in spec.columns if column.required}
        if alike:
            return len(named) >= min(2, len(required))
        nearly_all_ours = len(named) >= max(3, len(grid.rows[header]) - 1)
        return required <= named and nearly_all_ours and spec is not sheets.START

    def _peek(self, name: str) -> Grid | None:
        """A sheet that is not ours is never a reason to refuse the workbook."""
        try:
            grid = self.file.grid(name)
        except InputError:
            return None
        first_cell = grid.rows.get(0, {}).get(0)
        return None if _RESULT_MARK.match(fold(str(first_cell))) else grid


def _surely_meant(name: str, spec: SheetSpec, alike: bool) -> bool:
    """A workbook older than format 2 may have a sheet of its own that is much like one of that format's."""
    if spec in _ADDED_IN_FORMAT_2:
        return not spec.advisory and is_slip(name, spec.name)
    return alike or nearest(name, [spec.name]) is not None


def _shares_name(name: str, ours: str) -> bool:
    """Whether one name holds all the words of the other, as `Balanços 2026` or `Estoques` do with ours."""
    typed = {word.removesuffix("s") for word in label(name).split()}
    right = {word.removesuffix("s") for word in label(ours).split()}
    return bool(typed) and (right <= typed or typed <= right)


def _is_copy(name: str, ours: str) -> bool:
    return label(name).startswith(f"{label(ours)} ")


def too_many(table: InputTable) -> InputError:
    """Make the error for a table that has more rows than its sheet allows."""
    most = table.spec.most or 0
    message = f"A aba passa do limite de {text.number(most)} {table.spec.name.lower()}."
    return refusal(message, "Divida a rede ou agregue-a.", table.sheet, table.rows[most].cell())


def table_in(grid: Grid, spec: SheetSpec, log: Log) -> InputTable:
    """Find the table on a sheet, and return its rows with their cells as typed. Faults of layout go to `log`."""
    layout = Layout(grid, spec, log)
    if layout.header is None or (spec in _OFTEN_THE_PLANNER_S and _barely_alike(grid.rows[layout.header], spec)):
        return _headless(grid, spec, log)
    if spec is sheets.BALANCES and (months := MonthColumns(layout)).applies:
        return _table_with_months_across(layout, months)
    return _table_of_rows(layout)


def _table_with_months_across(layout: Layout, months: MonthColumns) -> InputTable:
    rows = months.rows()
    apply_years(layout, rows)
    apply_stated_units(layout, rows, months.header.levels)
    check_own_columns(layout, rows, months.headings)
    return InputTable(layout.spec, layout.grid.name, rows, months_across=True)


def _table_of_rows(layout: Layout) -> InputTable:
    spec = layout.spec
    table = InputTable(spec, layout.grid.name, layout.rows(layout.columns), misspelt=layout.misspelt)
    table.years_apart = apply_years(layout, table.rows)
    table.broken = not layout.check()
    for row in table.rows:
        row.bad |= table.misspelt
    if spec is sheets.PARAMETERS:
        units = units_by_row(layout)
        for row in table.rows:
            if row.index in units:
                _, row.values["unit"] = units[row.index]
        return table
    apply_stated_units(layout, table.rows)
    check_own_columns(layout, table.rows)
    if spec is sheets.BALANCES and table.rows and not table.broken:
        _check_balance_columns(layout, table)
    if spec in (sheets.BALANCES, sheets.OPENING_STOCKS):
        _warn_of_merged_volumes(layout, (column.field for column in spec.columns if column.kind.numeric))
    return table


def _check_balance_columns(layout: Layout, table: InputTable) -> None:
    """None of these columns is required, but a month or two dates are, and so is a volume."""
    if not {"production", "demand"} & layout.columns.keys():
        layout.report(None, "Faltam as colunas “Produção (m³)” e “Demanda (m³)”.", "Acrescente ao menos uma delas.")
    else:
        refuse_unnamed_volumes(layout, table.rows)
    if "month" not in layout.columns and not {"first", "last"} <= layout.columns.keys():
        table.broken = True
        layout.report(None, "Falta a coluna “Período”.", "Acrescente-a a este cabeçalho, ou as colunas Início e Fim.")
        for row in table.rows:
            row.bad.add("month")


def _barely_alike(header: Mapping[int, object], spec: SheetSpec) -> bool:
    """One common word, such as `Local`, does not make a table ours."""
    named = columns_named(header, spec)
    return len(named) == 1 and named != {column for column in spec.columns if column.required}


def _headless(grid: Grid, spec: SheetSpec, log: Log) -> InputTable:
    """A sheet with nothing but a title is an empty table."""
    filled = [(row, at) for row, cells in grid.rows.items() for at, value in cells.items() if not is_blank(value)]
    if len({str(grid.rows[row][at]) for row, at in filled}) <= 1:
        return InputTable(spec, grid.name)
    headers = ", ".join(column.header for column in spec.columns if column.required)
    fix = f"Ponha acima dos dados uma linha com {headers}."
    foreign = spec in _OFTEN_THE_PLANNER_S
    message = f"A tabela não tem um cabeçalho que o Malha reconheça{', e a aba foi ignorada' if foreign else ''}."
    log.add(Finding(message, fix, grid.name, address(*filled[0]), warning=foreign))
    return InputTable(spec, grid.name, broken=not foreign)


def _warn_of_merged_volumes(layout: Layout, fields: Iterable[str]) -> None:
    columns = {layout.columns.get(name) for name in fields}
    for (row, at), anchor in layout.anchors.items():
        if at in columns and row in layout.body and isinstance(layout.body[row].get(at), int | float):
            message = "Este volume está mesclado sobre várias células, e foi lido inteiro em cada uma."
            layout.report(anchor[1], message, "Se ele é a soma delas, reparta-o.", row=anchor[0], warning=True)
