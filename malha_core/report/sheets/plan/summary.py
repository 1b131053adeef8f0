"""The first sheet, Resumo: is this plan good, and where must I look?

Under the verdict come a row of headline figures and what this week asks of the planner. The indicators then take
columns A and B, which they keep to themselves so that they read as one table. To their right stand the main alerts, the
products and the charts.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from malha_core import text
from malha_core.report import figures, indicators, names
from malha_core.report.alerts import Alert, Severity, flagged_lots, missing_safeguards, plan_alerts
from malha_core.report.figures import ProductBalance, days_of_cover, product_balances
from malha_core.report.result import Result
from malha_core.report.sheets.plan.tank_pictures import STATES
from malha_core.report.this_week import WEEK_DAYS, Task, days_to_next_plan, orders_due, tanks_at_risk
from malha_core.report.toolkit import charts, measure, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.sheet import FIRST_ROW, ROW_PIXELS, Sheet
from malha_core.report.toolkit.styles import Style
from malha_core.report.toolkit.table import Styled, Value
from malha_core.version import __version__

WIDTHS = (38, 21, 2, 10, 6, 11, 8, 11, 8, 11, 11, 11, 11, 13)

# The columns of an alert: its tag, its sentence and its link.
TAG = 3
FIRST_WORD = 4
LAST_WORD = 12
LINK = 13
DATA = 15
"""The charts' data are hidden from this column on."""

TOP_ALERTS = 5
TOP_ORDERS, TOP_RISKS = 6, 4
MORE_OF_THE_WEEK = "Também até o próximo plano"
LISTED_LOTS = 200
LEAST_ALERT_ROWS = 2
CHART_ROWS = 10
PAGE_ROWS = 42

COLUMN_PADDING_PIXELS = 5
CHART_GAP_PIXELS = 6
COST_CHART_SHARE = 0.42
"""Where there are two charts, the one of costs takes this share of the width."""
FEW_TANKS = 5
"""Up to this count, a chart's axis marks every whole number, so that it shows no half tanks."""

PRODUCT_HEADERS = (
    "Estoque inicial",
    "Dias no início",
    "Estoque final",
    "Dias no fim",
    "Déficit da rede",
    "Importação",
    "Exportação",
    "Demanda à espera",
    "Produção sem destino",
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
BANNERS = {Severity.GRAVE: styles.BAD, Severity.CAUTION: styles.WARNING, Severity.NOTICE: styles.GOOD}
PENALTIES = ("Violações", "Estoque final", "Frota extra")
"""These parts of the cost are drawn in red."""


class _Tile(NamedTuple):
    """A headline figure under its label."""

    first_column: int
    last_column: int
    label: str
    figure: Styled


class _Chart(NamedTuple):
    raw: Any
    """The XlsxWriter chart."""
    title: str


def write_summary(book: Book, result: Result) -> None:
    """Add the sheet Resumo."""
    sheet = book.sheet(names.SUMMARY, "Resumo do plano", _scope(result))
    sheet.raw.set_tab_color(styles.NAVY)
    sheet.set_widths(WIDTHS)
    _write_verdict(sheet, result)
    _write_tiles(sheet, result)
    if missing := missing_safeguards(result.problem):
        sheet.span(FIRST_ROW + 1, 0, LINK, missing, styles.TEXT | styles.EDITABLE)
        sheet.set_height(FIRST_ROW + 1, 20)

    orders, risks = orders_due(result), tanks_at_risk(result)
    _write_week(sheet, result, orders, risks)

    top = sheet.row
    sheet.table(indicators.indicator_table(result))
    sheet.set_height(top, 20)
    below_indicators = sheet.row

    alerts = plan_alerts(result)
    main_alerts = alerts[:TOP_ALERTS] or [Alert(Severity.NOTICE, "Nada neste plano pede atenção.")]
    below_alerts = _write_alerts(sheet, top, "Onde olhar primeiro", main_alerts)[-1]
    below_products = _write_products(sheet, below_alerts, result)
    fits_first_page = below_products + CHART_ROWS < PAGE_ROWS
    charts_top = below_products if fits_first_page else max(below_products, below_indicators)
    below_charts = _write_charts(book, sheet, charts_top, result)

    block_starts = [top, max(below_products, below_indicators), max(below_charts, below_indicators)]
    further_tasks = [_as_alert(task) for task in (*orders[TOP_ORDERS:], *risks[TOP_RISKS:])]
    block_starts += _write_alerts(sheet, block_starts[-1], MORE_OF_THE_WEEK, further_tasks)
    block_starts += _write_alerts(sheet, block_starts[-1], "Outros avisos", alerts[TOP_ALERTS:])
    block_starts += _write_alerts(sheet, block_starts[-1], "Lotes a conferir", _lot_alerts(result))
    last_row = block_starts[-1] - 2  # Each block leaves a blank row after it.
    sheet.raw.print_area(0, 0, last_row, LINK)
    sheet.raw.set_h_pagebreaks(_page_breaks(block_starts))


def _page_breaks(block_starts: list[int]) -> list[int]:
    """Choose among the rows at which blocks start, so that no page cuts the indicators, a chart or an alert in two."""
    breaks = []
    page_start = 0
    for start, end in pairwise(block_starts):
        if end - page_start > PAGE_ROWS and start > page_start:
            breaks.append(start)
            page_start = start
    return breaks


def _scope(result: Result) -> str:
    """Return the line under the title: the horizon, the network's size and the version that made the result."""
    problem = result.problem
    dates = f"De {text.day(problem.horizon.dates[0])} a {text.day(problem.horizon.dates[-1])}"
    sizes = (
        text.count(len(problem.places), "local", "locais"),
        text.count(len(problem.products), "produto"),
        text.count(len(result.tanks), "tanque"),
    )
    return f"{dates}: {', '.join(sizes)}. Todos os custos são os do plano simulado. Gerado pelo Malha {__version__}."


def _write_verdict(sheet: Sheet, result: Result) -> None:
    severity, verdict = indicators.verdict(result)
    sheet.set_height(sheet.row, 30)
    sheet.paragraph(verdict, len(WIDTHS), styles.PROSE | BANNERS[severity] | {"bold": True, "font_size": 11})


def _write_tiles(sheet: Sheet, result: Result) -> None:
    tiles = [
        _Tile(0, 1, "Quanto o plano custa", Styled(result.outcome.total_cost, indicators.money_style(result))),
        _Tile(3, 6, "Demanda atendida no dia", _headline_share(figures.service_level(result.outcome))),
        _Tile(7, 10, "Tempo dentro dos limites", _headline_share(figures.share_in_band(result.tanks))),
        _Tile(11, 13, *_gap_or_change(result)),
    ]
    label_row = sheet.row + 1
    figure_row = label_row + 1
    ground = {"bg_color": styles.PAPER, "left": 5, "left_color": styles.WHITE}  # A thick white edge parts the tiles.
    label_style = styles.NOTE | ground | styles.CENTRED | {"valign": "bottom"}
    for first, last, label, figure in tiles:
        sheet.span(label_row, first, last, label, label_style)
        figure_style = {**ground, **figure.style, **styles.TITLE, **styles.CENTRED, "indent": 0, "font_size": 18}
        sheet.span(figure_row, first, last, "–" if figure.value is None else figure.value, figure_style)
    heights = {label_row - 1: 6, label_row: 18, figure_row: 30, figure_row + 1: 6}
    for row, points in heights.items():
        sheet.set_height(row, points)
    sheet.row = figure_row + 2


def _headline_share(share: float | None) -> Styled:
    """A headline shows 100% only for the whole, and never by rounding up."""
    if share is not None and share <= 1 - 1e-9:
        share = min(share, 0.999)
    return Styled(share, {"num_format": "0.0%"})


def _gap_or_change(result: Result) -> tuple[str, Styled]:
    """Return the last tile's label and figure: an optimised plan's gap, or a simulated one's change in cost."""
    if result.solution is not None:
        gap = "0% (ótimo)" if indicators.is_optimal(result) else indicators.gap(result)
        return "Economia ainda possível, no máximo", Styled(gap, {"num_format": "0.00%"})
    signed = {"num_format": '+"R$" #,##0;-"R$" #,##0;"R$" 0'}
    return "Diferença para o plano anterior", Styled(indicators.cost_change(result), signed)


def _write_week(sheet: Sheet, result: Result, orders: Sequence[Task], risks: Sequence[Task]) -> None:
    """Write what to order now and which tanks are at risk. The rest of each list comes further down."""
    horizon, days = result.problem.horizon, days_to_next_plan(result.problem)
    period = "Esta semana" if days == WEEK_DAYS else "Até o próximo plano"
    heading = f"{period}, de {horizon.start:%d/%m} a {horizon.date_of(days - 1):%d/%m}"
    sheet.span(sheet.row, 0, LINK, heading, styles.HEADER | styles.TEXT)
    sheet.row += 1
    no_order = "Nada a pedir agora", "Nenhum lote novo tem a antecedência vencendo nestes dias."
    no_risk = "Nenhum tanque em risco", "Nestes dias, nenhum passa de um limite físico nem chega perto dele."
    for tasks, most, none, noun in (orders, TOP_ORDERS, no_order, "pedido"), (risks, TOP_RISKS, no_risk, "tanque"):
        for task in tasks[:most]:
            _write_task(sheet, Styled(task.title, TAGS[task.severity].style), task.sentence, task.link)
        if not tasks:
            _write_task(sheet, Styled(none[0], styles.GOOD), none[1])
        elif len(tasks) > most:
            more = Styled(f"E mais {text.count(len(tasks) - most, noun)}", styles.NOTE)
            _write_task(sheet, more, f"Veja “{MORE_OF_THE_WEEK}”, mais abaixo.")
    sheet.set_height(sheet.row, 6)
    sheet.row += 1


def _write_task(sheet: Sheet, title: Styled, sentence: str, link: Value = None) -> None:
    sheet.put(sheet.row, 0, title, styles.ROW | styles.TEXT | {"bold": True})
    sheet.span(sheet.row, 1, LAST_WORD, sentence, styles.ROW | styles.PROSE)
    sheet.put(sheet.row, LINK, link, styles.ROW | styles.CENTRED)
    sheet.row += 1


def _as_alert(task: Task) -> Alert:
    return Alert(task.severity, f"{task.title}. {task.sentence}", task.link)


def _lot_alerts(result: Result) -> list[Alert]:
    alerts, left_out = flagged_lots(result, LISTED_LOTS)
    if not left_out:
        return alerts
    rest = text.count(left_out, "lote")
    return [*alerts, Alert(Severity.NOTICE, f"E mais {rest}: filtre a coluna Alerta da Programação.")]


def _write_alerts(sheet: Sheet, row: int, heading: str, alerts: Sequence[Alert]) -> list[int]:
    """Write a list of alerts, and return the row after each. The last of those leaves a blank row.

    An alert takes whole rows instead of a taller one, so that the table beside it keeps its spacing.
    """
    if not alerts:
        return []
    sheet.span(row, TAG, LINK, heading, styles.HEADER | styles.TEXT)
    row += 1
    sentence_width = sheet.width(FIRST_WORD, LAST_WORD) + 4  # The padding between merged columns holds text too.
    ends = []
    for alert in alerts:
        height = max(measure.line_count(alert.sentence, sentence_width), LEAST_ALERT_ROWS)
        rows = range(row, row + height)
        tag = TAGS[alert.severity]
        tag_style = {**styles.ROW, **styles.CENTRED, **tag.style, "bold": True}
        _write_merged(sheet, rows, TAG, TAG, tag.value, tag_style)
        _write_merged(sheet, rows, FIRST_WORD, LAST_WORD, alert.sentence, styles.ROW | styles.PROSE)
        _write_merged(sheet, rows, LINK, LINK, alert.link, styles.ROW | styles.CENTRED)
        row += height
        ends.append(row)
    ends[-1] += 1
    return ends


def _write_merged(sheet: Sheet, rows: range, first_column: int, last_column: int, value: Value, style: Style) -> None:
    sheet.raw.merge_range(rows[0], first_column, rows[-1], last_column, "", sheet.format(style))
    sheet.put(rows[0], first_column, value, style)


def _write_products(sheet: Sheet, row: int, result: Result) -> int:
    """Write each product's stock and trade in the whole network, and return the next free row."""
    balances = product_balances(result.outcome, result.backlog)
    if not balances:
        return row
    first_figure = TAG + 2
    header_rows = range(row, row + 2)
    header_style = styles.HEADER | {"align": "right", "indent": 1, "font_size": 9}
    _write_merged(sheet, header_rows, TAG, TAG + 1, "Produto", header_style | styles.TEXT)
    for column, header in enumerate(PRODUCT_HEADERS, first_figure):
        _write_merged(sheet, header_rows, column, column, header, header_style)

    row = header_rows.stop
    for balance in balances:
        sheet.span(row, TAG, TAG + 1, balance.product, styles.ROW | styles.TEXT | {"shrink": True})
        for column, cell in enumerate(_product_cells(balance), first_figure):
            sheet.put(row, column, cell, styles.ROW | styles.INTEGER | {"shrink": True})
        row += 1
    sheet.put(row, TAG, PRODUCT_NOTE, styles.NOTE | {"font_size": 9})
    return row + 2


def _product_cells(balance: ProductBalance) -> list[Value]:
    """Return the cells under `PRODUCT_HEADERS`."""
    cells: list[Value] = []
    for stock in balance.opening, balance.closing:
        cover = days_of_cover(stock, balance.daily_demand)
        cells += [stock, Styled(cover, styles.DECIMAL | {"bold": True})]
    cells += [balance.deficit, balance.imports, balance.exports]
    for backlog in balance.waiting, balance.stranded:
        cells.append(Styled(backlog, styles.BAD if backlog else {}))
    return cells


def _write_charts(book: Book, sheet: Sheet, row: int, result: Result) -> int:
    """Draw side by side the charts that have something to show, and return the next free row."""
    drawn = [chart for chart in (_cost_chart(book, sheet, result), _days_chart(book, sheet, result)) if chart]
    room = round(sheet.width(TAG, LINK) * measure.DIGIT_PIXELS) + COLUMN_PADDING_PIXELS * (LINK - TAG)
    if len(drawn) == 1:
        widths = [room]
    else:
        widths = [round(COST_CHART_SHARE * room), round((1 - COST_CHART_SHARE) * room) - CHART_GAP_PIXELS]
    left = 0
    for chart, width in zip(drawn, widths, strict=False):
        chart.raw.set_size({"width": width, "height": CHART_ROWS * ROW_PIXELS})
        placement = {"x_offset": left, "object_position": 2, "description": chart.title}  # 2: it keeps its size.
        sheet.raw.insert_chart(row, TAG, chart.raw, placement)
        left += width + CHART_GAP_PIXELS
    sheet.hide(DATA, DATA + 2 + len(STATES))
    return row + CHART_ROWS + 1 if drawn else row


def _cost_chart(book: Book, sheet: Sheet, result: Result) -> _Chart | None:
    """Draw a bar for each part of the cost, the largest first."""
    parts = indicators.cost_parts(result)
    if not parts:
        return None
    _, largest = parts[0]
    unit, scale = _money_unit(largest)
    title = f"Custo por parcela ({unit})"
    for row, (name, _) in enumerate(parts, 1):
        sheet.put(row, DATA, name)
    colours = [styles.VERMILION if name in PENALTIES else styles.NAVY for name, _ in parts]
    chart = charts.new_chart(book, "bar", title, legend=False)
    chart.add_series(
        {
            "categories": [sheet.name, 1, DATA, len(parts), DATA],
            "values": sheet.put_series(1, DATA + 1, [cost / scale for _, cost in parts]),
            "points": [{"fill": {"color": colour}} for colour in colours],
            "data_labels": {"value": True, "num_format": "#,##0.0", "font": charts.FONT},
            "gap": 50,
        }
    )
    chart.set_y_axis(charts.axis(reverse=True))
    chart.set_x_axis(charts.axis(visible=False, min=0, max=1.25 * largest / scale))  # The longest bar's label fits.
    return _Chart(chart, title)


def _money_unit(largest: float) -> tuple[str, float]:
    """Return the name and the size of the largest unit of which this cost has at least two."""
    for unit, scale in ("R$ milhões", 1e6), ("R$ mil", 1e3):
        if largest >= 2 * scale:
            return unit, scale
    return "R$", 1


def _days_chart(book: Book, sheet: Sheet, result: Result) -> _Chart | None:
    """Draw how many tanks are outside their limits on each day, stacked by the kind of violation."""
    horizon = result.problem.horizon
    states = np.array([tank.state for tank in result.tanks])  # By (tank, day). Zero is within the limits.
    if not states.any():
        return None
    title = "Tanques fora dos limites, por dia"
    dates = charts.put_dates(sheet, 1, DATA + 2, horizon.dates)
    chart = charts.new_chart(book, "column", title, subtype="stacked")
    for column, (state, look) in enumerate(STATES.items(), DATA + 3):
        tanks_by_day = (states == state).sum(axis=0)
        if tanks_by_day.any():
            values = sheet.put_series(1, column, tanks_by_day.tolist())
            chart.add_series(
                {"name": look.short, "categories": dates, "values": values, "fill": {"color": look.colour}, "gap": 15}
            )
    worst_day = np.count_nonzero(states, axis=0).max()
    chart.set_x_axis(charts.date_axis(horizon.days))
    chart.set_y_axis(charts.axis(grid=True, major_unit=1 if worst_day <= FEW_TANKS else None))
    return _Chart(chart, title)
