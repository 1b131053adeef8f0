"""`malha causas`: why each tank is outside its limits, and why each closing target is missed."""

from __future__ import annotations

import argparse

from malha_core import text
from malha_core.analysis.causes import explain, explain_targets
from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_study_arguments, search_options
from malha_core.report.sheets.studies.causes import headline, targets_headline, totals_by_cause, write_causes
from malha_core.workflows.delivery import TARGETS_SHARE
from malha_core.workflows.files import Files
from malha_core.workflows.study import Study

LABEL = "causas"
SEARCH_SHARE = 0.9
"""When the workbook has no plan, this share of the time goes to finding one."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser, LABEL)


def run(args: argparse.Namespace, session: Session) -> Report:
    study = Study(Files(args.entrada, args.plano, args.saida), search_options(args), LABEL, session)
    outcome = study.plan(SEARCH_SHARE)
    session.say(f"Procurando a causa de {text.count(len(outcome.violations), 'violação', 'violações')}...")
    missed = explain_targets(outcome, time_limit=TARGETS_SHARE * study.seconds_left, should_stop=session.should_stop)
    found = explain(outcome, time_limit=study.seconds_left, should_stop=session.should_stop)
    summary = [headline(found)]
    summary += [f"- {total.cause}: {text.money(total.cost)}" for total in totals_by_cause(found)]
    if missed:
        summary.append(targets_headline(missed))
    return study.finish([lambda book: write_causes(book, found, outcome.problem.horizon, missed)], summary)
