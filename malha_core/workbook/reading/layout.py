"""Finds a sheet's table among its titles, gaps, merged cells and extra columns."""

from __future__ import annotations

import bisect
import itertools
from collections import defaultdict
from functools import cached_property

from malha_core.errors import Finding
from malha_core.workbook import limits
from malha_core.workbook.formats.grid import Grid, Spot, address, refusal
from malha_core.workbook.parsing.units import split_unit
from malha_core.workbook.parsing.words import fold, is_blank, is_slip, label, quoted
from malha_core.workbook.reading.table import Log, Row
from malha_core.workbook.schema import ColumnSpec, Kind, SheetSpec
from malha_core.workbook.tables.columns import Match, find_header, match_header, misspelt, resembles

_OWN_COLUMN = "Se a coluna é só sua, dê a ela um nome bem diferente."


class Layout:
    """The header of one sheet, and the position of each known column under it.

    Attributes:
        anchors: For each cell that a merged one covers, the cell whose value it took.
        header: The index of the header's row, or None if no row names a known column.
        titles: The header's cells, by column. A merged one stands only in its first column.
        matches: What each title matched among the schema's columns.
        columns: The column that is read for each field.
        misspelt: The fields whose header `check` found to be not quite right.
        year_column: A column of the planner's own that is read as the year of each row's month.
    """

    def __init__(self, grid: Grid, spec: SheetSpec, log: Log) -> None:
        self.grid, self.spec, self.log = grid, spec, log
        self.anchors = _spread_merges(grid)
        self.header = find_header(grid, spec)
        self.titles = {} if self.header is None else self._titles_in(self.header)
        self.matches: dict[int, Match] = {}
        for at, title in self.titles.items():
            if match := match_header(title, spec.columns):
                self.matches[at] = match
        self.columns: dict[str, int] = {}
        self.misspelt: set[str] = set()
        self.year_column: int | None = None
        for at, match in sorted(self.matches.items(), key=lambda item: item[1].rank):
            if not (match.wrong_unit and match.column.advisory):
                self.columns.setdefault(match.column.field, at)

    def _titles_in(self, header: int) -> dict[int, object]:
        titles = {}
        for at, title in self.grid.rows[header].items():
            _, first_column = self.anchors.get((header, at), (header, at))
            if first_column == at:
                titles[at] = title
        return titles

    @cached_property
    def body(self) -> dict[int, dict[int, object]]:
        """The rows under the header, but for those that repeat it."""
        first = min(self.columns.values())
        first_title = fold(str(self.titles[first]))
        body = {}
        for index, cells in self.grid.rows.items():
            begins_as_header = fold(str(cells.get(first))) == first_title  # This spares most rows the whole test.
            if index > (self.header or 0) and not (begins_as_header and self._repeats_header(cells)):
                body[index] = cells
        return body

    def _repeats_header(self, cells: dict[int, object]) -> bool:
        return all(fold(str(cells.get(at))) == fold(str(self.titles[at])) for at in self.columns.values())

    @cached_property
    def filled(self) -> dict[int, list[object]]:
        """The filled cells of the body, by column."""
        values = defaultdict(list)
        for cells in self.body.values():
            for at, value in cells.items():
                if not is_blank(value):
                    values[at].append(value)
        return dict(values)

    @cached_property
    def own_columns(self) -> list[int]:
        """The planner's own columns that hold something."""
        return sorted(self.filled.keys() - self.matches.keys())

    def rows(self, columns: dict[str, int]) -> list[Row]:
        """Make a row of each line of the body that fills one of `columns`, which are given by field."""
        rows, ours = [], set(columns.values())
        units = {name: change for name, at in columns.items() if (change := self.matches[at].conversion)}
        for index, cells in self.body.items():
            raw = {name: cells[at] for name, at in columns.items() if not is_blank(cells.get(at))}
            if raw:
                beside = tuple(cell for at, cell in cells.items() if at not in ours) if len(cells) > len(raw) else ()
                banner = self._is_banner(index, columns, raw)
                rows.append(Row(self.grid.name, index, columns, raw, banner, beside, units=units))
        return rows

    def _is_banner(self, index: int, columns: dict[str, int], raw: dict[str, object]) -> bool:
        """Whether the row's filled cells are all one merged cell."""
        spots = [(index, columns[name]) for name in raw] if self.anchors else []
        return len(spots) > 1 and len({self.anchors.get(spot, spot) for spot in spots}) == 1

    def report(self, at: int | None, message: str, fix: str, *, row: int | None = None, warning: bool = False) -> None:
        """Log a finding on the header's cell of column `at`, or on that of another `row`. None is the first column."""
        if row is None:
            row = self.header or 0
        cell = address(row, min(self.titles, default=0) if at is None else at)
        self.log.add(Finding(message, fix, self.grid.name, cell, warning))

    def check(self) -> bool:
        """Report what is wrong with the header, and return whether the table can be read all the same."""
        for at, match in self.matches.items():
            self._check_known(at, match)
        missing = [column for column in self.spec.columns if column.field not in self.columns]
        for at in sorted({*self.titles, *self.filled} - {*self.matches, self.year_column}):
            self._check_unknown(at, missing)
        for column in missing:
            if column.required and column.field not in self.misspelt:
                self.report(None, f"Falta a coluna {quoted(column.header)}.", "Acrescente-a a este cabeçalho.")
        return not any(column.required or column.field in self.misspelt for column in missing)

    def _check_known(self, at: int, match: Match) -> None:
        """Report a known header that is in an unknown unit, or that loses its column to another."""
        title, column = quoted(self.titles[at]), match.column
        chosen = self.columns.get(column.field, at)
        holds_the_data = at in self.filled and chosen not in self.filled
        if match.wrong_unit and (at == chosen or holds_the_data):
            message = f"A coluna {title} está em outra unidade, que o Malha não sabe converter."
            fix = f"Converta os valores e use o cabeçalho {quoted(column.header)}."
            self.report(at, message, fix, warning=column.advisory)
        elif at == chosen or at not in self.filled:
            return
        elif holds_the_data or match.rank == self.matches[chosen].rank:
            message = f"A coluna {title} repete a coluna da célula {address(self.header or 0, chosen)}."
            self.report(at, message, "Apague uma das duas, ou dê outro nome à que não vale.")
        else:
            self._warn_of_lost_values(at, chosen)

    def _warn_of_lost_values(self, at: int, chosen: int) -> None:
        message = f"Este valor foi ignorado: a coluna lida é {quoted(self.titles[chosen])}, e ali a célula está vazia."
        fix = "Se ele deve entrar no plano, passe-o para essa coluna."
        for index, cells in self.body.items():
            if not is_blank(cells.get(at)) and is_blank(cells.get(chosen)):
                self.report(at, message, fix, row=index, warning=True)

    def _check_unknown(self, at: int, missing: list[ColumnSpec]) -> None:
        """An extra column is the planner's own, unless it looks like one that is missing or empty."""
        title, values = self.titles.get(at), self.filled.get(at, [])
        meant = misspelt(title, missing)
        if meant and (not meant.rare or _is_slip_of(title, meant)):
            self.misspelt.add(meant.field)
            message = f"A coluna {quoted(title)} não existe. Você quis dizer {quoted(meant.header)}?"
            self.report(at, message, f"Corrija o cabeçalho. {_OWN_COLUMN}")
            return
        if not values:
            return
        empty = [column for column in self.spec.columns if self.columns.get(column.field) not in self.filled]
        if alike := meant or _could_be(title, values, missing) or misspelt(title, empty):
            what = "Esta coluna não tem cabeçalho e" if is_blank(title) else f"A coluna {quoted(title)}"
            fix = f"Se ela deve entrar no plano, use um cabeçalho do modelo, como {quoted(alike.header)}."
            self.report(at, f"{what} foi ignorada.", fix, warning=True)
        elif label(str(title)) in ("hora", "horario", "hora saida") and "departure" in self.columns:
            self.report(at, f"A coluna {quoted(title)} foi ignorada.", "Ponha data e hora em Saída.", warning=True)


def _could_be(title: object, values: list[object], missing: list[ColumnSpec]) -> ColumnSpec | None:
    """Find a missing column that an unknown one might stand for: by its name, or else by holding numbers."""
    usual = [column for column in missing if column.kind is not Kind.RAW and not column.rare]
    if is_blank(title):
        return next(iter(usual), None)
    candidates = [column for column in missing if resembles(title, column)]
    if 2 * sum(isinstance(value, int | float) for value in values) > len(values):
        candidates += [column for column in usual if column.kind.numeric]
    return next(iter(candidates), None)


def _is_slip_of(title: object, column: ColumnSpec) -> bool:
    """Beside a column that few workbooks have, a merely similar header is more likely the planner's own."""
    return not column.advisory and is_slip(split_unit(str(title))[0], column.name)


def _spread_merges(grid: Grid) -> dict[Spot, Spot]:
    """Give each merged cell the value that shows over it, in rows that hold something, and return the anchors."""
    anchors: dict[Spot, Spot] = {}
    indexes = list(grid.rows)
    last = max((max(cells) for cells in grid.rows.values()), default=0) if grid.merges else 0
    spread = 0
    for top, left, bottom, right in grid.merges:
        value = grid.rows.get(top, {}).get(left)
        rows = indexes[bisect.bisect_left(indexes, top) : bisect.bisect_right(indexes, bottom)]
        columns = range(left, min(right, last) + 1)
        spread += len(rows) * len(columns)
        if spread > limits.CELLS:
            message = "A aba tem células mescladas demais."
            raise refusal(message, "Desfaça as mesclagens.", grid.name, address(top, left))
        for row, column in itertools.product(rows, columns):
            if (row, column) != (top, left):
                anchors[row, column] = top, left
                grid.rows[row][column] = value
    return anchors
