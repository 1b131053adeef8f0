"""`malha semana`: the workbook for the week that starts, with the movements and the stocks of the one that ended."""

from __future__ import annotations

import argparse

from malha_core.commands import Report, Session
from malha_core.commands.next_month import add_roll_arguments, roll_request
from malha_core.workflows.next_month import write_rolled_workbook


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_roll_arguments(parser, "sete dias depois da atual")


def run(args: argparse.Namespace, session: Session) -> Report:
    return write_rolled_workbook(roll_request(args, weekly=True), session)
