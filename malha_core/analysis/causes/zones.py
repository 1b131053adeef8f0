"""Causes that hold for every plan: a set of places cannot stay within its limits, whatever is shipped."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from malha_core import text
from malha_core.analysis.causes.neighbourhoods import Neighbourhoods
from malha_core.analysis.causes.throughput import Throughput, Throughputs
from malha_core.analysis.causes.topology import Places, PlaceTotals, Products, Topology, firm_plan
from malha_core.analysis.causes.verdict import Cause, Verdict, describe_outage, listing
from malha_core.domain import Lot, Outage, OutageKind, Problem, Series, Tank
from malha_core.simulation import describe


@dataclass(frozen=True, eq=False)
class Zone:
    """Some places and products taken together, on one side of their limits."""

    places: Places
    products: Products
    shortage: bool
    limit: Series
    unaided: Series
    """The m³ beyond `limit` on each day with no new lot. Slack is negative."""
    find_throughput: Callable[[], Throughput]

    @cached_property
    def throughput(self) -> Throughput:
        return self.find_throughput()

    @cached_property
    def forced(self) -> Series:
        """The m³ beyond `limit` on each day, even if every route to or from the zone works flat out."""
        return np.maximum(self.unaided - (self.throughput.volume if self.unaided.max() > 0 else 0.0), 0.0)


class Zones:
    def __init__(self, problem: Problem, closing: Sequence[Tank] = ()) -> None:
        """`closing` are targets, as tanks, that are to count among the limits."""
        self.problem = problem
        self.topology = Topology(problem, closing)
        self.throughputs = Throughputs(self.topology)
        self.firm = firm_plan(problem)
        self.firm_stocks = problem.stocks_with(self.firm)
        self.zone = cache(self._zone)
        self.around = Neighbourhoods(self.topology).around
        self._limits = PlaceTotals(problem, self.topology.limit)
        self._firm = PlaceTotals(
            problem, lambda place, products, _: self.topology.stock(self.firm_stocks, place, products)
        )

    @cached_property
    def _without_outages(self) -> Zones:
        return Zones(replace(self.problem, outages=()), self.topology.closing)

    def _zone(self, places: Places, products: Products, shortage: bool) -> Zone:
        limit = self._limits.over(places, products, shortage)
        stock = self._firm.over(places, products, shortage)

        def throughput() -> Throughput:
            return self.throughputs.over(self._crossing(places, products, shortage), products, shortage)

        return Zone(places, products, shortage, limit, limit - stock if shortage else stock - limit, throughput)

    def _crossing(self, places: Places, products: Products, shortage: bool) -> list[str]:
        """The routes that bring the products into the places, or take them out."""
        topology = self.topology
        edge = sorted(place for place in places if not topology.neighbours(place, products, shortage) <= places)
        routes = (route for place in edge for route in topology.routes(place, products, shortage))
        return [route for route in routes if topology.far_end(route, shortage) not in places]

    def ordinary(self, zone: Zone) -> Zone:
        """The same zone with nothing out of service."""
        return self._without_outages.zone(zone.places, zone.products, zone.shortage) if self.problem.outages else zone

    # Words

    def verdict(self, zone: Zone, weights: Series, by_outage: bool) -> Verdict:
        """Why the zone is outside its limits on the days that `weights` stresses."""
        first = zone.throughput.first
        early = np.arange(len(weights)) < (first.first_day if first else len(weights))
        in_time = weights[~early].sum() > weights[early].sum()
        day = int(np.where(early != in_time, weights, -1.0).argmax())
        cause, reason = self._full(zone, day) if in_time else self._out_of_reach(zone)
        if by_outage and (outages := listing(map(describe_outage, self._outages(zone, day)))):
            cause, reason = Cause.OUTAGE, f"Fora de serviço: {outages}."
        elif lot := self._firm_culprit(zone, day):
            cause, reason = Cause.FIRM_LOT, f"Já está decidido o lote de {describe(self.problem, lot)}. {reason}"
        return Verdict(cause, f"{reason} {self._balance(zone, day)}")

    def _out_of_reach(self, zone: Zone) -> tuple[Cause, str]:
        first, problem = zone.throughput.first, self.problem
        products, places = listing(sorted(zone.products)), listing(sorted(zone.places))
        if first is None and len(zone.places) == 1:
            verb = f"traz {products} para" if zone.shortage else f"leva {products} de"
            return Cause.NO_ROUTE, f"Nenhuma rota {verb} {places}."
        if first is None:
            verb = f"recebe {products} de fora" if zone.shortage else f"envia {products} para fora"
            return _network_cause(zone), f"A rede formada por {places} não {verb} em lotes novos."
        verb = f"chega a {places}" if zone.shortage else f"sai de {places}"
        when = "dentro do horizonte"
        if first.first_day < problem.horizon.days:
            when = f"antes de {text.day(problem.horizon.date_of(first.first_day))}"
        return (
            Cause.TOO_LATE,
            f"Nenhum lote novo {verb} {when} (a rota mais rápida é {first.route}{self._wait(first.route)}).",
        )

    def _wait(self, route: str) -> str:
        """What keeps a new lot from leaving at once."""
        frozen, notice = self.problem.frozen_days, self.problem.notice(route)
        if notice > frozen:
            days = f"{text.number(notice, 1).removesuffix(',0')} {'dia' if notice < 2 else 'dias'}"
            return f", que pede {days} de antecedência"
        return f", com {text.count(frozen, 'dia congelado', 'dias congelados')}" if frozen else ""

    def _full(self, zone: Zone, day: int) -> tuple[Cause, str]:
        gates = [self.throughputs.describe(gate, day) for gate in zone.throughput.main_gates(day)]
        ends = (self.topology.far_end(route, zone.shortage) for route in zone.throughput.routes)
        whole = len(zone.places) > 1 and len(gates) > 1 and not any(self.problem.places[e].holds_stock for e in ends)
        moved = f"{'entram' if zone.shortage else 'saem'} no máximo {text.volume(zone.throughput.volume[day])}"
        until, limits = text.day(self.problem.horizon.date_of(day)), listing(words for _, words in gates)
        return _network_cause(zone) if whole else gates[0][0], f"Até {until} {moved} em lotes novos, por {limits}."

    def _balance(self, zone: Zone, day: int) -> str:
        gap, limit = float(zone.forced[day]), float(zone.limit[day])
        stock = f"o estoque de {listing(sorted(zone.products))}"
        if len(zone.places) > 1:
            stock += f" somado nos {len(zone.places)} locais{'' if zone.shortage else ' e em trânsito entre eles'}"
        side = "abaixo do mínimo" if zone.shortage else "acima do máximo"
        date = text.day(self.problem.horizon.date_of(day))
        return f"No melhor caso, em {date} {stock} fica {text.volume(gap)} {side} de {text.volume(limit)}."

    def _firm_culprit(self, zone: Zone, day: int) -> Lot | None:
        """The latest firm lot that pushes the zone out of its limits, if it accounts for the whole excess."""
        problem = self.problem
        for lot in sorted(self.firm.lots, key=lambda lot: -lot.departure):
            near, far = (self.topology.far_end(lot.route, side) for side in (zone.shortage, not zone.shortage))
            if lot.product in zone.products and near in zone.places and far not in zone.places:
                trip = problem.trip(lot.route, lot.volume)
                share = (trip.send if zone.shortage else trip.receive).daily_share(lot.departure, day + 1)
                if lot.volume * share[day] >= zone.forced[day] > 0:
                    return lot
        return None

    def _outages(self, zone: Zone, day: int) -> Iterator[Outage]:
        """Those that began by `day` and touch the zone's tanks, its routes, or the production that it lacks."""
        problem = self.problem
        met = {outage for route in zone.throughput.routes for _, _, outage in problem.blocked(route, 1.0)}
        kinds = {OutageKind.TANK, OutageKind.REFINERY} if zone.shortage else {OutageKind.TANK}
        for outage in problem.outages:
            own = outage.kind in kinds and outage.name in zone.places
            own = own and not zone.products.isdisjoint(problem.members(outage.group))
            if problem.horizon.day_index(outage.first) <= day and (own or outage in met):
                yield outage


def _network_cause(zone: Zone) -> Cause:
    return Cause.NETWORK_SHORT if zone.shortage else Cause.NETWORK_LONG
