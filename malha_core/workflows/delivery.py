"""The delivery of a finished plan: find the causes of its violations, write its sheets and sum it up."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from malha_core import text
from malha_core.analysis.causes import explain, explain_targets
from malha_core.errors import Finding, MalhaError
from malha_core.report import indicators, names
from malha_core.report.alerts import change_alerts, lot_count_alerts, run_alerts, stock_alerts, target_alerts
from malha_core.report.result import Result
from malha_core.report.sheets.plan.schedule import given_row, located_breaches
from malha_core.report.toolkit.book import SheetWriter, render
from malha_core.report.writer import plan_sheets, result_sheets
from malha_core.workbook.saving import save
from malha_core.workflows import time_budget
from malha_core.workflows.session import Report, Session

TARGETS_SHARE = 0.3
"""Missed closing targets are explained first, and take no more than this share of the time for causes."""
QUOTED_ALERTS = 3
QUOTED_BREACHES = 50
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
    """Explain the result and save it to `output`, with the sheets that `extra` returns after the summary.

    The causes get `causes_seconds`, or no limit. With a `deadline`, in seconds from the session's start, they get the
    time that writing leaves instead. A defect in a cause or a sheet must not cost a finished plan, so its schedule is
    then saved alone before MalhaError is raised.
    """
    session.say("Gravando o resultado...")
    try:
        if deadline is not None:
            writing = time_budget.sheets_seconds(result.problem, len(result.outcome.runs))
            causes_seconds = max(deadline - session.elapsed - writing, time_budget.LEAST_CAUSES_SECONDS)
        result = _with_causes(result, session, causes_seconds)
        content = render(result_sheets(result, extra()))
    except Exception as error:
        spare = save(_schedule_path(output), render(plan_sheets(result)), inputs=inputs)
        cause = f"{type(error).__name__}: {error}"
        raise MalhaError(
            f"Não foi possível montar o resultado ({cause}). A programação está salva em {spare}."
        ) from error
    written = save(output, content, inputs=inputs)
    findings = list(result.warnings)
    if written != output:
        findings.append(Finding(f"Não foi possível gravar {output}.", f"O resultado está em {written}.", warning=True))
    return Report(written, summarise(result), tuple(findings))


def _schedule_path(output: Path) -> Path:
    """Return a new name beside `output`, so that a schedule alone never replaces an earlier whole result."""
    path, turn = output, 0
    while path == output or path.exists():
        turn += 1
        path = output.with_name(f"{output.stem} (programação {turn}).xlsx")
    return path


def _with_causes(result: Result, session: Session, seconds: float | None) -> Result:
    """Add the causes of missed targets and of violations, found within `seconds` if that is given."""
    should_stop: Callable[[], bool] | None = session.should_stop
    if session.should_stop():
        seconds, should_stop = STOPPED_CAUSES_SECONDS, None
        result = replace(result, pictures=result.pictures and _is_quick_to_draw(result))
    began = session.elapsed
    for_targets = None if seconds is None else TARGETS_SHARE * seconds
    missed = explain_targets(result.outcome, time_limit=for_targets, should_stop=should_stop)
    for_violations = None
    if seconds is not None:
        unspent = seconds - (session.elapsed - began)
        for_violations = max(unspent, (1 - TARGETS_SHARE) * seconds)
    causes = explain(result.outcome, time_limit=for_violations, should_stop=should_stop)
    return replace(result, target_causes=missed, causes=causes)


def _is_quick_to_draw(result: Result) -> bool:
    tank_days = sum(tank.declared for tank in result.problem.tanks) * result.problem.horizon.days
    return tank_days <= STOPPED_TANK_DAYS and len(result.outcome.runs) <= STOPPED_LOTS


def summarise(result: Result) -> str:
    """Return the lines that a command prints: the cost, the verdict, the broken rules and the main alerts."""
    # Advice on time opens the verdict. It moves to the first line, which is all that a status bar shows.
    advice = indicators.advice_on_time(result)
    _, verdict = indicators.verdict(result)
    alerts = [
        *stock_alerts(result)[:QUOTED_ALERTS],
        *target_alerts(result),
        *change_alerts(result),
        *lot_count_alerts(result),
        *run_alerts(result),
    ]
    lines = [f"{advice} {_cost_sentence(result)}".strip(), verdict.removeprefix(advice).strip()]
    lines += _breach_lines(result)
    lines += [f"- {alert.sentence}" for alert in alerts]
    return "\n".join(lines)


def _cost_sentence(result: Result) -> str:
    outcome = result.outcome
    parts = [f"transporte {text.money(outcome.transport_cost)}", f"violação {text.money(outcome.violation_cost)}"]
    if outcome.downgrade_cost:
        parts.append(f"degradação {text.money(outcome.downgrade_cost)}")
    if result.problem.targets:
        parts.append(f"estoque final {text.money(outcome.closing_cost)}")
    if outcome.fleet_cost:
        parts.append(f"frota extra {text.money(outcome.fleet_cost)}")
    lots = text.count(len(outcome.runs), "lote")
    gap = indicators.gap(result)
    ending = "." if gap is None else f", gap {indicators.rounded_up(gap)}."
    return f"Custo total {text.money(outcome.total_cost)} ({', '.join(parts)}), {lots}{ending}"


def _breach_lines(result: Result) -> list[str]:
    located = located_breaches(result)
    lines = []
    for breach, link in located[:QUOTED_BREACHES]:
        row = given_row(breach, link)
        where = f"{link.sheet}, linha {row}: " if link and row else ""
        lines.append(f"- {where}{breach.rule}. {breach.message}")
    if others := len(located) - len(lines):
        lines.append(f"- E mais {text.count(others, 'quebra')}, na aba {names.BREACHES}.")
    return lines
