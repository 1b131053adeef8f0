"""What an optimisation starts from, and the price of leaving it.

Pinned lots, frozen days and an earlier schedule become a problem to solve and a valid plan to beat.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from malha_core import text
from malha_core.domain import Plan, Problem, without
from malha_core.errors import Finding, InputError
from malha_core.optimizer.instance.network import Network
from malha_core.simulation import describe, schedule_breaches, simulate

USUAL_SHARE = 0.1
"""A change must save this share of the freight of a usual lot, unless the workbook says otherwise."""


def prepare_start(problem: Problem, start: Plan | None) -> tuple[Problem, Plan, list[str]]:
    """The problem with its frozen lots pinned, a valid plan that holds every firm lot, and notes for the planner.

    Firm lots are those committed or pinned. If one of them breaks a rule, this raises `InputError`.
    """
    pinned = Plan(without(problem.pinned.lots, problem.committed), problem.pinned.downgrades)
    if pinned != problem.pinned:
        problem = replace(problem, pinned=pinned)
    firm = Plan(problem.committed + pinned.lots, pinned.downgrades)
    _refuse_broken(problem, firm)
    if start is None:
        return problem, firm, []

    known = tuple(lot for lot in start.lots if lot.route in problem.routes and lot.product in problem.products)
    downgrades = Counter(start.downgrades) | Counter(pinned.downgrades)
    wanted = Plan(firm.lots + without(known, firm.lots), tuple(downgrades.elements()))
    outcome = simulate(problem, wanted, repair=True, keep_pins=True)
    moved = sum(run.delay > 0 for run in outcome.runs)
    dropped = len(outcome.dropped) + len(start.lots) - len(known)
    notes = []
    if moved or dropped:
        notes.append(
            "O plano de partida não cumpria todas as regras com estes dados. Antes de otimizar: "
            f"{text.count(moved, 'lote adiado', 'lotes adiados')} e {text.count(dropped, 'retirado')}."
        )
    if problem.frozen_days > 0:
        problem = _with_frozen_days_pinned(problem, outcome.plan, firm)
    return problem, outcome.plan, notes


def _with_frozen_days_pinned(problem: Problem, plan: Plan, firm: Plan) -> Problem:
    """Pin whatever a plan does in the frozen days, besides what is firm already."""
    pinned = problem.pinned
    lots = [lot for lot in without(plan.lots, firm.lots) if lot.day < problem.frozen_days]
    loose = Counter(plan.downgrades) - Counter(pinned.downgrades)
    downgrades = [change for change in loose.elements() if change.day < problem.frozen_days]
    return replace(problem, pinned=Plan((*pinned.lots, *lots), (*pinned.downgrades, *downgrades)))


def _refuse_broken(problem: Problem, firm: Plan) -> None:
    """Raise `InputError` with the sheet and row of each firm lot or downgrade that breaks a rule."""
    findings = []
    for breach in schedule_breaches(problem, firm):
        what = f"O lote de {describe(problem, breach.lot)}" if breach.lot else "Uma degradação fixada"
        if breach.lot in problem.committed:
            sheet, fix = "Comprometidos", "Corrija o lote."
        else:
            sheet = "Programação" if breach.lot else "Degradação realizada"
            fix = "Corrija a linha ou desmarque Fixar."
        row = getattr(breach.lot or breach.downgrade, "row", None)
        cell = f"A{row}" if row else None
        findings.append(Finding(f"{what} quebra a regra {breach.rule}. {breach.message}", fix, sheet, cell))
    if findings:
        raise InputError(findings)


def least_saving(problem: Problem) -> float:
    """The R$ that adding or dropping a lot in the stable days must save. Changing a lot is both.

    Args:
        problem: The problem. Its settings may give the sum; otherwise it is a share of a usual lot's freight.

    Returns:
        The sum, in R$.
    """
    return change_price(Network(problem))


def change_price(network: Network) -> float:
    """The `least_saving` of a network's problem. The default is rounded to two figures, since a planner reads it."""
    given = network.problem.settings.least_saving
    return float(f"{USUAL_SHARE * network.typical_price:.2g}") if given is None else given
