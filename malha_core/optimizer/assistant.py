"""The child process of the default method, and what it should do next."""

from __future__ import annotations

import time

from malha_core.optimizer.bound.proof import prove
from malha_core.optimizer.child import Child
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.mip import tasks
from malha_core.optimizer.mip.neighbourhoods import improve
from malha_core.optimizer.mip.windows import binaries_a_day
from malha_core.optimizer.network import Network
from malha_core.optimizer.run import Run

_MOST_BINARIES = 3000
"""Up to here the whole exact model is worth a core."""
_PROOF_SHARE = 0.85
_TURN = 3.0
"""Seconds of neighbourhoods at a time."""


class Assistant:
    """First the bound. Then, from the search's best plan, the exact model: whole if it is small, and in pieces."""

    def __init__(self, network: Network, run: Run, solver: str, seed: int) -> None:
        self.network, self.run, self.solver, self.child = network, run, solver, Child()
        self.child.start(prove, network.unpinned(), run.deadline(_PROOF_SHARE))
        binaries = network.days * sum(binaries_a_day(network, lane) for lane in range(len(network.lanes)))
        self._whole_is_due = binaries <= _MOST_BINARIES
        self.seed, self._rest, self._next_turn = seed, _TURN / 2, 0.0

    @property
    def busy(self) -> bool:
        return self.child.busy

    @property
    def idle(self) -> bool:
        return not self.child.busy and self.child.failure is None

    def collect(self, wait: float = 0.0) -> list[list[Shipment]]:
        """Pass new bounds to the run, and return new plans."""
        results = self.child.results(wait)
        for bound in (result for result in results if isinstance(result, float)):
            self.run.raise_bound(bound)
        return [result for result in results if isinstance(result, list)]

    def wants_a_plan(self, saturated: bool) -> bool:
        """Neighbourhoods add little to a search that is still improving, so they wait until it has `saturated`."""
        rested = self.run.elapsed >= self._next_turn and self.run.remaining > 2 * _TURN
        return self.idle and (self._whole_is_due or (saturated and rested))

    def work_on(self, best: list[Shipment]) -> None:
        if self._whole_is_due:
            self._whole_is_due = False
            proves = self.network.unpinned() is self.network
            self.child.start(tasks.solve_whole, self.network, best, self.solver, self.run.deadline(0.9), proves)
        else:
            self.seed += 1
            self._rest *= 2
            self._next_turn = self.run.elapsed + _TURN + self._rest
            self.child.start(improve, self.network, best, self.seed, self.solver, time.time() + _TURN)

    def credit(self, saving: float) -> None:
        """A turn that saves nothing doubles the wait for the next, and one that saves something ends it."""
        if saving > 1e-6 * self.run.cost:
            self._rest, self._next_turn = _TURN / 2, 0.0

    def polish(self, best: list[Shipment]) -> None:
        self.child.start(tasks.polish, self.network, best, self.solver, self.run.deadline(0.95))

    def close(self) -> None:
        self.run.dismiss(self.child)
