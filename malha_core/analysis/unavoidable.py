"""Warnings, before any optimisation, of the violations and the missed targets that every plan will have."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from malha_core import text
from malha_core.analysis.causes.obstacles import find_misfit
from malha_core.analysis.causes.verdict import Cause, Verdict, advice_for, listing, target_advice_for
from malha_core.analysis.causes.zones import MOST, Zone, Zones, beyond
from malha_core.cycle.joint_limits import ceiling_of, floor_of
from malha_core.domain import VOLUME_TOLERANCE, Problem, Tank
from malha_core.errors import Finding

MOST_WARNINGS = 30
EVERY_DAY = slice(None)
LAST_DAY = slice(-1, None)


def find_unavoidable(problem: Problem) -> list[Finding]:
    """Warn of the violations and the missed closing targets that no plan can avoid.

    The tests are bounds, so a violation may be unavoidable and still get no warning.

    Args:
        problem: The problem to look at. No plan is needed.

    Returns:
        Warnings in Portuguese: the largest m³·days first, then the tanks in which no lot fits, then the targets.
        After the first 30, one last warning counts the rest.

    Example:
        for warning in find_unavoidable(read("entrada.xlsx")):
            print(warning.message)
    """
    zones = Zones(problem)
    findings = [_zone_warning(zones, zone) for zone in _forced_around(zones, problem.tanks, EVERY_DAY)]
    for tank in problem.tanks:
        if finding := _misfit_warning(zones, tank):
            findings.append(finding)
    findings += _target_warnings(zones)
    if len(findings) > MOST_WARNINGS + 1:
        rest = f"Há mais {len(findings) - MOST_WARNINGS} avisos de violações inevitáveis."
        findings[MOST_WARNINGS:] = [Finding(rest, "Otimize e veja as causas na aba Violações.", warning=True)]
    return findings


def _forced_around(zones: Zones, tanks: Sequence[Tank], days: slice) -> list[Zone]:
    """The zones around these tanks that cannot stay within their limits on the `days`, the worst first."""
    excess = {}
    for zone in dict.fromkeys(_zones_around(zones, tanks)):
        if zone.forced[days].max() > VOLUME_TOLERANCE:
            excess[zone] = float(zone.forced[days].sum())
    return sorted(_distinct(excess), key=lambda zone: -excess[zone])


def _zones_around(zones: Zones, tanks: Sequence[Tank]) -> Iterator[Zone]:
    """The zones of each tank's products, together and one by one, on both sides of their limits. Some come twice."""
    for tank in tanks:
        one_by_one = [frozenset([product]) for product in tank.products]
        for held in dict.fromkeys([frozenset(tank.products), *one_by_one]):
            for shortage in True, False:
                products = zones.topology.with_downgrades(held, shortage)
                for places in zones.around(tank.place, products, shortage):
                    yield zones.zone(places, products, shortage)


def _distinct(excess: dict[Zone, float]) -> list[Zone]:
    """The zones, less each whose excess is mostly accounted for by the smaller ones inside it."""
    kept: list[Zone] = []
    for zone in sorted(excess, key=lambda zone: (len(zone.places), len(zone.products))):
        already_told = sum(excess[smaller] for smaller in kept if _is_inside(smaller, zone))
        if already_told < MOST * excess[zone]:
            kept.append(zone)
    return kept


def _is_inside(inner: Zone, outer: Zone) -> bool:
    return inner.shortage == outer.shortage and inner.places <= outer.places and inner.products <= outer.products


def _zone_warning(zones: Zones, zone: Zone) -> Finding:
    days = np.flatnonzero(zone.forced > VOLUME_TOLERANCE).tolist()
    first = text.day(zones.problem.horizon.date_of(days[0]))
    last = text.day(zones.problem.horizon.date_of(days[-1]))
    when = f"em {first}" if len(days) == 1 else f"em {len(days)} dias, entre {first} e {last}"
    side = "Falta" if zone.shortage else "Sobra"
    by_outage = zones.ordinary(zone).forced.sum() < MOST * zone.forced.sum()
    return _warning(f"{side} inevitável de {_name(zone)}, {when}.", zones.verdict(zone, zone.forced, by_outage))


def _misfit_warning(zones: Zones, tank: Tank) -> Finding | None:
    """Warns of a tank that violates without new lots and with any, since nothing can offset a lot as it moves."""
    topology, products = zones.topology, frozenset(tank.products)
    both_ways = all(topology.routes(tank.place, products, inward) for inward in (True, False))
    downgradable = any(topology.with_downgrades(products, inward) != products for inward in (True, False))
    if both_ways or downgradable:
        return None
    misfit = find_misfit(topology, tank, range(zones.problem.horizon.days))
    if misfit is None:
        return None
    unaided = topology.stock(zones.firm_stocks, tank.place, products)
    limit = floor_of(tank) if misfit.inward else ceiling_of(tank)
    if beyond(unaided, limit, shortage=misfit.inward).max() <= VOLUME_TOLERANCE:
        return None
    heading = f"{tank.group} em {tank.place} sairá da faixa operacional a cada lote."
    return _warning(heading, Verdict(Cause.LOT_TOO_BIG, misfit.evidence))


def _target_warnings(without_targets: Zones) -> Iterator[Finding]:
    """Warns of the zones that can end within their limits, but not within their targets."""
    problem = without_targets.problem
    closing = [target.as_tank(problem.horizon.days) for target in problem.targets if target.penalty > 0]
    if not closing:
        return
    zones = Zones(problem, closing)
    for zone in _forced_around(zones, closing, LAST_DAY):
        if without_targets.zone(zone.places, zone.products, zone.shortage).forced[-1] > VOLUME_TOLERANCE:
            continue
        weights = np.zeros_like(zone.forced)
        weights[-1] = zone.forced[-1]
        by_outage = zones.ordinary(zone).forced[-1] < MOST * zone.forced[-1]
        cause, evidence = zones.verdict(zone, weights, by_outage)
        message = f"Nenhum plano cumpre a meta de estoque final de {_name(zone)}. {cause}. {evidence}"
        yield Finding(message, target_advice_for(cause), warning=True)


def _name(zone: Zone) -> str:
    return f"{listing(sorted(zone.products))} em {listing(sorted(zone.places))}"


def _warning(heading: str, verdict: Verdict) -> Finding:
    return Finding(f"{heading} {verdict.cause}. {verdict.evidence}", advice_for(verdict.cause), warning=True)
