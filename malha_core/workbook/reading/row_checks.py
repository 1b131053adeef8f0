"""What the rows of limits, stocks, downgrades, outages, scenarios and the starting plan must be."""

from __future__ import annotations

from contextlib import suppress

from malha_core import text
from malha_core.domain import ChangeKind, OutageKind
from malha_core.workbook import sheets
from malha_core.workbook.parameters import NEGATIVE_STOCKS
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import fold, meant, quoted
from malha_core.workbook.reading.balance_checks import check_balances
from malha_core.workbook.reading.cells import choose
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.mapping_checks import check_mappings
from malha_core.workbook.reading.table import Row, group_by
from malha_core.workbook.reading.target_checks import check_targets
from malha_core.workbook.schema import Ref

_OUTAGE_OF = {
    ChangeKind.ARC_OUTAGE: OutageKind.ARC,
    ChangeKind.PLACE_OUTAGE: OutageKind.PLACE,
    ChangeKind.TANK_MAINTENANCE: OutageKind.TANK,
}


def check_rows(draft: Draft) -> None:
    for row in draft.rows(sheets.LIMITS):
        _check_band(draft, row)
    _check_coverage(draft)
    for row in draft.rows(sheets.BALANCES):
        _check_dates(draft, row)
    check_balances(draft)
    check_targets(draft)
    check_mappings(draft)
    _check_opening_stocks(draft)
    for row in draft.good(sheets.DOWNGRADE_OFFERS):
        if row["source"] == row["target"]:
            draft.log.warn(row, "target", "De e Para são o mesmo produto: a linha foi ignorada.", "Confira os dois.")
    for row in draft.good(sheets.LOT_SIZES):
        if not row["volume"]:
            draft.log.warn(row, "volume", "Um lote de volume zero nunca é usado.", "Confira o volume.")
    for row in draft.good(sheets.COMMITTED):
        if not row["volume"]:
            draft.log.warn(row, "volume", "Este lote está vazio, mas paga o custo fixo.", "Confira o volume.")
    for row in draft.rows(sheets.OUTAGES):
        _check_dates(draft, row)
        if row["kind"] and row["name"]:
            _check_outage(draft, row, "name", row["kind"])
    for row in draft.rows(sheets.SCENARIOS):
        _check_dates(draft, row)
        _check_change(draft, row)
    for row in draft.good(sheets.START):
        _check_start(draft, row)


def _check_band(draft: Draft, row: Row) -> None:
    def said(name: str) -> str:
        return f"{sheets.LIMITS.column(name).name} ({text.volume(row[name])})"

    def above(low: str, high: str) -> bool:
        return row[low] is not None and row[high] is not None and row[low] > row[high]

    for low in ("operational_min", "physical_min"):
        if high := next((high for high in ("operational_max", "physical_max") if above(low, high)), None):
            draft.log.error(row, low, f"O {said(low)} está acima do {said(high)}.", "Corrija um dos dois.")
    for low, high, name in (
        ("physical_min", "operational_min", "operational_min"),
        ("operational_max", "physical_max", "operational_max"),
    ):
        if above(low, high) and not row.bad:
            message = f"O {said(low)} está acima do {said(high)}."
            draft.log.warn(row, name, message, "A faixa operacional costuma ficar dentro da física.")


def _check_coverage(draft: Draft) -> None:
    for (place, group), rows in group_by(draft.rows(sheets.LIMITS), "place", "group").items():
        covered = {row["month"] for row in rows}
        if draft.horizon and None not in covered and (gaps := [m for m in draft.horizon.months if m not in covered]):
            message = f"Os limites de {group} em {place} não cobrem {', '.join(map(text.month, gaps))}."
            draft.log.error(
                rows[0], "month", message, "Acrescente uma linha para cada mês que falta, ou uma sem Período."
            )


def _check_opening_stocks(draft: Draft) -> None:
    for row in draft.rows(sheets.OPENING_STOCKS):
        if (row["stock"] or 0) < 0:
            message = f"O estoque inicial é negativo ({text.volume(row['stock'])})."
            if draft.parameters.get(NEGATIVE_STOCKS.field):
                draft.log.warn(row, "stock", message, "O plano começa com essa falta. Troque-a pelo estoque medido.")
            else:
                fix = f"Corrija-o. Se é uma falta a repor, ponha Sim no parâmetro {quoted(NEGATIVE_STOCKS.name)}."
                draft.log.error(row, "stock", message, fix)


def _check_dates(draft: Draft, row: Row) -> None:
    if row["first"] and row["last"] and row["last"] < row["first"]:
        message = f"O fim ({text.day(row['last'])}) vem antes do início ({text.day(row['first'])})."
        draft.log.error(row, "last", message, "Corrija uma das datas.")


def _check_outage(draft: Draft, row: Row, field: str, kind: OutageKind) -> None:
    ref = Ref.ARC if kind is OutageKind.ARC else Ref.PLACE
    try:
        row.values[field] = draft.names.resolve(ref, row[field])
    except Unreadable as error:
        row.bad.add(field)
        if ref not in draft.names.unsure:
            draft.log.error(row, field, error.message, error.fix, distinct=True)
        return
    if kind is OutageKind.REFINERY:
        return
    if kind is not OutageKind.TANK:
        for name in (name for name in ("group", "remaining", "variation") if row[name]):
            message = f"A parada de um {kind.lower()} vale por inteiro, para todos os produtos."
            draft.log.error(row, name, message, "Deixe esta célula em branco.")
    elif not draft.tables[sheets.LIMITS].broken and "group" not in row.bad:
        tanks = sorted({each["group"] or "" for each in draft.rows(sheets.LIMITS) if each["place"] == row[field]})
        if not tanks or row["group"] not in (None, *tanks):
            message = f"{row[field]} não tem tanque {'de ' + row['group'] + ' ' if row['group'] else ''}na aba Limites."
            fix = f"Os tanques desse local são: {', '.join(tanks)}." if tanks else "Corrija o local."
            draft.log.error(row, "group" if tanks else field, message, fix)


def _check_change(draft: Draft, row: Row) -> None:
    kind, log = row["kind"], draft.log
    if kind is None:
        if "kind" not in row.bad and row.raw.keys() - {"scenario"}:
            log.error(row, "kind", "Falta dizer qual é a mudança.", f"As opções são: {', '.join(ChangeKind)}.")
    elif kind not in _OUTAGE_OF:
        if "variation" not in row.raw:
            log.error(row, "variation", f"Falta a variação de {kind.lower()}.", "Digite-a, como 10% ou -15%.")
        if row["target"]:
            _resolve_target(draft, row)
    elif row["target"]:
        _check_outage(draft, row, "target", _OUTAGE_OF[kind])
    elif "target" not in row.bad:
        log.error(row, "target", "Falta dizer o que fica fora de serviço.", "Preencha o Alvo com o arco ou o local.")


def _resolve_target(draft: Draft, row: Row) -> None:
    """An arc or a mode for freight; otherwise a place or a region."""
    name, freight = row["target"], row["kind"] is ChangeKind.FREIGHT
    ref, mode = Ref.ARC if freight else Ref.PLACE, sheets.ARCS.column("mode")
    broad = list(mode.choices) if freight else [each["region"] for each in draft.rows(sheets.PLACES) if each["region"]]
    found = draft.names.find(ref, name) or next((each for each in broad if fold(each) == fold(name)), None)
    if found is None and freight:
        with suppress(Unreadable):
            found = str(choose(name, mode))
    if found is not None or fold(name) in ("todos", "todas"):
        row.values["target"] = found
    elif ref not in draft.names.unsure:
        near = meant(name, [*draft.names.all(ref), *broad])
        message = f"{quoted(name)} não é {'um arco nem um modal' if freight else 'um local nem uma região'}."
        draft.log.error(row, "target", message, f"Você quis dizer {quoted(near)}?" if near else "Corrija o nome.")


def _check_start(draft: Draft, row: Row) -> None:
    given = [row[name] is not None for name in ("route", "place", "target")]
    if given not in ([True, False, False], [False, True, True]):
        message = "A linha precisa ser um lote ou uma degradação."
        draft.log.error(
            row, "route", message, "Para um lote, preencha só a Rota; para uma degradação, só Local e Para."
        )
