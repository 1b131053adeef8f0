"""What products, groups, arcs and routes must be, taken together."""

from __future__ import annotations

from graphlib import CycleError, TopologicalSorter

from malha_core import text
from malha_core.domain import Mode
from malha_core.workbook import limits, sheets
from malha_core.workbook.formats.grid import refusal
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Row, group_by
from malha_core.workbook.schema import Ref


def check_network(draft: Draft) -> None:
    _check_size(draft)
    _check_groups(draft)
    for arc in draft.rows(sheets.ARCS):
        _check_arc(draft, arc)
    arcs = {row["name"]: row for row in reversed(draft.rows(sheets.ARCS))}
    sized = {row["route"] for row in draft.rows(sheets.LOT_SIZES)}
    priced = group_by((row for row in draft.rows(sheets.LOT_SIZES) if row["cost"] is not None), "route")
    for route in draft.rows(sheets.ROUTES):
        if route["arcs"]:
            steps = [arcs[name] for name in route["arcs"]]
            _check_path(draft, route, steps)
            if route["name"] not in sized and not draft.tables[sheets.LOT_SIZES].broken:
                _check_needs_sizes(draft, route, steps)
            _refuse_lot_costs_if_shared(draft, priced.get((route["name"],), []), steps)
            if any(arc.bad for arc in steps):
                route.bad.add("arcs")


def _check_size(draft: Draft) -> None:
    places, products = len(draft.rows(sheets.PLACES)), len(draft.rows(sheets.PRODUCTS))
    days = draft.horizon.days if draft.horizon else 0
    if places * products * days > limits.STOCK_DAYS:
        row = draft.parameter_rows["periods"]
        message = (
            f"{text.number(places)} locais × {products} produtos × {text.number(days)} dias "
            f"passam do limite de {text.number(limits.STOCK_DAYS)} estoques diários."
        )
        raise refusal(message, "Encurte o horizonte ou divida a rede.", row.sheet, row.cell("value"))


def _check_groups(draft: Draft) -> None:
    links: dict[str, dict[str, Row]] = {}
    for row in draft.good(sheets.GROUPS):
        if draft.names.knows(Ref.PRODUCT, row["group"]):
            message = f"{quoted(row['group'])} já é um produto, e não pode ser também um grupo."
            draft.log.error(row, "group", message, "Dê outro nome ao grupo.")
        else:
            links.setdefault(row["group"], {})[row["member"]] = row
    depths: dict[str, int] = {}
    for group in _members_first(draft, links):
        members = links.get(group, {})
        depths[group] = 1 + max((depths[member] for member in members), default=-1)
        if depths[group] > limits.GROUP_DEPTH:
            row = next(iter(members.values()))
            message = f"Os grupos passam do limite de {limits.GROUP_DEPTH} níveis, um dentro do outro."
            raise refusal(message, "Simplifique a árvore de produtos.", row.sheet, row.cell("group"))


def _members_first(draft: Draft, links: dict[str, dict[str, Row]]) -> list[str]:
    """Each cycle is reported on its last row, and cut there."""
    for _ in range(limits.GROUP_DEPTH):
        try:
            return list(TopologicalSorter(links).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            row = max((links[a][b] for a, b in zip(cycle, cycle[1:], strict=False)), key=lambda row: row.index)
            message = f"Os grupos formam um ciclo: {' contém '.join(cycle)}."
            draft.log.error(row, "member", message, "Tire um desses membros.")
            del links[row["group"]][row["member"]]
    draft.log.raise_errors()
    return []


def _check_arc(draft: Draft, arc: Row) -> None:
    log = draft.log
    if arc["origin"] is not None and arc["origin"] == arc["destination"]:
        log.warn(arc, "destination", f"O arco sai de {arc['origin']} e chega ao mesmo local.", "Confira as pontas.")
    if arc["mode"] is Mode.PIPE and not arc["flow"] and "flow" not in arc.bad:
        log.error(arc, "flow", "Um duto precisa de Vazão maior que zero.", "Preencha a coluna Vazão (m³/dia).")
    if arc["mode"] is Mode.PIPE and arc["vehicle_capacity"]:
        fix = "Deixe esta célula em branco. O que cabe dentro dele vai em Volume do duto."
        log.error(arc, "vehicle_capacity", "Um duto não tem veículos, nem Capacidade do veículo.", fix)
    if draft.horizon and (arc["notice"] or 0) >= draft.horizon.days:
        message = f"A Antecedência cobre os {draft.horizon.days} dias do horizonte: nenhum lote novo usará o arco."
        log.warn(arc, "notice", message, "Confira o valor, que é em dias.")
    unused = {None: (), Mode.PIPE: ("travel_time",)}.get(arc["mode"], ("reverse_flow", "pipe_volume"))
    for name in (name for name in unused if arc[name]):
        message = f"{sheets.ARCS.column(name).name} não vale para o modal {arc['mode']}, e o valor foi ignorado."
        log.warn(arc, name, message, sheets.ARCS.column(name).hint)


def _check_path(draft: Draft, route: Row, steps: list[Row]) -> None:
    here, log = route["origin"], draft.log
    if here is None or any(arc.bad & {"origin", "destination", "mode", "reverse_flow"} for arc in steps):
        return
    for arc in steps:
        if here not in (arc["origin"], arc["destination"]):
            ends = f"{arc['origin']} a {arc['destination']}"
            message = f"Os arcos não se emendam: a rota está em {here}, e o arco {quoted(arc['name'])} vai de {ends}."
            log.error(route, "arcs", message, "Liste os arcos em ordem, da origem ao destino, sem faltar nenhum.")
            return
        if here != arc["origin"] and not (arc["mode"] is Mode.PIPE and arc["reverse_flow"]):
            message = (
                f"A rota percorre ao contrário o arco {quoted(arc['name'])}, que só vai de {arc['origin']} a {here}."
            )
            log.error(route, "arcs", message, "Crie um arco no outro sentido ou, num duto, preencha a Vazão reversa.")
            return
        here = arc["destination"] if here == arc["origin"] else arc["origin"]
    if route["destination"] not in (None, here):
        message = f"Os arcos terminam em {here}, e o destino da rota é {route['destination']}."
        log.error(route, "arcs", message, "Corrija o destino ou a lista de arcos.")
    elif here == route["origin"]:
        log.warn(route, "destination", "A rota termina no local em que começa.", "Confira a origem e o destino.")


def _refuse_lot_costs_if_shared(draft: Draft, priced: list[Row], steps: list[Row]) -> None:
    shared = any(arc["vehicle_capacity"] and "vehicle_capacity" not in arc.bad for arc in steps)
    for row in priced if shared else ():
        message = f"Custo do lote não vale na rota {quoted(row['route'])}, em que os lotes dividem o veículo."
        fix = "Deixe-o em branco, e ponha o frete do veículo no Custo fixo dos arcos que têm Capacidade do veículo."
        draft.log.error(row, "cost", message, fix)


def _check_needs_sizes(draft: Draft, route: Row, steps: list[Row]) -> None:
    mode = next((arc["mode"] for arc in steps if arc["mode"] in (Mode.PIPE, Mode.SHIP)), None)
    if mode is not None and "name" not in route.bad:
        message = f"A rota {quoted(route['name'])} usa {mode.lower()}, e não tem nenhum tamanho de lote."
        draft.log.error(route, "name", message, "Acrescente ao menos uma linha para ela na aba Lotes.")
