"""A broken rule in a planner's words, and the rules that committed lots alone can break, which the reader checks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from malha_core import text
from malha_core.domain.ledger import Ledger, Overload
from malha_core.domain.plan import Downgrade, Lot
from malha_core.domain.problem import Problem


@dataclass(frozen=True)
class Breach:
    rule: str
    message: str
    lot: Lot | None = None
    downgrade: Downgrade | None = None


def describe(problem: Problem, lot: Lot) -> str:
    when = text.moment(problem.horizon.datetime_of(lot.departure))
    return f"{text.volume(lot.volume)} de {lot.product} na rota {lot.route}, saída {when}"


def shared_breaches(ledger: Ledger, lot: Lot) -> Iterator[Breach]:
    """R3, R4 and R5: the limits that lots share."""
    problem = ledger.problem
    for overload in ledger.overloads(lot):
        yield Breach("R5" if overload.at_terminal else "R3", _overload_message(problem, overload), lot)
    for arc, other, _ in ledger.clashes(lot):
        yield Breach("R4", f"O duto {arc} está ocupado por outro lote ({describe(problem, other)}).", lot)


def _overload_message(problem: Problem, overload: Overload) -> str:
    _, name, when, used, limit = overload
    date = text.day(problem.horizon.date_of(when)) if overload.daily else text.month(problem.horizon.months[when])
    if overload.at_terminal:
        return f"{name} chega a {used:.0f} operações de navio em {date}, e o máximo é {limit:.0f}."
    return f"O arco {name} chega a {text.volume(used)} em {date}, e o limite é {text.volume(limit)}."
