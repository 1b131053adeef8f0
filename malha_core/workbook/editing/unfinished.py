"""A workbook that is still being filled in, where only some sheets have to be right."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from malha_core.domain import Problem
from malha_core.errors import Finding, InputError
from malha_core.workbook import sheets
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.reading.build import build_problem
from malha_core.workbook.reading.cells import CellReader, DecimalMarks
from malha_core.workbook.reading.checks import check_network
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.names import Names
from malha_core.workbook.reading.table import InputTable, Log, Row
from malha_core.workbook.saving import FilePath
from malha_core.workbook.schema import SheetSpec


def table_apart(file: Spreadsheet, spec: SheetSpec) -> InputTable:
    """Read a table that is no part of the problem, such as the answers that Importar keeps. Names go unchecked."""
    log = Log(file.names)
    (table,) = Finder(file, log).tables(spec)
    CellReader(Names(trusting=True), DecimalMarks([table]), file.epoch, log).read_table(table)
    return table


class Unfinished:
    """A workbook that may lack sheets or hold errors. `problem` is made of the rows that have none."""

    def __init__(self, path: FilePath) -> None:
        self.file = Spreadsheet(path)
        self.draft = draft = Draft(self.file)
        draft.refuse_duplicates()
        sizes = draft.tables[sheets.LOT_SIZES]
        broken, sizes.broken = sizes.broken, True  # So that a route with no lot size yet is no error.
        check_network(draft)
        sizes.broken = broken
        if draft.horizon is None:
            self.require([sheets.PARAMETERS])
            draft.log.raise_errors()
        assert draft.horizon is not None, "a horizon that cannot be read is an error"
        self.problem: Problem = build_problem(draft, draft.horizon)

    def table(self, spec: SheetSpec) -> InputTable:
        """Return one table of the workbook, whether or not it is part of the problem."""
        return self.draft.tables[spec] if spec in self.draft.tables else table_apart(self.file, spec)

    def rows(self, spec: SheetSpec) -> list[Row]:
        """The rows that were read from one table."""
        return self.draft.rows(spec)

    def require(self, present: Iterable[SheetSpec], if_present: Iterable[SheetSpec] = ()) -> None:
        """Raise the errors of these sheets alone."""
        tables = [self.draft.tables[spec] for spec in present]
        optional = [self.draft.tables[spec] for spec in if_present]
        tables += [table for table in optional if not table.absent]
        errors = self._errors()
        wrong = [error for error in errors if error.sheet in {table.sheet for table in tables}]
        for table in tables:
            if table.spec.advisory and (table.broken or any(row.bad for row in table.rows)):
                # The reader only warns of a sheet that no plan depends on. This command does depend on it.
                wrong += [replace(each, warning=False) for each in self.draft.log.warnings if each.sheet == table.sheet]
        wrong += [
            Finding(f"Falta a aba “{table.sheet}” em {self.file.path.name}.", "Crie-a como no modelo do Malha.")
            for table in tables
            if table.absent
        ]
        if wrong or any(table.broken for table in tables):
            raise InputError(wrong or errors)

    def refuse_misnamed(self, specs: Iterable[SheetSpec]) -> None:
        """A table under a misspelt name must not be taken for a missing one, and written a second time."""
        ours = {table.sheet for table in self.draft.tables.values()}
        names = [f"“{spec.name}”" for spec in specs]
        strays = [error for error in self._errors() if error.sheet is not None and error.sheet not in ours]
        if wrong := [error for error in strays if any(name in error.message for name in names)]:
            raise InputError(wrong)

    def _errors(self) -> list[Finding]:
        try:
            self.draft.log.raise_errors()
        except InputError as error:
            return [finding for finding in error.findings if not finding.warning]
        return []
