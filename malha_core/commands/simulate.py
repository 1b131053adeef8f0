"""`malha simular`: what a given plan does and costs. Broken rules are findings, not a failure."""

from __future__ import annotations

import argparse

from malha_core.commands import Report, Session
from malha_core.commands.delivery import deliver
from malha_core.commands.files import add_input, add_output, add_plan, input_paths, output_path
from malha_core.commands.pins import pin
from malha_core.report.result import Result
from malha_core.simulation import simulate
from malha_core.workbook.reader import read_plan, read_workbook

CAUSES_SECONDS = 20.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_plan(parser)
    add_output(parser, "simulado")


def run(args: argparse.Namespace, session: Session) -> Report:
    output = output_path(args, "simulado", session)
    session.say("Lendo a planilha e o plano...")
    reading = read_workbook(args.entrada, say=session.say)
    given = read_plan(args.plano or args.entrada, reading.problem)
    outcome = simulate(pin(reading.problem, given.fixed), given.plan)
    warnings = (*reading.warnings, *given.warnings)
    result = Result(outcome, previous_cost=given.stated_cost, warnings=warnings, embedded=session.embedded)
    return deliver(result, output, input_paths(args), session, causes_seconds=CAUSES_SECONDS)
