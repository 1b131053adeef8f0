"""The reference cases: the whole command, as a planner runs it, against the best cost known beforehand."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import openpyxl

from benchmarks.table import header, row

DATA = Path(__file__).parents[1] / "tests" / "data"
CASES = {
    "glp-01": (56_863_014, (10,)),
    "glp-02": (59_119_395, (10,)),
    "glp-03": (59_262_348, (10,)),
    "misto-01": (27_557_000, (60,)),
    "rede-01": (92_533_000, (60,)),
    "datas-01": (29_276_629, (60,)),
    "cabotagem-01": (39_666_264, (60,)),
    "brasil-01": (347_060_000, (10, 60)),
    "berco-cheio": (65_112_613, (20,)),
}
"""Each synthetic case's reference cost, and the time limits to run it with."""
SEEDS = (1, 2, 3)


def _summary_figures(result: Path) -> dict[str, float]:
    """The numbers on a result's `Resumo`, by their labels."""
    book = openpyxl.load_workbook(result, read_only=True)
    figures = {}
    for line in book["Resumo"].iter_rows(values_only=True):
        cells = [cell for cell in line if cell is not None]
        if len(cells) > 1 and isinstance(cells[1], int | float):
            figures[cells[0]] = cells[1]
    book.close()
    return figures


def _cost_and_gap(case: str, seconds: float, seed: int) -> tuple[float, float | None]:
    """Run `otimizar` in a process of its own, and read its result."""
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "resultado.xlsx"
        options = ["--saida", str(result), "--tempo", f"{seconds:g}", "--semente", str(seed)]
        command = [sys.executable, "-m", "malha_core", "otimizar", str(DATA / f"{case}.xlsx"), *options]
        subprocess.run(command, check=True, capture_output=True)
        figures = _summary_figures(result)
    return figures["Custo total"], figures.get("Gap")


def run(effort: float) -> None:
    header("Case", "Time", "Median cost / reference", "Median gap")
    for case, (reference, limits) in CASES.items():
        for seconds in (limit * effort for limit in limits):
            costs, gaps = zip(*(_cost_and_gap(case, seconds, seed) for seed in SEEDS), strict=True)
            gap = "none" if None in gaps else f"{median(gaps):.1%}"
            row(f"`{case}`", f"{seconds:g} s", f"{median(costs) / reference:.4f}", gap)
