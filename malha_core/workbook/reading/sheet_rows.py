"""The rows of one sheet, with their cells as typed, whichever way the table is laid out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from malha_core.errors import Finding
from malha_core.workbook import sheets
from malha_core.workbook.formats.grid import Grid, address
from malha_core.workbook.parsing.words import is_blank
from malha_core.workbook.reading.across import Across
from malha_core.workbook.reading.headers import columns_named
from malha_core.workbook.reading.layout import Layout
from malha_core.workbook.reading.own_columns import apply_years, check_own_columns, refuse_unnamed_volumes
from malha_core.workbook.reading.stated_units import apply_stated_units, units_by_row
from malha_core.workbook.reading.table import InputTable, Log
from malha_core.workbook.schema import SheetSpec

ADDED_IN_FORMAT_2 = (sheets.STOCK_TARGETS, sheets.NAME_MAPPINGS)
_OFTEN_THE_PLANNER_S = (sheets.BERTH_LIMITS, sheets.OUTAGES, sheets.SCENARIOS, sheets.START, *ADDED_IN_FORMAT_2)
"""A workbook may well have a sheet of its own under one of these names."""


def table_in(grid: Grid, spec: SheetSpec, log: Log) -> InputTable:
    layout = Layout(grid, spec, log)
    if layout.header is None or (spec in _OFTEN_THE_PLANNER_S and _barely_alike(grid.rows[layout.header], spec)):
        return _headless(grid, spec, log)
    if spec is sheets.BALANCES and (across := Across(layout)).applies:
        rows = across.rows()
        apply_years(layout, rows)
        apply_stated_units(layout, rows, across.header.levels)
        check_own_columns(layout, rows, across.headings)
        return InputTable(spec, grid.name, rows, months_across=True)
    table = InputTable(spec, grid.name, layout.rows(layout.columns), misspelt=layout.misspelt)
    table.years_apart = apply_years(layout, table.rows)
    table.broken = not layout.check()
    for row in table.rows:
        row.bad |= table.misspelt
    if spec is sheets.PARAMETERS:
        units = units_by_row(layout)
        for row in (row for row in table.rows if row.index in units):
            row.values["unit"] = units[row.index][1]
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
    for row in table.rows if table.broken else ():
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
    message = f"A tabela não tem um cabeçalho que o Malha reconheça{', e a aba foi ignorada' * foreign}."
    log.add(Finding(message, fix, grid.name, address(*filled[0]), warning=foreign))
    return InputTable(spec, grid.name, broken=not foreign)


def _warn_of_merged_volumes(layout: Layout, fields: Iterable[str]) -> None:
    columns = {layout.columns.get(name) for name in fields}
    for (row, at), anchor in layout.anchors.items():
        if at in columns and row in layout.body and isinstance(layout.body[row].get(at), int | float):
            message = "Este volume está mesclado sobre várias células, e foi lido inteiro em cada uma."
            layout.report(anchor[1], message, "Se ele é a soma delas, reparta-o.", row=anchor[0], warning=True)
