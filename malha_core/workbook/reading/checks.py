"""Checks a draft's tables against each other.

The rules that any problem must obey are in `domain.validation`, and `Sheets` points them at a workbook's cells. The
other checks here belong to workbooks alone: their size, their blank cells and the ways in which they spell names.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from graphlib import CycleError, TopologicalSorter

from malha_core import text
from malha_core.domain import ChangeKind, MappedField, Mode, Problem, add_months, validation
from malha_core.rules import RULES
from malha_core.workbook import limits, sheets
from malha_core.workbook.formats.grid import refusal
from malha_core.workbook.parameters import NEGATIVE_STOCKS
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import fold, quoted
from malha_core.workbook.reading.build import SHEET_OF, SchemaInspection
from malha_core.workbook.reading.cells import choose
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Log, Row
from malha_core.workbook.schema import Ref

_FACTOR_ROUNDING = 0.005
"""The factors that split a name may add up to this much over 100%."""


class Sheets(SchemaInspection):
    """A draft as the domain's rules see it. Their faults go to the draft's log, each with its cell."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.horizon = draft, draft.horizon

    def rows(self, table: str) -> list[Row]:
        return self.draft.rows(SHEET_OF[table])

    def names(self, table: str) -> list[str]:
        return self.draft.names.all(self.defined_by(table))

    def is_product(self, name: str) -> bool:
        return self.draft.names.knows(Ref.PRODUCT, name)

    def is_complete(self, table: str) -> bool:
        return not self.draft.tables[SHEET_OF[table]].broken

    def resolve(self, row: Row, field: str, table: str) -> bool:
        ref = self.defined_by(table)
        try:
            row.values[field] = self.draft.names.resolve(ref, row[field])
        except Unreadable as error:
            row.bad.add(field)
            if ref not in self.draft.names.unsure:
                self.draft.log.error(row, field, error.message, error.fix, distinct=True)
            return False
        return True

    def error(self, row: Row, field: str, message: str, fix: str) -> None:
        self.draft.log.error(row, field, message, fix)

    def warn(self, row: Row, field: str, message: str, fix: str) -> None:
        self.draft.log.warn(row, field, message, fix)

    def has_column(self, row: Row, field: str) -> bool:
        return field in row.columns


def check_network(draft: Draft) -> None:
    """Check the groups, arcs and routes. A network that is too large is refused at once."""
    _refuse_too_many_stocks(draft)
    validation.validate_network(Sheets(draft))
    _refuse_deep_groups(draft)
    for arc in draft.rows(sheets.ARCS):
        _warn_of_odd_arc(draft, arc)


def check_rows(draft: Draft) -> None:
    """Check the tables that lie on the network: limits, balances, stocks, outages, scenarios and so on."""
    tables = Sheets(draft)
    for change in draft.rows(sheets.SCENARIOS):
        _respell_target(tables, change)
    validation.validate_data(tables)
    for limit in draft.rows(sheets.LIMITS):
        _warn_of_band_outside_tank(tables, limit)
    _settle_days_of_balances(tables)
    _check_mappings(draft)
    _check_committed_rows(tables)
    _check_opening_stocks(draft)
    for change in draft.rows(sheets.SCENARIOS):
        _check_change_is_filled(draft.log, change)
    for row in draft.good(sheets.START):
        _check_lot_or_downgrade(draft.log, row)


def check_committed(draft: Draft, problem: Problem) -> None:
    """R6: committed lots are facts. What the rules find odd in them is a warning, and they stay as they are."""
    rows = {row.number: row for row in draft.rows(sheets.COMMITTED)}
    for rule in RULES:
        for remark in rule.remarks_on_facts(problem):
            row = rows[remark.lot.row or 0]
            field = remark.field if remark.field in row.columns else "departure"
            draft.log.warn(row, field, remark.message, remark.fix, distinct=remark.field == "arrival")


def _check_committed_rows(tables: Sheets) -> None:
    """A code names one lot, so a row that was copied with its code loses it."""
    rows = tables.draft.rows(sheets.COMMITTED)
    validation.validate_committed(tables, rows)
    for first, *repeats in validation.group_by([row for row in rows if row["code"]], "code").values():
        for row in repeats:
            message = f"O lote {quoted(row['code'])} já está na linha {first.number}, e as duas linhas valem."
            tables.warn(row, "code", message, "Se é o mesmo lote, apague uma. Se é outro, apague o código.")
            del row.values["code"]


def refuse_endless_trips(rows: Iterable[Row], problem: Problem, log: Log) -> None:
    """A lot that would arrive decades later is a slip of units, and in the end has no date at all."""
    for row in rows:
        if row["route"] in problem.routes and problem.trip(row["route"], row["volume"]).duration > limits.TRIP_DAYS:
            message = f"Este lote levaria mais de {text.number(limits.TRIP_DAYS)} dias na rota {row['route']}."
            log.error(row, "volume", message, "Confira o volume do lote, e a vazão e o volume dos dutos.")


def refuse_endless_routes(draft: Draft, problem: Problem) -> None:
    """A route with no lot sizes has no row that `refuse_endless_trips` would see."""
    for row in draft.good(sheets.ROUTES):
        name = row["name"]
        if name in problem.routes and problem.is_free(name) and problem.trip(name, 0).duration > limits.TRIP_DAYS:
            message = f"Um lote levaria mais de {text.number(limits.TRIP_DAYS)} dias na rota {name}."
            draft.log.error(
                row, "arcs", message, "Confira o tempo de viagem dos arcos, e a vazão e o volume dos dutos."
            )


def _refuse_too_many_stocks(draft: Draft) -> None:
    places, products = len(draft.rows(sheets.PLACES)), len(draft.rows(sheets.PRODUCTS))
    days = draft.horizon.days if draft.horizon else 0
    if places * products * days > limits.STOCK_DAYS:
        row = draft.parameter_rows["periods"]
        message = (
            f"{text.number(places)} locais × {products} produtos × {text.number(days)} dias "
            f"passam do limite de {text.number(limits.STOCK_DAYS)} estoques diários."
        )
        raise refusal(message, "Encurte o horizonte ou divida a rede.", row.sheet, row.cell("value"))


def _refuse_deep_groups(draft: Draft) -> None:
    """Stop at a tree of groups that cannot be walked: one that is too deep, or still has cycles."""
    links: dict[str, dict[str, Row]] = {}
    for row in draft.good(sheets.GROUPS):
        links.setdefault(row["group"], {})[row["member"]] = row
    try:
        members_first = list(TopologicalSorter(links).static_order())
    except CycleError:
        draft.log.raise_errors()  # There were more cycles than the validation reports and cuts.
        raise
    depths: dict[str, int] = {}
    for name in members_first:
        members = links.get(name, {})
        depths[name] = max((depths[member] + 1 for member in members), default=0)
        if depths[name] > limits.GROUP_DEPTH:
            row = next(iter(members.values()))
            message = f"Os grupos passam do limite de {limits.GROUP_DEPTH} níveis, um dentro do outro."
            raise refusal(message, "Simplifique a árvore de produtos.", row.sheet, row.cell("group"))


def _warn_of_odd_arc(draft: Draft, arc: Row) -> None:
    """Warn of an arc that leads nowhere, that no new lot can use, or that has values of another mode."""
    log = draft.log
    if arc["origin"] is not None and arc["origin"] == arc["destination"]:
        log.warn(arc, "destination", f"O arco sai de {arc['origin']} e chega ao mesmo local.", "Confira as pontas.")
    if draft.horizon and (arc["notice"] or 0) >= draft.horizon.days:
        message = f"A Antecedência cobre os {draft.horizon.days} dias do horizonte: nenhum lote novo usará o arco."
        log.warn(arc, "notice", message, "Confira o valor, que é em dias.")
    if arc["mode"] is None:
        return
    unused_fields = ["travel_time"] if arc["mode"] is Mode.PIPE else ["reverse_flow", "pipe_volume"]
    for field in unused_fields:
        if arc[field]:
            column = sheets.ARCS.column(field)
            message = f"{column.name} não vale para o modal {arc['mode']}, e o valor foi ignorado."
            log.warn(arc, field, message, column.hint)


def _warn_of_band_outside_tank(tables: Sheets, limit: Row) -> None:
    if limit.bad:
        return
    fix = "A faixa operacional costuma ficar dentro da física."
    if message := validation.out_of_order(tables, limit, "physical_min", "operational_min"):
        tables.warn(limit, "operational_min", message, fix)
    if message := validation.out_of_order(tables, limit, "operational_max", "physical_max"):
        tables.warn(limit, "operational_max", message, fix)


def _settle_days_of_balances(tables: Sheets) -> None:
    """Decide which days a balance covers when it has a month and dates too."""
    log, table = tables.draft.log, tables.draft.tables[sheets.BALANCES]
    if table.broken:
        return
    for row in table.rows:
        if not row["month"] or row.bad & {"month", "first", "last"}:
            continue
        if row["first"] and row["last"]:
            _weigh_dates_against_month(log, row, months_across=table.months_across)
        elif row["first"] or row["last"]:
            given, _, clause = validation.lone_date(tables, row)
            fix = "Para valer só entre duas datas, preencha as duas."
            log.warn(row, given, f"{clause}, e foi lida para o mês inteiro.", fix)
            del row.values[given]


def _weigh_dates_against_month(log: Log, row: Row, *, months_across: bool) -> None:
    """The dates decide. But under a month's column a volume is that month's, so it keeps only the month's days."""
    first, last = max(row["first"], row["month"]), min(row["last"], last_day_of(row["month"]))
    if first <= last:
        if months_across:
            row.values |= {"first": first, "last": last}
        return
    message = f"O período {text.month(row['month'])} fica fora das datas da linha"
    if months_across:
        log.error(row, "month", f"{message}.", "Passe o volume para a coluna do mês certo, ou corrija as datas.")
    else:
        log.warn(row, "month", f"{message}. Valem as datas.", "Confira-as, e deixe o Período em branco.")


def last_day_of(month: date) -> date:
    return add_months(month, 1) - timedelta(days=1)


def _check_mappings(draft: Draft) -> None:
    """De-Para serves imports alone, so nothing in it stops an optimisation."""
    by_source: dict[tuple[MappedField, str, object], list[Row]] = {}
    for row in draft.good(sheets.NAME_MAPPINGS):
        if row["target"]:
            _resolve_mapped_name(draft, row)
        by_source.setdefault((row["field"], fold(row["source"]), row["use"]), []).append(row)
    for (field, _, _), rows in by_source.items():
        if field is MappedField.PLACE and len(rows) > 1:
            _warn_of_inflating_split(draft.log, rows)


def _resolve_mapped_name(draft: Draft, row: Row) -> None:
    """A name that is not in the network stays as it was typed, for Importar to ask about."""
    ref = Ref.PLACE if row["field"] is MappedField.PLACE else Ref.PRODUCT
    try:
        row.values["target"] = draft.names.resolve(ref, row["target"])
    except Unreadable as error:
        if ref not in draft.names.unsure:
            draft.log.warn(row, "target", f"{error.message} Isso só afeta Importar.", error.fix)


def _warn_of_inflating_split(log: Log, rows: list[Row]) -> None:
    """The rows that split one place among several should not add up to more than the whole."""
    total = sum(row.values.get("factor", 1.0) for row in rows if row["target"])
    if total > 1 + _FACTOR_ROUNDING:
        message = (
            f"Os fatores de {quoted(rows[0]['source'])} somam {text.percent(total)}: "
            "Importar traria mais volume do que o arquivo tem."
        )
        log.warn(rows[-1], "factor", message, "Para repartir um nome, dê a cada linha a sua fração, como 0,4.")


def _check_opening_stocks(draft: Draft) -> None:
    """A negative stock is a slip, unless a parameter says that shortages are carried over from an earlier plan."""
    for row in draft.rows(sheets.OPENING_STOCKS):
        if (row["stock"] or 0) >= 0:
            continue
        message = f"O estoque inicial é negativo ({text.volume(row['stock'])})."
        if draft.parameters.get(NEGATIVE_STOCKS.field):
            draft.log.warn(row, "stock", message, "O plano começa com essa falta. Troque-a pelo estoque medido.")
        else:
            fix = f"Corrija-o. Se é uma falta a repor, ponha Sim no parâmetro {quoted(NEGATIVE_STOCKS.name)}."
            draft.log.error(row, "stock", message, fix)


def _respell_target(tables: Sheets, change: Row) -> None:
    """Spell the target of a change of freight, demand or production as the workbook defines it, if it does."""
    kind, typed = change["kind"], change["target"]
    if kind is None or kind in validation.OUTAGE_OF or not typed:
        return
    table, broader = validation.scope_of(tables, kind)
    names, ref = tables.draft.names, tables.defined_by(table)
    found = names.find(ref, typed) or next((name for name in broader if fold(name) == fold(typed)), None)
    if found is None and kind is ChangeKind.FREIGHT:
        with suppress(Unreadable):
            found = str(choose(typed, sheets.ARCS.column("mode")))
    means_all = fold(typed) in ("todos", "todas")
    if found is not None or means_all or ref in names.unsure:
        change.values["target"] = found


def _check_change_is_filled(log: Log, row: Row) -> None:
    """A row of Cenários has the cells that its kind of change needs. One with a name alone changes nothing."""
    kind = row["kind"]
    if kind is None:
        if "kind" not in row.bad and row.raw.keys() - {"scenario"}:
            log.error(row, "kind", "Falta dizer qual é a mudança.", f"As opções são: {', '.join(ChangeKind)}.")
    elif kind not in validation.OUTAGE_OF:
        if "variation" not in row.raw:
            log.error(row, "variation", f"Falta a variação de {kind.lower()}.", "Digite-a, como 10% ou -15%.")
    elif not row["target"] and "target" not in row.bad:
        log.error(row, "target", "Falta dizer o que fica fora de serviço.", "Preencha o Alvo com o arco ou o local.")


def _check_lot_or_downgrade(log: Log, row: Row) -> None:
    filled = {field for field in ("route", "place", "target") if row[field] is not None}
    if filled not in ({"route"}, {"place", "target"}):
        fix = "Para um lote, preencha só a Rota; para uma degradação, só Local e Para."
        log.error(row, "route", "A linha precisa ser um lote ou uma degradação.", fix)
