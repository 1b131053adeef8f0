"""O que mudou, whose first page tells what changed and why, and the records of inputs from which it can tell."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

from malha_core import text
from malha_core.cycle.comparison import Fate, Figure, InputChange, InputKey, PlanChanges, input_figures
from malha_core.cycle.comparison.changes import Difference, Weight, volume_moved
from malha_core.cycle.comparison.inputs import rolled_figures
from malha_core.cycle.comparison.undoing import Undo
from malha_core.domain import Horizon, Problem
from malha_core.errors import InputError
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book, SheetWriter
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.reading.finder import Finder
from malha_core.workbook.reading.table import Log

REFERENCE_INPUTS = "Dados de referência"
"""This sheet stays in the planner's workbook: the data that the published plan, or the rolled one, counted on."""
NEAR_DAYS = 14
"""This many days count as near in a workbook with no stable days."""
LISTED_INPUTS = 8
PRINTED_LOTS, PRINTED_FLOWS = 18, 5
"""These many come first in the list and fit its printed page, below the inputs."""
INPUT_HEADERS = ("Dado", "Onde", "Produto", "Quando", "Valor")

CHANGED = {"bold": True, "bg_color": styles.PALE_BLUE}
NEW_ARRIVAL, NEW_FLOW = Styled("Nova chegada", CHANGED), Styled("Novos volumes diários", CHANGED)
FATES = {fate: Styled(fate.value, CHANGED) for fate in Fate} | {
    Fate.KEPT: NEW_ARRIVAL,  # A lot that is listed though it leaves as it did can only arrive at another time.
    Fate.ADDED: Styled(Fate.ADDED.value, styles.GOOD | {"bold": True}),
    Fate.CANCELLED: Styled(Fate.CANCELLED.value, styles.BAD | {"bold": True}),
}
WHEN = styles.MOMENT | {"num_format": "dd/mm hh:mm"}
COLUMNS = (
    Column("O que houve", width=22),
    Column("Rota", styles.TEXT | {"shrink": True}, 34),
    Column("Produto", styles.TEXT | {"shrink": True}, 14),
    Column("Lote", width=15),
    Column("Saída anterior", WHEN, 13),
    Column("Saída nova", WHEN, 13),
    Column("Volume anterior (m³)", styles.INTEGER, 13),
    Column("Volume novo (m³)", styles.INTEGER, 13),
    Column("Custo de desfazer (R$)", styles.INTEGER | {"bold": True}, 14),
    Column("Por quê", styles.PROSE, 70),
)
LIST_NOTE = (
    "O custo de desfazer é quanto o plano novo encareceria se só aquele lote voltasse a ser como era. "
    "Não entram ajustes de menos de uma hora, nem os de volume abaixo de 2% e de 100 m³."
)


def _near_days(result: Result) -> int:
    assert result.comparison is not None
    return min(result.problem.settings.stable_days or NEAR_DAYS, result.comparison.days)


def _counts(comparison: PlanChanges, days: int) -> list[int]:
    """Count the kept, changed, added and cancelled lots that leave, or would have left, in the first `days`."""
    fates = Counter(
        each.change.fate if each.weight is Weight.MATTERS else None
        for each in comparison.every_lot
        if each.change.nearest.day < days and (each.weight is Weight.MATTERS or None not in each.change)
    )
    kept, added, cancelled = (fates.pop(fate, 0) for fate in (None, Fate.ADDED, Fate.CANCELLED))
    return [kept, fates.total(), added, cancelled]


def near_lots_changed(result: Result) -> bool:
    return result.comparison is not None and any(_counts(result.comparison, _near_days(result))[1:])


def _counted(counts: Sequence[int]) -> str:
    kept, changed, added, cancelled = counts
    return (
        f"{text.count(kept, 'lote mantido', 'lotes mantidos')}, {text.count(changed, 'alterado')}, "
        f"{text.count(added, 'incluído')} e {text.count(cancelled, 'cancelado')}"
    )


def headline(result: Result) -> str:
    """Count the near lots that were kept, changed, added and cancelled."""
    assert result.comparison is not None
    days, earlier = _near_days(result), "publicado" if result.comparison.published else "anterior"
    if not days:
        return f"O plano {earlier} termina antes de este começar."
    first = "no primeiro dia" if days == 1 else f"nos primeiros {days} dias"
    return f"Em relação ao plano {earlier}, {first}: {_counted(_counts(result.comparison, days))}."


def write_changes(book: Book, result: Result) -> None:
    """Add O que mudou. Only its first page prints, and the list goes on below it."""
    if (comparison := result.comparison) is None:
        return
    horizon = result.problem.horizon
    sheet = book.sheet(names.CHANGES, "O que mudou, e por quê", headline(result))
    sheet.set_widths([column.width or 0 for column in COLUMNS])
    sheet.paragraph(_whole_comparison(comparison, horizon), len(COLUMNS))
    sheet.heading("Dados que mudaram")
    _write_changed_inputs(sheet, comparison)

    lots = [_lot_row(each, horizon) for each in comparison.lots]
    flows = [_flow_row(lane, horizon) for lane in comparison.flows]
    printed = lots[:PRINTED_LOTS] + flows[:PRINTED_FLOWS]
    further = lots[PRINTED_LOTS:] + flows[PRINTED_FLOWS:]
    sheet.heading("Lotes que mudaram, dos mais próximos aos mais distantes")
    note = LIST_NOTE
    if further:
        note += f" A lista continua na tela, abaixo da página impressa, com mais {text.count(len(further), 'linha')}."
    sheet.paragraph(note, len(COLUMNS), styles.PROSE | styles.NOTE)
    sheet.row += not printed  # An empty table says so on the row above it.
    placed = sheet.table(Table(COLUMNS, printed + further, "Nenhum lote mudou."))
    sheet.add_filters(placed, len(COLUMNS))
    sheet.raw.print_area(0, 0, placed.first + len(printed) - 1, len(COLUMNS) - 1)
    sheet.raw.fit_to_pages(1, 1)


def _whole_comparison(comparison: PlanChanges, horizon: Horizon) -> str:
    if not comparison.days:
        return "Os dois planos não têm nenhum dia em comum."
    last = text.day(horizon.date_of(comparison.days - 1))
    sentence = f"Em todos os dias que os dois planos cobrem, até {last}: {_counted(_counts(comparison, horizon.days))}."
    if slight := sum(each.weight is Weight.SLIGHT and None not in each.change for each in comparison.every_lot):
        sentence += f" Dos mantidos, {text.count(slight, 'teve', 'tiveram')} só um pequeno ajuste."
    return sentence


def _lot_row(difference: Difference, horizon: Horizon) -> list[Value]:
    change, undo = difference.change, difference.undo
    row: list[Value] = [FATES[change.fate], change.lot.route, change.lot.product, change.lot.code]
    row += [horizon.datetime_of(lot.departure) if lot else None for lot in change]
    row += [lot.volume if lot else None for lot in change]
    if difference.is_fact:
        return [*row, None, _fact(difference, horizon)]
    return [*row, undo.cost, _why(undo, horizon)] if undo else [*row, None, _new_arrival(difference, horizon)]


def _fact(difference: Difference, horizon: Horizon) -> str:
    if difference.change.new is None:
        return "O cancelamento foi informado."
    return f"Está em Comprometidos. {_new_arrival(difference, horizon)}".strip()


def _new_arrival(difference: Difference, horizon: Horizon) -> str:
    if difference.old_arrival is None or difference.new_arrival is None:
        return ""
    old, new = (f"{horizon.datetime_of(at):%d/%m %H:%M}" for at in (difference.old_arrival, difference.new_arrival))
    return "" if old == new else f"A chegada passa de {old} para {new}."


def _why(undo: Undo, horizon: Horizon) -> str:
    """Say what would happen if this change alone were undone."""
    if undo.breach:
        return f"Desfazer quebraria a regra {undo.breach.rule}. {undo.breach.message}"
    parts = []
    if harm := undo.harm:
        side = "abaixo" if harm.shortage else "acima"
        when = "da meta final" if harm.day is None else f"da faixa desde {horizon.date_of(harm.day):%d/%m}"
        parts.append(f"Sem isso, {harm.group} em {harm.place} ficaria {side} {when}.")
    if undo.cost < 1:
        parts.append("Só compensa junto com outras mudanças.")
    elif undo.freight >= 1:
        parts.append(f"Economiza {text.money(undo.freight)} de frete.")
    return " ".join(parts)


def _flow_row(lane: Sequence[Difference], horizon: Horizon) -> list[Value]:
    """Tell the changed lots of a free lane in one row, with the first of their departures and their total volumes."""
    changes = [each.change for each in lane]
    sides = [change.old for change in changes if change.old], [change.new for change in changes if change.new]
    lot, largest = changes[0].lot, max(changes, key=volume_moved)
    row: list[Value] = [NEW_FLOW, lot.route, lot.product, text.count(len(lane), "lote")]
    row += [horizon.datetime_of(min(lot.departure for lot in lots)) if lots else None for lots in sides]
    row += [sum(lot.volume for lot in lots) for lots in sides]
    before, after = (text.volume(side.volume if side else 0.0) for side in largest)
    last_day, largest_day = horizon.date_of(changes[-1].lot.day), horizon.date_of(largest.lot.day)
    return [
        *row,
        None,
        f"Somados até {last_day:%d/%m}. A maior mudança é em {largest_day:%d/%m}, de {before} para {after}.",
    ]


def _write_changed_inputs(sheet: Sheet, comparison: PlanChanges) -> None:
    changes = comparison.inputs
    if not changes:
        record = REFERENCE_INPUTS if comparison.published else names.INPUTS
        unknown = f"O plano anterior veio sem a aba {record}, e por isso não se sabe quais dados mudaram."
        unchanged = f"Nenhum dado mudou desde {'a publicação' if comparison.published else 'o resultado anterior'}."
        sheet.paragraph(unknown if changes is None else unchanged, len(COLUMNS))
        sheet.row += 1
        return
    shrunk = {"shrink": True}
    columns = [Column(header, styles.TEXT | shrunk, sheet.width(at, at)) for at, header in enumerate(INPUT_HEADERS[:4])]
    columns += [Column(header, styles.PRECISE | shrunk, 13) for header in ("Antes", "Agora")]
    columns.append(Column("Variação", styles.PERCENT | {"num_format": "+0.0%;-0.0%"}, 13))
    shown = sorted(changes[:LISTED_INPUTS], key=lambda change: change.key.what)
    sheet.table(Table(columns, [_input_row(change) for change in shown]))
    if others := Counter(change.key.what for change in changes[LISTED_INPUTS:]):
        sheet.row -= 1
        kinds = "; ".join(f"{what}: {text.number(count)}" for what, count in others.most_common())
        sheet.paragraph(f"Mudaram também, com diferenças menores: {kinds}.", len(COLUMNS), styles.PROSE | styles.NOTE)


def _input_row(change: InputChange) -> list[Value]:
    figures: list[Value] = [change.old, change.new]
    if change.key.is_volume:
        figures = [Styled(figure, styles.INTEGER) for figure in (change.old, change.new)]
    return [*(part or None for part in change.key), *figures, change.variation]


# The records of inputs


def write_inputs(book: Book, result: Result) -> None:
    """Record the plan's inputs, from which the next result tells what changed in them."""
    _write_record(book, names.INPUTS, "Os dados com que este plano foi calculado", input_figures(result.problem))


def published_inputs_sheet(problem: Problem) -> SheetWriter:
    """Give the sheet that records, in the planner's workbook, the data of the plan that is being published."""
    title = "Os dados com que o plano publicado foi calculado"
    return partial(_write_record, name=REFERENCE_INPUTS, title=title, figures=input_figures(problem))


def rolled_inputs_sheet(file: Spreadsheet, before: Problem, after: Problem) -> SheetWriter:
    """Give that record for a rolled workbook. `after` is the problem `before`, rolled as if all had gone to plan."""
    published = recorded_inputs(file, REFERENCE_INPUTS) if before.published else None
    figures = rolled_figures(published, input_figures(before), input_figures(after))
    title = "Os dados com que o plano anterior contava para esta data"
    return partial(_write_record, name=REFERENCE_INPUTS, title=title, figures=figures)


def _write_record(book: Book, name: str, title: str, figures: Mapping[InputKey, Figure]) -> None:
    columns = [*map(Column, INPUT_HEADERS[:4]), Column(INPUT_HEADERS[4], styles.PRECISE, 40)]
    rows = [(*(part or None for part in key), value) for key, value in figures.items()]
    note = "O próximo Otimizar lê esta aba para dizer o que mudou nos dados. Alterá-la não muda o plano."
    book.sheet(name, title, note, landscape=False).table(Table(columns, rows, ruled=False), main=True)


def recorded_inputs(file: Spreadsheet, sheet: str) -> dict[InputKey, Figure] | None:
    """Read such a record. It is only a point of comparison, so a sheet that is absent or unreadable is no error."""
    header: list[object] = [*INPUT_HEADERS]
    with suppress(InputError):
        for name in Finder(file, Log()).named(sheet):
            rows = []
            for cells in file.grid(name).rows.values():
                rows.append([cells.get(column, "") for column in range(len(header))])
            if header not in rows:
                continue
            recorded: dict[InputKey, Figure] = {}
            for *key, value in rows[rows.index(header) + 1 :]:
                recorded[InputKey(*map(str, key))] = float(value) if isinstance(value, int | float) else str(value)
            return recorded
    return None
