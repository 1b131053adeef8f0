"""Units that a sheet states outside its headers: in a column of units, or in a title."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from malha_core.workbook.parsing.units import conversion, is_unit, same_unit
from malha_core.workbook.parsing.words import fold, is_blank, label, quoted
from malha_core.workbook.reading.layout import Layout
from malha_core.workbook.reading.table import Row

_FOREIGN_TITLE = re.compile(
    r"\b(mil|milhares de|milhoes de|1\.?000|103) ?(m3|metros cubicos|t|toneladas|litros|barris)\b"
    r"|(\bem |\()(toneladas|t|kt|kg|quilos|litros|barris|bbl)\b(?![/-])"
)
_SURE_TITLES = ("unidade medida", "unid medida", "un medida", "um", "u m", "umb", "uom")
_LIKELY_TITLES = ("unidade", "unid", "un", "und", "medida", "unit")
"""`Unidade` may as well name a business unit, so it holds units of measure only if one of its cells does."""


def units_by_row(layout: Layout) -> dict[int, tuple[int, str]]:
    """By row, the column and the content of its cell in a column of units."""
    columns = [at for at in layout.own_columns if _holds_units(layout, at)]
    found = ((index, at, cells.get(at)) for at in columns for index, cells in layout.body.items())
    return {index: (at, str(unit)) for index, at, unit in found if not is_blank(unit)}


def _holds_units(layout: Layout, at: int) -> bool:
    """Under any other header, only if every cell is a unit of volume or weight, and not just a letter."""
    title, values = label(str(layout.titles.get(at))), {str(value) for value in layout.filled[at]}
    if title in (*_SURE_TITLES, *_LIKELY_TITLES):
        return title in _SURE_TITLES or any(map(is_unit, values))
    return all(is_unit(value) and conversion(value) for value in values) and any(len(value) > 1 for value in values)


def apply_stated_units(layout: Layout, rows: Sequence[Row], header_rows: Collection[int] = ()) -> None:
    """Give each row the unit of its cell of units. `header_rows` are part of the header, and so are not titles."""
    units = {column.field: column.unit for column in layout.spec.columns if column.unit not in ("", "%", "t/m³")}
    if not units:
        return
    stated = units_by_row(layout)
    for row in rows if stated else ():
        if row.index in stated:
            _apply(layout, row, {name: unit for name, unit in units.items() if name in row.raw}, *stated[row.index])
    for index, cells in layout.grid.rows.items():
        if index >= (layout.header or 0):
            break
        for at, title in cells.items() if index not in header_rows else ():
            if (index, at) not in layout.anchors and _FOREIGN_TITLE.search(fold(str(title))):
                _check_title(layout, rows, units, index, at)


def _apply(layout: Layout, row: Row, units: dict[str, str], at: int, typed: str) -> None:
    changes = {name: change for name, unit in units.items() if (change := conversion(typed, unit))}
    clash = next((name for name in changes if row.units.get(name, changes[name]) != changes[name]), None)
    usual = any(same_unit(typed, column.unit) for column in layout.spec.columns if column.unit)
    if clash is not None:
        message = f"A linha está em {quoted(typed)}, e o cabeçalho diz {row.units[clash].source}."
        layout.report(at, message, "Se vale a unidade de cada linha, tire a do cabeçalho.", row=row.index)
    elif units and not usual and (not changes or units.keys() - changes.keys() - row.units.keys()):
        message = f"A linha está em {quoted(typed)}, que o Malha não sabe converter para as unidades desta aba."
        layout.report(
            at, message, "Converta os valores, ou ponha a unidade de cada coluna no cabeçalho.", row=row.index
        )
    else:
        row.units = {**row.units, **changes}


def _check_title(layout: Layout, rows: Sequence[Row], units: dict[str, str], index: int, at: int) -> None:
    """A title does not say which columns it is about, so nothing is converted on its word."""
    stated = any(row.units for row in rows)
    converted = any(row.converted for row in rows)
    if converted and all(name in row.units for row in rows for name in units if name in row.raw):
        return
    message = f"O título {quoted(layout.grid.rows[index][at])} fala de outra unidade."
    fix = "Se os valores estão nela, escreva-a no cabeçalho de cada coluna, como Demanda (mil m³). Senão, corrija-o."
    layout.report(at, message, fix, row=index, warning=(stated or not rows) and not converted)
