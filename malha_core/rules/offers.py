"""R1 and R7: a plan holds only the lots and the downgrades that the problem offers. R6: and every committed lot."""

from __future__ import annotations

from collections.abc import Iterator

from malha_core import text
from malha_core.domain import Downgrade, Lot, Plan, Problem, Series, find_lots
from malha_core.rules.base import Breach, Refusal, Remark, Rule, Tally, describe


class OfferTally(Tally):
    """R1 judges each new lot alone, so there is nothing to count."""

    def obstacles(self, lot: Lot) -> list[Refusal]:
        message = _why_not_offered(self.problem, lot)
        return [Refusal("R1", message, lasting=True)] if message else []


def _why_not_offered(problem: Problem, lot: Lot) -> str | None:
    """A new lot departs inside the horizon, has an allowed size, and its product is allowed on every arc."""
    period = problem.horizon.period_at(lot.departure)
    if period is None:
        dates = problem.horizon.dates
        return f"A saída fica fora do horizonte, que vai {text.dates(dates[0], dates[-1])}."
    if lot.volume <= 0:
        return "O volume precisa ser maior que zero."
    if lot.product not in problem.carried(lot.route):
        return f"{lot.product} não é permitido em todos os arcos da rota {lot.route}."
    if not problem.is_free(lot.route) and lot.volume not in (sizes := problem.sizes(lot.route, lot.product, period)):
        offer = "; ".join(map(text.volume, sizes)) or "nenhum para este produto neste mês"
        return f"A rota não tem lote de {text.volume(lot.volume)}. Tamanhos permitidos: {offer}."
    return None


def missing_breaches(problem: Problem, plan: Plan) -> Iterator[Breach]:
    """R6: every committed lot is in the plan."""
    for lot, index in zip(problem.committed, find_lots(problem.committed, plan.lots), strict=True):
        if index is None:
            yield Breach("R6", f"Falta um lote comprometido: {describe(problem, lot)}.", lot)


def downgrade_breaches(problem: Problem, downgrade: Downgrade) -> Iterator[Breach]:
    """R7: a downgrade happens only where it is offered."""
    if (downgrade.place, downgrade.source, downgrade.target) not in problem.downgrade_costs:
        message = f"Degradações não permite passar {downgrade.source} a {downgrade.target} em {downgrade.place}."
        yield Breach("R7", message, downgrade=downgrade)
    elif downgrade.volume < 0 or not 0 <= downgrade.day < problem.horizon.days:
        yield Breach("R7", "A degradação precisa de volume positivo e de data no horizonte.", downgrade=downgrade)


class Offers(Rule):
    def tally(self, problem: Problem) -> OfferTally:
        return OfferTally(problem)

    def remarks_on_facts(self, problem: Problem) -> Iterator[Remark]:
        for lot in problem.committed:
            if lot.product not in problem.carried(lot.route):
                message = f"{lot.product} não é permitido em todos os arcos da rota {lot.route}."
                yield Remark(lot, "product", message, "O lote foi mantido, por ser comprometido.")

    def plan_breaches(self, problem: Problem, plan: Plan, stocks: Series | None) -> Iterator[Breach]:
        for downgrade in plan.downgrades:
            yield from downgrade_breaches(problem, downgrade)


OFFERS = Offers()
