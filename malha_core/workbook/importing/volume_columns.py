"""Which columns of a source hold the volumes, and what their headers say of them."""

from __future__ import annotations

import re
from typing import NamedTuple

from malha_core.domain import MappedField
from malha_core.workbook.importing.labels import (
    closes_a_period,
    holds_alternatives,
    holds_movements,
    names_a_tank,
    opens_a_period,
)
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.mapping import name_of
from malha_core.workbook.importing.questions import Choice
from malha_core.workbook.parsing.dates import whole_number
from malha_core.workbook.parsing.words import LONGEST_HEADER, fold, label, quoted
from malha_core.workbook.tables.columns import Role
from malha_core.workbook.tables.headings import Figure, Heading, heading_of, names_a_quantity, spanning_cells, stacked
from malha_core.workbook.tables.stated_units import volume_unit, without_unit
from malha_core.workbook.tables.totals import is_derived, is_total

_ROWS_ABOVE = 2
_MONTH_NUMBERS = range(1, 13)
_NOT_A_VOLUME = re.compile(
    r"r\$|us\$|%|\b(preco|receita|dispendio|custo|reais|usd|brl|densidade|temperatura|capacidade|variacao|cod|codigo"
    r"|minimo|maximo|min|max|seguranca)\b"
)
_MONEY = re.compile(r"\b(valor|vlr|vl|montante|faturamento|value|amount)\b")
"""Such a header heads the volumes only where no other could."""
_CODE = re.compile(r"\b(doc|documento|nota|nf|nfe|pedido|ordem|numero|num|no|n|id|item|cliente|cnpj)\b")
_RUNNING_TOTAL = re.compile(r"\b(acumulad[oa]s?|acum|ytd)\b")


class VolumeColumn(NamedTuple):
    """A column that may hold volumes, and what its header and the cells over that say of it. See `Heading`."""

    at: int
    title: str
    year: int | None
    when: object
    figure: Figure | None
    unit: str
    product: str | None
    rest: str
    """The words of its own header that say none of the above."""
    dated_by: int | None = None
    """The column of its dates, if it has one of its own."""


def volume_columns(layout: SourceLayout) -> list[VolumeColumn]:
    """Find the one column of volumes; or one for each month, day, year or product; or a period's two stocks."""
    found = _volume_columns(layout)
    if running := [column.title for column in found if _RUNNING_TOTAL.search(label(column.title))]:
        message = f"A coluna {quoted(running[0])} parece somar também os meses anteriores, e foi lida como de um só."
        layout.remarks.alert(message, "Se é um acumulado, exporte os volumes de cada mês.")
    return found


def _volume_columns(layout: SourceLayout) -> list[VolumeColumn]:
    described = _described(layout)
    if layout.chosen_volume is not None:
        return [_with_own_dates(layout, column) for column in described if column.at == layout.chosen_volume]
    wanted, remarks = layout.options.figure, layout.remarks
    possible = [column for column in described if not layout.has_role(column.at) and _may_be_a_volume(column.title)]
    own = [column for column in possible if column.figure in (None, wanted)]
    foreign = [column for column in possible if column not in own and not _is_money(column)]
    if found := _across(layout, own) or _single(layout, own, needs_figure=bool(foreign)):
        return found
    if not foreign:
        numeric = [at for at in layout.others() if layout.holds_numbers(at)]
        raise layout.which_column(Role.VOLUME, numeric, "Não achei a coluna dos volumes.")
    held = f"{(foreign[0].figure or wanted).noun} ({quoted(foreign[0].title)})"
    message = f"{remarks.wording.asked_for} {wanted}, mas a fonte traz {held}."
    fix = f"{remarks.wording.ask_for_another}, ou confirme com {remarks.option('coluna-volume')}."
    choices = []
    for column in foreign + [column for column in own if layout.holds_numbers(column.at)]:
        title = layout.name_of_column(column.at)
        choices.append(Choice(f"Ler {quoted(title)} como {wanted.noun}", "coluna-volume", (title,)))
    raise remarks.question(message, "Importar assim mesmo?", choices, fix, layout.header)


def _may_be_a_volume(title: str) -> bool:
    return _NOT_A_VOLUME.search(fold(title[:LONGEST_HEADER]).replace("_", " ")) is None


def _described(layout: SourceLayout) -> list[VolumeColumn]:
    """Describe each filled column that is no key, from its header and the rows over it."""
    keys, upper_rows = set(layout.keys.values()), []
    for step in range(1, _ROWS_ABOVE + 1):
        upper_rows.append(spanning_cells(layout.sheet.filled(layout.header - step), layout.body.columns, keys))
    return [_column(layout, at, layout.titles.get(at), [row[at] for row in upper_rows]) for at in layout.others()]


def _column(layout: SourceLayout, at: int, header: object, over: list[object]) -> VolumeColumn:
    """`over` has the cells that speak for the column from above its header, nearest first."""
    cells = [header, *over]
    headings = [_heading(cell) for cell in cells]
    own, whole = headings[0], stacked(headings)
    product = _known_product(layout, cells, headings)
    title = "" if header is None else name_of(header)
    rest = "" if product and fold(product) in fold(title) else own.rest
    if any(map(is_total, over)):
        rest = "total"
    elif product is None and own.when and Role.PRODUCT not in layout.keys:
        product = _unknown_product(layout, over[0], headings[1])
    return VolumeColumn(at, title, whole.year, whole.when, whole.figure, whole.unit, product, rest)


def _heading(cell: object) -> Heading:
    return Heading(unit=cell) if isinstance(cell, str) and volume_unit(cell) else heading_of(cell)


def _known_product(layout: SourceLayout, cells: list[object], headings: list[Heading]) -> str | None:
    for cell, heading in zip(cells, headings, strict=True):
        for name in (cell, heading.rest):
            if name and layout.names.knows(MappedField.PRODUCT, name):
                return name_of(name)
    return None


def _unknown_product(layout: SourceLayout, over: object, heading: Heading) -> str | None:
    """Words over some months name a product if the other words of that row do."""
    beside = layout.sheet.filled(layout.header - 1).values()
    known = any(layout.names.knows(MappedField.PRODUCT, cell) for cell in beside)
    return name_of(over) if known and heading.rest else None


def _across(layout: SourceLayout, columns: list[VolumeColumn]) -> list[VolumeColumn]:
    """Find the columns of the months or days, else of the years, else of the products, where those run across."""
    found = []
    if Role.DATE not in layout.keys:
        columns = _with_numbered_months(columns)
        found = [column for column in columns if column.when and not column.rest]
    elif Role.YEAR not in layout.keys:
        found = [column for column in columns if column.year and not column.rest]
    if not found and Role.PRODUCT not in layout.keys:
        found = _products_across(layout, columns)
    if found:
        _refuse_repeats(layout, found)
        _check_passed_over(layout, found, columns)
    return found


def _with_numbered_months(columns: list[VolumeColumn]) -> list[VolumeColumn]:
    """Two or more headers that are numbers from 1 to 12 are months."""
    numbered = {}
    for column in columns:
        if (number := whole_number(column.title)) in _MONTH_NUMBERS:
            numbered[column.at] = column._replace(when=number, rest="")
    return [numbered.get(column.at, column) for column in columns] if len(numbered) > 1 else columns


def _products_across(layout: SourceLayout, columns: list[VolumeColumn]) -> list[VolumeColumn]:
    """Beside the column of a known product, any other titled column of numbers is a product too, unless a total."""
    if not any(column.product for column in columns):
        return []
    found = []
    for column in columns:
        if column.product:
            found.append(column)
        elif column.title and layout.holds_numbers(column.at) and not is_derived(column.rest):
            found.append(column._replace(product=without_unit(column.title)[0]))
    return found


def _refuse_repeats(layout: SourceLayout, found: list[VolumeColumn]) -> None:
    seen = set()
    for column in found:
        if (key := (column.year, fold(str(column.when)), column.product)) in seen:
            message = f"A coluna {quoted(column.title)} aparece duas vezes, sem um ano ou produto que as distinga."
            raise layout.remarks.refusal(message, "Apague uma, ou complete o cabeçalho.", layout.header, column.at)
        seen.add(key)


def _check_passed_over(layout: SourceLayout, found: list[VolumeColumn], columns: list[VolumeColumn]) -> None:
    """No month may be passed over for a slip in its header."""
    used = {column.at for column in found}
    for column in columns:
        if column.at in used or is_derived(column.rest) or not layout.holds_numbers(column.at):
            continue
        is_a_year = column.year and not column.rest
        if column.at > min(used) and not is_a_year:
            what = f"A coluna {quoted(column.title)}" if column.title else "Uma coluna sem cabeçalho"
            fix = "Se é um mês, escreva-o como ago/2026. Senão, apague a coluna."
            raise layout.remarks.refusal(f"{what} tem números, mas não é um mês.", fix, layout.header, column.at)
        layout.remarks.warn(f"A coluna {quoted(column.title)} da fonte tem números, e não foi usada.")


def _single(layout: SourceLayout, columns: list[VolumeColumn], *, needs_figure: bool) -> list[VolumeColumn]:
    """Find the one column of volumes, and ask if another that could be it has other numbers.

    `needs_figure` says that another figure has a column, so that a vague name will not do.
    """
    found = _candidates(layout, columns, needs_figure=needs_figure)
    differ_only_in_unit = len({(column.rest, column.figure) for column in found}) == 1
    if differ_only_in_unit:
        found = [column for column in found if _is_in_cubic_metres(column)] or found
    if layout.options.figure is Figure.STOCK and (stocks := _opening_stock(layout, found)):
        return stocks
    if any(not _have_same_figures(layout, found[0], other) for other in found[1:]):
        raise layout.which_column(Role.VOLUME, [column.at for column in found])
    if found and not found[0].figure and not _is_sized(found[0]):
        layout.remarks.warn(f"Os volumes foram lidos da coluna {quoted(found[0].title)}, a única de números.")
    return found[:1]


def _candidates(layout: SourceLayout, columns: list[VolumeColumn], *, needs_figure: bool) -> list[VolumeColumn]:
    """List the columns that could hold the volumes. The plainer a header says that it does, the fewer its rivals.

    `Vendas (m³)` yields only to another header that names the figure. `Vendas` or `Quantidade` also yields to one
    that names a quantity, a unit or a version. `Estoque bloqueado`, a mere part, yields to any column of numbers.
    """
    numeric = [column for column in columns if column.title and layout.holds_numbers(column.at)]
    credible = [column for column in columns if column in numeric or _is_bare(layout, column)]
    named = [column for column in credible if column.figure]
    sized = [column for column in columns if column in credible and _is_sized(column)]
    others = [column for column in numeric if not _holds_codes(column)]

    plain = [column for column in named + sized if not column.rest]
    if needs_figure or any(column in named and column in sized for column in plain):
        found = named
    elif plain:
        found = named + sized + [column for column in others if holds_alternatives("", [column.title])]
    else:
        found = named + sized + others or numeric
    found = sorted(set(found), key=lambda column: column.at)
    return [column for column in found if not _is_money(column)] or found


def _is_bare(layout: SourceLayout, column: VolumeColumn) -> bool:
    """Whether a header says that its column holds volumes, even if the cells under it do not look like numbers."""
    if not column.title:
        return layout.holds_numbers(column.at)
    return not column.rest or volume_unit(heading_of(column.title).unit) is not None


def _is_money(column: VolumeColumn) -> bool:
    return _MONEY.search(label(column.title)) is not None and volume_unit(heading_of(column.title).unit) is None


def _is_sized(column: VolumeColumn) -> bool:
    """Whether a header names a quantity or a unit."""
    return names_a_quantity(column.title) or volume_unit(column.unit) is not None


def _holds_codes(column: VolumeColumn) -> bool:
    title = column.title
    return bool(_CODE.search(label(title))) or names_a_tank(title) or holds_movements(title, [])


def _have_same_figures(layout: SourceLayout, one: VolumeColumn, other: VolumeColumn) -> bool:
    has_same_unit = volume_unit(one.unit or "m³") == volume_unit(other.unit or "m³")
    return has_same_unit and layout.body[one.at].equals(layout.body[other.at])


def _opening_stock(layout: SourceLayout, columns: list[VolumeColumn]) -> list[VolumeColumn]:
    """Find those columns of a period's opening and closing stocks that may serve, if the source has such columns.

    The stock that closes June opens July, so the dates decide between the two. With no dates, the planner does.
    """
    stocks = [column for column in columns if column.figure]
    opening = [column for column in stocks if opens_a_period(column.rest)]
    closing = [column for column in stocks if closes_a_period(column.rest)]
    if len(opening) != 1 or len(closing) != 1:
        is_malha_s_own = [column.rest for column in columns] == ["inicial", "previsto"]
        return opening if is_malha_s_own else []
    if Role.DATE not in layout.keys:
        raise layout.which_column(Role.VOLUME, [column.at for column in opening + closing])
    if layout.period_ends and layout.keys[Role.DATE] in layout.period_ends:
        return [_with_own_dates(layout, column) for column in opening + closing]
    if closes_a_period(layout.titles.get(layout.keys[Role.DATE])):
        return closing
    return opening + closing


def _with_own_dates(layout: SourceLayout, column: VolumeColumn) -> VolumeColumn:
    """Where a period has both its days and both its stocks, the first day dates the opening stock."""
    if not layout.period_ends or layout.keys[Role.DATE] not in layout.period_ends:
        return column
    first_day, last_day = layout.period_ends
    return column._replace(dated_by=first_day if opens_a_period(column.title) else last_day)


def _is_in_cubic_metres(column: VolumeColumn) -> bool:
    unit = volume_unit(column.unit)
    return unit is not None and not unit.conversion.changes_values
