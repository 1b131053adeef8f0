"""What every sheet of orders shares: its head, its words for dates and changes, and its fit on paper."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.publication import Order, Publication, Situation
from malha_core.report.toolkit import measure, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import NOTE_ROW, SPACER_POINTS, Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value, plain

SITUATION_STYLES = {
    Situation.CANCELLED: styles.BAD | styles.BOLD,
    Situation.CHANGED: styles.WARNING | styles.BOLD,
    Situation.NEW: styles.GOOD | styles.BOLD,
    Situation.KEPT: {},
}
FADED = {"font_color": styles.GREY, "italic": True}
"""What no longer holds is written so."""
TEXT = styles.TEXT | {"indent": 0}
"""Paper is narrower than a screen, so cells have no indent."""
DAY = TEXT | {"num_format": "[$-416]ddd dd/mm"}
DAY_AND_TIME = {"num_format": "[$-416]ddd dd/mm hh:mm"}
DAY_WIDTH, DAY_AND_TIME_WIDTH = 10.0, 14.5
ROW_POINTS, LEAD_POINTS, HEADER_POINTS = 14.25, 18.0, 30.0
HEADER_PADDING = 1.5
SMALL_TYPE = 0.94
"""Body text takes at most this share of the width that `measure.text_width` gives."""

LANDSCAPE, PORTRAIT = (784, 516), (537, 762)
"""These are the width and height, in points, of an A4 page inside its margins."""
POINTS_A_DIGIT = 5.45
"""A column one digit wide is this wide on paper, with its share of the padding."""
LEAST_SCALE = 0.6
"""Type that is shrunk below this share of its size is hard to read."""
GOOD_SCALE = 0.8


class Issue(NamedTuple):
    """A publication and the moment at which it was made, which tells a place which of its sheets is the latest."""

    publication: Publication
    moment: datetime

    @property
    def note(self) -> str:
        first, last = self.publication.problem.horizon.first_and_last(range(self.publication.days))
        return f"De {text.day(first)} a {text.day(last)}. Publicado em {text.moment(self.moment)}."


def situation_cell(situation: Situation, publication: Publication) -> Styled:
    """In a first publication everything is new, so nothing stands out."""
    return Styled(situation.value, {} if publication.is_first else SITUATION_STYLES[situation])


def urgency(situation: Situation) -> int:
    return list(Situation).index(situation)


def news(situations: Iterable[Situation], publication: Publication, *, of_voyages: bool = False) -> str:
    """Say in a sentence how many lots, or voyages, were cancelled, changed and added."""
    if publication.is_first:
        return "Esta é a primeira publicação."
    counts = Counter(situations)
    parts = []
    for situation in Situation.CANCELLED, Situation.CHANGED, Situation.NEW:
        if amount := counts[situation]:
            adjective = situation.value.lower()[:-1] + ("a" if of_voyages else "o")
            parts.append(text.count(amount, adjective))
    if not parts:
        return "Nenhum lote mudou de data ou de volume desde a última publicação."
    return f"{'Viagens' if of_voyages else 'Lotes'} que mudaram desde a última publicação: {', '.join(parts)}."


# Dates and volumes


def moment_cell(moment: datetime | None, style: styles.Style) -> Styled:
    """The hour is shown only where it is not 00:00, as for pumping."""
    return Styled(moment, {**style, **DAY_AND_TIME} if moment and moment.time() != time() else style)


def short_moment(moment: datetime) -> str:
    return f"{moment:%d/%m}" if moment.time() == time() else f"{moment:%d/%m %H:%M}"


def decimals_to_tell(old: float, new: float) -> int:
    """Return the fewest decimals that show two volumes to differ."""
    return next((decimals for decimals in (0, 1) if round(old, decimals) != round(new, decimals)), 2)


def old_values(order: Order, *, receiving: bool = False) -> list[str]:
    """Word each value that a lot had when last published and no longer has.

    Where the whole trip has moved, one date tells it: the arrival to whoever is `receiving`, or else the departure.
    """
    old, new = order
    if not (old and new):
        return []
    changes = order.changes
    if "departure" in changes and old.arrival and new.arrival:
        longer_by = (new.arrival - new.departure) - (old.arrival - old.departure)
        if abs(longer_by) < timedelta(minutes=1):
            changes = [name for name in changes if name != ("departure" if receiving else "arrival")]
    words = {
        "product": old.product,
        "route": f"rota {old.route}",
        "volume": f"{text.number(old.volume, decimals_to_tell(old.volume, new.volume))} m³",
        "departure": f"saída {short_moment(old.departure)}",
        "arrival": f"chegada {short_moment(old.arrival or old.departure)}",
    }
    return [words[name] for name in changes]


# The page


def new_page(book: Book, name: str, title: str, issue: Issue) -> Sheet:
    sheet = book.sheet(name, title, issue.note)
    sheet.set_usual_height(ROW_POINTS)
    return sheet


def write_list(sheet: Sheet, table: Table, lead: Sequence[str], *, unprinted: int = 0) -> None:
    """Fill a sheet with a table under a few sentences. Its last rows, as many as `unprinted`, are for the screen."""
    sheet.set_widths([measure.column_width(column, ()) for column in table.columns])
    sheet.row = NOTE_ROW + 1
    for number, sentence in enumerate(lead):
        sheet.set_height(sheet.row, LEAD_POINTS)
        sheet.paragraph(sentence, len(table.columns), {"text_wrap": True, "bold": number == 0})
    sheet.set_height(sheet.row, SPACER_POINTS if table.rows else LEAD_POINTS)
    sheet.row += 1
    placed = sheet.table(table, main=True)
    sheet.set_height(placed.first - 1, HEADER_POINTS)
    fit_to_paper(sheet, placed.last + 1 - unprinted, len(table.columns))


def text_column(header: str, cells: Iterable[Value], widest: float) -> Column:
    """Return a column as narrow as its texts allow, which wraps them only if it would be wider than `widest`."""
    texts = {words for words in map(plain, cells) if isinstance(words, str)}
    lines = [line for words in texts for line in words.split("\n")]
    longest = max(map(measure.text_width, lines), default=0.0)
    header_width = max(map(measure.text_width, header.split())) + HEADER_PADDING
    wraps = SMALL_TYPE * longest + 1 > widest or any("\n" in words for words in texts)
    if wraps:
        return Column(header, TEXT | {"text_wrap": True}, max(min(longest + 2, widest), header_width))
    return Column(header, TEXT, max(SMALL_TYPE * longest + 1, header_width))


def date_column(header: str, cells: Iterable[Value]) -> Column:
    has_hours = any(isinstance(moment, datetime) and moment.time() != time() for moment in map(plain, cells))
    return Column(header, DAY, DAY_AND_TIME_WIDTH if has_hours else DAY_WIDTH)


def fit_to_paper(sheet: Sheet, rows: int, columns: int) -> None:
    """Print this many of a sheet's first rows and columns on as few pages as can be read, turned whichever way."""
    width = sheet.width(0, columns - 1) * POINTS_A_DIGIT
    height = sum(map(sheet.height, range(rows)))
    layouts = []
    for page in LANDSCAPE, PORTRAIT:
        page_width, page_height = page
        across = min(page_width / width, 1.0)
        on_one_page = min(across, page_height / height)
        scale = on_one_page if on_one_page >= LEAST_SCALE else across
        pages = 1 if on_one_page >= LEAST_SCALE else math.ceil(height * scale / page_height)
        layouts.append((scale < LEAST_SCALE, pages, -min(scale, GOOD_SCALE), page is PORTRAIT))
    _, pages, _, upright = min(layouts)
    if upright:
        sheet.raw.set_portrait()
    sheet.raw.fit_to_pages(1, 1 if pages == 1 else 0)
    sheet.raw.print_area(0, 0, rows - 1, columns - 1)
