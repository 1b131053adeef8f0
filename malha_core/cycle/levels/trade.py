"""How level 1's imports and exports bind the levels below, which still choose their ports and dates.

The world abroad becomes a place with a tank. It produces each month what level 1 imports net of exports, so its
stock rises when a lower level imports less than that and falls when it imports more. The tank's limits are the
range in which level 1's own lots keep it, and it shrinks in the last days. All this is an ordinary problem.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from malha_core.cycle.levels.aggregate import limit_rows
from malha_core.cycle.levels.nation import NationalTarget
from malha_core.cycle.levels.network import merged, on_routes, unused_name
from malha_core.cycle.levels.scope import import_sign
from malha_core.domain import VOLUME_TOLERANCE, Balance, Limit, Outage, OutageKind, Plan, Problem, Series, month_length
from malha_core.simulation import Outcome

DEPARTURE_PENALTY = 0.25
"""Of the tanks' operational penalty, for trading other than level 1 did. Under 1, so that a real tank comes first."""
SHORTFALL_PENALTY = 0.25
"""On top of that, for leaving the country with less."""


def following_trade(problem: Problem, nation: Outcome, targets: Mapping[str, NationalTarget]) -> Problem:
    """Level 2 trades level 1's volumes, but for the stock that level 1 wanted and the tanks cannot take."""
    slack = {name: target.floor - np.maximum(target.held, target.band.floor) for name, target in targets.items()}
    return _tied(problem, nation, targets, slack, may_add=False)


def holding_target(problem: Problem, nation: Outcome, targets: Mapping[str, NationalTarget]) -> Problem:
    """The reconciliation may change level 1's volumes as long as the country keeps its target stock.

    A target under the tanks' own operational minima asks for nothing more.
    """
    horizon, slack = problem.horizon, {}
    for product, target in targets.items():
        if (target.held > target.band.operational_min).any():
            stock = national_stock(nation, product)
            least = np.array([stock[horizon.period_of_day == period].min() for period in range(horizon.periods)])
            slack[product] = np.maximum(least, target.floor) - target.held
    return _tied(problem, nation, targets, slack, may_add=True)


def national_stock(nation: Outcome, product: str) -> Series:
    """Only one place of level 1's problem ever holds anything."""
    return np.sum([nation.stock(place, product) for place in nation.problem.stocked_places], axis=0)


def _tied(
    problem: Problem,
    nation: Outcome,
    targets: Mapping[str, NationalTarget],
    slack: Mapping[str, Series],
    *,
    may_add: bool,
) -> Problem:
    """`slack` is how much less than level 1 the country may receive, for the products that are tied."""
    foreign = {route for route in problem.routes if import_sign(problem, route)}
    slack = {name: room for name, room in slack.items() if any(name in problem.carried(route) for route in foreign)}
    if not slack:
        return problem
    node = unused_name("Comércio exterior", problem.places)
    tied = merged(problem, {node: [name for name, place in problem.places.items() if not place.holds_stock]})
    trade = on_routes(nation.plan, foreign)
    reserve = float(problem.daily_demand.sum() + sum(lot.volume for lot in trade.lots))
    tied = replace(tied, opening_stocks={**tied.opening_stocks, **{(node, each): reserve for each in problem.products}})
    tied = replace(tied, balances=tied.balances + _supply(tied, node, trade))
    stocks = tied.stocks_with(trade)
    limits = [
        Limit(node, name, None, None, None, None, None, 0.0, 0.0) for name in problem.products if name not in slack
    ]
    closings: list[Outage] = []
    for product, room in slack.items():
        months = [stocks[tied.pairs[node, product], problem.horizon.days_of(p)] for p in range(problem.horizon.periods)]
        low, high = np.array([(month.min(), month.max()) for month in months]).T
        penalty = targets[product].band.operational_penalty
        row = Limit(
            node, product, None, None, None, None, None, DEPARTURE_PENALTY * penalty, SHORTFALL_PENALTY * penalty
        )
        most = high + room
        if problem.executable:  # A physical maximum would forbid an export (R10), and the tie is only to steer.
            row, most = (
                replace(row, operational_penalty=(DEPARTURE_PENALTY + SHORTFALL_PENALTY) * penalty),
                high + np.inf,
            )
        limits += limit_rows(problem, row, [0 * low, 0 * low if may_add else low, high + room, most])
        last = max(room[-1], national_stock(nation, product)[-1] - targets[product].held[-1]) if may_add else room[-1]
        share = float((months[-1][-1] + last) / max(high[-1] + room[-1], VOLUME_TOLERANCE))
        closings += _closing(tied, node, product, months[-1], share)
    return replace(tied, limits=(*tied.limits, *limits), outages=(*tied.outages, *closings))


def _closing(tied: Problem, node: str, product: str, month: Series, share: float) -> list[Outage]:
    """The room that lets a lot change its date would also let the last one be dropped, so it ends with that lot.

    `month` is the node's stock in the last month under level 1's lots, and `share` what is then left of its limits.
    """
    above = np.flatnonzero(month > month[-1] + VOLUME_TOLERANCE)
    if not above.size or not 0 < share < 1:
        return []
    dates = tied.horizon.dates[-len(month) :]
    return [Outage(OutageKind.TANK, node, dates[above[-1] + 1], dates[-1], product, share)]


def _supply(tied: Problem, node: str, trade: Plan) -> tuple[Balance, ...]:
    """The balances that bring the node back to its opening stock at the end of each month of `trade`."""
    horizon, stocks, rows = tied.horizon, tied.stocks_with(trade), []
    for product in tied.products:
        row = tied.pairs[node, product]
        levels = np.concatenate([[tied.opening[row]], stocks[row]])
        for period, month in enumerate(horizon.months):
            days = horizon.days_of(period)
            if net := float(levels[days.start] - levels[days.stop]) * month_length(month) / len(days):
                rows.append(Balance(node, product, month, max(net, 0.0), max(-net, 0.0)))
    return tuple(rows)
