"""Turning pinned lots, frozen days and an earlier schedule into a problem to solve and a valid plan to beat."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from malha_core import text
from malha_core.domain import Plan, Problem, without
from malha_core.errors import Finding, InputError
from malha_core.simulation import describe, schedule_breaches, simulate


def prepare_start(problem: Problem, start: Plan | None) -> tuple[Problem, Plan, list[str]]:
    """The problem with its frozen lots pinned, a valid plan that holds every firm lot, and notes for the planner."""
    pinned = Plan(without(problem.pinned.lots, problem.committed), problem.pinned.downgrades)
    problem = replace(problem, pinned=pinned) if pinned != problem.pinned else problem
    firm = Plan(problem.committed + pinned.lots, pinned.downgrades)
    _refuse_broken(problem, firm)
    if start is None:
        return problem, firm, []

    known = tuple(lot for lot in start.lots if lot.route in problem.routes and lot.product in problem.products)
    changes = Counter(start.downgrades) | Counter(pinned.downgrades)
    outcome = simulate(
        problem, Plan(firm.lots + without(known, firm.lots), tuple(changes.elements())), repair=True, keep_pins=True
    )
    moved = sum(run.delay > 0 for run in outcome.runs)
    dropped = len(outcome.dropped) + len(start.lots) - len(known)
    notes = []
    if moved or dropped:
        notes.append(
            "O plano de partida não cumpria todas as regras com estes dados. Antes de otimizar: "
            f"{text.count(moved, 'lote adiado', 'lotes adiados')} e {text.count(dropped, 'retirado')}."
        )
    if problem.frozen_days > 0:
        lots = [lot for lot in without(outcome.plan.lots, firm.lots) if lot.day < problem.frozen_days]
        loose = (Counter(outcome.plan.downgrades) - Counter(pinned.downgrades)).elements()
        early = [change for change in loose if change.day < problem.frozen_days]
        problem = replace(problem, pinned=Plan((*pinned.lots, *lots), (*pinned.downgrades, *early)))
    return problem, outcome.plan, notes


def _refuse_broken(problem: Problem, firm: Plan) -> None:
    findings = []
    for breach in schedule_breaches(problem, firm):
        what = f"O lote de {describe(problem, breach.lot)}" if breach.lot else "Uma degradação fixada"
        committed = breach.lot in problem.committed
        row = getattr(breach.lot or breach.downgrade, "row", None)
        findings.append(
            Finding(
                f"{what} quebra a regra {breach.rule}. {breach.message}",
                "Corrija o lote." if committed else "Corrija a linha ou desmarque Fixar.",
                "Comprometidos" if committed else "Programação" if breach.lot else "Degradação realizada",
                f"A{row}" if row else None,
            )
        )
    if findings:
        raise InputError(findings)
