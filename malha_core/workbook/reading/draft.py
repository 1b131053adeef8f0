"""A workbook read cell by cell, before its tables are checked against each other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from malha_core.domain import Horizon
from malha_core.domain.validation import group_by
from malha_core.errors import Finding
from malha_core.workbook import sheets
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.formats.grid import Fault, refusal
from malha_core.workbook.parameters import FORMAT_VERSION, PARAMETER_ROWS, VERSION
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.units import conversion
from malha_core.workbook.parsing.words import fold, nearest, parse_name, quoted
from malha_core.workbook.reading.cells import CellReader, Converter, DecimalMarks
from malha_core.workbook.reading.extras import drop_extras
from malha_core.workbook.reading.finder import Finder, too_many
from malha_core.workbook.reading.names import Names
from malha_core.workbook.reading.table import InputTable, Log, Row
from malha_core.workbook.schema import ColumnSpec, Ref, SheetSpec
from malha_core.workbook.tables.columns import Match, match_header, misspelt, resembles
from malha_core.workbook.tables.totals import is_total

_VERSION_DIGITS = 9
"""Only this many digits of a version are read, since Python refuses to convert a very long number."""


class Draft:
    """Every input table of a workbook, with each cell read and each name in its defined spelling.

    Attributes:
        tables: The table of each sheet of the schema, empty where the workbook lacks it.
        names: The products, groups, places, arcs and routes that the workbook defines.
        log: What has been found wrong so far.
        parameter_rows: The row of each parameter that was given, by field.
        parameters: The value of each parameter that could be read, by field.
        horizon: None if its parameters could not be read.
    """

    def __init__(self, file: Spreadsheet, say: Callable[[str], None] | None = None, *, to_plan: bool = False) -> None:
        """When the file is read `to_plan`, what is wrong in the sheets that no plan depends on is only a warning."""
        self.log, self.names = Log(file.names), Names()
        finder = Finder(file, self.log, say)
        for spec in sheets.INPUT_SHEETS:
            if spec.advisory and to_plan:
                self.log.advisory_sheets.update(finder.named(spec.name))
        self.tables = {table.spec: table for table in finder.tables(*sheets.INPUT_SHEETS)}
        _refuse_newer_format(self.tables[sheets.PARAMETERS])
        self._read_cells(file.epoch)

    def rows(self, spec: SheetSpec) -> list[Row]:
        """Every row of a sheet."""
        return self.tables[spec].rows

    def good(self, spec: SheetSpec) -> list[Row]:
        """The rows of a sheet that have no error."""
        return self.tables[spec].good

    def members_of_groups(self) -> dict[str, list[str]]:
        """The direct members of each group, from the rows that have no error."""
        members: dict[str, list[str]] = {}
        for row in self.good(sheets.GROUPS):
            members.setdefault(row["group"], []).append(row["member"])
        return members

    def _read_cells(self, epoch: datetime) -> None:
        """Read the sheets in the schema's order, in which a name is defined before it is used."""
        cells = CellReader(self.names, DecimalMarks(self.tables.values()), epoch, self.log)
        self.parameter_rows = _read_parameters(self.tables[sheets.PARAMETERS], cells)
        self.parameters = {name: row["value"] for name, row in self.parameter_rows.items() if "value" in row.values}
        start, periods = self.parameters.get("start"), self.parameters.get("periods")
        self.horizon = Horizon(start, periods) if start and periods else None
        cells.horizon = self.horizon
        for spec, table in self.tables.items():
            if spec is not sheets.PARAMETERS:
                drop_extras(table, self.names, self.log)
                if spec.defines:
                    self._define(table, spec.defines)
                if spec is sheets.ARCS:
                    self._ignore_fleets_if_none(table)
                cells.read_table(table)
            if spec is sheets.GROUPS:
                _one_spelling(table.rows, "group", self.names.all(Ref.GROUP))
                self._share_densities(cells.converter)
        _one_spelling(self.rows(sheets.PLACES), "region")
        _one_spelling(self.rows(sheets.SCENARIOS), "scenario")

    def _ignore_fleets_if_none(self, arcs: InputTable) -> None:
        """Before format 3, a column Frota could only be the planner's own note, and such a workbook must still open."""
        named = [row for row in arcs.rows if "fleet" in row.raw]
        if named and self.tables[sheets.FLEETS].absent:
            fix = "Para limitar os veículos, crie a aba Frotas, com Frota, Veículos e Custo do extra (R$/dia)."
            self.log.warn(named[0], "fleet", "Sem a aba Frotas, a coluna Frota foi ignorada.", fix)
            for row in named:
                del row.raw["fleet"]

    def _share_densities(self, converter: Converter) -> None:
        """Products and groups are read first, so that the weights in the other sheets can be converted."""
        converter.densities = {row["name"]: row["density"] for row in self.good(sheets.PRODUCTS)}
        converter.groups = self.members_of_groups()

    def _define(self, table: InputTable, ref: Ref) -> None:
        """Define the names in a table's first column. If the table cannot be read, no such name is called unknown."""
        spec, field = table.spec, table.spec.columns[0].field
        if spec.most is not None and len(table.rows) > spec.most:
            raise too_many(table)
        named = [row.raw[field] for row in table.rows if field in row.raw]
        for cell in named:
            with suppress(Unreadable):
                self.names.define(ref, [parse_name(cell)])
        if named:
            return
        if not table.broken and ref in (Ref.PRODUCT, Ref.PLACE):
            noun, _ = ref.value
            table.broken = True
            self.log.add(Finding(f"A aba não tem nenhum {noun}.", "Cadastre ao menos um.", table.sheet, "A1"))
        if table.broken:
            self.names.unsure |= {ref, Ref.GROUP} if ref is Ref.PRODUCT else {ref}

    def refuse_duplicates(self) -> None:
        """Log an error for each row that has the key of an earlier one, in the sheets whose keys are unique."""
        for spec, table in self.tables.items():
            if not spec.unique or table.broken:
                continue
            if spec.defines and len(spec.key) == 1:
                _one_spelling(table.rows, "name", self.names.all(spec.defines))
            for first, *repeats in group_by(table.rows, *spec.key).values():
                for row in repeats:
                    self._refuse_duplicate(spec, first, row)

    def _refuse_duplicate(self, spec: SheetSpec, first: Row, row: Row) -> None:
        if len(spec.key) == 1:
            message = f"O nome {quoted(row.raw[spec.key[0]])} está repetido: já aparece na linha {first.number}."
            fix = "Apague uma das linhas ou mude o nome. Maiúsculas e acentos não distinguem nomes."
        else:
            headers = ", ".join(spec.column(name).name for name in spec.key)
            message, fix = f"A linha repete a linha {first.number} em {headers}.", "Deixe só uma das duas."
        self.log.error(row, spec.key[0], message, fix)


def _one_spelling(rows: list[Row], field: str, preferred: list[str] | None = None) -> None:
    """Give each name in a field one spelling: the `preferred` one, or else the commonest, or else the best typed."""
    counts = Counter(row[field] for row in rows if row[field] is not None)

    def merit(name: str) -> tuple[int, bool, bool, str]:
        has_accents, is_capitalised = not name.isascii(), name[:1].isupper()
        return counts[name], has_accents, is_capitalised, name

    worst_first = preferred or sorted(counts, key=merit)
    spelling = {fold(name): name for name in worst_first}  # A better spelling replaces a worse one.
    for row in rows:
        if row[field] is not None:
            row.values[field] = spelling.get(fold(row[field]), row[field])


def _refuse_newer_format(table: InputTable) -> None:
    """Stop at a workbook of a later format. This comes first, since such a workbook may break any other rule."""
    for row in table.rows:
        if not match_header(row.raw.get("name"), (VERSION,)):
            continue
        typed = str(row.raw.get("value")).strip()
        version, _, _ = typed.replace(",", ".").partition(".")
        if version.isdecimal() and int(version[:_VERSION_DIGITS]) > FORMAT_VERSION:
            message = f"A planilha está na versão {version} do formato, e este Malha só lê até a {FORMAT_VERSION}."
            raise refusal(message, "Atualize o Malha para uma versão mais nova.", row.sheet, row.cell("value"))


def _read_parameters(table: InputTable, cells: CellReader) -> dict[str, Row]:
    """Read Parâmetros, where each row has a value of its own kind. Return the row of each parameter, by field."""
    log = cells.log
    rows: dict[str, Row] = {}
    unknown = []
    for row in table.rows:
        match = match_header(row.raw.get("name"), PARAMETER_ROWS)
        if match is None:
            unknown.append(row)
            continue
        column = match.column
        row.values["name"] = column.header
        first = rows.setdefault(column.field, row)
        if first is not row:
            log.error(row, "name", f"O parâmetro {column.name} já está na linha {first.number}.", "Deixe só uma linha.")
        elif not _set_unit(row, match):
            message = f"O parâmetro {quoted(row.raw['name'])} está em outra unidade, que o Malha não sabe converter."
            log.error(row, "name", message, f"Converta o valor e use o nome {quoted(column.header)}.")
        elif not row.banner:
            cells.read(row, "value", column)
    missing = [column for column in PARAMETER_ROWS if column.field not in rows]
    mistyped = {_report_unknown_parameter(row, missing, log) for row in unknown}
    for column in missing:
        if column.required and column not in mistyped and not table.broken:
            fix = f"Acrescente uma linha para ele. {column.hint}"
            cell = table.rows[-1].cell("name") if table.rows else "A1"
            log.add(Finding(f"Falta o parâmetro {quoted(column.header)}.", fix, table.sheet, cell))
    return rows


def _set_unit(row: Row, match: Match) -> bool:
    """Note the unit of a parameter's value, and return whether it can be converted.

    It cannot if the name and a column of units disagree, or if the unit needs a density, which no parameter has.
    """
    stated = {match.conversion} - {None}
    if row["unit"] and match.column.unit:
        stated.add(conversion(row["unit"], match.column.unit))
    usable = [change for change in stated if change and not change.needs_density]
    row.units = {"value": usable[0]} if usable else {}
    return not match.wrong_unit and len(stated) <= 1 and len(usable) == len(stated)


def _report_unknown_parameter(row: Row, missing: list[ColumnSpec], log: Log) -> ColumnSpec | None:
    """Report a row that names no parameter, and return the missing one that it misspells, if any.

    A row with no value is a heading. One with a value is never dropped in silence.
    """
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
    alike = [column.header for column in missing if resembles(name, column)]
    near = alike[0] if alike else nearest(str(name), (column.header for column in PARAMETER_ROWS))
    fix = f"Você quis dizer {quoted(near)}?" if near else "Se é só uma anotação, não é preciso fazer nada."
    log.warn(row, "name", f"O parâmetro {quoted(name)} não existe, e foi ignorado.", fix)
    return None
