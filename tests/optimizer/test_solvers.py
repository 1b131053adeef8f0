"""A proof rests on the solver's own bound, its files are cleaned up, and no solver can make the caller wait."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pulp
import pytest

from malha_core.optimizer import available_solvers
from malha_core.optimizer.child import Child
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.mip.model import Model
from malha_core.optimizer.mip.solvers import bound_in_cbc_log, find_solver
from malha_core.optimizer.mip.tasks import solve_whole
from tests.optimizer import faults, tiny


def needs(*names):
    return pytest.mark.skipif(not set(names) & set(available_solvers()), reason=f"{names[0]} is not installed")


@pytest.mark.parametrize(("name", "bound"), [("GUROBI", 2.9999), ("GLPK_CMD", None)])
def test_a_solver_that_says_optimal_proves_no_more_than_its_own_bound(monkeypatch, name, bound):
    asked = {}

    def stop_within_a_gap(problem, solver):
        problem.variables()[0].varValue = 3.0
        problem.solverModel = SimpleNamespace(ObjBound=2.9999)
        return 1  # PuLP's "Optimal"

    monkeypatch.setattr(pulp, "getSolver", lambda _, **options: asked.update(options) or SimpleNamespace())
    monkeypatch.setattr(pulp.LpProblem, "solve", stop_within_a_gap)
    model = Model()
    model.variable(1.0, low=2, high=5, integer=True)
    answer = model.solve(name, 60)
    assert (answer.objective, answer.bound, answer.optimal) == (3.0, bound, False)
    assert 0 < asked["gapRel"] < 1e-7  # PuLP 3 does not pass on a gap of 0


@pytest.mark.parametrize(
    ("log", "bound"),
    [
        ("Result - Optimal solution found\n\nObjective value:                12.50000000\n", 12.5),
        (
            "Result - Stopped on time limit\n\nObjective value:    12.5\nLower bound:                    11.250\n",
            11.249,
        ),
        (
            "Result - Optimal solution found (within gap tolerance)\n\nObjective value: 12.5\nLower bound: 12.400\n",
            12.399,
        ),
        ("Result - Stopped on time limit\n\nObjective value:    12.5\n", None),
        ("Optimal objective 7.25 - 3 iterations time 0.002\n", 7.25),
    ],
)
def test_cbcs_bound_is_read_from_its_log(log, bound):
    assert bound_in_cbc_log(log) == pytest.approx(bound)


@pytest.mark.parametrize(
    "name",
    [pytest.param("CBC", marks=needs("COIN_CMD", "PULP_CBC_CMD")), pytest.param("Gurobi", marks=needs("GUROBI"))],
)
def test_another_solver_works_in_a_temporary_folder_with_a_space(monkeypatch, tmp_path, name):
    (folder := tmp_path / "Maria da Silva").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    for variable in "TMPDIR", "TMP", "TEMP":
        monkeypatch.setenv(variable, str(folder))
    problem, least, _ = tiny.solved(tiny.coast, 3)
    here = os.getcwd()
    assert tiny.exact_answer(problem, find_solver(name))[1] == pytest.approx(least)
    assert list(folder.iterdir()) == [] and os.getcwd() == here


def test_the_whole_model_reports_valid_bounds_as_it_goes():
    problem, least, _ = tiny.solved(tiny.coast, 2)
    reports = []
    solve_whole(reports.append, Network(problem), [], "HiGHS", time.time() + 600, True)
    *earlier, last = (report for report in reports if isinstance(report, float))
    assert earlier and 0 < min(earlier) < last == pytest.approx(least) and max(earlier) <= least * (1 + 1e-9)


@pytest.mark.slow
def test_a_killed_child_leaves_no_file():
    child = Child()
    child.start(faults.litter)
    path = Path(child.results(wait=300)[0])
    assert path.exists()
    child.close()
    assert not path.parent.exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it opens the child's input through /proc")
def test_closing_ends_while_another_process_holds_the_childs_input_during_a_large_write():
    child = Child()
    child.start(faults.hang)
    pid = child.results(wait=300)[0]
    with (
        open(f"/proc/{pid}/fd/3", "rb") as requests,
        subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], stdin=requests) as holder,
    ):
        child.start(faults.hang, bytes(5_000_000))
        requests.read(1)  # the write has begun
        closing = threading.Thread(target=child.close, daemon=True)
        closing.start()
        closing.join(120)
        hung = closing.is_alive()
        holder.kill()
    assert not hung
