"""The default method: a first plan from flows, then the compiled search, while a child process runs the solvers."""

from __future__ import annotations

import contextlib
import math

from malha_core.domain import Plan, Solution
from malha_core.optimizer.assistant import Assistant
from malha_core.optimizer.budget import Budget
from malha_core.optimizer.construction.flows import solve_flows
from malha_core.optimizer.construction.rounding import rounded
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.network import Network
from malha_core.optimizer.rounds import Rounds
from malha_core.optimizer.run import Run
from malha_core.optimizer.search.annealer import Anneal, Annealer
from malha_core.optimizer.search.candidate import Candidate, decode, encode
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tuning import DEFAULT, Tuning
from malha_core.optimizer.steadiness import change_price
from malha_core.simulation import schedule_breaches, simulate

_DESCENT_AFTER_STOP = Anneal(0.25, 0.2)
"""Its length is in seconds."""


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
) -> Solution:
    """With no `solver` the search runs alone. With `moves` it takes nothing from the MIP, whose timing varies."""
    with contextlib.ExitStack() as stack:
        assistant = None
        if solver is not None:
            assistant = stack.enter_context(contextlib.closing(Assistant(network, run, solver, workers)))
        earlier = network.shipments(start)
        stable_days = min(network.problem.settings.stable_days, network.days) if earlier else 0
        tables, price = SearchTables(network, earlier, stable_days), change_price(network) if stable_days else 0.0
        annealer = stack.enter_context(contextlib.closing(Annealer(tables, seed, workers, tuning, price)))
        budget = Budget(run.remaining) if moves is None else Budget(moves, counted=True)
        return _Search(run, annealer, assistant, budget, earlier).solve(refine)


class _Search:
    def __init__(
        self, run: Run, annealer: Annealer, assistant: Assistant | None, budget: Budget, earlier: list[Shipment]
    ) -> None:
        self.run, self.annealer, self.assistant, self.budget = run, annealer, assistant, budget
        self.network, self.tables, self.warm = annealer.network, annealer.tables, bool(earlier)
        self.start = self.best = annealer.priced(encode(self.tables, earlier))
        self.run.improve(self.best.cost)
        self.closing_seconds = 0.0 if assistant is None or budget.counted else assistant.closing_seconds
        self.rounds = Rounds(self.tables, budget, len(annealer.walkers), self.closing_seconds)

    @property
    def _has_choices(self) -> bool:
        return bool(self.network.lanes) and self.network.first_day < self.network.days

    def solve(self, refine: bool) -> Solution:
        if self._has_choices and self._cores():
            self._search(self.best if refine else self._first_plan(), refine)
        self._finish()
        improved, tidy = self.best is not self.start, self.annealer.tidied(self.best)
        final = tidy if tidy.breach <= self.best.breach else self.best
        self.run.improve(final.cost)
        plan = self.network.plan(decode(self.tables, final))
        return Solution(plan, final.cost, improved=improved, needed_seconds=self.rounds.needed_seconds(final, self.run))

    def _search(self, first: Candidate, refine: bool) -> None:
        current = first
        while self._cores() and self.rounds.left > 0:
            for anneal in self.rounds.next(current, warm=self.warm, refine=refine):
                if not self._cores():
                    break
                current = self._anneal(current, self.budget, anneal)
            if self.run.stopped:
                break
            self._settle(current)
            current = first if self.rounds.trial_is_next else self.best
        if self.run.stopped:
            self._settle_quickly(current)

    def _first_plan(self) -> Candidate:
        """The plan to anneal: the earlier schedule, or else the flows of a linear program rounded into lots."""
        patience = math.inf if self.budget.counted else self.budget.spent + 0.6 * self.budget.left
        flows = solve_flows(self.tables, lambda: self._cores() > 0 and self.budget.spent < patience)
        if flows is None:
            return self.best
        self.annealer.worth = flows.worth
        if self.warm:
            return self.best
        first = self.annealer.built(rounded(self.tables, flows.rates))
        self._offer(first)
        return first

    def _anneal(self, start: Candidate, budget: Budget, anneal: Anneal) -> Candidate:
        reached = self.annealer.run(start, budget, anneal, self._cores, self._offer)
        self._offer(reached)
        return reached

    def _settle_quickly(self, current: Candidate) -> None:
        """After a stop. A plan caught while hot is poor, and a short descent gives it a chance to beat the best."""
        descent = _DESCENT_AFTER_STOP
        reached = self.annealer.run(current, Budget(descent.length), descent, self._all_cores, self._offer)
        self._offer(self._repaired(reached) if self.best is self.start else reached)

    def _settle(self, reached: Candidate) -> None:
        """Where the search has left a breach of R9 or R10, repair the plan, and let a descent fill the gaps."""
        if reached.breach > 0 and reached.rank[1] < self.best.rank[1]:
            repaired = self._repaired(reached)
            self._offer(repaired)
            length = max(min(self.budget.amount(50 * repaired.size), self.budget.left), self.budget.amount(1000))
            self._anneal(repaired, self.budget, Anneal(length, -1.0))

    def _repaired(self, candidate: Candidate) -> Candidate:
        if candidate.breach == 0:
            return candidate
        plan = self.network.plan(decode(self.tables, candidate))
        plan = simulate(self.network.problem, plan, repair=True, keep_pins=True).plan
        return self.annealer.priced(encode(self.tables, self.network.shipments(plan)))

    def _finish(self) -> None:
        assistant, run = self.assistant, self.run
        if assistant is None:
            return
        if self.closing_seconds and assistant.idle and self._cores():
            assistant.polish(decode(self.tables, self.best))
        while assistant.busy and run.remaining > 0 and run.carry_on() and not run.proven:
            self._listen(wait=0.05)
        if self.budget.left > 0.05 and self._has_choices and self._cores():
            self._anneal(self.best, self.budget, Anneal(self.budget.left, -1.0))

    def _offer(self, candidate: Candidate) -> None:
        if candidate.rank < self.best.rank:
            self.best = candidate
            self.run.record(candidate.cost)

    def _offer_from_model(self, shipments: list[Shipment]) -> None:
        """A solver's plan counts only if it obeys the rules, and at the cost that the search gives it."""
        if not schedule_breaches(self.network.problem, self.network.plan(shipments)):
            self._offer(self.annealer.priced(encode(self.tables, shipments)))

    def _listen(self, wait: float = 0.0) -> None:
        if self.assistant is not None:
            for shipments in self.assistant.collect(wait):
                self._offer_from_model(shipments)
            if self.assistant.wants_a_plan and not (self.budget.counted or self.run.proven):
                self.assistant.solve_whole(decode(self.tables, self.best))

    def _cores(self) -> int:
        """How many cores the search has for its next epoch; 0 when it should end."""
        self._listen()
        if self.budget.counted:
            remaining = self.run.elapsed * self.budget.left / max(self.budget.spent, 0.01 * self.budget.size, 1)
            return self._all_cores() if self.run.carry_on(remaining) else 0
        if not self.run.carry_on() or (self.run.proven and self.best.breach == 0):
            return 0
        return max(self._all_cores() - (self.assistant is not None and self.assistant.busy), 1)

    def _all_cores(self) -> int:
        return len(self.annealer.walkers)
