"""The arguments that several commands share, and a parser whose help and errors are wholly in Portuguese.

The command line imports this module as it starts, so it must load no library.
"""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NoReturn

from malha_core.errors import Finding, InputError
from malha_core.workflows.session import SearchOptions

FROM_PARAMETERS = "(padrão: o da aba Parâmetros)"

_SECTIONS = {"positional arguments": "argumentos", "options": "opções"}
_ERRORS = (
    (r"the following arguments are required: (.*)", r"Falta informar: \1."),
    (r"unrecognized arguments: (.*)", r"Não reconheço: \1."),
    (r"one of the arguments (.*) is required", r"Informe uma destas opções: \1."),
    (r"argument (.*?): invalid choice: (.*?)(?:, maybe .*)? \(choose from (.*)\)", r"\1 não aceita \2. Use: \3."),
    (r"argument (.*?): invalid \S+ value: (.*)", r"\1 não aceita o valor \2."),
    (r"argument (.*?): expected .*", r"Falta o valor de \1."),
    (r"argument (.*?): not allowed with argument (.*)", r"\1 não pode ser usado junto com \2."),
    (r"argument (.*?): ignored explicit argument (.*)", r"\1 não leva valor, e recebeu \2."),
    (r"argument (.*?): (.*)", r"\1: \2"),
)
"""Each of argparse's messages, with its translation. The first pattern that matches is used."""


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def add_usage(self, usage: str | None, actions: Iterable[Any], groups: Iterable[Any], prefix: Any = None) -> None:
        super().add_usage(usage, actions, groups, "uso: " if prefix is None else prefix)

    def start_section(self, heading: str | None) -> None:
        super().start_section(_SECTIONS.get(heading or "", heading))


class Parser(argparse.ArgumentParser):
    """A parser that raises `InputError` for a wrong command line, instead of exiting."""

    def __init__(self, prog: str, description: str, **options: Any) -> None:
        super().__init__(
            prog, description=description, formatter_class=_Formatter, add_help=False, allow_abbrev=False, **options
        )
        self.add_argument("-h", "--ajuda", "--help", action="help", help="mostra esta ajuda")

    def error(self, message: str) -> NoReturn:
        raise InputError([Finding(_in_portuguese(message), f"Veja: {self.prog} --ajuda")])


def _in_portuguese(message: str) -> str:
    for pattern, translation in _ERRORS:
        if match := re.fullmatch(pattern, message, re.DOTALL):
            return match.expand(translation)
    return message


def seconds(typed: str) -> float:
    """Read an argument that is a positive time, with a decimal comma or point."""
    try:
        value = float(typed.replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"informe os segundos, um número maior que zero, e não '{typed}'.")
    return value


def whole_number(least: int) -> Callable[[str], int]:
    """Return the reader of an argument that is an integer of at least `least`."""

    def parse(typed: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", typed) or int(typed) < least:
            raise argparse.ArgumentTypeError(f"informe um número inteiro a partir de {least}, e não '{typed}'.")
        return int(typed)

    return parse


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("entrada", type=Path, metavar="ENTRADA", help="a planilha de entrada")


def add_plan(parser: argparse.ArgumentParser) -> None:
    """Add `--plano`, which is None when the plan is in the input workbook."""
    words = "a planilha com a aba Programação (padrão: a própria ENTRADA)"
    parser.add_argument("--plano", type=Path, metavar="PLANO", help=words)


def add_output(parser: argparse.ArgumentParser, label: str) -> None:
    """Add `--saida` for a result. `label` ends its default name."""
    words = f"o arquivo .xlsx a gravar (padrão: ENTRADA-{label}.xlsx, na pasta da entrada)"
    parser.add_argument("--saida", type=Path, metavar="ARQUIVO", help=words)


def add_new_workbook(parser: argparse.ArgumentParser, label: str) -> None:
    """Add `--saida` for a changed copy of the input workbook. `label` ends its default name."""
    words = f"a nova planilha, cópia da ENTRADA com as mudanças (padrão: ENTRADA-{label}.xlsx, na mesma pasta)"
    parser.add_argument("--saida", type=Path, metavar="NOVA", help=words)


def add_study_arguments(parser: argparse.ArgumentParser, label: str) -> None:
    """Add the files and the search options that every study of a plan takes."""
    add_input(parser)
    add_plan(parser)
    add_output(parser, label)
    parser.epilog = "Se não houver Programação, o Malha otimiza antes e grava também o plano."
    add = parser.add_argument
    add("--tempo", type=seconds, metavar="S", help=f"o máximo de segundos para o comando todo {FROM_PARAMETERS}")
    add("--semente", type=whole_number(0), metavar="N", help=f"o número que inicia os sorteios {FROM_PARAMETERS}")
    add("--nucleos", type=whole_number(1), metavar="N", help="quantos núcleos usar ao otimizar (padrão: todos)")
    add("--movimentos", type=whole_number(1), metavar="N", help="dá N movimentos a cada busca, em vez de tempo")


def search_options(args: argparse.Namespace) -> SearchOptions:
    return SearchOptions(time_limit=args.tempo, seed=args.semente, workers=args.nucleos, moves=args.movimentos)
