"""`malha gargalos`: what it would pay most to enlarge."""

from __future__ import annotations

import argparse

from malha_core import text
from malha_core.analysis.bottlenecks import rank_bottlenecks
from malha_core.commands import Report, Session
from malha_core.commands.parser import whole_number
from malha_core.commands.study import Study, add_study_arguments
from malha_core.report.sheets.bottlenecks import headline, label, write_bottlenecks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser, "gargalos")
    words = "quantos por cento a mais dar a cada recurso (padrão: 20)"
    parser.add_argument("--ampliacao", type=whole_number(1), default=20, metavar="N", help=words)


def run(args: argparse.Namespace, session: Session) -> Report:
    study = Study(args, session, "gargalos")
    outcome = study.plan(search_share=0.3)
    report = rank_bottlenecks(outcome.problem, outcome.plan, growth=args.ampliacao / 100, **study.search_options())
    lines = [f"- {label(each.resource)}: {text.money(each.saving)}" for each in report.ranking if each.confirmed]
    return study.finish([lambda book: write_bottlenecks(book, report)], [headline(report), *lines])
