"""Each record's number, and the m³ that it becomes at each place and product of the workbook."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from functools import partial

import pandas as pd

from malha_core import text
from malha_core.domain import MappedField, Problem
from malha_core.errors import Finding, InputError
from malha_core.workbook import limits, sheets
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.lines import Reason
from malha_core.workbook.importing.measures import SourceUnit, measure_of
from malha_core.workbook.importing.records import STATE_THE_UNIT, attempt, refuse_unreadable
from malha_core.workbook.importing.request import Figure, Remarks
from malha_core.workbook.importing.source import distinct, each, where
from malha_core.workbook.importing.vocabulary import Role
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.numbers import decimal_mark, is_ambiguous, parse_number
from malha_core.workbook.parsing.words import is_blank, quoted

NAME_COLUMNS = {MappedField.PRODUCT: "product", MappedField.PLACE: "place"}
_NOT_PRICED = (Reason.OTHER_MONTH, Reason.OTHER_READING)
_VOTERS = 5_000
_PLAIN = {
    mark: re.compile(rf"-?[0-9]{{1,15}}{tail}")
    for mark, tail in ((None, ""), (",", "(,[0-9]+)?"), (".", r"(\.[0-9]+)?"))
}
"""By decimal mark, the numbers that need no closer look. Nearly all of a large source's are such."""


def mark_names(records: pd.DataFrame, layout: SourceLayout) -> None:
    """Leave out what De-Para excludes, and then what it does not know."""
    shares = [each(records[name], partial(layout.names.shares, field)) for field, name in NAME_COLUMNS.items()]
    for found in shares:
        records.loc[records["reason"].isna() & (found.map(len, na_action="ignore") == 0), "reason"] = Reason.EXCLUDED
    live = records[records["reason"].isna() & records["cell"].notna()]
    for role, name in ((Role.PLACE, "place"), (Role.PRODUCT, "product")):
        blank = Unreadable(f"Falta o {role}.", "Preencha-o ou, se a linha é um total, apague-a.")
        errors = pd.Series(blank, index=live.index[live[name].isna()], dtype=object)
        refuse_unreadable(records, errors, layout.remarks, layout.keys.get(role))
    for found in shares:
        records.loc[records["reason"].isna() & found.isna(), "reason"] = Reason.UNKNOWN


def with_amounts(records: pd.DataFrame, layout: SourceLayout) -> pd.DataFrame:
    """The records that hold a number. Those of the horizon get `amount`, in m³, or in t where `weighed`."""
    remarks = layout.remarks
    blank = records[records["cell"].isna() & records["reason"].isna()]
    records = records[records["cell"].notna()].copy()
    if len(gaps := blank[blank["month"].isin(records["month"])]):
        count = text.count(len(gaps), "volume da fonte está", "volumes da fonte estão")
        remarks.warn(f"{count} em branco, como na linha {gaps['line'].iloc[0] + 1}.", "Em branco conta como zero.")
    priced = records[~records["reason"].isin(_NOT_PRICED) & records["month"].notna()]
    mark = layout.options.decimal or _decimal_mark(list(priced["cell"].dropna().unique()), records["cell"])
    numbers = each(priced["cell"], lambda cell: attempt(_number, cell, mark))
    units = each(priced["unit"].fillna(""), lambda words: attempt(_unit, words, layout.options.figure))
    refuse_unreadable(records, units[priced["reason"].isna()], remarks, layout.keys.get(Role.UNIT))
    refuse_unreadable(records, numbers[priced["reason"].isna()], remarks)
    doubtful = filter(is_ambiguous, distinct(priced.loc[priced["reason"].isna(), "cell"][:_VOTERS]))
    if mark == "." and (cell := next(doubtful, None)):
        remarks.notes.append(f"O ponto é a marca decimal da fonte: {quoted(cell)} é {quoted(_number(cell, mark))}.")
    known = each(units, lambda unit: unit if isinstance(unit, SourceUnit) else None)
    days = priced["days"].where(where(known, lambda unit: unit.daily), 1).astype(float)
    factor = each(known, lambda unit: unit.conversion.factor).astype(float)
    records["amount"] = (
        each(numbers, lambda n: n if isinstance(n, float) else None).astype(float) * factor * days
    ).fillna(0.0)
    records["weighed"] = where(known, lambda unit: unit.conversion.needs_density).reindex(
        records.index, fill_value=False
    )
    records["measure"] = known
    return records


def _decimal_mark(needed: list[object], others: Iterable[object]) -> str | None:
    """The mark that the needed numbers prove; if they prove none and leave a doubt, the one that the others do."""
    texts = [cell for cell in needed if isinstance(cell, str) and not cell.isdecimal()][:_VOTERS]
    marks = set(map(decimal_mark, texts)) - {None}
    if not marks and any(map(is_ambiguous, texts)):
        texts = [cell for cell in dict.fromkeys(others) if isinstance(cell, str) and not cell.isdecimal()]
        marks = set(map(decimal_mark, texts[:_VOTERS])) - {None}
    return marks.pop() if len(marks) == 1 else None


def _number(cell: object, mark: str | None) -> float:
    """A dash is the accountant's zero."""
    if isinstance(cell, str) and _PLAIN[mark].fullmatch(cell):
        return float(cell.replace(",", "."))
    if is_blank(cell):
        return 0.0
    if is_ambiguous(cell) and mark is None:
        message = f"Em {quoted(cell)}, o separador pode ser de milhar ou de decimais, e a fonte não deixa claro qual."
        raise Unreadable(message, "Diga qual é a marca decimal com --decimal virgula ou --decimal ponto.")
    if mark and isinstance(cell, str) and decimal_mark(cell) not in (None, mark):
        raise Unreadable(
            f"{quoted(cell)} não usa a marca decimal {quoted(mark)}.", "Corrija o valor, ou confira --decimal."
        )
    number = parse_number(cell, mark, "m³")
    if abs(number) > limits.NUMBER:
        raise Unreadable(f"{quoted(cell)} é grande demais para um volume.", "Corrija o valor.")
    return number


def _unit(words: object, figure: Figure) -> SourceUnit:
    if is_blank(words):
        raise Unreadable("Falta a unidade.", "Preencha a célula.")
    unit = measure_of(str(words))
    if unit is None:
        raise Unreadable(f"Não conheço a unidade {quoted(words)}.", STATE_THE_UNIT)
    if unit.daily and figure is Figure.STOCK:
        raise Unreadable(f"{quoted(words)} é uma vazão, e não um estoque.", STATE_THE_UNIT)
    return unit


def mapped(used: pd.DataFrame, layout: SourceLayout, problem: Problem) -> pd.DataFrame:
    """One row for each source's place, product and month and each of its shares, with `to_place`, `to_product`
    and `volume`, in m³."""
    key = ["place", "product", "month", "weighed"]
    sums = used.groupby(key, sort=False)["amount"].agg(math.fsum).reset_index()
    for field, name in NAME_COLUMNS.items():
        rows = [(each, *share) for each in distinct(sums[name]) for share in layout.names.shares(field, each) or ()]
        sums = sums.merge(
            pd.DataFrame(rows, columns=[name, f"to_{name}", f"{name}_factor"]).astype({name: sums[name].dtype})
        )
    _say_conversions(used, sums, problem, layout.remarks)
    density = sums["to_product"].map(dict(problem.densities)).astype(float).where(sums["weighed"].astype(bool), 1.0)
    sums["volume"] = (sums["amount"] * sums["place_factor"] * sums["product_factor"] / density).astype(float)
    if uneven := layout.names.uneven_splits(distinct(sums["place"])):
        message = f"No De-Para, as partes não somam 100% em {', '.join(uneven)}."
        layout.remarks.warn(message, "Se o local foi só repartido, acerte os fatores.")
    return sums


def _say_conversions(used: pd.DataFrame, sums: pd.DataFrame, problem: Problem, remarks: Remarks) -> None:
    """A weight of a product that has no density is an error."""
    errors = []
    for unit in distinct(used["measure"]):
        conversion = unit.conversion
        days = ", vezes os dias de cada período" if unit.daily else ""
        if not conversion.needs_density:
            if conversion.changes_values or unit.daily:
                remarks.notes.append(f"Conversão: {conversion.describe()}{days}.")
            continue
        names = used.loc[where(used["measure"], unit.__eq__), "product"]
        for product in distinct(sums.loc[sums["product"].isin(names), "to_product"]):
            density = problem.densities.get(product)
            if isinstance(error := attempt(conversion.multiplier, density, product), Unreadable):
                errors.append(Finding(error.message, error.fix, sheets.PRODUCTS.name))
            else:
                given = f"pela densidade de {text.number(density or 0, 3)} t/m³"
                remarks.notes.append(f"Conversão de {product}: {conversion.describe(density)}, {given}{days}.")
    if errors:
        raise InputError(errors)
