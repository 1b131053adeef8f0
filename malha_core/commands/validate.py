"""`malha validar`: what is wrong in a workbook, and what no plan can avoid."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from malha_core import text
from malha_core.analysis.unavoidable import find_unavoidable
from malha_core.commands import Report, Session
from malha_core.commands.files import add_input, output_path
from malha_core.domain import Problem
from malha_core.errors import Finding, InputError
from malha_core.report.sheets.problems import problems_sheet
from malha_core.report.writer import write_sheets
from malha_core.workbook.reader import read_workbook


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    words = "grava neste arquivo .xlsx a lista de problemas, cada um com um link para a sua célula"
    parser.add_argument("--saida", type=Path, metavar="ARQUIVO", help=words)


def run(args: argparse.Namespace, session: Session) -> Report:
    if args.saida:
        output_path(args, "problemas", session)
    try:
        reading = read_workbook(args.entrada)
    except InputError as error:
        if written := _write_problems(error.findings, args, session):
            session.say(f"Lista de problemas gravada: {written}")
        raise
    findings = (*reading.warnings, *find_unavoidable(reading.problem))
    warnings = f"Há {text.count(len(findings), 'aviso')}." if findings else "Nenhum aviso."
    summary = f"A planilha está pronta para otimizar. {warnings}\n{_contents(reading.problem)}"
    return Report(_write_problems(findings, args, session), summary, findings)


def _write_problems(findings: Sequence[Finding], args: argparse.Namespace, session: Session) -> Path | None:
    if args.saida is None:
        return None
    source = None if session.embedded else _address(args.entrada, args.saida.parent)
    return write_sheets(args.saida, [problems_sheet(findings, source)], inputs=[args.entrada])


def _address(path: Path, folder: Path) -> str:
    """Relative where possible, so that the links survive when both files move."""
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
