"""`malha risco`: how a plan fares with late ships and wrong forecasts."""

from __future__ import annotations

import argparse
from functools import partial

from malha_core import text
from malha_core.analysis.risk import assess_risk
from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_study_arguments, search_options, whole_number
from malha_core.report.sheets.studies.risk import cost_range, headline, notable, sentence, write_risk, write_risk_bands
from malha_core.workflows.files import Files
from malha_core.workflows.study import Study

QUOTED_TANKS = 3
RUNNING_SHARE = 0.9
"""The simulations get this share of the time left. The rest goes to sorting them into bands."""
LABEL = "risco"
SEARCH_SHARE = 0.7
"""When the workbook has no plan, this share of the time goes to finding one."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser, LABEL)
    words = "quantas vezes simular o plano (padrão: o da aba Parâmetros)"
    parser.add_argument("--simulacoes", type=whole_number(1), metavar="N", help=words)


def run(args: argparse.Namespace, session: Session) -> Report:
    study = Study(Files(args.entrada, args.plano, args.saida), search_options(args), LABEL, session)
    outcome = study.plan(SEARCH_SHARE)
    runs = args.simulacoes or study.problem.settings.risk_runs
    report = assess_risk(
        outcome.problem,
        outcome.plan,
        runs=runs,
        seed=args.semente,
        time_limit=RUNNING_SHARE * study.seconds_left,
        progress=session.progress,
        should_stop=session.should_stop,
    )
    if report.runs < runs:
        done = f"Foram feitas {text.number(report.runs)} das {text.number(runs)} simulações."
        study.warn(done, "Para fazer todas, repita com mais tempo.")
    lines = [f"- {sentence(outcome.problem, threat)}" for threat in notable(report)[:QUOTED_TANKS]]
    writers = [partial(write, report=report) for write in (write_risk, write_risk_bands)]
    return study.finish(writers, [headline(report), *lines, cost_range(report)])
