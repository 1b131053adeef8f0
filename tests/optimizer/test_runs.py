"""Warm starts, pins, stopping, and what happens when the solver fails."""

import os
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest

from malha_core.domain import Lot, Plan, without
from malha_core.errors import InputError, MalhaError
from malha_core.optimizer import available_solvers, optimize
from malha_core.optimizer.child import Child
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.methods import assistant, auto
from malha_core.optimizer.methods.run import Run
from malha_core.simulation import check_plan, simulate
from tests.networks import one_lot_needed, random_network
from tests.optimizer import faults, tiny

QUICK = {"moves": 100_000, "workers": 1, "prove": False}


@pytest.fixture(scope="module")
def solved():
    problem = random_network(1)
    return problem, optimize(problem, **QUICK)


@pytest.mark.parametrize("refine", [False, True])
def test_a_warm_start_is_never_worsened(solved, refine):
    problem, earlier = solved
    assert optimize(problem, start=earlier.plan, refine=refine, **QUICK | {"moves": 2000}).cost <= earlier.cost + 1e-6


@pytest.mark.slow
def test_a_pause_does_not_cost_a_short_run_its_first_plan(solved, monkeypatch):
    flows, solve_flows = [], auto.solve_flows

    def after_a_pause(tables, carry_on):
        time.sleep(0.7)
        flows.append(solve_flows(tables, carry_on))
        return flows[0]

    monkeypatch.setattr(auto, "solve_flows", after_a_pause)
    optimize(solved[0], time_limit=1, workers=1, prove=False)
    assert flows[0] is not None


def test_an_invalid_start_is_repaired_and_said_to_be(solved):
    problem, earlier = solved
    start = Plan((*earlier.plan.lots, Lot("S10", "PQ", 1.0, 123.0), Lot("S10", "gone", 1.0, 1.0)))
    solution = optimize(problem, start=start, **QUICK)
    assert check_plan(problem, solution.plan) == []
    assert "2 retirados" in solution.notes[0]


def test_pinned_lots_stay_and_still_count_for_one_lot_a_day(solved):
    problem = solved[0]
    pins = tuple(Lot("S10", "QB", float(day), 1.0) for day in range(problem.horizon.days))
    plan = optimize(replace(problem, pinned=Plan(pins)), **QUICK).plan
    assert tuple(lot for lot in plan.lots if (lot.product, lot.route) == ("S10", "QB")) == pins


def test_a_pin_that_breaks_a_rule_is_an_input_error(solved):
    with pytest.raises(InputError, match="aba Programação, célula A9.*R1.*desmarque Fixar"):
        optimize(replace(solved[0], pinned=Plan((Lot("S10", "PQ", 1.0, 123.0, row=9),))), **QUICK)


def test_frozen_days_keep_the_start_and_add_nothing(solved):
    problem, earlier = solved
    start = Plan(without(earlier.plan.lots, problem.committed)[::2])
    plan = optimize(replace(problem, start=start, frozen_days=12), **QUICK).plan
    early = [lot for lot in without(plan.lots, problem.committed) if lot.day < 12]
    assert early and early == [lot for lot in start.lots if lot.day < 12]
    assert len(plan.lots) > len(start.lots) + len(problem.committed)


@pytest.mark.slow
def test_a_stop_gives_the_best_plan_so_far_and_leaves_no_process():
    problem, seen, before = random_network(2), [], psutil.Process().children()
    idle = simulate(problem, Plan(problem.committed)).total_cost
    solution = optimize(
        problem, time_limit=300, progress=seen.append, should_stop=lambda: any(p.bound and p.cost < idle for p in seen)
    )
    assert solution.stopped and solution.bound <= solution.cost <= seen[-1].cost * (1 + 1e-9)
    assert seen[-1].remaining < seen[0].remaining
    assert psutil.Process().children() == before


@pytest.mark.slow
@pytest.mark.parametrize("fault", [faults.crash, faults.fail])
def test_a_failed_solver_still_gives_the_searchs_plan(monkeypatch, fault):
    monkeypatch.setattr(assistant, "prove", fault)
    solution = optimize(tiny.ships(2), moves=100_000, time_limit=3600)
    assert solution.cost == pytest.approx(tiny.brute_force(tiny.ships(2)))
    assert solution.bound is None and "O solver falhou" in solution.notes[0]


@pytest.mark.slow
def test_a_hung_solver_is_killed_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(assistant, "prove", faults.hang)
    before = psutil.Process().children(recursive=True)
    solution = optimize(tiny.ships(2), time_limit=1.5)
    assert check_plan(tiny.ships(2), solution.plan) == [] and not solution.optimal
    assert psutil.Process().children(recursive=True) == before


@pytest.mark.slow
def test_a_childs_own_output_does_not_spoil_its_replies():
    child, results = Child(), []
    child.start(faults.chatter)
    while child.busy:
        results += child.results(wait=1)
    child.close()
    assert (results, child.failure) == (["done"], None)


@pytest.mark.slow
def test_a_child_ends_when_its_parent_is_killed():
    script = (
        "from malha_core.optimizer.child import Child; from tests.optimizer.faults import hang; import time\n"
        "child = Child(); child.start(hang); print(child.results(wait=300)[0], flush=True); time.sleep(300)"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, env=environment) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    for _ in range(600):
        if not faults.is_alive(child):
            break
        time.sleep(0.1)
    assert not faults.is_alive(child)


def test_an_absent_solver_is_named_with_the_ones_at_hand():
    with pytest.raises(MalhaError, match="O solver Nenhum não foi encontrado.*HiGHS"):
        optimize(tiny.ships(1), solver="Nenhum")


@pytest.mark.slow
@pytest.mark.skipif(not {"PULP_CBC_CMD", "COIN_CMD"} & set(available_solvers()), reason="CBC is not installed")
def test_another_solver_proves_the_same_optimum():
    solution = optimize(tiny.pipes(2), solver="cbc", time_limit=3600)
    assert solution.optimal and solution.cost == pytest.approx(tiny.exact_answer(tiny.pipes(2))[1])


@pytest.mark.parametrize(("periods", "seconds"), [(3, 30.0), (12, 80.0)])
def test_a_long_horizon_gives_more_of_the_cores_time_to_the_bound(monkeypatch, periods, seconds):
    allowed = []
    monkeypatch.setattr(assistant, "fits", lambda _, most: allowed.append(most))
    monkeypatch.setattr(Run, "remaining", 100.0)
    assistant.Assistant(Network(one_lot_needed(periods=periods)), Run(100.0), "HiGHS", cores=2).close()
    assert allowed == [pytest.approx(seconds)]
