"""`malha proximo-mes`: a new input workbook, from this one and its plan, at a later date."""

from __future__ import annotations

import argparse
from datetime import date
from pathlib import Path

from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_input, add_output, add_plan, whole_number
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import parse_day
from malha_core.workflows.files import Files
from malha_core.workflows.next_month import RollRequest, write_rolled_workbook


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_roll_arguments(parser, "o dia 1 do mês seguinte")


def run(args: argparse.Namespace, session: Session) -> Report:
    return write_rolled_workbook(roll_request(args, weekly=False), session)


def add_roll_arguments(parser: argparse.ArgumentParser, default_day: str) -> None:
    """Add the arguments that `semana` shares. The two differ in their default date."""
    add_input(parser)
    add_plan(parser)
    add_output(parser, "AAAA-MM-DD")
    parser.epilog = "Se não houver Programação, vale o Plano publicado."
    add = parser.add_argument
    add("--data", type=_day, metavar="DD/MM/AAAA", help=f"a nova data inicial (padrão: {default_day})")
    add("--movimentos", type=Path, metavar="ARQUIVO", help="o que houve com os lotes publicados, por código")
    add("--estoques", type=Path, metavar="ARQUIVO", help="os estoques medidos na nova data inicial")
    add("--congelar", type=whole_number(0), default=0, metavar="DIAS", help="dias em que o plano não muda (padrão: 0)")


def roll_request(args: argparse.Namespace, *, weekly: bool) -> RollRequest:
    files = Files(args.entrada, args.plano, args.saida)
    return RollRequest(files, args.data, args.congelar, args.movimentos, args.estoques, weekly)


def _day(typed: str) -> date:
    try:
        return parse_day(typed)
    except Unreadable as error:
        raise argparse.ArgumentTypeError(f"{error.message} {error.fix}") from error
