"""`malha simular`: what a given plan does and costs. Broken rules are findings, not a failure."""

from __future__ import annotations

import argparse
from dataclasses import replace

from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_input, add_output, add_plan
from malha_core.cycle.facts import facts_note, overruled_warnings, with_facts, without_cancelled
from malha_core.cycle.movements import stock_warnings
from malha_core.domain import without
from malha_core.errors import Finding
from malha_core.report.result import Result
from malha_core.simulation import simulate
from malha_core.workbook.reader import read_workbook
from malha_core.workflows.delivery import deliver
from malha_core.workflows.earlier_result import pin
from malha_core.workflows.files import Files, result_path
from malha_core.workflows.given_plan import given_plan

LABEL = "simulado"
CAUSES_SECONDS = 20.0
"""This command has no time limit of its own, so the search for causes gets this one."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_plan(parser)
    add_output(parser, LABEL)


def run(args: argparse.Namespace, session: Session) -> Report:
    files = Files(args.entrada, args.plano, args.saida)
    output = result_path(files, LABEL, session)
    session.say("Lendo a planilha e o plano...")
    reading = read_workbook(files.workbook, say=session.say)
    given, problem = given_plan(files, reading).schedule, without_cancelled(reading.problem)
    plan = with_facts(problem, given.plan)
    overtaken = without(given.fixed.lots, plan.lots)
    still_fixed = replace(given.fixed, lots=without(given.fixed.lots, overtaken))
    outcome = simulate(pin(problem, still_fixed), plan)
    warnings = [*reading.warnings, *given.warnings, *overruled_warnings(problem, given.plan)]
    if note := facts_note(given.plan, plan):
        warnings.append(Finding(note, warning=True))
    warnings += stock_warnings(reading.problem)
    result = Result(outcome, previous_cost=given.stated_cost, warnings=tuple(warnings), embedded=session.embedded)
    return deliver(result, output, files.inputs, session, causes_seconds=CAUSES_SECONDS)
