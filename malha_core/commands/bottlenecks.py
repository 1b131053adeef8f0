"""`malha gargalos`: what it would pay most to enlarge."""

from __future__ import annotations

import argparse

from malha_core import text
from malha_core.analysis.bottlenecks import rank_bottlenecks
from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_study_arguments, search_options, whole_number
from malha_core.report.sheets.studies.bottlenecks import headline, label, write_bottlenecks
from malha_core.workflows.files import Files
from malha_core.workflows.study import Study

LABEL = "gargalos"
SEARCH_SHARE = 0.3
"""When the workbook has no plan, this share of the time goes to finding one."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser, LABEL)
    words = "quantos por cento a mais dar a cada recurso (padrão: 20)"
    parser.add_argument("--ampliacao", type=whole_number(1), default=20, metavar="N", help=words)


def run(args: argparse.Namespace, session: Session) -> Report:
    study = Study(Files(args.entrada, args.plano, args.saida), search_options(args), LABEL, session)
    outcome = study.plan(SEARCH_SHARE)
    report = rank_bottlenecks(outcome.problem, outcome.plan, growth=args.ampliacao / 100, **study.search_keywords())
    lines = [f"- {label(each.resource)}: {text.money(each.saving)}" for each in report.ranking if each.confirmed]
    return study.finish([lambda book: write_bottlenecks(book, report)], [headline(report), *lines])
