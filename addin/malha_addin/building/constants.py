"""What the macros must know of the Python side, as a generated module of constants."""

from __future__ import annotations

from collections.abc import Iterable

from malha_core.report.sheets.plan.changes import REFERENCE_INPUTS
from malha_core.report.sheets.revisions import adherence, edits, reconciliation
from malha_core.report.toolkit import styles
from malha_core.version import __version__
from malha_core.workbook import sheets

SHEETS_ABOUT_INPUTS = (
    *(reconciliation.RECONCILIATION, "Nomes a mapear"),
    *(edits.PROPOSALS, edits.EDITS, edits.ROLLED, adherence.ADHERENCE),
)
"""A new plan does not outdate these reports."""
PLAN_COLOURS = (
    *(styles.WHITE, styles.INK, styles.NAVY, styles.GREY),
    *(style["bg_color"] for style in (styles.EDITABLE, styles.WARNING, styles.BAD)),
)
"""Malha uses only these fills and inks on the sheets of a plan, so any other is the planner's."""


def constants_module() -> str:
    """Return the module. A list is one text, with a slash on each side of each item."""
    constants = {
        "MALHA_VERSION": __version__,
        "PUBLISHED_PLAN": sheets.PUBLISHED.name,
        "PUBLISHED_INPUTS": REFERENCE_INPUTS,
        "SHEETS_ABOUT_INPUTS": _listed(SHEETS_ABOUT_INPUTS),
        "PLAN_COLOURS": _listed(map(_as_in_vba, PLAN_COLOURS)),
    }
    lines = [f'Public Const {name} As String = "{value}"\n' for name, value in constants.items()]
    return "".join(["Option Explicit\nOption Private Module\n\n", *lines])


def _listed(items: Iterable[object]) -> str:
    return f"/{'/'.join(map(str, items))}/"


def _as_in_vba(colour: str) -> int:
    """Turn `#RRGGBB` into VBA's number, whose lowest byte is red."""
    return int.from_bytes(bytes.fromhex(colour.removeprefix("#")), "little")
