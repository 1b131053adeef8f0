"""Short labels for an axis of money."""

from __future__ import annotations


def money_scale(span: float) -> tuple[str, str]:
    """The unit and the number format for an axis whose values span this much."""
    if span >= 2e6:
        return "R$ milhões", "#,##0,," if span >= 5e7 else "#,##0.0,,"
    return ("R$ mil", "#,##0,") if span >= 2e4 else ("R$", "#,##0")
