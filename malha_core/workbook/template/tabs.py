"""The order and the colours of the template's tabs, by how often a planner fills them in."""

from __future__ import annotations

from typing import NamedTuple

from malha_core.workbook import sheets
from malha_core.workbook.schema import SheetSpec
from malha_core.workbook.template.styles import NAVY


class TabGroup(NamedTuple):
    heading: str
    colour: str
    specs: tuple[SheetSpec, ...]


TAB_GROUPS = (
    TabGroup(
        "Abas laranja: atualize a cada mês",
        "#C55A11",
        (sheets.PARAMETERS, sheets.BALANCES, sheets.OPENING_STOCKS, sheets.COMMITTED, sheets.OUTAGES),
    ),
    TabGroup(
        "Abas azuis: a rede, que muda pouco",
        NAVY,
        (sheets.PRODUCTS, sheets.PLACES, sheets.LIMITS, sheets.ARCS, sheets.ROUTES, sheets.LOT_SIZES),
    ),
    TabGroup(
        "Abas cinza: opções, que podem ficar vazias",
        "#767676",
        (
            *(sheets.NAME_MAPPINGS, sheets.GROUPS, sheets.STOCK_TARGETS, sheets.ARC_COSTS, sheets.ARC_CAPACITIES),
            *(sheets.BERTH_LIMITS, sheets.DOWNGRADE_OFFERS, sheets.SCENARIOS, sheets.START),
        ),
    ),
)
TAB_COLOURS = {spec: group.colour for group in TAB_GROUPS for spec in group.specs}
"""In the order of the tabs."""
