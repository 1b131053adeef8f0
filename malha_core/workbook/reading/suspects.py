"""Warnings: what the contract allows, but a planner seldom means."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from datetime import date

from malha_core import text
from malha_core.domain import Horizon, Mode, OutageKind, Pair, Problem, day_of
from malha_core.domain.validation import group_by
from malha_core.errors import Finding
from malha_core.rules.fleets import last_day_in_use
from malha_core.workbook import limits, sheets
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.reading.build import BALANCE_KEY, lot_of
from malha_core.workbook.reading.checks import last_day_of
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Log, Row
from malha_core.workbook.schema import Kind, SheetSpec

_OUT_OF_SCALE = 200
"""This ratio catches a slip of a thousand, in a value that may truly be a fifth of its neighbours."""
_TANKFULS = 10
"""An opening stock of more than this many times its tank is taken for a slip of units."""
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
_SIDES_OF_A_BALANCE = {"production": "A produção", "demand": "A demanda"}
_CHECK_THE_UNIT = "Confira a unidade e o separador de milhar."


def warn_of_idle_rows(draft: Draft) -> None:
    """Warn of rows that move nothing: empty lots, and downgrades of a product into itself."""
    log = draft.log
    for row in draft.good(sheets.DOWNGRADE_OFFERS):
        if row["source"] == row["target"]:
            log.warn(row, "target", "De e Para são o mesmo produto: a linha foi ignorada.", "Confira os dois.")
    for row in draft.good(sheets.LOT_SIZES):
        if not row["volume"]:
            log.warn(row, "volume", "Um lote de volume zero nunca é usado.", "Confira o volume.")
    for row in draft.good(sheets.COMMITTED):
        if not row["volume"]:
            log.warn(row, "volume", "Este lote está vazio, mas paga o custo fixo.", "Confira o volume.")


def warn_of_suspects(draft: Draft, problem: Problem) -> None:
    """Log the warnings that need the meaning of the tables, which `problem` gives."""
    _rival_lot_costs(draft, problem)
    _tied_arc_costs(draft, problem)
    _months_without_balances(draft, problem.horizon)
    _repeated_balances(draft)
    _targets_outside_tanks(draft, problem)
    _repeated_lots(draft)
    _stops_of_no_production(draft, problem)
    _stock_with_no_tank(draft, problem)
    _stock_far_over_its_tank(draft, problem)
    _unusable_routes(draft, problem)
    for finding in unpriced_pipes(draft.good(sheets.ARCS), problem):
        draft.log.add(finding)
    for spec in sheets.INPUT_SHEETS:
        if spec not in (sheets.PARAMETERS, sheets.PUBLISHED):
            _rows_outside_horizon(draft, spec, problem)
            _values_out_of_scale(draft, spec)


def _rival_lot_costs(draft: Draft, problem: Problem) -> None:
    """In Lotes the last row wins, even one with no cost. Each pair of rivals is reported once."""
    for rows in group_by(draft.good(sheets.LOT_SIZES), "route", "volume").values():
        if len({row["cost"] for row in rows}) == 1:
            continue
        reported = set()
        for product, month, (*earlier, winner) in _contests(problem, rows):
            losers = [row for row in earlier if row["cost"] != winner["cost"]]
            if losers and (winner, losers[-1]) not in reported:
                reported.add((winner, losers[-1]))
                message = (
                    f"As linhas {losers[-1].number} e {winner.number} dão custos diferentes ao mesmo lote de {product} "
                    f"em {text.month(month)}. Vale a linha {winner.number}, a última."
                )
                draft.log.warn(winner, "cost", message, "Ponha as exceções abaixo das linhas mais gerais.")


def _tied_arc_costs(draft: Draft, problem: Problem) -> None:
    """In Custos the narrowest row wins, and of equally narrow ones the first. Each tie is reported once."""

    def breadth(row: Row) -> tuple[int, bool]:
        return len(problem.members(row["group"])), row["month"] is None

    def tariff(row: Row) -> tuple[float, float]:
        return row["fixed_cost"] or 0.0, row["variable_cost"] or 0.0

    ties: dict[tuple[Row, Row], tuple[str, date]] = {}
    for rows in group_by(draft.good(sheets.ARC_COSTS), "arc").values():
        for product, month, rivals in _contests(problem, rows):
            winner = min(rivals, key=breadth)
            for row in rivals:
                if breadth(row) == breadth(winner) and tariff(row) != tariff(winner):
                    ties.setdefault((winner, row), (product, month))
    for (winner, loser), (product, month) in ties.items():
        message = (
            f"As linhas {winner.number} e {loser.number} dão custos diferentes a {product} em {text.month(month)}, "
            f"e nenhuma é mais específica. Vale a linha {winner.number}, a primeira."
        )
        draft.log.warn(loser, "group", message, f"Se não é isso, acrescente uma linha só para {product}.")


def _contests(problem: Problem, rows: list[Row]) -> Iterator[tuple[str, date, list[Row]]]:
    """Each product and month that several of the rows price, with those rows in the sheet's order."""
    if len(rows) < 2:
        return
    claims: dict[tuple[str, date], list[Row]] = {}
    for row in rows:
        months = [month for month in problem.horizon.months if row["month"] in (None, month)]
        for month in months:
            for product in sorted(problem.members(row["group"])):
                claims.setdefault((product, month), []).append(row)
    for (product, month), rivals in claims.items():
        if len(rivals) > 1:
            yield product, month, rivals


def _months_without_balances(draft: Draft, horizon: Horizon) -> None:
    table = draft.tables[sheets.BALANCES]
    if table.broken or table.absent or any(row.bad & {"month", "first", "last"} for row in table.rows):
        return
    filled = [row for row in table.rows if row.raw.keys() & _SIDES_OF_A_BALANCE.keys()]
    spans = {(row["first"] or row["month"], row["last"] or row["month"]) for row in filled}

    def is_covered(month: date) -> bool:
        return any(first <= last_day_of(month) and month <= last for first, last in spans)

    gaps = [text.month(month) for month in horizon.months if not is_covered(month)]
    if gaps:
        message = f"Não há balanços para {', '.join(gaps)}: produção e demanda ficam em zero."
        fix = "Preencha a aba Balanços, ou reduza o parâmetro Períodos."
        row, field = (table.rows[0], "month") if table.rows else (draft.parameter_rows["periods"], "value")
        draft.log.add(Finding(message, fix, row.sheet, row.cell(field), warning=True))


def _repeated_balances(draft: Draft) -> None:
    """Give one warning for production and one for demand, since a table by customer repeats on most of its rows."""
    for side, subject in _SIDES_OF_A_BALANCE.items():
        filled = [row for row in draft.good(sheets.BALANCES) if row[side]]
        originals: dict[Row, Row] = {}
        for original, *repeats in group_by(filled, *BALANCE_KEY).values():
            originals |= dict.fromkeys(repeats, original)
        if not originals:
            continue
        row = min(originals, key=lambda repeat: repeat.index)
        if row["first"]:
            field, when = "first", f"de {text.day(row['first'])} a {text.day(row['last'])}"
        else:
            field, when = "month", text.month(row["month"])
        message = f"{subject} de {row['product']} em {row['place']}, {when}, já está na linha {originals[row].number}."
        if len(originals) > 1:
            message += f" Há mais {text.count(len(originals) - 1, 'linha repetida', 'linhas repetidas')}."
        draft.log.warn(row, field, message, "Os volumes foram somados. Se é uma cópia, apague-a.")


def _targets_outside_tanks(draft: Draft, problem: Problem) -> None:
    tanks = draft.tables[sheets.LIMITS]
    if tanks.broken or any(row.bad for row in tanks.rows):
        return
    fix = "Corrija a meta, ou o tanque na aba Limites."
    for row in draft.good(sheets.STOCK_TARGETS):
        if not problem.places[row["place"]].holds_stock:
            continue
        heel, room = _closing_range(problem, row["place"], row["group"])
        if (row["minimum"] or 0) > room:
            fits = f"só cabem {text.volume(room)}" if room else "não há tanque"
            message = f"A meta pede {text.volume(row['minimum'])} de {row['group']} em {row['place']}, onde {fits}."
            draft.log.warn(row, "minimum", message, fix)
        elif row["maximum"] is not None and row["maximum"] < heel:
            message = f"O Máximo da meta fica abaixo do mínimo físico do tanque, de {text.volume(heel)}."
            draft.log.warn(row, "maximum", message, fix)


def _closing_range(problem: Problem, place: str, group: str) -> tuple[float, float]:
    """The least and the most of a group that a place's tanks can hold on the last day.

    The range is overstated where tanks overlap, so that a warning is always right.
    """
    products = problem.members(group)
    heel = 0.0
    room_by_tank: dict[str, float] = {}
    for product in products:
        tanks = problem.tanks_of(place, product)
        if tanks:
            tightest = min(tanks, key=lambda tank: tank.physical_max[-1])
            room_by_tank[tightest.group] = float(tightest.physical_max[-1])
        for tank in tanks:
            if products.issuperset(tank.products):
                heel = max(heel, float(tank.physical_min[-1]))
    return heel, sum(room_by_tank.values())


def _repeated_lots(draft: Draft) -> None:
    for first, *repeats in group_by(draft.good(sheets.COMMITTED), *sheets.COMMITTED.key).values():
        for row in repeats:
            message = f"Este lote repete o da linha {first.number}."
            draft.log.warn(row, None, message, "Os dois foram mantidos. Se é uma cópia, apague-a.")


def _stops_of_no_production(draft: Draft, problem: Problem) -> None:
    balances = draft.tables[sheets.BALANCES]
    stops = [row for row in draft.good(sheets.OUTAGES) if row["kind"] is OutageKind.REFINERY]
    if not stops or balances.broken or any(row.bad for row in balances.rows):
        return
    produced = {(row["place"], row["product"]) for row in balances.rows if row["production"]}
    for row in stops:
        if not any((row["name"], product) in produced for product in problem.members(row["group"])):
            what = f"produz {row['group']}" if row["group"] else "tem produção"
            message = f"{row['name']} não {what} na aba Balanços, e esta parada não muda nada."
            draft.log.warn(row, "name", message, "Para impedir cargas e descargas no local, use o tipo Terminal.")


def _stock_with_no_tank(draft: Draft, problem: Problem) -> None:
    """Warn of rows about stock abroad, where there is none, and of opening stocks that no tank holds."""
    for spec in (sheets.OPENING_STOCKS, sheets.BALANCES, sheets.LIMITS, sheets.STOCK_TARGETS):
        for row in draft.good(spec):
            if not problem.places[row["place"]].holds_stock:
                message = f"{row['place']} é do tipo Exterior e não tem estoque: a linha foi ignorada."
                draft.log.warn(row, "place", message, "Importações e exportações firmes vão na aba Comprometidos.")
    if draft.tables[sheets.LIMITS].broken:
        return
    stored: set[Pair] = set()
    for tank in draft.rows(sheets.LIMITS):
        stored.update((tank["place"], product) for product in problem.members(tank["group"]))
    for row in draft.good(sheets.OPENING_STOCKS):
        place, product = row["place"], row["product"]
        if row["stock"] and problem.places[place].holds_stock and (place, product) not in stored:
            message = f"{place} tem estoque de {product}, mas não tem tanque para ele."
            draft.log.warn(row, "stock", message, "Acrescente uma linha na aba Limites, ou ele contará como excesso.")


def _stock_far_over_its_tank(draft: Draft, problem: Problem) -> None:
    """Stocks differ too much among places for a slip to show against the column, but it shows against the tank."""
    largest_tank: dict[Pair, float] = {}
    for limit in problem.limits:
        size = math.inf if limit.physical_max is None else limit.physical_max
        for product in problem.members(limit.group):
            pair = limit.place, product
            largest_tank[pair] = max(largest_tank.get(pair, 0.0), size)
    for row in draft.good(sheets.OPENING_STOCKS):
        room = largest_tank.get((row["place"], row["product"]))
        if room and row["stock"] > _TANKFULS * room:
            message = f"O estoque inicial é {text.number(row['stock'] / room)} vezes o tanque, de {text.volume(room)}."
            draft.log.warn(row, "stock", message, _CHECK_THE_UNIT)


def _unusable_routes(draft: Draft, problem: Problem) -> None:
    for row in draft.good(sheets.ROUTES):
        if not problem.carried(row["name"]):
            message = f"Nenhum produto é permitido em todos os arcos da rota {quoted(row['name'])}."
            draft.log.warn(row, "arcs", message, "Confira a coluna Produtos da aba Arcos.")


def unpriced_pipes(arc_rows: Sequence[Row], problem: Problem) -> Iterator[Finding]:
    """Warn, once, of the pipes of several products where a lot costs nothing in itself, nor so a change of product."""
    priced_routes = {size.route for size in problem.lot_sizes if size.cost is not None} & problem.routes.keys()
    priced = {arc for route in priced_routes for arc in problem.routes[route].arcs}
    priced.update(cost.arc for cost in problem.arc_costs if cost.fixed_cost)
    pipes = [arc for arc in problem.arcs.values() if arc.mode is Mode.PIPE and len(problem.allowed_on(arc)) > 1]
    unpriced = {arc.name for arc in pipes if not arc.fixed_cost} - priced
    if rows := [row for row in arc_rows if row["name"] in unpriced]:
        name = rows[0]["name"]
        message = f"O duto {name} leva vários produtos sem custo por lote: o plano troca de produto à vontade."
        if len(rows) > 1:
            message += f" O mesmo vale para mais {text.count(len(rows) - 1, 'duto')}."
        fix = "Ponha em Custo fixo o que custa cada troca, com a interface que se degrada."
        yield Finding(message, fix, rows[0].sheet, rows[0].cell("fixed_cost"), warning=True)


def _rows_outside_horizon(draft: Draft, spec: SheetSpec, problem: Problem) -> None:
    """Give one warning a sheet, since a yearly table has many such rows."""
    outside = [row for row in draft.good(spec) if _field_outside(row, problem)]
    if spec is sheets.COMMITTED:
        outside = _without_needed_history(outside, problem)
    if not outside:
        return
    first, last = text.day(problem.horizon.start), text.day(problem.horizon.dates[-1])
    noun = "Esta célula" if draft.tables[spec].months_across else "Esta linha"
    subject = f"{noun} fica" if len(outside) == 1 else f"{noun} e mais {text.number(len(outside) - 1)} ficam"
    message = f"{subject} fora do horizonte, que vai de {first} a {last}."
    fix = "O que fica fora dele não afeta o plano. Confira as datas: o dia vem antes do mês."
    draft.log.warn(outside[0], _field_outside(outside[0], problem), message, fix)


def _without_needed_history(rows: list[Row], problem: Problem) -> list[Row]:
    """Leave out the delivered lots that a roll keeps: those yet to be published, and those on a vehicle still out."""
    published, idle = {lot.code for lot in problem.published}, {row.number for row in rows}
    still_out = {boarding for lot in problem.committed if lot.row not in idle for boarding in problem.boardings(lot)}
    on_a_vehicle = {lot.row for lot in problem.committed if not still_out.isdisjoint(problem.boardings(lot))}
    return [row for row in rows if row["code"] not in published and row.number not in on_a_vehicle]


def _field_outside(row: Row, problem: Problem) -> str | None:
    """The field that puts a row outside the horizon. A lot that left before it is inside while it is under way,
    or its vehicle is on the way back.
    """
    horizon = problem.horizon
    if row["month"] and not row["first"]:
        return None if 0 <= horizon.period_of(row["month"]) < horizon.periods else "month"
    if row["departure"]:
        lot = lot_of(row, horizon)
        last_day = lot.day
        if lot.route in problem.routes:
            last_day = day_of(lot.departure + problem.trip_of(lot).duration)
            if (vehicle_back := last_day_in_use(problem, lot)) is not None:
                last_day = max(last_day, vehicle_back)
        return None if last_day >= 0 and lot.day < horizon.days else "departure"
    starts_after = row["first"] and row["first"] > horizon.dates[-1]
    ends_before = row["last"] and row["last"] < horizon.start
    return "first" if starts_after or ends_before else None


def _values_out_of_scale(draft: Draft, spec: SheetSpec) -> None:
    """Rows between two dates are compared among themselves, since they cover fewer days than a month's."""
    if spec in _UNCOMPARED:
        return
    undated = [row for row in draft.good(spec) if "first" not in row.values]
    dated = [row for row in draft.good(spec) if "first" in row.values]
    for rows in (undated, dated):
        for column in spec.columns:
            if column.kind is Kind.NUMBER:
                _compare_with_neighbours(draft.log, spec, rows, column.field)


def _compare_with_neighbours(log: Log, spec: SheetSpec, rows: list[Row], field: str) -> None:
    """A value is compared with the rows most like it, or else with its column; but never with another mode's."""
    rows = [row for row in rows if row.values.get(field, 0) > 0]
    column = sorted(row[field] for row in rows)
    for alike in group_by(rows, *_NEIGHBOURS.get(spec, ())).values():
        has_own_scale = len(alike) > 1 or spec is sheets.ARCS
        values = sorted(row[field] for row in alike) if has_own_scale else column
        low_median, high_median = values[(len(values) - 1) // 2], values[len(values) // 2]
        for row in alike:
            if row[field] >= max(high_median, _OUT_OF_SCALE * low_median):
                _warn_of_scale(log, row, field, "maior", low_median)
            elif row[field] * _OUT_OF_SCALE <= low_median:
                _warn_of_scale(log, row, field, "menor", low_median)


def _warn_of_scale(log: Log, row: Row, field: str, side: str, typical: float) -> None:
    ratio = min(max(row[field], typical) / min(row[field], typical), limits.NUMBER)
    times = text.number(float(f"{ratio:.2g}"))  # To two significant digits.
    message = f"O valor {quoted(row[field])} é cerca de {times} vezes {side} que os vizinhos, como {quoted(typical)}."
    log.warn(row, field, message, _CHECK_THE_UNIT)
