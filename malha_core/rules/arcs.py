"""R3: the lots that depart in a month respect each arc's capacity, and those of a day its flow, unless it is a pipe."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from malha_core import text
from malha_core.domain import ArcCapacity, Mode, Problem, Trip
from malha_core.rules.base import Resource, ResourceKind, Usage, grown
from malha_core.rules.quota import MonthlyTable, Overload, Quota, Use


class Arcs(Quota):
    code = "R3"
    daily_kind = monthly_kind = ResourceKind.ARC
    least_use = {ResourceKind.ARC: 0.7}
    monthly_table = MonthlyTable("arc_capacities", "arc", ArcCapacity)
    full_cause = taken_cause = "Arco cheio"

    def names(self, problem: Problem) -> Iterable[str]:
        return problem.arcs

    def uses(self, problem: Problem, route: str, trip: Trip) -> list[Use]:
        """Every arc of the route counts the lot on the day of its departure, however late the lot gets there."""
        return [Use(arc) for arc in problem.routes[route].arcs]

    def daily_limit(self, problem: Problem, name: str) -> float | None:
        return problem.arcs[name].daily_limit

    def monthly_limit(self, problem: Problem, name: str, period: int) -> float | None:
        return problem.capacity(name, period)

    def overload_message(self, overload: Overload, when: str) -> str:
        return f"O arco {super().overload_message(overload, when)}"

    def ties(self, problem: Problem, route: str) -> Iterable[str]:
        """Routes that share an arc share its ends, and are searched together for that already."""
        return ()

    def resources(self, usage: Usage) -> Iterator[Resource]:
        """An arc's two limits grow together, so they are one resource. A pipe is listed by the rule of pipes."""
        for name, arc in usage.problem.arcs.items():
            if arc.mode is not Mode.PIPE:
                yield Resource(ResourceKind.ARC, name, None, self.busiest_share(usage, name))

    def busiest_share(self, usage: Usage, name: str) -> float:
        """Give the largest share, in any month, of the arc's capacity or of the sum of its daily limits."""
        problem, tally, shares = usage.problem, self.tally_in(usage.tallies), [0.0]
        for period, capacity in enumerate(self.monthly_limits(problem, name)):
            by_flow = (self.daily_limit(problem, name) or 0.0) * len(problem.horizon.days_of(period))
            shares += [tally.monthly[name, period] / limit for limit in (capacity, by_flow) if limit]
        return max(shares)

    def enlarged(self, problem: Problem, resource: Resource, growth: float) -> Problem:
        arc = problem.arcs[resource.name]
        wider = replace(
            arc,
            flow=grown(arc.flow, growth),
            reverse_flow=grown(arc.reverse_flow, growth),
            capacity=grown(arc.capacity, growth),
        )
        months = tuple(
            replace(row, capacity=row.capacity * (1 + growth)) if row.arc == arc.name else row
            for row in problem.arc_capacities
        )
        return replace(problem, arcs={**problem.arcs, arc.name: wider}, arc_capacities=months)

    def size(self, problem: Problem, resource: Resource) -> str:
        monthly = max(limit or 0.0 for limit in self.monthly_limits(problem, resource.name))
        limits = {"dia": problem.arcs[resource.name].flow, "mês": monthly}
        return ", ".join(f"{text.volume(limit)}/{unit}" for unit, limit in limits.items() if limit)


ARCS = Arcs()
