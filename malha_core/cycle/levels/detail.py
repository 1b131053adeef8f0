"""Level 3, Atendimento: each region in full detail, with the lots of the levels above committed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from malha_core.cycle.levels.bands import unit_price
from malha_core.cycle.levels.network import expecting, on_routes, restricted
from malha_core.cycle.levels.scope import Resource, abroad_except, ends_of, regions_of, resources_of
from malha_core.domain import Lot, Plan, Problem, Tank, without
from malha_core.rules.stock import LEAST_MOVEMENT
from malha_core.rules.stock import ends_of as stock_ends_of

GUIDE_FACTOR = 2
"""A m³ that a lot from above lacks costs this many times the dearest other use of it, or way to bring it."""


def inner_routes(problem: Problem, region: str) -> list[str]:
    """The routes that begin and end in the region."""
    return [route for route in problem.routes if ends_of(problem, route) == (region, region)]


def waves(problem: Problem) -> list[list[str]]:
    """The regions in sets that share no arc, terminal or fleet, so that each set can be solved in parallel."""
    found: list[tuple[list[str], set[Resource]]] = []
    for region in regions_of(problem):
        needs = resources_of(problem, inner_routes(problem, region))
        for regions, taken in found:
            if taken.isdisjoint(needs):
                regions.append(region)
                taken.update(needs)
                break
        else:
            found.append(([region], needs))
    return [regions for regions, _ in found]


def region_problem(problem: Problem, region: str, decided: Iterable[Lot]) -> Problem:
    """One region, given the lots `decided` elsewhere, the committed and pinned ones among them.

    Those that reach the region, or use an arc, terminal or fleet that it needs, are committed. Their routes take no
    new lot, and the places of other regions count as abroad.
    """
    places, inner = regions_of(problem)[region], inner_routes(problem, region)
    needs = resources_of(problem, inner)
    near = {
        route
        for route in problem.routes.keys() - inner
        if region in ends_of(problem, route) or not needs.isdisjoint(resources_of(problem, [route]))
    }
    given = tuple(lot for lot in decided if lot.route in near)
    closed = {lot.route: replace(problem.routes[lot.route], closed=True) for lot in given}
    own = restricted(problem, {route: problem.routes[route] for route in inner} | closed, places)
    return replace(
        expecting(own, without(given, problem.committed)),
        places=abroad_except(own, places),
        committed=on_routes(Plan(problem.committed), inner).lots + given,
        pinned=on_routes(problem.pinned, inner, places),
        start=problem.start and on_routes(problem.start, inner, places),
    )


def guides_for(problem: Problem, region: Problem) -> list[Tank]:
    """Penalties that make a region keep product and room for the new lots that it was given.

    In the region's problem those lots are committed, and so exempt from R9 and R10. In the whole network they are not.
    """
    if not region.executable:
        return []
    # For each tank, the days on which those lots fill it, and the days on which they draw from it.
    moving: defaultdict[Tank, np.ndarray] = defaultdict(lambda: np.zeros((2, region.horizon.days), bool))
    given, last_day = without(region.committed, problem.committed), region.horizon.days - 1
    for lot in given:
        for place, sending, span in stock_ends_of(region, lot):
            days = span.days_moving(lot.departure, lot.volume, LEAST_MOVEMENT)
            for tank in region.tanks_of(place, lot.product):
                receives, sends = moving[tank]
                busy = sends if sending else receives
                busy[min(days.start, last_day) : days.stop] = True
    dearest = max([region.usual_closing_penalty, *(target.penalty for target in region.targets), *_unit_prices(region)])
    guides = []
    for tank, (receives, sends) in moving.items():
        low = np.where(sends, tank.physical_min, 0.0)
        high = np.where(receives, tank.physical_max, np.inf)
        late_excess, late_lack = _needs_after_the_horizon(region, tank, given)
        high[-1] = max(high[-1] - late_excess, 0.0)
        low[-1] = min(low[-1] + late_lack, high[-1])
        penalty = GUIDE_FACTOR * dearest * (sends | receives)
        guides.append(Tank(tank.place, tank.group, tank.products, low, low, high, high, 0.0 * penalty, penalty))
    return guides


def _needs_after_the_horizon(region: Problem, tank: Tank, given: tuple[Lot, ...]) -> tuple[float, float]:
    """The room and the product that a tank must end with, for the `given` lots that reach it after the horizon."""
    days, ends = region.horizon.days, []
    for lot in region.committed:
        for place, sending, span in stock_ends_of(region, lot):
            if place == tank.place and lot.product in tank.products and lot.departure + span.end >= days - 1:
                ends.append((lot, sending, span))
    daily_net = float(region.daily_net_after[region.rows_of(tank)].sum())

    def rise_by(day: int) -> float:
        rise = daily_net * (day + 1 - days)
        for lot, sending, span in ends:
            before, after = span.share_by(np.array([days, day + 1.0]) - lot.departure)
            rise += (-lot.volume if sending else lot.volume) * (after - before)
        return rise

    needs: dict[bool, list[float]] = {False: [], True: []}
    for lot, sending, span in ends:
        if lot in given:
            moving = span.days_moving(lot.departure, lot.volume, LEAST_MOVEMENT)
            needs[sending] += [-rise_by(day) if sending else rise_by(day) for day in moving if day >= days - 1]
    return max(needs[False], default=0.0), max(needs[True], default=0.0)


def _unit_prices(region: Problem) -> Iterator[float]:
    """The R$/m³ of each route's largest lot, or the variable freight where it takes any volume."""
    for route in region.routes:
        if region.routes[route].closed:
            continue
        for product in region.carried(route):
            volume = max(region.sizes(route, product, 0), default=0.0)
            yield unit_price(region, route, product, volume)


def own_decisions(region: Problem, plan: Plan) -> Plan:
    """What a region's plan adds to the lots that it was given."""
    return replace(plan, lots=without(plan.lots, region.committed + region.pinned.lots))
