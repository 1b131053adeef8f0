"""The rules of a plan: R1 to R11. Each breach names the lot that causes it."""

from __future__ import annotations

from collections.abc import Iterator

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Downgrade, Lot, Plan, Problem, Series, find_lots, without
from malha_core.domain.breach import Breach, describe, shared_breaches
from malha_core.domain.ledger import Ledger
from malha_core.simulation.stock_rules import StockRules


def check_plan(problem: Problem, plan: Plan) -> list[Breach]:
    """Every broken rule."""
    return [*schedule_breaches(problem, plan), *stock_breaches(problem, plan)]


def stock_breaches(problem: Problem, plan: Plan, stocks: Series | None = None) -> Iterator[Breach]:
    """R9 and R10, where the problem asks for an executable plan. `stocks` are the plan's, if they are known."""
    if problem.executable:
        problem = problem.covering(plan)
        rules = StockRules(problem, problem.stocks_with(plan) if stocks is None else stocks)
        items: tuple[Lot | Downgrade, ...] = (*without(plan.lots, problem.committed), *plan.downgrades)
        yield from (rules.breach(item, excess) for item in items for excess in rules.of(item))


def schedule_breaches(problem: Problem, plan: Plan) -> list[Breach]:
    """The rules that do not depend on stocks, and so can judge a part of a plan.

    Where lots share a limit, committed ones come first, then pinned ones, and then the earlier ones.
    """
    firm, ledger = find_lots(problem.committed + problem.pinned.lots, plan.lots), Ledger(problem)
    committed, pinned = set(firm[: len(problem.committed)]), set(firm[len(problem.committed) :])
    breaches = list(missing_breaches(problem, plan))
    for index in sorted(
        range(len(plan.lots)), key=lambda i: (i not in committed, i not in pinned, plan.lots[i].departure)
    ):
        breaches += book_and_judge(ledger, plan.lots[index], committed=index in committed)
    return breaches + [breach for change in plan.downgrades for breach in downgrade_breaches(problem, change)]


def book_and_judge(ledger: Ledger, lot: Lot, *, committed: bool) -> list[Breach]:
    """Book a lot, and return the rules that it breaks given those booked before it."""
    own = [] if committed else [*own_breaches(ledger.problem, lot), *calendar_breaches(ledger, lot)]
    breaches = [*own, *shared_breaches(ledger, lot)]
    ledger.book(lot, committed=committed)
    return breaches


def missing_breaches(problem: Problem, plan: Plan) -> Iterator[Breach]:
    """R6: every committed lot is in the plan."""
    for lot, index in zip(problem.committed, find_lots(problem.committed, plan.lots), strict=True):
        if index is None:
            yield Breach("R6", f"Falta um lote comprometido: {describe(problem, lot)}.", lot)


def own_breaches(problem: Problem, lot: Lot) -> Iterator[Breach]:
    """R1: a new lot departs inside the horizon, has an allowed size, and its product is allowed on every arc."""
    period = problem.horizon.period_at(lot.departure)
    if period is None:
        first, last = text.day(problem.horizon.dates[0]), text.day(problem.horizon.dates[-1])
        yield Breach("R1", f"A saída fica fora do horizonte, que vai de {first} a {last}.", lot)
    elif lot.volume <= 0:
        yield Breach("R1", "O volume precisa ser maior que zero.", lot)
    elif lot.product not in problem.carried(lot.route):
        yield Breach("R1", f"{lot.product} não é permitido em todos os arcos da rota {lot.route}.", lot)
    elif not problem.is_free(lot.route) and lot.volume not in (sizes := problem.sizes(lot.route, lot.product, period)):
        offer = "; ".join(map(text.volume, sizes)) or "nenhum para este produto neste mês"
        yield Breach("R1", f"A rota não tem lote de {text.volume(lot.volume)}. Tamanhos permitidos: {offer}.", lot)


def calendar_breaches(ledger: Ledger, lot: Lot) -> Iterator[Breach]:
    """R2: without a pipe, one new lot per product and day, at 00:00. R8: it meets no outage. R11: notice."""
    problem = ledger.problem
    if not problem.has_pipe(lot.route) and abs(lot.departure - lot.day) > TIME_TOLERANCE:
        yield Breach("R2", "Numa rota sem duto, a saída é sempre às 00:00.", lot)
    if ledger.repeats(lot):
        yield Breach("R2", f"Já sai outro lote de {lot.product} nesta rota no mesmo dia.", lot)
    if (notice := problem.notice(lot.route)) and lot.departure < notice - TIME_TOLERANCE:
        days, earliest = text.number(notice, 1).removesuffix(",0"), text.moment(problem.horizon.datetime_of(notice))
        yield Breach("R11", f"A rota pede antecedência de {days} dia(s): um lote novo só sai desde {earliest}.", lot)
    for outage in problem.outages_met(lot):
        dates = f"de {text.day(outage.first)} a {text.day(outage.last)}"
        yield Breach("R8", f"O lote usa {outage.name}, que está fora de serviço {dates}.", lot)


def downgrade_breaches(problem: Problem, downgrade: Downgrade) -> Iterator[Breach]:
    """R7: a downgrade happens only where it is offered."""
    if (downgrade.place, downgrade.source, downgrade.target) not in problem.downgrade_costs:
        message = f"Degradações não permite passar {downgrade.source} a {downgrade.target} em {downgrade.place}."
        yield Breach("R7", message, downgrade=downgrade)
    elif downgrade.volume < 0 or not 0 <= downgrade.day < problem.horizon.days:
        yield Breach("R7", "A degradação precisa de volume positivo e de data no horizonte.", downgrade=downgrade)
