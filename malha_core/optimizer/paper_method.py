"""The paper's method from end to end: its MIP and local search in a child process, then the simulator."""

from __future__ import annotations

import math

from malha_core import text
from malha_core.domain import Method, Plan, Solution
from malha_core.optimizer.bound.proof import prove
from malha_core.optimizer.child import Child
from malha_core.optimizer.mip.paper import PaperResult, run_paper_method
from malha_core.optimizer.network import Network
from malha_core.optimizer.run import Run
from malha_core.simulation import Outcome, describe, simulate

_LISTED_DROPS = 10
_WHY_DEFERRED = "por fila em duto, limite atingido ou falta de produto ou de espaço"


def solve(network: Network, start: Plan, run: Run, solver: str, *, bound: bool, local_search: bool = True) -> Solution:
    """Without `local_search` it is the MIP alone, for all the time: the paper's "sem BLM"."""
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
    children, result, least = [Child() for _ in range(1 + bound)], None, math.inf
    model, provers = children[0], children[1:]

    def consider(found: list[PaperResult]) -> None:
        nonlocal result, least
        for candidate in found if network.problem.executable else found[-1:]:
            outcome = _executed(network, candidate)
            cost = math.inf if outcome.breaches else outcome.total_cost
            run.improve(cost)
            if cost <= least * (1 + 1e-9) or not network.problem.executable:
                result, least = candidate, cost

    try:
        model.start(run_paper_method, network, solver, run.deadline(0.96), local_search)
        for prover in provers:
            prover.start(prove, network.unpinned(), run.deadline(0.9))
        while run.carry_on() and run.remaining > 0 and (model.busy or (provers and provers[0].busy and not run.proven)):
            consider(model.results(wait=0.1))
            for value in (value for prover in provers for value in prover.results()):
                run.raise_bound(value)
        consider(model.results())
        return result
    finally:
        for child in children:
            run.dismiss(child)


def _adjustments(outcome: Outcome) -> list[str]:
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
