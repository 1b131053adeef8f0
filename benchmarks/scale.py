"""Time and memory of reading, searching and writing as the network grows, and the speed of a risk assessment."""

from __future__ import annotations

import contextlib
import multiprocessing
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

import malha_core
from benchmarks.table import header, row
from malha_core.examples import glp_network, multiproduct_network

SIZES = {"1": (1, 10.0), "10": (8, 20.0), "40": (34, 90.0)}
"""The regions and the seconds of search of each size, which is a multiple of the paper's 15 tanks."""
RISK_RUNS = 1000


def _memory() -> int:
    used = 0
    for process in psutil.Process(), *psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            used += process.memory_info().rss
    return used


@contextlib.contextmanager
def _measured(cells: list[str]) -> Iterator[None]:
    """Append the seconds taken, and the peak resident memory of this process and its children together."""
    samples, done, began = [_memory()], threading.Event(), time.perf_counter()

    def watch() -> None:
        while not done.wait(0.1):
            samples.append(_memory())

    threading.Thread(target=watch, daemon=True).start()
    yield
    done.set()
    cells.append(f"{time.perf_counter() - began:.1f} s, {max(*samples, _memory()) / 2**20:.0f} MB")


def _measure(size: str, path: Path, seconds: float) -> None:
    cells: list[str] = []
    with _measured(cells):
        problem = malha_core.read(path)
    with _measured(cells):
        solution = malha_core.optimize(problem, time_limit=seconds)
    with _measured(cells):
        malha_core.write(path.with_name("result.xlsx"), malha_core.simulate(problem, solution.plan), solution)
    tanks = sum(tank.declared for tank in problem.tanks)
    row(f"{size}×", tanks, len(solution.plan.lots), *cells, "none" if solution.gap is None else f"{solution.gap:.1%}")


def run(effort: float) -> None:
    header("Size", "Tanks", "Lots", "Reading", "Searching", "Writing", "Proven gap")
    with tempfile.TemporaryDirectory() as folder:
        for size, (regions, seconds) in SIZES.items():
            path = malha_core.write_input(Path(folder) / f"{size}.xlsx", multiproduct_network(regions, 1))
            fresh = multiprocessing.get_context("spawn").Process(target=_measure, args=(size, path, seconds * effort))
            fresh.start()
            fresh.join()
    glp_01 = Path(__file__).parents[1] / "tests" / "data" / "glp-01.xlsx"
    for name, problem in ("glp-01", malha_core.read(glp_01)), ("the GLP example", glp_network()):
        plan = malha_core.optimize(problem, time_limit=2 * effort, prove=False).plan
        began = time.perf_counter()
        malha_core.assess_risk(problem, plan, runs=RISK_RUNS)
        print(f"\n{RISK_RUNS:,} risk runs of {name}: {time.perf_counter() - began:.2f} s")
