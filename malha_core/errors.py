"""The errors that Malha explains to a planner, in Portuguese. Anything else is a defect."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """Something wrong or suspect in the input: where it is, what it is, and how to fix it.

    Attributes:
        message: What is wrong. For a Python value it begins with the path to it, as `problem.limits[3].place`.
        fix: What to do about it.
        sheet: The sheet, as the workbook spells it. None if the finding is about no sheet.
        cell: The cell's address, such as `B7`. None if it is about no single cell.
        warning: Whether the input can be used as it is.
    """

    message: str
    fix: str = ""
    sheet: str | None = None
    cell: str | None = None
    warning: bool = False

    def __str__(self) -> str:
        where = []
        if self.sheet:
            where.append(f"aba {self.sheet}")
        if self.cell:
            where.append(f"célula {self.cell}")
        sentence = f"{self.message} {self.fix}".strip()
        return f"{', '.join(where)}: {sentence}" if where else sentence


class MalhaError(Exception):
    """A failure with a message fit for a planner. The command line exits with 1."""


class InputError(MalhaError):
    """A workbook, a problem, a plan or an argument is wrong. The command line exits with 2.

    Attributes:
        findings: Every error at once, and then any warnings, each as a `Finding`.
    """

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.findings))


class ArgumentError(InputError, ValueError):
    """A public function was given a wrong value. It is a `ValueError` too, as Python code expects of one."""
