"""The child process of the default method, and what it should do next."""

from __future__ import annotations

from itertools import accumulate

from malha_core.optimizer.bound.proof import fits, prove
from malha_core.optimizer.child import Child
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.mip import tasks
from malha_core.optimizer.mip.windows import binaries_a_day
from malha_core.optimizer.network import Network
from malha_core.optimizer.run import Run

_MOST_BINARIES = 3000
"""Up to here the whole exact model is worth a core."""
_PROOF_SHARE = 0.85
_MOST_PROOF_WORK = 0.15
"""Of all the cores' time. A network whose bound needs more is also short of moves, and the plan matters more."""
_CLOSING_SECONDS, _CLOSING_SECONDS_A_NODE_DAY = 0.4, 3.5e-4
"""About what the closing linear program takes."""
_MOST_CLOSING_SHARE = 0.08


class Assistant:
    """First the bound. Then, from the search's best plan, the exact model if it is small, or else a closing LP."""

    def __init__(self, network: Network, run: Run, solver: str, cores: int) -> None:
        self.network, self.run, self.solver, self.child = network, run, solver, Child()
        if fits(network, _MOST_PROOF_WORK * cores * run.remaining):
            self.child.start(prove, network.unpinned(), run.deadline(_PROOF_SHARE))
        binaries = accumulate(network.days * binaries_a_day(network, lane) for lane in range(len(network.lanes)))
        self._whole_is_due = all(count <= _MOST_BINARIES for count in binaries)
        nodes = {node for lane in network.lanes for node in (lane.origin, lane.destination)}
        seconds = _CLOSING_SECONDS + _CLOSING_SECONDS_A_NODE_DAY * network.days * len(nodes)
        worthwhile = any(lane.free for lane in network.lanes) and seconds < _MOST_CLOSING_SHARE * run.remaining
        self.closing_seconds = seconds if worthwhile else 0.0
        """What the search should leave for `polish`, which only gains where there are free volumes."""

    @property
    def busy(self) -> bool:
        return self.child.busy

    @property
    def idle(self) -> bool:
        return not self.child.busy and self.child.failure is None

    @property
    def wants_a_plan(self) -> bool:
        return self.idle and self._whole_is_due

    def collect(self, wait: float = 0.0) -> list[list[Shipment]]:
        """Pass new bounds to the run, and return new plans."""
        results = self.child.results(wait)
        for bound in (result for result in results if isinstance(result, float)):
            self.run.raise_bound(bound)
        return [result for result in results if isinstance(result, list)]

    def solve_whole(self, best: list[Shipment]) -> None:
        self._whole_is_due = False
        proves = self.network.unpinned() is self.network
        self.child.start(tasks.solve_whole, self.network, best, self.solver, self.run.deadline(0.95), proves)

    def polish(self, best: list[Shipment]) -> None:
        self.child.start(tasks.polish, self.network, best, self.solver, self.run.deadline(0.95))

    def close(self) -> None:
        self.run.dismiss(self.child)
