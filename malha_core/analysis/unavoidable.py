"""Warnings, before any optimisation, of the violations and the missed targets that every plan will have."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from malha_core import text
from malha_core.analysis.causes.misfit import find_misfit
from malha_core.analysis.causes.verdict import Cause, Verdict, advice_for, listing, target_advice_for
from malha_core.analysis.causes.zones import Zone, Zones
from malha_core.cycle.joint_limits import ceiling_of, floor_of
from malha_core.domain import VOLUME_TOLERANCE, Problem, Tank
from malha_core.errors import Finding

MOST_WARNINGS = 30


def find_unavoidable(problem: Problem) -> list[Finding]:
    """Warnings in Portuguese, the largest m³·days first, then the tanks in which no lot fits, then the targets."""
    zones = Zones(problem)
    forced = _forced_around(zones, problem.tanks)
    findings = [_zone_warning(zones, zone) for zone in forced]
    findings += [finding for tank in problem.tanks if (finding := _misfit_warning(zones, tank))]
    findings += _target_warnings(zones)
    if len(findings) > MOST_WARNINGS + 1:
        rest = f"Há mais {len(findings) - MOST_WARNINGS} avisos de violações inevitáveis."
        findings[MOST_WARNINGS:] = [Finding(rest, "Otimize e veja as causas na aba Violações.", warning=True)]
    return findings


def _forced_around(zones: Zones, tanks: Sequence[Tank], *, last_day: bool = False) -> list[Zone]:
    """The zones around these tanks that cannot stay within their limits, the worst first."""
    subjects = dict.fromkeys(
        (tank.place, zones.topology.with_downgrades(frozenset(products), shortage), shortage)
        for tank in tanks
        for products in (tank.products, *((product,) for product in tank.products))
        for shortage in (True, False)
    )
    days = slice(-1 if last_day else 0, None)
    around = dict.fromkeys((places, *subject[1:]) for subject in subjects for places in zones.around(*subject))
    excess = {
        zone: float(zone.forced[days].sum())
        for key in around
        if (zone := zones.zone(*key)).forced[days].max() > VOLUME_TOLERANCE
    }
    return sorted(_distinct(excess), key=lambda zone: -excess[zone])


def _target_warnings(plain: Zones) -> Iterator[Finding]:
    """Of the zones that can end within their limits, but not within their targets."""
    problem = plain.problem
    if not (closing := [target.as_tank(problem.horizon.days) for target in problem.targets if target.penalty > 0]):
        return
    zones = Zones(problem, closing)
    for zone in _forced_around(zones, closing, last_day=True):
        if plain.zone(zone.places, zone.products, zone.shortage).forced[-1] <= VOLUME_TOLERANCE:
            last_day = np.where(np.arange(len(zone.forced)) == len(zone.forced) - 1, zone.forced, 0.0)
            verdict = zones.verdict(zone, last_day, zones.ordinary(zone).forced[-1] < zone.forced[-1] / 2)
            what = f"{listing(sorted(zone.products))} em {listing(sorted(zone.places))}"
            message = f"Nenhum plano cumpre a meta de estoque final de {what}. {verdict.cause}. {verdict.evidence}"
            yield Finding(message, target_advice_for(verdict.cause), warning=True)


def _distinct(excess: dict[Zone, float]) -> list[Zone]:
    """Leave out a zone when the smaller ones inside it already account for half of its excess."""
    kept: list[Zone] = []
    for zone in sorted(excess, key=lambda zone: (len(zone.places), len(zone.products))):
        inside = [z for z in kept if z.shortage == zone.shortage and z.places <= zone.places]
        told = sum(excess[z] for z in inside if z.products <= zone.products)
        if excess[zone] > 2 * told:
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
    if all(zones.topology.routes(tank.place, products, side) for side in (True, False)):
        return None
    if any(zones.topology.with_downgrades(products, side) != products for side in (True, False)):
        return None
    if (misfit := find_misfit(zones.topology, tank, range(problem.horizon.days))) is None:
        return None
    firm = zones.topology.stock(zones.firm_stocks, tank.place, products)
    needed = floor_of(tank) - firm if misfit.inward else firm - ceiling_of(tank)
    if needed.max() <= VOLUME_TOLERANCE:
        return None
    heading = f"{tank.group} em {tank.place} sairá da faixa operacional a cada lote."
    return _warning(heading, Verdict(Cause.LOT_TOO_BIG, misfit.evidence))


def _warning(heading: str, verdict: Verdict) -> Finding:
    return Finding(f"{heading} {verdict.cause}. {verdict.evidence}", advice_for(verdict.cause), warning=True)
