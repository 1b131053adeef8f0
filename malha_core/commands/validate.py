"""`malha validar`: what is wrong in a workbook, and what no plan can avoid."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from malha_core import text
from malha_core.analysis.penalties import find_low_penalties
from malha_core.analysis.unavoidable import find_unavoidable
from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_input
from malha_core.cycle.movements import stock_warnings
from malha_core.domain import Problem
from malha_core.errors import Finding, InputError
from malha_core.report.sheets.revisions.edits import problems_sheet
from malha_core.report.writer import write_sheets
from malha_core.workbook.reader import Reading, read_workbook
from malha_core.workflows.files import Files, result_path
from malha_core.workflows.session import wait_for

LARGE_NETWORK = 50_000
"""From this many daily stocks, the checks that follow the reading take long enough to be announced."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    words = "grava neste arquivo .xlsx a lista de problemas, cada um com um link para a sua célula"
    parser.add_argument("--saida", type=Path, metavar="ARQUIVO", help=words)


def run(args: argparse.Namespace, session: Session) -> Report:
    if args.saida:
        result_path(Files(args.entrada, output=args.saida), "problemas", session)
    try:
        reading = read_workbook(args.entrada, say=session.say)
    except InputError as error:
        if written := _write_problems(error.findings, args, session):
            session.say(f"Lista de problemas gravada: {written}")
        raise
    foreseen = _foresee(reading, session)
    findings = (*(foreseen or ()), *reading.warnings, *stock_warnings(reading.problem))
    warnings = f"Há {text.count(len(findings), 'aviso')}." if findings else "Nenhum aviso."
    summary = f"A planilha está pronta para otimizar. {warnings}\n{_contents(reading.problem)}"
    if foreseen is None:
        summary += "\nA busca de faltas inevitáveis e de penalidades baixas foi interrompida."
    return Report(_write_problems(findings, args, session), summary, findings)


def _foresee(reading: Reading, session: Session) -> list[Finding] | None:
    """Return the shortages that every plan will have, then the low penalties, or None if the planner stops this."""
    problem = reading.problem

    def find() -> list[Finding]:
        return [*find_unavoidable(problem), *find_low_penalties(reading)]

    if len(problem.pairs) * problem.horizon.days < LARGE_NETWORK:
        return find()
    doing = f"Procurando faltas inevitáveis em {text.count(len(problem.stocked_places), 'local', 'locais')}"
    session.say(f"Nenhum erro na planilha. {doing}...")
    return wait_for(find, doing, session)


def _write_problems(findings: Sequence[Finding], args: argparse.Namespace, session: Session) -> Path | None:
    if args.saida is None:
        return None
    source = None if session.embedded else _address(args.entrada, args.saida.parent)
    return write_sheets(args.saida, [problems_sheet(findings, source)], inputs=[args.entrada])


def _address(path: Path, folder: Path) -> str:
    """Return the path as seen from `folder`, relative where possible, so that links survive when both files move."""
    try:
        return os.path.join(os.curdir, os.path.relpath(path, folder))
    except ValueError:  # Another drive.
        return str(path.absolute())


def _contents(problem: Problem) -> str:
    counts = (
        text.count(len(problem.places), "local", "locais"),
        text.count(len(problem.products), "produto"),
        text.count(len(problem.arcs), "arco"),
        text.count(len(problem.routes), "rota"),
        text.count(len(problem.committed), "lote comprometido", "lotes comprometidos"),
    )
    return f"De {text.day(problem.horizon.dates[0])} a {text.day(problem.horizon.dates[-1])}: {', '.join(counts)}."
