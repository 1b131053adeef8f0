"""The child processes that run the solvers beside the search."""

from __future__ import annotations

from malha_core.optimizer.bound.proof import fits, prove
from malha_core.optimizer.child import Child
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods.rounds import LONG_HORIZON
from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.mip import tasks
from malha_core.optimizer.mip.exact import binaries_a_day

_MOST_BINARIES = 3000
"""The exact model is worth a core if it has no more binaries than this."""
_FREE_BINARY_WEIGHT = 0.15
"""A free volume's binary counts as this much of one. The solver is better at those, and the annealer worse."""
_PROOF_SHARE = 0.85
"""The share of the time limit by which the bound must be proven."""
_MOST_PROOF_WORK = 0.15
"""The bound is skipped if it needs more than this share of all the cores' time, which the plan then needs more."""
_MOST_PROOF_WORK_IF_LONG = 0.4
"""The same for a long horizon, which is planned for its totals. Knowing how good they are is then worth more."""
_CLOSING_SECONDS, _CLOSING_SECONDS_A_NODE_DAY = 0.4, 3.5e-4
"""The closing linear program takes about this fixed time, and this much more for each node and day."""
_MOST_CLOSING_SHARE = 0.08
"""It is skipped if it needs more than this share of the time."""
_TASK_SHARE = 0.97
"""The share of the remaining time that a task on the exact model may take."""
_LEAST_LOCAL_SEARCH_SECONDS = 4.0
"""With less time left, a new process could do little more than start and build the model."""


class Assistant:
    """One child proves the bound, and then solves the exact model if that is small, or else a closing linear program.

    Where the model is small, a second child searches the neighbourhoods of the best plan for as long as that pays.
    """

    def __init__(self, network: Network, run: Run, solver: str, cores: int) -> None:
        self.network = network
        self.run = run
        self.solver = solver
        self.child = Child()
        self._children = [self.child]
        proof_work = _MOST_PROOF_WORK_IF_LONG if network.days > LONG_HORIZON else _MOST_PROOF_WORK
        if fits(network, proof_work * cores * run.remaining):
            self.child.start(prove, network.unpinned(), run.deadline(_PROOF_SHARE))
        of_sized_lots, of_free_volumes = self._count_binaries()
        self._model_is_small = of_sized_lots + _FREE_BINARY_WEIGHT * of_free_volumes <= _MOST_BINARIES
        self.leads = self._model_is_small and of_free_volumes > of_sized_lots
        """Whether most decisions are fixed costs on free volumes, where the solver is likely to beat the annealer."""
        self._whole_is_due = self._model_is_small
        self.closing_seconds = self._closing_seconds()
        """The seconds that the search should leave for `polish`."""

    def _count_binaries(self) -> tuple[int, int]:
        """Count the exact model's binaries on sized lanes and on free ones, but no further than is too many."""
        of_sized_lots = of_free_volumes = 0
        for index, lane in enumerate(self.network.lanes):
            binaries = self.network.days * binaries_a_day(self.network, index)
            if lane.free:
                of_free_volumes += binaries
            else:
                of_sized_lots += binaries
            if of_sized_lots > _MOST_BINARIES:
                break
        return of_sized_lots, of_free_volumes

    def _closing_seconds(self) -> float:
        """About what the closing linear program takes, or 0 if that is too long or it has no free volume to adjust."""
        lanes = self.network.lanes
        nodes = {node for lane in lanes for node in (lane.origin, lane.destination)}
        seconds = _CLOSING_SECONDS + _CLOSING_SECONDS_A_NODE_DAY * self.network.days * len(nodes)
        worthwhile = any(lane.free for lane in lanes) and seconds < _MOST_CLOSING_SHARE * self.run.remaining
        return seconds if worthwhile else 0.0

    @property
    def busy(self) -> int:
        """How many cores the children are using."""
        return sum(child.busy for child in self._children)

    @property
    def idle(self) -> bool:
        """Whether the first child can take a task."""
        return not self.child.busy and self.child.failure is None

    @property
    def wants_a_plan(self) -> bool:
        return self.idle and self._whole_is_due

    @property
    def is_searching(self) -> bool:
        return any(child.busy for child in self._children[1:])

    def collect(self, wait: float = 0.0) -> list[list[Shipment]]:
        """Pass new bounds to the run, and return new plans."""
        plans = []
        for child in self._children:
            for result in child.results(wait / len(self._children)):
                if isinstance(result, float):
                    self.run.raise_bound(result)
                elif isinstance(result, list):
                    plans.append(result)
        return plans

    def solve_whole(self, best: list[Shipment]) -> None:
        """Start the exact model from the best plan. Its bound counts only if nothing is pinned, frozen or guided."""
        self._whole_is_due = False
        proves = self.network.unpinned() is self.network
        self.child.start(tasks.solve_whole, self.network, best, self.solver, self.run.deadline(_TASK_SHARE), proves)

    def search_around(self, best: list[Shipment], seed: int) -> None:
        """Start the local search by MIP, if the model is small enough and the time long enough."""
        if self._model_is_small and self.run.remaining >= _LEAST_LOCAL_SEARCH_SECONDS:
            searcher = Child()
            self._children.append(searcher)
            searcher.start(tasks.search_around, self.network, best, self.solver, self.run.deadline(_TASK_SHARE), seed)

    def polish(self, best: list[Shipment]) -> None:
        """Start the closing linear program on the best plan."""
        self.child.start(tasks.polish, self.network, best, self.solver, self.run.deadline(_TASK_SHARE))

    def close(self) -> None:
        for child in self._children:
            self.run.dismiss(child)
