"""The search's constants. None has a unit of money or volume: scales come from each problem."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

_WEIGHTS = {
    "shift": 18.0,
    "shift_together": 6.0,
    "swap_turns": 6.5,
    "reorder_in_pipe": 4.5,
    "drop": 4.0,
    "resize": 13.0,
    "reroute": 9.0,
    "change_product": 3.0,
    "repack": 10.0,
    "swap_ends": 7.0,
    "shift_voyage": 14.0,
    "change_calls": 16.0,
    "swap_first_ports": 4.0,
    "restow": 12.0,
    "pass_cargo": 14.0,
    "exchange_products": 20.0,
    "dissolve_voyage": 3.0,
    "add_voyage": 5.0,
    "insert": 5.5,
    "raise_volume": 5.0,
    "lower_volume": 7.0,
    "move_volume": 7.0,
    "restore_lot": 5.0,
    "restore_volume": 2.0,
}


@dataclass(frozen=True)
class Tuning:
    weights: Mapping[str, float] = field(default_factory=_WEIGHTS.copy)
    """How often each kind of move is drawn."""

    hot: float = 0.5
    """The first temperature, as a share of the price of a lot."""
    cold: float = 0.015
    soft_operational: float = 0.35
    """At first, holding one lot out of the band until the next is due costs this share of the lot's price."""
    soft_physical: float = 0.5
    soft_closing: float = 1.0
    product_heat: float = 0.25
    band: float = 1.0
    margin: float = 0.15
    pumping: float = 0.96
    again: float = 0.0
    attention: float = 0.7
    linger: float = 1.0
    credit: float = 0.7
    guard: float = 1.0
    guard_heat: float = 0.5
    guard_rate: float = 40.0
    overload: float = 3.0
    steadfast: float = 3.0
    free_moves: float = 1.0
    voyage_steps: float = 1.0
    refocus: float = 0.04
    spread: float = 0.4
    free_cold: float = 0.04
    trim: float = 0.8
    top_up: float = 0.3
    spans: int = 0
    heat: float = 0.0
    first_share: float = 0.04
    low_barrier: float = 14.0
    """In prices of a lot. Under it softening does little good and favours oversized lots, so there is less of it."""
    hardened: float = 0.35
    """The heat, from 1 down to 0, at which penalties are back to their true values."""
    toll_rate: float = 200.0
    toll_free: float = 0.1
    """The heat below which no toll is charged."""
    free_heat: float = 0.4
    """The share of the temperature that applies to free volumes with no fixed cost."""

    chain_steps: float = 4.4
    free_steps: float = 1.4
    resize_step: float = 0.5
    """The chance that a chain's step resizes a lot; failing that, that it sends a new one; then that it diverts one."""
    anew_step: float = 0.35
    divert_step: float = 0.6
    close_cycle: float = 0.75

    nearest: float = 0.67
    """The chance of taking each lot met, going outward in time, when a move wants a nearby one."""
    pushes: float = 2.0
    """How many lots a new one may push along a pipe, but for a `long_push` share of moves."""
    long_push: float = 0.1
    small_shift: float = 1.0
    """In days, like the next three."""
    large_shift: float = 7.0
    retime_reach: float = 3.0
    new_lot_reach: float = 3.0
    retime: float = 0.55


DEFAULT = Tuning()
