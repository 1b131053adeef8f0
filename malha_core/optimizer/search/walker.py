"""One core's compiled search, as Python drives it: loading a plan, choosing the kinds of move, and annealing."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from malha_core.domain import Series
from malha_core.optimizer.compiled.constants import DEBUG
from malha_core.optimizer.compiled.simd import WIDTH
from malha_core.optimizer.search.candidate import Candidate, Scope, Weights, in_order, whole_scope
from malha_core.optimizer.search.kernel import annealing
from malha_core.optimizer.search.kernel.moves import MOVES, Needs
from malha_core.optimizer.search.kernel.state import EDIT, NONE, Array, State
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.tuning import DEFAULT, Tuning

_MENU_LENGTH = 512
_ALSO_ON_VOYAGES = {"drop": 0.3, "resize": 0.6, "change_product": 0.6}
"""These moves on a single lot suit a shared vehicle too, and keep this share of their weight there."""


class Walker:
    """Holds one core's `State`. Load a plan, anneal it, and read back the `candidate` that it has become."""

    def __init__(self, tables: SearchTables, seed: int, tuning: Tuning = DEFAULT) -> None:
        self.tables, self.network, self.tuning = tables, tables.network, tuning
        self.state = tables.new_state()
        self.state.random["state"] = seed
        for name in self.state.tuning.dtype.names:
            self.state.tuning[name] = getattr(tuning, name)
        self.tally = np.zeros(len(MOVES))
        """How many moves of each kind have changed the cost."""

    @property
    def cost(self) -> float:
        """The plan's cost as the loaded weights count it, and as the moves since have changed it."""
        return float(self.state.status["cost"])

    @property
    def room(self) -> Series:
        """What the plan leaves of each of the network's shared limits."""
        return self.state.room[: len(self.network.room)].copy()

    def load(self, candidate: Candidate, scope: Scope | None = None, weights: Weights | None = None) -> Candidate:
        """Start from a candidate, and return it with its true figures. Its `steering` counts guides alone."""
        self.scope, self.weights = scope or whole_scope(self.tables), weights or Weights()
        self._empty(candidate.lots["option"])
        self._held = candidate.lots[~self.scope.holds(self.tables, candidate.lots)]
        annealing.fill(self.state, candidate.lots, candidate.flows)
        if self.scope.cores > 1 and len(self.state.fleets):
            self._reserve_vehicles()
        status, breach = self.state.status, float(self.state.tanks["breach"].sum())
        return replace(candidate, cost=float(status["true_cost"]), steering=float(status["guidance"]), breach=breach)

    def _reserve_vehicles(self) -> None:
        """Leave the other cores their share of the idle vehicles, so that no two give the same one a voyage."""
        days = self.state.fleets["base"][:, None] + np.arange(self.network.days)
        in_use = np.maximum(self.state.room[days], self.tables.room[days])
        idle = np.maximum(self.tables.arrays["own_vehicles"] - in_use, 0.0)
        each, rest = np.divmod(idle, self.scope.cores)
        self.weights = replace(self.weights, reserved_vehicles=idle - each - rest * self.scope.takes_the_rest)
        self._set_weights(self.weights)

    def build(self, wanted: Candidate) -> Candidate:
        """As much of a wanted plan as the rules allow, R9 and R10 apart, with lots moved where they would meet."""
        self.scope, self.weights, self._held = whole_scope(self.tables), Weights(), wanted.lots[:0]
        self._empty(wanted.lots["option"])
        self.state.status["last_block"] = 0  # Nothing is priced, so no stock needs to be kept.
        annealing.fill(self.state, self._held, np.zeros_like(wanted.flows))
        annealing.insert_all(self.state, wanted.lots, wanted.flows)
        return self.candidate()

    def _empty(self, options: Array) -> None:
        """Clear the state for a plan with lots of these options, under the present scope and weights."""
        tables = self.tables
        for name in self.state.status.dtype.names:
            self.state.status[name] = tables.status.get(name, 0)
        self.state = tables.make_room(self.state, options)
        self.state.stock[:] = 0.0
        self.state.tank_cost[:] = 0.0
        self.state.nodes["under_way"] = tables.arrays["nodes"]["under_way"]
        self.state.handling[:] = tables.handling
        self.state.room[:] = tables.room
        self._set_weights(self.weights)
        self._set_scope(self.scope)
        self._menus = menus_for(self.state, self.tuning)

    def _set_weights(self, weights: Weights) -> None:
        if weights.worth is not None:
            self.state = self.state._replace(worth=weights.worth)
        state = self.state
        state.tolls[:] = weights.tolls
        state.tanks["operational"] = weights.operational
        state.tanks["physical"] = weights.physical
        state.tanks["guard"] = weights.guard * state.tanks["guarded"]
        state.own_vehicles[:] = self.tables.arrays["own_vehicles"] - weights.reserved_vehicles
        state.lanes["temperature"] = weights.temperatures
        state.lanes["attention"] = weights.attention
        state.status["valued"] = weights.worth is not None
        state.status["overload"] = weights.overload
        state.status["change_price"] = weights.change_price

    def _set_scope(self, scope: Scope) -> None:
        state, free_lanes = self.state, self.tables.free_lanes
        state.lanes["active"] = scope.lanes
        in_use = np.zeros(len(state.nodes), dtype=bool)
        for end in "origin", "destination":
            in_use[state.lanes[end][scope.lanes]] = len(scope.days) > 0
        nodes = np.flatnonzero(in_use)
        state.active_nodes[: len(nodes)] = nodes
        state.status["nodes"] = len(nodes)
        free = free_lanes[scope.lanes[free_lanes]]
        state.active_free_lanes[: len(free)] = free
        state.status["free_lanes"] = len(free)
        state.status["first_day"] = scope.days.start
        state.status["last_day"] = scope.days.stop
        blocks = math.ceil(scope.horizon / WIDTH)
        reaches_the_end = blocks * WIDTH >= self.network.days
        state.status["last_block"] = self.tables.blocks if reaches_the_end else blocks

    def anneal(self, moves: int, temperature: float) -> None:
        """Try so many moves at one temperature."""
        if DEBUG:
            self._anneal_with_recounts(moves, temperature)
        else:
            annealing.anneal(self.state, moves, temperature, self._menus, self.tally)

    def _anneal_with_recounts(self, moves: int, temperature: float) -> None:
        """Anneal in the debug mode: after each accepted move, the state must equal one counted from nothing."""
        twin, drift = Walker(self.tables, 0, self.tuning), 0.0
        for _ in range(moves):
            before = self.cost
            kind = annealing.anneal(self.state, 1, temperature, self._menus, self.tally)
            if kind == NONE:
                continue
            drift += 1e-12 * (abs(before) + abs(self.cost))
            twin.load(self.candidate(), replace(self.scope, cores=1), self.weights)
            if wrong := _difference(self, twin, drift):
                raise AssertionError(f"after the move {list(MOVES)[kind]}, a recount finds another {wrong}")

    def tidy(self) -> None:
        """Round departures and drop lots wherever that costs nothing, until no more can be dropped."""
        while annealing.tidy(self.state, 1e-12 * self.network.typical_price):
            pass

    def movable_lots(self) -> Array:
        """The lots in the scope as they now are, in no order."""
        live = self.state.lots[self.state.movable[: self.state.status["movable"]]]
        lots = np.zeros(len(live), EDIT)
        lots["time"], lots["option"] = live["time"], live["option"]
        return lots

    def flows(self) -> Array:
        """The free volumes as they now are, by (free lane, day)."""
        state, first = self.state, self.state.status["flow_base"]
        return state.room[first : first + state.flow_limit.size].reshape(state.flow_limit.shape).copy()

    def candidate(self) -> Candidate:
        """The whole plan as it now is, not yet priced."""
        return Candidate(in_order(np.concatenate([self._held, self.movable_lots()])), self.flows())


def menus_for(s: State, tuning: Tuning) -> Array:
    """The usual menu and the menu for voyages. Each lists the kinds of move as often as they should be drawn."""
    lanes = s.lanes[s.lanes["active"] > 0]
    sized, free = lanes[lanes["row"] == NONE], lanes[lanes["row"] != NONE]
    share_by_number = min(4 * len(free) / max(len(sized), 1), 1.0)
    share_for_fixed_costs = 2 * free["charged"].sum() / max(len(lanes), 1)
    free_share = share_by_number + share_for_fixed_costs
    steady = s.status["first_day"] < s.status["steady_days"]
    options = s.options[sized["first_option"]]
    with_fleet = options["first_duty"] < options["last_duty"]
    on_voyages = sized["itinerary"] != NONE
    on_offer = {
        Needs.LOT: len(sized) > 0,
        Needs.VOYAGE: 0.0,
        Needs.FLEET: (with_fleet & ~on_voyages).any(),
        Needs.SIZED_LANE: len(sized) > 0,
        Needs.FREE_LANE: free_share,
        Needs.EARLIER_LOT: steady and len(s.earlier) > 0,
        Needs.EARLIER_VOLUME: steady * free_share,
    }
    on_offer_to_voyages = {Needs.VOYAGE: 1.0, Needs.FLEET: float((with_fleet & on_voyages).any())}
    usual, voyage = {}, {}
    for name, move in MOVES.items():
        usual[name] = tuning.weights[name] * on_offer[move.needs]
        share_on_voyages = on_offer_to_voyages.get(move.needs, _ALSO_ON_VOYAGES.get(name, 0.0))
        voyage[name] = tuning.weights[name] * share_on_voyages
    usual["reorder_in_pipe"] *= sized["piped"].any()
    usual["change_product"] *= (sized["last_sibling"] - sized["first_sibling"] > 1).any()
    return np.array([_menu(usual), _menu(voyage)])


def _menu(weight_by_move: dict[str, float]) -> Array:
    """Fill a menu with the kinds of move, in proportion to their weights."""
    weights = np.array(list(weight_by_move.values()), float)
    middles = (np.arange(_MENU_LENGTH) + 0.5) / _MENU_LENGTH
    return np.searchsorted(np.cumsum(weights), middles * weights.sum())


def _difference(walker: Walker, twin: Walker, drift: float) -> str:
    """Name what differs between a running state and its recount, if anything. The cost may be off by `drift`."""
    running, counted, network = walker.state, twin.state, walker.network
    days, tolerance = running.status["last_block"] * WIDTH, 1e-5 * network.typical_volume
    for name, one, other in (
        ("stock", running.stock[:, :days], counted.stock[:, :days]),
        ("use of a limit", running.room, counted.room),
        ("volume under way", running.nodes["under_way"], counted.nodes["under_way"]),
    ):
        if not np.allclose(one, other, rtol=1e-9, atol=tolerance):
            return name
    if not np.allclose(running.handling, counted.handling, rtol=0.0, atol=0.01):
        return "number of lots loading or unloading"
    if abs(walker.cost - twin.cost) > drift + 1e-7 * (abs(twin.cost) + network.typical_price):
        return f"cost: {twin.cost}, not {walker.cost}"
    return ""
