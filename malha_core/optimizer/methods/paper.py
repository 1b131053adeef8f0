"""The paper's method from end to end: its MIP and local search in a child process, then the simulator."""

from __future__ import annotations

import math

from malha_core import text
from malha_core.domain import Method, Plan, Solution
from malha_core.optimizer.bound.proof import prove
from malha_core.optimizer.child import Child
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.mip.paper import PaperResult, run_paper_method
from malha_core.simulation import Outcome, describe, simulate

_LISTED_DROPS = 10
_WHY_DEFERRED = "por fila em duto, limite atingido ou falta de produto ou de espaço"
_MODEL_SHARE, _PROOF_SHARE = 0.96, 0.9
"""The shares of the time limit by which the model and the bound must end."""


def solve(network: Network, start: Plan, run: Run, solver: str, *, bound: bool, local_search: bool = True) -> Solution:
    """Solve the paper's model and simulate its plan. `start` is kept if that plan is missing, invalid or dearer.

    With `bound`, a second process proves one meanwhile. Without `local_search` the MIP runs alone for all the time,
    which is the paper's "sem BLM".
    """
    problem, result = network.problem, _run_model(network, run, solver, bound, local_search)
    fallback = simulate(problem, start)
    if result is None:
        run.notes.append("O modelo do artigo não achou solução no tempo dado. Aumente o tempo ou use o método auto.")
        return Solution(fallback.plan, fallback.total_cost, method=Method.PAPER)
    outcome = _executed(network, result)
    if outcome.breaches:
        run.notes.append(
            "O plano do método do artigo deixa um lote fixado sem produto ou sem espaço. Use o método auto."
        )
        return Solution(fallback.plan, fallback.total_cost, method=Method.PAPER, paper=result.report)
    if network.shipments(start) and fallback.total_cost < outcome.total_cost:
        run.notes.append("O plano de partida custa menos que o do método do artigo, e por isso foi mantido.")
        return Solution(fallback.plan, fallback.total_cost, method=Method.PAPER, paper=result.report)
    run.notes += _adjustments(outcome)
    planned = {index: lot.planned for index, lot in enumerate(outcome.runs) if lot.delay}
    return Solution(outcome.plan, outcome.total_cost, method=Method.PAPER, planned=planned, paper=result.report)


def _executed(network: Network, result: PaperResult) -> Outcome:
    """The model's plan as the simulator repairs it. Only a pinned lot can still break a rule (R9, R10)."""
    return simulate(network.problem, network.plan(result.shipments), repair=True, keep_pins=True)


def _run_model(network: Network, run: Run, solver: str, bound: bool, local_search: bool) -> PaperResult | None:
    """The model's last result. Under R9 and R10 the repair may change a plan much, so it is the best after repair."""
    model = Child()
    prover = Child() if bound else None
    repair_matters = network.problem.executable
    result, least = None, math.inf

    def consider(found: list[PaperResult]) -> None:
        nonlocal result, least
        for candidate in found if repair_matters else found[-1:]:
            outcome = _executed(network, candidate)
            cost = math.inf if outcome.breaches else outcome.total_cost
            run.improve(cost)
            if cost <= least * (1 + 1e-9) or not repair_matters:
                result, least = candidate, cost

    def still_proving() -> bool:
        return prover is not None and prover.busy and not run.proven

    try:
        model.start(run_paper_method, network, solver, run.deadline(_MODEL_SHARE), local_search)
        if prover is not None:
            prover.start(prove, network.unpinned(), run.deadline(_PROOF_SHARE))
        while run.carry_on() and run.remaining > 0 and (model.busy or still_proving()):
            consider(model.results(wait=0.1))
            if prover is not None:
                for value in prover.results():
                    run.raise_bound(value)
        consider(model.results())
        return result
    finally:
        run.dismiss(model)
        if prover is not None:
            run.dismiss(prover)


def _adjustments(outcome: Outcome) -> list[str]:
    """Notes for the planner on the model's lots that the simulator deferred or dropped."""
    notes = []
    if delays := [run.delay for run in outcome.runs if run.delay]:
        lots, longest = text.count(len(delays), "lote"), text.number(max(delays), 1)
        notes.append(f"O simulador adiou {lots} do modelo, em até {longest} dias, {_WHY_DEFERRED}.")
    if len(outcome.dropped) > _LISTED_DROPS:
        notes.append(f"O simulador retirou {len(outcome.dropped)} lotes do modelo. Os primeiros estão a seguir.")
    for breach in outcome.dropped[:_LISTED_DROPS]:
        if breach.lot is not None:
            lot = describe(outcome.problem, breach.lot)
            notes.append(f"O simulador retirou o lote de {lot}. Depois da espera: {breach.message}")
    return notes
