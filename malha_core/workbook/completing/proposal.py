"""Gathers what Completar rede proposes, as changes to the workbook's tables and as warnings."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from malha_core.domain import Problem
from malha_core.errors import Finding
from malha_core.workbook import limits, sheets
from malha_core.workbook.completing.lot_sizes import ProposedSizes, propose_sizes
from malha_core.workbook.completing.routes import ProposedRoute, propose_routes
from malha_core.workbook.completing.travel_times import Doubt, ProposedTime, doubtful_places, propose_times
from malha_core.workbook.editing.changes import RowChange, TableChange
from malha_core.workbook.editing.unfinished import Unfinished
from malha_core.workbook.formats.grid import refusal
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import fold, parse_name
from malha_core.workbook.reading.suspects import unpriced_pipes
from malha_core.workbook.reading.table import Row
from malha_core.workbook.schema import SheetSpec


@dataclass(frozen=True)
class Proposal:
    """What Completar rede would add to a workbook, both as proposals and as `changes` to its tables."""

    routes: list[ProposedRoute]
    sizes: list[ProposedSizes]
    times: list[ProposedTime]
    changes: list[TableChange]
    warnings: list[Finding]


def propose(book: Unfinished) -> Proposal:
    """Propose what the network lacks. Nothing that the planner typed is changed, and a typed zero is not a blank."""
    book.require([sheets.PRODUCTS, sheets.PLACES, sheets.ARCS], [sheets.GROUPS, sheets.ROUTES, sheets.LIMITS])
    book.refuse_misnamed([sheets.ROUTES, sheets.LOT_SIZES, sheets.LIMITS])
    if book.draft.tables[sheets.LOT_SIZES].broken:
        book.require([sheets.LOT_SIZES])
    if not book.problem.arcs:
        raise refusal("A aba não tem nenhum arco.", "Cadastre as ligações entre os locais.", sheets.ARCS.name, "A1")
    arc_rows = {row["name"]: row for row in book.rows(sheets.ARCS)}
    untimed = {name for name, row in arc_rows.items() if row["travel_time"] is None}
    doubts = doubtful_places(book.problem, untimed)
    times = propose_times(book.problem, untimed, doubts)
    problem = _with_times(book.problem, times)

    sized = _largest_lots(book, sheets.LOT_SIZES)
    cited = _largest_lots(book, sheets.LOT_SIZES, sheets.COMMITTED)
    routes = propose_routes(problem, cited)
    problem = replace(problem, routes={**problem.routes, **{each.route.name: each.route for each in routes}})
    typed = {name: cited[fold(name)] for name in problem.routes if fold(name) in cited}
    sizes = propose_sizes(problem, [name for name in problem.routes if fold(name) not in sized], typed)
    if len(problem.routes) > limits.ROUTES or sum(len(each.volumes) for each in sizes) > limits.ROWS:
        raise refusal("A rede completa passaria do limite de rotas ou de linhas.", "Divida a rede ou agregue-a.")

    changes = [_time_rows(times, arc_rows), _route_rows(routes), _size_rows(sizes)]
    warnings = [*_coordinate_warnings(book.rows(sheets.PLACES), doubts), *_warnings(arc_rows, sizes, times)]
    warnings += unpriced_pipes(list(arc_rows.values()), problem)
    return Proposal(routes, sizes, times, changes, warnings)


def _time_rows(times: list[ProposedTime], arc_rows: Mapping[str, Row]) -> TableChange:
    rows = []
    for arc, days, reason in times:
        if days is not None:
            rows.append(RowChange({"travel_time": days}, _note(reason), arc_rows[arc]))
    return TableChange(sheets.ARCS, rows)


def _route_rows(routes: list[ProposedRoute]) -> TableChange:
    fields = [column.field for column in sheets.ROUTES.columns if column.required]
    rows = []
    for proposed in routes:
        values = {name: getattr(proposed.route, name) for name in fields}
        rows.append(RowChange(values, _note(proposed.reason)))
    return TableChange(sheets.ROUTES, rows)


def _size_rows(sizes: list[ProposedSizes]) -> TableChange:
    rows = []
    for proposed in sizes:
        for volume in proposed.volumes:
            values = {"route": proposed.route, "group": proposed.product, "volume": volume}
            rows.append(RowChange(values, _note(proposed.reason)))
    return TableChange(sheets.LOT_SIZES, rows)


def _note(reason: str) -> str:
    return f"Proposta, a revisar: {reason}"


def _with_times(problem: Problem, times: Collection[ProposedTime]) -> Problem:
    timed = {each.arc: replace(problem.arcs[each.arc], travel_time=each.days) for each in times if each.days}
    return replace(problem, arcs={**problem.arcs, **timed})


def _largest_lots(book: Unfinished, *specs: SheetSpec) -> dict[str, float]:
    """The largest lot of each route that these sheets use, by its folded name, whether or not it exists yet."""
    largest: dict[str, float] = {}
    for row in (row for spec in specs for row in book.rows(spec)):
        with suppress(Unreadable):
            name = fold(row["route"] or parse_name(row.raw.get("route")))
            largest[name] = max(largest.get(name, 0.0), row["volume"] or 0.0)
    return largest


def _coordinate_warnings(place_rows: list[Row], doubts: Mapping[str, Doubt]) -> Iterator[Finding]:
    for row in place_rows:
        if doubt := doubts.get(row["name"]):
            message = f"As coordenadas de {row['name']} {doubt.what}."
            yield Finding(message, doubt.fix, row.sheet, row.cell("latitude"), warning=True)


def _warnings(arc_rows: Mapping[str, Row], sizes: list[ProposedSizes], times: list[ProposedTime]) -> list[Finding]:
    warnings = []
    if left := [each for each in times if each.days is None]:
        first = arc_rows[left[0].arc]
        others = f" O mesmo vale para mais {len(left) - 1}, na aba Propostas." if len(left) > 1 else ""
        message = f"O arco {left[0].arc} continua sem tempo de viagem: {left[0].reason}.{others}"
        fix = "Digite o tempo: em branco, a viagem é instantânea."
        warnings.append(Finding(message, fix, first.sheet, first.cell("travel_time"), warning=True))
    if any(each.ship_unknown for each in sizes):
        message = "Os lotes de navio vêm dos tanques, pois a planilha não diz o tamanho dos navios."
        fix = "Apague os que a frota, o calado ou o frete do arco não comportam: senão o plano sai barato demais."
        warnings.append(Finding(message, fix, sheets.LOT_SIZES.name, warning=True))
    return warnings
