"""The sheet `Comparação`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence

from malha_core import text
from malha_core.analysis.differences import CostParts
from malha_core.analysis.scenarios import LOTS_A_SECOND, Comparison, ScenarioResult
from malha_core.domain import Change, ChangeKind
from malha_core.report import figures
from malha_core.report.sheets.cost_parts import NAMES, parts_in_use
from malha_core.report.sheets.scenario_words import conclusion, headline, origin
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.scales import money_scale
from malha_core.report.toolkit.sheet import ROW_PIXELS, Placed, Sheet
from malha_core.report.toolkit.styles import Style
from malha_core.report.toolkit.table import Column, Plain, Styled, Table, Value

COMPARISON = "Comparação"
LABEL_WIDTH, SCENARIO_WIDTH = 40, 24
MOST_ROUTES = 25
NOTE = (
    "Todos, a base inclusive, partem do mesmo plano, têm as metas de estoque da base e são reotimizados com o mesmo "
    "esforço; um lote só muda por uma economia relevante. O ruído vem de repetir a comparação com outros sorteios "
    "(95% de confiança): uma diferença dentro dele pode ser só da busca. Sem replanejar é o custo de manter o plano "
    "dado, adiando ou cortando só os lotes impedidos."
)
TOTAL, DIFFERENCE = "Custo total", "Diferença para a base"
PARTS = ("Custo de transporte", "Custo de violação", "Custo de degradação", "Custo de estoque final")
"""In the order of `CostParts`."""

Indicator = tuple[str, Style, Callable[[ScenarioResult], Plain]]


def write_comparison(book: Book, comparison: Comparison) -> None:
    results = (comparison.base, *comparison.scenarios)
    wide = len(results) > 5
    sheet = book.sheet(COMPARISON, "Comparação dos cenários", headline(comparison), landscape=wide)
    sheet.set_widths([LABEL_WIDTH, *[SCENARIO_WIDTH] * max(len(results), 5)])
    indicators = _indicators(comparison)
    rows: list[list[Value]] = [
        [name, *(Styled(value(each), style) for each in results)] for name, style, value in indicators
    ]
    placed = sheet.table(Table(_columns("Indicador", results), rows))
    sheet.row -= 1
    for each in comparison.scenarios:
        if words := origin(comparison, each):
            sheet.paragraph(f"{each.scenario.name}. {words}", max(len(results), 5) + 1)
    sheet.paragraph(NOTE, max(len(results), 5) + 1, styles.PROSE | styles.NOTE)
    sheet.row += 1
    sheet.raw.set_h_pagebreaks([sheet.row] if wide else [])
    _draw(book, sheet, placed, [name for name, _, _ in indicators], results)
    sheet.heading("As rotas cujo volume mais muda (m³)")
    sheet.row += not (routes := _route_rows(results))
    sheet.table(Table(_columns("Rota", results), routes, "Nenhuma rota muda de volume."))


def _columns(first: str, results: Sequence[ScenarioResult]) -> list[Column]:
    style = styles.INTEGER | {"text_wrap": True}
    names = (Column(each.scenario.name, style, SCENARIO_WIDTH) for each in results)
    return [Column(first, styles.PROSE, LABEL_WIDTH), *names]


def _indicators(comparison: Comparison) -> list[Indicator]:
    base, bold = comparison.base.outcome.total_cost, {"bold": True}
    parts = parts_in_use(each.outcome for each in (comparison.base, *comparison.scenarios))

    def of_scenarios(value: Callable[[ScenarioResult], Plain]) -> Callable[[ScenarioResult], Plain]:
        return lambda result: None if result is comparison.base else value(result)

    def difference_in(part: int) -> Indicator:
        return f"Diferença em {NAMES[part]}", styles.MONEY, lambda r: comparison.difference(r)[part]

    def cost_in(part: int) -> Indicator:
        return PARTS[part], styles.MONEY, lambda r: CostParts.of(r.outcome)[part]

    return [
        ("Mudanças", styles.NOTE, lambda r: "; ".join(map(_describe, r.scenario.changes)) or "nenhuma"),
        (TOTAL, styles.MONEY | bold, lambda r: r.outcome.total_cost),
        (DIFFERENCE, styles.MONEY | bold, lambda r: r.outcome.total_cost - base),
        ("Ruído da busca (±)", styles.MONEY, of_scenarios(comparison.noise)),
        ("Conclusão", bold, of_scenarios(lambda r: conclusion(comparison, r))),
        ("Diferença em %", styles.PERCENT, lambda r: r.outcome.total_cost / base - 1 if base else None),
        *map(difference_in, parts),
        *map(cost_in, parts),
        ("Custo sem replanejar", styles.MONEY, lambda r: r.unchanged_cost),
        ("Estoque final da rede (m³)", {}, lambda r: float(r.outcome.stocks[:, -1].sum())),
        ("Nível de serviço", styles.PERCENT, lambda r: figures.service_level(r.outcome)),
        (
            "Dias de tanque dentro dos limites",
            styles.PERCENT,
            lambda r: figures.share_in_band(figures.tank_days(r.outcome)),
        ),
        ("Violações de limite físico", {}, lambda r: sum(each.physical for each in r.outcome.violations)),
        ("Violação mais cara", {}, _worst),
        ("Lotes", {}, lambda r: len(r.outcome.runs)),
        ("Volume transportado (m³)", {}, lambda r: sum(lot.volume for lot in r.outcome.plan.lots)),
        ("Lotes que a base não tem", {}, lambda r: comparison.changed_lots(r)[0]),
        ("Lotes da base que saem", {}, lambda r: comparison.changed_lots(r)[1]),
        ("Tempo de busca (s)", styles.DECIMAL, lambda r: r.seconds),
        ("Busca", {}, _search),
    ]


def seconds_needed(result: ScenarioResult) -> float:
    return result.lots_in_play / LOTS_A_SECOND


def _search(result: ScenarioResult) -> str:
    if not result.searched:
        return "interrompida"
    if result.seconds < seconds_needed(result):
        return "curta: dê mais tempo"
    return "completa" if result.lots_in_play == len(result.outcome.runs) else "em volta da mudança"


def _describe(change: Change) -> str:
    words = [change.kind.value, change.target, change.group]
    if change.variation is not None and change.kind not in (ChangeKind.ARC_OUTAGE, ChangeKind.PLACE_OUTAGE):
        words.append(f"{'+' if change.variation > 0 else ''}{text.percent(change.variation).replace(',0%', '%')}")
    words += [f"{word} {text.day(day)}" for word, day in (("de", change.first), ("até", change.last)) if day]
    return " ".join(filter(None, words))


def _worst(result: ScenarioResult) -> str:
    if not result.outcome.violations:
        return "nenhuma"
    worst = result.outcome.violations[0]
    side, when = "Falta" if worst.shortage else "Excesso", result.outcome.problem.horizon.date_of(worst.first)
    return f"{side} de {worst.tank.group} em {worst.tank.place}, {text.day(when)}"


def _route_rows(results: Sequence[ScenarioResult]) -> list[list[Value]]:
    volumes: defaultdict[str, list[float]] = defaultdict(lambda: [0.0] * len(results))
    for column, result in enumerate(results):
        for lot in result.outcome.plan.lots:
            volumes[lot.route][column] += lot.volume
    spreads = {route: max(row) - min(row) for route, row in volumes.items()}
    changed = sorted((route for route in volumes if spreads[route] >= 1), key=lambda route: -spreads[route])
    return [[route, *volumes[route]] for route in changed[:MOST_ROUTES]]


def _draw(book: Book, sheet: Sheet, placed: Placed, names: list[str], results: Sequence[ScenarioResult]) -> None:
    """The costs stacked, and beside them each scenario's difference."""

    def across(row: int, first: int) -> list[object]:
        return [sheet.name, row, first, row, len(results)]

    def series(name: str, colour: str, first: int) -> dict[str, object]:
        data = {
            "categories": across(placed.first - 1, first),
            "values": across(placed.first + names.index(name), first),
        }
        return data | {"name": name, "fill": {"color": colour}, "gap": 60}

    totals, height = [each.outcome.total_cost for each in results], 130 + 28 * len(results)
    parts = [name for name in PARTS if name in names]
    drawings = (
        (TOTAL, max(totals), [series(name, styles.series_colour(index), 1) for index, name in enumerate(parts)]),
        (DIFFERENCE, max(totals) - min(totals), [series(DIFFERENCE, styles.NAVY, 2)]),
    )
    for position, (title, scale, drawn) in enumerate(each for each in drawings if each[1] > 0):
        unit, number_format = money_scale(scale)
        chart = charts.new_chart(book, "bar", f"{title} ({unit})", subtype="stacked", legend=len(drawn) > 1)
        for each in drawn:
            chart.add_series(each)
        zero = 0 if title == TOTAL or min(totals) == totals[0] else None
        chart.set_x_axis(charts.axis(number_format=number_format, grid=True, label_position="high", min=zero))
        chart.set_y_axis(charts.axis(reverse=True, interval_unit=1))
        chart.set_size({"width": 560, "height": height})
        sheet.raw.insert_chart(sheet.row, 0, chart, {"x_offset": 570 * position, "description": title})
    sheet.row += height // ROW_PIXELS + 2
