"""Next month's input workbook: a copy of the planner's own, moved to a later date by its plan."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from malha_core import text
from malha_core.cycle.next_month import Roll, roll_forward
from malha_core.cycle.next_month.roll import all_shifted
from malha_core.domain import Plan, Problem, without
from malha_core.errors import Finding
from malha_core.workbook.reader import read_plan, read_workbook
from malha_core.workbook.saving import refuse_input_workbook
from malha_core.workflows.copies import CopyRequest, Cover, save_copy
from malha_core.workflows.files import Files, has_macros, new_workbook_path, result_path
from malha_core.workflows.session import Report, Session

REVIEW = (
    "Revise as linhas em amarelo. Em Estoques iniciais, troque os estoques simulados pelos medidos. Em Balanços e nas "
    "outras abas mensais, o mês novo é cópia do anterior."
)
LEFTOVERS = "Em Capacidades e Operações, o mês em curso tem só o que o plano anterior ainda não usou."
TARGETS = (
    "As metas de estoque final do plano anterior estão agora em Metas de estoque, para não caírem com o estoque de mês "
    "a mês. Apague uma linha para que a meta volte a sair do estoque inicial."
)


def write_next_month(files: Files, new_start: date | None, frozen_days: int, session: Session) -> Report:
    """Write the workbook that starts on `new_start`, or else on the first day of the following month.

    If a copy of the planner's workbook cannot be edited safely, the data go into a fresh template, with a warning.
    """
    session.say("Lendo a planilha e o plano...")
    reading = read_workbook(files.workbook)
    problem = reading.problem
    given = read_plan(files.plan_source, problem)
    roll = roll_forward(problem, given.plan, new_start, frozen_days=frozen_days)
    start = roll.problem.horizon.start
    output = _output_path(files, start.isoformat(), session)
    title = f"Planejamento a partir de {text.day(start)}"
    notes = _notes(problem, roll)
    warnings = [*given.warnings, *roll.warnings, *_lost_pins(problem, given.fixed, roll, frozen_days)]

    session.say("Gravando a nova planilha...")
    request = CopyRequest(roll.problem, roll.review, cover=Cover(title, notes), drop_results=True)
    copy = save_copy(files, reading, request, output)
    return Report(copy.path, "\n".join(notes), (*warnings, *copy.warnings))


def _output_path(files: Files, label: str, session: Session) -> Path:
    """The new workbook is an .xlsm only if the old one is and the user asks for one."""
    if not (files.output and has_macros(files.output) and has_macros(files.workbook)):
        return result_path(files, label, session)
    # This copy opens as a workbook of its own, so it keeps its macros even when the add-in asks for it.
    path = new_workbook_path(files.output, label, files.inputs, Session(say=session.say))
    refuse_input_workbook(path)
    return path


def _notes(old: Problem, roll: Roll) -> list[str]:
    """Return what the planner must know and review, for the summary and for the new workbook."""
    problem = roll.problem
    dates = problem.horizon.dates
    committed = text.count(len(problem.committed), "lote comprometido", "lotes comprometidos")
    starting = text.count(len(problem.start.lots) if problem.start else 0, "lote")
    headline = (
        f"Novo horizonte de {text.day(dates[0])} a {text.day(dates[-1])}, com {committed} "
        f"e {starting} do plano anterior como ponto de partida."
    )
    notes = [headline, REVIEW]
    if dates[0].day > 1:
        notes.append(LEFTOVERS)
    if roll.confirmed:
        notes.append(
            f"Em Comprometidos, em amarelo: {text.count(len(roll.confirmed), 'lote')} do plano anterior que já não "
            "dá tempo de mudar, pela antecedência da rota ou porque o navio já partiu."
        )
    if problem.stock_targets != old.stock_targets:
        notes.append(TARGETS)
    if problem.frozen_days:
        notes.append(f"Até {text.day(dates[problem.frozen_days - 1])}, Otimizar mantém o Plano inicial como está.")
    return notes


def _lost_pins(old: Problem, pinned: Plan, roll: Roll, frozen_days: int) -> Iterator[Finding]:
    """Warn of the lots marked Fixar that the new workbook neither commits nor freezes."""
    days_past = old.horizon.day_index(roll.problem.horizon.start)
    still_open = [lot for lot in pinned.lots if lot.day >= days_past + frozen_days]
    if loose := without(all_shifted(still_open, days_past), roll.problem.committed):
        message = f"A marca Fixar não passa para a nova planilha ({text.count(len(loose), 'lote')})."
        yield Finding(message, "Para manter um lote, passe-o de Plano inicial a Comprometidos.", warning=True)
