"""Causes that hold for every plan: a set of places cannot stay within its limits, whatever is shipped."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from malha_core import text
from malha_core.analysis.causes.throughput import Throughput, Throughputs
from malha_core.analysis.causes.topology import Neighbourhoods, Places, PlaceTotals, Products, Topology, firm_plan
from malha_core.analysis.causes.verdict import Cause, Verdict, describe_outage, listing
from malha_core.clock import Clock
from malha_core.cycle.joint_limits import ceiling_of, floor_of
from malha_core.domain import VOLUME_TOLERANCE, Lot, Outage, OutageKind, Problem, Series, Tank
from malha_core.simulation import Outcome, Violation, describe

MOST = 0.5
"""The share of a violation's m³·days that a cause must account for."""
TINY = 1e-9
"""The least volume by which another is divided."""


@dataclass(frozen=True, eq=False)
class Zone:
    """Some places and products taken together, on one side of their limits."""

    places: Places
    products: Products
    shortage: bool
    limit: Series
    """The least that the zone must hold on each day if `shortage`, or else the most that it may."""
    unaided: Series
    """The m³ beyond `limit` on each day with no new lot. Slack is negative."""
    find_throughput: Callable[[], Throughput]

    @cached_property
    def throughput(self) -> Throughput:
        """The most that new lots can bring or take away. It is slow to find, and most zones never need it."""
        return self.find_throughput()

    @cached_property
    def forced(self) -> Series:
        """The m³ beyond `limit` on each day, even if every route to or from the zone works flat out."""
        if self.unaided.max() <= 0:
            return np.zeros_like(self.unaided)
        return np.maximum(self.unaided - self.throughput.volume, 0.0)


class Zones:
    """The zones of one problem, made on demand, and the reason why one is outside its limits."""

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
        self._firm_totals = PlaceTotals(problem, self._firm_stock)

    def ordinary(self, zone: Zone) -> Zone:
        """The same zone with nothing out of service."""
        if not self.problem.outages:
            return zone
        return self._without_outages.zone(zone.places, zone.products, zone.shortage)

    @cached_property
    def _without_outages(self) -> Zones:
        return Zones(replace(self.problem, outages=()), self.topology.closing)

    def _firm_stock(self, place: str, products: Products, shortage: bool) -> Series:
        return self.topology.stock(self.firm_stocks, place, products)

    def _zone(self, places: Places, products: Products, shortage: bool) -> Zone:
        limit = self._limits.over(places, products, shortage)
        stock = self._firm_totals.over(places, products, shortage)

        def throughput() -> Throughput:
            return self.throughputs.over(self._crossing(places, products, shortage), products, shortage)

        return Zone(places, products, shortage, limit, beyond(stock, limit, shortage), throughput)

    def _crossing(self, places: Places, products: Products, shortage: bool) -> list[str]:
        """The routes that bring the products into the places, or take them out."""
        topology = self.topology
        border = sorted(place for place in places if not topology.neighbours(place, products, shortage) <= places)
        routes = [route for place in border for route in topology.routes(place, products, shortage)]
        return [route for route in routes if topology.far_end(route, shortage) not in places]

    def verdict(self, zone: Zone, weights: Series, by_outage: bool) -> Verdict:
        """Why the zone is outside its limits on the days that `weights` stresses.

        `by_outage` says that the zone would mostly be within them if nothing were out of service.
        """
        fastest = zone.throughput.first
        too_early = np.arange(len(weights)) < (fastest.first_day if fastest else len(weights))
        if weights[~too_early].sum() > weights[too_early].sum():
            day = _heaviest_day(weights, among=~too_early)
            cause, reason = self._full(zone, day)
        else:
            day = _heaviest_day(weights, among=too_early)
            cause, reason = self._out_of_reach(zone)
        if by_outage and (outages := listing(map(describe_outage, self._outages(zone, day)))):
            cause, reason = Cause.OUTAGE, f"Fora de serviço: {outages}."
        elif lot := self._firm_culprit(zone, day):
            cause, reason = Cause.FIRM_LOT, f"Já está decidido o lote de {describe(self.problem, lot)}. {reason}"
        return Verdict(cause, f"{reason} {self._balance(zone, day)}")

    def _out_of_reach(self, zone: Zone) -> Verdict:
        """The verdict where no new lot can act in time, or at all."""
        fastest = zone.throughput.first
        products, places = listing(sorted(zone.products)), listing(sorted(zone.places))
        if fastest is None and len(zone.places) == 1:
            verb = f"traz {products} para" if zone.shortage else f"leva {products} de"
            return Verdict(Cause.NO_ROUTE, f"Nenhuma rota {verb} {places}.")
        if fastest is None:
            verb = f"recebe {products} de fora" if zone.shortage else f"envia {products} para fora"
            return Verdict(_network_cause(zone), f"A rede formada por {places} não {verb} em lotes novos.")
        verb = f"chega a {places}" if zone.shortage else f"sai de {places}"
        when = "dentro do horizonte"
        if fastest.first_day < self.problem.horizon.days:
            when = f"antes de {self._date(fastest.first_day)}"
        route = f"a rota mais rápida é {fastest.route}{self._wait(fastest.route)}"
        return Verdict(Cause.TOO_LATE, f"Nenhum lote novo {verb} {when} ({route}).")

    def _wait(self, route: str) -> str:
        """What keeps a new lot from leaving at once, as a clause to follow the route's name."""
        frozen, notice = self.problem.frozen_days, self.problem.notice(route)
        if notice > frozen:
            days = text.number(notice, 1).removesuffix(",0")
            unit = "dia" if notice < 2 else "dias"
            return f", que pede {days} {unit} de antecedência"
        return f", com {text.count(frozen, 'dia congelado', 'dias congelados')}" if frozen else ""

    def _full(self, zone: Zone, day: int) -> Verdict:
        """The verdict where new lots act in time, but cannot move enough by `day`."""
        gates = [self.throughputs.describe(gate, day) for gate in zone.throughput.main_gates(day)]
        far_ends = [self.topology.far_end(route, zone.shortage) for route in zone.throughput.routes]
        only_trade = not any(self.problem.places[end].holds_stock for end in far_ends)
        cause, _ = gates[0]
        if only_trade and len(zone.places) > 1 and len(gates) > 1:
            cause = _network_cause(zone)
        verb = "entram" if zone.shortage else "saem"
        most = text.volume(zone.throughput.volume[day])
        limits = listing(words for _, words in gates)
        return Verdict(cause, f"Até {self._date(day)} {verb} no máximo {most} em lotes novos, por {limits}.")

    def _balance(self, zone: Zone, day: int) -> str:
        """How far outside its limit the zone ends `day` in its best case."""
        stock = f"o estoque de {listing(sorted(zone.products))}"
        if len(zone.places) > 1:
            stock += f" somado nos {len(zone.places)} locais"
            if not zone.shortage:
                stock += " e em trânsito entre eles"
        side = "abaixo do mínimo" if zone.shortage else "acima do máximo"
        gap, limit = text.volume(float(zone.forced[day])), text.volume(float(zone.limit[day]))
        return f"No melhor caso, em {self._date(day)} {stock} fica {gap} {side} de {limit}."

    def _firm_culprit(self, zone: Zone, day: int) -> Lot | None:
        """The latest firm lot that pushes the zone out of its limits, if it accounts for the whole excess."""
        for lot in sorted(self.firm.lots, key=lambda lot: -lot.departure):
            if self._worsens(lot, zone):
                trip = self.problem.trip_of(lot)
                span = trip.send if zone.shortage else trip.receive
                moved = lot.volume * span.daily_share(lot.departure, day + 1)[day]
                if moved >= zone.forced[day] > 0:
                    return lot
        return None

    def _worsens(self, lot: Lot, zone: Zone) -> bool:
        """Whether the lot takes product out of a zone that is short, or brings it into one that has too much."""
        route = self.problem.routes[lot.route]
        near, far = (route.origin, route.destination) if zone.shortage else (route.destination, route.origin)
        return lot.product in zone.products and near in zone.places and far not in zone.places

    def _outages(self, zone: Zone, day: int) -> Iterator[Outage]:
        """The outages that began by `day` and touch the zone's tanks, its routes, or the production that it lacks."""
        problem = self.problem
        on_routes = {outage for route in zone.throughput.routes for _, _, outage in problem.blocked(route, 1.0)}
        kinds = {OutageKind.TANK, OutageKind.REFINERY} if zone.shortage else {OutageKind.TANK}
        for outage in problem.outages:
            in_zone = outage.kind in kinds and outage.name in zone.places
            of_products = in_zone and not zone.products.isdisjoint(problem.members(outage.group))
            if problem.horizon.day_index(outage.first) <= day and (of_products or outage in on_routes):
                yield outage

    def _date(self, day: int) -> str:
        return text.day(self.problem.horizon.date_of(day))


class ForcedCauses:
    """Finds the smallest zone whose forced excess accounts for most of one of a plan's violations."""

    def __init__(self, outcome: Outcome, zones: Zones, clock: Clock) -> None:
        self.outcome, self.zones, self.topology, self.clock = outcome, zones, zones.topology, clock
        self._net_excess = PlaceTotals(outcome.problem, self._beyond_limit)
        self._gross_excess = PlaceTotals(outcome.problem, self._outside_limit)

    def verdict(self, violation: Violation) -> Verdict | None:
        """Why no plan avoids the violation, or None if that cannot be shown."""
        days, shortage = slice(violation.first, violation.last + 1), violation.shortage
        products, excess = self._subject(violation, days)
        products = self.topology.with_downgrades(products, shortage)
        enough = MOST * excess.sum()
        for places in self.zones.around(violation.tank.place, products, shortage):
            if self.clock.over() or not self._may_be_forced(places, products, shortage, days):
                continue
            zone = self.zones.zone(places, products, shortage)
            if zone.unaided[days].max() <= 0 or not zone.forced[days].any():
                continue
            explained = self._explained(zone, zone.forced, excess)
            if explained.sum() >= enough:
                without_outages = self._explained(zone, self.zones.ordinary(zone).forced, excess)
                return self.zones.verdict(zone, explained, by_outage=without_outages.sum() < enough)
        return None

    def _subject(self, violation: Violation, days: slice) -> tuple[Products, Series]:
        """The products at fault and their daily excess: in a shared tank, those that ran out, if that is the fault."""
        tank = violation.tank
        levels = self.outcome.levels(tank)[:, days]
        limit = floor_of(tank) if violation.shortage else ceiling_of(tank)
        excess = np.zeros(self.outcome.problem.horizon.days)
        excess[days] = np.maximum(beyond(levels.sum(axis=0), limit[days], violation.shortage), 0.0)
        missing = np.maximum(-levels, 0.0)
        if not violation.shortage or excess.sum() >= missing.sum():
            return frozenset(tank.products), excess
        excess[days] = missing.sum(axis=0)
        ran_out = missing.max(axis=1) > VOLUME_TOLERANCE / len(tank.products)
        return frozenset(product for product, dry in zip(tank.products, ran_out, strict=True) if dry), excess

    def _may_be_forced(self, places: Places, products: Products, shortage: bool, days: slice) -> bool:
        """What this plan avoids is not forced. But lots under way inside a zone can hide its surplus."""
        if not shortage and len(places) > 1:
            return True
        return bool(self._net_excess.over(places, products, shortage)[days].max() > 0)

    def _explained(self, zone: Zone, forced: Series, excess: Series) -> Series:
        """The part of a tank's `excess` that is forced. A zone's is shared among its places in proportion to theirs."""
        in_zone = np.maximum(self._gross_excess.over(zone.places, zone.products, zone.shortage), excess)
        forced_share = np.minimum(forced / np.maximum(in_zone, TINY), 1.0)
        return excess * forced_share

    def _beyond_limit(self, place: str, products: Products, shortage: bool) -> Series:
        stock = self.topology.stock(self.outcome.stocks, place, products)
        return beyond(stock, self.topology.limit(place, products, shortage), shortage)

    def _outside_limit(self, place: str, products: Products, shortage: bool) -> Series:
        return np.maximum(self._beyond_limit(place, products, shortage), 0.0)


def beyond(stock: Series, limit: Series, shortage: bool) -> Series:
    """The m³ below a minimum if `shortage`, or else above a maximum. Slack is negative."""
    return limit - stock if shortage else stock - limit


def _heaviest_day(weights: Series, among: NDArray[np.bool_]) -> int:
    return int(np.where(among, weights, -1.0).argmax())


def _network_cause(zone: Zone) -> Cause:
    return Cause.NETWORK_SHORT if zone.shortage else Cause.NETWORK_LONG
