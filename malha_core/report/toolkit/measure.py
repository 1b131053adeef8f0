"""How much room a value needs. Excel fits neither columns nor merged rows when it opens a file."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from datetime import date
from functools import lru_cache

from xlsxwriter.utility import xl_pixel_width

from malha_core.report.toolkit.styles import Style
from malha_core.report.toolkit.table import Column, Value, plain

LINE_HEIGHT = 13.5
"""Points per line of body text."""
DIGIT_PIXELS = 7
WIDEST = 70.0
PADDING = 3.0


@lru_cache(maxsize=4096)
def text_width(words: str) -> float:
    """In column-width units, with some slack: the metrics are those of 11-point Calibri and body text has 10."""
    return float(xl_pixel_width(words)) / DIGIT_PIXELS


def line_count(words: str, width: float) -> int:
    """The lines that `words` takes when wrapped in a cell of that width."""
    room = max(1.04 * (width - 2), 1)
    if "\n" not in words and text_width(words) <= room:
        return 1
    letters = max(int(room * len(words) / text_width(words)), 1)
    return sum(len(textwrap.wrap(line, letters)) or 1 for line in words.split("\n"))


def row_height(lines: int) -> float:
    return min(LINE_HEIGHT * lines + 3.5, 409.0)


def column_width(column: Column, values: Iterable[Value]) -> float:
    """Room for the widest value, and for the header on two lines beside its filter button."""
    if column.width is not None:
        return column.width
    header = max(text_width(column.header) / 2 + 2, *map(text_width, column.header.split() or [""])) + 4.5
    distinct = {plain(value) if isinstance(value, tuple) else value for value in values}
    largest = max((abs(v) for v in distinct if isinstance(v, int | float) and math.isfinite(v)), default=None)
    widths = [text_width(value) for value in distinct if isinstance(value, str)]
    if largest is not None:
        widths.append(_number_width(largest, column.style))
    if any(isinstance(value, date) for value in distinct):
        widths.append(15 if "hh" in column.style.get("num_format", "") else 10)
    return min(max(header, max(widths, default=0) + PADDING), WIDEST)


def _number_width(value: float, style: Style) -> float:
    pattern = style.get("num_format", "0.000000").split(";")[0]
    decimals = pattern.partition(".")[2].count("0")
    shown = f"-{value * (100 if '%' in pattern else 1):,.{decimals}f}"
    return text_width(shown) + 3 * ("R$" in pattern) + 2 * ("%" in pattern)
