"""The search's adjustable weights and rates. None has a unit of money or volume: scales come from each problem."""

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
    "shift_turns": 8.0,
    "swap_vehicles": 5.0,
    "insert": 5.5,
    "raise_volume": 5.0,
    "lower_volume": 7.0,
    "move_volume": 7.0,
    "restore_lot": 5.0,
    "restore_volume": 2.0,
}


@dataclass(frozen=True)
class Tuning:
    """The values that the search runs with. The benchmarks replace some, to measure what each part contributes."""

    weights: Mapping[str, float] = field(default_factory=_WEIGHTS.copy)
    """How often each kind of move is drawn."""

    # Cooling
    hot: float = 0.38
    """The temperature at heat 1, as a share of the price of a lot; `cold` is that at heat 0."""
    cold: float = 0.015
    spread: float = 0.4
    """A move's temperature follows this power of its lane's price, so that cheap lots settle along with dear ones."""
    free_heat: float = 0.55
    """At heat 1, the share of the temperature for free volumes with no fixed cost; `free_cold` is that at heat 0."""
    free_cold: float = 0.04

    # Rationing
    least_stake: float = 2.0
    """Rationing anneals are tried where a plan's penalties for each lot are above this many prices of a lot."""
    rationing_hot: float = 8.0
    """Their temperature at heat 1, in those penalties for each lot; `rationing_cold` is that at heat 0."""
    rationing_cold: float = 0.01

    # Soft penalties
    soft_operational: float = 0.35
    """At first, holding one lot out of the band until the next is due costs this share of the lot's price."""
    soft_physical: float = 0.5
    soft_closing: float = 0.5
    low_barrier: float = 14.0
    """A barrier under this many prices of a lot is softened less, since softening it would favour oversized lots."""
    hardened: float = 0.35
    """The heat at which penalties are back to their true values."""
    hardened_in_haste: float = 0.15
    """The same for an anneal with few moves for each lot, which gains more from better flows than from fine timing."""
    credit: float = 0.7
    """The share of the daily worth of stock that is credited in place of what soft penalties leave out."""
    product_heat: float = 0.25
    """The heat from which the product's own price counts in full. At twice this heat it is wholly waived."""
    overload: float = 3.0
    """At heat 1, about how many times its share of a vehicle an m³ above the last full vehicle pays."""

    # Prices that steer the search
    toll_rate: float = 200.0
    """By how many temperatures a toll can rise over a whole run."""
    toll_free: float = 0.1
    """The heat below which no toll is charged."""
    guard_heat: float = 0.5
    """The heat below which a lasting breach of R9 or R10 gets dearer."""
    guard_rate: float = 40.0
    """The logarithm of the factor by which it would do so over a whole run."""
    steadfast: float = 3.0
    """A change in the stable days costs this many temperatures more, so that heat alone makes few."""

    # Picking lots
    attention: float = 0.7
    """A lot starts moves in proportion to this power of its price."""
    refocus: float = 0.04
    """The chance that the next move leaves the last one's node."""
    nearest: float = 0.67
    """The chance of taking each lot met, going outward in time, when a move wants a nearby one."""

    # Chains
    chain_steps: float = 4.4
    """The mean number of steps allowed after a move on a lot, like the next two after one on a volume or a voyage."""
    free_steps: float = 1.4
    voyage_steps: float = 1.0
    resize_step: float = 0.5
    """The chance that a chain's step resizes a lot; failing that, that it sends a new one; then that it diverts one."""
    anew_step: float = 0.35
    divert_step: float = 0.6
    close_cycle: float = 0.75
    """The chance of looking first for a lane whose other end would close the chain."""

    # Placing lots
    pushes: float = 2.0
    """How many lots a new one may push along a pipe."""
    long_push: float = 0.1
    """The chance that it may push many more, since a nearly full pipe has its idle time spread between its lots."""
    small_shift: float = 1.0
    """The reach of a small shift in a pipe, in days. The next three are reaches in days too."""
    large_shift: float = 7.0
    retime_reach: float = 3.0
    new_lot_reach: float = 3.0
    retime: float = 0.6
    """The chance that a lot which is replaced also moves in time."""
    trim: float = 0.8
    """The chance that a changed voyage is cut to whole vehicles; `top_up` is that of then filling them."""
    top_up: float = 0.3


DEFAULT = Tuning()
