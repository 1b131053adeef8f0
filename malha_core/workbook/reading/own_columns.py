"""The planner's own columns that change what a row means: a year, a unit, a currency, a status.

None is ignored in silence, and neither is a title that speaks of another unit.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date

from malha_core.workbook import sheets
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import bare_month, parse_month, year_number
from malha_core.workbook.parsing.units import conversion, same_unit
from malha_core.workbook.parsing.words import fold, is_blank, label, quoted
from malha_core.workbook.reading.layout import Layout
from malha_core.workbook.reading.month_columns import side_named
from malha_core.workbook.reading.table import Row
from malha_core.workbook.tables.columns import is_year_title, resembles
from malha_core.workbook.tables.stated_units import announces_other_unit, holds_units
from malha_core.workbook.tables.totals import is_total

_SIDES = ("production", "demand")
_MOST_KINDS = 20
"""A column with more distinct values than this is not one that tells production from demand."""
_CURRENCY_TITLES = ("moeda", "currency")
_REAIS = ("r$", "brl", "real", "reais")
_SCALE_TITLES = ("fator", "multiplicador", "escala", "fator conversao")
_DAY_TITLES = ("dia", "data", "semana", "quinzena")
_VERSION_TITLE = re.compile(r"\b(cenario|versao|revisao)\b")
_CODE_TITLE = re.compile(r"\b(cod|codigo|id|sap|cnpj|ibge|centro|material|item|linha|n|no|numero|ano|dia|semana)\b")
_CALLED_OFF = re.compile(r"(cancelad|inativ|desativad|excluid|suspens)[oa]")


def apply_years(layout: Layout, rows: Sequence[Row]) -> bool:
    """Join a column of years to months that have none, and return whether any month was completed."""
    has_months = any(column.field == "month" for column in layout.spec.columns)
    at = _year_column(layout, rows) if has_months else None
    if at is None:
        return False
    layout.year_column, completed = at, False
    for row in rows:
        cell, month = layout.body[row.index].get(at), row.raw.get("month")
        year, number = year_number(cell, short=True), bare_month(month)
        if number and year:
            row.raw["month"], completed = date(year, number, 1), True
        elif number and not any(map(is_total, (cell, *row.raw.values()))):
            message = "Falta o ano deste mês." if is_blank(cell) else f"{quoted(cell)} não é um ano."
            layout.report(at, message, "Digite-o em cada linha, como 2026.", row=row.index)
            row.raw["month"] = date(2000, number, 1)  # Any year spares the cell a second error.
            row.bad.add("month")
        elif year and (remark := _unused_year(row, year)):
            layout.report(at, remark, "Escreva mês e ano em Período, como ago/2026.", row=row.index, warning=True)
    return completed


def _year_column(layout: Layout, rows: Sequence[Row]) -> int | None:
    """Find the column of years by its header or, beside months that have no year, by its content."""
    titled = next((at for at in layout.own_columns if is_year_title(layout.titles.get(at))), None)
    if titled is not None or not layout.own_columns or not any(bare_month(row.raw.get("month")) for row in rows):
        return titled
    used = {at for row in rows for at in row.columns.values()}
    found = (at for at in layout.own_columns if at not in used and all(map(year_number, layout.filled[at])))
    return next(found, None)


def _unused_year(row: Row, year: int) -> str | None:
    """Say why a row's year makes no difference, unless it agrees with the row's month or dates."""
    if "month" not in row.raw:
        return None if "first" in row.raw else "O ano foi ignorado: sem Período, a linha vale para todos os meses."
    with suppress(Unreadable):
        if parse_month(row.raw["month"]).year != year:
            return "Este ano não é o do Período da linha, e foi ignorado."
    return None


def check_own_columns(layout: Layout, rows: Sequence[Row], volumes: Collection[int] = ()) -> None:
    """Report what the planner's own columns say and the plan would miss. `volumes` are the months that run across."""
    priced = [column.field for column in layout.spec.columns if "R$" in column.unit]
    for at in layout.own_columns:
        if at in volumes:
            continue
        title = label(str(layout.titles.get(at)))
        filled = [(row, cell) for row in rows if not is_blank(cell := layout.body[row.index].get(at))]
        for row, cell in filled:
            if title in _CURRENCY_TITLES and fold(str(cell)) not in _REAIS and row.raw.keys() & priced:
                message = f"A linha está em {quoted(cell)}, e o Malha só trabalha em reais."
                layout.report(at, message, "Converta os custos para R$.", row=row.index)
            elif isinstance(cell, str) and _CALLED_OFF.fullmatch(fold(cell)):
                message = f"A linha está marcada como {quoted(cell)}, mas entra no plano."
                layout.report(at, message, "Para tirá-la do plano, apague-a.", row=row.index, warning=True)
        if title in _SCALE_TITLES and any(cell != 1 for _, cell in filled):
            message = f"A coluna {quoted(layout.titles[at])} foi ignorada: ela não multiplica os valores."
            layout.report(at, message, "Se deveria, faça a conta nas próprias células.", warning=True)
        if layout.spec is sheets.BALANCES and filled:
            _check_beside_balances(layout, at, title, filled)


def _check_beside_balances(layout: Layout, at: int, title: str, filled: list[tuple[Row, object]]) -> None:
    """Report a column of versions, of days or of sides, whose rows would be added up or misread."""
    header = quoted(layout.titles.get(at))
    if _VERSION_TITLE.search(title) and (versions := _rival_values(filled)):
        message = f"A coluna {header} distingue versões do mesmo balanço ({versions}), e elas seriam somadas."
        layout.report(at, message, "Deixe na aba só as linhas da versão que vale. Filtrar não basta.")
    elif title in _DAY_TITLES and _rival_values(filled):
        message = f"A coluna {header} foi ignorada: os volumes são somados no mês e divididos igualmente pelos dias."
        layout.report(at, message, "Para valerem em dias certos, use as colunas Início e Fim.", warning=True)
    values = {cell for _, cell in filled}
    if len(values) <= _MOST_KINDS and set(_SIDES) <= set(map(side_named, values)):
        _check_sides(layout, at, filled)


def _check_sides(layout: Layout, at: int, filled: list[tuple[Row, object]]) -> None:
    for row, cell in filled:
        side = side_named(cell)
        if side and side not in row.raw and _has_volume(row):
            message = f"A linha diz {quoted(cell)}, mas o seu volume não está nessa coluna."
            fix = f"Passe-o para a coluna {sheets.BALANCES.column(side).header}."
            layout.report(at, message, fix, row=row.index)


def _has_volume(row: Row) -> bool:
    return any(row.raw.get(side) for side in _SIDES)


def _rival_values(filled: list[tuple[Row, object]]) -> str | None:
    """Quote two values of a column that tell apart rows which are otherwise the same balance."""
    seen: dict[tuple[object, ...], object] = {}
    for row, cell in filled:
        key = tuple(row.raw.get(name) for name in ("place", "product", "month", "first", "last"))
        for side in filter(row.raw.get, _SIDES):
            first = seen.setdefault((*key, side), cell)
            if fold(str(first)) != fold(str(cell)):
                return f"{quoted(first)} e {quoted(cell)}"
    return None


def refuse_unnamed_volumes(layout: Layout, rows: Sequence[Row]) -> None:
    """In Balanços, numbers under an unknown header while production or demand has none are most likely that side's."""
    empty = [side for side in reversed(_SIDES) if layout.columns.get(side) not in layout.filled]
    if not empty or layout.misspelt:
        return
    for at in layout.own_columns:
        title = layout.titles.get(at)
        numbers = [row for row in rows if _is_volume(layout.body[row.index].get(at))]
        if 2 * len(numbers) <= len(layout.filled[at]) or _CODE_TITLE.search(label(str(title))):
            continue
        alike = next((side for side in empty if resembles(title or "", sheets.BALANCES.column(side))), None)
        some_row_has_no_other_volume = not all(map(_has_volume, numbers))
        if some_row_has_no_other_volume or (alike or "demand") not in layout.columns:
            column = sheets.BALANCES.column(alike or empty[0])
            what = "Esta coluna não tem cabeçalho" if is_blank(title) else f"A coluna {quoted(title)} não é do modelo"
            message = f"{what}, e sem ela a {column.name.lower()} seria zero em toda a rede."
            fix = f"Use o cabeçalho {quoted(column.header)}. Se é zero mesmo, ponha 0 numa coluna com esse cabeçalho."
            layout.report(at, message, fix)


def _is_volume(cell: object) -> bool:
    """Whether a cell holds a number other than zero, perhaps as text."""
    if isinstance(cell, str):
        return re.fullmatch(r"[\d., ]*[1-9][\d., ]*", fold(cell)[:40]) is not None
    return isinstance(cell, int | float) and not isinstance(cell, bool) and cell != 0


def units_by_row(layout: Layout) -> dict[int, tuple[int, str]]:
    """For each row that has a cell in a column of units, give that column and what the cell holds."""
    stated = {}
    for at in layout.own_columns:
        if holds_units(layout.titles.get(at), layout.filled[at]):
            for index, cells in layout.body.items():
                if not is_blank(cells.get(at)):
                    stated[index] = at, str(cells[at])
    return stated


def apply_stated_units(layout: Layout, rows: Sequence[Row], header_rows: Collection[int] = ()) -> None:
    """Give each row the unit of its cell of units, and report a title that speaks of another unit.

    `header_rows` are part of the header, and so are not titles.
    """
    units = {column.field: column.unit for column in layout.spec.columns if column.unit not in ("", "%", "t/m³")}
    if not units:
        return
    stated = units_by_row(layout)
    for row in rows:
        if row.index in stated:
            at, typed = stated[row.index]
            filled_units = {name: unit for name, unit in units.items() if name in row.raw}
            _apply_unit(layout, row, filled_units, at, typed)
    for index, cells in layout.grid.rows.items():
        if index >= (layout.header or 0):
            break
        if index in header_rows:
            continue
        for at, title in cells.items():
            if (index, at) not in layout.anchors and announces_other_unit(str(title)):
                _report_title(layout, rows, units, index, at)


def _apply_unit(layout: Layout, row: Row, units: dict[str, str], at: int, typed: str) -> None:
    """Convert the row's fields, whose own `units` are given, from the unit `typed` in its column `at`."""
    changes = {name: change for name, unit in units.items() if (change := conversion(typed, unit))}
    clash = next((name for name in changes if name in row.units and row.units[name] != changes[name]), None)
    is_usual = any(same_unit(typed, column.unit) for column in layout.spec.columns if column.unit)
    unexplained = units.keys() - changes.keys() - row.units.keys()
    if clash is not None:
        message = f"A linha está em {quoted(typed)}, e o cabeçalho diz {row.units[clash].source}."
        layout.report(at, message, "Se vale a unidade de cada linha, tire a do cabeçalho.", row=row.index)
    elif units and not is_usual and (unexplained or not changes):
        message = f"A linha está em {quoted(typed)}, que o Malha não sabe converter para as unidades desta aba."
        fix = "Converta os valores, ou ponha a unidade de cada coluna no cabeçalho."
        layout.report(at, message, fix, row=row.index)
    else:
        row.units = {**row.units, **changes}


def _report_title(layout: Layout, rows: Sequence[Row], units: dict[str, str], index: int, at: int) -> None:
    """A title does not say which columns it is about, so nothing is converted on its word."""
    converted = any(row.converted for row in rows)
    every_value_has_unit = all(units.keys() & row.raw.keys() <= row.units.keys() for row in rows)
    if converted and every_value_has_unit:
        return
    states_own_units = any(row.units for row in rows) and not converted
    message = f"O título {quoted(layout.grid.rows[index][at])} fala de outra unidade."
    fix = "Se os valores estão nela, escreva-a no cabeçalho de cada coluna, como Demanda (mil m³). Senão, corrija-o."
    layout.report(at, message, fix, row=index, warning=states_own_units or not rows)
