"""The door of the Python API.

`arguments` wraps each public function in a check of what it is given, `conformity` checks the types of any value, and
`problems` the contents of a problem or a plan. Malha's own modules call each other directly, so the many problems
that the optimiser and the analyses derive are never checked again.

The two ways out of an outcome are here. Unlike the functions under them, they explain the violations themselves.
They import the report when called, so that a script that only reads or simulates does not wait for it.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from malha_core.domain import Solution
from malha_core.simulation import Outcome

if TYPE_CHECKING:
    import pandas as pd


def write(path: str | os.PathLike[str], outcome: Outcome, solution: Solution | None = None) -> Path:
    """Write the result workbook.

    Args:
        path: The file to write.
        outcome: The simulated plan, from `simulate`.
        solution: What `optimize` returned. It adds the bound, the gap and the optimiser's notes.

    Returns:
        Where the workbook went, which is under another name if `path` is locked.

    Raises:
        InputError: If `path` is an input workbook, which is never replaced.
        MalhaError: If the file cannot be written anywhere.

    Example:
        >>> write("resultado.xlsx", simulate(problem, solution.plan), solution)
    """
    from malha_core.analysis.causes import explain, explain_targets
    from malha_core.report import writer

    return writer.write(path, outcome, solution, causes=explain(outcome), target_causes=explain_targets(outcome))


def tables(outcome: Outcome, solution: Solution | None = None) -> dict[str, pd.DataFrame]:
    """Give the tables of the result workbook without writing it.

    Args:
        outcome: The simulated plan, from `simulate`.
        solution: What `optimize` returned. It adds the bound, the gap and the optimiser's notes.

    Returns:
        A pandas DataFrame for each table, by sheet name.

    Example:
        >>> stocks = tables(outcome)["Estoques diários"]
    """
    from malha_core.analysis.causes import explain, explain_targets
    from malha_core.report import frames

    return frames.tables(outcome, solution, causes=explain(outcome), target_causes=explain_targets(outcome))
