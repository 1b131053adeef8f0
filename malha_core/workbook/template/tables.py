"""One input sheet: a title, a hint over each column, and an Excel table with drop-down lists."""

from __future__ import annotations

from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from malha_core import text
from malha_core.domain import Problem
from malha_core.workbook import limits, sheets
from malha_core.workbook.parameters import PARAMETER_ROWS
from malha_core.workbook.parsing.words import label
from malha_core.workbook.schema import ColumnSpec, Kind, Ref, SheetSpec
from malha_core.workbook.template.lines import Line, parameters_of
from malha_core.workbook.template.styles import (
    GREY,
    HINT,
    LINE_HEIGHT,
    OPTIONAL,
    PROSE,
    REQUIRED,
    REVIEW,
    TAB_COLOURS,
    TITLE,
    Styles,
    lines_needed,
    number_format,
    put,
)

HEADER_ROW = 3
"""From 0. Over it are the title, the sheet's purpose and the hints."""
LISTS = "Listas"

_DEFINED_IN = {
    Ref.PRODUCT: sheets.PRODUCTS,
    Ref.PLACE: sheets.PLACES,
    Ref.ARC: sheets.ARCS,
    Ref.ROUTE: sheets.ROUTES,
    Ref.FLEET: sheets.FLEETS,
}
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


_FIRST_ROW = HEADER_ROW + 1
_FILTER_BUTTON = 3
_NARROWEST_SHEET = 48
_EXPLANATION = ColumnSpec("hint", "Explicação", Kind.NAME, "Só para consulta: o Malha não lê esta coluna.")


def write_table(book: Workbook, styles: Styles, spec: SheetSpec, lines: list[Line], marked: set[object]) -> None:
    cells = [[column.shown(line.values.get(column.field)) for line in lines] for column in spec.columns]
    widths = [_width(column, values) for column, values in zip(spec.columns, cells, strict=True)]
    widths[-1] += max(0, _NARROWEST_SHEET - sum(widths))
    sheet = _frame(book, styles, spec, spec.columns, widths, len(lines))
    for at, (column, values) in enumerate(zip(spec.columns, cells, strict=True)):
        look = _look(column, values)
        plain, painted = styles(look), styles(look, bg_color=REVIEW)
        sheet.set_column(at, at, widths[at], plain)
        for row, (line, value) in enumerate(zip(lines, values, strict=True), _FIRST_ROW):
            put(sheet, row, at, value, painted if marked and line.source in marked else plain)
        if rule := _validation(column):
            sheet.data_validation(_FIRST_ROW, at, HEADER_ROW + limits.ROWS, at, rule)


def write_parameters(book: Workbook, styles: Styles, problem: Problem | None) -> None:
    spec, values, widths = sheets.PARAMETERS, parameters_of(problem), [38.0, 22.0, 96.0]
    sheet = _frame(book, styles, spec, (*spec.columns, _EXPLANATION), widths, len(PARAMETER_ROWS))
    for at, width in enumerate(widths):
        sheet.set_column(at, at, width)
    for row, parameter in enumerate(PARAMETER_ROWS, _FIRST_ROW):
        value = parameter.shown(values.get(parameter.field))
        put(sheet, row, 0, parameter.header, styles(bold=parameter.required, valign="top"))
        put(sheet, row, 1, value, styles(_look(parameter, [value]), align="right", indent=2, valign="top"))
        explanation = ("Obrigatório. " if parameter.required else "") + parameter.hint
        put(sheet, row, 2, explanation, styles(PROSE, font_color=GREY))
        sheet.set_row(row, LINE_HEIGHT * lines_needed(explanation, 1.1 * widths[2]) + 2)
        if rule := _validation(parameter):
            sheet.data_validation(row, 1, row, 1, rule)


def _frame(
    book: Workbook, styles: Styles, spec: SheetSpec, columns: tuple[ColumnSpec, ...], widths: list[float], rows: int
) -> Worksheet:
    sheet = book.add_worksheet(spec.name)
    sheet.set_tab_color(TAB_COLOURS[spec])
    put(sheet, 0, 0, spec.name if spec.required else f"{spec.name} (opcional)", styles(TITLE))
    sheet.set_row(0, 24)
    if len(columns) > 1:
        sheet.merge_range(1, 0, 1, len(columns) - 1, "", styles(PROSE))
    put(sheet, 1, 0, spec.purpose, styles(PROSE))
    sheet.set_row(1, LINE_HEIGHT * lines_needed(spec.purpose, sum(widths)) + 3)
    sized = list(zip(columns, widths, strict=True))
    for at, column in enumerate(columns):
        put(sheet, HEADER_ROW - 1, at, column.hint, styles(HINT, **_alignment(column)))
    sheet.set_row(HEADER_ROW - 1, 12 * max(lines_needed(each.hint, 1.15 * width) for each, width in sized) + 4)
    header_lines = max(lines_needed(each.header, width - _FILTER_BUTTON) for each, width in sized)
    sheet.set_row(HEADER_ROW, LINE_HEIGHT * header_lines + 3)
    headers = [
        {
            "header": column.header,
            "header_format": styles(REQUIRED if column.required else OPTIONAL, **_alignment(column)),
            "format": None if spec is sheets.PARAMETERS else styles(_look(column, [])),
        }
        for column in columns
    ]
    name = "Tabela" + label(spec.name).title().replace(" ", "")
    table = {
        "name": name,
        "columns": headers,
        "style": "Table Style Light 2",
        "autofilter": spec is not sheets.PARAMETERS,
    }
    sheet.add_table(HEADER_ROW, 0, HEADER_ROW + max(rows, 1), len(columns) - 1, table)
    sheet.freeze_panes(_FIRST_ROW, 0)
    sheet.set_selection(_FIRST_ROW, 0, _FIRST_ROW, 0)
    sheet.ignore_errors({"number_stored_as_text": f"A1:A{_FIRST_ROW + limits.ROWS}"})
    sheet.set_landscape()
    sheet.set_paper(9)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(HEADER_ROW)
    sheet.set_footer("&L&A&R&P / &N")
    return sheet


def _look(column: ColumnSpec, values: list[Any]) -> dict[str, Any]:
    return {"num_format": number_format(column, [value for value in values if value is not None]), **_alignment(column)}


def _alignment(column: ColumnSpec) -> dict[str, Any]:
    """The indent keeps a header clear of its filter button."""
    return {"align": "right", "indent": 2} if column.kind.numeric or column.kind is Kind.RAW else {"align": "left"}


def _width(column: ColumnSpec, values: list[Any]) -> float:
    if column.kind.numeric:
        return max(19, max((len(f"{value:,.2f}") for value in values if value is not None), default=0) + 5)
    longest = max((len(value) for value in values if isinstance(value, str)), default=0)
    least = 26 if column.kind in (Kind.NAME, Kind.NAMES) and not longest else 19
    return min(max(least, len(column.hint) / 3.5, 1.05 * longest + 2), 110)


def _validation(column: ColumnSpec) -> dict[str, Any] | None:
    """Lists of names only ask for confirmation, since a planner may fill the sheets in any order."""
    rule: dict[str, Any] = {"error_title": column.name[:32]}
    if column.choices:
        message = f"As opções são: {', '.join(column.choices)}."
        return rule | {"validate": "list", "source": list(column.choices), "error_message": message}
    if column.refers:
        message = f"Este nome não está na aba {column.refers.value[1]}."
        rule |= {"validate": "list", "source": f"={list_name(column.refers)}", "error_type": "warning"}
        return rule | {"error_message": message, "show_error": column.kind is Kind.NAME}
    if column.kind in (Kind.DAY, Kind.MOMENT, Kind.MONTH):
        rule |= {"validate": "date", "criteria": ">=", "value": 25_000, "error_type": "warning"}
        return rule | {"error_message": "Digite uma data, como 13/08/2026, ou um mês, como ago/2026."}
    if not column.kind.numeric:
        return None
    scale, sign = (100, "%") if column.kind is Kind.PERCENT else (1, "")
    low, high = max(column.low, 0) if column.low == -limits.NUMBER else column.low, column.high
    span = f"a partir de {text.number(low * scale)}{sign}"
    span += f", até {text.number(high * scale)}{sign}" if high < limits.NUMBER else ""
    rule |= {"validate": "integer" if column.kind is Kind.WHOLE else "decimal", "criteria": "between"}
    message = f"Digite um número{' inteiro' if column.kind is Kind.WHOLE else ''} {span}."
    return rule | {"minimum": int(low), "maximum": int(high), "error_message": message}
