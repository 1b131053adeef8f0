"""Warnings: what the contract allows, but a planner seldom means."""

from __future__ import annotations

import math
from datetime import date

from malha_core import text
from malha_core.domain import OutageKind, Pair, Problem, day_of
from malha_core.workbook import limits, sheets
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.reading.balance_checks import warn_of_months_without_balances, warn_of_repeated_balances
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Row, group_by
from malha_core.workbook.reading.target_checks import warn_of_targets_outside_tanks
from malha_core.workbook.schema import Kind, SheetSpec

_OUT_OF_SCALE = 200
"""A slip of a thousand, in a value that may truly be a fifth of its neighbours."""
_TANKFULS = 10
_NEIGHBOURS = {
    sheets.BALANCES: ("place", "product"),
    sheets.LOT_SIZES: ("route",),
    sheets.LIMITS: ("place", "group"),
    sheets.STOCK_TARGETS: ("group",),
    sheets.ARCS: ("mode",),
    sheets.ARC_CAPACITIES: ("arc",),
    sheets.ARC_COSTS: ("arc",),
}
"""The fields that make rows comparable, where a column holds values of many sizes."""
_UNCOMPARED = (sheets.START, sheets.NAME_MAPPINGS)


def warn_of_suspects(draft: Draft, problem: Problem) -> None:
    warn_of_months_without_balances(draft, problem.horizon)
    warn_of_repeated_balances(draft)
    warn_of_targets_outside_tanks(draft, problem)
    _repeated_lots(draft)
    _stops_of_no_production(draft, problem)
    _stock_with_no_tank(draft, problem)
    _stock_far_over_its_tank(draft, problem)
    _unusable_routes(draft, problem)
    for spec in sheets.INPUT_SHEETS[1:]:
        _outside_horizon(draft, spec, problem)
        rows = draft.good(spec) if spec not in _UNCOMPARED else []
        for dated in (False, True):
            alike = [row for row in rows if ("first" in row.values) == dated]
            for column in (column for column in spec.columns if column.kind is Kind.NUMBER):
                _out_of_scale(draft, spec, alike, column.field)


def _repeated_lots(draft: Draft) -> None:
    for first, *repeats in group_by(draft.good(sheets.COMMITTED), *sheets.COMMITTED.key).values():
        for row in repeats:
            message = f"Este lote repete o da linha {first.number}."
            draft.log.warn(row, None, message, "Os dois foram mantidos. Se é uma cópia, apague-a.")


def _stops_of_no_production(draft: Draft, problem: Problem) -> None:
    balances = draft.tables[sheets.BALANCES]
    stops = [row for row in draft.good(sheets.OUTAGES) if row["kind"] is OutageKind.REFINERY]
    if stops and not balances.broken and not any(row.bad for row in balances.rows):
        made = {(row["place"], row["product"]) for row in balances.rows if row["production"]}
        for row in stops:
            if not any((row["name"], product) in made for product in problem.members(row["group"])):
                what = f"produz {row['group']}" if row["group"] else "tem produção"
                message = f"{row['name']} não {what} na aba Balanços, e esta parada não muda nada."
                draft.log.warn(row, "name", message, "Para impedir cargas e descargas no local, use o tipo Terminal.")


def _stock_with_no_tank(draft: Draft, problem: Problem) -> None:
    tanks = draft.rows(sheets.LIMITS)
    stored = {(row["place"], product) for row in tanks for product in problem.members(row["group"])}
    for spec in (sheets.OPENING_STOCKS, sheets.BALANCES, sheets.LIMITS, sheets.STOCK_TARGETS):
        for row in draft.good(spec):
            if not problem.places[row["place"]].holds_stock:
                message = f"{row['place']} é do tipo Exterior e não tem estoque: a linha foi ignorada."
                draft.log.warn(row, "place", message, "Importações e exportações firmes vão na aba Comprometidos.")
            elif (
                row["stock"] and (row["place"], row["product"]) not in stored and not draft.tables[sheets.LIMITS].broken
            ):
                message = f"{row['place']} tem estoque de {row['product']}, mas não tem tanque para ele."
                draft.log.warn(
                    row, "stock", message, "Acrescente uma linha na aba Limites, ou ele contará como excesso."
                )


def _stock_far_over_its_tank(draft: Draft, problem: Problem) -> None:
    """Stocks differ too much among places for a slip to show against the column, but it shows against the tank."""
    room: dict[Pair, float] = {}
    for limit in problem.limits:
        for pair in ((limit.place, product) for product in problem.members(limit.group)):
            room[pair] = max(room.get(pair, 0.0), math.inf if limit.physical_max is None else limit.physical_max)
    for row in draft.good(sheets.OPENING_STOCKS):
        if row["stock"] > _TANKFULS * (most := room.get((row["place"], row["product"])) or math.inf):
            message = f"O estoque inicial é {text.number(row['stock'] / most)} vezes o tanque, de {text.volume(most)}."
            draft.log.warn(row, "stock", message, "Confira a unidade e o separador de milhar.")


def _unusable_routes(draft: Draft, problem: Problem) -> None:
    for row in draft.good(sheets.ROUTES):
        if not problem.carried(row["name"]):
            message = f"Nenhum produto é permitido em todos os arcos da rota {quoted(row['name'])}."
            draft.log.warn(row, "arcs", message, "Confira a coluna Produtos da aba Arcos.")


def _outside_horizon(draft: Draft, spec: SheetSpec, problem: Problem) -> None:
    """One warning a sheet, since a yearly table has many such rows."""
    found = [(row, name) for row in draft.good(spec) if (name := _field_outside(row, problem))]
    if found:
        first, last = text.day(problem.horizon.start), text.day(problem.horizon.dates[-1])
        noun = "Esta célula" if draft.tables[spec].months_across else "Esta linha"
        subject = f"{noun} fica" if len(found) == 1 else f"{noun} e mais {text.number(len(found) - 1)} ficam"
        fix = "O que fica fora dele não afeta o plano. Confira as datas: o dia vem antes do mês."
        draft.log.warn(*found[0], f"{subject} fora do horizonte, que vai de {first} a {last}.", fix)


def _field_outside(row: Row, problem: Problem) -> str | None:
    """A lot that left before the horizon is inside it for as long as it is under way."""
    horizon = problem.horizon
    if row["month"] and not row["first"]:
        return None if 0 <= horizon.period_of(row["month"]) < horizon.periods else "month"
    if row["departure"]:
        leaves = horizon.time_of(row["departure"])
        takes = problem.trip(row["route"], row["volume"]).duration if row["route"] in problem.routes else 0.0
        return None if day_of(leaves + takes) >= 0 and day_of(leaves) < horizon.days else "departure"
    late, early = (row["first"] or date.min) > horizon.dates[-1], (row["last"] or date.max) < horizon.start
    return "first" if late or early else None


def _out_of_scale(draft: Draft, spec: SheetSpec, rows: list[Row], field: str) -> None:
    """A value is compared with the rows most like it, or else with its column; but never with another mode's."""
    rows = [row for row in rows if row.values.get(field, 0) > 0]
    column = sorted(row[field] for row in rows)
    for alike in group_by(rows, *_NEIGHBOURS.get(spec, ())).values():
        values = sorted(row[field] for row in alike) if len(alike) > 1 or spec is sheets.ARCS else column
        low, high = values[(len(values) - 1) // 2], values[len(values) // 2]
        for row in alike:
            if row[field] >= max(high, _OUT_OF_SCALE * low):
                _warn_of_scale(draft, row, field, "maior", low)
            elif row[field] * _OUT_OF_SCALE <= low:
                _warn_of_scale(draft, row, field, "menor", low)


def _warn_of_scale(draft: Draft, row: Row, field: str, side: str, typical: float) -> None:
    ratio = min(max(row[field], typical) / min(row[field], typical), limits.NUMBER)
    times = text.number(float(f"{ratio:.2g}"))
    message = f"O valor {quoted(row[field])} é cerca de {times} vezes {side} que os vizinhos, como {quoted(typical)}."
    draft.log.warn(row, field, message, "Confira a unidade e o separador de milhar.")
