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
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import fold, parse_name, quoted
from malha_core.workbook.reading.cells import CellReader
from malha_core.workbook.reading.conversions import Converter
from malha_core.workbook.reading.decimal_marks import DecimalMarks
from malha_core.workbook.reading.extras import drop_extras
from malha_core.workbook.reading.finder import Finder, too_many
from malha_core.workbook.reading.names import Names
from malha_core.workbook.reading.settings import read_parameters, refuse_newer_format, values_of
from malha_core.workbook.reading.table import InputTable, Log, Row
from malha_core.workbook.schema import Ref, SheetSpec


class Draft:
    def __init__(self, file: Spreadsheet, say: Callable[[str], None] | None = None, *, to_plan: bool = False) -> None:
        """When it is read `to_plan`, what is wrong in the sheets that no plan depends on is only a warning."""
        self.log, self.names = Log(file.names), Names()
        finder = Finder(file, self.log, say)
        for spec in (spec for spec in sheets.INPUT_SHEETS if spec.advisory and to_plan):
            self.log.advisory_sheets.update(finder.named(spec.name))
        self.tables = {table.spec: table for table in finder.tables(*sheets.INPUT_SHEETS)}
        refuse_newer_format(self.tables[sheets.PARAMETERS])
        self._read_cells(file.epoch)

    def rows(self, spec: SheetSpec) -> list[Row]:
        return self.tables[spec].rows

    def good(self, spec: SheetSpec) -> list[Row]:
        return self.tables[spec].good

    def members_of_groups(self) -> dict[str, list[str]]:
        """The direct members of each group, from the rows that have no error."""
        members: dict[str, list[str]] = {}
        for row in self.good(sheets.GROUPS):
            members.setdefault(row["group"], []).append(row["member"])
        return members

    def _read_cells(self, epoch: datetime) -> None:
        cells = CellReader(self.names, DecimalMarks(self.tables.values()), epoch, self.log)
        self.parameter_rows = read_parameters(self.tables[sheets.PARAMETERS], cells)
        self.parameters = values_of(self.parameter_rows)
        start, periods = self.parameters.get("start"), self.parameters.get("periods")
        self.horizon = cells.horizon = Horizon(start, periods) if start and periods else None
        for spec, table in self.tables.items():
            if spec is not sheets.PARAMETERS:
                drop_extras(table, self.names, self.log)
                if spec.defines:
                    self._define(table, spec.defines)
                cells.read_table(table)
            if spec is sheets.GROUPS:
                _one_spelling(table.rows, "group", self.names.all(Ref.GROUP))
                self._share_densities(cells.converter)
        _one_spelling(self.rows(sheets.PLACES), "region")
        _one_spelling(self.rows(sheets.SCENARIOS), "scenario")

    def _share_densities(self, converter: Converter) -> None:
        """Products and groups are read first, so that the weights in the other sheets can be converted."""
        converter.densities = {row["name"]: row["density"] for row in self.good(sheets.PRODUCTS)}
        converter.groups = self.members_of_groups()

    def _define(self, table: InputTable, ref: Ref) -> None:
        spec, field = table.spec, table.spec.columns[0].field
        if spec.most is not None and len(table.rows) > spec.most:
            raise too_many(table)
        named = [row.raw[field] for row in table.rows if field in row.raw]
        for cell in named:
            with suppress(Unreadable):
                self.names.define(ref, [parse_name(cell)])
        if not named and not table.broken and ref in (Ref.PRODUCT, Ref.PLACE):
            table.broken = True
            self.log.add(Finding(f"A aba não tem nenhum {ref.value[0]}.", "Cadastre ao menos um.", table.sheet, "A1"))
        if not named and table.broken:
            self.names.unsure |= {ref, Ref.GROUP} if ref is Ref.PRODUCT else {ref}

    def refuse_duplicates(self) -> None:
        for spec, table in self.tables.items():
            if spec.unique and not table.broken:
                if spec.defines and len(spec.key) == 1:
                    _one_spelling(table.rows, "name", self.names.all(spec.defines))
                for first, *repeats in group_by(table.rows, *spec.key).values():
                    for row in repeats:
                        self._refuse_duplicate(spec, first, row)

    def _refuse_duplicate(self, spec: SheetSpec, first: Row, row: Row) -> None:
        if len(spec.key) == 1:
            message = f"O nome {quoted(row.raw['name'])} está repetido: já aparece na linha {first.number}."
            fix = "Apague uma das linhas ou mude o nome. Maiúsculas e acentos não distinguem nomes."
        else:
            headers = ", ".join(spec.column(name).name for name in spec.key)
            message, fix = f"A linha repete a linha {first.number} em {headers}.", "Deixe só uma das duas."
        self.log.error(row, spec.key[0], message, fix)


def _one_spelling(rows: list[Row], field: str, preferred: list[str] | None = None) -> None:
    """Where no sheet defines a name, its commonest spelling stands for the others; then the best typed."""
    counts = Counter(row[field] for row in rows if row[field] is not None)
    ranked = sorted(counts, key=lambda name: (counts[name], not name.isascii(), name[:1].isupper(), name))
    spelling = {fold(name): name for name in preferred or ranked}
    for row in rows:
        if row[field] is not None:
            row.values[field] = spelling.get(fold(row[field]), row[field])
