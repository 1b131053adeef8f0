"""`malha proximo-mes`: a new input workbook, from this one and its plan, at a later date."""

from __future__ import annotations

import argparse
from datetime import date

from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_input, add_output, add_plan, whole_number
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import parse_day
from malha_core.workflows.files import Files
from malha_core.workflows.next_month import write_next_month


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_plan(parser)
    add_output(parser, "AAAA-MM-DD")
    add = parser.add_argument
    add("--data", type=_day, metavar="DD/MM/AAAA", help="a nova data inicial (padrão: o dia 1 do mês seguinte)")
    add("--congelar", type=whole_number(0), default=0, metavar="DIAS", help="dias em que o plano não muda (padrão: 0)")


def run(args: argparse.Namespace, session: Session) -> Report:
    return write_next_month(Files(args.entrada, args.plano, args.saida), args.data, args.congelar, session)


def _day(typed: str) -> date:
    try:
        return parse_day(typed)
    except Unreadable as error:
        raise argparse.ArgumentTypeError(f"{error.message} {error.fix}") from error
