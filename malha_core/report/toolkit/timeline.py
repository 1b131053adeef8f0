"""The days across the top of a sheet, for the heat map and the Gantt."""

from __future__ import annotations

from malha_core import text
from malha_core.domain import Horizon
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.sheet import Sheet

DAY_PIXELS = 16
WEEKEND = "#4A6488"


def write_calendar(sheet: Sheet, horizon: Horizon, row: int, left: int, *, page_days: int, slots: int = 1) -> None:
    """Months on `row` and days under them, `slots` columns a day, frozen and repeated on each printed page."""
    sheet.raw.set_column_pixels(left, left + horizon.days * slots - 1, DAY_PIXELS // slots)
    header = styles.HEADER | {"text_wrap": False, "left": 1, "left_color": styles.WHITE}
    for period, month in enumerate(horizon.months):
        days = horizon.days_of(period)
        label = text.month(month) if len(days) > 4 else None
        sheet.span(row, left + days.start * slots, left + days.stop * slots - 1, label, header | styles.TEXT)
    for index, day in enumerate(horizon.dates):
        look = {
            "font_size": 7,
            "bold": False,
            "shrink": True,
            "bg_color": WEEKEND if day.weekday() > 4 else styles.NAVY,
        }
        first = left + index * slots
        sheet.span(row + 1, first, first + slots - 1, day.day, header | styles.CENTRED | look)
    sheet.raw.freeze_panes(row + 2, left)
    sheet.raw.repeat_rows(row, row + 1)
    sheet.raw.repeat_columns(0, left - 1)
    sheet.raw.fit_to_pages(-(-horizon.days // page_days), 0)
