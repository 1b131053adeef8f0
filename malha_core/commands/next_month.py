"""`malha proximo-mes`: a new input workbook, from this one and its plan, at a later date."""

from __future__ import annotations

import argparse
from datetime import date
from pathlib import Path

from malha_core import text
from malha_core.commands import Report, Session
from malha_core.commands.files import add_input, add_output, add_plan, input_paths, output_path
from malha_core.commands.parser import whole_number
from malha_core.commands.revising import new_workbook_path
from malha_core.commands.rolling import rolled_workbook
from malha_core.cycle.next_month import Roll, roll_forward
from malha_core.cycle.next_month.lots import shifted
from malha_core.domain import Problem, without
from malha_core.errors import Finding
from malha_core.report.guard import refuse_input_workbook
from malha_core.workbook.editing.parts import Uneditable
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import parse_day
from malha_core.workbook.reader import read_plan, read_workbook
from malha_core.workbook.saving import save
from malha_core.workbook.template import input_bytes

REVIEW = (
    "Revise as linhas em amarelo. Em Estoques iniciais, troque os estoques simulados pelos medidos. Em Balanços e nas "
    "outras abas mensais, o mês novo é cópia do anterior."
)
LEFTOVERS = "Em Capacidades e Operações, o mês em curso tem só o que o plano anterior ainda não usou."
TARGETS = (
    "As metas de estoque final do plano anterior estão agora em Metas de estoque, para não caírem com o estoque de mês "
    "a mês. Apague uma linha para que a meta volte a sair do estoque inicial."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_plan(parser)
    add_output(parser, "AAAA-MM-DD")
    add = parser.add_argument
    add("--data", type=_day, metavar="DD/MM/AAAA", help="a nova data inicial (padrão: o dia 1 do mês seguinte)")
    add("--congelar", type=whole_number(0), default=0, metavar="DIAS", help="dias em que o plano não muda (padrão: 0)")


def run(args: argparse.Namespace, session: Session) -> Report:
    session.say("Lendo a planilha e o plano...")
    reading = read_workbook(args.entrada)
    problem = reading.problem
    given = read_plan(args.plano or args.entrada, problem)
    roll = roll_forward(problem, given.plan, args.data, frozen_days=args.congelar)
    output = _output(args, roll.problem.horizon.start.isoformat(), session)
    notes = _notes(problem, roll)
    warnings = [*given.warnings, *roll.warnings]
    elapsed = problem.horizon.day_index(roll.problem.horizon.start)
    marked = shifted((lot for lot in given.fixed.lots if lot.day >= elapsed + args.congelar), elapsed)
    if loose := without(marked, roll.problem.committed):
        message = f"A marca Fixar não passa para a nova planilha ({text.count(len(loose), 'lote')})."
        warnings.append(
            Finding(message, "Para manter um lote, passe-o de Plano inicial a Comprometidos.", warning=True)
        )
    title = f"Planejamento a partir de {text.day(roll.problem.horizon.start)}"
    session.say("Gravando a nova planilha...")
    try:
        content, losses = rolled_workbook(args.entrada, reading, roll, title, notes, macros=_has_macros(output))
    except Uneditable:
        output = output_path(_as_xlsx(args, output), "", session) if _has_macros(output) else output
        content = input_bytes(roll.problem, highlight=roll.review, notes=notes, title=title)
        losses = [_fresh_template(args.entrada)]
    return Report(save(output, content, inputs=input_paths(args)), "\n".join(notes), (*warnings, *losses))


def _has_macros(path: Path) -> bool:
    return path.suffix.lower() == ".xlsm"


def _output(args: argparse.Namespace, label: str, session: Session) -> Path:
    """Only the copy of an .xlsm may be an .xlsm."""
    if not (args.saida and _has_macros(args.saida) and _has_macros(args.entrada)):
        return output_path(args, label, session)
    path = new_workbook_path(args.saida, label, input_paths(args), Session(say=session.say))
    refuse_input_workbook(path)
    return path


def _as_xlsx(args: argparse.Namespace, output: Path) -> argparse.Namespace:
    return argparse.Namespace(**vars(args) | {"saida": output.with_suffix(".xlsx")})


def _fresh_template(source: Path) -> Finding:
    message = "A nova planilha é um modelo novo: as suas abas, colunas e fórmulas ficaram só na anterior."
    if source.suffix.lower() in (".xlsx", ".xlsm"):
        return Finding(message, "Não foi possível alterar uma cópia da sua com segurança.", warning=True)
    return Finding(message, "Para levá-las, salve a anterior como .xlsx, abra-a de novo e repita.", warning=True)


def _day(typed: str) -> date:
    try:
        return parse_day(typed)
    except Unreadable as error:
        raise argparse.ArgumentTypeError(f"{error.message} {error.fix}") from error


def _notes(old: Problem, roll: Roll) -> list[str]:
    problem = roll.problem
    dates, rest = problem.horizon.dates, len(problem.start.lots) if problem.start else 0
    headline = (
        f"Novo horizonte de {text.day(dates[0])} a {text.day(dates[-1])}, com "
        f"{text.count(len(problem.committed), 'lote comprometido', 'lotes comprometidos')} "
        f"e {text.count(rest, 'lote')} do plano anterior como ponto de partida."
    )
    notes = [headline, REVIEW, *([LEFTOVERS] if dates[0].day > 1 else [])]
    if roll.confirmed:
        notes.append(
            f"Em Comprometidos, em amarelo: {text.count(len(roll.confirmed), 'lote')} do plano anterior que já não "
            "dá tempo de mudar, pela antecedência da rota ou porque o navio já partiu."
        )
    if problem.stock_targets != old.stock_targets:
        notes.append(TARGETS)
    if problem.frozen_days:
        notes.append(f"Até {text.day(dates[problem.frozen_days - 1])}, Otimizar mantém o Plano inicial como está.")
    return notes
