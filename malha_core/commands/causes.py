"""`malha causas`: why each tank is outside its limits, and why each closing target is missed."""

from __future__ import annotations

import argparse

from malha_core import text
from malha_core.analysis.causes import explain, explain_targets
from malha_core.commands import Report, Session
from malha_core.commands.study import Study, add_study_arguments
from malha_core.report.sheets.causes import headline, targets_headline, totals_by_cause, write_causes

TARGETS_SHARE = 0.3
"""The most of the time left that goes to closing targets, before the violations."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser, "causas")


def run(args: argparse.Namespace, session: Session) -> Report:
    study = Study(args, session, "causas")
    outcome = study.plan(search_share=0.9)
    session.say(f"Procurando a causa de {text.count(len(outcome.violations), 'violação', 'violações')}...")
    missed = explain_targets(outcome, time_limit=TARGETS_SHARE * study.seconds_left, should_stop=session.should_stop)
    found = explain(outcome, time_limit=study.seconds_left, should_stop=session.should_stop)
    lines = [f"- {total.cause}: {text.money(total.cost)}" for total in totals_by_cause(found)]
    summary = [headline(found), *lines, *([targets_headline(missed)] if missed else [])]
    return study.finish([lambda book: write_causes(book, found, outcome.problem.horizon, missed)], summary)
