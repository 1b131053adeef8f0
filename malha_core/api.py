"""The public ways out of an outcome. Unlike the functions under them, they explain the violations themselves."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from malha_core.analysis.causes import explain, explain_targets
from malha_core.domain import Solution
from malha_core.report import writer
from malha_core.simulation import Outcome

if TYPE_CHECKING:
    import pandas as pd


def write(path: str | os.PathLike[str], outcome: Outcome, solution: Solution | None = None) -> Path:
    """Write the result workbook and return where it went: another name if `path` is locked.

    `solution` adds the bound, the gap and the optimiser's notes. An input workbook is never replaced.
    """
    return writer.write(path, outcome, solution, causes=explain(outcome), target_causes=explain_targets(outcome))


def tables(outcome: Outcome, solution: Solution | None = None) -> dict[str, pd.DataFrame]:
    """The tables of the result workbook, by sheet name."""
    from malha_core.report import frames

    return frames.tables(outcome, solution, causes=explain(outcome), target_causes=explain_targets(outcome))
