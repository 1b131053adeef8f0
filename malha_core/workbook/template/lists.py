"""The named ranges behind the drop-down lists. Each grows as the planner adds rows."""

from __future__ import annotations

from xlsxwriter import Workbook

from malha_core.domain import Problem
from malha_core.workbook import limits, sheets
from malha_core.workbook.schema import Ref, SheetSpec

HEADER_ROW = 3
"""From 0. Over it are the title, the sheet's purpose and the hints."""
LISTS = "Listas"

_DEFINED_IN = {Ref.PRODUCT: sheets.PRODUCTS, Ref.PLACE: sheets.PLACES, Ref.ARC: sheets.ARCS, Ref.ROUTE: sheets.ROUTES}
_GROUPS_OFFERED = 100


def list_name(ref: Ref) -> str:
    return f"Lista{_DEFINED_IN[ref].name}" if ref in _DEFINED_IN else "ListaProdutosEGrupos"


def write_lists(book: Workbook, problem: Problem | None) -> None:
    for ref, spec in _DEFINED_IN.items():
        book.define_name(list_name(ref), f"={_first_column(spec)}")
    book.define_name("ListaGrupos", f"={_first_column(sheets.GROUPS)}")
    _write_products_and_groups(book, [*problem.products, *problem.groups] if problem else [])


def _first_column(spec: SheetSpec) -> str:
    """Anchored on the header, so that deleting the first row does not break it."""
    header = HEADER_ROW + 1
    filled = f"COUNTA({spec.name}!$A:$A)-COUNTA({spec.name}!$A$1:$A${header})"
    return f"OFFSET({spec.name}!$A${header},1,0,MAX(1,{filled}),1)"


def _write_products_and_groups(book: Workbook, names: list[str]) -> None:
    """A drop-down takes one range, so a hidden sheet lists the products and then each group once."""
    sheet = book.add_worksheet(LISTS)
    sheet.hide()
    sheet.set_column(0, 0, 40)
    sheet.write_string(0, 0, "Apoio das listas suspensas. Não altere.")
    products, length = list_name(Ref.PRODUCT), limits.PRODUCTS + _GROUPS_OFFERED
    for row in range(1, length + 1):
        unlisted = f'MATCH(1,ISNA(MATCH(ListaGrupos&"",$A$1:$A{row},0))*(ListaGrupos<>""),0)'
        group = f'IF($A{row}="","",IFERROR(INDEX(ListaGrupos,{unlisted})&"",""))'
        formula = f'{{=IF({row}<=COUNTA({products}),INDEX({products},{row})&"",{group})}}'
        sheet.write_array_formula(row, 0, row, 0, formula, None, names[row - 1] if row <= len(names) else "")
    listed = f'COUNTIF({LISTS}!$A$2:$A${length + 1},"?*")'
    book.define_name(list_name(Ref.GROUP), f"=OFFSET({LISTS}!$A$1,1,0,MAX(1,{listed}),1)")
