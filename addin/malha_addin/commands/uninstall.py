"""`malha desinstalar`: the add-in leaves this user's Excel."""

from __future__ import annotations

import argparse

from malha_addin.installation import uninstall
from malha_addin.jobs import results_folder
from malha_core.commands import Report, Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """This command takes no arguments."""


def run(args: argparse.Namespace, session: Session) -> Report:
    uninstall()
    return Report(None, f"O Malha foi retirado do Excel. Suas planilhas e a pasta {results_folder()} não mudaram.")
