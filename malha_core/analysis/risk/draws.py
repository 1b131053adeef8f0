"""What is uncertain in a plan, and one batch of seeded draws of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from malha_core.domain import TIME_TOLERANCE, Arc, Lot, Mode, Plan, Problem, Series, find_lots


@dataclass(frozen=True, eq=False)
class Draws:
    delays: Series
    """Days by (run, ship), for the ships of `ships_of`."""
    demand: Series
    """Factors by (run, pair, period); so is `production`."""
    production: Series


def ships_of(problem: Problem, plan: Plan) -> list[tuple[int, ...]]:
    """The lots aboard each ship that may be late: those whose first ship leg has not ended when the horizon starts.

    Lots that enter an arc with shared ships on the same day are on one ship, and so are all that sail with them later.
    """
    ship_of: dict[int, set[int]] = {}
    first_aboard: dict[tuple[str, int], int] = {}
    for index, lot in enumerate(plan.lots):
        ports = problem.trip(lot.route, lot.volume).berths
        if ports and lot.departure + ports[1].offset >= -TIME_TOLERANCE:
            legs = [leg for leg in problem.boardings(lot) if problem.arcs[leg[0]].mode is Mode.SHIP]
            ship_of[index] = {index}
            aboard = {index}.union(*(ship_of[first_aboard.setdefault(leg, index)] for leg in legs))
            ship_of.update(dict.fromkeys(aboard, aboard))
    return sorted({tuple(sorted(aboard)) for aboard in ship_of.values()})


def draw(problem: Problem, ships: int, runs: int, rng: np.random.Generator) -> Draws:
    """Delays are exponential; a month's demand or production at a place errs normally, and is never negative."""
    settings, shape = problem.settings, (runs, len(problem.pairs), problem.horizon.periods)
    return Draws(
        settings.ship_delay_days * rng.standard_exponential((runs, ships)),
        np.maximum(1 + settings.demand_error * rng.standard_normal(shape), 0.0),
        np.maximum(1 + settings.production_error * rng.standard_normal(shape), 0.0),
    )


def with_delays(problem: Problem, plan: Plan, delays: Mapping[int, float]) -> tuple[Problem, Plan]:
    """The same plan for the event simulator, with each late lot on a route of its own that has a longer voyage."""
    arcs, routes, lots = dict(problem.arcs), dict(problem.routes), list(plan.lots)
    for index, delay in delays.items():
        route, steps = problem.routes[lots[index].route], problem.steps[lots[index].route]
        at = next(position for position, step in enumerate(steps) if step.arc.mode is Mode.SHIP)
        name, port = f"{route.name}\0{index}", steps[at].start
        arcs[name] = Arc(name, port, port, Mode.SHIP, travel_time=delay)
        routes[name] = replace(route, name=name, arcs=(*route.arcs[:at], name, *route.arcs[at:]))
        lots[index] = replace(lots[index], route=name)

    def rerouted(firm: tuple[Lot, ...]) -> tuple[Lot, ...]:
        return tuple(lots[index] for index in find_lots(firm, plan.lots) if index is not None)

    committed, pinned = rerouted(problem.committed), Plan(rerouted(problem.pinned.lots))
    late = replace(problem, arcs=arcs, routes=routes, committed=committed, pinned=pinned)
    return late, Plan(tuple(lots), plan.downgrades)
