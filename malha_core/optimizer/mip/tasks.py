"""The exact model's jobs in the default method. Each is a task for a child process, with a `time.time()` deadline."""

from __future__ import annotations

import time
from collections.abc import Callable

from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.cuts import add_cuts
from malha_core.optimizer.mip.exact import ExactModel, Window, every_window, windows_of
from malha_core.optimizer.mip.model import Answer
from malha_core.optimizer.mip.neighbourhoods import Kind, LocalSearch, Shape
from malha_core.rules.stock import stock_breaches

_CUTS_SHARE = 0.12
"""The largest share of a task's time that tightening the model may take."""
_TRIAL_SHARE = 0.1
"""The local search has this share of its time in which to show that it pays."""
_PATIENCE = 3.0
"""After that, it may go without a gain for this many times as long as it had run at its last one."""
_LEAST_GAIN = 2e-4
"""Gains count once they add up to this share of the cost."""


def is_executable(network: Network, shipments: list[Shipment]) -> bool:
    """Say whether a plan obeys R9 and R10, which a solver's own tolerances could let it break."""
    return not network.problem.executable or not any(stock_breaches(network.problem, network.plan(shipments)))


def solve_whole(
    report: Callable[[list[Shipment] | float], None],
    network: Network,
    start: list[Shipment],
    solver: str,
    deadline: float,
    proves: bool,
) -> None:
    """Report each better plan, as a list of shipments, and if the model `proves` anything its bound, as a float.

    Under R9 and R10, free volumes and times on pipes could be set to use up the rules' tolerances. So
    could a free volume of a few litres that takes a fleet's vehicle onward. Plans then come from a model that does not
    use the tolerances, and the bound from a second model that does.
    """
    windows = every_window(network, list(range(len(network.lanes))), range(network.days))
    best = start if is_executable(network, start) else []

    def solve(seconds: float, *, lenient: bool, plans: bool, bounds: bool) -> None:
        ends = time.time() + seconds
        exact = ExactModel(network, windows, best, lenient=lenient)
        add_cuts(exact, time.time() + _CUTS_SHARE * seconds)

        def announce(answer: Answer) -> None:
            nonlocal best
            if plans and answer.values is not None:
                found = exact.shipments(answer.values)
                if is_executable(network, found):
                    best = found
                    report(found)
            if bounds and answer.bound is not None:
                report(float(answer.bound * exact.money))

        announce(exact.model.solve(solver, ends - time.time(), announce))

    seconds = deadline - time.time()
    if _could_use_tolerances(network):
        solve(seconds / 2 if proves else seconds, lenient=False, plans=True, bounds=False)
        if proves:
            solve(deadline - time.time(), lenient=True, plans=False, bounds=True)
    else:
        solve(seconds, lenient=network.problem.executable, plans=True, bounds=proves)


def _could_use_tolerances(network: Network) -> bool:
    if network.problem.executable and any(lane.free or lane.piped for lane in network.lanes):
        return True
    return any(lane.free and network.onward_step(index) for index, lane in enumerate(network.lanes))


def search_around(
    report: Callable[[list[Shipment]], None],
    network: Network,
    start: list[Shipment],
    solver: str,
    deadline: float,
    seed: int,
) -> None:
    """Report ever better plans from the neighbourhoods of `start`, and end once that no longer pays."""
    began = time.time()
    seconds = deadline - began
    windows = every_window(network, list(range(len(network.lanes))), range(network.days))
    exact = ExactModel(network, windows, start if is_executable(network, start) else [])
    relaxed = add_cuts(exact, time.time() + _CUTS_SHARE * seconds)
    first = exact.model.solve(solver, deadline - time.time(), held=exact.binaries)
    if first.values is None or not len(exact.binaries):
        return
    search = LocalSearch(exact, solver, first, _kinds_for(network), seed, relaxed)
    cost_to_beat, give_up_at = first.objective * (1 - _LEAST_GAIN), time.time() + _TRIAL_SHARE * seconds
    while time.time() < min(give_up_at, deadline) and not search.exhausted:
        if not search.step(deadline - time.time()):
            continue
        assert search.best.values is not None
        if is_executable(network, found := exact.shipments(search.best.values)):
            report(found)
        if search.best.objective < cost_to_beat:
            cost_to_beat = search.best.objective * (1 - _LEAST_GAIN)
            give_up_at = max(give_up_at, time.time() + _PATIENCE * (time.time() - began))


def _kinds_for(network: Network) -> list[Kind]:
    kinds = [Kind(Shape.PLACES)]
    if network.days > 1:
        kinds += [Kind(Shape.DAYS), Kind(Shape.PROMISING)]
    if any(lane.free for lane in network.lanes):  # Other lots can seldom change without changing a stock.
        kinds += [Kind(Shape.PLACES, keeps_stocks=True), Kind(Shape.PROMISING, keeps_stocks=True)]
    return kinds


def polish(
    report: Callable[[list[Shipment]], None], network: Network, plan: list[Shipment], solver: str, deadline: float
) -> None:
    """Keep the sized lots and their order in pipes, and set times on pipes, free volumes and downgrades by LP.

    The LP is solved again without the tiny shipments that it made, and both plans are reported.
    """
    lanes = network.lanes
    held = [(lane, at, volume) for lane, at, volume in plan if not (lanes[lane].piped or lanes[lane].free)]
    with_held = network.holding(held)
    windows = _windows_of_piped_lots(with_held, plan) + _windows_without_new_fixed_costs(with_held, plan)
    exact = ExactModel(network, windows, sorted(set(plan) - set(held)), held, linear=True)
    for _ in range(2):
        values = exact.model.solve(solver, deadline - time.time()).values
        if values is None:
            break
        polished = held + exact.shipments(values)
        if is_executable(network, polished):
            report(polished)
        if not exact.forbid_tiny_shipments(values) or time.time() > deadline:
            break


def _windows_of_piped_lots(network: Network, plan: list[Shipment]) -> list[Window]:
    """Find the window of each lot on a pipe. A lot that is in none stays where it is."""
    windows = []
    for lane, departure, volume in plan:
        if network.lanes[lane].piped:
            size, day = network.lanes[lane].size_index(volume), int(departure)
            that_day = windows_of(network, lane, size, range(day, day + 1))
            holding = (window for window in that_day if window.holds(departure))
            windows.append(next(holding, Window(lane, size, departure, departure)))
    return windows


def _windows_without_new_fixed_costs(network: Network, plan: list[Shipment]) -> list[Window]:
    """List every day of a free lane that needs no whole variable, and of the others the days that the plan uses."""
    used = {(lane, departure) for lane, departure, _ in plan}
    windows = []
    for index, lane in enumerate(network.lanes):
        if lane.free:
            size = lane.sizes[0]
            is_linear = not (size.price.any() or size.trip.berths or network.boardings[index][0] or network.legs(index))
            every_day = windows_of(network, index, 0, range(network.days))
            windows += [window for window in every_day if is_linear or (index, window.first) in used]
    return windows
