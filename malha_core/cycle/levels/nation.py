"""Level 1, Balanço Brasil: the country is one place that must hold a target stock."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from malha_core import text
from malha_core.cycle.levels.aggregate import nation_node, pooled
from malha_core.cycle.levels.bands import Band, Bands, unit_price
from malha_core.cycle.levels.scope import import_sign
from malha_core.domain import Problem, Series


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
