"""`malha simular`: what a given plan does and costs. Broken rules are findings, not a failure."""

from __future__ import annotations

import argparse

from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_input, add_output, add_plan
from malha_core.report.result import Result
from malha_core.simulation import simulate
from malha_core.workbook.reader import read_plan, read_workbook
from malha_core.workflows.delivery import deliver
from malha_core.workflows.earlier_result import pin
from malha_core.workflows.files import Files, result_path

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
    given = read_plan(files.plan_source, reading.problem)
    outcome = simulate(pin(reading.problem, given.fixed), given.plan)
    warnings = (*reading.warnings, *given.warnings)
    result = Result(outcome, previous_cost=given.stated_cost, warnings=warnings, embedded=session.embedded)
    return deliver(result, output, files.inputs, session, causes_seconds=CAUSES_SECONDS)
