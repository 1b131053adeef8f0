"""What it would cost to undo one change of a lot, leaving the rest of the new plan as it is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from malha_core.cycle.comparison.matching import LotChange
from malha_core.domain import Lot, Plan, Series, Tank
from malha_core.domain.targets import ClosingTank
from malha_core.simulation import Breach, Outcome, simulate
from malha_core.simulation.trial import Exchange, Shifts, TrialPlan

LEAST_COST = 0.005
"""A penalty that grows by fewer R$ than this has only been rounded."""


class TankHarm(NamedTuple):
    """A tank or a closing target that would cost more."""

    cost: float
    place: str
    group: str
    shortage: bool
    day: int | None
    """The first day on which the tank would cost more. It is None for a closing target."""


class Undo(NamedTuple):
    """What undoing would add to the plan's cost. A saving is negative."""

    freight: float
    penalties: float
    """The penalties of the daily limits and of the closing targets."""
    harm: TankHarm | None
    """The tank or target whose penalty would grow most, if any would."""
    breach: Breach | None
    """A rule that would then be broken, by the old lot or by another that needs the change."""

    @property
    def cost(self) -> float:
        return self.freight + self.penalties


class Undoing:
    """Prices and checks the undoing of each change from an `earlier` plan to the outcome's."""

    def __init__(self, outcome: Outcome, earlier: Plan) -> None:
        self.problem = outcome.problem.covering(earlier)
        if self.problem is not outcome.problem:  # The earlier plan used stocks that this one has no row for.
            outcome = simulate(self.problem, outcome.plan)
        self._trial = TrialPlan.of(outcome)

    def of(self, change: LotChange) -> Undo:
        """What putting the old lot back in the place of the new one would do. Neither is committed."""
        removed = [change.new] if change.new else []
        restored = [change.old] if change.old else []
        prices = self._trial.price([Exchange(removed, restored)])
        effects = []
        for tank, added in prices.penalties.items():
            effects.append(_effect_on(tank, added[0], prices.shifts, change.lot.product))
        origin = self.problem.routes[change.lot.route].origin
        harms = [effect for effect in effects if effect.cost > LEAST_COST]
        # Between harms that are equal to the cent, the one at the origin is named.
        worst = max(harms, key=lambda harm: (round(harm.cost, 2), harm.place == origin), default=None)
        penalties = sum(effect.cost for effect in effects)
        return Undo(float(prices.freight[0]), penalties, worst, self._breach(removed, restored))

    def _breach(self, removed: list[Lot], restored: list[Lot]) -> Breach | None:
        """The first rule that the undoing would break."""
        with self._trial.ledger_without(removed) as ledger:
            for lot in restored:
                if broken := ledger.breaches(lot):
                    return broken[0]
        if found := self._trial.stock_breach(Exchange(removed, restored)):
            item, excess = found
            return excess.breach(self.problem, item)
        return None


def _effect_on(tank: Tank, added: Series, shifts: Shifts, product: str) -> TankHarm:
    """The change in a tank's cost, whether up or down, from what is `added` to it on each day of the shifts."""
    shift = shifts.by_pair[tank.place, product][0]
    cost = float(added.sum())
    if isinstance(tank, ClosingTank):
        return TankHarm(cost, tank.place, tank.group, shortage=bool(shift[-1] < 0), day=None)
    first = int(np.argmax(added > LEAST_COST))
    return TankHarm(cost, tank.place, tank.group, shortage=bool(shift[first] < 0), day=shifts.since + first)
