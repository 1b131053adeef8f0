"""Publishing a plan: a workbook of orders for each place and for the ships, and the planner's record of what went."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from malha_core import text
from malha_core.cycle.facts import facts_note, overruled_warnings, with_facts, without_cancelled
from malha_core.cycle.movements import stock_warnings
from malha_core.cycle.publication import Publication, Situation, usual_days
from malha_core.domain import Plan, Problem, PublishedLot
from malha_core.errors import Finding, InputError, MalhaError
from malha_core.report import names
from malha_core.report.sheets.orders.page import Issue, news
from malha_core.report.sheets.orders.places import PlaceBooks
from malha_core.report.sheets.orders.ships import write_ship_orders
from malha_core.report.sheets.plan.changes import REFERENCE_INPUTS, published_inputs_sheet
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.book import Book, render
from malha_core.report.toolkit.table import Column, Table
from malha_core.simulation import simulate
from malha_core.workbook import sheets
from malha_core.workbook.reader import Reading, read_plan, read_workbook
from malha_core.workbook.saving import FilePath, save
from malha_core.workbook.schema import Kind
from malha_core.workflows.copies import CopyRequest, SavedCopy, save_copy
from malha_core.workflows.files import Files, new_workbook_path
from malha_core.workflows.order_files import file_names, numbered, write_folder
from malha_core.workflows.session import Report, Session

PUBLISHED_LABEL = "publicada"
FOLDER_LABEL = "ordens"
SHIPS = "Navios"


def publish(
    workbook: FilePath,
    plan_workbook: FilePath | None = None,
    *,
    folder: FilePath | None = None,
    output: FilePath | None = None,
    days: int | None = None,
    session: Session | None = None,
) -> Report:
    """Write each place's orders and the ships', and a copy of the workbook that records the plan as published.

    No file is ever replaced, and a failure leaves none behind.

    Args:
        workbook: The input workbook. Its sheet Plano publicado, if any, is what the orders are set against.
        plan_workbook: The workbook with the sheet Programação. The default is `workbook` itself.
        folder: Where the orders go; the default is `NAME-ordens` beside the workbook. If it has files with their
            names, they go into a new subfolder.
        output: The copy to write. The default is `NAME-publicada.xlsx` beside the workbook.
        days: How many days the orders cover. The default is the parameter Dias estáveis, or else 14.
        session: Receives the messages of progress. The default is silent.

    Returns:
        A report with the copy that was written, a summary in Portuguese that names the folder, and any warnings. A
        plan that breaks a rule, or that reported facts have overtaken, is published with a warning.

    Raises:
        InputError: A workbook cannot be read, `output` exists, or `folder` is a file.
        MalhaError: A file cannot be written.

    Example:
        report = malha_core.publish("entrada.xlsx", "resultado.xlsx", folder="ordens", output="publicada.xlsx")
    """
    session = session or Session()
    files = Files(Path(workbook), None if plan_workbook is None else Path(plan_workbook))
    orders_folder = _orders_folder(folder, files.workbook)
    copy_path = _copy_path(output, files, session)

    session.say("Lendo a planilha e o plano...")
    reading = read_workbook(files.workbook, say=session.say)
    given = read_plan(files.plan_source, reading.problem)
    plan = with_facts(reading.problem, given.plan)
    outcome = simulate(without_cancelled(reading.problem), plan)
    publication = Publication(outcome, days or usual_days(reading.problem))
    doubts = [*_fact_warnings(reading.problem, given.plan, plan), *_plan_warnings(publication)]

    session.say("Montando as ordens...")
    contents = _order_workbooks(Issue(publication, datetime.now()), session)
    session.say("Gravando a publicação...")
    copy = _save_record(files, reading, publication, given.plan, copy_path, session)
    subfolder = f"Ordens {outcome.problem.horizon.start.isoformat()}"
    try:
        orders_folder = write_folder(orders_folder, contents, subfolder, apart=session.embedded)
    except BaseException:
        with suppress(OSError):
            copy.path.unlink()
        raise
    summary = _summary(publication, orders_folder, None if session.embedded else copy.path, in_doubt=bool(doubts))
    return Report(copy.path, summary, (*doubts, *reading.warnings, *given.warnings, *copy.warnings))


def _orders_folder(given: FilePath | None, workbook: Path) -> Path:
    folder = Path(given or workbook.parent / f"{workbook.stem}-{FOLDER_LABEL}")
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise InputError([Finding(f"{folder} é um arquivo, e as ordens precisam de uma pasta.", "Escolha outro nome.")])
    return folder


def _copy_path(given: FilePath | None, files: Files, session: Session) -> Path:
    """An earlier copy is the only record of what was sent then, so it is never replaced."""
    path = new_workbook_path(given, PUBLISHED_LABEL, files.inputs, session)
    # A macro workbook that cannot be edited is saved as an .xlsx instead.
    free = (path.with_stem(stem) for stem in numbered(path.stem))
    free_path = next(each for each in free if not (os.path.lexists(each) or os.path.lexists(each.with_suffix(".xlsx"))))
    if given is None:
        return free_path
    if free_path != path and not session.embedded:
        message = f"Já existe uma planilha {path.stem} em {path.parent}, e Publicar nunca grava por cima de um arquivo."
        raise InputError([Finding(message, f"Escolha outro nome para a saída, como {free_path.name}.")])
    return path


def _order_workbooks(issue: Issue, session: Session) -> dict[str, bytes]:
    """Return each workbook by its file's name. A place's file has the same name whichever others get one."""
    publication = issue.publication
    places = list(dict.fromkeys([*publication.problem.places, *publication.tasks]))
    *place_files, ships_file = file_names([*places, SHIPS])
    books = PlaceBooks(issue)
    contents = {}
    for place, name in zip(places, place_files, strict=True):
        if session.should_stop():
            raise MalhaError("A publicação parou a seu pedido, e nada foi gravado.")
        if place in publication.tasks:
            contents[name] = render(books.sheets(place))
    if publication.voyage_orders:
        contents[ships_file] = render([partial(write_ship_orders, issue=issue)])
    return contents


# The planner's record


def _save_record(
    files: Files, reading: Reading, publication: Publication, given: Plan, path: Path, session: Session
) -> SavedCopy:
    """Save the copy of the workbook. The add-in changes the open one itself, and gets only the sheets to put in it."""
    problem = publication.problem
    # While a sheet still lists a cancelled lot, only its record keeps it out of the next plans.
    still_listed = {lot.code for lot in given.lots}
    if session.embedded:
        start = reading.problem.start or Plan()
        still_listed |= {lot.code for lot in (*reading.problem.committed, *start.lots)}
    cancelled = [lot for lot in problem.published if lot.cancelled and lot.code in still_listed]
    published = (*publication.records, *(replace(lot, sent=False) for lot in cancelled))
    inputs_sheet = published_inputs_sheet(problem)
    if session.embedded:
        content = render([partial(_write_published, lots=published), inputs_sheet])
        return SavedCopy(save(path, content, inputs=files.inputs), ())

    outcome = publication.outcome
    new_lots = tuple(run.lot for run in outcome.runs if not run.committed and run.lot.volume > 0)
    recorded = replace(
        without_cancelled(reading.problem), published=published, start=Plan(new_lots, outcome.plan.downgrades)
    )
    has_another_plan = reading.has_plan and not os.path.samefile(files.plan_source, files.workbook)
    request = CopyRequest(recorded, reports={REFERENCE_INPUTS: inputs_sheet}, drop_results=has_another_plan)
    return save_copy(files, reading, request, path)


def _write_published(book: Book, lots: tuple[PublishedLot, ...]) -> None:
    spec = sheets.PUBLISHED
    looks = {Kind.MOMENT: styles.MOMENT, Kind.NUMBER: styles.PRECISE}
    columns = []
    for column in spec.columns:
        look = looks.get(column.kind, styles.TEXT)
        columns.append(Column(column.header, look | styles.EDITABLE if column.field == "cancelled" else look))
    rows = [[column.shown(getattr(lot, column.field) or None) for column in spec.columns] for lot in lots]
    book.table_sheet(spec.name, spec.name, spec.purpose, Table(columns, rows))


# What the planner is told


def _fact_warnings(problem: Problem, given: Plan, up_to_date: Plan) -> Iterator[Finding]:
    if note := facts_note(given, up_to_date):
        fix = "As ordens já contam com isso, mas o resto do plano não reagiu: convém otimizar e publicar de novo."
        yield Finding(note, fix, names.SCHEDULE, warning=True)
    yield from overruled_warnings(problem, given)
    yield from stock_warnings(problem)


def _plan_warnings(publication: Publication) -> Iterator[Finding]:
    outcome = publication.outcome
    if outcome.breaches:
        first = outcome.breaches[0]
        breaches = text.count(len(outcome.breaches), "quebra")
        message = f"O plano tem {breaches} de regra. A primeira: {first.rule}. {first.message}"
        yield Finding(message, "Use Simular para ver todas antes de enviar as ordens.", names.SCHEDULE, warning=True)
    if delayed := [run.lot.code or "" for run in outcome.runs if run.delay]:
        message = f"{text.count(len(delayed), 'lote espera', 'lotes esperam')} a vez no duto, como {delayed[0]}."
        yield Finding(message, "As ordens trazem a hora em que o duto fica livre.", names.SCHEDULE, warning=True)
    if twins := _count_twins(publication):
        message = (
            f"{text.count(twins, 'lote igual a um já publicado tem', 'lotes iguais aos já publicados têm')} outro "
            "código, porque o plano não partiu do publicado. Os terminais verão um cancelado e um novo."
        )
        fix = "Para evitar isso, apague as colunas Lote e Viagem do plano e publique de novo, da mesma entrada."
        yield Finding(message, fix, names.SCHEDULE, warning=True)


def _count_twins(publication: Publication) -> int:
    """Count the lots that are new only by their code. One that replaces a lot reported cancelled is truly new."""
    lots: dict[Situation, Counter[object]] = {situation: Counter() for situation in Situation}
    for order in publication.due:
        lot = order.lot
        if not lot.cancelled:
            lots[order.situation][lot.product, lot.route, text.moment(lot.departure), round(lot.volume)] += 1
    return (lots[Situation.NEW] & lots[Situation.CANCELLED]).total()


def _summary(publication: Publication, folder: Path, copy: Path | None, *, in_doubt: bool) -> str:
    period = text.dates(*publication.problem.horizon.first_and_last(range(publication.days)))
    places = text.count(len(publication.tasks), "local", "locais")
    voyages = f" e {text.count(len(publication.voyage_orders), 'viagem', 'viagens')}"
    caution = "ATENÇÃO: leia os avisos antes de enviar. " if in_doubt else ""
    lines = [
        f"{caution}Ordens {period}, para {places}{voyages if publication.voyage_orders else ''}, na pasta {folder}.",
        news((order.situation for order in publication.due), publication),
    ]
    if copy:
        lines.append(f"Continue em {copy.name}, que guarda o plano na aba {sheets.PUBLISHED.name}.")
    return "\n".join(lines)
