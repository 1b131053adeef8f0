"""`malha modelo`: a new input workbook, blank or filled with a synthetic example."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from malha_core.commands import Report, Session
from malha_core.errors import Finding, InputError
from malha_core.examples import EXAMPLES, write_example
from malha_core.workbook.template import write_input
from malha_core.workflows.files import check_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("arquivo", type=Path, metavar="ENTRADA", help="o arquivo .xlsx a criar")
    words = "preenche com uma rede sintética (sem nome: glp)"
    parser.add_argument("--exemplo", nargs="?", const="glp", type=str.lower, choices=list(EXAMPLES), help=words)
    parser.add_argument("--substituir", action="store_true", help="grava por cima de um arquivo que já existe")


def run(args: argparse.Namespace, session: Session) -> Report:
    if os.path.isfile(args.arquivo) and os.path.getsize(args.arquivo) and not args.substituir:
        fix = "Escolha outro nome, ou use --substituir se os dados dele podem ser perdidos."
        raise InputError([Finding(f"O arquivo {args.arquivo} já existe.", fix)])
    check_output(args.arquivo, (), session)
    if args.exemplo is None:
        return Report(write_input(args.arquivo, None), "Planilha em branco criada. Comece pela aba Instruções.")
    written = write_example(args.arquivo, args.exemplo)
    return Report(written, f"Exemplo {args.exemplo} criado, com dados sintéticos. Já pode ser otimizado.")
