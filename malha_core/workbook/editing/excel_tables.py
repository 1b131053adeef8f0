"""A sheet's Excel tables and its filter: where they stand, and how they take in a new column."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from malha_core.workbook.editing.parts import EditableParts, Node, add, children, find
from malha_core.workbook.editing.sheet_xml import area_of, reference_of
from malha_core.workbook.formats.grid import Merge, address

_FILTER = re.compile(r'(<(?:\w+:)?autoFilter\b[^>]*?\sref=")([^"]+)')
_FILTER_NAME = "_xlnm._FilterDatabase"
"""Excel repeats the range of a sheet's filter under this hidden name."""


class ExcelTable(NamedTuple):
    """A range that was formatted as a table, which formulas may call by its name."""

    name: str
    area: Merge
    """It includes the header and the totals row."""
    has_totals: bool
    headers: list[str]
    calculated: set[int]
    """The sheet's columns that the table fills with a formula in each new row."""
    is_query: bool
    """Its rows come from elsewhere, as through Power Query, and so do its columns."""


def tables_on(parts: EditableParts, sheet: str) -> list[ExcelTable]:
    return [_table(parts.peek(part)) for part in parts.linked(parts.sheets[sheet], "table")]


def _table(node: Node) -> ExcelTable:
    area, columns = area_of(node.getAttribute("ref")), find(node, "tableColumn")
    return ExcelTable(
        name=node.getAttribute("displayName"),
        area=area,
        has_totals=int(node.getAttribute("totalsRowCount") or 0) > 0,
        headers=[column.getAttribute("name") for column in columns],
        calculated={at for at, column in enumerate(columns, area.left) if find(column, "calculatedColumnFormula")},
        is_query=node.getAttribute("tableType") not in ("", "worksheet"),
    )


def take_in_columns(parts: EditableParts, sheet: str, header_row: int, titles: Mapping[int, str]) -> None:
    """Stretch a table or a filter over the new columns that adjoin it, so that sorting keeps each row together.

    A query's table is left alone, since each of its columns must be a field of the query.
    """
    for part in parts.linked(parts.sheets[sheet], "table"):
        table = _table(parts.peek(part))
        if not table.is_query and (wider := _widened(table.area, header_row, titles)) != table.area:
            added = [titles[at] for at in range(table.area.right + 1, wider.right + 1)]
            _add_columns(parts.root(part), added)
    _widen_filter(parts, sheet, header_row, titles)


def _widened(area: Merge, header_row: int, titles: Mapping[int, str]) -> Merge:
    while area.top == header_row and area.right + 1 in titles:
        area = area._replace(right=area.right + 1)
    return area


def _add_columns(table: Node, titles: list[str]) -> None:
    (columns,) = find(table, "tableColumns")
    first_id = 1 + max(int(column.getAttribute("id")) for column in children(columns))
    for number, title in enumerate(titles, first_id):
        add(columns, "tableColumn", {"id": str(number), "name": title})
    columns.setAttribute("count", str(len(children(columns))))
    for node in (table, *find(table, "autoFilter")):
        area = area_of(node.getAttribute("ref"))
        node.setAttribute("ref", reference_of(area._replace(right=area.right + len(titles))))


def _widen_filter(parts: EditableParts, sheet: str, header_row: int, titles: Mapping[int, str]) -> None:
    xml = parts.text(parts.sheets[sheet])
    if (found := _FILTER.search(xml)) is None:
        return
    area = _widened(area_of(found[2]), header_row, titles)
    parts.put(parts.sheets[sheet], xml[: found.start(2)] + reference_of(area) + xml[found.end(2) :])
    last_column = address(0, area.right).removesuffix("1")
    for name, owner in parts.defined_names():
        if owner == sheet and name.getAttribute("name") == _FILTER_NAME and name.firstChild:
            name.firstChild.data = re.sub(r":\$[A-Z]+", f":${last_column}", name.firstChild.data)
