"""How even and round the road volumes of a plan are, before and after the last step, and what that step costs."""

from __future__ import annotations

import time

from benchmarks.cases import DATA
from benchmarks.table import header, row
from malha_core import optimize, read, simulate
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods.evening import ROUNDING_SHARE, evened, roughness

SECONDS = 10.0


def run(effort: float) -> None:
    header("Case", "Road roughness, searched", "Evened", "Multiples of 5 m³", "Change in cost", "Time")
    for case in "misto-01", "datas-01", "rede-01", "brasil-01":
        problem = read(DATA / f"{case}.xlsx")
        searched = optimize(problem, time_limit=SECONDS * effort, prove=False, even=False)
        network, began = Network(problem), time.perf_counter()
        plan = evened(network, searched.plan, network.firm, ROUNDING_SHARE * searched.cost, lambda: True)
        seconds, plan = time.perf_counter() - began, plan or searched.plan
        volumes = [lot.volume for lot in plan.lots if problem.is_free(lot.route)]
        round_share = sum(volume % 5 == 0 for volume in volumes) / len(volumes)
        change = simulate(problem, plan).total_cost / searched.cost - 1
        before, after = (f"{roughness(problem, each):.2f}" for each in (searched.plan, plan))
        row(f"`{case}`", before, after, f"{round_share:.0%}", f"{change:+.3%}", f"{seconds:.1f} s")
