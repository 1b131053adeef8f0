"""The rules that make a problem's tables consistent, stated once for the workbook's reader and the Python API.

The rules read an `Inspection`: tables of rows whose single values have been checked already, and may be missing or
wrong. So every fault is found in one pass, and a wrong value is not blamed again by each rule that meets it. Tables
are named as in `Problem`, and fields as in the row types. The reader turns a fault into a sheet and a cell, and the
API into a path such as `problem.limits[3]`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, Protocol, TypeVar

from malha_core import text
from malha_core.domain.horizon import Horizon
from malha_core.domain.network import Mode
from malha_core.domain.rows import OutageKind
from malha_core.domain.settings import ChangeKind

OUTAGE_OF = {
    ChangeKind.ARC_OUTAGE: OutageKind.ARC,
    ChangeKind.PLACE_OUTAGE: OutageKind.PLACE,
    ChangeKind.TANK_MAINTENANCE: OutageKind.TANK,
}
"""The changes of a scenario that take something out of service."""

_TABLE_OF_OUTAGE = {OutageKind.ARC: "arcs", OutageKind.FLEET: "fleets"}
_MOST_CYCLES = 50
"""Each cycle of groups takes a search of its own, so a wholly tangled table is reported only in part."""


class Record(Protocol):
    """One row of a table."""

    values: dict[str, Any]
    """The values that could be read, by field."""
    bad: set[str]
    """The fields that have an error."""

    def __getitem__(self, name: str) -> Any:
        """The value of a field, or None if it is blank or could not be read."""


AnyRecord = TypeVar("AnyRecord", bound=Record)


class Inspection(ABC):
    """The tables under inspection, and the way to report what is wrong with them."""

    horizon: Horizon | None
    """Without one, the rules that depend on the calendar are left out."""

    @abstractmethod
    def rows(self, table: str) -> Sequence[Record]:
        """Every row of a table. `groups` has one for each member, and `scenarios` one for each change."""

    @abstractmethod
    def names(self, table: str) -> Collection[str]:
        """The names that `places`, `arcs` or `fleets` defines."""

    @abstractmethod
    def is_product(self, name: str) -> bool:
        """Whether a product has this name."""

    @abstractmethod
    def is_complete(self, table: str) -> bool:
        """Whether anything can be concluded from the absence of a row."""

    @abstractmethod
    def resolve(self, row: Any, field: str, table: str) -> bool:
        """Whether a field names a row of `places`, `arcs` or `fleets`. If it does not, that is reported."""

    @abstractmethod
    def error(self, row: Any, field: str, message: str, fix: str) -> None:
        """Report a fault, and add the field to `row.bad`."""

    @abstractmethod
    def warn(self, row: Any, field: str, message: str, fix: str) -> None:
        """Remark on what is allowed, but seldom meant."""

    @abstractmethod
    def heading(self, table: str, field: str) -> str:
        """What a planner calls a field."""

    @abstractmethod
    def quoted(self, name: str) -> str:
        """A name as it stands inside a message."""

    @abstractmethod
    def suggestion(self, name: str, known: Iterable[str]) -> str | None:
        """The known name that an unknown one was probably meant to be."""

    def has_column(self, row: Any, field: str) -> bool:
        """Whether the row has a place for the field, at which an error can point."""
        return True


def group_by(rows: Iterable[AnyRecord], *fields: str) -> dict[tuple[Any, ...], list[AnyRecord]]:
    """The rows that share each combination of `fields`, leaving out those where one of them has an error."""
    groups: dict[tuple[Any, ...], list[AnyRecord]] = {}
    for row in rows:
        if row.bad.isdisjoint(fields):
            groups.setdefault(tuple(map(row.values.get, fields)), []).append(row)
    return groups


def validate_network(tables: Inspection) -> None:
    """Report what is wrong with the groups, the arcs and the routes."""
    _check_groups(tables)
    for arc in tables.rows("arcs"):
        _check_pipe(tables, arc)
    _check_routes(tables)


def validate_data(tables: Inspection) -> None:
    """Report what is wrong with the limits, balances, closing targets, outages and scenarios."""
    for limit in tables.rows("limits"):
        _check_band(tables, limit)
    _check_months_covered(tables)
    for table in ("balances", "outages"):
        for row in tables.rows(table):
            _check_order_of_dates(tables, row)
    if tables.is_complete("balances"):
        for balance in tables.rows("balances"):
            _check_days_of_balance(tables, balance)
    for target in tables.rows("stock_targets"):
        _check_target(tables, target)
    for outage in tables.rows("outages"):
        if outage["kind"] and outage["name"]:
            _check_outage(tables, outage, "name", outage["kind"])
    validate_scenarios(tables)


def validate_scenarios(tables: Inspection) -> None:
    """Report what is wrong with the changes of the scenarios."""
    for change in tables.rows("scenarios"):
        _check_order_of_dates(tables, change)
        _check_change(tables, change)


def validate_committed(tables: Inspection, lots: Iterable[Record]) -> None:
    """Report each committed lot that arrives before it leaves."""
    for lot in lots:
        if lot["arrival"] is not None and lot["departure"] is not None and lot["arrival"] < lot["departure"]:
            tables.error(
                lot, "arrival", "A Chegada vem antes da Saída.", "Corrija uma das datas, com a hora se preciso."
            )


def _check_groups(tables: Inspection) -> None:
    """No group has a product's name, or contains itself. A cycle is reported on its last row, and cut there."""
    rows = [row for row in tables.rows("groups") if not row.bad]
    positions: dict[str, dict[str, int]] = {}  # Of the row that puts each member in each group.
    for position, row in enumerate(rows):
        if tables.is_product(row["group"]):
            message = f"{tables.quoted(row['group'])} já é um produto, e não pode ser também um grupo."
            tables.error(row, "group", message, "Dê outro nome ao grupo.")
        else:
            positions.setdefault(row["group"], {})[row["member"]] = position
    for _ in range(_MOST_CYCLES):
        try:
            TopologicalSorter(positions).prepare()
            return
        except CycleError as error:
            cycle = list(reversed(error.args[1]))
        last = rows[max(positions[group][member] for group, member in pairwise(cycle))]
        message = f"Os grupos formam um ciclo: {' contém '.join(cycle)}."
        tables.error(last, "member", message, "Tire um desses membros.")
        del positions[last["group"]][last["member"]]


def _check_pipe(tables: Inspection, arc: Record) -> None:
    if arc["mode"] is not Mode.PIPE:
        return
    if not arc["flow"] and "flow" not in arc.bad:
        tables.error(arc, "flow", "Um duto precisa de Vazão maior que zero.", "Preencha a coluna Vazão (m³/dia).")
    if arc["vehicle_capacity"]:
        fix = "Deixe esta célula em branco. O que cabe dentro dele vai em Volume do duto."
        tables.error(arc, "vehicle_capacity", "Um duto não tem veículos, nem Capacidade do veículo.", fix)
    if arc["fleet"]:
        tables.error(arc, "fleet", "Um duto não tem veículos, nem Frota.", "Deixe esta célula em branco.")


def _check_routes(tables: Inspection) -> None:
    """A route over an arc that has an error is marked as bad too, with no message of its own."""
    arcs: dict[str, Record] = {}
    for arc in tables.rows("arcs"):
        arcs.setdefault(arc["name"], arc)
    sizes: dict[str, list[Record]] = {}
    for size in tables.rows("lot_sizes"):
        sizes.setdefault(size["route"], []).append(size)
    for route in tables.rows("routes"):
        if not route["arcs"]:
            continue
        steps = [arcs[name] for name in route["arcs"]]
        _check_path(tables, route, steps)
        if route["name"] in sizes:
            _check_lot_costs(tables, sizes[route["name"]], steps)
        elif tables.is_complete("lot_sizes") and not route["closed"]:
            _check_free_route(tables, route, steps)
        if any(arc.bad for arc in steps):
            route.bad.add("arcs")


def _check_path(tables: Inspection, route: Record, steps: list[Record]) -> None:
    """The arcs lead from the route's origin to its destination. Only a reversible pipe is travelled backwards."""
    here = route["origin"]
    if here is None or any(arc.bad & {"origin", "destination", "mode", "reverse_flow"} for arc in steps):
        return
    for arc in steps:
        origin, destination = arc["origin"], arc["destination"]
        if here == origin:
            here = destination
        elif here != destination:
            name = tables.quoted(arc["name"])
            message = (
                f"Os arcos não se emendam: a rota está em {here}, e o arco {name} vai de {origin} a {destination}."
            )
            tables.error(route, "arcs", message, "Liste os arcos em ordem, da origem ao destino, sem faltar nenhum.")
            return
        elif arc["mode"] is Mode.PIPE and arc["reverse_flow"]:
            here = origin
        else:
            name = tables.quoted(arc["name"])
            message = f"A rota percorre ao contrário o arco {name}, que só vai de {origin} a {destination}."
            fix = "Crie um arco no outro sentido ou, num duto, preencha a Vazão reversa."
            tables.error(route, "arcs", message, fix)
            return
    if route["destination"] not in (None, here):
        message = f"Os arcos terminam em {here}, e o destino da rota é {route['destination']}."
        tables.error(route, "arcs", message, "Corrija o destino ou a lista de arcos.")
    elif here == route["origin"]:
        tables.warn(route, "destination", "A rota termina no local em que começa.", "Confira a origem e o destino.")


def _check_lot_costs(tables: Inspection, sizes: list[Record], steps: list[Record]) -> None:
    """Where lots share vehicles, the freight belongs to the vehicle, so no lot has a cost of its own."""
    if not any(arc["vehicle_capacity"] and "vehicle_capacity" not in arc.bad for arc in steps):
        return
    for size in sizes:
        if size["cost"] is not None and "route" not in size.bad:
            route = tables.quoted(size["route"])
            message = f"Custo do lote não vale na rota {route}, em que os lotes dividem o veículo."
            fix = "Deixe-o em branco, e ponha o frete do veículo no Custo fixo dos arcos que têm Capacidade do veículo."
            tables.error(size, "cost", message, fix)


def _check_free_route(tables: Inspection, route: Record, steps: list[Record]) -> None:
    """A route with no lot sizes carries any volume, which pipes and ships cannot."""
    sized_modes = [arc["mode"] for arc in steps if arc["mode"] in (Mode.PIPE, Mode.SHIP)]
    if sized_modes and "name" not in route.bad:
        name = tables.quoted(route["name"])
        message = f"A rota {name} usa {sized_modes[0].lower()}, e não tem nenhum tamanho de lote."
        tables.error(route, "name", message, "Acrescente ao menos uma linha para ela na aba Lotes.")


def out_of_order(tables: Inspection, limit: Record, low: str, high: str) -> str | None:
    """A sentence saying that the field `low` of a row of limits is above its field `high`, if it is."""
    if limit[low] is None or limit[high] is None or limit[low] <= limit[high]:
        return None
    lower = f"{tables.heading('limits', low)} ({text.volume(limit[low])})"
    upper = f"{tables.heading('limits', high)} ({text.volume(limit[high])})"
    return f"O {lower} está acima do {upper}."


def _check_band(tables: Inspection, limit: Record) -> None:
    """No minimum of a tank is above a maximum."""
    for low in ("operational_min", "physical_min"):
        for high in ("operational_max", "physical_max"):
            if message := out_of_order(tables, limit, low, high):
                tables.error(limit, low, message, "Corrija um dos dois.")
                break


def _check_months_covered(tables: Inspection) -> None:
    """A tank has a row without a month, or one for each month of the horizon."""
    horizon = tables.horizon
    if horizon is None:
        return
    for (place, group), rows in group_by(tables.rows("limits"), "place", "group").items():
        if any(row["month"] is None for row in rows):
            continue
        covered = {horizon.period_of(row["month"]) for row in rows}
        gaps = [text.month(month) for period, month in enumerate(horizon.months) if period not in covered]
        if gaps:
            message = f"Os limites de {group} em {place} não cobrem {', '.join(gaps)}."
            fix = "Acrescente uma linha para cada mês que falta, ou uma sem Período."
            tables.error(rows[0], "month", message, fix)


def _check_order_of_dates(tables: Inspection, row: Record) -> None:
    if row["first"] and row["last"] and row["last"] < row["first"]:
        message = f"O fim ({text.day(row['last'])}) vem antes do início ({text.day(row['first'])})."
        tables.error(row, "last", message, "Corrija uma das datas.")


def lone_date(tables: Inspection, balance: Record) -> tuple[str, str, str]:
    """For a balance with one date alone: the field given, the field missing, and a clause that says so."""
    given, missing = ("first", "last") if balance["first"] else ("last", "first")
    clause = f"A linha tem {tables.heading('balances', given)}, mas não {tables.heading('balances', missing)}"
    return given, missing, clause


def _check_days_of_balance(tables: Inspection, balance: Record) -> None:
    """A balance has a month, or both of its dates."""
    if balance["month"] or (balance["first"] and balance["last"]) or balance.bad & {"month", "first", "last"}:
        return
    if balance["first"] or balance["last"]:
        given, missing, clause = lone_date(tables, balance)
        field = missing if tables.has_column(balance, missing) else given
        tables.error(balance, field, f"{clause}.", "Preencha as duas datas. Para um dia só, repita a data.")
    else:
        tables.error(balance, "month", "Falta preencher “Período”.", "Digite o mês, ou preencha Início e Fim.")


def _check_target(tables: Inspection, target: Record) -> None:
    minimum, maximum = target["minimum"] or 0, target["maximum"]
    if maximum is not None and minimum > maximum:
        message = f"O Mínimo ({text.volume(minimum)}) está acima do Máximo ({text.volume(maximum)})."
        tables.error(target, "minimum", message, "Corrija um dos dois.")


def _check_outage(tables: Inspection, row: Record, field: str, kind: OutageKind) -> None:
    """Check a row of outages or of scenarios, whose `field` names what is out of service."""
    if not tables.resolve(row, field, _TABLE_OF_OUTAGE.get(kind, "places")):
        return
    if kind is OutageKind.TANK:
        _check_tank_exists(tables, row, field)
    elif kind is not OutageKind.REFINERY:
        message = f"A parada de um {kind.lower()} vale por inteiro, para todos os produtos."
        if kind is OutageKind.FLEET:
            message = "Cada linha de parada de uma frota tira dela um veículo inteiro."
        for narrowing in ("group", "remaining", "variation"):
            if row[narrowing]:
                tables.error(row, narrowing, message, "Deixe esta célula em branco.")


def _check_tank_exists(tables: Inspection, row: Record, field: str) -> None:
    if not tables.is_complete("limits") or "group" in row.bad:
        return
    place, group = row[field], row["group"]
    tanks = sorted({limit["group"] or "" for limit in tables.rows("limits") if limit["place"] == place})
    tank = f"tanque de {group}" if group else "tanque"
    message = f"{place} não tem {tank} na aba Limites."
    if not tanks:
        tables.error(row, field, message, "Corrija o local.")
    elif group is not None and group not in tanks:
        tables.error(row, "group", message, f"Os tanques desse local são: {', '.join(tanks)}.")


def scope_of(tables: Inspection, kind: ChangeKind) -> tuple[str, list[str]]:
    """What a change that is no outage may aim at: the table of its single targets, and the names of broader ones."""
    if kind is ChangeKind.FREIGHT:
        return "arcs", [mode.value for mode in Mode]
    return "places", [place["region"] for place in tables.rows("places") if place["region"]]


def _check_change(tables: Inspection, change: Record) -> None:
    """A change of freight aims at an arc or a mode, and one of demand or production at a place or a region."""
    kind, target = change["kind"], change["target"]
    if kind is None or not target:
        return
    if kind in OUTAGE_OF:
        _check_outage(tables, change, "target", OUTAGE_OF[kind])
        return
    table, broader = scope_of(tables, kind)
    known = [*tables.names(table), *broader]
    if target not in known:
        expected = "um arco nem um modal" if kind is ChangeKind.FREIGHT else "um local nem uma região"
        near = tables.suggestion(target, known)
        fix = f"Você quis dizer {tables.quoted(near)}?" if near else "Corrija o nome."
        tables.error(change, "target", f"{tables.quoted(target)} não é {expected}.", fix)
