"""Whether the smallest lot that serves a tank is wider than the tank's operational band."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from malha_core import text
from malha_core.analysis.causes.topology import Topology
from malha_core.cycle.joint_limits import ceiling_of, floor_of
from malha_core.domain import VOLUME_TOLERANCE, Tank


class Misfit(NamedTuple):
    inward: bool
    overhang: float
    """By how much the smallest lot is wider than the band."""
    evidence: str


def find_misfit(topology: Topology, tank: Tank, days: range) -> Misfit | None:
    """A tank that consumes needs lots in, and one that produces needs lots out. Does none fit on these days?"""
    problem, span = topology.problem, slice(days.start, days.stop)
    rows = problem.rows_of(tank)
    drain = (problem.daily_demand[rows, span] - problem.daily_production[rows, span]).sum(axis=0)
    inward = bool(drain.sum() >= 0)
    band = float(ceiling_of(tank)[span].max() - floor_of(tank)[span].min())
    periods = set(problem.horizon.period_of_day[span].tolist())
    swings = list(_swings(topology, tank, inward, float(abs(drain).max()), periods))
    if not swings or min(swings)[0] <= band + VOLUME_TOLERANCE:
        return None
    swing, volume, route = min(swings)
    lot = f"O menor lote que {'chega' if inward else 'sai'} ({text.volume(volume)}, rota {route})"
    room = f"a faixa operacional tem só {text.volume(band)}" if tank.declared else "não há tanque para o produto"
    return Misfit(inward, volume - band, f"{lot} muda o estoque em ao menos {text.volume(swing)}, e {room}.")


def _swings(
    topology: Topology, tank: Tank, inward: bool, drain: float, periods: set[int]
) -> Iterator[tuple[float, float, str]]:
    """For each lot, the least that it moves the end-of-day stock, net of the tank's own balance meanwhile."""
    for route in topology.routes(tank.place, frozenset(tank.products), inward):
        if topology.problem.is_free(route):
            yield 0.0, 0.0, route
        products = topology.cargo(route).intersection(tank.products)
        for volume in {
            size for product in products for p in periods for size in topology.problem.sizes(route, product, p)
        }:
            trip = topology.problem.trip(route, volume)
            begin, end = trip.receive if inward else trip.send
            yield volume - drain * (math.ceil(end - begin) + 1), volume, route
