"""`malha otimizar`: a workbook in, a plan out, within the time limit."""

from __future__ import annotations

import argparse
from pathlib import Path

from malha_core.commands import Report, Session
from malha_core.commands.arguments import FROM_PARAMETERS, add_input, add_output, search_options, seconds, whole_number
from malha_core.domain import Method
from malha_core.errors import Finding, InputError
from malha_core.workflows.files import Files
from malha_core.workflows.optimization import RESULT_LABEL, Request, optimize_workbook


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_output(parser, RESULT_LABEL)
    add = parser.add_argument
    default = FROM_PARAMETERS
    add("--tempo", type=seconds, metavar="S", help=f"segundos do comando inteiro, com leitura e gravação {default}")
    add("--semente", type=whole_number(0), metavar="N", help=f"número que inicia os sorteios da busca {default}")
    add("--metodo", type=str.lower, choices=[method.value for method in Method], help=f"como otimizar {default}")
    add("--niveis", action="store_true", help="planeja em três níveis: Balanço Brasil, Regiões e Atendimento")
    add("--exportar-niveis", type=Path, metavar="PASTA", help="com --niveis, grava cada nível como planilha de entrada")
    add("--partida", type=Path, metavar="PLANO", help="parte da Programação desta planilha e mantém as linhas fixadas")
    add("--do-zero", action="store_true", help="faz um plano novo, sem partir do anterior; as linhas fixadas ficam")
    add("--prudente", action="store_true", help="guarda folga para atrasos e erros de previsão nos dias até replanejar")
    add("--solver", metavar="NOME", help=f"HiGHS, CBC, Gurobi, CPLEX ou outro que o PuLP encontre {default}")
    add("--nucleos", type=whole_number(1), metavar="N", help="núcleos do processador a usar (padrão: todos)")
    add("--movimentos", type=whole_number(1), metavar="N", help="faz N movimentos de busca em vez de contar o tempo")


def run(args: argparse.Namespace, session: Session) -> Report:
    if args.exportar_niveis and not args.niveis:
        raise InputError([Finding("--exportar-niveis só vale junto com --niveis.", "Acrescente --niveis.")])
    if args.do_zero and args.partida:
        raise InputError([Finding("--do-zero não pode ser usado junto com --partida.", "Retire um dos dois.")])
    request = Request(
        files=Files(args.entrada, args.partida, args.saida),
        search=search_options(args),
        method=Method(args.metodo) if args.metodo else None,
        solver=args.solver,
        afresh=args.do_zero,
        prudent=args.prudente,
        by_levels=args.niveis,
        levels_folder=args.exportar_niveis,
    )
    return optimize_workbook(request, session)
