"""What changed since the earlier plan and why, and the record of inputs from which the next result can tell."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from malha_core import text
from malha_core.cycle.comparison import Fate, InputChange, LotChange, PlanChanges, Undo, input_figures
from malha_core.domain import Horizon, Lot
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value

NEAR_DAYS = 14
"""This many days count as near in a workbook with no stable days."""
LISTED_INPUTS = 20
INPUT_HEADERS = ("Dado", "Onde", "Produto", "Quando", "Valor")
CHANGED = {"bold": True, "bg_color": styles.PALE_BLUE}
FATES = {fate: Styled(fate.value, CHANGED) for fate in Fate} | {
    Fate.KEPT: Styled(Fate.KEPT.value, styles.NOTE),
    Fate.ADDED: Styled(Fate.ADDED.value, styles.GOOD | {"bold": True}),
    Fate.CANCELLED: Styled(Fate.CANCELLED.value, styles.BAD | {"bold": True}),
}
COLUMNS = (
    Column("O que houve", width=20),
    Column("Rota"),
    Column("Produto"),
    Column("Saída anterior", styles.MOMENT, 16),
    Column("Saída nova", styles.MOMENT, 16),
    Column("Volume anterior (m³)", styles.INTEGER, 14),
    Column("Volume novo (m³)", styles.INTEGER, 14),
    Column("Custo de desfazer (R$)", styles.INTEGER | {"bold": True}, 15),
    Column("Tanque que sofreria"),
    Column("Se a mudança fosse desfeita", styles.PROSE, 52),
)


def _near_days(result: Result) -> int:
    return min(result.problem.settings.stable_days or NEAR_DAYS, result.problem.horizon.days)


def _counts(comparison: PlanChanges, days: int) -> Counter[Fate]:
    """Count by their fate the lots that leave, or would have left, in the first `days`."""
    return Counter(change.fate for change in comparison.lots if change.nearest.day < days)


def near_lots_changed(result: Result) -> bool:
    return result.comparison is not None and bool(_counts(result.comparison, _near_days(result)).keys() - {Fate.KEPT})


def headline(result: Result) -> str:
    """Count the near lots that were kept, changed, added and cancelled."""
    assert result.comparison is not None
    days = _near_days(result)
    counts = _counts(result.comparison, days)
    kept, added, cancelled = (counts.pop(fate, 0) for fate in (Fate.KEPT, Fate.ADDED, Fate.CANCELLED))
    parts = [text.count(kept, "lote mantido", "lotes mantidos"), text.count(counts.total(), "alterado")]
    first = "no primeiro dia" if days == 1 else f"nos primeiros {days} dias"
    return (
        f"Em relação ao plano anterior, {first}: {', '.join(parts)}, "
        f"{text.count(added, 'incluído')} e {text.count(cancelled, 'cancelado')}."
    )


def change_table(comparison: PlanChanges, horizon: Horizon) -> Table:
    rows = [_lot_row(change, undo, horizon) for change, undo in zip(comparison.lots, comparison.undos, strict=False)]
    return Table(COLUMNS, rows, "Nenhum dos dois planos tem lotes neste horizonte.")


def _lot_row(change: LotChange, undo: Undo | None, horizon: Horizon) -> list[Value]:
    sides: tuple[Lot | None, ...] = (change.old, change.new)
    row: list[Value] = [FATES[change.fate], change.lot.route, change.lot.product]
    row += [horizon.datetime_of(lot.departure) if lot else None for lot in sides]
    row += [lot.volume if lot else None for lot in sides]
    if undo is None:
        return [*row, None, None, None]
    return [*row, undo.cost, f"{undo.harm.place} | {undo.harm.group}" if undo.harm else None, _why(undo, horizon)]


def _why(undo: Undo, horizon: Horizon) -> str:
    """Say what would happen if this change alone were undone."""
    if undo.breach:
        return f"O plano quebraria a regra {undo.breach.rule}. {undo.breach.message}"
    parts = []
    if harm := undo.harm:
        side = "abaixo" if harm.shortage else "acima"
        when = "da meta final" if harm.day is None else f"da faixa desde {horizon.date_of(harm.day):%d/%m}"
        parts.append(f"O tanque ficaria {side} {when}.")
    if abs(undo.freight) >= 1:
        parts.append(f"O frete {'subiria' if undo.freight > 0 else 'cairia'} {text.money(abs(undo.freight))}.")
    if undo.cost < 1:
        parts.append("Sozinha, esta mudança não economiza.")
    return " ".join(parts)


def write_changes(book: Book, result: Result) -> None:
    if (comparison := result.comparison) is None:
        return
    sheet = book.sheet(names.CHANGES, "O que mudou, e por quê", headline(result))
    sheet.set_widths([column.width or 14 for column in COLUMNS])
    sheet.heading("Dados que mudaram")
    _write_changed_inputs(sheet, comparison.inputs)
    sheet.heading("Quantos lotes mudaram")
    near, whole = (_counts(comparison, days) for days in (_near_days(result), result.problem.horizon.days))
    columns = [Column("Lotes", width=20), Column(f"Nos primeiros {_near_days(result)} dias", styles.INTEGER)]
    columns.append(Column("No horizonte", styles.INTEGER))
    sheet.table(Table(columns, [[FATES[fate], near[fate], whole[fate]] for fate in Fate if whole[fate]]))
    sheet.heading("Lote a lote, dos mais próximos aos mais distantes")
    note = "O custo de desfazer é quanto o plano novo encareceria se só aquele lote voltasse a ser como era."
    if len(comparison.undos) < len(comparison.lots):
        note += f" O plano é grande: a lista só tem os {text.number(len(comparison.undos))} mais próximos."
    sheet.paragraph(note, len(COLUMNS), styles.NOTE)
    placed = sheet.table(change_table(comparison, result.problem.horizon))
    sheet.add_filters(placed, len(COLUMNS))


def _write_changed_inputs(sheet: Sheet, changes: Sequence[InputChange] | None) -> None:
    if not changes:
        unknown = f"O plano anterior veio sem a aba {names.INPUTS}, e por isso não se sabe quais dados mudaram."
        sheet.paragraph(unknown if changes is None else "Nenhum dado mudou desde o resultado anterior.", len(COLUMNS))
        sheet.row += 1
        return
    columns = [Column(header, styles.PROSE, sheet.width(at, at)) for at, header in enumerate(INPUT_HEADERS[:4])]
    columns += [Column(header, styles.PRECISE | {"text_wrap": True}, 14) for header in ("Antes", "Agora")]
    columns.append(Column("Variação", styles.PERCENT | {"num_format": "+0.0%;-0.0%"}, 14))
    shown = sorted(changes[:LISTED_INPUTS], key=lambda change: change.key.what)
    sheet.table(Table(columns, [[*(part or None for part in c.key), c.old, c.new, c.variation] for c in shown]))
    if others := Counter(change.key.what for change in changes[LISTED_INPUTS:]):
        sheet.row -= 1
        kinds = "; ".join(f"{what}: {text.number(count)}" for what, count in others.most_common())
        sheet.paragraph(f"Mudaram também, com diferenças menores: {kinds}.", len(COLUMNS), styles.PROSE | styles.NOTE)
        sheet.row += 1


def write_inputs(book: Book, result: Result) -> None:
    """Record the plan's inputs, from which the next result tells what changed in them."""
    columns = [*map(Column, INPUT_HEADERS[:4]), Column(INPUT_HEADERS[4], styles.PRECISE, 40)]
    rows = [(*(part or None for part in key), value) for key, value in input_figures(result.problem).items()]
    note = "O próximo Otimizar lê esta aba para dizer o que mudou nos dados. Alterá-la não muda o plano."
    sheet = book.sheet(names.INPUTS, "Os dados com que este plano foi calculado", note, landscape=False)
    sheet.table(Table(columns, rows, ruled=False), main=True)
