"""Every kind of move, by name. A move is a compiled function that stages a change; `tuning` gives it a weight."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel import fleet_moves, free_moves, lot_moves, restoring_moves, voyage_moves
from malha_core.optimizer.search.kernel.state import State


class Needs(Enum):
    """What a move starts from. The plan must offer it for the move to be drawn."""

    LOT = auto()
    """The move starts from `move.lot`, a sized lot."""
    VOYAGE = auto()
    """The move starts from `move.lot`, a sized lot on shared vehicles."""
    FLEET = auto()
    """The move starts from `move.lot`, a sized lot that a fleet carries."""
    SIZED_LANE = auto()
    FREE_LANE = auto()
    EARLIER_LOT = auto()
    EARLIER_VOLUME = auto()


class Move(NamedTuple):
    """One kind of move: the function that stages it, and what it starts from."""

    stage: Callable[[State], None]
    needs: Needs


_STAGES = {
    Needs.LOT: (
        lot_moves.shift,
        lot_moves.shift_together,
        lot_moves.swap_turns,
        lot_moves.reorder_in_pipe,
        lot_moves.drop,
        lot_moves.resize,
        lot_moves.reroute,
        lot_moves.change_product,
        lot_moves.repack,
        lot_moves.swap_ends,
    ),
    Needs.VOYAGE: (
        voyage_moves.shift_voyage,
        voyage_moves.change_calls,
        voyage_moves.swap_first_ports,
        voyage_moves.restow,
        voyage_moves.pass_cargo,
        voyage_moves.exchange_products,
        voyage_moves.dissolve_voyage,
        voyage_moves.add_voyage,
    ),
    Needs.FLEET: (fleet_moves.shift_turns, fleet_moves.swap_vehicles),
    Needs.SIZED_LANE: (lot_moves.insert,),
    Needs.FREE_LANE: (free_moves.raise_volume, free_moves.lower_volume, free_moves.move_volume),
    Needs.EARLIER_LOT: (restoring_moves.restore_lot,),
    Needs.EARLIER_VOLUME: (restoring_moves.restore_volume,),
}
MOVES = {stage.__name__: Move(stage, needs) for needs, stages in _STAGES.items() for stage in stages}
"""A move's `kind` in compiled code is its position here. Those that start from a lot come first."""
FROM_A_LOT = sum(move.needs in (Needs.LOT, Needs.VOYAGE, Needs.FLEET) for move in MOVES.values())
INSERT = list(MOVES).index("insert")


def _dispatcher() -> Callable[[State, int], None]:
    """A compiled function that calls the move of a given kind. Numba cannot index a list of functions."""
    branches = "".join(f"\n    if kind == {kind}: return {name}(s)" for kind, name in enumerate(MOVES))
    names: dict[str, Any] = {"__name__": __name__} | {name: move.stage for name, move in MOVES.items()}
    exec(f"def stage_move(s, kind):{branches}", names)
    return kernel(names["stage_move"])


stage_move = _dispatcher()
