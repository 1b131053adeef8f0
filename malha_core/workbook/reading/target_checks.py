"""What the closing targets must be, and those that no plan could meet."""

from __future__ import annotations

from malha_core import text
from malha_core.domain import Problem
from malha_core.workbook import sheets
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Row


def check_targets(draft: Draft) -> None:
    for row in draft.rows(sheets.STOCK_TARGETS):
        if row["maximum"] is not None and (row["minimum"] or 0) > row["maximum"]:
            message = f"O Mínimo ({text.volume(row['minimum'])}) está acima do Máximo ({text.volume(row['maximum'])})."
            draft.log.error(row, "minimum", message, "Corrija um dos dois.")


def warn_of_targets_outside_tanks(draft: Draft, problem: Problem) -> None:
    limits = draft.tables[sheets.LIMITS]
    if limits.broken or len(limits.good) < len(limits.rows):
        return
    for row in draft.good(sheets.STOCK_TARGETS):
        if problem.places[row["place"]].holds_stock:
            _warn_if_outside(draft, problem, row)


def _warn_if_outside(draft: Draft, problem: Problem, row: Row) -> None:
    """The room is overstated where tanks overlap, so that a warning is always right."""
    products = problem.members(row["group"])
    holding = [problem.tanks_of(row["place"], product) for product in products]
    tightest = [min(tanks, key=lambda tank: tank.physical_max[-1]) for tanks in holding if tanks]
    room = sum({tank.group: float(tank.physical_max[-1]) for tank in tightest}.values())
    inside = [tank for tanks in holding for tank in tanks if products.issuperset(tank.products)]
    heel = max((float(tank.physical_min[-1]) for tank in inside), default=0.0)
    fix = "Corrija a meta, ou o tanque na aba Limites."
    if (row["minimum"] or 0) > room:
        fits = f"só cabem {text.volume(room)}" if room else "não há tanque"
        message = f"A meta pede {text.volume(row['minimum'])} de {row['group']} em {row['place']}, onde {fits}."
        draft.log.warn(row, "minimum", message, fix)
    elif row["maximum"] is not None and row["maximum"] < heel:
        message = f"O Máximo da meta fica abaixo do mínimo físico do tanque, de {text.volume(heel)}."
        draft.log.warn(row, "maximum", message, fix)
