"""Level 1, Balanço Brasil: the country's target stock, and how the trade that holds it binds the levels below.

In level 1 the country is one place. The lower levels still choose the ports and dates of its imports and exports, so
they are tied to its volumes only. For that, the world abroad becomes a place with a tank. It produces each month what
level 1 imports net of exports, so its stock rises when a lower level imports less than that and falls when it imports
more. The tank's limits are the range in which level 1's own lots keep it, and it shrinks in the last days. All this is
an ordinary problem.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from malha_core import text
from malha_core.cycle.levels.bands import Band, Bands, unit_price
from malha_core.cycle.levels.network import merged, on_routes, unused_name
from malha_core.cycle.levels.pooling import limit_rows, nation_node, pooled
from malha_core.cycle.levels.scope import import_sign
from malha_core.domain import VOLUME_TOLERANCE, Balance, Limit, Outage, OutageKind, Plan, Problem, Series, month_length
from malha_core.simulation import Outcome


@dataclass(frozen=True, eq=False)
class NationalTarget:
    """The national stock of one product, each figure by period."""

    consumption: Series
    """m³ a day."""
    wanted: Series
    """`Estoque meta (dias)` of consumption."""
    band: Band
    lot: float
    """The usual size of an import or export, by which the stock swings."""

    @property
    def floor(self) -> Series:
        """What level 1 holds: the target, but no less than the tanks need and no more than they take."""
        return np.maximum(self.band.floor, np.minimum(self.wanted, self.band.physical_max - self.lot))

    @property
    def held(self) -> Series:
        """The part of the target that fits the operational limits, to which the lower levels are held."""
        return np.minimum(self.wanted, self.band.ceiling - self.lot)


def targets_of(bands: Bands) -> dict[str, NationalTarget]:
    problem, targets = bands.problem, {}
    foreign = [route for route in problem.routes if import_sign(problem, route)]
    for product in problem.products:
        rows = [problem.pairs[place, product] for place in problem.stocked_places]
        consumption = bands.monthly(problem.daily_demand[rows].sum(axis=0))
        wanted = problem.settings.target_stock_days * consumption
        band = bands.of(problem.stocked_places, product)
        targets[product] = NationalTarget(consumption, wanted, band, bands.lot_size(foreign, product))
    return targets


def nation_problem(bands: Bands, targets: Mapping[str, NationalTarget]) -> Problem:
    """A day under the target costs at least the freight of an import, so the target is held wherever it can be."""
    problem, limits = bands.problem, {}
    for product, target in targets.items():
        limits[product] = replace(
            target.band,
            floor=target.floor,
            ceiling=np.maximum(target.band.ceiling, target.floor + target.lot),
            operational_penalty=max(target.band.operational_penalty, import_freight(bands, product)),
        )
    return pooled(bands, nation_node(problem), limits)


def import_freight(bands: Bands, product: str) -> float:
    """The R$/m³ of the product's cheapest import, or 0 if it cannot be imported."""
    problem, freights = bands.problem, []
    for route in problem.routes:
        if import_sign(problem, route) > 0 and product in problem.carried(route):
            freights.append(unit_price(problem, route, product, bands.lot_size([route], product)))
    return min(freights, default=0.0)


def target_notes(targets: Mapping[str, NationalTarget]) -> Iterator[str]:
    for product, target in targets.items():
        period = int(np.argmax(target.wanted - target.held))
        if target.wanted[period] > max(target.held[period], target.band.floor[period]):
            room = max(target.held[period], target.band.floor[period])
            yield (
                f"O estoque meta de {product} ({text.volume(target.wanted[period])}) não cabe na faixa operacional dos "
                f"tanques com folga para os lotes. Os níveis 2 e 3 buscam {text.volume(room)}, "
                f"ou {text.number(room / target.consumption[period], 1)} dias de consumo."
            )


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
