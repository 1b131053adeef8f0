"""The next week's or month's input workbook: a copy of the planner's own, moved on by its plan and by the facts."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.adherence import adherence_of
from malha_core.cycle.next_month import Roll, roll_forward
from malha_core.cycle.next_month.followed import FollowedPlan, as_followed
from malha_core.cycle.next_month.roll import all_shifted, new_horizon
from malha_core.domain import Pair, Plan, Problem, without
from malha_core.errors import Finding
from malha_core.report.sheets.plan.changes import REFERENCE_INPUTS, rolled_inputs_sheet
from malha_core.report.sheets.revisions.adherence import ADHERENCE, adherence_notes, write_adherence
from malha_core.report.toolkit.book import SheetWriter
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.reader import read_workbook
from malha_core.workbook.saving import FilePath, refuse_input_workbook, refuse_inputs
from malha_core.workflows.copies import CopyRequest, Cover, save_copy
from malha_core.workflows.files import Files, has_macros, new_workbook_path, result_path
from malha_core.workflows.given_plan import given_plan
from malha_core.workflows.session import Report, Session

WEEK = timedelta(days=7)
SIMULATED = "Em Estoques iniciais, os estoques em amarelo são simulados: troque-os pelos medidos, se os tiver."
NEW_MONTH = "Em Balanços e nas outras abas mensais, o mês novo, em amarelo, é cópia do anterior: revise-o."
LEFTOVERS = "Em Capacidades e Operações, o mês em curso tem só o que o plano anterior ainda não usou."
TARGETS = (
    "As metas de estoque final do plano anterior estão agora em Metas de estoque, para não caírem com o estoque de mês "
    "a mês. Apague uma linha para que a meta volte a sair do estoque inicial."
)


class RollRequest(NamedTuple):
    """What the planner asks of a roll.

    Attributes:
        files: The workbook, the plan that was followed, and the output.
        day: The new start. None is seven days on if the roll is `weekly`, and else the first of the next month.
        frozen_days: The optimiser will keep this many first days of the old plan.
        movements: A source of what happened to the published lots.
        stocks: A source of the stocks that were measured at the new start.
        weekly: It starts a week, rather than a month.
    """

    files: Files
    day: date | None = None
    frozen_days: int = 0
    movements: Path | None = None
    stocks: Path | None = None
    weekly: bool = False


def start_week(
    workbook: FilePath,
    output: FilePath | None = None,
    *,
    plan_workbook: FilePath | None = None,
    day: date | None = None,
    movements: FilePath | None = None,
    stocks: FilePath | None = None,
    frozen_days: int = 0,
    session: Session | None = None,
) -> Report:
    """Write a copy of a workbook that starts on a later day, with what has happened since, ready to optimise.

    Args:
        workbook: The planner's workbook. It is never changed.
        output: Where to write the copy. By default it goes beside `workbook`, with the new date in its name.
        plan_workbook: Holds the Programação that was followed. By default it is `workbook`'s, or the published plan.
        day: The new start, at 00:00. By default it is seven days after the old one.
        movements: A CSV or a workbook with published codes, and the dates, volumes and cancellations of those lots.
        stocks: A CSV or a workbook with the stocks that were measured at the new start. The others are simulated.
        frozen_days: The optimiser will keep this many first days of the old plan as they are.
        session: Who is told of progress. By default nobody is.

    Returns:
        A report with the path of the copy, a summary in Portuguese, and the warnings.

    Raises:
        InputError: An argument, the workbook or a source is wrong, or there is no plan to follow.

    Example:
        >>> report = start_week("rede.xlsx", movements="movimentos.csv", stocks="estoques.csv")
        >>> solution = optimize(read(report.output))
    """

    def path(given: FilePath | None) -> Path | None:
        return None if given is None else Path(given)

    files = Files(Path(workbook), path(plan_workbook), path(output))
    request = RollRequest(files, day, frozen_days, path(movements), path(stocks), weekly=True)
    return write_rolled_workbook(request, session or Session())


def write_rolled_workbook(request: RollRequest, session: Session) -> Report:
    """Take in the movements, roll the problem, and put the measured stocks in the place of the simulated ones."""
    files = request.files
    session.say("Lendo a planilha e o plano...")
    reading = read_workbook(files.workbook)
    problem = reading.problem
    day = request.day or (problem.horizon.start + WEEK if request.weekly else None)
    start = new_horizon(problem.horizon, day, request.frozen_days).start
    elapsed = problem.horizon.day_index(start)
    output = _output_path(request, start, session)
    given, inputs = given_plan(files, reading)

    def roll_of(followed: FollowedPlan, measured: Mapping[Pair, float] | None = None) -> Roll:
        problem, plan, _ = followed
        return roll_forward(problem, plan, start, frozen_days=request.frozen_days, measured_stocks=measured)

    followed = as_followed(problem, given.plan, elapsed, inputs)
    roll = roll_of(followed)
    as_planned = rolled_inputs_sheet(Spreadsheet(files.workbook), problem, roll.problem)
    reports: dict[str, SheetWriter] = {REFERENCE_INPUTS: as_planned}
    notes: list[str] = []
    warnings = list(given.warnings)
    measured: Mapping[Pair, float] = {}

    # The importer is loaded only if there is a source, since pandas takes a while.
    if request.movements:
        from malha_core.workflows.movements import options_for, record_movements

        recorded = record_movements(problem, request.movements, elapsed, options_for(session))
        notes += recorded.notes
        warnings += recorded.warnings
        followed = as_followed(recorded.problem, given.plan, elapsed, inputs)
        roll = roll_of(followed)
    if request.stocks:
        from malha_core.workflows.stock_readings import read_stocks

        stocks = read_stocks(files, reading, roll.problem, request.stocks, session)
        measured, reports = stocks.volumes, stocks.reports | reports
        warnings += stocks.warnings
        with_names = replace(followed.problem, name_mappings=problem.name_mappings + stocks.mappings)
        roll = roll_of(followed._replace(problem=with_names), measured)
    warnings += [*followed.warnings, *roll.warnings, *_lost_pins(problem, given.fixed, roll, request.frozen_days)]

    adherence = adherence_of(followed, roll.problem, measured)
    if adherence.lots or adherence.stocks:
        reports = {ADHERENCE: partial(write_adherence, adherence=adherence)} | reports
    notes = [_headline(roll.problem), *adherence_notes(adherence), *notes, *_review_notes(problem, roll)]

    session.say("Gravando a nova planilha...")
    cover = Cover(f"Planejamento a partir de {text.day(start)}", [*notes, *(f"Aviso: {each}" for each in warnings)])
    copy = save_copy(files, reading, CopyRequest(roll.problem, roll.review, reports, cover, drop_results=True), output)
    return Report(copy.path, "\n".join(notes), (*warnings, *copy.warnings))


def _output_path(request: RollRequest, start: date, session: Session) -> Path:
    """The new workbook is an .xlsm only if the old one is and the user asks for one.

    A week's default name drops the date of the week before and all that follows it, or it would grow for ever.
    """
    files, label = request.files, start.isoformat()
    if files.output is None and request.weekly:
        stem = re.sub(r"-\d{4}-\d\d-\d\d(-.*)?$", "", files.workbook.stem)
        files = files._replace(output=files.workbook.with_name(f"{stem}-{label}.xlsx"))
    if files.output and has_macros(files.output) and has_macros(files.workbook):
        # This copy opens as a workbook of its own, so it keeps its macros even when the add-in asks for it.
        path = new_workbook_path(files.output, label, files.inputs, Session(say=session.say))
        refuse_input_workbook(path)
    else:
        path = result_path(files, label, session)
    refuse_inputs(path, [source for source in (request.movements, request.stocks) if source])
    return path


def _headline(rolled: Problem) -> str:
    dates = rolled.horizon.dates
    committed = text.count(len(rolled.committed), "lote comprometido", "lotes comprometidos")
    starting = text.count(len(rolled.start.lots) if rolled.start else 0, "lote")
    return (
        f"Novo horizonte {text.dates(dates[0], dates[-1])}, com {committed} "
        f"e {starting} do plano anterior como ponto de partida."
    )


def _review_notes(old: Problem, roll: Roll) -> Iterator[str]:
    """Say what the planner must review in the new workbook."""
    rolled = roll.problem
    if not set(roll.review).isdisjoint(rolled.opening_stocks):
        yield SIMULATED
    if rolled.horizon.months != old.horizon.months:
        yield NEW_MONTH
    if rolled.horizon.start.day > 1 and (rolled.arc_capacities or rolled.berth_limits):
        yield LEFTOVERS
    if roll.confirmed:
        yield (
            f"Em Comprometidos, em amarelo: {text.count(len(roll.confirmed), 'lote')} do plano anterior que já não "
            "dá tempo de mudar, pela antecedência da rota ou porque o navio já partiu."
        )
    if rolled.stock_targets != old.stock_targets:
        yield TARGETS
    if rolled.frozen_days:
        last_frozen = rolled.horizon.dates[rolled.frozen_days - 1]
        yield f"Até {text.day(last_frozen)}, Otimizar mantém o Plano inicial como está."


def _lost_pins(old: Problem, pinned: Plan, roll: Roll, frozen_days: int) -> Iterator[Finding]:
    """Warn of the lots marked Fixar that the new workbook neither commits nor freezes."""
    days_past = old.horizon.day_index(roll.problem.horizon.start)
    still_open = [lot for lot in pinned.lots if lot.day >= days_past + frozen_days]
    if loose := without(all_shifted(still_open, days_past), roll.problem.committed):
        message = f"A marca Fixar não passa para a nova planilha ({text.count(len(loose), 'lote')})."
        yield Finding(message, "Para manter um lote, passe-o de Plano inicial a Comprometidos.", warning=True)
