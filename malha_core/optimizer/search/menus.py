"""How often each kind of move is drawn, given what a core's lanes offer."""

from __future__ import annotations

import numpy as np

from malha_core.optimizer.search.kernel.moves import MOVES, Needs
from malha_core.optimizer.search.kernel.state import NONE, Array, State
from malha_core.optimizer.search.tuning import Tuning

_LENGTH = 512
_ALSO_ON_VOYAGES = {"drop": 0.3, "resize": 0.6, "change_product": 0.6}
"""Moves on a single lot that suit a shared vehicle too, with the share of their weight that they keep there."""


def menus_for(s: State, tuning: Tuning) -> Array:
    """Two rows of kinds of move, each listed as often as it should be drawn; see `kernel.annealing.anneal`."""
    lanes = s.lanes[s.lanes["active"] > 0]
    sized, free = lanes[lanes["row"] == NONE], lanes[lanes["row"] != NONE]
    free_share = min(4 * len(free) / max(len(sized), 1), 1.0) + 2 * free["charged"].sum() / max(len(lanes), 1)
    steady = s.status["first_day"] < s.status["stable_days"]
    on_offer = {
        Needs.LOT: len(sized) > 0,
        Needs.VOYAGE: 0.0,
        Needs.SIZED_LANE: len(sized) > 0,
        Needs.FREE_LANE: free_share,
        Needs.EARLIER_LOT: steady and len(s.earlier) > 0,
        Needs.EARLIER_VOLUME: steady * free_share,
    }
    usual = {name: tuning.weights[name] * on_offer[move.needs] for name, move in MOVES.items()}
    usual["reorder_in_pipe"] *= sized["piped"].any()
    usual["change_product"] *= (sized["last_sibling"] - sized["first_sibling"] > 1).any()
    voyage = {
        name: tuning.weights[name] * (1.0 if move.needs is Needs.VOYAGE else _ALSO_ON_VOYAGES.get(name, 0.0))
        for name, move in MOVES.items()
    }
    return np.array([_menu(np.array(list(weights.values()), float)) for weights in (usual, voyage)])


def _menu(weights: Array) -> Array:
    return np.searchsorted(np.cumsum(weights), (np.arange(_LENGTH) + 0.5) / _LENGTH * weights.sum())
