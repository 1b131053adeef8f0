"""Causes that hold for this plan: what happens when a lot or two are changed to cure the violation."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

from malha_core import text
from malha_core.analysis.causes.lanes import PlanLanes
from malha_core.analysis.causes.misfit import Misfit, find_misfit
from malha_core.analysis.causes.obstacles import Obstacles
from malha_core.analysis.causes.pricing import RELEVANT_SHARE, Option, Options
from malha_core.analysis.causes.topology import Topology
from malha_core.analysis.causes.verdict import Cause, Verdict, listing
from malha_core.simulation import Outcome, Violation

CENT = 0.01


class ChosenCauses:
    def __init__(self, outcome: Outcome, topology: Topology, violations: Sequence[Violation]) -> None:
        self.horizon, self.topology = outcome.problem.horizon, topology
        self.options = Options(PlanLanes(outcome, topology), violations)
        self.obstacles = Obstacles(outcome)

    def verdict(self, violation: Violation) -> Verdict:
        if violation.cost <= 0:
            return Verdict(Cause.COSTLIER, "A penalidade deste limite é zero, e por isso nada se ganha em corrigir.")
        options = self.options.of(violation)
        paying = [option for option in options if option.net < -max(RELEVANT_SHARE * violation.cost, CENT)]
        if best := self._first_allowed(paying):
            return self._improvable(violation, best)
        for find, option in product((self.obstacles.blame, self.obstacles.rival), paying):
            if blame := find(option.prices.lane, option.remedy):
                saving = f"{self._describe(option)} economizaria {text.money(-option.net)}"
                return Verdict(blame.cause, f"{blame.evidence} Se houvesse vaga, {saving}.")
        cures = [option for option in options if option.relief >= violation.cost / 2]
        if best := self._first_allowed(cures) or self._first_allowed(options):
            return self._improvable(violation, best) if best.net < -CENT else self._not_worth_it(violation, best)
        if (misfit := self._misfit(violation)) and violation.peak <= misfit.overhang:
            return Verdict(Cause.LOT_TOO_BIG, misfit.evidence)
        return Verdict(Cause.UNKNOWN, "Nenhuma das mudanças pequenas que foram testadas reduz esta violação.")

    def _misfit(self, violation: Violation) -> Misfit | None:
        return find_misfit(self.topology, violation.tank, range(violation.first, violation.last + 1))

    def _first_allowed(self, options: Sequence[Option]) -> Option | None:
        return next((option for option in options if self.obstacles.allow(option.prices.lane, option.remedy)), None)

    def _improvable(self, violation: Violation, option: Option) -> Verdict:
        effect = f"tira {_share(violation, option)} desta violação e reduz o custo total em {text.money(-option.net)}"
        return Verdict(Cause.IMPROVABLE, f"Basta {self._describe(option)}: isso {effect}.")

    def _not_worth_it(self, violation: Violation, option: Option) -> Verdict:
        prices, index = option.prices, option.row
        freight = float(prices.freight[index])
        created = {place: float(costs[index]) for place, costs in prices.created.items() if costs[index] > CENT}
        gains = [f"{text.money(prices.avoided[index])} de penalidades"]
        losses = [f"{text.money(cost)} de novas violações em {place}" for place, cost in created.items()]
        if abs(freight) > CENT:
            (losses if freight > 0 else gains).append(f"{text.money(abs(freight))} de custo do lote")
        balance = f"evitaria {listing(gains)}, mas somaria {listing(losses) or 'o mesmo tanto'}"
        evidence = f"A melhor correção testada, {self._describe(option)}, {balance}."
        if violation.tank.place in created and (misfit := self._misfit(violation)):
            return Verdict(Cause.LOT_TOO_BIG, f"{misfit.evidence} {evidence}")
        return Verdict(Cause.COSTLIER, f"{_main_loss(violation, freight, created)} {evidence}")

    def _describe(self, option: Option) -> str:
        lane, (old, new) = option.prices.lane, option.remedy

        def when(departure: float) -> str:
            return text.moment(self.horizon.datetime_of(departure)).removesuffix(" 00:00")

        if not old:
            return f"incluir um {lane.name(new[0].volume)} em {when(new[0].departure)}"
        lot = f"o {lane.name(old[0].volume)} de {when(old[0].departure)}"
        if not new:
            return f"cancelar {lot}"
        if len(new) > len(old):
            rest = f"mandando {text.volume(new[1].volume)} em {when(new[1].departure)}"
            return f"dividir {lot}, deixando {text.volume(new[0].volume)} e {rest}"
        if new[0].volume == old[0].volume:
            return (
                f"{'adiar' if new[0].departure > old[0].departure else 'antecipar'} {lot} para {when(new[0].departure)}"
            )
        resized = (
            f"{'aumentar' if new[0].volume > old[0].volume else 'reduzir'} {lot} para {text.volume(new[0].volume)}"
        )
        return resized if len(new) == 1 else f"{resized}, compensando no lote de {when(new[1].departure)}"


def _main_loss(violation: Violation, freight: float, created: dict[str, float]) -> str:
    if not created or freight >= max(created.values()):
        return "Pesa mais o custo do lote."
    place = max(created, key=created.__getitem__)
    return (
        "Só muda o problema de data ou de produto."
        if place == violation.tank.place
        else f"Só passa o problema para {place}."
    )


def _share(violation: Violation, option: Option) -> str:
    return text.percent(min(option.relief / violation.cost, 1.0), 0)
