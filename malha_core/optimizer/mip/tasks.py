"""The exact model's jobs in the default method, each a task for a child process. Deadlines are `time.time()`."""

from __future__ import annotations

import time

from malha_core.optimizer.child import Report
from malha_core.optimizer.lanes import Shipment
from malha_core.optimizer.mip.exact import ExactModel, holds
from malha_core.optimizer.mip.model import Answer
from malha_core.optimizer.mip.windows import Window, every_window, windows_of
from malha_core.optimizer.network import Network
from malha_core.simulation.rules import stock_breaches


def is_executable(network: Network, shipments: list[Shipment]) -> bool:
    """Whether a plan obeys R9 and R10, which a solver's own tolerances could let it break."""
    return not network.problem.executable or not any(stock_breaches(network.problem, network.plan(shipments)))


def solve_whole(
    report: Report, network: Network, start: list[Shipment], solver: str, deadline: float, proves: bool
) -> None:
    """Report each better plan, as a list of shipments, and if the model `proves` anything its bound, as a float.

    Under R9 and R10, free volumes and times on pipes could be set to use up the rules' tolerances. Plans then come
    from a model that does not use them, and the bound from a second model that does.
    """
    windows = every_window(network, list(range(len(network.lanes))), range(network.days))
    best = start if is_executable(network, start) else []

    def solve(seconds: float, *, lenient: bool, plans: bool, bounds: bool) -> None:
        ends, exact = time.time() + seconds, ExactModel(network, windows, best, lenient=lenient)

        def announce(answer: Answer) -> None:
            nonlocal best
            if plans and answer.values is not None and is_executable(network, found := exact.shipments(answer.values)):
                report(best := found)
            if bounds and answer.bound is not None:
                report(float(answer.bound * exact.money))

        announce(exact.model.solve(solver, ends - time.time(), announce))

    if network.problem.executable and any(lane.free or lane.piped for lane in network.lanes):
        solve((deadline - time.time()) / (1 + proves), lenient=False, plans=True, bounds=False)
        if proves:
            solve(deadline - time.time(), lenient=True, plans=False, bounds=True)
    else:
        solve(deadline - time.time(), lenient=network.problem.executable, plans=True, bounds=proves)


def polish(report: Report, network: Network, plan: list[Shipment], solver: str, deadline: float) -> None:
    """Keep the sized lots and their order in pipes, and set times on pipes, free volumes and downgrades by LP.

    The LP is solved again without the tiny shipments that it made, and both plans are reported.
    """
    held = [move for move in plan if not (network.lanes[move[0]].piped or network.lanes[move[0]].free)]
    rest, windows = network.holding(held), []
    for lane, at, volume in plan:
        if network.lanes[lane].piped:
            around = windows_of(rest, lane, network.lanes[lane].size_index(volume), range(int(at), int(at) + 1))
            stay = Window(lane, network.lanes[lane].size_index(volume), at, at)
            windows.append(next((window for window in around if holds(window, at)), stay))
    used = {(lane, at) for lane, at, _ in plan}
    for index, its_lane in enumerate(network.lanes):
        if its_lane.free:
            costless = not its_lane.sizes[0].price.any() and not its_lane.sizes[0].trip.berths
            costless = costless and not network.boardings[index][0]
            windows += [w for w in windows_of(rest, index, 0, range(rest.days)) if costless or (index, w.first) in used]
    exact = ExactModel(network, windows, sorted(set(plan) - set(held)), held, linear=True)
    for _ in range(2):
        if (values := exact.model.solve(solver, deadline - time.time()).values) is None:
            break
        if is_executable(network, polished := held + exact.shipments(values)):
            report(polished)
        if not exact.forbid_tiny_shipments(values) or time.time() > deadline:
            break
