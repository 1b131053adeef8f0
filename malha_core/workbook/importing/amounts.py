"""Each record's number, and the m³ that it becomes at each place and product of the workbook."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial

import pandas as pd

from malha_core import text
from malha_core.domain import MappedField
from malha_core.errors import Finding, InputError
from malha_core.workbook import limits, sheets
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.lines import Reason
from malha_core.workbook.importing.questions import Choice
from malha_core.workbook.importing.records import attempt, is_live, leave_out, refuse_unreadable, state_the_unit
from malha_core.workbook.importing.replacement import Key
from malha_core.workbook.importing.request import DECIMAL_MARKS, MOST_LISTED, Remarks
from malha_core.workbook.importing.source import distinct, each, where
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.numbers import (
    common_mark,
    decimal_mark,
    is_ambiguous,
    parse_number,
    plain_number,
    proven_marks,
)
from malha_core.workbook.parsing.words import is_blank, quoted
from malha_core.workbook.tables.columns import Role
from malha_core.workbook.tables.headings import Figure
from malha_core.workbook.tables.stated_units import VolumeUnit, volume_unit

NAME_COLUMNS = {MappedField.PRODUCT: "product", MappedField.PLACE: "place"}
"""These columns of the records hold the names that De-Para translates."""
_OUTSIDE_THE_HORIZON = (Reason.OTHER_MONTH, Reason.OTHER_READING)
_DECIMALS_KEPT = 6
_NUMBERS_SAMPLED = 5_000


def mark_names(records: pd.DataFrame, layout: SourceLayout) -> None:
    """Leave out what De-Para excludes, refuse a number that lacks a name, and leave out the unknown names."""
    shares = [each(records[name], partial(layout.names.shares, field)) for field, name in NAME_COLUMNS.items()]
    for found in shares:
        leave_out(records, found.map(len, na_action="ignore") == 0, Reason.EXCLUDED)
    live = records[is_live(records) & records["cell"].notna()]
    for role, name in ((Role.PLACE, "place"), (Role.PRODUCT, "product")):
        blank = Unreadable(f"Falta o {role}.", "Preencha-o ou, se a linha é um total, apague-a.")
        errors = pd.Series(blank, index=live.index[live[name].isna()], dtype=object)
        refuse_unreadable(records, errors, layout.remarks, layout.keys.get(role))
    for found in shares:
        leave_out(records, found.isna(), Reason.UNKNOWN)


def with_amounts(records: pd.DataFrame, layout: SourceLayout) -> pd.DataFrame:
    """Return the records that hold a number. Those of the horizon get an `amount`, even if they are left out."""
    remarks = layout.remarks
    _warn_of_blanks(records, remarks)
    records = records[records["cell"].notna()].copy()
    current = records[~records["reason"].isin(_OUTSIDE_THE_HORIZON) & records["month"].notna()]
    live = is_live(current)

    mark = layout.options.decimal or _decimal_mark(current, records, layout)
    numbers = each(current["cell"], lambda cell: attempt(_number, cell, mark, remarks))
    units = each(current["unit"].fillna(""), lambda words: attempt(_unit, words, layout))
    refuse_unreadable(records, units[live], remarks, layout.keys.get(Role.UNIT))
    refuse_unreadable(records, numbers[live], remarks)
    if mark == ".":
        _note_decimal_point(current.loc[live, "cell"], remarks)

    numbers = each(numbers, lambda number: number if isinstance(number, float) else None).astype(float)
    units = each(units, lambda unit: unit if isinstance(unit, VolumeUnit) else None)
    factors = each(units, lambda unit: unit.conversion.factor).astype(float)
    days = current["days"].where(where(units, lambda unit: unit.daily), 1).astype(float)
    weighed = where(units, lambda unit: unit.conversion.needs_density)
    records["amount"] = (numbers * factors * days).fillna(0.0)
    records["weighed"] = weighed.reindex(records.index, fill_value=False)
    records["measure"] = units
    return records


def _warn_of_blanks(records: pd.DataFrame, remarks: Remarks) -> None:
    """A blank is worth a warning only in a month that has other numbers."""
    filled = records["cell"].notna()
    gaps = records[~filled & is_live(records) & records["month"].isin(records.loc[filled, "month"])]
    if len(gaps):
        count = text.count(len(gaps), "volume da fonte está", "volumes da fonte estão")
        remarks.warn(f"{count} em branco, como na linha {gaps['line'].iloc[0] + 1}.", "Em branco conta como zero.")


def _decimal_mark(current: pd.DataFrame, records: pd.DataFrame, layout: SourceLayout) -> str | None:
    """Find the mark that the `current` numbers prove. Where that leaves a doubt, the others may; else it is asked."""
    cells = current["cell"].unique()
    marks = proven_marks(cells)
    if len(marks) == 1:
        return marks.pop()
    doubtful = current[where(current["cell"], is_ambiguous)]
    mark = common_mark(records["cell"].unique()) if len(doubtful) and not marks else None
    doubtful = doubtful[is_live(doubtful)]
    if mark or doubtful.empty:
        return mark
    if not marks and (kept := layout.kept_answer("decimal", DECIMAL_MARKS)):
        return DECIMAL_MARKS[kept]
    first, option = doubtful.iloc[0], layout.remarks.option("decimal")
    cell = first["cell"]
    message = f"Em {quoted(cell)}, o separador pode ser de milhar ou de decimais, e a fonte não deixa claro qual."
    fix = f"Diga qual é a marca decimal com {option} virgula ou {option} ponto."
    choices = []
    for word, mark in DECIMAL_MARKS.items():
        choices.append(Choice(f"O separador é de {'decimais' if mark in cell else 'milhar'}", "decimal", (word,)))
    raise layout.remarks.question(message, "Qual dos dois?", choices, fix, first["line"], first["at"])


def _note_decimal_point(cells: pd.Series, remarks: Remarks) -> None:
    if doubtful := next(filter(is_ambiguous, distinct(cells[:_NUMBERS_SAMPLED])), None):
        number = _number(doubtful, ".", remarks)
        remarks.notes.append(f"O ponto é a marca decimal da fonte: {quoted(doubtful)} é {quoted(number)}.")


def _number(cell: object, mark: str | None, remarks: Remarks) -> float:
    if (plain := plain_number(cell, mark)) is not None:
        return plain
    if is_blank(cell):  # A dash is the accountant's zero.
        return 0.0
    if mark and isinstance(cell, str) and decimal_mark(cell) not in (None, mark):
        message = f"{quoted(cell)} não usa a marca decimal {quoted(mark)}."
        raise Unreadable(message, f"Corrija o valor, ou confira {remarks.option('decimal')}.")
    number = parse_number(cell, mark, "m³")
    if abs(number) > limits.NUMBER:
        raise Unreadable(f"{quoted(cell)} é grande demais para um volume.", "Corrija o valor.")
    return number


def _unit(words: object, layout: SourceLayout) -> VolumeUnit:
    if is_blank(words):
        raise Unreadable("Falta a unidade.", "Preencha a célula.")
    unit = volume_unit(words)
    if unit is None:
        raise Unreadable(f"Não conheço a unidade {quoted(words)}.", state_the_unit(layout.remarks))
    if unit.daily and layout.options.figure is Figure.STOCK:
        raise Unreadable(f"{quoted(words)} é uma vazão, e não um estoque.", state_the_unit(layout.remarks))
    return unit


def mapped(used: pd.DataFrame, layout: SourceLayout, densities: Mapping[str, float]) -> pd.DataFrame:
    """Add the records up by the source's place, product and month, and split each sum as De-Para says.

    Each share is a row, which has the workbook's names in `to_place` and `to_product`, and its m³ in `volume`.
    """
    key = ["place", "product", "month", "weighed"]
    shares = used.groupby(key, sort=False)["amount"].agg(math.fsum).reset_index()
    for field, column in NAME_COLUMNS.items():
        rows = []
        for name in distinct(shares[column]):
            rows += [(name, share.target, share.factor) for share in layout.names.shares(field, name) or ()]
        translation = pd.DataFrame(rows, columns=[column, f"to_{column}", f"{column}_factor"])
        shares = shares.merge(translation.astype({column: shares[column].dtype}))
    _say_conversions(used, shares, densities, layout.remarks)
    density = shares["to_product"].map(dict(densities)).astype(float).where(shares["weighed"].astype(bool), 1.0)
    shares["volume"] = (shares["amount"] * shares["place_factor"] * shares["product_factor"] / density).astype(float)
    if uneven := layout.names.uneven_splits(distinct(shares["place"])):
        message = f"No De-Para, as partes não somam 100% em {', '.join(uneven)}."
        layout.remarks.warn(message, "Se o local foi só repartido, acerte os fatores.")
    _say_factors(shares, layout)
    return shares


def _say_factors(shares: pd.DataFrame, layout: SourceLayout) -> None:
    """Name the factors that changed a volume and have no Uso. One that was meant for sales is wrong for the rest."""
    figure, remarks = layout.options.figure, layout.remarks
    factors = []
    for field, column in NAME_COLUMNS.items():
        factors += layout.names.factors_for_any_use(field, distinct(shares.loc[shares["amount"] != 0, column]))
    if not factors:
        return
    more = f" e mais {len(factors) - MOST_LISTED}" if len(factors) > MOST_LISTED else ""
    remarks.notes.insert(0, f"Valeram fatores do De-Para sem Uso: {'; '.join(factors[:MOST_LISTED])}{more}.")
    if figure is not Figure.DEMAND:
        message = f"Fatores do De-Para sem Uso mudaram os volumes de {figure.noun}, como {factors[0]}."
        remarks.alert(message, "Se um fator só vale para as vendas, escreva Demanda na coluna Uso da linha dele.")


def _say_conversions(
    used: pd.DataFrame, shares: pd.DataFrame, densities: Mapping[str, float], remarks: Remarks
) -> None:
    """Note each conversion of units. A weight of a product that has no density is an error."""
    errors = []
    for unit in distinct(used["measure"]):
        conversion = unit.conversion
        days = ", vezes os dias de cada período" if unit.daily else ""
        if not conversion.needs_density:
            if conversion.changes_values or unit.daily:
                remarks.notes.append(f"Conversão: {conversion.describe()}{days}.")
            continue
        names = used.loc[where(used["measure"], unit.__eq__), "product"]
        for product in distinct(shares.loc[shares["product"].isin(names), "to_product"]):
            density = densities.get(product)
            if isinstance(error := attempt(conversion.multiplier, density, product), Unreadable):
                errors.append(Finding(error.message, error.fix, sheets.PRODUCTS.name))
            else:
                given = f"pela densidade de {text.number(density or 0, 3)} t/m³"
                remarks.notes.append(f"Conversão de {product}: {conversion.describe(density)}, {given}{days}.")
    if errors:
        raise InputError(errors)


def summed(shares: pd.DataFrame, remarks: Remarks) -> dict[Key, float]:
    """Add the shares up by the workbook's place, product and month, in the order in which the source names them.

    Returns and corrections are negative lines, and count. A sum that is still negative becomes zero.
    """
    sums = shares.groupby(["to_place", "to_product", "month"], sort=False)["volume"].agg(math.fsum)
    volumes = {key: round(float(volume), _DECIMALS_KEPT) for key, volume in sums.items()}
    negative = {key: volume for key, volume in volumes.items() if volume < 0}
    if len(negative) > sum(volume > 0 for volume in volumes.values()):
        raise remarks.refusal("A maior parte dos volumes é negativa.", f"Confira {remarks.option('sinal')}.")
    for (place, product, month), volume in negative.items():
        remarks.warn(f"{product} em {place} soma {text.volume(volume)} em {text.month(month)}, e entrou como zero.")
    pair_order: dict[tuple[str, str], int] = {}
    for place, product, _ in volumes:
        pair_order.setdefault((place, product), len(pair_order))

    def position(key: Key) -> tuple[int, object]:
        place, product, month = key
        return pair_order[place, product], month

    return {key: max(volumes[key], 0.0) for key in sorted(volumes, key=position)}
