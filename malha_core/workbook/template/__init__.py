"""Writes an input workbook, blank or filled, from the schema that the reader uses."""

from __future__ import annotations

import io
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path

from xlsxwriter import Workbook

from malha_core.domain import Problem
from malha_core.workbook import sheets
from malha_core.workbook.saving import FilePath, save
from malha_core.workbook.template.instructions import write_instructions
from malha_core.workbook.template.lines import lines_of
from malha_core.workbook.template.styles import TAB_COLOURS, Styles
from malha_core.workbook.template.tables import write_lists, write_parameters, write_table

__all__ = ["input_bytes", "write_input"]


def write_input(
    path: FilePath,
    problem: Problem | None = None,
    *,
    highlight: Collection[object] = (),
    notes: Sequence[str] = (),
    title: str | None = None,
    inputs: Iterable[FilePath] = (),
    finish: Callable[[Workbook], None] | None = None,
) -> Path:
    """Write a problem as an input workbook. Reading it back gives the same problem.

    Args:
        path: Where to write it.
        problem: The data. None writes a blank template.
        highlight: The rows to paint for review: the problem's own row objects, and (place, product) pairs for
            opening stocks.
        notes: Paragraphs for the instructions sheet.
        title: The heading of that sheet.
        inputs: Files that must not be replaced.
        finish: Is given the XlsxWriter workbook before it is closed, and may add to it.

    Returns:
        The path used, which is another if `path` is locked.

    Example:
        >>> write_input("exemplo.xlsx", example("glp"))
    """
    return save(path, input_bytes(problem, highlight=highlight, notes=notes, title=title, finish=finish), inputs=inputs)


def input_bytes(
    problem: Problem | None = None,
    *,
    highlight: Collection[object] = (),
    notes: Sequence[str] = (),
    title: str | None = None,
    finish: Callable[[Workbook], None] | None = None,
) -> bytes:
    """The file that `write_input` saves."""
    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(buffer, options) as book:
        book.set_properties({"title": "Malha: dados de entrada"})
        styles, marked = Styles(book), set(highlight)
        write_instructions(book, styles, title, notes)
        for spec in TAB_COLOURS:
            if spec is sheets.PARAMETERS:
                write_parameters(book, styles, problem)
            else:
                write_table(book, styles, spec, lines_of(spec, problem) if problem else [], marked)
        write_lists(book, problem)
        if finish is not None:
            finish(book)
    return buffer.getvalue()
