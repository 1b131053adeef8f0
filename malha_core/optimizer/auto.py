"""The default method: the compiled search finds plans while a child process proves a bound and runs the MIP."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator

from malha_core.domain import Plan
from malha_core.optimizer.assistant import Assistant
from malha_core.optimizer.budget import Budget
from malha_core.optimizer.lanes import Network, Shipment
from malha_core.optimizer.run import Run
from malha_core.optimizer.search.annealer import Annealer
from malha_core.optimizer.search.tuning import DEFAULT, Tuning
from malha_core.optimizer.search.walker import Candidate
from malha_core.simulation import check_plan

HOT, WARM, MILD = 1.0, 0.6, 0.35
"""Starting heat, from 0 to 1. HOT rebuilds the plan, WARM may change routes and volumes, MILD mostly retimes lots."""
_MOVES_TO_REBUILD = 1000
"""Per lot. With fewer, a plan that is rebuilt ends worse than it began."""
_DESCENT_AFTER_STOP = 0.25
"""Seconds of descent after a stop, since a plan caught while hot is poor."""


def solve(
    network: Network,
    start: Plan,
    run: Run,
    *,
    seed: int,
    workers: int,
    moves: int | None,
    solver: str | None,
    refine: bool = False,
    tuning: Tuning = DEFAULT,
) -> Plan:
    """With no `solver` the search runs alone. With `moves` it takes nothing from the MIP, whose timing varies."""
    with contextlib.ExitStack() as stack:
        assistant = (
            None if solver is None else stack.enter_context(contextlib.closing(Assistant(network, run, solver, seed)))
        )
        annealer = stack.enter_context(contextlib.closing(Annealer(network, seed, workers, tuning)))
        budget = Budget(run.remaining) if moves is None else Budget(moves, counted=True)
        return _Search(run, annealer, assistant, budget).solve(start, refine)


class _Search:
    def __init__(self, run: Run, annealer: Annealer, assistant: Assistant | None, budget: Budget) -> None:
        self.run, self.annealer, self.assistant, self.budget = run, annealer, assistant, budget
        self.network, self.walker = annealer.network, annealer.walker
        self.best = self.walker.encode([])
        self.saturated = False
        """The search has had a full-length anneal, and is only trying its luck again."""

    def solve(self, start: Plan, refine: bool) -> Plan:
        shipments = self.network.shipments(start)
        self._offer(self.annealer.priced(self.walker.encode(shipments)))
        for length, heat in self._rounds(warm=bool(shipments), refine=refine):
            if not self._cores():
                break
            reached = self._anneal(self.best, self.budget, length, heat)
            if self.run.stopped:
                reached = self.annealer.run(
                    reached, Budget(_DESCENT_AFTER_STOP), _DESCENT_AFTER_STOP, 0.2, self._all_cores, self._offer
                )
                self._offer(reached)
        self._finish()
        return self.network.plan(self.walker.decode(self.annealer.tidied(self.best)))

    def _rounds(self, *, warm: bool, refine: bool) -> Iterator[tuple[float, float]]:
        """The length and heat of each anneal. Short ones come first, so that there is soon a good plan to stop with.

        One long anneal beats several short ones, up to a length past which a small problem gains nothing.
        """
        budget = self.budget
        for number in itertools.count():
            lots = len(self.best.lots) + int((self.best.flows > 0).sum()) // 4
            left = budget.left - self._time_to_finish()
            if left <= 0.005 * budget.size or not self.network.lanes:
                return
            self.saturated = number > 2
            if number < 2:
                length = min(left * (0.12 if number or warm else 0.03), budget.amount(3e5 * 10**number))
            else:
                enough = budget.amount(2e5 + 5000 * lots**2)
                length = left if left < 1.5 * enough else enough
            if warm and (refine or number == 0):
                yield length, MILD
            elif number and length < budget.amount(_MOVES_TO_REBUILD * lots) and (warm or number > 2):
                yield length, WARM
            else:
                yield length, WARM if number > 2 and number % 2 else HOT

    def _time_to_finish(self) -> float:
        """What the closing LP needs, if it is worth waiting for."""
        if self.assistant is None or self.budget.counted or self.assistant.child.failure:
            return 0.0
        seconds = 0.1 + 2.5e-4 * self.network.days * len(
            {n for x in self.network.lanes for n in (x.origin, x.destination)}
        )
        return seconds if seconds < 0.04 * self.budget.size else 0.0

    def _anneal(self, start: Candidate, budget: Budget, length: float, heat: float) -> Candidate:
        reached = self.annealer.run(start, budget, length, heat, self._cores, self._offer)
        self._offer(reached)
        return reached

    def _finish(self) -> None:
        assistant, run = self.assistant, self.run
        if assistant is None:
            return
        self.saturated = False
        if not self.budget.counted and assistant.idle and self._time_to_finish() and self._cores():
            assistant.polish(self.walker.decode(self.best))
        while assistant.busy and run.remaining > 0 and run.carry_on() and not run.proven:
            self._listen(wait=0.05)
        if self.budget.left > 0.05 and self._cores():
            self._anneal(self.best, self.budget, self.budget.left, 0.0)

    def _offer(self, candidate: Candidate) -> None:
        if self.run.improve(candidate.cost):
            self.best = candidate

    def _offer_from_model(self, shipments: list[Shipment]) -> None:
        """A solver's plan counts only if it obeys the rules, and at the cost that the search gives it."""
        if not check_plan(self.network.problem, self.network.plan(shipments)):
            self._offer(self.annealer.priced(self.walker.encode(shipments)))

    def _listen(self, wait: float = 0.0) -> None:
        if self.assistant is not None:
            for shipments in self.assistant.collect(wait):
                before = self.run.cost
                self._offer_from_model(shipments)
                self.assistant.credit(before - self.run.cost)
            if self.assistant.wants_a_plan(self.saturated) and not (self.budget.counted or self.run.proven):
                self.assistant.work_on(self.walker.decode(self.best))

    def _cores(self) -> int:
        """How many cores the search has for its next epoch; 0 when it should end."""
        self._listen()
        if self.budget.counted:
            remaining = self.run.elapsed * self.budget.left / max(self.budget.spent, 0.01 * self.budget.size, 1)
            return self._all_cores() if self.run.carry_on(remaining) else 0
        if not self.run.carry_on() or self.run.proven:
            return 0
        return max(self._all_cores() - (self.assistant is not None and self.assistant.busy), 1)

    def _all_cores(self) -> int:
        return len(self.annealer.walkers)
