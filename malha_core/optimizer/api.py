"""The optimiser's public functions, and the check of every plan before it leaves."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from malha_core.defects import report_defect
from malha_core.domain import Method, Plan, Problem, Progress, Solution, Tank
from malha_core.optimizer.bound.proof import prove as prove_bound
from malha_core.optimizer.child import Child
from malha_core.optimizer.compiling import prepare
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods import auto, paper
from malha_core.optimizer.methods.evening import Evening
from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.methods.start import prepare_start
from malha_core.optimizer.mip.solvers import find_solver
from malha_core.simulation import Breach, Outcome, describe, simulate

_LISTED_PINS = 10
_CHECK_SECONDS, _CHECK_SECONDS_A_LANE_DAY = 0.02, 4e-6
"""The closing simulation is left this fixed time, and this much more for each lane and day."""


@dataclass(frozen=True)
class SimulatedSolution(Solution):
    """Keeps the simulation that checked the plan, which on a large network takes seconds to repeat."""

    outcome: Outcome | None = field(default=None, compare=False, repr=False)


def outcome_of(problem: Problem, solution: Solution) -> Outcome:
    """Simulate a solution's plan, unless `optimize` has already done so for this very problem.

    Args:
        problem: The problem that the plan is for.
        solution: What `optimize` returned.

    Returns:
        The plan's stocks, costs and breaches, as `simulate` gives them.
    """
    known = solution.outcome if isinstance(solution, SimulatedSolution) else None
    if known is not None and known.problem is problem and known.plan is solution.plan:
        return known
    return simulate(problem, solution.plan)


def cores() -> int:
    """How many cores this process may use."""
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
    even: bool = True,
    guides: Sequence[Tank] = (),
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Solution:
    """Find the cheapest valid plan that the time allows.

    The first call after an install compiles the search, outside the time limit.

    Args:
        problem: What to plan. It also gives `time_limit`, `seed`, `method`, `solver` and `start` where they are None.
        time_limit: The seconds that the run may take.
        seed: The seed of the search's random numbers.
        method: "auto" for the search, or "artigo" for the paper's method.
        solver: The MIP solver's name, one of `available_solvers()`.
        start: An earlier schedule. The result is never worse than it, once any broken rule is repaired.
        refine: Whether the search stays close to `start`, rather than rebuilding its flows.
        workers: How many cores to use. The default is all of them.
        moves: A fixed amount of work in place of the search's time limit. The same seed and `workers` then give the
            same plan.
        prove: Whether to prove a lower bound. Without it the search runs alone, with no other process.
        even: Whether to even out and round the road, rail and barge volumes of the search's plan.
        guides: Further penalties on stocks, which steer the search and are no part of the cost.
        progress: Receives the best cost and bound about twice a second, on the caller's thread.
        should_stop: Is asked often, on the caller's thread. Once it returns True the run ends with its best plan.

    Returns:
        The plan with its simulated cost, the bound if one was proven, and notes for the planner.

    Raises:
        InputError: The solver is not available, or a committed or pinned lot breaks a rule.

    Example:
        >>> solution = optimize(read("malha.xlsx"), time_limit=60)
        >>> print(solution.cost, solution.gap)
    """
    settings = problem.settings
    method = Method(method or settings.method)
    solver = find_solver(solver or settings.solver)
    prepare(progress)
    run = Run(settings.time_limit if time_limit is None else time_limit, should_stop, progress)
    problem, plan, run.notes = prepare_start(problem, problem.start if start is None else start)
    network = Network(problem, guides)
    run.time_limit -= _CHECK_SECONDS + _CHECK_SECONDS_A_LANE_DAY * len(network.lanes) * network.days
    evened = None
    seed = settings.seed if seed is None else seed
    if method is Method.PAPER:
        solution = paper.solve(network, plan, run, solver, bound=prove, seed=seed)
    else:
        helper = solver if prove else None
        evening = Evening(network, plan, run, counted=moves is not None) if even else None
        solution = auto.solve(
            network, plan, run, seed=seed, workers=workers or cores(), moves=moves, solver=helper, refine=refine
        )
        evened = evening and evening.of(solution)
    return _verified(evened or _valid_outcome(problem, solution.plan, run), solution, run)


def _valid_outcome(problem: Problem, plan: Plan, run: Run) -> Outcome:
    """Simulate a plan, and repair it if it breaks a rule. That is a defect, unless a pinned lot is the cause."""
    outcome = simulate(problem, plan)
    if not outcome.breaches:
        return outcome
    pins = {*problem.pinned.lots, *problem.pinned.downgrades}
    of_stock = [breach for breach in outcome.breaches if breach.rule in ("R9", "R10")]
    stranded = [breach for breach in of_stock if (breach.lot or breach.downgrade) in pins]
    run.notes += [_released(problem, breach) for breach in stranded[:_LISTED_PINS]]
    excused = of_stock if stranded else []  # A pinned lot may take the product or the room of other lots.
    if wrong := next((breach for breach in outcome.breaches if breach not in excused), None):
        run.notes.append(report_defect(f"the optimiser made an invalid plan: {wrong}"))
    repaired = simulate(problem, plan, repair=True)
    if repaired.breaches:
        raise AssertionError(f"an invalid plan could not be repaired: {repaired.breaches[0]}")
    return repaired


def _valid_bound(cost: float, run: Run) -> float | None:
    """The bound to show beside a valid plan's cost. One above that cost is a defect, and is left blank."""
    if cost == 0:  # No price is negative.
        return 0.0
    bound = run.telling_bound(cost)
    if bound is None:
        return None
    if bound > cost * (1 + 1e-5) + 1e-6:
        run.notes.append(report_defect(f"the bound {bound} is above the cost {cost} of a valid plan"))
        return None
    return min(bound, cost)  # It may be above by rounding.


def _verified(outcome: Outcome, solution: Solution, run: Run) -> Solution:
    """Whatever found the plan, its cost is the simulator's, and it leaves here only if it obeys every rule."""
    bound = _valid_bound(outcome.total_cost, run)
    return replace(
        SimulatedSolution(**vars(solution), outcome=outcome),
        plan=outcome.plan,
        cost=outcome.total_cost,
        bound=bound,
        seconds=run.elapsed,
        stopped=run.stopped,
        notes=tuple(run.notes),
        history=tuple(run.history),
    )


def _released(problem: Problem, breach: Breach) -> str:
    """The note on a pinned lot or downgrade that the plan could not keep."""
    what = f"O lote fixado de {describe(problem, breach.lot)}" if breach.lot else "Uma degradação fixada"
    return f"{what} quebra a regra {breach.rule} no melhor plano achado, e não foi mantido assim. {breach.message}"


def lower_bound(problem: Problem, time_limit: float, should_stop: Callable[[], bool] | None = None) -> float | None:
    """Prove, in a child process, a cost that no plan which obeys the rules can beat.

    Args:
        problem: The problem. Its pinned lots and frozen days are ignored.
        time_limit: The seconds that the proof may take.
        should_stop: Is asked often. Once it returns True the proof ends with its best bound.

    Returns:
        The highest bound proven in time, in R$, or None if there was none.
    """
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
