"""The end of `otimizar` and `simular`: explain a plan, write it, and sum it up."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from malha_core import text
from malha_core.analysis.causes import explain, explain_targets
from malha_core.commands import budget
from malha_core.commands.session import Report, Session
from malha_core.errors import Finding, MalhaError
from malha_core.report import indicators, names
from malha_core.report.alerts import change_alerts, lot_count_alerts, run_alerts, stock_alerts, target_alerts
from malha_core.report.result import Result
from malha_core.report.sheets.schedule import given_row, located_breaches
from malha_core.report.toolkit.book import SheetWriter, render
from malha_core.report.writer import plan_sheets, result_sheets
from malha_core.workbook.saving import save

TARGETS_SHARE = 0.3
"""The most of the causes' time that goes to missed closing targets."""
QUOTED_ALERTS = 3
QUOTED_BREACHES = 50
LATE_SECONDS = 1.0
"""A large plan that would be later than this goes without its pictures."""
STOPPED_CAUSES_SECONDS = 0.2
"""After a stop the planner is waiting, so only the worst violations are explained."""
STOPPED_TANK_DAYS = 10_000
STOPPED_LOTS = 1_000
"""Past either of these, the pictures would double that wait, and are left out."""


def deliver(
    result: Result,
    output: Path,
    inputs: Sequence[Path],
    session: Session,
    *,
    causes_seconds: float | None = None,
    extra: Callable[[], Iterable[SheetWriter]] = tuple,
    deadline: float | None = None,
) -> Report:
    """A defect in a cause or a sheet must not cost a finished plan: its schedule is then saved alone.

    With a `deadline`, in the session's seconds, the causes get the time that writing leaves.
    """
    session.say("Gravando o resultado...")
    try:
        if deadline is not None:
            result, causes_seconds = _fitted(result, deadline - session.elapsed)
        result = _explained(result, session, causes_seconds)
        content = render(result_sheets(result, extra()))
    except Exception as error:
        spare = save(_unused(output), render(plan_sheets(result)), inputs=inputs)
        cause = f"{type(error).__name__}: {error}"
        raise MalhaError(
            f"Não foi possível montar o resultado ({cause}). A programação está salva em {spare}."
        ) from error
    written = save(output, content, inputs=inputs)
    findings = list(result.warnings)
    if written != output:
        findings.append(Finding(f"Não foi possível gravar {output}.", f"O resultado está em {written}.", warning=True))
    return Report(written, summarise(result), tuple(findings))


def _unused(output: Path) -> Path:
    """A schedule alone never replaces an earlier whole result."""
    path, turn = output, 0
    while path == output or path.exists():
        turn += 1
        path = output.with_name(f"{output.stem} (programação {turn}).xlsx")
    return path


def _fitted(result: Result, seconds: float) -> tuple[Result, float]:
    """The result as it can be written in that time, and the seconds left for its causes."""
    tables, pictures = budget.sheets_seconds(result.problem, len(result.outcome.runs))
    if tables + pictures > seconds + LATE_SECONDS and not _quick_to_draw(result):
        result, pictures = replace(result, pictures=False), 0.0
    return result, max(seconds - tables - pictures, budget.LEAST_CAUSES_SECONDS)


def _explained(result: Result, session: Session, seconds: float | None) -> Result:
    should_stop: Callable[[], bool] | None = session.should_stop
    if session.should_stop():
        seconds, should_stop = STOPPED_CAUSES_SECONDS, None
        result = replace(result, pictures=result.pictures and _quick_to_draw(result))
    began = session.elapsed
    missed = explain_targets(result.outcome, time_limit=seconds and TARGETS_SHARE * seconds, should_stop=should_stop)
    left = None if seconds is None else max(seconds - (session.elapsed - began), (1 - TARGETS_SHARE) * seconds)
    return replace(
        result, target_causes=missed, causes=explain(result.outcome, time_limit=left, should_stop=should_stop)
    )


def _quick_to_draw(result: Result) -> bool:
    tank_days = sum(tank.declared for tank in result.problem.tanks) * result.problem.horizon.days
    return tank_days <= STOPPED_TANK_DAYS and len(result.outcome.runs) <= STOPPED_LOTS


def summarise(result: Result) -> str:
    outcome = result.outcome
    parts = [f"transporte {text.money(outcome.transport_cost)}", f"violação {text.money(outcome.violation_cost)}"]
    if outcome.downgrade_cost:
        parts.append(f"degradação {text.money(outcome.downgrade_cost)}")
    if result.problem.targets:
        parts.append(f"estoque final {text.money(outcome.closing_cost)}")
    gap = indicators.gap(result)
    headline = (
        f"Custo total {text.money(outcome.total_cost)} ({', '.join(parts)}), {text.count(len(outcome.runs), 'lote')}"
    )
    headline += "." if gap is None else f", gap {indicators.rounded_up(gap)}."
    alerts = [*stock_alerts(result)[:QUOTED_ALERTS], *target_alerts(result), *change_alerts(result)]
    alerts += [*lot_count_alerts(result), *run_alerts(result)]
    lines = [*_breach_lines(result), *(f"- {alert.sentence}" for alert in alerts)]
    short, verdict = indicators.shortage_of_time(result), indicators.verdict(result)[1]
    return "\n".join([f"{short} {headline}".strip(), verdict.removeprefix(short).strip(), *lines])


def _breach_lines(result: Result) -> list[str]:
    lines, located = [], located_breaches(result)
    for breach, link in located[:QUOTED_BREACHES]:
        row = given_row(breach, link)
        where = f"{link.sheet}, linha {row}: " if link and row else ""
        lines.append(f"- {where}{breach.rule}. {breach.message}")
    if others := len(located) - len(lines):
        lines.append(f"- E mais {text.count(others, 'quebra')}, na aba {names.BREACHES}.")
    return lines
