"""One core's compiled search state, as Python sees it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.compiled.constants import DEBUG
from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.search.candidate import Candidate, Scope, Weights, in_order, whole_scope
from malha_core.optimizer.search.kernel import annealing
from malha_core.optimizer.search.kernel.moves import MOVES
from malha_core.optimizer.search.kernel.state import EDIT, Array
from malha_core.optimizer.search.menus import menus_for
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tuning import DEFAULT, Tuning


class Walker:
    def __init__(self, tables: SearchTables, seed: int, tuning: Tuning = DEFAULT) -> None:
        self.tables, self.network, self.tuning = tables, tables.network, tuning
        self.state = tables.new_state()
        self.state.random["state"] = seed
        for name in self.state.tuning.dtype.names:
            self.state.tuning[name] = getattr(tuning, name)
        self.tally = np.zeros(len(MOVES))
        """By kind of move: how many changed the cost."""

    @property
    def cost(self) -> float:
        """As the loaded weights count it, and as the moves since have changed it."""
        return float(self.state.status["cost"])

    @property
    def room(self) -> Series:
        return self.state.room[: len(self.network.room)].copy()

    def load(self, candidate: Candidate, scope: Scope | None = None, weights: Weights | None = None) -> Candidate:
        """Start from a candidate, and return it with its true figures. Its `steering` counts guides alone."""
        self.scope, self.weights = scope or whole_scope(self.tables), weights or Weights()
        self._empty(candidate.lots["option"])
        self._held = candidate.lots[~self.scope.holds(self.tables, candidate.lots)]
        annealing.fill(self.state, candidate.lots, candidate.flows)
        status, breach = self.state.status, float(self.state.tanks["breach"].sum())
        return replace(candidate, cost=float(status["true_cost"]), steering=float(status["guidance"]), breach=breach)

    def build(self, wanted: Candidate) -> Candidate:
        """As much of a wanted plan as the rules allow, R9 and R10 apart, with lots moved where they would meet."""
        self.scope, self.weights, self._held = whole_scope(self.tables), Weights(), wanted.lots[:0]
        self._empty(wanted.lots["option"])
        self.state.status["last_block"] = 0  # Nothing is priced, so no stock needs to be kept.
        annealing.fill(self.state, self._held, np.zeros_like(wanted.flows))
        annealing.insert_all(self.state, wanted.lots, wanted.flows)
        return self.candidate()

    def _empty(self, options: Array) -> None:
        tables, scope, weights = self.tables, self.scope, self.weights
        for name in self.state.status.dtype.names:
            self.state.status[name] = tables.status.get(name, 0)
        s = tables.make_room(self.state, options)
        self.state = s = s._replace(worth=s.worth if weights.worth is None else weights.worth)
        s.stock[:], s.handling[:], s.room[:], s.tolls[:] = 0.0, tables.handling, tables.room, weights.tolls
        s.tanks["operational"], s.tanks["physical"] = weights.operational, weights.physical
        s.tanks["guard"] = weights.guard * s.tanks["guarded"]
        s.lanes["active"], s.lanes["temperature"] = scope.lanes, weights.temperatures
        s.lanes["attention"] = weights.attention
        used = np.zeros(len(s.nodes), dtype=bool)
        used[s.lanes["origin"][scope.lanes]] = used[s.lanes["destination"][scope.lanes]] = len(scope.days) > 0
        nodes, free = np.flatnonzero(used), tables.free_lanes[scope.lanes[tables.free_lanes]]
        s.active_nodes[: len(nodes)], s.active_free_lanes[: len(free)] = nodes, free
        s.status["nodes"], s.status["free_lanes"] = len(nodes), len(free)
        s.status["first_day"], s.status["last_day"] = scope.days.start, scope.days.stop
        s.status["last_block"], s.status["valued"] = -(-scope.horizon // WIDTH), weights.worth is not None
        s.status["overload"], s.status["change_price"] = weights.overload, weights.change_price
        self._menus = menus_for(s, self.tuning)

    def anneal(self, moves: int, temperature: float) -> None:
        if not DEBUG:
            annealing.anneal(self.state, moves, temperature, self._menus, self.tally)
            return
        from malha_core.optimizer.search.recount import anneal_with_recounts

        anneal_with_recounts(self, lambda: annealing.anneal(self.state, 1, temperature, self._menus, self.tally), moves)

    def tidy(self) -> None:
        while annealing.tidy(self.state, 1e-12 * self.network.typical_price):
            pass

    def movable_lots(self) -> Array:
        live = self.state.lots[self.state.movable[: self.state.status["movable"]]]
        lots = np.zeros(len(live), EDIT)
        lots["time"], lots["option"] = live["time"], live["option"]
        return lots

    def flows(self) -> Array:
        s = self.state
        return s.room[s.status["flow_base"] :][: s.flow_limit.size].reshape(s.flow_limit.shape).copy()

    def candidate(self) -> Candidate:
        """The whole plan as it now is, not yet priced."""
        return Candidate(in_order(np.concatenate([self._held, self.movable_lots()])), self.flows())
