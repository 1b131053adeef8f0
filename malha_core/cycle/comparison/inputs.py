"""A problem's inputs as a flat list of named figures, which a result keeps so that the next can tell what changed.

The list follows from the workbook's schema: a row's key says where and when, and each other column is a figure.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from datetime import date, datetime
from typing import Any, NamedTuple

from malha_core import text
from malha_core.domain import Problem
from malha_core.workbook import sheets
from malha_core.workbook.parameters import PARAMETER_ROWS
from malha_core.workbook.schema import ColumnSpec, Kind, Ref, SheetSpec
from malha_core.workbook.template.lines import lines_of, parameters_of

Figure = float | str


class InputKey(NamedTuple):
    """What a figure is, in the planner's words. A part that does not apply is empty."""

    what: str
    where: str = ""
    product: str = ""
    when: str = ""

    @property
    def is_volume(self) -> bool:
        return self.what.endswith("(m³)")


HORIZON = InputKey("Horizonte")
PLANNED_HORIZON = InputKey("Horizonte do plano anterior")
"""After a roll, a record speaks of the new horizon. This keeps the one that its plan was made for."""
COMMITTED_LOT, COMMITTED_ARRIVAL = "Lote comprometido (m³)", "Chegada de lote comprometido"

LEAST_VOLUME, LEAST_SHARE, LARGE_VOLUME = 1.0, 0.02, 100.0
"""A change of volume matters from a m³ on, if it is also this share of the volume, or is large in itself."""


class InputChange(NamedTuple):
    key: InputKey
    old: Figure | None
    new: Figure | None

    @property
    def variation(self) -> float | None:
        """The change as a fraction of the old number."""
        if isinstance(self.old, float) and isinstance(self.new, float) and self.old:
            return (self.new - self.old) / abs(self.old)
        return None


Entry = tuple[InputKey, Figure | None]


def input_figures(problem: Problem) -> dict[InputKey, Figure]:
    """Blanks are left out, and so are zeros that mean the same. Rows with one key add up, or are listed together."""
    entries = list(_parameters(problem))
    for worded in _WORDED.values():
        entries += worded(problem)
    network_last = sorted(sheets.INPUT_SHEETS, key=lambda spec: spec.defines is not None)
    for spec in network_last:
        if spec.compared and spec not in _WORDED:
            entries += _table(spec, problem)
    figures: dict[InputKey, Figure] = {}
    for key, value in entries:
        if isinstance(value, str):
            figures[key] = f"{figures[key]}; {value}" if key in figures else value
        elif value is not None and math.isfinite(value):
            figures[key] = float(figures.get(key, 0.0)) + value
    return figures


def changed_inputs(old: Mapping[InputKey, Figure], new: Mapping[InputKey, Figure]) -> tuple[InputChange, ...]:
    """The kinds of figure take turns, each with its largest change first, so that many of one kind hide no other."""
    by_kind = defaultdict(list)
    for key in {**new, **old}:
        if key != PLANNED_HORIZON and _matters(key, old.get(key), new.get(key)):
            by_kind[key.what].append(InputChange(key, old.get(key), new.get(key)))
    turns: list[tuple[int, InputChange]] = []
    for changes in by_kind.values():
        turns += enumerate(sorted(changes, key=_size, reverse=True))
    turns.sort(key=lambda turn: turn[0])
    return tuple(change for _, change in turns)


def volume_change_matters(old: float, new: float) -> bool:
    change = abs(new - old)
    return change >= LEAST_VOLUME and change >= min(LEAST_SHARE * max(abs(old), abs(new)), LARGE_VOLUME)


def rolled_figures(
    published: Mapping[InputKey, Figure] | None, before: Mapping[InputKey, Figure], after: Mapping[InputKey, Figure]
) -> dict[InputKey, Figure]:
    """Carry a record of inputs over a roll, which turned the figures `before` into those `after`.

    What the roll itself changes is no news. What the planner had changed since the `published` record still is.
    """
    reference = published or before
    figures = {**after, PLANNED_HORIZON: reference.get(PLANNED_HORIZON) or reference.get(HORIZON, "")}
    for key in {**reference, **before}:
        edited, rolled = not _same(reference.get(key), before.get(key)), not _same(before.get(key), after.get(key))
        if edited and not rolled and key != PLANNED_HORIZON:
            figures.pop(key, None)
            if key in reference:
                figures[key] = reference[key]
    return figures


def planned_days(figures: Mapping[InputKey, Figure]) -> tuple[date, date] | None:
    """Give the first and the last day of the plan whose inputs these are, if they tell."""
    try:
        first, last = str(figures.get(PLANNED_HORIZON) or figures.get(HORIZON)).split(" a ")
        return datetime.strptime(first, "%d/%m/%Y").date(), datetime.strptime(last, "%d/%m/%Y").date()
    except ValueError:
        return None


def _matters(key: InputKey, old: Figure | None, new: Figure | None) -> bool:
    if key.is_volume and isinstance(old, float) and isinstance(new, float):
        return volume_change_matters(old, new)
    return not _same(old, new)


def _same(old: Figure | None, new: Figure | None) -> bool:
    return math.isclose(old, new, abs_tol=1e-9) if isinstance(old, float) and isinstance(new, float) else old == new


def _size(change: InputChange) -> tuple[bool, float]:
    """A figure that only one side has, like those of a month that entered the horizon, comes after the others."""
    old, new = (value if isinstance(value, float) else 0.0 for value in (change.old, change.new))
    return None not in (change.old, change.new), abs(new - old)


def _parameters(problem: Problem) -> Iterator[Entry]:
    """List the parameters that are part of the problem, rather than settings of the search."""
    yield HORIZON, f"{text.day(problem.horizon.start)} a {text.day(problem.horizon.dates[-1])}"
    values, of_problem = parameters_of(problem), {each.name for each in fields(Problem)}
    for parameter in PARAMETER_ROWS:
        if parameter.compared and parameter.field in of_problem:
            yield InputKey(parameter.header), _figure(parameter, values.get(parameter.field))


def _table(spec: SheetSpec, problem: Problem) -> Iterator[Entry]:
    subject = [spec.column(field) for field in spec.key if spec.column(field).kind is Kind.NAME]
    of_product = [column.field for column in subject if column.refers in (Ref.PRODUCT, Ref.GROUP)]
    of_network = [column.field for column in subject if column.field not in of_product]
    undated = [column for column in spec.columns if column.kind not in (Kind.DAY, Kind.MONTH)]
    figures = [column for column in undated if column.compared and column.field not in spec.key]
    for line in lines_of(spec, problem):
        values = line.values
        where, product = _names(values, of_network), _names(values, of_product)
        for column in figures:
            figure = _figure(column, values.get(column.field))
            zero_is_blank = column.blank_is_zero or not spec.unique
            if figure or (figure is not None and not zero_is_blank):
                yield InputKey(column.compared_as or column.header, where, product, _when(values)), figure


def _names(values: Mapping[str, Any], wanted: list[str]) -> str:
    """Two products in one key are those of a downgrade, from one to the other."""
    return " para ".join(values[field] for field in wanted if values.get(field))


def _when(values: Mapping[str, Any]) -> str:
    if values.get("first") and values.get("last"):
        return f"{text.day(values['first'])} a {text.day(values['last'])}"
    return text.month(values["month"]) if values.get("month") else ""


def _figure(column: ColumnSpec, value: Any) -> Figure | None:
    shown: Figure | None = column.shown(value)
    return None if shown == "" else shown


def _outages(problem: Problem) -> Iterator[Entry]:
    for stop in problem.outages:
        key = InputKey(f"Parada ({stop.kind.value})", stop.name, stop.group or "", _when(vars(stop)))
        yield key, f"resta {text.percent(stop.remaining)}" if stop.remaining else "parada total"


def _committed_lots(problem: Problem) -> Iterator[Entry]:
    for lot in problem.committed:
        when = text.moment(problem.horizon.datetime_of(lot.departure))
        yield InputKey(COMMITTED_LOT, lot.route, lot.product, when), lot.volume
        if lot.arrival is not None:
            arrival = text.moment(problem.horizon.datetime_of(lot.arrival))
            yield InputKey(COMMITTED_ARRIVAL, lot.route, lot.product, when), arrival


def _lot_sizes(problem: Problem) -> Iterator[Entry]:
    for size in sorted(problem.lot_sizes, key=lambda size: size.volume):
        offer = text.volume(size.volume) + ("" if size.cost is None else f" por {text.money(size.cost)}")
        yield InputKey("Tamanhos de lote", size.route, size.group or "", _when(vars(size))), offer


def _groups(problem: Problem) -> Iterator[Entry]:
    for group, members in problem.groups.items():
        yield InputKey("Membros do grupo", "", group), "; ".join(sorted(members))


_WORDED: dict[SheetSpec, Callable[[Problem], Iterator[Entry]]] = {
    sheets.OUTAGES: _outages,
    sheets.COMMITTED: _committed_lots,
    sheets.LOT_SIZES: _lot_sizes,
    sheets.GROUPS: _groups,
}
"""In these tables it is a row's presence that counts, so each is put in words of its own."""
