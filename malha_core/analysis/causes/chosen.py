"""Causes that hold for this plan: what happens when the lots next to a violation are changed to cure it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product

from malha_core import text
from malha_core.analysis.causes.blame import Blame
from malha_core.analysis.causes.lanes import PlanLane, PlanLanes
from malha_core.analysis.causes.misfit import Misfit, find_misfit
from malha_core.analysis.causes.obstacles import Obstacle, obstacles_to
from malha_core.analysis.causes.pricing import RELEVANT_SHARE, Harm, Option, Options
from malha_core.analysis.causes.series import series_on
from malha_core.analysis.causes.topology import Topology
from malha_core.analysis.causes.verdict import NOT_REACHED, Cause, Verdict
from malha_core.analysis.causes.wording import (
    CENT,
    describe_balance,
    describe_remedy,
    describe_series,
    harms_of,
    main_loss,
)
from malha_core.analysis.clock import Clock
from malha_core.domain.targets import ClosingTank
from malha_core.simulation import Outcome, Violation

Judge = Callable[[PlanLane, Sequence[Obstacle]], Verdict | None]


class ChosenCauses:
    def __init__(self, outcome: Outcome, topology: Topology, violations: Sequence[Violation], clock: Clock) -> None:
        self.outcome, self.horizon, self.topology, self.clock = outcome, outcome.problem.horizon, topology, clock
        lanes = PlanLanes(outcome, topology)
        self.options, self.trial = Options(lanes, violations), lanes.trial
        self._obstacles = cache(lambda lane, remedy: obstacles_to(self.trial, lane, remedy))

    def verdict(self, violation: Violation) -> Verdict:
        if violation.cost <= 0:
            return Verdict(Cause.COSTLIER, "A penalidade deste limite é zero, e por isso nada se ganha em corrigir.")
        listed, blame = self.options.of(violation), Blame(self.outcome, violation)
        options = [option for option in listed if option.relief > RELEVANT_SHARE * violation.cost]
        paying = [option for option in options if _pays(violation, option.net)]
        if best := self._first_allowed(paying):
            return self._improvable(violation, self._describe(best), best.relief, best.net)
        if verdict := self._by_a_series(violation, listed):
            return verdict
        if self.clock.over():
            return NOT_REACHED
        if verdict := self._blamed(paying, blame.full, blame.taken, blame.lacking):
            return verdict
        cures = [option for option in options if option.relief >= violation.cost / 2]
        best = self._first_allowed(cures) or self._first_allowed(options)
        if best and best.net < -CENT:
            return self._improvable(violation, self._describe(best), best.relief, best.net)
        if best:
            return self._not_worth_it(violation, best)
        if (misfit := self._misfit(violation)) and violation.peak <= misfit.overhang:
            return Verdict(Cause.LOT_TOO_BIG, misfit.evidence)
        nothing = Verdict(Cause.UNKNOWN, "Nenhuma das mudanças pequenas que foram testadas reduz este desvio.")
        small = [option for option in listed if option.net < -CENT]
        return self._blamed(small, blame.full) or self._blamed(options, blame.lacking, blame.full) or nothing

    def _first_allowed(self, options: Sequence[Option]) -> Option | None:
        return next((option for option in options if not self._obstacles(option.lane, option.remedy)), None)

    def _by_a_series(self, violation: Violation, options: Sequence[Option]) -> Verdict | None:
        """Tried on each lane where one more lot would pay, were it allowed."""
        for lane in dict.fromkeys(option.lane for option in options if not option.remedy.old and option.net < -CENT):
            series = series_on(self.trial, lane, violation, self.clock)
            if series.relief > RELEVANT_SHARE * violation.cost and _pays(violation, series.net):
                return self._improvable(violation, describe_series(self.horizon, series), series.relief, series.net)
        return None

    def _blamed(self, options: Sequence[Option], *judges: Judge) -> Verdict | None:
        for judge, option in product(judges, options):
            if (obstacles := self._obstacles(option.lane, option.remedy)) and (found := judge(option.lane, obstacles)):
                remedy = self._describe(option)
                if option.net < -CENT:
                    lost = f"Sem isso, {remedy} economizaria {text.money(-option.net)}."
                else:
                    lost = f"Isso impede a melhor correção testada: {remedy}."
                return Verdict(found.cause, f"{found.evidence} {lost}")
        return None

    def _improvable(self, violation: Violation, remedy: str, relief: float, net: float) -> Verdict:
        share = text.percent(min(relief / violation.cost, 1.0), 0)
        subject = "do desvio da meta" if isinstance(violation.tank, ClosingTank) else "desta violação"
        effect = f"tira {share} {subject} e reduz o custo total em {text.money(-net)}"
        return Verdict(Cause.IMPROVABLE, f"Basta {remedy}: isso {effect}.")

    def _not_worth_it(self, violation: Violation, option: Option) -> Verdict:
        evidence = f"A melhor correção testada, {self._describe(option)}, {describe_balance(option)}."
        if Harm(violation.tank.place, False) in harms_of(option) and (misfit := self._misfit(violation)):
            return Verdict(Cause.LOT_TOO_BIG, f"{misfit.evidence} {evidence}")
        return Verdict(Cause.COSTLIER, f"{main_loss(option, violation.tank.place)} {evidence}")

    def _misfit(self, violation: Violation) -> Misfit | None:
        if isinstance(violation.tank, ClosingTank):
            return None
        return find_misfit(self.topology, violation.tank, range(violation.first, violation.last + 1))

    def _describe(self, option: Option) -> str:
        return describe_remedy(self.horizon, option.lane, option.remedy)


def _pays(violation: Violation, net: float) -> bool:
    return net < -max(RELEVANT_SHARE * violation.cost, CENT)
