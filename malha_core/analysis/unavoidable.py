"""Warnings, before any optimisation, of the violations that every plan will have."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from malha_core import text
from malha_core.analysis.causes.misfit import find_misfit
from malha_core.analysis.causes.topology import Products, ceiling_of, floor_of
from malha_core.analysis.causes.verdict import Cause, Verdict, advice_for, listing
from malha_core.analysis.causes.zones import Zone, Zones
from malha_core.domain import VOLUME_TOLERANCE, Problem, Tank
from malha_core.errors import Finding

MOST_WARNINGS = 30


def find_unavoidable(problem: Problem) -> list[Finding]:
    """Warnings in Portuguese, the largest m³·days first, then the tanks in which no lot fits."""
    zones = Zones(problem)
    subjects = dict.fromkeys(
        (tank.place, zones.topology.with_downgrades(frozenset(products), shortage), shortage)
        for tank in problem.tanks
        for products in (tank.products, *((product,) for product in tank.products))
        for shortage in (True, False)
    )
    forced = _distinct([zone for subject in subjects for zone in _forced_zones(zones, *subject)])
    findings = [_zone_warning(zones, zone) for zone in sorted(forced, key=lambda zone: -zone.forced.sum())]
    findings += [finding for tank in problem.tanks if (finding := _misfit_warning(zones, tank))]
    if len(findings) > MOST_WARNINGS + 1:
        rest = f"Há mais {len(findings) - MOST_WARNINGS} avisos de violações inevitáveis."
        findings[MOST_WARNINGS:] = [Finding(rest, "Otimize e veja as causas na aba Violações.", warning=True)]
    return findings


def _forced_zones(zones: Zones, place: str, products: Products, shortage: bool) -> Iterator[Zone]:
    for places in zones.around(place, products, shortage):
        zone = zones.zone(places, products, shortage)
        if zone.forced.max() > VOLUME_TOLERANCE:
            yield zone


def _distinct(zones: list[Zone]) -> list[Zone]:
    """Leave out a zone when the smaller ones inside it already tell most of its story."""
    kept: list[Zone] = []
    for zone in sorted(dict.fromkeys(zones), key=lambda zone: (len(zone.places), len(zone.products))):
        inside = [z for z in kept if z.shortage == zone.shortage and z.places <= zone.places]
        told = sum(float(z.forced.sum()) for z in inside if z.products <= zone.products)
        if zone.forced.sum() > 2 * told:
            kept.append(zone)
    return kept


def _zone_warning(zones: Zones, zone: Zone) -> Finding:
    days, date_of = np.flatnonzero(zone.forced > VOLUME_TOLERANCE).tolist(), zones.problem.horizon.date_of
    by_outage = zones.ordinary(zone).forced.sum() < zone.forced.sum() / 2
    when = f"em {text.day(date_of(days[0]))}"
    if len(days) > 1:
        when = f"em {len(days)} dias, entre {text.day(date_of(days[0]))} e {text.day(date_of(days[-1]))}"
    what = f"{'Falta' if zone.shortage else 'Sobra'} inevitável de {listing(sorted(zone.products))}"
    return _warning(f"{what} em {listing(sorted(zone.places))}, {when}.", zones.verdict(zone, zone.forced, by_outage))


def _misfit_warning(zones: Zones, tank: Tank) -> Finding | None:
    """The tank violates without new lots and with any, for nothing can offset a lot on the day that it moves."""
    problem, products = zones.problem, frozenset(tank.products)
    firm = zones.firm_stocks[problem.rows_of(tank)].sum(axis=0)
    misfit = find_misfit(zones.topology, tank, range(problem.horizon.days))
    if misfit is None or zones.topology.routes(tank.place, products, not misfit.inward):
        return None
    if any(zones.topology.with_downgrades(products, side) != products for side in (True, False)):
        return None
    needed = floor_of(tank) - firm if misfit.inward else firm - ceiling_of(tank)
    if needed.max() <= VOLUME_TOLERANCE:
        return None
    heading = f"{tank.group} em {tank.place} sairá da faixa operacional a cada lote."
    return _warning(heading, Verdict(Cause.LOT_TOO_BIG, misfit.evidence))


def _warning(heading: str, verdict: Verdict) -> Finding:
    return Finding(f"{heading} {verdict.cause}. {verdict.evidence}", advice_for(verdict.cause), warning=True)
