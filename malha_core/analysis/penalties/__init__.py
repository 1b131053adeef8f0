"""Warnings of penalties so low that a plan would rather run short, or miss a target, than pay the freight."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from malha_core import text
from malha_core.analysis.penalties.supply import Supplies, Supply
from malha_core.domain import VOLUME_TOLERANCE, Pair, Problem
from malha_core.errors import Finding
from malha_core.workbook import sheets
from malha_core.workbook.parameters import PARAMETER_ROWS
from malha_core.workbook.reader import Reading
from malha_core.workbook.schema import SheetSpec

SHORTAGE_DAYS = 7
"""Running short for this long should cost more than a delivery."""
MARGIN = 2.0
"""A suggested penalty covers this many times the cheapest supply, since a plan cannot always use the cheapest."""
_MOST_WARNINGS = 10
_PARAMETERS = {row.field: row for row in PARAMETER_ROWS}


class _Case(NamedTuple):
    place: str
    group: str
    penalty: float
    """What going without one m³ costs."""
    supply: Supply
    suggested: float
    typed: bool
    """The penalty is in the tank's or the target's own row, rather than among the parameters."""


def find_low_penalties(reading: Reading) -> list[Finding]:
    """One warning for each cell that holds such a penalty, with the value that would serve every tank it applies to."""
    problem, supplies = reading.problem, Supplies(reading.problem)
    days = text.count(min(SHORTAGE_DAYS, problem.horizon.days), "dia")
    short, missed = _shortages(problem, supplies), _missed_targets(problem, supplies)
    return [
        *_warnings(reading, short, f"Deixar faltar por {days}", sheets.LIMITS, "physical_penalty", "physical_penalty"),
        *_warnings(reading, missed, "Não cumprir a meta final", sheets.STOCK_TARGETS, "penalty", "closing_penalty"),
    ]


def _shortages(problem: Problem, supplies: Supplies) -> Iterator[_Case]:
    """A tank with a target has to be refilled in the end, so running short does not spare it the price of an import."""
    days = min(SHORTAGE_DAYS, problem.horizon.days)
    refilled = {(target.place, product) for target in problem.targets if target.minimum for product in target.products}
    typed = {(row.place, row.group) for row in problem.limits if row.physical_penalty is not None}
    needs = [pair for pair, row in problem.pairs.items() if supplies.closing[row] < -VOLUME_TOLERANCE]
    for targeted in {pair in refilled for pair in needs}:
        costs = supplies.cheapest(keep_opening=False, free_imports=targeted)
        for pair in (pair for pair in needs if (pair in refilled) == targeted and pair in costs):
            tanks = problem.tanks_of(*pair)
            daily = sum(float(tank.operational_penalty[-1] + tank.physical_penalty[-1]) for tank in tanks)
            if days * daily < costs[pair].cost:
                tank = min(tanks, key=lambda tank: len(tank.products))
                suggested = float(tank.physical_penalty[-1]) + MARGIN * costs[pair].cost / days - daily
                yield _Case(pair[0], tank.group, days * daily, costs[pair], suggested, (pair[0], tank.group) in typed)


def _missed_targets(problem: Problem, supplies: Supplies) -> Iterator[_Case]:
    """A typed penalty of zero turns a target off on purpose."""
    typed = {(row.place, row.group): row.penalty for row in problem.stock_targets if row.penalty is not None}
    costs = supplies.cheapest(keep_opening=True) if problem.targets else {}
    for target in problem.targets:
        pairs: list[Pair] = [(target.place, product) for product in target.products]
        closing = sum(supplies.closing[problem.pairs[pair]] for pair in pairs)
        supply = min((costs[pair] for pair in pairs if pair in costs), default=None)
        own = typed.get((target.place, target.group))
        wanted = target.minimum > max(closing, 0.0) + VOLUME_TOLERANCE and own != 0
        if wanted and supply and target.penalty < supply.cost:
            yield _Case(target.place, target.group, target.penalty, supply, MARGIN * supply.cost, own is not None)


def _warnings(
    reading: Reading, cases: Iterable[_Case], subject: str, spec: SheetSpec, column: str, parameter: str
) -> Iterator[Finding]:
    """`column` of the sheet `spec` holds a row's own penalty, and `parameter` the usual one."""
    by_cell: dict[tuple[str, str] | None, list[_Case]] = {}
    for case in sorted(cases, key=lambda case: (case.typed, -case.suggested)):
        by_cell.setdefault((case.place, case.group) if case.typed else None, []).append(case)
    for key, (worst, *others) in list(by_cell.items())[:_MOST_WARNINGS]:
        if key is None:
            header = _PARAMETERS[parameter].header
            sheet, cell = reading.cell(sheets.PARAMETERS.name, header, "value")
        else:
            header = spec.column(column).header
            sheet, cell = reading.cell(spec.name, key, column)
        message = (
            f"{subject} sai mais barato que abastecer: para {worst.group} em {worst.place}, a penalidade é de "
            f"{text.money(worst.penalty)} por m³, e trazê-lo de {worst.supply.source} custa ao menos "
            f"{text.money(worst.supply.cost)}."
        )
        if others:
            message += f" O mesmo ocorre em mais {text.count(len(others), 'tanque')}."
        how = f"Aumente {header} para" if cell else f"Acrescente o parâmetro {header}, com"
        yield Finding(message, f"{how} {text.number(_rounded_up(worst.suggested))}.", sheet, cell, warning=True)


def _rounded_up(value: float) -> int:
    """To a whole number of two significant digits."""
    step = 10 ** max(len(str(int(value))) - 2, 0)
    return int(math.ceil(value / step - 1e-9) * step)
