"""A source as one record for each of its numbers, with its place, product, period and unit."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd

from malha_core import text
from malha_core.domain import Problem
from malha_core.errors import InputError
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.lines import Lines, Reason
from malha_core.workbook.importing.mapping import name_key, name_of
from malha_core.workbook.importing.measures import measure_of, units_in
from malha_core.workbook.importing.request import Figure, Remarks, listed
from malha_core.workbook.importing.source import distinct, each, where
from malha_core.workbook.importing.times import Calendar, Period, month_in, source_months
from malha_core.workbook.importing.vocabulary import Role
from malha_core.workbook.importing.volumes import VolumeColumn
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import is_blank, label, quoted

_MOST_ERRORS = 20
STATE_THE_UNIT = "Diga qual é com --unidade, como m³, mil m³, litros, barris, t ou kg."


def read_records(layout: SourceLayout, volumes: list[VolumeColumn], problem: Problem) -> pd.DataFrame:
    """The columns are `line`, `at` (the volume's column), `cell`, `place`, `product`, `unit`, `period` (None if
    unreadable, or if stocks have no date), `reason` (None unless left out), and one for each of `Lines.extras`."""
    lines = Lines(layout, volumes)
    cells, keys = lines.cells, layout.keys
    count = len(cells)

    def by_line(column: pd.Series | None) -> np.ndarray:
        return np.tile(np.full(count, None) if column is None else column.to_numpy(dtype=object), len(volumes))

    def by_role(role: Role, of_column: Callable[[VolumeColumn], object] = lambda _: None) -> np.ndarray:
        if role in keys:
            return by_line(cells[keys[role]])
        return np.repeat(np.array([of_column(column) for column in volumes], dtype=object), count)

    product = None if Role.PRODUCT in keys or all(c.product for c in volumes) else _only_product(lines, problem)
    if product is None and layout.options.product:
        raise layout.remarks.refusal("A fonte já diz o produto de cada volume.", "Tire --produto, ou use --filtro.")
    columns: dict[str | int, np.ndarray] = {
        "cell": np.concatenate([cells[column.at].to_numpy(dtype=object) for column in volumes]),
        "place": by_role(Role.PLACE),
        "product": by_role(Role.PRODUCT, lambda column: column.product or product),
        "unit": _units(lines, volumes, by_role),
        "when": by_role(Role.DATE, lambda column: column.when),
        "year": by_role(Role.YEAR, lambda column: column.year),
        "day": by_role(Role.DAY),
        "hour": by_role(Role.HOUR),
        "reason": by_line(lines.reasons),
    }
    columns.update((at, by_line(cells[at])) for at in lines.extras)
    records = pd.DataFrame(columns, dtype=object)
    records["line"] = np.tile(cells.index.to_numpy(), len(volumes))
    records["at"] = np.repeat([column.at for column in volumes], count)
    records = records[records["cell"].notna() | records["reason"].isna()].sort_values(["line", "at"])
    for name in ("place", "product"):
        records[name] = _one_spelling(records[name])
    _add_periods(records, lines, volumes, problem)
    return records


def refuse_unreadable(records: pd.DataFrame, results: pd.Series, remarks: Remarks, at: int | None = None) -> None:
    """Raise the errors among `results`, each once, with its first line. `at` is their column, if not the volume's."""
    wrong = results[[isinstance(result, Unreadable) for result in results.to_numpy()]]
    groups = list(wrong.groupby(wrong.map(str), sort=False))
    findings = []
    for _, group in groups[:_MOST_ERRORS]:
        first, error = records.loc[group.index[0]], group.iloc[0]
        again = f" Isso se repete em mais {text.count(len(group) - 1, 'linha')}." if len(group) > 1 else ""
        findings.append(
            remarks.finding(error.message + again, error.fix, first["line"], first["at"] if at is None else at)
        )
    if len(groups) > _MOST_ERRORS:
        findings.append(remarks.finding(f"Há mais {text.count(len(groups) - _MOST_ERRORS, 'erro')} como estes.", ""))
    if findings:
        raise InputError(findings)


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result, or the error, which matters only if the record turns out to be needed."""
    try:
        return function(*arguments)
    except Unreadable as error:
        return error


def _one_spelling(names: pd.Series) -> pd.Series:
    spellings: dict[str, str] = {}
    return each(names, lambda cell: spellings.setdefault(name_key(cell), name_of(cell)))


def _only_product(lines: Lines, problem: Problem) -> str:
    """The product of a source that has no column for it."""
    layout, sheet = lines.layout, lines.layout.sheet
    if layout.options.product:
        return layout.options.product
    for words, origin in (
        (" | ".join(lines.titles), "no título"),
        (sheet.name, "no nome da aba"),
        (sheet.file, "no nome do arquivo"),
    ):
        found = [name for name in layout.names.products() if label(name) and f" {label(name)} " in f" {label(words)} "]
        found = [name for name in found if not any(name != other and label(name) in label(other) for other in found)]
        if len(found) == 1:
            message = f"A fonte não tem coluna de produto: vale {quoted(found[0].upper())}, que está {origin}."
            layout.remarks.warn(message, "Se é outro, use --produto.")
            return found[0].upper()
    if len(problem.products) > 1:
        raise layout.refusal("Não achei a coluna do produto.", "Indique-a com --coluna-produto, ou use --produto NOME.")
    layout.remarks.warn(f"A fonte não tem coluna de produto: vale {quoted(problem.products[0])}, o único da planilha.")
    return problem.products[0]


def _units(lines: Lines, volumes: list[VolumeColumn], by_role: Callable[..., np.ndarray]) -> np.ndarray:
    """The option decides; else a column of units, the header, a title or note, or the file's name, in that order."""
    layout, remarks = lines.layout, lines.remarks
    if given := layout.options.unit:
        if measure_of(given) is None:
            raise remarks.refusal(f"Não conheço a unidade {quoted(given)}.", STATE_THE_UNIT)
        stated = distinct(lines.cells[layout.keys[Role.UNIT]]) if Role.UNIT in layout.keys else []
        if len({measure_of(str(unit)) or unit for unit in stated}) > 1:
            fix = "Tire --unidade, e corrija na fonte a que o Malha não conhece."
            raise remarks.refusal(f"As linhas têm unidades diferentes: {listed(stated)}.", fix)
        return np.full(len(lines.cells) * len(volumes), given, dtype=object)
    default = "m³"
    if Role.UNIT not in layout.keys and not all(column.unit for column in volumes):
        stated = units_in([*lines.prose, layout.sheet.name]) or units_in([layout.sheet.file])
        if len(stated) > 1:
            raise remarks.refusal(f"Os títulos e as notas falam de {listed(stated)}.", STATE_THE_UNIT)
        if not stated and any(re.search(r"\b(peso|massa)\b", label(column.title)) for column in volumes):
            raise remarks.refusal("A coluna é de peso, e não diz a unidade.", STATE_THE_UNIT, layout.header)
        if not stated:
            remarks.notes.append("A fonte não diz a unidade: os números foram lidos como m³.")
        default = stated[0] if stated else default
    return by_role(Role.UNIT, lambda column: column.unit or default)


def _add_periods(records: pd.DataFrame, lines: Lines, volumes: list[VolumeColumn], problem: Problem) -> None:
    layout, remarks, options = lines.layout, lines.remarks, lines.layout.options
    wanted = source_months(problem.horizon, options.year)
    if Role.DATE not in layout.keys and not any(column.when for column in volumes):
        only = None if options.figure is Figure.STOCK else _only_month(lines, list(wanted))
        records["period"] = pd.Series([only] * len(records), index=records.index, dtype=object)
        return
    if Role.YEAR in layout.keys:  # A blank among years is a fault, and not a month with no year.
        records["year"] = records["year"].where(records["year"].notna(), "")
    titles = [*lines.titles, layout.sheet.name]
    calendar = Calendar(distinct(records["when"]), titles, wanted, layout.sheet.epoch, options, remarks)
    parts = pd.Series(
        list(zip(*(records[name] for name in ("when", "year", "day", "hour")), strict=True)), records.index, object
    )
    periods = each(parts, lambda cells: attempt(calendar.period, *cells))
    needed = records["reason"].isna() & where(records["cell"], lambda cell: not is_blank(cell))
    refuse_unreadable(records, periods[needed], remarks, layout.keys.get(Role.DATE))
    records["period"] = each(periods, lambda period: period if isinstance(period, Period) else None)
    records.loc[records["reason"].isna() & records["period"].isna(), "reason"] = Reason.OTHER_MONTH
    if calendar.assumed:
        years = " e ".join(sorted({str(month.year) for month in calendar.assumed}))
        remarks.warn(f"Os meses da fonte não têm ano, e foram lidos como de {years}.", "Se não é isso, escreva o ano.")


def _only_month(lines: Lines, wanted: list[date]) -> Period:
    month = month_in([*lines.titles, lines.layout.sheet.name])
    if month is None and (len(wanted) > 1 or Role.YEAR in lines.keys):
        raise lines.layout.refusal("Não achei o mês dos volumes.", "Indique a coluna com --coluna-data.")
    month = month or wanted[0]
    lines.remarks.warn(f"A fonte não tem coluna de mês: os volumes foram lidos como de {text.month(month)}.")
    return Period(datetime.combine(month, time()), True)
