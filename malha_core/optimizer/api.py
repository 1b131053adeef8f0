"""The optimiser's front door."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from malha_core.defects import report_defect
from malha_core.domain import Method, Plan, Problem, Progress, Solution, Tank
from malha_core.optimizer import auto, paper_method
from malha_core.optimizer.bound.proof import prove as prove_bound
from malha_core.optimizer.child import Child
from malha_core.optimizer.compiling import prepare
from malha_core.optimizer.mip.solvers import find_solver
from malha_core.optimizer.network import Network
from malha_core.optimizer.run import Run
from malha_core.optimizer.start import prepare_start
from malha_core.simulation import Breach, Outcome, describe, simulate

_LISTED_PINS = 10
_SECONDS_TO_CHECK = 4e-6
"""Per lane and day: the time kept for the closing simulation."""


@dataclass(frozen=True)
class SimulatedSolution(Solution):
    """Keeps the simulation that checked the plan, which on a large network takes seconds to repeat."""

    outcome: Outcome | None = field(default=None, compare=False, repr=False)


def outcome_of(problem: Problem, solution: Solution) -> Outcome:
    known = solution.outcome if isinstance(solution, SimulatedSolution) else None
    fits = known is not None and known.problem is problem and known.plan is solution.plan
    return known if known is not None and fits else simulate(problem, solution.plan)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def optimize(
    problem: Problem,
    *,
    time_limit: float | None = None,
    seed: int | None = None,
    method: Method | str | None = None,
    solver: str | None = None,
    start: Plan | None = None,
    refine: bool = False,
    workers: int | None = None,
    moves: int | None = None,
    prove: bool = True,
    guides: Sequence[Tank] = (),
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Solution:
    """The best valid plan found, with its simulated cost. An argument left as None comes from the problem.

    `start` is an earlier schedule: the result is never worse than it, once any broken rule is repaired. With
    `refine` the search stays close to it rather than rebuilding its flows. `moves` replaces the search's time limit
    by a fixed amount of work, and then the same seed and `workers` give the same plan. `prove=False` runs the search
    alone, with no bound and no other process. `progress` and `should_stop` are called on the caller's thread. The
    first call after an install compiles, outside the time limit. `guides` are further penalties on stocks, which
    steer the search and are no part of the cost.
    """
    settings = problem.settings
    method = Method(method or settings.method)
    solver = find_solver(solver or settings.solver)
    prepare(progress)
    run = Run(settings.time_limit if time_limit is None else time_limit, progress, should_stop)
    problem, plan, run.notes = prepare_start(problem, problem.start if start is None else start)
    network = Network(problem, guides)
    run.time_limit -= 0.02 + _SECONDS_TO_CHECK * len(network.lanes) * network.days
    if method is Method.PAPER:
        solution = paper_method.solve(network, plan, run, solver, bound=prove)
    else:
        seed = settings.seed if seed is None else seed
        helper = solver if prove else None
        solution = auto.solve(
            network, plan, run, seed=seed, workers=workers or cores(), moves=moves, solver=helper, refine=refine
        )
    return _verified(problem, solution, run)


def _verified(problem: Problem, solution: Solution, run: Run) -> Solution:
    """Whatever found the plan, its cost is the simulator's, and it leaves here only if it obeys every rule."""
    outcome = simulate(problem, solution.plan)
    if outcome.breaches:
        pins = {*problem.pinned.lots, *problem.pinned.downgrades}
        of_stock = [breach for breach in outcome.breaches if breach.rule in ("R9", "R10")]
        stranded = [breach for breach in of_stock if (breach.lot or breach.downgrade) in pins]
        run.notes += [_released(problem, breach) for breach in stranded[:_LISTED_PINS]]
        excused = of_stock if stranded else []  # A pinned lot may take the product or the room of other lots.
        if wrong := next((breach for breach in outcome.breaches if breach not in excused), None):
            run.notes.append(report_defect(f"the optimiser made an invalid plan: {wrong}"))
        outcome = simulate(problem, solution.plan, repair=True)
    if outcome.breaches:
        raise AssertionError(f"an invalid plan could not be repaired: {outcome.breaches[0]}")
    cost, bound = outcome.total_cost, run.telling_bound(outcome.total_cost)
    if cost == 0:  # no price is negative
        bound = 0.0
    elif bound is not None and bound > cost * (1 + 1e-5) + 1e-6:
        run.notes.append(report_defect(f"the bound {bound} is above the cost {cost} of a valid plan"))
        bound = None
    elif bound is not None:
        bound = min(bound, cost)  # it may be above by rounding
    return replace(
        SimulatedSolution(**vars(solution), outcome=outcome),
        plan=outcome.plan,
        cost=cost,
        bound=bound,
        seconds=run.elapsed,
        stopped=run.stopped,
        notes=tuple(run.notes),
        history=tuple(run.history),
    )


def _released(problem: Problem, breach: Breach) -> str:
    what = f"O lote fixado de {describe(problem, breach.lot)}" if breach.lot else "Uma degradação fixada"
    return f"{what} quebra a regra {breach.rule} no melhor plano achado, e não foi mantido assim. {breach.message}"


def lower_bound(problem: Problem, time_limit: float, should_stop: Callable[[], bool] | None = None) -> float | None:
    """The highest bound proven in time, in a child process: no plan that obeys the rules costs less."""
    prepare()
    run, child = Run(time_limit, should_stop=should_stop), Child()
    try:
        child.start(prove_bound, Network(problem).unpinned(), run.deadline(0.95))
        while child.busy and run.remaining > 0 and run.carry_on():
            for bound in child.results(wait=0.1):
                run.raise_bound(bound)
    finally:
        child.close()
    return run.bound
