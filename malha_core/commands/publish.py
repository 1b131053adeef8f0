"""`malha publicar`: each place's orders and the ships', and the workbook again with the plan as published."""

from __future__ import annotations

import argparse
from pathlib import Path

from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_input, add_new_workbook, add_plan, whole_number
from malha_core.cycle.publication import USUAL_DAYS
from malha_core.workflows.publishing import FOLDER_LABEL, PUBLISHED_LABEL, publish


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_plan(parser)
    words = f"onde gravar as ordens, um arquivo por local (padrão: ENTRADA-{FOLDER_LABEL}, ao lado da entrada)"
    parser.add_argument("--pasta", type=Path, metavar="PASTA", help=words)
    add_new_workbook(parser, PUBLISHED_LABEL)
    words = f"quantos dias as ordens cobrem (padrão: os Dias estáveis da aba Parâmetros, ou {USUAL_DAYS})"
    parser.add_argument("--dias", type=whole_number(1), metavar="N", help=words)


def run(args: argparse.Namespace, session: Session) -> Report:
    return publish(args.entrada, args.plano, folder=args.pasta, output=args.saida, days=args.dias, session=session)
