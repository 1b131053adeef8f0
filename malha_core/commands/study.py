"""What `causas`, `gargalos`, `cenarios` and `risco` share: a plan to study, a time limit, and sheets to save."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from malha_core import text
from malha_core.commands import Report, Session, budget
from malha_core.commands.delivery import deliver
from malha_core.commands.files import add_input, add_output, add_plan, input_paths, output_path
from malha_core.commands.parser import seconds, whole_number
from malha_core.commands.pins import pin
from malha_core.domain import Method
from malha_core.errors import Finding
from malha_core.report.result import Result
from malha_core.report.toolkit.book import SheetWriter
from malha_core.report.writer import write_sheets
from malha_core.simulation import Outcome, simulate
from malha_core.workbook import sheets
from malha_core.workbook.reader import read_plan, read_workbook

LEAST_SECONDS = 0.2
START_SECONDS = 0.3
"""Python's own start, before the session's clock runs."""
STUDY_WRITING_SHARE = 0.6
"""A study's sheets take about this share of the time that a whole result does."""


def add_study_arguments(parser: argparse.ArgumentParser, label: str) -> None:
    add_input(parser)
    add_plan(parser)
    add_output(parser, label)
    parser.epilog = "Se não houver Programação, o Malha otimiza antes e grava também o plano."
    add, default = parser.add_argument, "(padrão: o da aba Parâmetros)"
    add("--tempo", type=seconds, metavar="S", help=f"o máximo de segundos para o comando todo {default}")
    add("--semente", type=whole_number(0), metavar="N", help=f"o número que inicia os sorteios {default}")
    add("--nucleos", type=whole_number(1), metavar="N", help="quantos núcleos usar ao otimizar (padrão: todos)")
    add("--movimentos", type=whole_number(1), metavar="N", help="dá N movimentos a cada busca, em vez de tempo")


class Study:
    """One run of a command. It reads the workbook; `plan` then reads or makes the plan, and `finish` saves."""

    def __init__(self, args: argparse.Namespace, session: Session, label: str) -> None:
        self.args, self.session = args, session
        self.output = output_path(args, label, session)
        session.say("Lendo a planilha...")
        reading = read_workbook(args.entrada)
        self.problem, self.warnings = reading.problem, list(reading.warnings)
        self._has_plan = reading.has_plan
        self._writing = budget.writing_seconds(self.problem)
        self._deadline = (args.tempo or self.problem.settings.time_limit) - STUDY_WRITING_SHARE * self._writing
        self._deadline -= START_SECONDS
        self._made: Result | None = None

    @property
    def seconds_left(self) -> float:
        return float(max(self._deadline - self.session.elapsed, LEAST_SECONDS))

    def reserve(self, share: float) -> None:
        """Keep more time for writing: this share of what a whole result takes."""
        self._deadline -= share * self._writing

    def plan(self, search_share: float) -> Outcome:
        """The given plan as it runs. With none, one is optimised in that share of the time."""
        if self.args.plano is None and not self._has_plan:
            return self._optimised(search_share)
        given = read_plan(self.args.plano or self.args.entrada, self.problem)
        self.warnings += given.warnings
        outcome = simulate(pin(self.problem, given.fixed), given.plan)
        if outcome.breaches:
            first = f"{outcome.breaches[0].rule}. {outcome.breaches[0].message}"
            message = f"O plano tem {text.count(len(outcome.breaches), 'quebra')} de regra. A primeira: {first}"
            self.warnings.append(Finding(message, "Use Simular para ver todas.", sheets.SCHEDULE.name, warning=True))
        return outcome

    def search_options(self) -> dict[str, Any]:
        """The keywords of anything that optimises. A first compilation does not count toward the time limit."""
        from malha_core.optimizer import prepare

        self._deadline += prepare(self.session.progress)
        return {
            "time_limit": None if self.args.movimentos else self.seconds_left,
            "seed": self.args.semente,
            "workers": self.args.nucleos,
            "moves": self.args.movimentos,
            "progress": self.session.progress,
            "should_stop": self.session.should_stop,
        }

    def _optimised(self, share: float) -> Outcome:
        from malha_core.optimizer import optimize

        self.session.say("A planilha não tem Programação. Otimizando antes...")
        self._deadline -= self._writing + self._causes_seconds()
        options = self.search_options()
        options["time_limit"] = options["time_limit"] and share * options["time_limit"]
        solution = optimize(self.problem, method=Method.AUTO, prove=not self.args.movimentos, **options)
        outcome = simulate(self.problem, solution.plan)
        self._made = Result(outcome, solution, embedded=self.session.embedded)
        return outcome

    def _causes_seconds(self) -> float:
        return budget.causes_seconds(self.problem, self.args.tempo or self.problem.settings.time_limit)

    def warn(self, message: str, fix: str) -> None:
        self.warnings.append(Finding(message, fix, warning=True))

    def finish(self, writers: Sequence[SheetWriter], summary: Sequence[str]) -> Report:
        """A plan that was optimised here is saved too, with all its sheets."""
        inputs = input_paths(self.args)
        if self._made is not None:
            result, causes = replace(self._made, warnings=self.warnings), self._causes_seconds()
            report = deliver(result, self.output, inputs, self.session, causes_seconds=causes, extra=lambda: writers)
            return replace(report, summary="\n".join([*summary, f"Plano otimizado: {report.summary.splitlines()[0]}"]))
        self.session.say("Gravando o resultado...")
        written = write_sheets(self.output, writers, inputs=inputs)
        if written != self.output:
            self.warn(f"O arquivo {self.output} não pôde ser gravado.", f"As abas estão em {written}.")
        return Report(written, "\n".join(summary), tuple(self.warnings))
