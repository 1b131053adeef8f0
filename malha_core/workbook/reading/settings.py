"""The sheet Parâmetros, where each row is a value of its own kind."""

from __future__ import annotations

from typing import Any

from malha_core.errors import Finding
from malha_core.workbook.formats.grid import Fault, refusal
from malha_core.workbook.parameters import FORMAT_VERSION, PARAMETER_ROWS, VERSION
from malha_core.workbook.parsing.units import conversion
from malha_core.workbook.parsing.words import nearest, quoted
from malha_core.workbook.reading.cells import CellReader
from malha_core.workbook.reading.extras import is_total
from malha_core.workbook.reading.headers import Match, match_header, misspelt, resembles
from malha_core.workbook.reading.table import InputTable, Log, Row
from malha_core.workbook.schema import ColumnSpec


def refuse_newer_format(table: InputTable) -> None:
    """Before anything else, since a newer workbook may break any other rule."""
    for row in table.rows:
        if match_header(row.raw.get("name"), (VERSION,)):
            version = str(row.raw.get("value")).strip().replace(",", ".").partition(".")[0]
            if version.isdecimal() and int(version[:9]) > FORMAT_VERSION:
                message = f"A planilha está na versão {version} do formato, e este Malha só lê até a {FORMAT_VERSION}."
                raise refusal(message, "Atualize o Malha para uma versão mais nova.", row.sheet, row.cell("value"))


def read_parameters(table: InputTable, cells: CellReader) -> dict[str, Row]:
    """The row of each parameter given, by field, with its value in `row["value"]`."""
    log, rows = cells.log, dict[str, Row]()
    unknown = []
    for row in table.rows:
        match = match_header(row.raw.get("name"), PARAMETER_ROWS)
        if match is None:
            unknown.append(row)
            continue
        column = match.column
        row.values["name"] = column.header
        if (first := rows.setdefault(column.field, row)) is not row:
            log.error(row, "name", f"O parâmetro {column.name} já está na linha {first.number}.", "Deixe só uma linha.")
        elif not _set_unit(row, match):
            message = f"O parâmetro {quoted(row.raw['name'])} está em outra unidade, que o Malha não sabe converter."
            log.error(row, "name", message, f"Converta o valor e use o nome {quoted(column.header)}.")
        elif not row.banner:
            cells.read(row, "value", column)
    missing = [column for column in PARAMETER_ROWS if column.field not in rows]
    meant = {_report_unknown(row, missing, log) for row in unknown}
    for column in missing:
        if column.required and column not in meant and not table.broken:
            fix = f"Acrescente uma linha para ele. {column.hint}"
            cell = table.rows[-1].cell("name") if table.rows else "A1"
            log.add(Finding(f"Falta o parâmetro {quoted(column.header)}.", fix, table.sheet, cell))
    return rows


def _set_unit(row: Row, match: Match) -> bool:
    """False if the name and a column of units disagree, or if the unit needs a density, which no parameter has."""
    stated = {match.conversion} - {None}
    if row["unit"] and match.column.unit:
        stated.add(conversion(row["unit"], match.column.unit))
    usable = [change for change in stated if change and not change.needs_density]
    row.units = {"value": usable[0]} if usable else {}
    return not match.wrong_unit and len(stated) == len(usable) <= 1


def _report_unknown(row: Row, missing: list[ColumnSpec], log: Log) -> ColumnSpec | None:
    """A row with no value is a heading. One with a value is never dropped in silence."""
    name = row.raw.get("name")
    if "value" not in row.raw or row.banner or is_total(name):
        return None
    if name is None or isinstance(name, Fault):
        log.warn(row, "value", "Este valor não tem nome de parâmetro ao lado, e foi ignorado.", "Escreva o nome.")
        return None
    if meant := misspelt(name, missing):
        message = f"O parâmetro {quoted(name)} não existe. Você quis dizer {quoted(meant.header)}?"
        log.error(row, "name", message, "Corrija o nome.")
        return meant
    alike = next((column.header for column in missing if resembles(name, column)), None)
    near = alike or nearest(str(name), (column.header for column in PARAMETER_ROWS))
    fix = f"Você quis dizer {quoted(near)}?" if near else "Se é só uma anotação, não é preciso fazer nada."
    log.warn(row, "name", f"O parâmetro {quoted(name)} não existe, e foi ignorado.", fix)
    return None


def values_of(rows: dict[str, Row]) -> dict[str, Any]:
    return {name: row["value"] for name, row in rows.items() if row["value"] is not None}
