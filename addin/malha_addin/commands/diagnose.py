"""`malha diagnostico`: what works in this installation, and how to mend what does not."""

from __future__ import annotations

import argparse
from pathlib import Path

from malha_addin.diagnosis import CheckResult, diagnose
from malha_core import text
from malha_core.commands import Report, Session
from malha_core.errors import MalhaError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--versao", help=argparse.SUPPRESS)  # The add-in passes its own.
    parser.add_argument("--planilha", type=Path, help=argparse.SUPPRESS)  # Autoteste asks for the trial's workbook.


def run(args: argparse.Namespace, session: Session) -> Report:
    """Failures come first, since a message box cuts a long text."""
    if args.planilha:
        return _trial_workbook(args.planilha)
    verdicts = sorted(diagnose(args.versao, session.say), key=lambda verdict: verdict.passed)
    listing = "\n".join(map(_line, verdicts))
    if failures := sum(not verdict.passed for verdict in verdicts):
        raise MalhaError(f"O diagnóstico encontrou {text.count(failures, 'problema')}.\n{listing}")
    return Report(None, f"Está tudo em ordem.\n{listing}")


def _line(verdict: CheckResult) -> str:
    mark = "OK" if verdict.passed else "FALHA"
    return f"{mark} - {verdict.subject}: {verdict.words}"


def _trial_workbook(path: Path) -> Report:
    from malha_addin.trial import trial_problem
    from malha_core.workbook.template import write_input

    return Report(write_input(path, trial_problem(), title="Rascunho do Autoteste"), "Planilha de teste criada.")
