"""What needs the planner before the next plan: the lots to order, and the tanks at risk."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, VOLUME_TOLERANCE, Lot, Problem, day_of
from malha_core.report import names
from malha_core.report.alerts import Severity
from malha_core.report.figures import TankDays
from malha_core.report.result import Result
from malha_core.report.sheets.plan.schedule import link_to_lot
from malha_core.report.toolkit.table import Link

WEEK_DAYS = 7
THIN_DAYS = 1.5
"""A tank is at risk when it is nearer to a physical limit than this many days of its own demand or production."""


class Task(NamedTuple):
    """A line of the week's list."""

    severity: Severity
    title: str
    sentence: str
    link: Link


def days_to_next_plan(problem: Problem) -> int:
    return min(problem.settings.replan_days or WEEK_DAYS, problem.horizon.days)


def orders_due(result: Result) -> list[Task]:
    """List the new lots whose notice runs out before the next plan, the most urgent first.

    The lots of a voyage are one order, and so are the daily volumes of a route that takes any volume.
    """
    problem, days = result.problem, days_to_next_plan(result.problem)
    orders: defaultdict[object, list[int]] = defaultdict(list)
    for index, entry in enumerate(result.entries):
        lot = entry.run.lot
        if entry.run.committed:
            continue
        if problem.is_free(lot.route):
            orders[lot.route, lot.product].append(index)
        else:
            orders[lot.voyage or index].append(index)
    due = []
    for key, indices in orders.items():
        deadlines = {index: _last_day_to_order(problem, result.entries[index].run.lot) for index in indices}
        urgent = {index: day for index, day in deadlines.items() if day is not None and day < days}
        if urgent:
            is_voyage = isinstance(key, str)
            due.append((max(min(urgent.values()), 0), indices if is_voyage else list(urgent)))
    return [_order(result, day, indices) for day, indices in sorted(due)]


def _last_day_to_order(problem: Problem, lot: Lot) -> int | None:
    notice = problem.notice(lot.route)
    return day_of(lot.departure - notice) if notice > TIME_TOLERANCE else None


def _order(result: Result, deadline: int, indices: Sequence[int]) -> Task:
    problem, lots = result.problem, [result.entries[index].run.lot for index in indices]
    first = min(lots, key=lambda lot: lot.departure)
    cargo: defaultdict[str, float] = defaultdict(float)
    for lot in lots:
        cargo[lot.product] += lot.volume
    volumes = " + ".join(f"{text.volume(volume)} de {product}" for product, volume in cargo.items())
    destinations = ", ".join(dict.fromkeys(problem.routes[lot.route].destination for lot in lots))
    if first.voyage:
        name = f"viagem {first.voyage}"
    else:
        name = f"lote {first.code}" if len(lots) == 1 else text.count(len(lots), "lote")
    sentence = (
        f"{result.route_modes[first.route]} de {problem.routes[first.route].origin} para {destinations}, "
        f"saída em {problem.horizon.date_of(first.day):%d/%m}: {volumes} ({name})."
    )
    title = f"Pedir até {problem.horizon.date_of(deadline):%d/%m}"
    return Task(Severity.NOTICE, title, sentence, link_to_lot(indices[0], "Ver lote"))


def tanks_at_risk(result: Result) -> list[Task]:
    """List the tanks that pass a physical limit before the next plan, and then those that come near one."""
    days = days_to_next_plan(result.problem)
    risks = [risk for tank in result.tanks for risk in _risks_of(result, tank, days)]
    return [task for _, task in sorted(risks, key=lambda risk: (risk[1].severity, risk[0]))]


def _risks_of(result: Result, tank_days: TankDays, days: int) -> Iterator[tuple[float, Task]]:
    """Yield the tank's risk on each side, with a number that is least for the most pressing."""
    problem, tank, stock = result.problem, tank_days.tank, tank_days.stock[:days]
    rows = problem.rows_of(tank)
    net_demand = float((problem.daily_demand[rows, :days] - problem.daily_production[rows, :days]).sum()) / days
    lowest_product = result.outcome.levels(tank)[:, :days].min(axis=0)
    above_minimum = stock - tank.physical_min[:days]
    above_minimum = np.where(lowest_product < 0, np.minimum(above_minimum, lowest_product), above_minimum)
    sides = (
        (
            above_minimum,
            net_demand,
            "Falta produto",
            "Estoque baixo",
            "faltam até",
            "de demanda acima do mínimo físico",
        ),
        (
            tank.physical_max[:days] - stock,
            -net_demand,
            "Falta espaço",
            "Tanque quase cheio",
            "sobram até",
            "de espaço para a produção",
        ),
    )
    name, link = (
        f"{tank.group} em {tank.place}",
        Link("Ver tanques", names.HEAT_MAP if result.pictures else names.STOCKS),
    )
    for slack, daily_rate, passed, near, verb, days_of_what in sides:
        worst_day, least = int(slack.argmin()), float(slack.min())
        if least < -VOLUME_TOLERANCE:
            first_day = int(np.argmax(slack < -VOLUME_TOLERANCE))
            title = f"{passed} desde {problem.horizon.date_of(first_day):%d/%m}"
            yield first_day, Task(Severity.GRAVE, title, f"{name}: {verb} {text.volume(-least)}.", link)
        elif tank.declared and daily_rate > 0 and least < THIN_DAYS * daily_rate:
            title, cover = f"{near} em {problem.horizon.date_of(worst_day):%d/%m}", max(least, 0.0) / daily_rate
            sentence = (
                f"{name} fica com {text.number(cover, 1)} dia {days_of_what}. Um atraso ou erro de previsão basta."
            )
            yield cover, Task(Severity.CAUTION, title, sentence, link)
