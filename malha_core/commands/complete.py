"""`malha completar`: the workbook again, with the routes, lot sizes and travel times that it lacked."""

from __future__ import annotations

import argparse

from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_input, add_new_workbook
from malha_core.workflows.revision import COMPLETED_LABEL, complete_network


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_new_workbook(parser, COMPLETED_LABEL)


def run(args: argparse.Namespace, session: Session) -> Report:
    return complete_network(args.entrada, args.saida, session=session)
