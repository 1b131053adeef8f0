"""Planning by levels, from the national balance down to one valid plan for the whole network."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from malha_core.cycle.levels.bands import Bands
from malha_core.cycle.levels.detail import guides_for, own_decisions, region_problem, waves
from malha_core.cycle.levels.nation import (
    NationalTarget,
    following_trade,
    holding_target,
    nation_problem,
    target_notes,
    targets_of,
)
from malha_core.cycle.levels.network import on_routes
from malha_core.cycle.levels.pooling import pooled, port_nodes, region_nodes
from malha_core.cycle.levels.restore import FREE, undo_needless
from malha_core.cycle.levels.revisions import Revision, inherit
from malha_core.cycle.levels.scope import Level, level_of, regions_of
from malha_core.cycle.levels.stages import Stages
from malha_core.domain import Lot, Method, Plan, Problem, Progress, Solution, without
from malha_core.optimizer import cores, least_saving, prepare
from malha_core.optimizer.methods.start import prepare_start
from malha_core.simulation import Outcome, simulate

NATION_SHARE, REGIONS_SHARE, PORTS_SHARE, DETAIL_SHARE = 0.02, 0.12, 0.14, 0.32
"""Each stage gets this share of the time or the moves. The reconciliation has the rest."""
CLOSING_SIMULATIONS = 6
"""What follows the last search takes about as long as so many simulations."""
PAPER_NOTE = "Os três níveis usaram o método do artigo, e a conciliação usou o método auto."


@dataclass(frozen=True, eq=False)
class LevelPlan:
    """The final plan of a run by levels, and what each level decided on the way to it.

    Attributes:
        solution: The plan for the whole network. Its lots carry their `level`, but for committed, pinned and frozen
            ones. It has no bound.
        targets: The national target stock of each product.
        nation: Level 1's problem, and its plan as it runs there.
        regions: Level 2's problem.
        transfers: What level 2 handed down, with every committed and pinned lot.
        details: Level 3's problem in each region.
        joined: The regions' plans together, before the reconciliation.
        revisions: The lots of an upper level that a lower one added, withdrew or changed.
    """

    solution: Solution
    targets: Mapping[str, NationalTarget]
    nation: Outcome
    regions: Problem
    transfers: Plan
    details: Mapping[str, Problem]
    joined: Outcome
    revisions: tuple[Revision, ...]


def optimize_by_levels(
    problem: Problem,
    *,
    time_limit: float | None = None,
    seed: int | None = None,
    method: Method | str | None = None,
    solver: str | None = None,
    start: Plan | None = None,
    workers: int | None = None,
    moves: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> LevelPlan:
    """Plan the nation, then the regions, then each region in detail, and reconcile them on the whole network.

    Args:
        problem: The detailed network. Every place that is not abroad needs a region.
        time_limit: The seconds for all the stages together. The default is the problem's own.
        seed: The seed of every search. The default is the problem's own.
        method: The method of the three levels. The default is the problem's own. The reconciliation always uses `auto`.
        solver: The MIP solver, as for `optimize`.
        start: An earlier schedule, from whose own part each level starts. The default is `problem.start`.
        workers: How many cores to use. The default is all.
        moves: A fixed amount of work for all the stages together, in place of the time limit. It repeats exactly.
        progress: A function that is called from time to time with a `Progress`.
        should_stop: A function that ends the run, with the best plan so far, by returning True.

    Returns:
        The final plan, in `solution`, with each level's problem and decisions.

    Raises:
        InputError: A place that holds stock has no region.

    Example:
        >>> levels = optimize_by_levels(problem, time_limit=60)
        >>> outcome = simulate(problem, levels.solution.plan)
    """
    regions_of(problem)  # A missing region is refused before any time is spent.
    prepare(progress)
    method = Method(method or problem.settings.method)
    limit = problem.settings.time_limit if time_limit is None else time_limit
    stages = Stages(limit, moves, seed, method, solver, workers or cores(), progress, should_stop)
    problem, start, notes = prepare_start(problem, start or problem.start)
    problem = replace(problem, start=start)
    if not _new_lots(problem, start):
        # Each stage starts from the one before, and would take that plan for a schedule announced to the terminals.
        problem = replace(problem, settings=replace(problem.settings, stable_days=0))
    bands = Bands(problem)
    targets = targets_of(bands)

    stages.announce("Nível 1, Balanço Brasil: importações e exportações para manter o estoque meta.")
    country = nation_problem(bands, targets)
    nation = simulate(country, stages.run([country], NATION_SHARE)[0])
    trade = tuple(replace(lot, level=Level.NATION) for lot in _new_lots(problem, nation.plan))

    stages.announce("Nível 2, Regiões: lotes entre regiões, portos e datas.")
    regions, handed = _plan_regions(bands, nation, targets, stages)
    transfers, first_revisions = inherit(problem, trade, _new_lots(problem, handed), Level.REGIONS)

    stages.announce("Nível 3, Atendimento: cada região em detalhe.")
    details, together = _plan_details(problem, handed, stages)
    before_simulating = stages.elapsed
    joined = simulate(problem, together, repair=True, keep_pins=True)

    reserve = CLOSING_SIMULATIONS * (stages.elapsed - before_simulating)
    plan, last_revisions = _reconcile(holding_target(problem, nation, targets), joined, transfers, stages, reserve)
    notes += [*target_notes(targets), *stages.notes]
    if method is Method.PAPER:
        notes.append(PAPER_NOTE)
    lots_changed = _differences(plan, start, problem.horizon.days) > 0
    solution = Solution(
        plan,
        simulate(problem, plan).total_cost,
        seconds=stages.elapsed,
        stopped=stages.stopped,
        needed_seconds=stages.needed_seconds,
        notes=tuple(dict.fromkeys(notes)),
        improved=lots_changed or set(plan.downgrades) != set(start.downgrades),
    )
    return LevelPlan(solution, targets, nation, regions, handed, details, joined, first_revisions + last_revisions)


def _with_firm(problem: Problem, plan: Plan) -> Plan:
    """`plan` with the committed and pinned decisions, each once."""
    pinned = problem.pinned
    downgrades = tuple(change for change in plan.downgrades if change not in pinned.downgrades)
    return Plan(problem.committed + pinned.lots + _new_lots(problem, plan), pinned.downgrades + downgrades)


def _new_lots(problem: Problem, plan: Plan) -> tuple[Lot, ...]:
    """The plan's lots that are neither committed nor pinned."""
    return without(plan.lots, problem.committed + problem.pinned.lots)


def _differences(one: Plan, other: Plan, days: int) -> int:
    """How many lots of the first `days` are in only one of the plans."""
    return sum(lot.day < days for lot in without(one.lots, other.lots) + without(other.lots, one.lots))


def _lots_of(problem: Problem, plan: Plan | None, *levels: Level) -> tuple[Lot, ...]:
    """The plan's lots on the routes that belong to these levels."""
    if plan is None:
        return ()
    return tuple(lot for lot in plan.lots if level_of(problem, lot.route) in levels)


def _plan_regions(
    bands: Bands, nation: Outcome, targets: Mapping[str, NationalTarget], stages: Stages
) -> tuple[Problem, Plan]:
    """Level 2. A region hides which of its ports needs a lot, so where one has several, the ports are solved next."""
    problem = bands.problem
    regions = following_trade(pooled(bands, region_nodes(problem)), nation, targets)
    start = Plan(nation.plan.lots + _lots_of(problem, problem.start, Level.REGIONS))
    regions = replace(regions, start=on_routes(start, regions.routes))
    (plan,) = stages.run([regions], REGIONS_SHARE)
    if len(areas := port_nodes(problem)) > len(regions_of(problem)):
        ports = following_trade(pooled(bands, areas), nation, targets)
        start = Plan(plan.lots + _lots_of(problem, problem.start, Level.DETAIL))
        (plan,) = stages.run([replace(ports, start=on_routes(start, ports.routes))], PORTS_SHARE)
    decided = Plan(_lots_of(problem, plan, Level.NATION, Level.REGIONS))
    # R9 and R10 cannot judge these lots yet: the regions have still to bring product to their ports, and take it away.
    return regions, simulate(replace(problem, executable=False), _with_firm(problem, decided), repair=True).plan


def _plan_details(problem: Problem, handed: Plan, stages: Stages) -> tuple[dict[str, Problem], Plan]:
    """Level 3. Regions that share an arc, a terminal or a fleet take turns, and later ones see earlier ones' lots."""
    details: dict[str, Problem] = {}
    lots, downgrades = handed.lots, handed.downgrades
    for wave in waves(problem):
        problems = [region_problem(problem, region, lots) for region in wave]
        details |= zip(wave, problems, strict=True)
        guides = [guides_for(problem, region) for region in problems]
        plans = stages.run(problems, DETAIL_SHARE * len(wave) / len(regions_of(problem)), guides)
        for decisions in map(own_decisions, problems, plans):
            lots += decisions.lots
            downgrades += decisions.downgrades
    return {name: details[name] for name in regions_of(problem)}, _with_firm(problem, Plan(lots, downgrades))


def _reconcile(
    held: Problem, joined: Outcome, transfers: tuple[Lot, ...], stages: Stages, reserve: float
) -> tuple[Plan, tuple[Revision, ...]]:
    """Search the whole network, and keep only the revisions of `transfers` that pay."""
    problem = joined.problem
    extra = "" if held is problem else " Durante ela, o custo inclui uma penalidade por ficar abaixo do estoque meta."
    stages.announce(f"Conciliação: a malha inteira, a partir do plano dos três níveis.{extra}")
    found = stages.finish(held, _better_start(held, joined, stages), reserve)
    found = simulate(problem, _with_firm(problem, found), repair=True).plan
    lots, revisions = inherit(problem, transfers, _new_lots(problem, found), Level.DETAIL)
    firm = tuple(replace(lot, level=None) for lot in without(found.lots, _new_lots(problem, found)))
    return undo_needless(problem, held, replace(found, lots=firm + lots), revisions)


def _better_start(held: Problem, joined: Outcome, stages: Stages) -> Plan:
    """The levels' plan, unless the planner's own start is cheaper, counting the price of changing its stable days."""
    problem = joined.problem
    ours = on_routes(joined.plan, held.routes, held.places)
    theirs = on_routes(problem.start or Plan(), held.routes, held.places)
    if not _new_lots(problem, theirs):
        return ours
    changes = _differences(ours, theirs, problem.settings.stable_days)
    upheaval = changes * least_saving(problem) if changes else 0.0
    if simulate(held, theirs).total_cost < simulate(held, ours).total_cost + upheaval - FREE:
        stages.notes.append("O plano inicial era melhor que o dos três níveis, e a conciliação partiu dele.")
        return theirs
    return ours
