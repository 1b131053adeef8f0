"""The days across the top of a sheet, for the heat map and the Gantt."""

from __future__ import annotations

from malha_core import text
from malha_core.domain import Horizon
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.sheet import Sheet

DAY_PIXELS = 16
WEEKEND = "#4A6488"


def write_calendar(
    sheet: Sheet, horizon: Horizon, row: int, left: int, *, page_days: int, slots: int = 1, days: int | None = None
) -> None:
    """Months on `row` and days under them, `slots` columns a day, frozen and repeated on each printed page.

    `days` cuts the horizon short.
    """
    dates = horizon.dates[:days]
    sheet.raw.set_column_pixels(left, left + len(dates) * slots - 1, DAY_PIXELS // slots)
    header = styles.HEADER | {"text_wrap": False, "left": 1, "left_color": styles.WHITE}
    for period, month in enumerate(horizon.months):
        if shown := range(horizon.days_of(period).start, min(horizon.days_of(period).stop, len(dates))):
            label = text.month(month) if len(shown) > 4 else None
            sheet.span(row, left + shown.start * slots, left + shown.stop * slots - 1, label, header | styles.TEXT)
    for index, day in enumerate(dates):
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
    sheet.raw.fit_to_pages(-(-len(dates) // page_days), 0)
