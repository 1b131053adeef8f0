"""The sheets `Comparação` and `Lotes dos cenários`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from malha_core import text
from malha_core.analysis.scenarios import Comparison, ScenarioResult
from malha_core.domain import Change, ChangeKind, find_lots
from malha_core.report import figures
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.scales import money_scale
from malha_core.report.toolkit.sheet import ROW_PIXELS, Placed, Sheet
from malha_core.report.toolkit.styles import Style
from malha_core.report.toolkit.table import Column, Plain, Styled, Table, Value

COMPARISON, LOTS = "Comparação", "Lotes dos cenários"
LABEL_WIDTH, SCENARIO_WIDTH = 40, 24
MOST_ROUTES = 25
LOTS_A_SECOND = 200
NOTE = (
    "Todos, a base inclusive, partem do mesmo plano e são reotimizados com o mesmo esforço. Diferenças pequenas podem "
    "ser ruído da busca. Sem replanejar é o custo de manter o plano dado, adiando ou cortando só os lotes impedidos."
)
TOTAL, DIFFERENCE = "Custo total", "Diferença para a base"
PARTS = ("Custo de transporte", "Custo de violação", "Custo de degradação")

Indicator = tuple[str, Style, Callable[[ScenarioResult], Plain]]


def headline(comparison: Comparison) -> str:
    base = comparison.base.outcome.total_cost
    words = f"{text.count(len(comparison.scenarios), 'cenário')}; a base custa {text.money(base)}."
    widest = max(comparison.scenarios, key=lambda each: abs(each.outcome.total_cost - base), default=None)
    return words if widest is None else f"{words} Maior diferença: {difference(comparison, widest)}."


def difference(comparison: Comparison, result: ScenarioResult) -> str:
    change = result.outcome.total_cost - comparison.base.outcome.total_cost
    amount = f"{text.money(abs(change))} a {'mais' if change > 0 else 'menos'}" if change else "mesmo custo"
    return f"{result.scenario.name}, {amount}"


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
    return [
        ("Mudanças", styles.NOTE, lambda r: "; ".join(map(_describe, r.scenario.changes)) or "nenhuma"),
        (TOTAL, styles.MONEY | bold, lambda r: r.outcome.total_cost),
        (DIFFERENCE, styles.MONEY | bold, lambda r: r.outcome.total_cost - base),
        ("Diferença em %", styles.PERCENT, lambda r: r.outcome.total_cost / base - 1 if base else None),
        (PARTS[0], styles.MONEY, lambda r: r.outcome.transport_cost),
        (PARTS[1], styles.MONEY, lambda r: r.outcome.violation_cost),
        (PARTS[2], styles.MONEY, lambda r: r.outcome.downgrade_cost),
        ("Custo sem replanejar", styles.MONEY, lambda r: r.unchanged_cost),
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
    """A search with less time than this has barely adapted the plan."""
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
    parts = PARTS[: 2 + any(each.outcome.downgrade_cost for each in results)]
    drawings = (
        (TOTAL, max(totals), [series(name, styles.series_colour(index), 1) for index, name in enumerate(parts)]),
        (DIFFERENCE, max(totals) - min(totals), [series(DIFFERENCE, styles.NAVY, 2)]),
    )
    for position, (title, scale, drawn) in enumerate(each for each in drawings if each[1] > 0):
        unit, number_format = money_scale(scale)
        chart = charts.new_chart(book, "bar", f"{title} ({unit})", subtype="stacked", legend=len(drawn) > 1)
        for each in drawn:
            chart.add_series(each)
        origin = 0 if title == TOTAL or min(totals) == totals[0] else None
        chart.set_x_axis(charts.axis(number_format=number_format, grid=True, label_position="high", min=origin))
        chart.set_y_axis(charts.axis(reverse=True, interval_unit=1))
        chart.set_size({"width": 560, "height": height})
        sheet.raw.insert_chart(sheet.row, 0, chart, {"x_offset": 570 * position, "description": title})
    sheet.row += height // ROW_PIXELS + 2


def write_scenario_lots(book: Book, comparison: Comparison) -> None:
    columns = [
        *map(Column, ("Cenário", "Produto", "Rota")),
        Column("Saída", styles.MOMENT),
        Column("Volume (m³)", styles.DECIMAL),
        Column("Chegada", styles.MOMENT),
        Column("Custo (R$)", styles.INTEGER),
        Column("Está na base?"),
    ]
    rows = [row for each in (comparison.base, *comparison.scenarios) for row in _lot_rows(comparison, each)]
    note = "O plano de cada cenário. Filtre a última coluna para ver só o que muda."
    book.table_sheet(LOTS, LOTS, note, Table(columns, rows, "Nenhum cenário tem lotes."))


def _lot_rows(comparison: Comparison, result: ScenarioResult) -> Iterator[list[Value]]:
    outcome, when = result.outcome, result.outcome.problem.horizon.datetime_of
    matches = find_lots(outcome.plan.lots, comparison.base.outcome.plan.lots)
    for run, match in sorted(zip(outcome.runs, matches, strict=True), key=lambda each: each[0].lot.departure):
        lot, in_base = run.lot, "Não" if match is None else "Sim"
        yield [
            result.scenario.name,
            lot.product,
            lot.route,
            when(lot.departure),
            lot.volume,
            when(run.arrival),
            run.cost,
            in_base,
        ]
