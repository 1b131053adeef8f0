"""The plan's headline figures, and the verdict on it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Method, PaperReport, gap_between
from malha_core.report import figures
from malha_core.report.alerts import Severity, backlog_words
from malha_core.report.figures import worst_day
from malha_core.report.result import Result
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.styles import Style
from malha_core.report.toolkit.table import Column, Styled, Table
from malha_core.simulation import Outcome

SAME_COST = 0.005
USELESS_GAP = 0.99
WORD = {"align": "right", "indent": 1}


class Indicator(NamedTuple):
    name: str
    value: float | str | None
    style: Style


def money_style(result: Result) -> Style:
    return styles.CENTS if result.outcome.total_cost < 100_000 else styles.MONEY


def bound(result: Result) -> float | None:
    """No plan costs less than the bound, so anything above this plan's cost is the solver's rounding."""
    proven = result.solution.bound if result.solution else None
    return None if proven is None else min(proven, result.outcome.total_cost)


def gap(result: Result) -> float | None:
    return gap_between(result.outcome.total_cost, bound(result))


def rounded_up(share: float) -> str:
    """A gap in a sentence never claims more than was proven."""
    return text.percent(math.ceil(share * 1000 - 1e-3) / 1000)


def is_optimal(result: Result) -> bool:
    solution = result.solution
    return solution is not None and solution.optimal and result.outcome.total_cost <= solution.cost * (1 + 1e-9)


def cost_change(result: Result) -> float | None:
    if result.previous_cost is None:
        return None
    change = result.outcome.total_cost - result.previous_cost
    return 0.0 if abs(change) < max(SAME_COST, 1e-9 * result.previous_cost) else change


def indicators(result: Result) -> list[Indicator]:
    paper = result.solution.paper if result.solution else None
    found = [*_costs(result), *_service(result), *_work(result)]
    return [*found, *(_paper(paper, money_style(result)) if paper else ()), *_left_over(result)]


def indicator_table(result: Result) -> Table:
    rows = [
        [Styled(name, {"bold": style.get("bold", False)}), Styled(value, style)]
        for name, value, style in indicators(result)
    ]
    return Table([Column("Indicador", width=38), Column("Valor", WORD, 21)], rows)


def _costs(result: Result) -> Iterator[Indicator]:
    outcome, money = result.outcome, money_style(result)
    yield Indicator("Custo de transporte", outcome.transport_cost, money)
    yield Indicator("Custo de violação", outcome.violation_cost, money)
    if outcome.plan.downgrades or result.problem.downgrade_offers:
        yield Indicator("Custo de degradação", outcome.downgrade_cost, money)
    if result.problem.targets:
        yield Indicator("Custo de estoque final", outcome.closing_cost, money)
    yield Indicator("Custo total", outcome.total_cost, {**money, "bold": True})
    yield Indicator("Limite inferior", bound(result), money)
    yield Indicator("Gap", gap(result), styles.PERCENT | {"num_format": "0.00%"})
    if result.previous_cost is not None:
        yield Indicator("Custo do plano anterior", result.previous_cost, money)
        yield Indicator("Diferença de custo", cost_change(result), money)


def _service(result: Result) -> Iterator[Indicator]:
    fine = styles.PERCENT | {"num_format": "0.00%"}
    yield Indicator("Nível de serviço", figures.service_level(result.outcome), fine)
    yield Indicator(
        "Demanda não atendida no dia (m³)", float(figures.late_demand(result.outcome).sum()), styles.INTEGER
    )
    yield Indicator("Dias de tanque dentro dos limites", figures.share_in_band(result.tanks), fine)
    yield Indicator("Tanques que passam um limite físico", tanks_reaching(result, 2), styles.INTEGER)
    yield Indicator("Tanques que só passam o operacional", tanks_reaching(result, 1), styles.INTEGER)


def tanks_reaching(result: Result, depth: int) -> int:
    """The tanks whose worst day is outside an operational (1) or a physical (2) limit."""
    return sum(int(abs(each.state).max()) == depth for each in result.tanks)


def _work(result: Result) -> Iterator[Indicator]:
    entries, whole = result.entries, styles.INTEGER
    yield Indicator("Lotes", len(entries), whole)
    yield Indicator("Volume transportado (m³)", sum(entry.run.lot.volume for entry in entries), whole)
    yield Indicator("Lotes sem produto na origem", sum(entry.missing > 0 for entry in entries), whole)
    yield Indicator("Lotes que chegam após o horizonte", sum(entry.late for entry in entries), whole)
    yield Indicator("Lotes atrasados por fila", sum(entry.run.delay > 0 for entry in entries), whole)
    yield Indicator("Regras quebradas", len(result.outcome.breaches), whole)
    if result.solution:
        yield Indicator("Método", result.solution.method.value, WORD)
        yield Indicator("Tempo de otimização (s)", result.solution.seconds, styles.DECIMAL)


def _left_over(result: Result) -> Iterator[Indicator]:
    for name, by_pair in zip(("Demanda à espera", "Produção sem destino"), result.backlog, strict=True):
        if by_pair.any():
            yield Indicator(f"{name} no fim (m³)", float(by_pair[:, -1].sum()), styles.INTEGER)
    if result.targets:
        missed = sum(bool(each.miss) for each in result.targets)
        yield Indicator("Metas de estoque não cumpridas", missed, styles.INTEGER)
    if result.voyages:
        yield Indicator("Viagens", len(result.voyages), styles.INTEGER)


def _paper(paper: PaperReport, money: Style) -> Iterator[Indicator]:
    yield Indicator("Custo do modelo", paper.model_cost, money)
    yield Indicator("Limite inferior do modelo", paper.model_bound, money)
    yield Indicator("Gap do modelo", paper.model_gap, styles.PERCENT | {"num_format": "0.00%"})
    yield Indicator("Custo antes da busca local", paper.cost_before_local_search, money)
    yield Indicator("Rodadas da busca local", paper.rounds, styles.INTEGER)
    yield Indicator("Dias por subperíodo", paper.subperiod_days, styles.INTEGER)


def cost_parts(result: Result) -> list[tuple[str, float]]:
    """The total cost split by mode, violations, downgrades and closing stock, the largest first."""
    outcome = result.outcome
    modes = {route: figures.modes_of(result.problem, route) for route in result.problem.routes}
    parts: dict[str, float] = defaultdict(float, Violações=outcome.violation_cost, Degradação=outcome.downgrade_cost)
    parts["Estoque final"] = outcome.closing_cost
    for run in outcome.runs:
        parts["Multimodal" if "+" in modes[run.lot.route] else modes[run.lot.route]] += run.cost
    return sorted(((name, cost) for name, cost in parts.items() if cost > SAME_COST), key=lambda part: -part[1])


def verdict(result: Result) -> tuple[Severity, str]:
    """Is this plan good? In two or three sentences."""
    if breaches := len(result.outcome.breaches):
        severity, state = (
            Severity.GRAVE,
            f"O plano não pode ser executado: há {text.count(breaches, 'quebra')} de regra.",
        )
    elif physical := tanks_reaching(result, 2):
        tanks = text.count(physical, "tanque passa", "tanques passam")
        meaning = backlog_words(*map(worst_day, result.backlog))
        state = f"O plano cumpre as regras, mas {tanks} de um limite físico{meaning and ': '}{meaning}."
        severity = Severity.CAUTION
    elif operational := tanks_reaching(result, 1):
        tanks = text.count(operational, "tanque sai", "tanques saem")
        severity, state = (
            Severity.NOTICE,
            f"O plano cumpre as regras e os limites físicos; {tanks} da faixa operacional.",
        )
    else:
        severity, state = Severity.NOTICE, "O plano cumpre as regras e todos os limites de estoque."
    if missed := sum(bool(each.miss) for each in result.targets):
        state += f" Fica fora de {text.count(missed, 'meta')} de estoque final."
    if short := shortage_of_time(result):
        severity = min(severity, Severity.CAUTION)
    return severity, " ".join(filter(None, (short, state, _quality(result), _comparison(result))))


def shortage_of_time(result: Result) -> str:
    """Said before anything else, with the time limit to ask for."""
    solution = result.solution
    if solution is None or solution.needed_seconds is None or solution.stopped or is_optimal(result):
        return ""
    needed = solution.needed_seconds + result.overhead_seconds
    step = 5 if needed < 60 else 30 if needed < 600 else 60
    return f"O tempo foi curto para esta malha: use um Tempo limite de uns {math.ceil(needed / step) * step} s."


def _quality(result: Result) -> str:
    if is_optimal(result):
        return "Ele é ótimo: está provado que nenhum plano custa menos."
    if (share := gap(result)) is not None and share < USELESS_GAP:
        return f"Está provado que nenhum outro economiza mais que {rounded_up(max(share, 0.001))} do custo."
    if result.solution and result.solution.method is Method.PAPER:
        return "O gap do modelo do artigo não vale como prova para o plano simulado."
    return "Não houve prova de quanto o custo ainda pode cair." if result.solution else ""


def _comparison(result: Result) -> str:
    change = cost_change(result)
    if change is None:
        return ""
    if not change:
        return "Custa o mesmo que o plano anterior."
    return f"Custa {text.money(abs(change))} a {'mais' if change > 0 else 'menos'} que o plano anterior."


# The parts of a difference in cost, as the studies name them

PART_NAMES = ("frete", "penalidades", "degradação", "estoque final")
"""In the order of `CostParts`."""


def parts_in_use(outcomes: Iterable[Outcome]) -> list[int]:
    """The positions in `CostParts` of those that these problems can have."""
    problems = [outcome.problem for outcome in outcomes]
    used = True, True, any(each.downgrade_offers for each in problems), any(each.targets for each in problems)
    return [position for position, shown in enumerate(used) if shown]
