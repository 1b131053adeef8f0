"""`malha importar`: the workbook again, with the sales, production or stocks of another system's export."""

from __future__ import annotations

import argparse
from collections import defaultdict
from pathlib import Path

from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_input, add_new_workbook
from malha_core.workbook.importing.request import (
    AS_IS,
    COLUMN_OPTIONS,
    DAY_FIRST,
    DECIMAL_MARKS,
    INVERTED,
    MONTH_FIRST,
)
from malha_core.workbook.parsing.words import fold
from malha_core.workflows.figure_import import IMPORTED_LABEL, KINDS, import_figures

CHOICES = {"decimal": list(DECIMAL_MARKS), "datas": [DAY_FIRST, MONTH_FIRST], "sinal": [AS_IS, INVERTED]}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add = parser.add_argument
    add("fonte", type=Path, metavar="FONTE", help="o CSV ou a planilha, como saiu da ANP ou do ERP")
    add("--como", required=True, type=fold, choices=KINDS, help="o que a fonte traz")
    add_new_workbook(parser, IMPORTED_LABEL)
    add("--ano", type=int, metavar="AAAA", help="usa os mesmos meses deste ano, como previsão")
    add("--manter-outros", action="store_true", help="não zera os locais que a fonte não traz")
    filter_help = "só estas linhas; pode repetir"
    add("--filtro", action="append", type=column_and_value, metavar="COLUNA=VALOR", help=filter_help)
    add = parser.add_argument_group("só quando a fonte deixa dúvida").add_argument
    add("--produto", metavar="NOME", help="o produto de uma fonte que não tem essa coluna")
    add("--unidade", help="m³, mil m³, litros, barris, t, kg, m³/dia...")
    add("--aba", help="a aba da fonte")
    add("--decimal", type=fold, choices=CHOICES["decimal"], help="a marca decimal")
    add("--datas", type=fold, choices=CHOICES["datas"], help="dia/mês/ano ou mês/dia/ano")
    add("--sinal", type=fold, choices=CHOICES["sinal"], help="invertido: a fonte traz os volumes como negativos")
    for name in COLUMN_OPTIONS:
        add(f"--coluna-{name}", metavar="CABEÇALHO", help=f"a coluna de {name}")


def column_and_value(typed: str) -> tuple[str, str]:
    """Read an argument of `--filtro`."""
    column, _, value = typed.partition("=")
    if not column.strip() or not value.strip():
        raise argparse.ArgumentTypeError(f"escreva COLUNA=VALOR, e não '{typed}'.")
    return column.strip(), value.strip()


def run(args: argparse.Namespace, session: Session) -> Report:
    filters = defaultdict(list)
    for column, value in args.filtro or ():
        filters[fold(column)].append(value)
    titles = {role: getattr(args, f"coluna_{role}") for role in COLUMN_OPTIONS}
    return import_figures(
        args.entrada,
        args.fonte,
        args.como,
        args.saida,
        year=args.ano,
        keep_others=args.manter_outros,
        filters=filters,
        product=args.produto,
        unit=args.unidade,
        sheet=args.aba,
        decimal=DECIMAL_MARKS.get(args.decimal),
        month_first=None if args.datas is None else args.datas == MONTH_FIRST,
        sign=args.sinal,
        columns={role: title for role, title in titles.items() if title},
        session=session,
    )
