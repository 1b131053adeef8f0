"""Which columns of a source hold the volumes, and what their headers say of them."""

from __future__ import annotations

import re
from typing import NamedTuple

from malha_core.domain import MappedField
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.mapping import name_of
from malha_core.workbook.importing.measures import measure_of
from malha_core.workbook.importing.request import Figure, listed
from malha_core.workbook.importing.vocabulary import (
    Role,
    SourceHeading,
    heading_of,
    is_not_a_volume,
    names_a_quantity,
    whole_number,
)
from malha_core.workbook.parsing.words import fold, quoted
from malha_core.workbook.reading.extras import is_total

_ROWS_ABOVE = 2
_DERIVED = re.compile(r"\b(total|totais|soma|media|acumulado|trimestre|ano|variacao)\b")
_POINT_OUT = "Indique a coluna com --coluna-volume."


class VolumeColumn(NamedTuple):
    at: int
    title: str
    year: int | None = None
    when: object = None
    figure: Figure | None = None
    unit: str = ""
    product: str | None = None
    rest: str = ""
    """The words of its own header that say none of the above."""


def volume_columns(layout: SourceLayout) -> list[VolumeColumn]:
    """One column, or one for each month, day, year or product."""
    columns = [column for column in _described(layout) if not layout.has_role(column.at)]
    if layout.chosen_volume is not None:
        return [column for column in _described(layout) if column.at == layout.chosen_volume]
    wanted = layout.options.figure
    columns = [column for column in columns if not is_not_a_volume(column.title)]
    foreign = [column for column in columns if column.figure not in (None, wanted)]
    columns = [column for column in columns if column not in foreign]
    found = _across(layout, columns) or _single(layout, columns, settled=bool(foreign))
    if not found and foreign:
        held = f"{(foreign[0].figure or wanted).noun} ({quoted(foreign[0].title)})"
        message = f"Foi pedido --como {wanted}, mas a fonte traz {held}."
        raise layout.remarks.refusal(message, "Corrija --como, ou confirme com --coluna-volume.", layout.header)
    if not found:
        raise layout.refusal("Não achei a coluna dos volumes.", _POINT_OUT)
    return found


def _described(layout: SourceLayout) -> list[VolumeColumn]:
    """A cell of the rows over the header speaks for its column and for the blank ones to its right."""
    columns = []
    rows = [layout.sheet.filled(layout.header - step) for step in range(1, _ROWS_ABOVE + 1)]
    spanning: list[object] = [None] * len(rows)
    filled = layout.others()
    for at in layout.body.columns:
        if at in layout.keys.values():
            spanning = [None] * len(rows)
            continue
        spanning = [cells.get(at, over) for cells, over in zip(rows, spanning, strict=True)]
        if at in filled:
            columns.append(_column(layout, at, [layout.titles.get(at), *spanning]))
    return columns


def _column(layout: SourceLayout, at: int, cells: list[object]) -> VolumeColumn:
    headings = [
        SourceHeading(unit=cell) if isinstance(cell, str) and measure_of(cell) else heading_of(cell) for cell in cells
    ]
    names = (name for cell, each in zip(cells, headings, strict=True) for name in (cell, each.rest) if name)
    product = next((name_of(name) for name in names if layout.names.knows(MappedField.PRODUCT, name)), None)
    said = {
        field: next((value for each in headings if (value := getattr(each, field))), default)
        for field, default in (("year", None), ("when", None), ("figure", None), ("unit", ""))
    }
    title = "" if cells[0] is None else name_of(cells[0])
    rest = "" if product and fold(product) in fold(title) else headings[0].rest
    if any(map(is_total, cells[1:])):
        rest = "total"
    elif product is None and headings[0].when and Role.PRODUCT not in layout.keys:
        product = _unknown_product(layout, cells[1], headings[1])
    return VolumeColumn(at, title, product=product, rest=rest, **said)  # type: ignore[arg-type]


def _unknown_product(layout: SourceLayout, over: object, heading: SourceHeading) -> str | None:
    """Words over some months name a product if the other words of that row do."""
    beside = layout.sheet.filled(layout.header - 1).values()
    known = any(layout.names.knows(MappedField.PRODUCT, cell) for cell in beside)
    return name_of(over) if known and heading.rest else None


def _across(layout: SourceLayout, columns: list[VolumeColumn]) -> list[VolumeColumn]:
    timed = Role.DATE in layout.keys
    if not timed and sum(whole_number(column.title) in range(1, 13) for column in columns) > 1:
        numbered = {column.at: whole_number(column.title) for column in columns}
        columns = [c._replace(when=numbered[c.at], rest="") if numbered[c.at] in range(1, 13) else c for c in columns]
    plain = [column for column in columns if not column.rest]
    found = [] if timed else [column for column in plain if column.when]
    if not found and timed and Role.YEAR not in layout.keys:
        found = [column for column in plain if column.year]
    if not found and Role.PRODUCT not in layout.keys and any(column.product for column in columns):
        numeric = (each for each in columns if each.product or (each.title and layout.holds_numbers(each.at)))
        found = [c._replace(product=c.product or c.title) for c in numeric if c.product or not _DERIVED.search(c.rest)]
    if found:
        _check_across(layout, found, columns)
    return found


def _check_across(layout: SourceLayout, found: list[VolumeColumn], columns: list[VolumeColumn]) -> None:
    """No month may come twice, nor may one be passed over for a slip in its header."""
    seen, used = set(), {column.at for column in found}
    for column in found:
        if (key := (column.year, fold(str(column.when)), column.product)) in seen:
            message = f"A coluna {quoted(column.title)} aparece duas vezes, sem um ano ou produto que as distinga."
            raise layout.remarks.refusal(message, "Apague uma, ou complete o cabeçalho.", layout.header, column.at)
        seen.add(key)
    for column in columns:
        if column.at in used or _DERIVED.search(column.rest) or not layout.holds_numbers(column.at):
            continue
        if column.at > min(used) and (column.rest or not column.year):
            what = f"A coluna {quoted(column.title)}" if column.title else "Uma coluna sem cabeçalho"
            fix = "Se é um mês, escreva-o como ago/2026. Senão, apague a coluna."
            raise layout.remarks.refusal(f"{what} tem números, mas não é um mês.", fix, layout.header, column.at)
        layout.remarks.warn(f"A coluna {quoted(column.title)} da fonte tem números, e não foi usada.")


def _single(layout: SourceLayout, columns: list[VolumeColumn], *, settled: bool) -> list[VolumeColumn]:
    """The column named for the figure; else for a quantity; else the only one of numbers.

    `settled` says that another figure has a column, so that a vague name will not do.
    """
    numeric = [column for column in columns if column.title and layout.holds_numbers(column.at)]
    named = [column for column in columns if column.figure and (column in numeric or not column.rest)]
    sized = [c for c in columns if (names_a_quantity(c.title) and (c in numeric or not c.rest)) or measure_of(c.unit)]
    found = named or ([] if settled else sized or numeric)
    if len(found) > 1 and len({(column.rest, column.figure) for column in found}) == 1:
        in_m3 = [c for c in found if (unit := measure_of(c.unit)) and not unit.conversion.changes_values]
        found = in_m3 or found
    if len(found) > 1 and layout.options.figure is Figure.STOCK:
        found = [column for column in found if "inicial" in column.rest] or found
    if len(found) > 1:
        raise layout.refusal(f"Os volumes podem estar em {listed(column.title for column in found)}.", _POINT_OUT)
    if found and not named and not sized:
        layout.remarks.warn(f"Os volumes foram lidos da coluna {quoted(found[0].title)}, a única de números.")
    return found
