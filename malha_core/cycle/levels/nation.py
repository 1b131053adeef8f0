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
from malha_core.cycle.levels.network import merged, on_routes
from malha_core.cycle.levels.pooling import limit_rows, nation_node, pooled
from malha_core.cycle.levels.scope import foreign_routes, import_sign
from malha_core.domain import VOLUME_TOLERANCE, Balance, Limit, Outage, OutageKind, Plan, Problem, Series, month_length
from malha_core.simulation import Outcome
from malha_core.text import unused_name

DEPARTURE_PENALTY = 0.25
"""Trading other than level 1 did costs this share of the tanks' operational penalty, so a real tank comes first."""
SHORTFALL_PENALTY = 0.25
"""Leaving the country with less than level 1 did costs this further share."""


@dataclass(frozen=True, eq=False)
class NationalTarget:
    """The national stock of one product, each figure by period."""

    consumption: Series
    """The country's demand, in m³ a day."""
    wanted: Series
    """The stock that lasts `Estoque meta (dias)` at that consumption."""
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
    """The national target of each product."""
    problem, targets = bands.problem, {}
    foreign = foreign_routes(problem)
    for product in problem.products:
        rows = [problem.pairs[place, product] for place in problem.stocked_places]
        consumption = bands.monthly(problem.daily_demand[rows].sum(axis=0))
        wanted = problem.settings.target_stock_days * consumption
        band = bands.of(problem.stocked_places, product)
        targets[product] = NationalTarget(consumption, wanted, band, bands.lot_size(foreign, product))
    return targets


def nation_problem(bands: Bands, targets: Mapping[str, NationalTarget]) -> Problem:
    """Level 1's problem, in which the country is one place whose operational minimum is the target.

    A day under the target costs at least the freight of an import, so the target is held wherever it can be.
    """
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
    """A note for each product whose target does not fit the tanks, on the month in which it fits worst."""
    for product, target in targets.items():
        period = int(np.argmax(target.wanted - target.held))
        room = max(target.held[period], target.band.floor[period])
        if target.wanted[period] > room:
            yield (
                f"O estoque meta de {product} ({text.volume(target.wanted[period])}) não cabe na faixa operacional dos "
                f"tanques com folga para os lotes. Os níveis 2 e 3 buscam {text.volume(room)}, "
                f"ou {text.number(room / target.consumption[period], 1)} dias de consumo."
            )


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
    """The country's stock by day in level 1's plan, where only one place ever holds anything."""
    return np.sum([nation.stock(place, product) for place in nation.problem.stocked_places], axis=0)


def _tied(
    problem: Problem,
    nation: Outcome,
    targets: Mapping[str, NationalTarget],
    slack: Mapping[str, Series],
    *,
    may_add: bool,
) -> Problem:
    """The problem with the world abroad as one place, whose limits tie its trade to level 1's.

    `slack` names the products that are tied, and says by period how much less than in level 1 the country may receive.
    With `may_add`, it may receive more at no penalty.
    """
    foreign = set(foreign_routes(problem))
    traded = {product for route in foreign for product in problem.carried(route)}
    slack = {product: room for product, room in slack.items() if product in traded}
    if not slack:
        return problem
    node = unused_name("Comércio exterior", problem.places)
    trade = on_routes(nation.plan, foreign)
    tied = _with_world_as(problem, node, trade)
    stocks, horizon = tied.stocks_with(trade), problem.horizon

    untied = [product for product in problem.products if product not in slack]
    limits = [Limit(node, product, operational_penalty=0.0, physical_penalty=0.0) for product in untied]
    closings: list[Outage] = []
    for product, room in slack.items():
        target = targets[product]
        months = [stocks[tied.pairs[node, product], horizon.days_of(period)] for period in range(horizon.periods)]
        lowest = np.array([month.min() for month in months])
        highest = np.array([month.max() for month in months])
        floor, ceiling = np.zeros_like(lowest) if may_add else lowest, highest + room
        limits += _tie_rows(problem, Limit(node, product), floor, ceiling, target.band.operational_penalty)

        closing_room = room[-1]
        if may_add:
            closing_room = max(closing_room, national_stock(nation, product)[-1] - target.held[-1])
        last_month = months[-1]
        share = float((last_month[-1] + closing_room) / max(ceiling[-1], VOLUME_TOLERANCE))
        closings += _closing(tied, node, product, last_month, share)
    return replace(tied, limits=(*tied.limits, *limits), outages=(*tied.outages, *closings))


def _with_world_as(problem: Problem, node: str, trade: Plan) -> Problem:
    """The problem with every place abroad merged into `node`, which supplies `trade` and has stock for any other."""
    abroad = [name for name, place in problem.places.items() if not place.holds_stock]
    tied = merged(problem, {node: abroad})
    reserve = float(problem.daily_demand.sum() + sum(lot.volume for lot in trade.lots))
    reserves = {(node, product): reserve for product in problem.products}
    tied = replace(tied, opening_stocks={**tied.opening_stocks, **reserves})
    return replace(tied, balances=tied.balances + _supply(tied, node, trade))


def _tie_rows(problem: Problem, tank: Limit, floor: Series, ceiling: Series, penalty: float) -> Iterator[Limit]:
    """The monthly limits of the world's tank of one product. `penalty` is the real tanks' operational one."""
    if problem.executable:
        # A physical maximum would forbid an export (R10), and the tie is only to steer.
        physical_max, operational_share = np.full_like(ceiling, np.inf), DEPARTURE_PENALTY + SHORTFALL_PENALTY
    else:
        physical_max, operational_share = ceiling, DEPARTURE_PENALTY
    priced = replace(
        tank, operational_penalty=operational_share * penalty, physical_penalty=SHORTFALL_PENALTY * penalty
    )
    return limit_rows(problem, priced, [np.zeros_like(floor), floor, ceiling, physical_max])


def _closing(tied: Problem, node: str, product: str, month: Series, share: float) -> list[Outage]:
    """The outage that shrinks the world's tank once level 1's last lot has left it, if one is needed.

    The room that lets a lot change its date would also let the last one be dropped, so it ends with that lot. `month`
    is the node's stock in the last month under level 1's lots, and `share` what is then left of its limits.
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
            net_imports = float(levels[days.start] - levels[days.stop])
            whole_month = net_imports * month_length(month) / len(days)
            if whole_month:
                rows.append(Balance(node, product, month, max(whole_month, 0.0), max(-whole_month, 0.0)))
    return tuple(rows)
