"""The comparison of scenarios: each difference in words, and the sheets `Comparação` and `Lotes dos cenários`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from malha_core import text
from malha_core.analysis.differences import CENT, CostParts
from malha_core.analysis.scenarios import Comparison, ScenarioResult
from malha_core.domain import Change, ChangeKind, find_lots
from malha_core.report import figures
from malha_core.report.sheets.studies.cost_parts import PART_NAMES, PART_TITLES, parts_in_use
from malha_core.report.toolkit import charts, styles
from malha_core.report.toolkit.book import Book
from malha_core.report.toolkit.charts import money_scale
from malha_core.report.toolkit.sheet import ROW_PIXELS, Placed, Sheet
from malha_core.report.toolkit.styles import Style
from malha_core.report.toolkit.table import Column, Plain, Styled, Table, Value

# A scenario's difference from the base: how much, how sure, and where it comes from

QUOTED_TANKS = 2


def headline(comparison: Comparison) -> str:
    base = comparison.base.outcome.total_cost
    words = f"{text.count(len(comparison.scenarios), 'cenário')}; a base custa {text.money(base)}."
    widest = max(comparison.scenarios, key=lambda each: abs(comparison.difference(each).total), default=None)
    return words if widest is None else f"{words} Maior diferença: {difference(comparison, widest)}."


def difference(comparison: Comparison, result: ScenarioResult) -> str:
    """Name a scenario and say how much more or less it costs than the base, with the noise of the search."""
    change, noise = comparison.difference(result).total, comparison.noise(result)
    side = "mais" if change > 0 else "menos"
    words = "mesmo custo" if abs(change) < CENT else f"{text.money(abs(change))} a {side}"
    if noise is None:
        words += " (ruído não medido)"
    elif noise >= 1:
        doubt = ", dentro do ruído" if comparison.within_noise(result) else ""
        words += f" (± {text.money(noise)}{doubt})"
    return f"{result.scenario.name}, {words}"


def conclusion(comparison: Comparison, result: ScenarioResult) -> str:
    """Judge a scenario in a few words. A saving that comes with lower stock minima is only apparent."""
    change = comparison.difference(result).total
    if comparison.noise(result) is None:
        return "Ruído não medido"
    if comparison.within_noise(result):
        return "Dentro do ruído"
    if abs(change) < CENT:
        return "Mesmo custo"
    if change > 0:
        return "Mais caro"
    return "Economia aparente" if comparison.lowered_minima(result) else "Mais barato"


def itemised(parts: CostParts) -> str:
    """List the parts of at least one real, each with its sign, the largest first."""
    items = []
    for name, value in sorted(zip(PART_NAMES, parts, strict=True), key=lambda each: -abs(each[1])):
        if abs(value) >= 1:
            sign = "+" if value > 0 else "−"
            items.append(f"{name} {sign}{text.money(abs(value))}")
    return ", ".join(items)


def origin(comparison: Comparison, result: ScenarioResult) -> str:
    """Tell a difference's parts, and warn where a plan is cheap because it holds less stock. It may be empty."""
    parts, lowered = comparison.difference(result), comparison.lowered_minima(result)
    sentences = []
    if items := itemised(parts):
        sentences.append(f"Vem de: {items}.")
    for tank, drop, waived in lowered[:QUOTED_TANKS]:
        ends = f"termina com {text.volume(drop)} a menos e " if drop >= 1 else ""
        sentences.append(
            f"A manutenção baixa também os mínimos de {tank.group} em {tank.place}, que {ends}"
            f"pagaria mais {text.money(waived)} de penalidades com os mínimos da base."
        )
    if lowered:
        sentences.append("O que se poupa assim é estoque de segurança consumido, e não economia.")
    elif parts.total < -CENT and (drop := -comparison.closing_stock_change(result)) >= 1:
        sentences.append(
            f"A rede termina com {text.volume(drop)} a menos em estoque, cuja reposição não está no custo."
        )
    return " ".join(sentences)


# Comparação

COMPARISON = "Comparação"
LABEL_WIDTH, SCENARIO_WIDTH = 40, 24
UPRIGHT_COLUMNS = 5
"""An upright page has room for this many plans. The sheet is never narrower, and with more it lies on its side."""
CHART_WIDTH = 560
MOST_ROUTES = 25
NOTE = (
    "Todos, a base inclusive, partem do mesmo plano, têm as metas de estoque da base e são reotimizados com o mesmo "
    "esforço; um lote só muda por uma economia relevante. O ruído vem de repetir a comparação com outros sorteios "
    "(95% de confiança): uma diferença dentro dele pode ser só da busca. Sem replanejar é o custo de manter o plano "
    "dado, adiando ou cortando só os lotes impedidos."
)
TOTAL, DIFFERENCE = "Custo total", "Diferença para a base"


class Indicator(NamedTuple):
    """One cell of a scenario's column, with the name of its row."""

    name: str
    style: Style
    value: Plain


def write_comparison(book: Book, comparison: Comparison) -> None:
    """Write the base and the scenarios side by side, with where each difference comes from."""
    results = (comparison.base, *comparison.scenarios)
    wide = len(results) > UPRIGHT_COLUMNS
    sheet = book.sheet(COMPARISON, "Comparação dos cenários", headline(comparison), landscape=wide)
    widths = [LABEL_WIDTH] + [SCENARIO_WIDTH] * max(len(results), UPRIGHT_COLUMNS)
    sheet.set_widths(widths)

    parts = parts_in_use(each.outcome for each in results)
    by_result = [list(_indicators(comparison, each, parts)) for each in results]
    rows: list[list[Value]] = []
    for across in zip(*by_result, strict=True):
        rows.append([across[0].name, *(Styled(each.value, each.style) for each in across)])
    placed = sheet.table(Table(_columns("Indicador", results), rows))
    sheet.row -= 1
    for each in comparison.scenarios:
        if words := origin(comparison, each):
            sheet.paragraph(f"{each.scenario.name}. {words}", len(widths))
    sheet.paragraph(NOTE, len(widths), styles.PROSE | styles.NOTE)
    sheet.row += 1
    if wide:
        sheet.raw.set_h_pagebreaks([sheet.row])

    _draw(book, sheet, placed, [each.name for each in by_result[0]], results)
    routes = Table(_columns("Rota", results), _route_rows(results), "Nenhuma rota muda de volume.")
    sheet.section("As rotas cujo volume mais muda (m³)", routes)


def _columns(first: str, results: Sequence[ScenarioResult]) -> list[Column]:
    style = styles.INTEGER | {"text_wrap": True}
    names = (Column(each.scenario.name, style, SCENARIO_WIDTH) for each in results)
    return [Column(first, styles.PROSE, LABEL_WIDTH), *names]


def _indicators(comparison: Comparison, result: ScenarioResult, parts: Sequence[int]) -> Iterator[Indicator]:
    """Yield the column of the base or of a scenario. `parts` are the positions in `CostParts` that get rows."""
    outcome, base_cost = result.outcome, comparison.base.outcome.total_cost
    is_base = result is comparison.base
    changes = "; ".join(map(_describe, result.scenario.changes))
    yield Indicator("Mudanças", styles.NOTE, changes or "nenhuma")
    yield Indicator(TOTAL, styles.MONEY | styles.BOLD, outcome.total_cost)
    yield Indicator(DIFFERENCE, styles.MONEY | styles.BOLD, outcome.total_cost - base_cost)
    yield Indicator("Ruído da busca (±)", styles.MONEY, None if is_base else comparison.noise(result))
    yield Indicator("Conclusão", styles.BOLD, None if is_base else conclusion(comparison, result))
    yield Indicator("Diferença em %", styles.PERCENT, outcome.total_cost / base_cost - 1 if base_cost else None)

    differences, costs = comparison.difference(result), CostParts.of(outcome)
    for part in parts:
        yield Indicator(f"Diferença em {PART_NAMES[part]}", styles.MONEY, differences[part])
    for part in parts:
        yield Indicator(PART_TITLES[part], styles.MONEY, costs[part])
    yield Indicator("Custo sem replanejar", styles.MONEY, result.unchanged_cost)

    in_band = figures.share_in_band(figures.tank_days(outcome))
    yield Indicator("Estoque final da rede (m³)", {}, float(outcome.stocks[:, -1].sum()))
    yield Indicator("Nível de serviço", styles.PERCENT, figures.service_level(outcome))
    yield Indicator("Dias de tanque dentro dos limites", styles.PERCENT, in_band)
    yield Indicator("Violações de limite físico", {}, sum(each.physical for each in outcome.violations))
    yield Indicator("Violação mais cara", {}, _worst(result))

    added, dropped = comparison.changed_lots(result)
    yield Indicator("Lotes", {}, len(outcome.runs))
    yield Indicator("Volume transportado (m³)", {}, sum(lot.volume for lot in outcome.plan.lots))
    yield Indicator("Lotes que a base não tem", {}, added)
    yield Indicator("Lotes da base que saem", {}, dropped)
    yield Indicator("Tempo de busca (s)", styles.DECIMAL, result.seconds)
    yield Indicator("Busca", {}, _search(result))


def _search(result: ScenarioResult) -> str:
    """Say how thoroughly a scenario was searched."""
    if not result.searched:
        return "interrompida"
    if result.seconds < result.seconds_needed:
        return "curta: dê mais tempo"
    return "completa" if result.lots_in_play == len(result.outcome.runs) else "em volta da mudança"


def _describe(change: Change) -> str:
    words = [change.kind.value, change.target, change.group]
    is_outage = change.kind in (ChangeKind.ARC_OUTAGE, ChangeKind.PLACE_OUTAGE)
    if change.variation is not None and not is_outage:
        sign = "+" if change.variation > 0 else ""
        words.append(sign + text.percent(change.variation).replace(",0%", "%"))
    if change.first:
        words.append(f"de {text.day(change.first)}")
    if change.last:
        words.append(f"até {text.day(change.last)}")
    return " ".join(filter(None, words))


def _worst(result: ScenarioResult) -> str:
    if not result.outcome.violations:
        return "nenhuma"
    worst = result.outcome.violations[0]
    side, when = "Falta" if worst.shortage else "Excesso", result.outcome.problem.horizon.date_of(worst.first)
    return f"{side} de {worst.tank.group} em {worst.tank.place}, {text.day(when)}"


def _route_rows(results: Sequence[ScenarioResult]) -> list[list[Value]]:
    """List the routes whose volume differs most among the plans, with each plan's volume."""
    volumes: defaultdict[str, list[float]] = defaultdict(lambda: [0.0] * len(results))
    for column, result in enumerate(results):
        for lot in result.outcome.plan.lots:
            volumes[lot.route][column] += lot.volume
    spreads = {route: max(row) - min(row) for route, row in volumes.items()}
    changed = sorted((route for route in volumes if spreads[route] >= 1), key=lambda route: -spreads[route])
    return [[route, *volumes[route]] for route in changed[:MOST_ROUTES]]


def _draw(book: Book, sheet: Sheet, placed: Placed, names: list[str], results: Sequence[ScenarioResult]) -> None:
    """Draw the costs stacked, and beside them each scenario's difference. `names` are those of the table's rows."""
    base_column, last_column = 1, len(results)

    def series(name: str, colour: str, first_column: int) -> dict[str, object]:
        header, row = placed.first - 1, placed.first + names.index(name)
        return {
            "name": name,
            "categories": [sheet.name, header, first_column, header, last_column],
            "values": [sheet.name, row, first_column, row, last_column],
            "fill": {"color": colour},
            "gap": 60,
        }

    totals = [each.outcome.total_cost for each in results]
    drawings = {}
    if max(totals) > 0:
        parts = [name for name in PART_TITLES if name in names]
        costs = [series(name, styles.series_colour(index), base_column) for index, name in enumerate(parts)]
        drawings[TOTAL] = _bar_chart(book, TOTAL, costs, max(totals), from_zero=True)
    if (spread := max(totals) - min(totals)) > 0:
        differences = [series(DIFFERENCE, styles.NAVY, base_column + 1)]
        base_is_cheapest = totals[0] == min(totals)
        drawings[DIFFERENCE] = _bar_chart(book, DIFFERENCE, differences, spread, from_zero=base_is_cheapest)
    height = 130 + 28 * len(results)
    for position, (title, chart) in enumerate(drawings.items()):
        chart.set_size({"width": CHART_WIDTH, "height": height})
        sheet.raw.insert_chart(sheet.row, 0, chart, {"x_offset": position * (CHART_WIDTH + 10), "description": title})
    sheet.row += height // ROW_PIXELS + 2


def _bar_chart(book: Book, title: str, series: list[dict[str, object]], span: float, *, from_zero: bool) -> Any:
    unit, number_format = money_scale(span)
    chart = charts.new_chart(book, "bar", f"{title} ({unit})", subtype="stacked", legend=len(series) > 1)
    for each in series:
        chart.add_series(each)
    least = 0 if from_zero else None
    chart.set_x_axis(charts.axis(number_format=number_format, grid=True, label_position="high", min=least))
    chart.set_y_axis(charts.axis(reverse=True, interval_unit=1))
    return chart


# Lotes dos cenários

LOTS = "Lotes dos cenários"


def write_scenario_lots(book: Book, comparison: Comparison) -> None:
    columns = [
        Column("Cenário"),
        Column("Produto"),
        Column("Rota"),
        Column("Saída", styles.MOMENT),
        Column("Volume (m³)", styles.DECIMAL),
        Column("Chegada", styles.MOMENT),
        Column("Custo (R$)", styles.INTEGER),
        Column("Está na base?"),
    ]
    rows: list[list[Value]] = []
    for each in comparison.base, *comparison.scenarios:
        rows.extend(_lot_rows(comparison, each))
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
