"""HiGHS alone, on one core and with its default settings, as the peer that Malha must not fall behind."""

from __future__ import annotations

import time
from collections.abc import Callable

import highspy

from malha_core.domain import Problem
from malha_core.optimizer.child import Child
from malha_core.optimizer.instance.lanes import Shipment
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.exact import ExactModel, every_window
from malha_core.optimizer.mip.model import Answer
from malha_core.optimizer.mip.solvers import HIGHS
from malha_core.simulation import simulate

Report = Callable[[list[Shipment]], None]
_GRACE_SECONDS = 1.0
"""The peer gets this much more than Malha, to start its process."""


def cost_by_highs_alone(problem: Problem, seconds: float) -> float | None:
    """The simulated cost of the best valid plan that HiGHS finds in so long, or None if it finds none."""
    network, child, plans = Network(problem), Child(), []
    is_textbook = network.days == 1 and all(lane.free for lane in network.lanes) and abs(network.stocks.sum()) < 1e-6
    deadline = time.time() + seconds + _GRACE_SECONDS
    try:
        child.start(solve_textbook_model if is_textbook else solve_exact_model, network, deadline)
        while child.busy and time.time() < deadline:
            plans += child.results(wait=0.1)
    finally:
        child.close()
    if child.failure is not None:
        raise RuntimeError(child.failure)
    outcomes = [simulate(problem, network.plan(plan)) for plan in plans[-3:]]
    return min((outcome.total_cost for outcome in outcomes if not outcome.breaches), default=None)


def solve_exact_model(report: Report, network: Network, deadline: float) -> None:
    """Malha's exact model, with no cuts, from the plan with no lots."""
    exact = ExactModel(network, every_window(network, list(range(len(network.lanes))), range(network.days)), [])

    def announce(answer: Answer) -> None:
        if answer.values is not None:
            report(exact.shipments(answer.values))

    announce(exact.model.solve(HIGHS, deadline - time.time(), announce))


def solve_textbook_model(report: Report, network: Network, deadline: float) -> None:
    """The usual MIP of a one-day fixed-charge network, where all that is produced must reach those who need it."""
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(option, value)
    surplus = network.stocks[:, 0]
    total = float(surplus[surplus > 0].sum())
    flows, sent = [], [highspy.highs.highs_linear_expression() for _ in network.nodes]
    for lane in network.lanes:
        assert lane.unit_price is not None
        flow = highs.addVariable(obj=float(lane.unit_price[0]))
        highs.addConstr(flow <= total * highs.addBinary(obj=float(lane.sizes[0].price[0])))
        sent[lane.origin] += flow
        sent[lane.destination] -= flow
        flows.append(flow.index)
    for net_sent, own_surplus in zip(sent, surplus.tolist(), strict=True):
        highs.addConstr(net_sent == own_surplus)

    def announce(event: highspy.HighsCallbackEvent) -> None:
        volumes = [round(float(event.data_out.mip_solution[flow]), 3) for flow in flows]
        report([(lane, 0.0, volume) for lane, volume in enumerate(volumes) if volume > 0])

    highs.cbMipImprovingSolution.subscribe(announce)
    highs.setOptionValue("time_limit", deadline - time.time())
    highs.run()
