"""`malha suplemento`: the add-in and its guide, as files in a folder."""

from __future__ import annotations

import argparse
from pathlib import Path

from malha_addin import GUIDE_FILE
from malha_addin.building.xlam import build
from malha_core.commands import Report, Session


def add_arguments(parser: argparse.ArgumentParser) -> None:
    words = "a pasta em que gravar Malha.xlam (padrão: a pasta atual)"
    parser.add_argument("--saida", type=Path, default=Path(), metavar="PASTA", help=words)


def run(args: argparse.Namespace, session: Session) -> Report:
    summary = f"Suplemento gerado, com o guia {GUIDE_FILE} ao lado. Para usá-lo no Excel: malha instalar."
    return Report(build(args.saida), summary)
