"""The exact model's jobs in the default method, each a task for a child process. Deadlines are `time.time()`."""

from __future__ import annotations

import time

from malha_core.optimizer.child import Report
from malha_core.optimizer.lanes import Network, Shipment
from malha_core.optimizer.mip.exact import ExactModel, holds
from malha_core.optimizer.mip.model import Answer
from malha_core.optimizer.mip.windows import Window, every_window, windows_of


def solve_whole(
    report: Report, network: Network, start: list[Shipment], solver: str, deadline: float, proves: bool
) -> None:
    """Report each better plan, as a list of shipments, and if the model `proves` anything its bound, as a float."""
    exact = ExactModel(network, every_window(network, list(range(len(network.lanes))), range(network.days)), start)

    def announce(answer: Answer) -> None:
        if answer.values is not None:
            report(exact.shipments(answer.values))

    answer = exact.model.solve(solver, deadline - time.time(), announce)
    announce(answer)
    if proves and answer.bound is not None:
        report(answer.bound * exact.money)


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
            windows += [w for w in windows_of(rest, index, 0, range(rest.days)) if costless or (index, w.first) in used]
    exact = ExactModel(rest, windows, [], forced=True)
    while (values := exact.model.solve(solver, deadline - time.time()).values) is not None:
        report(held + exact.shipments(values))
        if not exact.forbid_tiny_shipments(values) or time.time() > deadline:
            break
