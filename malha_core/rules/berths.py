"""R5: a ship's loading and its unloading are each one operation, within a place's limits for the day and the month."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from malha_core import text
from malha_core.domain import BerthLimit, Problem, Trip
from malha_core.rules.base import Resource, ResourceKind
from malha_core.rules.quota import FULL, MonthlyTable, Overload, Quota, QuotaTally, Use


class Berths(Quota):
    code = "R5"
    per_lot = True
    of_what = " de navio"
    daily_kind, monthly_kind = ResourceKind.BERTH, ResourceKind.TERMINAL
    least_use = {ResourceKind.TERMINAL: 0.85, ResourceKind.BERTH: 1.0}
    monthly_table = MonthlyTable(
        "berth_limits", "place", lambda place, month, most: BerthLimit(place, month, int(most))
    )
    taken_cause = "Berço ocupado no dia"

    def names(self, problem: Problem) -> Iterable[str]:
        return problem.places

    def uses(self, problem: Problem, route: str, trip: Trip) -> Iterator[Use]:
        """Lots that share a ship share its loading and its unloading."""
        for berth, arc in zip(trip.berths, trip.berth_arcs, strict=True):
            yield Use(berth.place, berth.offset, arc if problem.arcs[arc].shares_vehicles else None)

    def daily_limit(self, problem: Problem, name: str) -> int | None:
        return problem.places[name].max_daily_operations

    def monthly_limit(self, problem: Problem, name: str, period: int) -> int | None:
        return problem.max_operations(name, period)

    def amount(self, value: float) -> str:
        return text.count(round(value), "operação", "operações")

    def overload_message(self, overload: Overload, when: str) -> str:
        used, limit = overload.used, overload.limit
        return f"{overload.name} chega a {used:.0f} operações de navio em {when}, e o máximo é {limit:.0f}."

    def evidence_of_full(self, tally: QuotaTally, overload: Overload, days: range, smallest_lot: float) -> str | None:
        name, limit, problem = overload.name, overload.limit, tally.problem
        if not overload.daily:
            used = self.amount(tally.monthly[name, overload.when])
            return f"{name} já faz {used} de navio em {overload.date_in(problem)}, de {limit:.0f}."
        operations = tally.used_over(name, days)
        if operations < FULL * limit * len(days):
            return None
        dates = text.dates(*problem.horizon.first_and_last(days))
        return f"{name} já faz {self.amount(operations)} de navio {dates}, e o máximo é {limit:.0f} por dia."

    def evidence_of_taken(self, tally: QuotaTally, overload: Overload) -> str | None:
        if not overload.daily:
            return None
        used, day = self.amount(tally.daily[overload.name, overload.when]), overload.date_in(tally.problem)
        return f"{overload.name} já faz {used} de navio em {day}, de {overload.limit:.0f} por dia."

    def label(self, resource: Resource) -> str:
        return f"{resource.name} | por dia" if resource.kind == self.daily_kind else resource.name

    def enlarged(self, problem: Problem, resource: Resource, growth: float) -> Problem:
        def more(operations: int) -> int:
            """A limit grows by one operation at least."""
            return operations + max(round(operations * growth), 1)

        place, months = problem.places[resource.name], problem.berth_limits
        if resource.kind == self.daily_kind:
            place = replace(place, max_daily_operations=more(place.max_daily_operations or 0))
        else:
            if place.max_operations is not None:
                place = replace(place, max_operations=more(place.max_operations))
            months = tuple(
                replace(row, operations=more(row.operations)) if row.place == place.name else row for row in months
            )
        return replace(problem, places={**problem.places, place.name: place}, berth_limits=months)


BERTHS = Berths()
