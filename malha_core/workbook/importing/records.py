"""A source as one record for each of its numbers, with its place, product and unit.

The records are a data frame, to which each later stage adds columns:

| Column | Stage | Content |
|---|---|---|
| `line`, `at`, `cell` | `records` | Where the number is in the source, and its cell as typed |
| `place`, `product`, `unit` | `records` | As the source spells them |
| `when`, `year`, `day`, `hour` | `records` | The cells that date the number |
| A column's index | `records` | The cell of each of `Lines.extras` |
| `reason` | Any | Why the number is left out, or None |
| `period` | `periods` | A `Period`, or None if it is unreadable or if stocks have no date |
| `month`, `days` | `periods` | The horizon's month that the number fills, and the days that it stands for |
| `amount`, `weighed`, `measure` | `amounts` | The number in m³, or in t where `weighed`, and its `VolumeUnit` |
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from malha_core import text
from malha_core.domain import MappedField
from malha_core.errors import InputError
from malha_core.workbook.importing.layout import SourceLayout
from malha_core.workbook.importing.lines import Lines
from malha_core.workbook.importing.mapping import name_key, name_of
from malha_core.workbook.importing.questions import MOST_CHOICES, Choice
from malha_core.workbook.importing.request import Remarks, listed
from malha_core.workbook.importing.source import distinct, each
from malha_core.workbook.importing.volume_columns import VolumeColumn
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import label, quoted
from malha_core.workbook.tables.columns import Role
from malha_core.workbook.tables.stated_units import units_in, volume_unit, without_unit

_MOST_ERRORS = 20
_USUAL_UNITS = ("m³", "mil m³", "milhões de m³", "litros", "barris", "t", "kg")


def read_records(lines: Lines, volumes: list[VolumeColumn], products: Sequence[str]) -> pd.DataFrame:
    """Make a record of each cell of volume, in the source's order. `products` are the workbook's."""
    cells, keys, line_count = lines.cells, lines.keys, len(lines.cells)

    def by_line(values: pd.Series) -> np.ndarray:
        return np.tile(values.to_numpy(dtype=object), len(volumes))

    def by_column(values: Sequence[object]) -> np.ndarray:
        return np.repeat(np.array(values, dtype=object), line_count)

    def by_role(role: Role, otherwise: Sequence[object] = (None,) * len(volumes)) -> np.ndarray:
        return by_line(cells[keys[role]]) if role in keys else by_column(otherwise)

    def dates_of(column: VolumeColumn) -> np.ndarray:
        at = keys.get(Role.DATE) if column.dated_by is None else column.dated_by
        return np.full(line_count, column.when, dtype=object) if at is None else cells[at].to_numpy(dtype=object)

    product = _default_product(lines, volumes, products)
    if given_unit := lines.layout.options.unit:
        _check_given_unit(lines, given_unit)
        units = by_column([given_unit] * len(volumes))
    elif (unit_column := _unit_column(lines, volumes)) is not None:
        units = by_line(cells[unit_column])
    else:
        units = by_column(_units_of_columns(lines, volumes))
    columns: dict[str | int, np.ndarray] = {
        "cell": np.concatenate([cells[column.at].to_numpy(dtype=object) for column in volumes]),
        "place": by_role(Role.PLACE),
        "product": by_role(Role.PRODUCT, [column.product or product for column in volumes]),
        "unit": units,
        "when": np.concatenate([dates_of(column) for column in volumes]),
        "year": by_role(Role.YEAR, [column.year for column in volumes]),
        "day": by_role(Role.DAY),
        "hour": by_role(Role.HOUR),
        "reason": by_line(lines.reasons),
    }
    columns.update((at, by_line(cells[at])) for at in lines.extras)
    records = pd.DataFrame(columns, dtype=object)
    records["line"] = np.tile(cells.index.to_numpy(), len(volumes))
    records["at"] = np.repeat([column.at for column in volumes], line_count)
    records = records[records["cell"].notna() | is_live(records)].sort_values(["line", "at"])
    _part_products_from_units(records, lines.layout)
    for name in ("place", "product"):
        records[name] = _one_spelling(records[name])
    return records


def is_live(records: pd.DataFrame) -> pd.Series:
    """Tell which records have not been left out."""
    return records["reason"].isna()


def leave_out(records: pd.DataFrame, which: pd.Series | np.ndarray, reason: str) -> None:
    """Give a reason to those of the records that do not have one yet."""
    records.loc[is_live(records) & which, "reason"] = reason


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return the function's result or its `Unreadable`, which matters only if the record turns out to be needed."""
    try:
        return function(*arguments)
    except Unreadable as error:
        return error


def refuse_unreadable(records: pd.DataFrame, results: pd.Series, remarks: Remarks, at: int | None = None) -> None:
    """Raise the errors among `results`, each once, with its first line. `at` is their column, if not the volume's."""
    wrong = results[[isinstance(result, Unreadable) for result in results.to_numpy()]]
    groups = [group for _, group in wrong.groupby(wrong.map(str), sort=False)]
    findings = []
    for group in groups[:_MOST_ERRORS]:
        first, error = records.loc[group.index[0]], group.iloc[0]
        again = f" Isso se repete em mais {text.count(len(group) - 1, 'linha')}." if len(group) > 1 else ""
        column = first["at"] if at is None else at
        findings.append(remarks.finding(error.message + again, error.fix, first["line"], column))
    if len(groups) > _MOST_ERRORS:
        findings.append(remarks.finding(f"Há mais {text.count(len(groups) - _MOST_ERRORS, 'erro')} como estes.", ""))
    if findings:
        raise InputError(findings)


def state_the_unit(remarks: Remarks) -> str:
    """Word the fix for a unit that is unknown or in doubt."""
    return f"Diga qual é com {remarks.option('unidade')}, como m³, mil m³, litros, barris, t ou kg."


def _part_products_from_units(records: pd.DataFrame, layout: SourceLayout) -> None:
    """Read a product such as `GLP (t)` as GLP, in tonnes, unless the workbook knows it by that whole name."""
    for cell in distinct(records["product"]):
        name, unit = without_unit(name_of(cell))
        if unit and not layout.names.knows(MappedField.PRODUCT, cell):
            its_lines = records["product"] == cell
            records.loc[its_lines, "product"] = name
            if not layout.options.unit and Role.UNIT not in layout.keys:
                records.loc[its_lines, "unit"] = unit


def _one_spelling(names: pd.Series) -> pd.Series:
    """Spell each name as it first appears."""
    spellings: dict[str, str] = {}
    return each(names, lambda cell: spellings.setdefault(name_key(cell), name_of(cell)))


def _default_product(lines: Lines, volumes: list[VolumeColumn], products: Sequence[str]) -> str | None:
    """Find the product of the volumes whose line and header name none. It is None if there are no such volumes."""
    layout, remarks = lines.layout, lines.remarks
    option = remarks.option("produto")
    if Role.PRODUCT in lines.keys or all(column.product for column in volumes):
        if layout.options.product:
            fix = f"Tire {option}, ou use {remarks.option('filtro')}."
            raise remarks.refusal("A fonte já diz o produto de cada volume.", fix)
        return None
    if layout.options.product:
        return layout.options.product
    for words, origin in (
        (" | ".join(lines.titles), "no título"),
        (layout.sheet.name, "no nome da aba"),
        (layout.sheet.file, "no nome do arquivo"),
    ):
        if product := _only_name_in(words, layout.names.products()):
            message = f"A fonte não tem coluna de produto: vale {quoted(product.upper())}, que está {origin}."
            remarks.warn(message, f"Se é outro, use {option}.")
            return product.upper()
    if len(products) > 1:
        fix = f"Indique-a com {remarks.option('coluna-produto')}, ou use {option} NOME."
        raise _which_product(lines, products, fix)
    remarks.warn(f"A fonte não tem coluna de produto: vale {quoted(products[0])}, o único da planilha.")
    return products[0]


def _which_product(lines: Lines, products: Sequence[str], fix: str) -> InputError:
    """Offer each column of labels, and the workbook's products if they are few enough to list."""
    layout = lines.layout
    titles = [layout.name_of_column(at) for at in lines.extras]
    choices = [Choice(f"O da coluna {title}", "coluna-produto", (title,)) for title in titles]
    if len(choices) + len(products) <= MOST_CHOICES:
        choices += [Choice(product, "produto", (product,)) for product in products]
    message = "Não achei a coluna do produto."
    if not choices:
        return layout.refusal(message, fix)
    message += f" As colunas são: {listed(layout.titles.values())}."
    return lines.remarks.question(message, "Qual é o produto?", choices, fix, layout.header)


def _only_name_in(words: str, names: list[str]) -> str | None:
    """Find the one name that the words hold. `Diesel` does not count beside `Diesel S10`, of which it is a part."""
    held = [name for name in names if label(name) and f" {label(name)} " in f" {label(words)} "]

    def is_part_of_another(name: str) -> bool:
        return any(name != other and label(name) in label(other) for other in held)

    whole = [name for name in held if not is_part_of_another(name)]
    return whole[0] if len(whole) == 1 else None


def _check_given_unit(lines: Lines, given: str) -> None:
    """The planner's unit prevails over the source's, unless the source has several."""
    remarks = lines.remarks
    if volume_unit(given) is None:
        raise remarks.refusal(f"Não conheço a unidade {quoted(given)}.", state_the_unit(remarks))
    stated = distinct(lines.cells[lines.keys[Role.UNIT]]) if Role.UNIT in lines.keys else []
    if len({volume_unit(unit) or unit for unit in stated}) > 1:
        fix = f"Tire {remarks.option('unidade')}, e corrija na fonte a que o Malha não conhece."
        raise remarks.refusal(f"As linhas têm unidades diferentes: {listed(stated)}.", fix)


def _unit_column(lines: Lines, volumes: list[VolumeColumn]) -> int | None:
    """Find the column that gives each line's unit, or None if the headers of the volumes are to be believed.

    Where there are other numbers, a column of units may be theirs. Of several, each goes with the numbers beside it.
    """
    layout, columns = lines.layout, lines.layout.unit_columns
    if not columns:
        return None
    first, last = volumes[0].at, volumes[-1].at
    numeric = [at for at in layout.others() if layout.holds_numbers(at) and at not in lines.extras]
    is_unit_first = columns[0] < min(numeric, default=first)
    beside = first - 1 if is_unit_first else last + 1
    at = beside if beside in columns else columns[0]
    stated = distinct(lines.cells.loc[lines.reasons.isna(), at])
    titled = {volume_unit(column.unit) for column in volumes}
    if None not in titled and titled != set(map(volume_unit, stated)):
        if len(numeric) > len(volumes):
            return None
        message = f"O cabeçalho {quoted(volumes[0].title)} discorda da coluna de unidades, que traz {listed(stated)}."
        lines.remarks.alert(f"{message} Vale a coluna.", f"Se não é isso, use {lines.remarks.option('unidade')}.")
    if len(columns) > 1:
        lines.remarks.warn(f"A fonte tem mais de uma coluna de unidade, e vale {quoted(layout.name_of_column(at))}.")
    layout.keys[Role.UNIT] = at
    return at


def _units_of_columns(lines: Lines, volumes: list[VolumeColumn]) -> list[str]:
    """List the unit of each column of volumes, where no column gives each line's."""
    default = "" if all(column.unit for column in volumes) else _default_unit(lines, volumes)
    units = [column.unit or default for column in volumes]
    unknown = [unit for unit in units if volume_unit(unit) is None]
    if len(set(units)) == 1 and unknown:
        return [_settled_unit(lines.layout, f"Não conheço a unidade {quoted(unknown[0])}.")] * len(volumes)
    return units


def _default_unit(lines: Lines, volumes: list[VolumeColumn]) -> str:
    """Find the unit of the volumes whose line and header state none: a title's or note's, else the file name's."""
    layout = lines.layout
    stated = units_in([*lines.prose, layout.sheet.name]) or units_in([layout.sheet.file])
    if len(stated) > 1:
        return _settled_unit(layout, f"Os títulos e as notas falam de {listed(stated)}.")
    if stated:
        return stated[0]
    if any(re.search(r"\b(peso|massa)\b", label(column.title)) for column in volumes):
        return _settled_unit(layout, "A coluna é de peso, e não diz a unidade.")
    if kept := layout.kept_answer("unidade"):
        message = f"A fonte não diz a unidade, e vale a da outra vez: {quoted(kept)}."
        lines.remarks.warn(message, f"Se mudou, use {lines.remarks.option('unidade')}.")
        return kept
    lines.remarks.notes.append("A fonte não diz a unidade: os números foram lidos como m³.")
    return "m³"


def _settled_unit(layout: SourceLayout, doubt: str) -> str:
    """Return the unit that the planner gave for this layout before, or else ask for it."""
    if kept := layout.kept_answer("unidade"):
        return kept
    choices = [Choice(unit, "unidade", (unit,)) for unit in _USUAL_UNITS]
    fix = state_the_unit(layout.remarks)
    raise layout.remarks.question(doubt, "Em que unidade estão os volumes?", choices, fix, layout.header)
