"""One planning problem: the workbook's tables, and the answers to what they mean."""

from __future__ import annotations

from dataclasses import dataclass, replace

from malha_core.domain.pairs import pairs_of
from malha_core.domain.plan import Plan
from malha_core.domain.targets import Targets
from malha_core.domain.tariffs import Tariffs


@dataclass(frozen=True)
class Problem(Tariffs, Targets):
    """A consistent problem, as the reader delivers it. Derive another with `dataclasses.replace`.

    Its fields are in `tables`. Its methods are in `routes`, `tariffs`, `storage` and `targets`.
    """

    def covering(self, plan: Plan) -> Problem:
        """The same problem, with a row in `pairs` for every stock that the plan changes."""
        idle = [pair for pair in pairs_of(self, plan) if not self.pairs.holds(pair)] if self.pairs.idle else []
        return replace(self, opening_stocks={**dict.fromkeys(idle, 0.0), **self.opening_stocks}) if idle else self
