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

LINE_HEIGHT, ROW_PADDING, TALLEST_ROW = 13.5, 3.5, 409.0
"""These are in points. Excel allows no taller row."""
DIGIT_PIXELS = 7
"""A column's width is counted in digits, each this many pixels wide. So are the widths below."""
WIDEST = 70.0
PADDING = 3.0
FILTER_BUTTON = 4.5
DATE_WIDTH, MOMENT_WIDTH = 10, 15
CURRENCY_WIDTH, PERCENT_WIDTH = 3, 2


@lru_cache(maxsize=4096)
def text_width(words: str) -> float:
    """Return a text's width in digits. It has slack: the metrics are of 11-point Calibri, and body text has 10."""
    return float(xl_pixel_width(words)) / DIGIT_PIXELS


def line_count(words: str, width: float) -> int:
    """Count the lines that `words` takes when wrapped in a cell of that width."""
    room = max(1.04 * (width - 2), 1)  # The indent takes two digits, and the slack of `text_width` gives a little back.
    if "\n" not in words and text_width(words) <= room:
        return 1
    letters_a_line = max(int(room * len(words) / text_width(words)), 1)
    return sum(len(textwrap.wrap(line, letters_a_line)) or 1 for line in words.split("\n"))


def row_height(lines: int) -> float:
    return min(LINE_HEIGHT * lines + ROW_PADDING, TALLEST_ROW)


def column_width(column: Column, values: Iterable[Value]) -> float:
    """Return a column's own width, or else one that fits its header and its widest value."""
    if column.width is not None:
        return column.width
    needed = max(_header_width(column.header), _widest_value(values, column.style) + PADDING)
    return min(needed, WIDEST)


def _header_width(header: str) -> float:
    """A header takes two lines beside its filter button, and no word of it is cut."""
    on_two_lines = text_width(header) / 2 + 2
    longest_word = max(map(text_width, header.split()), default=0.0)
    return max(on_two_lines, longest_word) + FILTER_BUTTON


def _widest_value(values: Iterable[Value], style: Style) -> float:
    distinct = {plain(value) if isinstance(value, tuple) else value for value in values}
    widths = [text_width(value) for value in distinct if isinstance(value, str)]
    sizes = [abs(value) for value in distinct if isinstance(value, int | float) and math.isfinite(value)]
    if sizes:
        widths.append(_number_width(max(sizes), style))
    if any(isinstance(value, date) for value in distinct):
        shows_time = "hh" in style.get("num_format", "")
        widths.append(MOMENT_WIDTH if shows_time else DATE_WIDTH)
    return max(widths, default=0)


def _number_width(value: float, style: Style) -> float:
    """Return the width of a number as its style shows it, with room for a minus sign."""
    pattern = style.get("num_format", "0.000000").split(";")[0]
    decimals = pattern.partition(".")[2].count("0")
    symbols = CURRENCY_WIDTH if "R$" in pattern else 0
    if "%" in pattern:
        value *= 100
        symbols += PERCENT_WIDTH
    return text_width(f"-{value:,.{decimals}f}") + symbols
