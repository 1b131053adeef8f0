"""The paper's method from end to end: a first plan, its MIP and local search in a child process, then the simulator."""

from __future__ import annotations

import contextlib
import math

from malha_core import text
from malha_core.domain import Method, Plan, Solution
from malha_core.optimizer.bound.proof import prove
from malha_core.optimizer.child import Child
from malha_core.optimizer.first_plan.flows import solve_flows
from malha_core.optimizer.first_plan.lots import rounded
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.mip.model import NOISE
from malha_core.optimizer.mip.paper import PaperResult
from malha_core.optimizer.mip.paper_search import run_paper_method
from malha_core.optimizer.search.annealer import Anneal, Annealer, Budget
from malha_core.optimizer.search.candidate import decode
from malha_core.optimizer.search.cooling import NO_HEAT
from malha_core.optimizer.search.tables import SearchTables
from malha_core.simulation import Outcome, describe, simulate

_LISTED_DROPS = 10
_WHY_DEFERRED = "por fila em duto, limite atingido ou falta de produto ou de espaço"
_MODEL_SHARE, _PROOF_SHARE = 0.96, 0.9
"""The shares of the time limit by which the model and the bound must end."""
_FLOWS_SHARE, _DESCENT_SHARE = 0.4, 0.15
"""The largest shares of the time limit for the two steps of the first plan."""
_DESCENT_MOVES_A_LOT = 2000


def solve(
    network: Network, start: Plan, run: Run, solver: str, *, bound: bool, local_search: bool = True, seed: int = 0
) -> Solution:
    """Solve the paper's model and simulate its plan. What it started from is kept if that is cheaper.

    With `bound`, a second process proves one meanwhile. Without `local_search` the MIP runs alone for all the time,
    which is the paper's "sem BLM".
    """
    with contextlib.ExitStack() as stack:
        model, prover = Child(), Child() if bound else None
        stack.callback(run.dismiss, model)
        if prover is not None:
            stack.callback(run.dismiss, prover)
            prover.start(prove, network.unpinned(), run.deadline(_PROOF_SHARE))
        starting, first = simulate(network.problem, start), None
        if not network.problem.settings.empty_start:
            starting = min(starting, _first_plan(network, run, seed) or starting, key=_cost_if_valid)
            first = network.shipments(starting.plan)
            run.improve(_cost_if_valid(starting))
        model.start(run_paper_method, network, solver, run.deadline(_MODEL_SHARE), local_search, first, seed)
        return _solution(network, _best_result(network, run, model, prover), starting, run)


def _cost_if_valid(outcome: Outcome) -> float:
    return math.inf if outcome.breaches else outcome.total_cost


def _first_plan(network: Network, run: Run, seed: int) -> Outcome | None:
    """The flows of a linear program, rounded into lots and then moved only where that pays at once."""
    if not network.lanes or network.first_day >= network.days:
        return None
    tables = SearchTables(network)
    flows = solve_flows(tables, lambda: run.carry_on() and run.elapsed - run.paused < _FLOWS_SHARE * run.time_limit)
    if flows is None:
        return None
    with contextlib.closing(Annealer(tables, seed, workers=1)) as annealer:
        lots = annealer.built(rounded(tables, flows.rates))
        budget = Budget(_DESCENT_SHARE * run.time_limit)
        length = min(budget.amount(_DESCENT_MOVES_A_LOT * max(lots.size, 1)), budget.size)
        lots = annealer.run(lots, budget, Anneal(length, NO_HEAT), lambda: int(run.carry_on()), lambda _: None)
        lots = annealer.tidied(lots)
    return simulate(network.problem, network.plan(decode(tables, lots)), repair=True, keep_pins=True)


def _executed(network: Network, result: PaperResult) -> Outcome:
    """The model's plan as the simulator repairs it. Only a pinned lot can still break a rule (R9, R10)."""
    return simulate(network.problem, network.plan(result.shipments), repair=True, keep_pins=True)


def _best_result(network: Network, run: Run, model: Child, prover: Child | None) -> PaperResult | None:
    """Wait for the children, and return the model's solution that costs least once the simulator has repaired it."""
    best, least = None, math.inf

    def consider(found: list[PaperResult]) -> None:
        nonlocal best, least
        for result in found:
            cost = _cost_if_valid(_executed(network, result))
            run.improve(cost)
            if cost <= least * (1 + NOISE):
                best, least = result, cost

    def still_proving() -> bool:
        return prover is not None and prover.busy and not run.proven

    while run.carry_on() and run.remaining > 0 and (model.busy or still_proving()):
        consider(model.results(wait=0.1))
        if prover is not None:
            for value in prover.results():
                run.raise_bound(value)
    consider(model.results())
    return best


def _solution(network: Network, result: PaperResult | None, starting: Outcome, run: Run) -> Solution:
    """The model's plan, or else the one that it started from, with a note that says why."""
    if result is None:
        reason = "O modelo do artigo não achou solução no tempo dado. Aumente o tempo ou use o método auto."
    elif (outcome := _executed(network, result)).breaches:
        reason = "O plano do método do artigo deixa um lote fixado sem produto ou sem espaço. Use o método auto."
    elif network.shipments(starting.plan) and starting.total_cost < outcome.total_cost * (1 - NOISE):
        reason = "O plano de partida custa menos que o do modelo do artigo, e por isso foi mantido."
    else:
        run.notes += _adjustments(outcome)
        planned = {index: lot.planned for index, lot in enumerate(outcome.runs) if lot.delay}
        return Solution(outcome.plan, outcome.total_cost, method=Method.PAPER, planned=planned, paper=result.report)
    run.notes.append(reason)
    return Solution(starting.plan, starting.total_cost, method=Method.PAPER, paper=result.report if result else None)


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
