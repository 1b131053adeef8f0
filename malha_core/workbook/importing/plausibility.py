"""The imported figures against what the workbook already knows. What looks wrong is said before all else."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

import pandas as pd

from malha_core import text
from malha_core.domain import PlaceKind, Problem
from malha_core.workbook.importing.lines import Reason
from malha_core.workbook.importing.records import is_live, leave_out
from malha_core.workbook.importing.replacement import Key
from malha_core.workbook.importing.request import MOST_LISTED, Remarks, listed
from malha_core.workbook.tables.headings import Figure

_LARGE_FACTOR = {Figure.DEMAND: 3, Figure.PRODUCTION: 3, Figure.STOCK: 10}
"""A figure that is multiplied or divided by this much earns a warning. A tank's stock swings more than a flow."""
_PRODUCERS = (PlaceKind.REFINERY, PlaceKind.SUPPLY)


def leave_out_empty_months(records: pd.DataFrame, remarks: Remarks) -> list[date]:
    """Leave out the months in which the source has only zeros, and list them. ANP publishes future months that way.

    A lone place that has figures again in a later month has only stopped, so its zeros count.
    """
    numbers = records[is_live(records) | records["reason"].isin([Reason.EXCLUDED, Reason.UNKNOWN])]
    filled = set(numbers.loc[numbers["amount"] != 0, "month"])
    empty = sorted(set(numbers["month"].dropna()) - filled)
    if numbers["place"].nunique() == 1:
        empty = [month for month in empty if not any(later > month for later in filled)]
    if empty:
        leave_out(records, records["month"].isin(empty), Reason.EMPTY_MONTH)
        months = ", ".join(map(text.month, empty))
        message = f"A fonte só tem zeros em {months}, talvez por publicar: ali a planilha ficou como estava."
        remarks.alert(message, "Se o volume é mesmo zero, digite-o em Balanços.")
    return empty


def warn_of_surprises(
    volumes: Mapping[Key, float], before: Mapping[Key, float], figure: Figure, problem: Problem, remarks: Remarks
) -> None:
    """Compare the imported `volumes` with those that the workbook had `before`."""
    if figure is Figure.PRODUCTION:
        _warn_of_new_producers(volumes, problem, remarks)
    _warn_of_vanished_products(volumes, before, figure, remarks)
    _warn_of_leaps(volumes, before, figure, remarks)


def _warn_of_new_producers(volumes: Mapping[Key, float], problem: Problem, remarks: Remarks) -> None:
    """In a workbook that has no production yet, it is expected at the refineries and the points of supply."""
    expected = {row.place for row in problem.balances if row.production}
    expected = expected or {name for name, place in problem.places.items() if place.kind in _PRODUCERS}
    new = {key: volume for key, volume in volumes.items() if volume and key[0] not in expected}
    if new:
        places = listed(dict.fromkeys(place for place, _, _ in new))
        message = f"A fonte põe {text.volume(sum(new.values()))} de produção onde não havia nenhuma: {places}."
        remarks.alert(message, "Confira a coluna do local e as linhas do De-Para que só valem para as vendas.")


def _warn_of_vanished_products(
    volumes: Mapping[Key, float], before: Mapping[Key, float], figure: Figure, remarks: Remarks
) -> None:
    """Warn of each product that had a figure in a month, and now has zero at every place of the source."""
    remaining = {(product, month) for (_, product, month), volume in volumes.items() if volume}
    places: defaultdict[tuple[str, date], list[str]] = defaultdict(list)
    for place, product, month in volumes:
        if (product, month) not in remaining and before.get((place, product, month)):
            places[product, month].append(place)
    for (product, month), names in places.items():
        message = f"A fonte só tem zeros de {product}{_in_month(month, figure)}, e zerou {listed(names)}."
        remarks.alert(message, "Confira se ela está completa.")


def _warn_of_leaps(volumes: Mapping[Key, float], before: Mapping[Key, float], figure: Figure, remarks: Remarks) -> None:
    """Name the figures that moved by a large factor, the largest change first."""
    factor = _LARGE_FACTOR[figure]
    leaps = []
    for key, new in volumes.items():
        smaller, larger = sorted((before.get(key, 0.0), new))
        if smaller > 0 and larger >= factor * smaller:
            leaps.append(key)
    if not leaps:
        return
    leaps.sort(key=lambda key: -abs(volumes[key] - before[key]))
    shown = []
    for key in leaps[:MOST_LISTED]:
        place, product, month = key
        change = f"de {text.volume(before[key])} para {text.volume(volumes[key])}"
        shown.append(f"{product} em {place}{_in_month(month, figure)}, {change}")
    count = text.count(len(leaps), "volume ficou", "volumes ficaram")
    others = "; e outros" if len(leaps) > MOST_LISTED else ""
    message = f"{count} ao menos {factor} vezes acima ou abaixo do que estava: {'; '.join(shown)}{others}."
    remarks.alert(message, "Confira a unidade, a marca decimal e a coluna dos volumes.")


def _in_month(month: date, figure: Figure) -> str:
    return "" if figure is Figure.STOCK else f" em {text.month(month)}"
