"""The comparison of scenarios: each difference in words, and the sheets `Comparação` and `Lotes dos cenários`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from malha_core import text
from malha_core.analysis.differences import CENT, CostParts
from malha_core.analysis.scenarios import LOTS_A_SECOND, Comparison, ScenarioResult
from malha_core.domain import Change, ChangeKind, find_lots
from malha_core.report import figures
from malha_core.report.indicators import PART_NAMES, parts_in_use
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
    change, noise = comparison.difference(result).total, comparison.noise(result)
    words = f"{text.money(abs(change))} a {'mais' if change > 0 else 'menos'}" if abs(change) >= CENT else "mesmo custo"
    if noise is None:
        words += " (ruído não medido)"
    elif noise >= 1:
        words += f" (± {text.money(noise)}{', dentro do ruído' if comparison.within_noise(result) else ''})"
    return f"{result.scenario.name}, {words}"


def conclusion(comparison: Comparison, result: ScenarioResult) -> str:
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
    """The parts of at least one real, each with its sign, the largest first."""
    named = sorted(zip(PART_NAMES, parts, strict=True), key=lambda each: -abs(each[1]))
    return ", ".join(
        f"{name} {'+' if value > 0 else '−'}{text.money(abs(value))}" for name, value in named if abs(value) >= 1
    )


def origin(comparison: Comparison, result: ScenarioResult) -> str:
    """The difference's parts, and a warning where a plan is cheap because it holds less stock. It may be empty."""
    parts, lowered = comparison.difference(result), comparison.lowered_minima(result)
    sentences = [f"Vem de: {items}."] if (items := itemised(parts)) else []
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
        return f"Diferença em {PART_NAMES[part]}", styles.MONEY, lambda r: comparison.difference(r)[part]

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


# Lotes dos cenários

LOTS = "Lotes dos cenários"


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
