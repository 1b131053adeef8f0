"""What every sheet of orders shares: its head, its words for dates and changes, and its fit on paper."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, time
from typing import NamedTuple

from malha_core import text
from malha_core.cycle.publication import Order, Publication, Situation
from malha_core.report.toolkit import measure, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import NOTE_ROW, SPACER_POINTS, Sheet
from malha_core.report.toolkit.table import Styled, Table

SITUATION_STYLES = {
    Situation.CANCELLED: styles.BAD | styles.BOLD,
    Situation.CHANGED: styles.WARNING | styles.BOLD,
    Situation.NEW: styles.GOOD | styles.BOLD,
    Situation.KEPT: {},
}
STRUCK = {"font_strikeout": True, "font_color": styles.GREY}
DAY = styles.TEXT | {"num_format": "[$-416]ddd dd/mm"}
DAY_AND_TIME = {"num_format": "[$-416]ddd dd/mm hh:mm"}
DAY_WIDTH, DAY_AND_TIME_WIDTH = 11.5, 16.5

LANDSCAPE, PORTRAIT = (784, 516), (537, 762)
"""These are the width and height, in points, of an A4 page inside its margins."""
POINTS_A_DIGIT = 5.45
"""A column one digit wide is this wide on paper, with its share of the padding."""
LEAST_SCALE = 0.62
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


def news(situations: Iterable[Situation], noun: str, publication: Publication, *, feminine: bool = False) -> str:
    """Say in a sentence how many lots or voyages were cancelled, changed and added."""
    if publication.is_first:
        return "Esta é a primeira publicação."
    counts = Counter(situations)
    parts = []
    for situation in Situation.CANCELLED, Situation.CHANGED, Situation.NEW:
        if amount := counts[situation]:
            adjective = situation.value.lower()[:-1] + ("a" if feminine else "o")
            parts.append(text.count(amount, adjective))
    if not parts:
        return "Nada mudou desde a última publicação."
    return f"{noun} que mudaram desde a última publicação: {', '.join(parts)}."


# Dates and volumes


def moment_cell(moment: datetime | None, style: styles.Style) -> Styled:
    """The hour is shown only where it is not 00:00, as for pumping."""
    return Styled(moment, {**style, **DAY_AND_TIME} if moment and moment.time() != time() else style)


def moment_width(moments: Iterable[datetime | None]) -> float:
    return DAY_AND_TIME_WIDTH if any(moment and moment.time() != time() for moment in moments) else DAY_WIDTH


def short_moment(moment: datetime) -> str:
    return f"{moment:%d/%m}" if moment.time() == time() else f"{moment:%d/%m %H:%M}"


def decimals_to_tell(old: float, new: float) -> int:
    """Return the fewest decimals that show two volumes to differ."""
    return next((decimals for decimals in (0, 1) if round(old, decimals) != round(new, decimals)), 2)


def old_values(order: Order) -> list[str]:
    """Word each value that a lot had when last published and no longer has."""
    old, new = order
    if not (old and new):
        return []
    words = {
        "product": old.product,
        "route": f"rota {old.route}",
        "volume": f"{text.number(old.volume, decimals_to_tell(old.volume, new.volume))} m³",
        "departure": f"saída {short_moment(old.departure)}",
        "arrival": f"chegada {short_moment(old.arrival or old.departure)}",
    }
    return [words[name] for name in order.changes]


# The page


def table_page(book: Book, name: str, title: str, issue: Issue, table: Table, lead: Sequence[str]) -> Sheet:
    """Add a sheet with one table under a few sentences, of which the first stands out."""
    sheet = book.sheet(name, title, issue.note)
    sheet.set_widths([measure.column_width(column, ()) for column in table.columns])
    sheet.row = NOTE_ROW + 1
    for number, sentence in enumerate(lead):
        sheet.set_height(sheet.row, 20)
        sheet.paragraph(sentence, len(table.columns), {"text_wrap": True, "bold": number == 0})
    sheet.set_height(sheet.row, SPACER_POINTS)
    sheet.row += 1
    sheet.table(table, main=True)
    return sheet


def fitted_width(texts: Iterable[str | None], least: float, most: float) -> float:
    """Return the width of a column that wraps only its longest texts. Paper is narrower than a screen."""
    lines = (line for words in texts if words for line in words.split("\n"))
    return min(max(max(map(measure.text_width, lines), default=0) + 2, least), most)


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
