"""Causes that hold for this plan: what happens when the lots next to a violation are changed to cure it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from malha_core import text
from malha_core.analysis.causes.lanes import PlanLane, PlanLanes, Remedy
from malha_core.analysis.causes.obstacles import Blame, Misfit, Obstacle, find_misfit, obstacles_to
from malha_core.analysis.causes.remedies import RELEVANT_SHARE, Harm, Option, Options
from malha_core.analysis.causes.series import LotSeries, series_on
from malha_core.analysis.causes.topology import Topology
from malha_core.analysis.causes.verdict import NOT_REACHED, Cause, Verdict, listing
from malha_core.clock import Clock
from malha_core.domain import Horizon, Lot
from malha_core.domain.targets import ClosingTank
from malha_core.simulation import Outcome, Violation

CENT = 0.01
"""A sum of fewer R$ than this is not worth a mention."""
CURE_SHARE = 0.5
"""A remedy counts as a cure if it takes at least this share off the violation's cost."""
MOST_LOSSES = 5
"""The evidence names at most this many of a remedy's costs."""
NO_PENALTY = Verdict(Cause.COSTLIER, "A penalidade deste limite é zero, e por isso nada se ganha em corrigir.")
NOTHING_HELPS = Verdict(Cause.UNKNOWN, "Nenhuma das mudanças pequenas que foram testadas reduz este desvio.")

Judge = Callable[[PlanLane, Sequence[Obstacle]], Verdict | None]
"""One of `Blame`'s tests."""


class Diagnosis:
    """Finds the cause of a violation by trying remedies on the plan."""

    def __init__(self, outcome: Outcome, topology: Topology, violations: Sequence[Violation], clock: Clock) -> None:
        """`violations` are those that may ask for a verdict, in that order."""
        self.outcome, self.topology, self.clock = outcome, topology, clock
        self.horizon = outcome.problem.horizon
        lanes = PlanLanes(outcome, topology)
        self.trial = lanes.trial
        self.options = Options(lanes, violations)
        self._obstacles = cache(lambda lane, remedy: obstacles_to(self.trial, lane, remedy))

    def verdict(self, violation: Violation) -> Verdict:
        """The first that holds: a remedy pays, one would pay but is prevented, none pays, or none is allowed."""
        if violation.cost <= 0:
            return NO_PENALTY
        listed = self.options.of(violation)
        relevant = [option for option in listed if option.relief > RELEVANT_SHARE * violation.cost]
        paying = [option for option in relevant if _pays(violation, option.net)]
        if best := self._first_allowed(paying):
            return _improvable(violation, self._describe(best), best.relief, best.net)
        if verdict := self._by_a_series(violation, listed):
            return verdict
        if self.clock.over():
            return NOT_REACHED
        blame = Blame(self.outcome, violation)
        if verdict := self._blamed(paying, blame.full, blame.taken, blame.lacking):
            return verdict
        if verdict := self._by_the_best_allowed(violation, relevant):
            return verdict
        misfit = self._misfit(violation)
        if misfit and violation.peak <= misfit.overhang:
            return Verdict(Cause.LOT_TOO_BIG, misfit.evidence)
        saving = [option for option in listed if option.net < -CENT]
        return self._blamed(saving, blame.full) or self._blamed(relevant, blame.lacking, blame.full) or NOTHING_HELPS

    def _first_allowed(self, options: Sequence[Option]) -> Option | None:
        return next((option for option in options if not self._obstacles(option.lane, option.remedy)), None)

    def _by_a_series(self, violation: Violation, options: Sequence[Option]) -> Verdict | None:
        """Tries a series of lots on each lane where one more lot would pay, were it allowed."""
        promising = [option.lane for option in options if not option.remedy.old and option.net < -CENT]
        for lane in dict.fromkeys(promising):
            series = series_on(self.trial, lane, violation, self.clock)
            if series.relief > RELEVANT_SHARE * violation.cost and _pays(violation, series.net):
                return _improvable(violation, _describe_series(self.horizon, series), series.relief, series.net)
        return None

    def _blamed(self, options: Sequence[Option], *judges: Judge) -> Verdict | None:
        """The first judge's verdict on the best option whose obstacles it blames, or else the next judge's."""
        for judge in judges:
            for option in options:
                obstacles = self._obstacles(option.lane, option.remedy)
                if obstacles and (found := judge(option.lane, obstacles)):
                    return Verdict(found.cause, f"{found.evidence} {self._what_is_lost(option)}")
        return None

    def _what_is_lost(self, option: Option) -> str:
        if option.net < -CENT:
            return f"Sem isso, {self._describe(option)} economizaria {text.money(-option.net)}."
        return f"Isso impede a melhor correção testada: {self._describe(option)}."

    def _by_the_best_allowed(self, violation: Violation, options: Sequence[Option]) -> Verdict | None:
        """Judges by the cheapest allowed cure, or else by the cheapest allowed remedy that helps at all."""
        cures = [option for option in options if option.relief >= CURE_SHARE * violation.cost]
        best = self._first_allowed(cures) or self._first_allowed(options)
        if best is None:
            return None
        if best.net < -CENT:
            return _improvable(violation, self._describe(best), best.relief, best.net)
        place, hire = violation.tank.place, self._hire(best)
        evidence = f"A melhor correção testada, {self._describe(best)}, {_describe_balance(best, hire)}."
        if _pays(violation, best.net - hire):
            return Verdict(Cause.FLEET_BUSY, f"A correção compensaria se houvesse veículo livre. {evidence}")
        if Harm(place, closing=False) in _harms_of(best) and (misfit := self._misfit(violation)):
            return Verdict(Cause.LOT_TOO_BIG, f"{misfit.evidence} {evidence}")
        return Verdict(Cause.COSTLIER, f"{_main_loss(best, place)} {evidence}")

    def _hire(self, option: Option) -> float:
        """The part of a remedy's freight that is the hire of further vehicles."""
        sides = option.lane.exchange(option.remedy)
        old, new = ([item for item in side if isinstance(item, Lot)] for side in sides)
        return self.trial.ledger.added_cost(old, new)

    def _misfit(self, violation: Violation) -> Misfit | None:
        if isinstance(violation.tank, ClosingTank):
            return None
        return find_misfit(self.topology, violation.tank, range(violation.first, violation.last + 1))

    def _describe(self, option: Option) -> str:
        return _describe_remedy(self.horizon, option.lane, option.remedy)


def _pays(violation: Violation, net: float) -> bool:
    """Whether a remedy that adds `net` to the plan's cost saves enough to matter to this violation."""
    return net < -max(RELEVANT_SHARE * violation.cost, CENT)


def _harms_of(option: Option) -> dict[Harm, float]:
    return {harm: cost for harm, cost in option.created.items() if cost > CENT}


# Remedies and their prices, in a planner's words


def _improvable(violation: Violation, remedy: str, relief: float, net: float) -> Verdict:
    share = text.percent(min(relief / violation.cost, 1.0), 0)
    subject = "do desvio da meta" if isinstance(violation.tank, ClosingTank) else "desta violação"
    effect = f"tira {share} {subject} e reduz o custo total em {text.money(-net)}"
    return Verdict(Cause.IMPROVABLE, f"Basta {remedy}: isso {effect}.")


def _describe_remedy(horizon: Horizon, lane: PlanLane, remedy: Remedy) -> str:
    """What to do, beginning with a verb in the infinitive."""
    old, new = remedy
    if not old:
        return f"incluir um {lane.name(new[0].volume)} em {_when(horizon, new[0].departure)}"
    lot = f"o {lane.name(old[0].volume)} de {_when(horizon, old[0].departure)}"
    if not new:
        return f"cancelar {lot}"
    if len(new) > len(old):
        rest = f"mandando {text.volume(new[1].volume)} em {_when(horizon, new[1].departure)}"
        return f"dividir {lot}, deixando {text.volume(new[0].volume)} e {rest}"
    if new[0].volume == old[0].volume:
        verb = "adiar" if new[0].departure > old[0].departure else "antecipar"
        return f"{verb} {lot} para {_when(horizon, new[0].departure)}"
    verb = "aumentar" if new[0].volume > old[0].volume else "reduzir"
    resized = f"{verb} {lot} para {text.volume(new[0].volume)}"
    if len(new) == 1:
        return resized
    return f"{resized}, compensando no lote de {_when(horizon, new[1].departure)}"


def _describe_series(horizon: Horizon, series: LotSeries) -> str:
    lane, shipments = series.lane, series.shipments
    if len(shipments) == 1:
        return _describe_remedy(horizon, lane, Remedy((), shipments))
    volumes = [shipment.volume for shipment in shipments]
    size = text.volume(max(volumes))
    if min(volumes) < max(volumes):
        size = f"até {size}"
    dates = f"de {_when(horizon, shipments[0].departure)} a {_when(horizon, shipments[-1].departure)}"
    total = f"{text.volume(sum(volumes))} ao todo, por {text.money(series.freight)}"
    return f"incluir {len(shipments)} lotes de {size} de {lane.cargo()}, {dates} ({total})"


def _describe_balance(option: Option, hire: float) -> str:
    """What a remedy saves, against what it costs."""
    gains = [f"{text.money(option.avoided)} de penalidades"]
    losses = []
    for harm, cost in _harms_of(option).items():
        reason = "por sair da meta final" if harm.closing else "de novas violações"
        losses.append(f"{text.money(cost)} {reason} em {harm.place}")
    for cost, what in (option.freight - hire, "custo do lote"), (hire, "veículos extras"):
        if abs(cost) > CENT:
            (losses if cost > 0 else gains).append(f"{text.money(abs(cost))} de {what}")
    return f"evitaria {listing(gains)}, mas somaria {listing(losses, MOST_LOSSES) or 'o mesmo tanto'}"


def _main_loss(option: Option, place: str) -> str:
    """Why a remedy for a violation at `place` does not pay."""
    harms = _harms_of(option)
    if not harms or option.freight >= max(harms.values()):
        return "Pesa mais o custo do lote."
    worst = max(harms, key=lambda harm: harms[harm])
    if worst.closing:
        return f"Pesa mais a meta de estoque final de {worst.place}."
    if worst.place == place:
        return "Só muda o problema de data ou de produto."
    return f"Só passa o problema para {worst.place}."


def _when(horizon: Horizon, departure: float) -> str:
    return text.moment(horizon.datetime_of(departure)).removesuffix(" 00:00")
