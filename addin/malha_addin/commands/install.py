"""`malha instalar`: the add-in goes into this user's Excel."""

from __future__ import annotations

import argparse

from malha_addin.installation import install
from malha_core.commands import Report, Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """This command takes no arguments."""


def run(args: argparse.Namespace, session: Session) -> Report:
    warnings = install(session.say)
    return Report(None, "Malha instalado. Abra o Excel e procure a guia Malha.", tuple(warnings))
