"""What `causas`, `gargalos`, `cenarios` and `risco` share: a plan to study, a time limit, and sheets to save."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from malha_core import text
from malha_core.domain import Method
from malha_core.errors import Finding
from malha_core.report.result import Result
from malha_core.report.toolkit.book import SheetWriter
from malha_core.report.writer import write_sheets
from malha_core.simulation import Outcome, simulate
from malha_core.workbook import sheets
from malha_core.workbook.reader import read_plan, read_workbook
from malha_core.workflows import time_budget
from malha_core.workflows.delivery import deliver
from malha_core.workflows.earlier_result import pin
from malha_core.workflows.files import Files, result_path
from malha_core.workflows.session import Report, SearchOptions, Session

LEAST_SECONDS = 0.2
"""Each step of a study gets this long, even when the time is up."""
START_SECONDS = 0.3
"""Python takes this long to start, before the session's clock runs."""
STUDY_WRITING_SHARE = 0.6
"""A study's sheets take about this share of the time that a whole result does."""


class Study:
    """One run of a study. Creating it reads the workbook; `plan` then reads or makes the plan, and `finish` saves.

    `label` ends the default name of the output.
    """

    def __init__(self, files: Files, search: SearchOptions, label: str, session: Session) -> None:
        self._files = files
        self._search = search
        self._session = session
        self._output = result_path(files, label, session)
        session.say("Lendo a planilha...")
        reading = read_workbook(files.workbook)
        self.problem = reading.problem
        self._warnings = list(reading.warnings)
        self._has_plan = files.plan is not None or reading.has_plan
        self._optimised: Result | None = None

        limit = search.time_limit or self.problem.settings.time_limit
        self._writing_seconds = time_budget.writing_seconds(self.problem)
        self._causes_seconds = time_budget.causes_seconds(self.problem, limit)
        self._clock = session.clock(limit - START_SECONDS)
        self.reserve(STUDY_WRITING_SHARE)

    @property
    def seconds_left(self) -> float:
        """The time for the study's own work, after what is kept for writing."""
        return max(self._clock.remaining, LEAST_SECONDS)

    def reserve(self, share: float) -> None:
        """Keep more time for writing: this share of what a whole result takes."""
        self._clock.time_limit -= share * self._writing_seconds

    def warn(self, message: str, fix: str) -> None:
        self._warnings.append(Finding(message, fix, warning=True))

    def plan(self, search_share: float) -> Outcome:
        """Simulate the given plan. If there is none, optimise one in this share of the time."""
        if not self._has_plan:
            return self._optimise(search_share)
        given = read_plan(self._files.plan_source, self.problem)
        self._warnings += given.warnings
        outcome = simulate(pin(self.problem, given.fixed), given.plan)
        if outcome.breaches:
            first = f"{outcome.breaches[0].rule}. {outcome.breaches[0].message}"
            message = f"O plano tem {text.count(len(outcome.breaches), 'quebra')} de regra. A primeira: {first}"
            self._warnings.append(Finding(message, "Use Simular para ver todas.", sheets.SCHEDULE.name, warning=True))
        return outcome

    def search_keywords(self, share: float = 1.0) -> dict[str, Any]:
        """Return the keyword arguments of anything that optimises in this share of the time left.

        The search is compiled here if this is its first use, which does not count toward the time limit.
        """
        from malha_core.optimizer import prepare

        self._clock.time_limit += prepare(self._session.progress)
        seconds = None if self._search.moves else share * self.seconds_left
        return self._search.keywords(seconds, self._session)

    def _optimise(self, share: float) -> Outcome:
        from malha_core.optimizer import optimize

        self._session.say("A planilha não tem Programação. Otimizando antes...")
        self._clock.time_limit -= self._writing_seconds + self._causes_seconds  # The plan's own sheets are saved too.
        keywords = self.search_keywords(share)
        solution = optimize(self.problem, method=Method.AUTO, prove=not self._search.moves, **keywords)
        outcome = simulate(self.problem, solution.plan)
        self._optimised = Result(outcome, solution, embedded=self._session.embedded)
        return outcome

    def finish(self, writers: Sequence[SheetWriter], summary: Sequence[str]) -> Report:
        """Save the study's sheets. A plan that was optimised here is saved with them, with all its own."""
        if self._optimised is not None:
            return self._finish_with_plan(self._optimised, writers, summary)
        self._session.say("Gravando o resultado...")
        written = write_sheets(self._output, writers, inputs=self._files.inputs)
        if written != self._output:
            self.warn(f"O arquivo {self._output} não pôde ser gravado.", f"As abas estão em {written}.")
        return Report(written, "\n".join(summary), tuple(self._warnings))

    def _finish_with_plan(self, result: Result, writers: Sequence[SheetWriter], summary: Sequence[str]) -> Report:
        report = deliver(
            replace(result, warnings=self._warnings),
            self._output,
            self._files.inputs,
            self._session,
            causes_seconds=self._causes_seconds,
            extra=lambda: writers,
        )
        plan_headline = report.summary.splitlines()[0]
        return replace(report, summary="\n".join([*summary, f"Plano otimizado: {plan_headline}"]))
