"""A problem's inputs as a flat list of named figures, which a result keeps so that the next can tell what changed."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Problem

Figure = float | str


class InputKey(NamedTuple):
    """All in the planner's words. A part that does not apply is empty."""

    what: str
    where: str = ""
    product: str = ""
    when: str = ""


class InputChange(NamedTuple):
    key: InputKey
    old: Figure | None
    new: Figure | None

    @property
    def variation(self) -> float | None:
        """As a fraction of the old number."""
        if isinstance(self.old, float) and isinstance(self.new, float) and self.old:
            return (self.new - self.old) / abs(self.old)
        return None


_FIXED, _VARIABLE = "Custo fixo (R$/lote)", "Custo variável (R$/m³)"
_CAPACITY, _OPERATIONS = "Capacidade (m³/período)", "Máx. operações por período"
_PENALTIES = {
    "operational_penalty": "Penalidade operacional (R$/m³/dia)",
    "physical_penalty": "Penalidade física (R$/m³/dia)",
}
_PLACE = {
    "max_operations": _OPERATIONS,
    "max_daily_operations": "Máx. operações por dia",
    "load_cost": "Custo de carga (R$/m³)",
    "unload_cost": "Custo de descarga (R$/m³)",
}
_COSTS = {"fixed_cost": _FIXED, "variable_cost": _VARIABLE}
_ARC = _COSTS | {
    "capacity": _CAPACITY,
    "flow": "Vazão (m³/dia)",
    "reverse_flow": "Vazão reversa (m³/dia)",
    "pipe_volume": "Volume do duto (m³)",
    "travel_time": "Tempo de viagem (dias)",
    "notice": "Antecedência (dias)",
    "vehicle_capacity": "Capacidade do veículo (m³)",
}
_LIMIT = _PENALTIES | {
    "physical_min": "Mín. físico (m³)",
    "operational_min": "Mín. operacional (m³)",
    "operational_max": "Máx. operacional (m³)",
    "physical_max": "Máx. físico (m³)",
}
_TARGET = {"minimum": "Meta mínima (m³)", "maximum": "Meta máxima (m³)", "penalty": "Penalidade da meta (R$/m³)"}
_BALANCE = {"demand": "Demanda (m³)", "production": "Produção (m³)"}

Row = tuple[InputKey, Figure | None]


def input_figures(problem: Problem) -> dict[InputKey, Figure]:
    """Blanks are left out, and so are zeros that mean the same. Rows with one key add up, or are listed together."""
    figures: dict[InputKey, Figure] = {}
    for key, value in (*_parameters(problem), *_events(problem), *_stocks(problem), *_network(problem)):
        if isinstance(value, str):
            figures[key] = f"{figures[key]}; {value}" if key in figures else value
        elif value is not None and math.isfinite(value):
            figures[key] = float(figures.get(key, 0.0)) + value
    return figures


def changed_inputs(old: Mapping[InputKey, Figure], new: Mapping[InputKey, Figure]) -> tuple[InputChange, ...]:
    """The kinds of figure take turns, each with its largest change first, so that many of one kind hide no other."""
    by_kind = defaultdict(list)
    for key in {**new, **old}:
        if not _same(old.get(key), new.get(key)):
            by_kind[key.what].append(InputChange(key, old.get(key), new.get(key)))
    ranked = [turn for changes in by_kind.values() for turn in enumerate(sorted(changes, key=_size, reverse=True))]
    return tuple(change for _, change in sorted(ranked, key=lambda turn: turn[0]))


def _same(old: Figure | None, new: Figure | None) -> bool:
    return math.isclose(old, new, abs_tol=1e-9) if isinstance(old, float) and isinstance(new, float) else old == new


def _size(change: InputChange) -> tuple[bool, float]:
    """A figure that only one side has, like those of a month that entered the horizon, comes after the others."""
    old, new = (value if isinstance(value, float) else 0.0 for value in (change.old, change.new))
    return None not in (change.old, change.new), abs(new - old)


def _fields(row: object, labels: Mapping[str, str], *key: str, zero_is_blank: bool = False) -> Iterator[Row]:
    for name, label in labels.items():
        if (value := getattr(row, name)) or (value is not None and not zero_is_blank):
            yield InputKey(label, *key), value


@cache
def _month(month: date | None) -> str:
    return "" if month is None else text.month(month)


def _dates(first: date, last: date) -> str:
    return f"{text.day(first)} a {text.day(last)}"


def _parameters(problem: Problem) -> Iterator[Row]:
    yield InputKey("Horizonte"), _dates(problem.horizon.start, problem.horizon.dates[-1])
    yield from _fields(problem, _PENALTIES | {"closing_penalty": "Penalidade do estoque final (R$/m³)"})
    yield InputKey("Plano executável"), "Sim" if problem.executable else "Não"
    yield InputKey("Estoque final"), "Manter" if problem.keep_stock else "Livre"


def _events(problem: Problem) -> Iterator[Row]:
    for stop in problem.outages:
        key = InputKey(f"Parada ({stop.kind.value})", stop.name, stop.group or "", _dates(stop.first, stop.last))
        yield key, f"resta {text.percent(stop.remaining)}" if stop.remaining else "parada total"
    for lot in problem.committed:
        when = text.moment(problem.horizon.datetime_of(lot.departure))
        yield InputKey("Lote comprometido (m³)", lot.route, lot.product, when), lot.volume


def _stocks(problem: Problem) -> Iterator[Row]:
    for row in problem.balances:
        when = _dates(*row.dates) if row.dated else _month(row.month)
        yield from _fields(row, _BALANCE, row.place, row.product, when, zero_is_blank=True)
    for pair, volume in problem.opening_stocks.items():
        yield InputKey("Estoque inicial (m³)", *pair), volume or None
    for limit in problem.limits:
        yield from _fields(limit, _LIMIT, limit.place, limit.group, _month(limit.month))
    for target in problem.stock_targets:
        yield from _fields(target, _TARGET, target.place, target.group)
    for offer in problem.downgrade_offers:
        yield InputKey("Degradação (R$/m³)", offer.place or "", f"{offer.source} para {offer.target}"), offer.cost


def _network(problem: Problem) -> Iterator[Row]:
    for name, place in problem.places.items():
        yield from ((key, value) for key, value in _fields(place, _PLACE, name) if value or "Custo" not in key.what)
    for berths in problem.berth_limits:
        yield InputKey(_OPERATIONS, berths.place, "", _month(berths.month)), berths.operations
    for name, arc in problem.arcs.items():
        yield from ((key, value) for key, value in _fields(arc, _ARC, name) if value or key.what == _CAPACITY)
        yield InputKey("Produtos do arco", name), "; ".join(arc.products) or None
    for cost in problem.arc_costs:
        yield from _fields(cost, _COSTS, cost.arc, cost.group or "", _month(cost.month))
    for capacity in problem.arc_capacities:
        yield InputKey(_CAPACITY, capacity.arc, "", _month(capacity.month)), capacity.capacity
    for name, route in problem.routes.items():
        yield InputKey("Arcos da rota", name), "; ".join(route.arcs)
    for size in sorted(problem.lot_sizes, key=lambda size: size.volume):
        offer = text.volume(size.volume) + ("" if size.cost is None else f" por {text.money(size.cost)}")
        yield InputKey("Tamanhos de lote", size.route, size.group or "", _month(size.month)), offer
    for group, members in problem.groups.items():
        yield InputKey("Membros do grupo", "", group), "; ".join(sorted(members))
