"""The default method: a first plan from flows, then the compiled search, while a child process runs the solvers."""

from __future__ import annotations

import contextlib

from malha_core.domain import Plan, Solution
from malha_core.optimizer.bound.proof import fits, prove
from malha_core.optimizer.child import Child
from malha_core.optimizer.first_plan.flows import Flows, solve_flows
from malha_core.optimizer.first_plan.lots import rounded
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods.rounds import Kind, Rounds
from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.methods.start import change_price
from malha_core.optimizer.mip import tasks
from malha_core.optimizer.mip.exact import binaries_a_day
from malha_core.optimizer.search.annealer import Anneal, Annealer, Budget
from malha_core.optimizer.search.candidate import Candidate, decode, encode
from malha_core.optimizer.search.cooling import NO_HEAT
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tuning import DEFAULT, Tuning
from malha_core.simulation import schedule_breaches, simulate

_DESCENT_AFTER_STOP = Anneal(0.25, 0.2)
"""The short, cool anneal that follows a request to stop. Its length is in seconds."""
_MOST_BINARIES = 3000
"""The whole exact model is worth a core if it has no more binaries than this."""
_PROOF_SHARE = 0.85
"""The share of the time limit by which the bound must be proven."""
_MOST_PROOF_WORK = 0.15
"""The bound is skipped if it needs more than this share of all the cores' time, which the plan then needs more."""
_CLOSING_SECONDS, _CLOSING_SECONDS_A_NODE_DAY = 0.4, 3.5e-4
"""The closing linear program takes about this fixed time, and this much more for each node and day."""
_MOST_CLOSING_SHARE = 0.08
"""It is skipped if it needs more than this share of the time."""
_TASK_SHARE = 0.95
"""The share of the remaining time that the exact model or the closing linear program may take."""
_FLOWS_SHARE = 0.6
"""The largest share of the remaining time that the first plan's linear program may take."""
_LONGEST_PAUSE = 2.0
"""Up to this many seconds that a busy PC takes away before the first plan is ready are given back to the search."""
_DESCENT_MOVES_A_LOT, _FEWEST_DESCENT_MOVES = 50, 1000
"""These size the descent that follows a repair."""
_LISTEN_SECONDS = 0.05
"""How long to wait for the child at a time. With less than this left, a last descent is not worth starting."""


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
    """Search for a plan that beats `start`, within the run's time limit or a number of `moves`.

    With no `solver` the search runs alone. With `moves` it takes nothing from the MIP, whose timing varies.
    """
    with contextlib.ExitStack() as stack:
        assistant = None
        if solver is not None:
            assistant = stack.enter_context(contextlib.closing(Assistant(network, run, solver, workers)))
        earlier = network.shipments(start)
        steady = bool(earlier and network.problem.settings.stable_days)
        tables = SearchTables(network, earlier if steady else ())
        price = change_price(network) if steady else 0.0
        annealer = stack.enter_context(contextlib.closing(Annealer(tables, seed, workers, tuning, price)))
        budget = Budget(run.remaining) if moves is None else Budget(moves, counted=True)
        return _Search(run, annealer, assistant, budget, earlier).solve(refine)


class _Search:
    """One run of the default method. It keeps the best plan that the annealer or the assistant has offered."""

    def __init__(
        self, run: Run, annealer: Annealer, assistant: Assistant | None, budget: Budget, earlier: list[Shipment]
    ) -> None:
        self.run = run
        self.annealer = annealer
        self.assistant = assistant
        self.budget = budget
        self.network, self.tables = annealer.network, annealer.tables
        self.warm = bool(earlier)
        """Whether there is an earlier schedule to start from."""
        self.start = self.best = annealer.priced(encode(self.tables, earlier))
        self.run.improve(self.best.cost)
        self.closing_seconds = 0.0 if assistant is None or budget.counted else assistant.closing_seconds
        self.rounds = Rounds(self.tables, budget, len(annealer.walkers), self.closing_seconds)

    @property
    def _has_choices(self) -> bool:
        return bool(self.network.lanes) and self.network.first_day < self.network.days

    def solve(self, refine: bool) -> Solution:
        """Search, wait for the assistant, and tidy the best plan."""
        if self._has_choices and self._cores():
            self._search(self.best if refine else self._first_plan(), refine)
        self._finish()
        improved = self.best is not self.start
        tidy = self.annealer.tidied(self.best)
        final = tidy if tidy.breach <= self.best.breach else self.best
        self.run.improve(final.cost)
        plan = self.network.plan(decode(self.tables, final))
        return Solution(plan, final.cost, improved=improved, needed_seconds=self.rounds.needed_seconds(final, self.run))

    def _search(self, first: Candidate, refine: bool) -> None:
        """Go through the planned rounds until the budget is spent or the run should end."""
        current = first
        for planned in self.rounds.planned(first, warm=self.warm, refine=refine):
            current = self.best if planned.kind is Kind.LONG else first
            if not self._cores() or self.rounds.left <= 0:
                break
            for anneal in self.rounds.anneals(planned, current):
                if not self._cores():
                    break
                current = self._anneal(current, self.budget, anneal)
            if self.run.stopped:
                break
            self._settle(current)
        if self.run.stopped:
            self._settle_quickly(current)

    def _first_plan(self) -> Candidate:
        """The plan to anneal: the earlier schedule, or else the flows of a linear program rounded into lots."""
        flows = solve_flows(self.tables, lambda: self._cores() > 0) if self.budget.counted else self._flows_in_time()
        if flows is None:
            return self.best
        self.annealer.worth = flows.worth
        if self.warm:
            return self.best
        first = self.annealer.built(rounded(self.tables, flows.rates))
        self._offer(first)
        return first

    def _flows_in_time(self) -> Flows | None:
        """Solve the flows within their share of the time, which a pause does not shorten."""
        budget = self.budget
        patience = budget.spent + _FLOWS_SHARE * budget.left

        def pause() -> float:
            return min(self.run.paused, _LONGEST_PAUSE)

        flows = solve_flows(self.tables, lambda: self._cores() > 0 and budget.spent < patience + pause())
        budget.size += pause()
        return flows

    def _anneal(self, start: Candidate, budget: Budget, anneal: Anneal) -> Candidate:
        reached = self.annealer.run(start, budget, anneal, self._cores, self._offer)
        self._offer(reached)
        return reached

    def _settle_quickly(self, current: Candidate) -> None:
        """End a stopped search. A plan caught while hot is poor, and a short descent may let it beat the best."""
        descent = _DESCENT_AFTER_STOP
        reached = self.annealer.run(current, Budget(descent.length), descent, self._all_cores, self._offer)
        self._offer(self._repaired(reached) if self.best is self.start else reached)

    def _settle(self, reached: Candidate) -> None:
        """Where the search has left a breach of R9 or R10, repair the plan, and let a descent fill the gaps."""
        if reached.breach > 0 and reached.steered_cost < self.best.steered_cost:
            repaired = self._repaired(reached)
            self._offer(repaired)
            wanted = self.budget.amount(_DESCENT_MOVES_A_LOT * repaired.size)
            length = max(min(wanted, self.budget.left), self.budget.amount(_FEWEST_DESCENT_MOVES))
            self._anneal(repaired, self.budget, Anneal(length, NO_HEAT))

    def _repaired(self, candidate: Candidate) -> Candidate:
        """The plan as the simulator mends its breaches of R9 and R10."""
        if candidate.breach == 0:
            return candidate
        plan = self.network.plan(decode(self.tables, candidate))
        plan = simulate(self.network.problem, plan, repair=True, keep_pins=True).plan
        return self.annealer.priced(encode(self.tables, self.network.shipments(plan)))

    def _finish(self) -> None:
        """Have the assistant polish the best plan, wait for its last results, and descend in any time left."""
        assistant, run = self.assistant, self.run
        if assistant is None:
            return
        if self.closing_seconds and assistant.idle and self._cores():
            assistant.polish(decode(self.tables, self.best))
        while assistant.busy and run.remaining > 0 and run.carry_on() and not run.proven:
            self._listen(wait=_LISTEN_SECONDS)
        if self.budget.left > _LISTEN_SECONDS and self._has_choices and self._cores():
            self._anneal(self.best, self.budget, Anneal(self.budget.left, NO_HEAT))

    def _offer(self, candidate: Candidate) -> None:
        """Keep a plan if it is the best so far."""
        if candidate.rank < self.best.rank:
            self.best = candidate
            self.run.record(candidate.cost)

    def _offer_from_model(self, shipments: list[Shipment]) -> None:
        """A solver's plan counts only if it obeys the rules, and at the cost that the search gives it."""
        if not schedule_breaches(self.network.problem, self.network.plan(shipments)):
            self._offer(self.annealer.priced(encode(self.tables, shipments)))

    def _listen(self, wait: float = 0.0) -> None:
        """Take the assistant's new plans, and give it the exact model to solve once it is free for that."""
        if self.assistant is not None:
            for shipments in self.assistant.collect(wait):
                self._offer_from_model(shipments)
            if self.assistant.wants_a_plan and not (self.budget.counted or self.run.proven):
                self.assistant.solve_whole(decode(self.tables, self.best))

    def _cores(self) -> int:
        """How many cores the search has for its next epoch; 0 when it should end."""
        self._listen()
        if self.budget.counted:
            return self._all_cores() if self.run.carry_on(self._seconds_for_moves_left()) else 0
        if not self.run.carry_on() or (self.run.proven and self.best.breach == 0):
            return 0
        lent = 1 if self.assistant is not None and self.assistant.busy else 0
        return max(self._all_cores() - lent, 1)

    def _all_cores(self) -> int:
        return len(self.annealer.walkers)

    def _seconds_for_moves_left(self) -> float:
        """An estimate from the pace so far. At least 1% of the moves count as made, so that it starts out finite."""
        made = max(self.budget.spent, 0.01 * self.budget.size, 1)
        return self.run.elapsed * self.budget.left / made


class Assistant:
    """The child process that works beside the search.

    It first proves the bound. Then, from the search's best plan, it solves the exact model if that is small, or else
    a closing linear program.
    """

    def __init__(self, network: Network, run: Run, solver: str, cores: int) -> None:
        self.network = network
        self.run = run
        self.solver = solver
        self.child = Child()
        if fits(network, _MOST_PROOF_WORK * cores * run.remaining):
            self.child.start(prove, network.unpinned(), run.deadline(_PROOF_SHARE))
        self._whole_is_due = self._model_is_small()
        self.closing_seconds = self._closing_seconds()
        """The seconds that the search should leave for `polish`."""

    def _model_is_small(self) -> bool:
        binaries = 0.0
        for lane in range(len(self.network.lanes)):
            binaries += self.network.days * binaries_a_day(self.network, lane)
            if binaries > _MOST_BINARIES:
                return False
        return True

    def _closing_seconds(self) -> float:
        """About what the closing linear program takes, or 0 if that is too long or it has no free volume to adjust."""
        lanes = self.network.lanes
        nodes = {node for lane in lanes for node in (lane.origin, lane.destination)}
        seconds = _CLOSING_SECONDS + _CLOSING_SECONDS_A_NODE_DAY * self.network.days * len(nodes)
        worthwhile = any(lane.free for lane in lanes) and seconds < _MOST_CLOSING_SHARE * self.run.remaining
        return seconds if worthwhile else 0.0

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
        plans = []
        for result in self.child.results(wait):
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

    def polish(self, best: list[Shipment]) -> None:
        """Start the closing linear program on the best plan."""
        self.child.start(tasks.polish, self.network, best, self.solver, self.run.deadline(_TASK_SHARE))

    def close(self) -> None:
        self.run.dismiss(self.child)
