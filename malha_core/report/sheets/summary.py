"""The first sheet: is this plan good, and where must I look?"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from malha_core import text
from malha_core.report import figures, indicators, names
from malha_core.report.alerts import Alert, Severity, flagged_lots, missing_safeguards, plan_alerts
from malha_core.report.balance import ProductBalance, days_of_cover, product_balances
from malha_core.report.result import Result
from malha_core.report.sheets.heat_map import STATES
from malha_core.report.toolkit import charts, measure, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW, ROW_PIXELS, Sheet
from malha_core.report.toolkit.table import Styled, Value
from malha_core.version import __version__

WIDTHS = (38, 21, 2, 10, 6, 11, 8, 11, 8, 11, 11, 11, 11, 13)
TAG, FIRST_WORD, LAST_WORD, LINK = 3, 4, 12, 13
"""The columns of an alert. The indicators keep A and B to themselves, so that they read as one table."""
DATA = 15
TOP_ALERTS = 5
LISTED_LOTS = 200
CHART_ROWS = 10
PAGE_ROWS = 44
PRODUCT_HEADERS = (
    *("Estoque inicial", "Dias no início", "Estoque final", "Dias no fim", "Déficit da rede", "Importação"),
    *("Exportação", "Demanda à espera", "Produção sem destino"),
)
PRODUCT_NOTE = (
    "Em m³ e em dias da demanda média. Déficit é demanda menos produção. "
    "À espera e sem destino: fora dos limites físicos, no pior dia."
)
TAGS = {
    Severity.GRAVE: Styled("Grave", styles.BAD),
    Severity.CAUTION: Styled("Atenção", styles.WARNING),
    Severity.NOTICE: Styled("Aviso", {"bg_color": styles.PAPER}),
}
PENALTIES = ("Violações", "Estoque final")
BANNERS = {Severity.GRAVE: styles.BAD, Severity.CAUTION: styles.WARNING, Severity.NOTICE: styles.GOOD}


def write_summary(book: Book, result: Result) -> None:
    sheet = book.sheet(names.SUMMARY, "Resumo do plano", _scope(result))
    sheet.raw.set_tab_color(styles.NAVY)
    sheet.set_widths(WIDTHS)
    severity, verdict = indicators.verdict(result)
    sheet.set_height(sheet.row, 30)
    sheet.paragraph(verdict, len(WIDTHS), styles.PROSE | BANNERS[severity] | {"bold": True, "font_size": 11})
    _write_tiles(sheet, result)
    if missing := missing_safeguards(result.problem):
        sheet.span(FIRST_ROW + 1, 0, LINK, missing, styles.TEXT | styles.EDITABLE)
        sheet.set_height(FIRST_ROW + 1, 20)
    top = sheet.row
    sheet.table(indicators.indicator_table(result))
    sheet.set_height(top, 20)
    alerts = plan_alerts(result)
    calm = [Alert(Severity.NOTICE, "Nada neste plano pede atenção.")]
    row = _write_alerts(sheet, top, "Onde olhar primeiro", alerts[:TOP_ALERTS] or calm)[-1]
    row = _write_products(sheet, row, result)
    starts = [max(row, sheet.row), max(_write_charts(book, sheet, row, result), sheet.row)]
    starts += _write_alerts(sheet, starts[-1], "Outros avisos", alerts[TOP_ALERTS:])
    starts += _write_alerts(sheet, starts[-1], "Lotes a conferir", _shortened(result))
    sheet.raw.print_area(0, 0, starts[-1] - 2, LINK)
    sheet.raw.set_h_pagebreaks(_page_breaks(starts))


def _page_breaks(starts: list[int]) -> list[int]:
    """No page cuts the indicators, a chart or an alert in two."""
    breaks = [0]
    for start, after in pairwise(starts):
        if after - breaks[-1] > PAGE_ROWS and start > breaks[-1]:
            breaks.append(start)
    return breaks[1:]


def _scope(result: Result) -> str:
    problem = result.problem
    sizes = (len(problem.places), "local", "locais"), (len(problem.products), "produto"), (len(result.tanks), "tanque")
    dates = f"De {text.day(problem.horizon.dates[0])} a {text.day(problem.horizon.dates[-1])}"
    counts = ", ".join(text.count(*size) for size in sizes)
    return f"{dates}: {counts}. Todos os custos são os do plano simulado. Gerado pelo Malha {__version__}."


def _write_tiles(sheet: Sheet, result: Result) -> None:
    share = {"num_format": "0.0%"}
    tiles: list[tuple[int, int, str, Styled]] = [
        (0, 1, "Quanto o plano custa", Styled(result.outcome.total_cost, indicators.money_style(result))),
        (3, 6, "Demanda atendida no dia", Styled(_short_of_all(figures.service_level(result.outcome)), share)),
        (7, 10, "Tempo dentro dos limites", Styled(_short_of_all(figures.share_in_band(result.tanks)), share)),
        (11, 13, *_last_tile(result)),
    ]
    row, tile = sheet.row + 1, {"bg_color": styles.PAPER, "left": 5, "left_color": styles.WHITE}
    for first, last, label, value in tiles:
        sheet.span(row, first, last, label, styles.NOTE | tile | styles.CENTRED | {"valign": "bottom"})
        figure = {**tile, **value.style, **styles.TITLE, **styles.CENTRED, "indent": 0, "font_size": 18}
        sheet.span(row + 1, first, last, "–" if value.value is None else value.value, figure)
    for offset, points in enumerate((6, 18, 30, 6), -1):
        sheet.set_height(row + offset, points)
    sheet.row = row + 3


def _short_of_all(share: float | None) -> float | None:
    """A headline never rounds up to 100%."""
    return share if share is None or share > 1 - 1e-9 else min(share, 0.999)


def _last_tile(result: Result) -> tuple[str, Styled]:
    if result.solution is not None:
        gap = "0% (ótimo)" if indicators.is_optimal(result) else indicators.gap(result)
        return "Economia ainda possível, no máximo", Styled(gap, {"num_format": "0.00%"})
    signed = {"num_format": '+"R$" #,##0;-"R$" #,##0;"R$" 0'}
    return "Diferença para o plano anterior", Styled(indicators.cost_change(result), signed)


def _shortened(result: Result) -> list[Alert]:
    alerts, left_out = flagged_lots(result, LISTED_LOTS)
    if not left_out:
        return alerts
    rest = text.count(left_out, "lote")
    return [*alerts, Alert(Severity.NOTICE, f"E mais {rest}: filtre a coluna Alerta da Programação.")]


def _write_alerts(sheet: Sheet, row: int, heading: str, alerts: Sequence[Alert]) -> list[int]:
    """Each alert takes whole rows, so that the table beside it keeps its spacing. Returns the row after each."""
    if not alerts:
        return []
    sheet.span(row, TAG, LINK, heading, styles.HEADER | styles.TEXT)
    row, ends = row + 1, []
    for alert in alerts:
        rows = max(measure.line_count(alert.sentence, sheet.width(FIRST_WORD, LAST_WORD) + 4), 2)
        for first, last, value, style in (
            (TAG, TAG, TAGS[alert.severity].value, {**styles.CENTRED, **TAGS[alert.severity].style, "bold": True}),
            (FIRST_WORD, LAST_WORD, alert.sentence, styles.PROSE),
            (LINK, LINK, alert.link, styles.CENTRED),
        ):
            sheet.raw.merge_range(row, first, row + rows - 1, last, "", sheet.format(styles.ROW | style))
            sheet.put(row, first, value, styles.ROW | style)
        row += rows
        ends.append(row)
    return [*ends[:-1], row + 1]


def _write_products(sheet: Sheet, row: int, result: Result) -> int:
    """Each product's stock and trade in the whole network. Returns the next free row."""
    balances = product_balances(result.outcome, result.backlog)
    if not balances:
        return row
    header = styles.HEADER | {"align": "right", "indent": 1, "font_size": 9}
    for first, last, words in (
        (TAG, TAG + 1, "Produto"),
        *((at, at, w) for at, w in enumerate(PRODUCT_HEADERS, TAG + 2)),
    ):
        look = header | styles.TEXT if first == TAG else header
        sheet.raw.merge_range(row, first, row + 1, last, "", sheet.format(look))
        sheet.put(row, first, words, look)
    for at, each in enumerate(balances, row + 2):
        sheet.span(at, TAG, TAG + 1, each.product, styles.ROW | styles.TEXT | {"shrink": True})
        for column, cell in enumerate(_product_cells(each), TAG + 2):
            sheet.put(at, column, cell, styles.ROW | styles.INTEGER | {"shrink": True})
    sheet.put(at + 1, TAG, PRODUCT_NOTE, styles.NOTE | {"font_size": 9})
    return at + 3


def _product_cells(each: ProductBalance) -> list[Value]:
    cells: list[Value] = []
    for stock in each.opening, each.closing:
        cells += [stock, Styled(days_of_cover(stock, each.daily_demand), styles.DECIMAL | {"bold": True})]
    backlog = [Styled(volume, styles.BAD if volume else {}) for volume in (each.waiting, each.stranded)]
    return [*cells, each.deficit, each.imports, each.exports, *backlog]


def _write_charts(book: Book, sheet: Sheet, row: int, result: Result) -> int:
    """Side by side under the alerts; a chart with nothing to show is left out."""
    drawn = [chart for chart in (_cost_chart(book, sheet, result), _days_chart(book, sheet, result)) if chart]
    room = round(sheet.width(TAG, LINK) * measure.DIGIT_PIXELS) + 5 * (LINK - TAG)
    widths = [room] if len(drawn) == 1 else [round(0.42 * room), round(0.58 * room) - 6]
    left = 0
    for (chart, description), width in zip(drawn, widths, strict=False):
        chart.set_size({"width": width, "height": CHART_ROWS * ROW_PIXELS})
        sheet.raw.insert_chart(row, TAG, chart, {"x_offset": left, "object_position": 2, "description": description})
        left += width + 6
    sheet.hide(DATA, DATA + 2 + len(STATES))
    return row + CHART_ROWS + 1 if drawn else row


def _cost_chart(book: Book, sheet: Sheet, result: Result) -> tuple[Any, str] | None:
    parts = indicators.cost_parts(result)
    if not parts:
        return None
    unit, scale = ("R$ milhões", 1e6) if parts[0][1] >= 2e6 else ("R$ mil", 1e3) if parts[0][1] >= 2e3 else ("R$", 1)
    for index, (name, _) in enumerate(parts, 1):
        sheet.put(index, DATA, name)
    chart = charts.new_chart(book, "bar", title := f"Custo por parcela ({unit})", legend=False)
    chart.add_series(
        {
            "categories": [sheet.name, 1, DATA, len(parts), DATA],
            "values": sheet.put_series(1, DATA + 1, [cost / scale for _, cost in parts]),
            "points": [
                {"fill": {"color": styles.VERMILION if name in PENALTIES else styles.NAVY}} for name, _ in parts
            ],
            "data_labels": {"value": True, "num_format": "#,##0.0", "font": charts.FONT},
            "gap": 50,
        }
    )
    chart.set_y_axis(charts.axis(reverse=True))
    chart.set_x_axis(charts.axis(visible=False, min=0, max=1.25 * parts[0][1] / scale))
    return chart, title


def _days_chart(book: Book, sheet: Sheet, result: Result) -> tuple[Any, str] | None:
    states, horizon = np.array([each.state for each in result.tanks]), result.problem.horizon
    if not states.any():
        return None
    dates = charts.put_dates(sheet, 1, DATA + 2, horizon.dates)
    chart = charts.new_chart(book, "column", title := "Tanques fora dos limites, por dia", subtype="stacked")
    for column, (state, look) in enumerate(STATES.items(), DATA + 3):
        if (counts := (states == state).sum(axis=0)).any():
            values = sheet.put_series(1, column, counts.tolist())
            chart.add_series(
                {"name": look.short, "categories": dates, "values": values, "fill": {"color": look.colour}, "gap": 15}
            )
    chart.set_x_axis(charts.date_axis(horizon.days))
    chart.set_y_axis(charts.axis(grid=True, major_unit=1 if np.count_nonzero(states, axis=0).max() <= 5 else None))
    return chart, title
