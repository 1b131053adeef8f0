"""`malha otimizar`: a workbook in, a plan out, within the time limit."""

from __future__ import annotations

import argparse
import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from malha_core.commands import Report, Session, budget
from malha_core.commands.delivery import deliver
from malha_core.commands.earlier import Earlier, with_earlier_plan
from malha_core.commands.files import add_input, add_output, input_paths, output_path
from malha_core.commands.keeping import KEPT, protect_earlier_result
from malha_core.commands.parser import seconds, whole_number
from malha_core.cycle.comparison import compare
from malha_core.defects import report_defect
from malha_core.domain import Method, Problem, Solution
from malha_core.errors import Finding, InputError, MalhaError
from malha_core.report.result import Result
from malha_core.report.toolkit.book import SheetWriter, collector_paused
from malha_core.simulation import Outcome
from malha_core.workbook.reader import Reading, read_workbook

LEAST_SEARCH_SECONDS = 0.2
LEAST_SEARCH_SHARE = 0.1
"""However short the limit, the search gets this much of it."""


class Found(NamedTuple):
    solution: Solution
    sheets: Callable[[Outcome], Iterable[SheetWriter]] = lambda _: ()
    export: Callable[[], Iterable[Path]] = tuple
    remarks: tuple[str, ...] = ()
    """Further lines for the summary."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_output(parser, "resultado")
    add, default = parser.add_argument, "(padrão: o da aba Parâmetros)"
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
    output = output_path(args, "resultado", session)
    session.say("Lendo a planilha...")
    reading = read_workbook(args.entrada, say=session.say)
    if args.niveis and (args.prudente or reading.problem.settings.prudent):
        fix = "Otimize sem os níveis, ou ponha Não no parâmetro Plano prudente e retire --prudente."
        raise InputError([Finding("O plano prudente não pode ser feito por níveis.", fix)])
    if args.niveis:
        from malha_core.commands.levels import require_regions

        require_regions(reading)
    problem, earlier = with_earlier_plan(reading, args.entrada, args.partida, afresh=args.do_zero)
    replaced = _replaced_result(reading, args.entrada, output, session)
    limit = args.tempo or problem.settings.time_limit
    compiling = _prepare(session)
    writing = budget.writing_seconds(problem) + (budget.comparing_seconds(earlier.plan) if earlier else 0.0)
    overhead = session.elapsed - compiling + writing + budget.causes_seconds(problem, limit)
    search = max(limit - overhead, LEAST_SEARCH_SHARE * limit, LEAST_SEARCH_SECONDS)
    if replaced and session.should_stop():
        raise MalhaError(f"A otimização parou antes de a busca começar. {KEPT}")
    session.say("Otimizando...")
    with _old_objects_frozen():
        found = _search(problem, args, session, search)
    with collector_paused():
        outcome = _checked(problem, found.solution)
        result = Result(
            outcome, found.solution, (), None, reading.warnings, session.embedded, overhead_seconds=overhead
        )
        if replaced:
            protect_earlier_result(result, replaced)
        if earlier:
            result = _compared(result, earlier)
        deadline = None if args.movimentos else limit + compiling
        report = deliver(
            result, output, input_paths(args), session, deadline=deadline, extra=lambda: found.sheets(outcome)
        )
    return _with_exports(report, found)


def _replaced_result(reading: Reading, source: Path, output: Path, session: Session) -> Path | None:
    """The file that holds the result which this run would replace, if there is one."""
    if session.embedded:
        return source if reading.has_plan else None
    return output if output.exists() else None


def _compared(result: Result, earlier: Earlier) -> Result:
    """A defect in the comparison must not cost a finished plan."""
    result = replace(result, previous_cost=earlier.stated_cost, warnings=(*result.warnings, *earlier.warnings))
    try:
        return replace(result, comparison=compare(result.outcome, earlier.plan, earlier.inputs))
    except Exception as error:
        warning = Finding(report_defect(f"the plans could not be compared: {error!r}"), warning=True)
        return replace(result, warnings=(*result.warnings, warning))


def _prepare(session: Session) -> float:
    """The seconds of a first compilation, which the time limit does not count."""
    from malha_core.optimizer import prepare

    return prepare(session.progress)


@contextmanager
def _old_objects_frozen() -> Iterator[None]:
    """Each full garbage collection would walk all of Numba's objects, a pause that is felt after a stop."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def _search(problem: Problem, args: argparse.Namespace, session: Session, time_limit: float) -> Found:
    options: dict[str, Any] = {
        "time_limit": None if args.movimentos and not args.tempo else time_limit,
        "seed": args.semente,
        "method": args.metodo and Method(args.metodo),
        "solver": args.solver,
        "workers": args.nucleos,
        "moves": args.movimentos,
        "progress": session.progress,
        "should_stop": session.should_stop,
    }
    if args.niveis:
        return _search_by_levels(problem, args, options)
    if args.prudente or problem.settings.prudent:
        from malha_core.analysis.prudence import optimize_prudently
        from malha_core.report.sheets.prudence import headline, prudence_sheets

        prudent = optimize_prudently(problem, **options)
        return Found(prudent.solution, lambda _: prudence_sheets(prudent), remarks=(headline(prudent),))
    from malha_core.optimizer import optimize

    return Found(optimize(problem, **options))


def _search_by_levels(problem: Problem, args: argparse.Namespace, options: dict[str, Any]) -> Found:
    from malha_core.commands.levels import export_levels
    from malha_core.cycle.levels import optimize_by_levels
    from malha_core.report.sheets.levels import level_sheets

    levels = optimize_by_levels(problem, **options)
    return Found(
        levels.solution,
        lambda outcome: level_sheets(levels, outcome),
        lambda: export_levels(levels, args.exportar_niveis, args.entrada) if args.exportar_niveis else (),
    )


def _checked(problem: Problem, solution: Solution) -> Outcome:
    """Every plan passes through the simulator and the rules before it is written."""
    from malha_core.optimizer import outcome_of

    outcome = outcome_of(problem, solution)
    if outcome.breaches:
        breach = outcome.breaches[0]
        raise MalhaError(f"O plano calculado quebra a regra {breach.rule} e não foi gravado. {breach.message}")
    return outcome


def _with_exports(report: Report, found: Found) -> Report:
    """The result is saved by now, so a failed export is only a warning."""
    try:
        lines = [f"Nível exportado: {path}" for path in found.export()]
    except MalhaError as error:
        return replace(report, findings=(*report.findings, Finding(str(error), warning=True)))
    return replace(report, summary="\n".join([report.summary, *found.remarks, *lines]))
