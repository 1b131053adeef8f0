"""Warnings: what the contract allows, but a planner seldom means."""

from __future__ import annotations

import math
from datetime import date

from malha_core import text
from malha_core.domain import Horizon, Pair, Problem, day_of
from malha_core.errors import Finding
from malha_core.workbook import limits, sheets
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Row, group_by
from malha_core.workbook.schema import Kind, SheetSpec

_OUT_OF_SCALE = 200
"""A slip of a thousand, in a value that may truly be a fifth of its neighbours."""
_TANKFULS = 10
_NEIGHBOURS = {
    sheets.BALANCES: ("place", "product"),
    sheets.LOT_SIZES: ("route",),
    sheets.LIMITS: ("place", "group"),
    sheets.ARCS: ("mode",),
    sheets.ARC_CAPACITIES: ("arc",),
    sheets.ARC_COSTS: ("arc",),
}
"""The fields that make rows comparable, where a column holds values of many sizes."""


def warn_of_suspects(draft: Draft, problem: Problem) -> None:
    _months_without_balances(draft, problem.horizon)
    _repeated_rows(draft)
    _stock_with_no_tank(draft, problem)
    _stock_far_over_its_tank(draft, problem)
    _unusable_routes(draft, problem)
    for spec in sheets.INPUT_SHEETS[1:]:
        _outside_horizon(draft, spec, problem)
        for column in spec.columns:
            if column.kind is Kind.NUMBER and spec is not sheets.START:
                _out_of_scale(draft, spec, column.field)


def _months_without_balances(draft: Draft, horizon: Horizon) -> None:
    table = draft.tables[sheets.BALANCES]
    if table.broken or table.absent or any("month" in row.bad for row in table.rows):
        return
    covered = {row["month"] for row in table.rows if row.raw.keys() & {"production", "demand"}}
    if gaps := [month for month in horizon.months if month not in covered]:
        message = f"Não há balanços para {', '.join(map(text.month, gaps))}: produção e demanda ficam em zero."
        fix = "Preencha a aba Balanços, ou reduza o parâmetro Períodos."
        row = table.rows[0] if table.rows else draft.parameter_rows["periods"]
        draft.log.add(Finding(message, fix, row.sheet, row.cell("month" if table.rows else "value"), warning=True))


def _repeated_rows(draft: Draft) -> None:
    for side in ("production", "demand"):
        filled = (row for row in draft.good(sheets.BALANCES) if row[side])
        for (place, product, month), (first, *repeats) in group_by(filled, *sheets.BALANCES.key).items():
            for row in repeats:
                message = f"O balanço de {product} em {place}, {text.month(month)}, repete o da linha {first.number}."
                draft.log.warn(row, "month", message, "Os volumes foram somados. Se é uma cópia, apague-a.")
    for first, *repeats in group_by(draft.good(sheets.COMMITTED), *sheets.COMMITTED.key).values():
        for row in repeats:
            message = f"Este lote repete o da linha {first.number}."
            draft.log.warn(row, None, message, "Os dois foram mantidos. Se é uma cópia, apague-a.")


def _stock_with_no_tank(draft: Draft, problem: Problem) -> None:
    tanks = draft.rows(sheets.LIMITS)
    stored = {(row["place"], product) for row in tanks for product in problem.members(row["group"])}
    for spec in (sheets.OPENING_STOCKS, sheets.BALANCES, sheets.LIMITS):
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
        noun = "Esta célula" if draft.tables[spec].across else "Esta linha"
        subject = f"{noun} fica" if len(found) == 1 else f"{noun} e mais {text.number(len(found) - 1)} ficam"
        fix = "O que fica fora dele não afeta o plano. Confira as datas: o dia vem antes do mês."
        draft.log.warn(*found[0], f"{subject} fora do horizonte, que vai de {first} a {last}.", fix)


def _field_outside(row: Row, problem: Problem) -> str | None:
    """A lot that left before the horizon is inside it for as long as it is under way."""
    horizon = problem.horizon
    if row["month"]:
        return None if 0 <= horizon.period_of(row["month"]) < horizon.periods else "month"
    if row["departure"]:
        leaves = horizon.time_of(row["departure"])
        takes = problem.trip(row["route"], row["volume"]).duration if row["route"] in problem.routes else 0.0
        return None if day_of(leaves + takes) >= 0 and day_of(leaves) < horizon.days else "departure"
    late, early = (row["first"] or date.min) > horizon.dates[-1], (row["last"] or date.max) < horizon.start
    return "first" if late or early else None


def _out_of_scale(draft: Draft, spec: SheetSpec, field: str) -> None:
    """A value is compared with the rows most like it, or else with its column; but never with another mode's."""
    rows = [row for row in draft.good(spec) if (row[field] or 0) > 0]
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
