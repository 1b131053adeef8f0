"""The paper's MIP and then its local search, as a task for a child process. Deadlines are values of `time.time()`."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.model import NOISE, Answer
from malha_core.optimizer.mip.neighbourhoods import Kind, LocalSearch, Shape
from malha_core.optimizer.mip.paper import PaperModel, PaperResult

MIP_SHARE, ROUND_SHARE = 0.5, 0.15
"""The shares of the time for the MIP and for each round. The paper gave them 200 s and 60 s, of 404 s on average."""
_MIP_SHARE_FROM_A_PLAN = 0.25
"""From a first plan the whole MIP seldom gains, and serves mainly to give the model's bound."""
_FITTING_SHARE = 0.2
"""The largest share of the time for each attempt to fit the first plan into the model."""
_LEAST_ROUND_SHARE = 0.03
"""No round begins with less than this share of the time left."""


def run_paper_method(
    report: Callable[[PaperResult], None],
    network: Network,
    solver: str,
    deadline: float,
    local_search: bool,
    first: list[Shipment] | None = None,
    seed: int = 0,
) -> None:
    """Solve the paper's model, and with `local_search` go on around its best solution.

    With no `first` plan it starts from no lots, as the paper does.
    """
    method = _Method(report, PaperModel(network, first), solver, deadline)
    if first is not None:
        method.fit(first)
    if not local_search:
        method.solve_whole_model(1.0)
    elif first is None:
        method.solve_whole_model(MIP_SHARE)
        method.search_in_whole_rounds()
    else:
        method.solve_whole_model(_MIP_SHARE_FROM_A_PLAN)
        method.search_in_parts(seed)


class _Method:
    """One run of the paper's method, which reports each solution that is no worse than the best so far."""

    def __init__(self, report: Callable[[PaperResult], None], paper: PaperModel, solver: str, deadline: float) -> None:
        self._report, self._paper, self._solver, self._deadline = report, paper, solver, deadline
        self._seconds = deadline - time.time()
        self._best = Answer()
        self._whole_model: Answer | None = None
        """The answer of the whole model, once that is solved and the local search may begin."""
        self._rounds = 0
        paper.model.start = dict.fromkeys(paper.binaries.tolist(), 0.0) | paper.model.start

    @property
    def _seconds_left(self) -> float:
        return self._deadline - time.time()

    @property
    def _may_search(self) -> bool:
        """Whether there is a solution that could be improved, and time for another round."""
        is_proven = self._whole_model is not None and self._whole_model.optimal
        has_time = self._seconds_left > _LEAST_ROUND_SHARE * self._seconds
        return self._best.values is not None and has_time and not is_proven

    def fit(self, plan: list[Shipment]) -> None:
        """Start from a plan's lots, each at the nearest sub-period's start, or from the best choice among them."""
        model, binaries = self._paper.model, self._paper.binaries
        wanted, with_no_lots = self._paper.lots_like(plan), model.start
        seconds = _FITTING_SHARE * self._seconds
        model.start = with_no_lots | dict.fromkeys(wanted, 1.0)
        answer = model.solve(self._solver, seconds, held=binaries)
        if answer.values is None:  # The lots' new times break a limit.
            model.start = with_no_lots
            answer = model.solve(self._solver, seconds, held=np.setdiff1d(binaries, wanted))
        self._take(replace(answer, bound=None))

    def solve_whole_model(self, share: float) -> None:
        """Solve the model until this share of the time has passed."""
        answer = self._paper.model.solve(self._solver, self._seconds_left - (1 - share) * self._seconds, self._announce)
        is_no_worse = answer.objective <= self._best.objective * (1 + NOISE)
        self._take(answer if is_no_worse else replace(self._best, bound=answer.bound))
        self._whole_model = self._best

    def search_in_whole_rounds(self) -> None:
        """Solve the whole neighbourhood of the best solution, while that improves. This is the paper's own search."""
        paper, improving = self._paper, True
        while improving and self._may_search:
            assert self._best.values is not None
            self._rounds += 1
            held = paper.binaries[~paper.neighbourhood(self._best.values)]
            seconds = min(ROUND_SHARE * self._seconds, self._seconds_left)
            answer = paper.model.solve(self._solver, seconds, self._announce, held=held)
            improving = answer.objective < self._best.objective * (1 - NOISE)
            self._take(answer if improving else self._best)

    def search_in_parts(self, seed: int) -> None:
        """Solve the same neighbourhood for a few places or days at a time, until none of it can gain."""
        if not (self._may_search and len(self._paper.binaries)):
            return
        kinds = [Kind(Shape.PLACES), Kind(Shape.DAYS)]
        search = LocalSearch(self._paper, self._solver, self._best, kinds, seed, None)
        while self._may_search and not search.exhausted:
            assert self._best.values is not None
            self._rounds += 1
            if search.step(self._seconds_left, self._paper.neighbourhood(self._best.values)):
                self._take(search.best)
        self._announce(self._best)

    def _take(self, answer: Answer) -> None:
        """Make a solution the best one, and the start of the next solve."""
        self._best = answer
        self._announce(answer)
        if answer.values is not None:
            self._paper.model.start_from(answer.values)

    def _announce(self, answer: Answer) -> None:
        if answer.values is not None and answer.objective <= self._best.objective:
            whole = self._whole_model or answer  # A round's own bound speaks only of its neighbourhood.
            self._report(self._paper.result(answer, whole.bound, whole.objective, self._rounds))
