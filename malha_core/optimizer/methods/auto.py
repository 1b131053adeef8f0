"""The default method: a first plan from flows, then the compiled search, while child processes run the solvers."""

from __future__ import annotations

import contextlib

from malha_core.domain import Plan, Solution
from malha_core.optimizer.first_plan.flows import Flows, solve_flows
from malha_core.optimizer.first_plan.lots import rounded
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods.assistant import Assistant
from malha_core.optimizer.methods.rounds import Kind, Rounds
from malha_core.optimizer.methods.run import Run
from malha_core.optimizer.methods.start import change_price
from malha_core.optimizer.search.annealer import Anneal, Annealer, Budget
from malha_core.optimizer.search.candidate import Candidate, decode, encode
from malha_core.optimizer.search.cooling import NO_HEAT
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tuning import DEFAULT, Tuning
from malha_core.simulation import schedule_breaches, simulate

_DESCENT_AFTER_STOP = Anneal(0.25, 0.2)
"""The short, cool anneal that follows a request to stop. Its length is in seconds."""
_FLOWS_SHARE = 0.6
"""The largest share of the remaining time that the first plan's linear program may take."""
_LONGEST_PAUSE = 2.0
"""Up to this many seconds that a busy PC takes away before the first plan is ready are given back to the search."""
_DESCENT_MOVES_A_LOT, _FEWEST_DESCENT_MOVES = 50, 1000
"""These size the descent that follows a repair."""
_CONFIRMING_TRIALS = 2
"""A best trial is taken to be no stroke of luck if this many others come close to it."""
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
        self.trial_costs: list[float] = []
        self._local_search_is_due = not (budget.counted or annealer.change_price)
        """The MIP does not see the price of changing an earlier schedule, so most of its gains would be refused."""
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
        needed = self.rounds.needed_seconds(final, self.run)
        return Solution(plan, final.cost, improved=improved, needed_seconds=needed, trial_spread=self._trial_spread())

    def _trial_spread(self) -> float | None:
        """By what share the runner-up trials missed the best one. Those that went far astray say nothing of it."""
        costs = sorted(self.trial_costs)
        solver_leads = self.assistant is not None and self.assistant.leads  # The plan then owes little to the trials.
        if solver_leads or len(costs) <= _CONFIRMING_TRIALS or costs[0] <= 0:
            return None
        return costs[_CONFIRMING_TRIALS] / costs[0] - 1

    def _search(self, first: Candidate, refine: bool) -> None:
        """Go through the planned rounds until the budget is spent or the run should end."""
        current = first
        for planned in self.rounds.planned(first, warm=self.warm, refine=refine):
            self._search_by_mip_before(planned.kind)
            current = self.best if planned.kind is Kind.LONG else first
            if not self._cores() or self.rounds.left <= 0:
                break
            stake = self.annealer.stake(self.best) if planned.rations else 0.0
            for anneal in self.rounds.anneals(planned, current, stake):
                if not self._cores():
                    break
                current = self._anneal(current, self.budget, anneal)
            if self.run.stopped:
                break
            self._settle(current)
            if planned.kind is Kind.TRIAL and current.breach == 0:
                self.trial_costs.append(current.steered_cost)
        if self.run.stopped:
            self._settle_quickly(current)

    def _search_by_mip_before(self, next_round: Kind) -> None:
        """Start the local search by MIP once: after the opening where the MIP leads, and else after the trials.

        It keeps a core for as long as it gains. If that was the annealer's last, the annealer waits.
        """
        assistant = self.assistant
        if assistant is None or not self._local_search_is_due:
            return
        if (next_round is Kind.LONG or (next_round is Kind.TRIAL and assistant.leads)) and self._cores():
            self._local_search_is_due = False
            assistant.search_around(decode(self.tables, self.best), int(self.annealer.rng.integers(2**63)))
            while assistant.is_searching and assistant.busy >= self._all_cores() and self.budget.left and self._cores():
                self._listen(wait=_LISTEN_SECONDS)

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
        lent = 0 if self.assistant is None else self.assistant.busy
        return max(self._all_cores() - lent, 1)

    def _all_cores(self) -> int:
        return len(self.annealer.walkers)

    def _seconds_for_moves_left(self) -> float:
        """An estimate from the pace so far. At least 1% of the moves count as made, so that it starts out finite."""
        made = max(self.budget.spent, 0.01 * self.budget.size, 1)
        return self.run.elapsed * self.budget.left / made
