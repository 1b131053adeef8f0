"""Runs one click's command, in a process of its own. Heavy imports wait until the heartbeat has begun."""

from __future__ import annotations

import json
import re
import sys
import traceback
import unicodedata
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING

from malha_addin.actions import ACTIONS, SOURCE, Action, Delivery, answers_in
from malha_addin.diagnosis import check_versions
from malha_addin.jobs import Job, remove_old_jobs, results_folder
from malha_addin.status import Ending, Status
from malha_core import cli, text
from malha_core.commands import Report, Session
from malha_core.commands.terminal import describe_progress
from malha_core.errors import Finding, InputError, MalhaError
from malha_core.workbook.importing.questions import OpenQuestion, Question

if TYPE_CHECKING:
    from malha_core.domain import Progress

PLAN_SHEET = "Programação"
PROBLEMS_SHEET = "Problemas"
QUOTED_WARNINGS = 3
LONGEST_MESSAGE = 950
"""A message box shows about a thousand characters."""
LONGEST_QUOTE = 500
LONGEST_QUESTION = 800
LONGEST_CHOICE = 70
LONGEST_BOOK_NAME = 40


def work(job: Job) -> None:
    """Run the job's command, and write how it ended to the status that Excel polls, whatever goes wrong."""
    status = Status(job)
    try:
        ending = _run(job, _session(job, status))
    except MalhaError as error:
        ending = Ending("failed", str(error))
    except MemoryError:
        ending = Ending("failed", "Faltou memória. Feche outros programas ou reduza o número de períodos.")
    except Exception:
        traceback.print_exc()
        advice = f"Clique em Diagnóstico ou envie este arquivo ao suporte: {job.log_file}"
        ending = Ending("failed", f"O Malha encontrou uma falha inesperada. Nada mudou na planilha. {advice}")
    status.end(ending)
    if ending.state == "done" and (snapshot := job.snapshot()):
        with suppress(OSError):
            snapshot.unlink()
    remove_old_jobs()


def _session(job: Job, status: Status) -> Session:
    def progress(now: Progress) -> None:
        status.show(" | ".join(part for part in (describe_progress(now), now.message) if part))

    return Session(progress=progress, should_stop=job.is_stopped, say=status.show, embedded=True)


def _run(job: Job, session: Session) -> Ending:
    request = job.request()
    if request["action"] != "diagnostico":  # Diagnóstico lists a difference among its other checks.
        check_versions(request.get("versao"))
    action = ACTIONS[request["action"]]
    results_folder().mkdir(exist_ok=True)
    book = request.get("book", "")
    output = results_folder() / _file_name(action, book, job)
    renamed = partial(_as_the_planners, job=job, book=book)
    try:
        report = cli.run(action.argv(job.snapshot(), output, request), session)
    except OpenQuestion as doubt:
        return _question(doubt.question, answers_in(request))
    except InputError as error:
        if action.delivery is Delivery.TABLES and output.exists():  # No name was known, and the file lists them.
            first, *warnings = map(renamed, error.findings)
            return replace(_revision(Report(output, str(first), tuple(warnings)), output), state="failed")
        refusal = _refusal(InputError(map(renamed, error.findings)), output.with_suffix(".xlsx"))
        if SOURCE in action.words and "opcoes" not in request and "opção" in refusal.message:
            return replace(refusal, message=f"{refusal.message}\n\nAs opções ficam em Importar > Com opções.")
        return refusal
    except MalhaError as error:
        return Ending("failed", renamed(Finding(str(error))).message)
    return _success(action, replace(report, findings=tuple(map(renamed, report.findings))))


def _question(question: Question, earlier: list[str]) -> Ending:
    """End with a question. Each answer includes the `earlier` ones, and is JSON, which fits any text in one line."""
    labels = [" ".join(choice.label.split())[:LONGEST_CHOICE] for choice in question.choices]
    answers = [json.dumps([*earlier, *choice.arguments]) for choice in question.choices]
    asked = shorten(question.text, LONGEST_QUOTE, placeholder="...")
    return Ending("failed", asked, Delivery.QUESTION, choices="\n".join(labels), answers="\n".join(answers))


def _file_name(action: Action, book: str, job: Job) -> str:
    """Name the output for its action, workbook and job, in ASCII, as VBA's file statements know only one code page."""
    letters = unicodedata.normalize("NFKD", book.rpartition(".")[0] or book).encode("ascii", "ignore").decode()
    words = re.findall("[A-Za-z0-9]+", letters[:LONGEST_BOOK_NAME])
    snapshot = job.snapshot()
    macros = action.copies_book and snapshot is not None and snapshot.suffix == ".xlsm"
    return " ".join([action.label, *words, job.id]) + (".xlsm" if macros else ".xlsx")


def _success(action: Action, report: Report) -> Ending:
    if report.output is None:
        return Ending("done", report.summary)
    if action.delivery is Delivery.WORKBOOK:
        return Ending("done", _closing_message(action, report), Delivery.WORKBOOK, report.output.name)
    if action.delivery is Delivery.TABLES:
        return _revision(report, report.output)
    from malha_addin.fingerprint import fingerprints, sheet_names

    sheets = sheet_names(report.output)
    retires = "*" if PLAN_SHEET in sheets else PROBLEMS_SHEET
    lists_warnings = PLAN_SHEET in sheets or PROBLEMS_SHEET in sheets
    message = "" if lists_warnings else _closing_message(action, report)
    stamps = "\n".join(f"{sheet}|{number}" for sheet, number in fingerprints(report.output).items())
    return Ending("done", message, Delivery.SHEETS, report.output.name, retires, stamps)


def _closing_message(action: Action, report: Report) -> str:
    """Quote a few of the run's own warnings. Those about a cell are left to Validar.

    A command whose summary is told puts its gravest warnings first. The others put theirs after the reader's.
    """
    findings = report.findings if action.tells_summary else report.findings[::-1]
    warnings = [_quoted_warning(finding) for finding in findings if finding.cell is None]
    summary = report.summary[:LONGEST_QUOTE] if action.tells_summary else ""
    paragraphs = [words for words in (summary, action.advice) if words]
    quoted = 0
    for warning in warnings[:QUOTED_WARNINGS]:
        if quoted and len("".join([*paragraphs, warning])) > LONGEST_MESSAGE:
            break
        paragraphs.append(warning)
        quoted += 1
    if others := len(warnings) - quoted:
        paragraphs.append(f"Há mais {text.count(others, 'aviso')}.")
    return "\n\n".join(paragraphs)


def _revision(report: Report, output: Path) -> Ending:
    """End a command that changes input tables. If it changed none, only its reports are delivered."""
    from malha_addin.table_changes import changed_tables

    tables = changed_tables(output)
    delivery = Delivery.TABLES if tables else Delivery.SHEETS
    return Ending("done", _confirmation(report), delivery, output.name, PROBLEMS_SHEET, tables=tables)


def _confirmation(report: Report) -> str:
    """Fit a report into a message box. Its first line and the counts of changed cells always show."""
    first, *others = report.summary.splitlines()
    counts = [line for line in others if line.startswith("Aba ")]
    details = [line for line in others if line not in counts]
    warnings = [_quoted_warning(finding) for finding in report.findings]
    room, shown = LONGEST_QUESTION - len("".join([first, *counts])), set()
    for line in (*warnings[:1], *details, *warnings[1:]):
        if len(line) < room:
            shown.add(line)
            room -= len(line) + 1
    lines = [first, *(line for line in details if line in shown), *counts]
    lines += [line for line in warnings if line in shown]
    if left := sum(line not in shown for line in warnings):
        lines.append(f"Há mais {text.count(left, 'aviso')}, no relatório.")
    return "\n".join(lines)


def _quoted_warning(finding: Finding) -> str:
    return f"Aviso: {shorten(str(finding), LONGEST_QUOTE // 2)}"


def _as_the_planners(finding: Finding, job: Job, book: str) -> Finding:
    """Put the workbook's own name in place of that of the copy which the command read."""
    if not (book and (snapshot := job.snapshot())):
        return finding
    copy = re.compile(f"{re.escape(str(snapshot))}|{re.escape(snapshot.name)}")
    message, fix = (copy.sub(lambda _: book, words) for words in (finding.message, finding.fix))
    return replace(finding, message=message, fix=fix)


def _refusal(error: InputError, output: Path) -> Ending:
    """Wrong input becomes the sheet of problems, unless it is one fault that lies in no sheet."""
    from malha_core.report.sheets.revisions.edits import problems_sheet
    from malha_core.report.writer import write_sheets

    errors = [finding for finding in error.findings if not finding.warning]
    first = str(errors[0])[:LONGEST_QUOTE]
    if len(error.findings) == 1 and errors[0].sheet is None:
        output.unlink(missing_ok=True)
        return Ending("failed", first)
    written = write_sheets(output, [problems_sheet(error.findings)])
    heading = f"Há {text.count(len(errors), 'problema')} a corrigir. A aba {PROBLEMS_SHEET} leva a cada célula."
    return Ending("failed", f"{heading}\n\n{first}", Delivery.SHEETS, written.name)


if __name__ == "__main__":
    work(Job(sys.argv[1]))
