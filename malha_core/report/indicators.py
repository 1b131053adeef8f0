"""The plan's headline figures, and the verdict on it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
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

SAME_COST = 0.005
"""Two costs that differ by less than half a cent are the same."""
ROUNDING = 1e-9
"""So are two large costs that differ by less than this share."""
CENTS_SHOWN_UNDER = 100_000
USELESS_GAP = 0.99
"""A gap this wide proves nothing that is worth a sentence."""
WIDE_SPREAD = 0.02
"""Trials whose costs differ by this share disagree widely."""
LONGER_RUN = 3
"""A planner is then advised to allow this many times the time."""
WORD = {"align": "right", "indent": 1}


class Indicator(NamedTuple):
    """A row of the summary's table of figures."""

    name: str
    value: float | str | None
    style: Style


def money_style(result: Result) -> Style:
    return styles.CENTS if result.outcome.total_cost < CENTS_SHOWN_UNDER else styles.MONEY


def bound(result: Result) -> float | None:
    """No plan costs less than the bound, so anything above this plan's cost is the solver's rounding."""
    proven = result.solution.bound if result.solution else None
    return None if proven is None else min(proven, result.outcome.total_cost)


def gap(result: Result) -> float | None:
    return gap_between(result.outcome.total_cost, bound(result))


def rounded_up(share: float) -> str:
    """Word a gap to the next tenth of a percent, so that a sentence never claims more than was proven."""
    tenths = math.ceil(share * 1000 - 1e-3)  # A rounding error alone does not add a tenth.
    return text.percent(tenths / 1000)


def is_optimal(result: Result) -> bool:
    """Tell whether the optimiser proved its plan the cheapest, and the simulated plan costs no more."""
    solution = result.solution
    if solution is None or not solution.optimal:
        return False
    return result.outcome.total_cost <= solution.cost * (1 + ROUNDING)


def cost_change(result: Result) -> float | None:
    """Return how much more the plan costs than the earlier one, or None where there was none."""
    if result.previous_cost is None:
        return None
    change = result.outcome.total_cost - result.previous_cost
    return 0.0 if abs(change) < max(SAME_COST, ROUNDING * result.previous_cost) else change


def indicators(result: Result) -> Iterator[Indicator]:
    """Yield the summary's figures in order: costs, service, work, the paper's model, and what is left at the end."""
    yield from _costs(result)
    yield from _service(result)
    yield from _work(result)
    if result.solution and result.solution.paper:
        yield from _paper(result.solution.paper, money_style(result))
    yield from _left_over(result)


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
    if result.problem.fleets:
        yield Indicator("Custo de frota", outcome.fleet_cost, money)
    yield Indicator("Custo total", outcome.total_cost, {**money, "bold": True})
    yield Indicator("Limite inferior", bound(result), money)
    yield Indicator("Gap", gap(result), styles.FINE_PERCENT)
    if result.previous_cost is not None:
        yield Indicator("Custo do plano anterior", result.previous_cost, money)
        yield Indicator("Diferença de custo", cost_change(result), money)


def _service(result: Result) -> Iterator[Indicator]:
    whole, share = styles.INTEGER, styles.FINE_PERCENT
    yield Indicator("Nível de serviço", figures.service_level(result.outcome), share)
    yield Indicator("Demanda não atendida no dia (m³)", float(figures.late_demand(result.outcome).sum()), whole)
    yield Indicator("Dias de tanque dentro dos limites", figures.share_in_band(result.tanks), share)
    yield Indicator("Tanques que passam um limite físico", tanks_reaching(result, figures.PHYSICAL), whole)
    yield Indicator("Tanques que só passam o operacional", tanks_reaching(result, figures.OPERATIONAL), whole)


def tanks_reaching(result: Result, depth: int) -> int:
    """Count the tanks whose worst day passes that kind of limit: `figures.OPERATIONAL` or `figures.PHYSICAL`."""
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
        yield Indicator("Metas de estoque não cumpridas", len(result.missed_targets), styles.INTEGER)
    if result.voyages:
        yield Indicator("Viagens", len(result.voyages), styles.INTEGER)


def _paper(paper: PaperReport, money: Style) -> Iterator[Indicator]:
    yield Indicator("Custo do modelo", paper.model_cost, money)
    yield Indicator("Limite inferior do modelo", paper.model_bound, money)
    yield Indicator("Gap do modelo", paper.model_gap, styles.FINE_PERCENT)
    yield Indicator("Custo antes da busca local", paper.cost_before_local_search, money)
    yield Indicator("Rodadas da busca local", paper.rounds, styles.INTEGER)
    yield Indicator("Dias por subperíodo", paper.subperiod_days, styles.INTEGER)


def cost_parts(result: Result) -> list[tuple[str, float]]:
    """Split the total cost by mode, violations, downgrades and closing stock, the largest part first."""
    outcome = result.outcome
    costs: dict[str, float] = defaultdict(float)
    costs["Violações"] = outcome.violation_cost
    costs["Degradação"] = outcome.downgrade_cost
    costs["Estoque final"] = outcome.closing_cost
    costs["Frota extra"] = outcome.fleet_cost
    for run in outcome.runs:
        modes = result.route_modes[run.lot.route]
        costs["Multimodal" if "+" in modes else modes] += run.cost
    parts = [(name, cost) for name, cost in costs.items() if cost > SAME_COST]
    return sorted(parts, key=lambda part: -part[1])


def verdict(result: Result) -> tuple[Severity, str]:
    """Say in two or three sentences whether the plan is good, and how gravely it is not."""
    severity, state = _rules_and_limits(result)
    if result.missed_targets:
        state += f" Fica fora de {text.count(len(result.missed_targets), 'meta')} de estoque final."
    if advice := advice_on_time(result):
        severity = min(severity, Severity.CAUTION)
    sentences = advice, state, _quality(result), _comparison(result)
    return severity, " ".join(filter(None, sentences))


def _rules_and_limits(result: Result) -> tuple[Severity, str]:
    """Tell the worst that the plan does: break a rule, pass a physical limit, or leave an operational band."""
    if breaches := len(result.outcome.breaches):
        return Severity.GRAVE, f"O plano não pode ser executado: há {text.count(breaches, 'quebra')} de regra."
    if physical := tanks_reaching(result, figures.PHYSICAL):
        tanks = text.count(physical, "tanque passa", "tanques passam")
        sentence = f"O plano cumpre as regras, mas {tanks} de um limite físico"
        if meaning := backlog_words(worst_day(result.backlog.waiting), worst_day(result.backlog.stranded)):
            sentence += f": {meaning}"
        return Severity.CAUTION, f"{sentence}."
    if operational := tanks_reaching(result, figures.OPERATIONAL):
        tanks = text.count(operational, "tanque sai", "tanques saem")
        return Severity.NOTICE, f"O plano cumpre as regras e os limites físicos; {tanks} da faixa operacional."
    return Severity.NOTICE, "O plano cumpre as regras e todos os limites de estoque."


def advice_on_time(result: Result) -> str:
    """Say why more time would probably pay, and which limit to ask for. It is empty if there is no sign of that."""
    return shortage_of_time(result) or _disagreement(result)


def shortage_of_time(result: Result) -> str:
    """Say that the search had too little time, and which limit to ask for. It is empty if the time was enough."""
    solution = result.solution
    if solution is None or solution.needed_seconds is None or solution.stopped or is_optimal(result):
        return ""
    needed = _round_seconds_up(solution.needed_seconds + result.overhead_seconds)
    return f"O tempo foi curto para esta malha: use um Tempo limite de uns {needed} s."


def _disagreement(result: Result) -> str:
    """Say that the search's trials disagreed widely, unless the bound shows that little is left to gain."""
    solution, proven_gap = result.solution, gap(result)
    if solution is None or (spread := solution.trial_spread) is None or spread < WIDE_SPREAD:
        return ""
    if proven_gap is not None and proven_gap < WIDE_SPREAD:
        return ""
    longer = _round_seconds_up(LONGER_RUN * (solution.seconds + result.overhead_seconds))
    return (
        f"As melhores tentativas da busca diferem em {rounded_up(spread)} no custo, e mais tempo provavelmente dará um "
        f"plano mais barato: use um Tempo limite de uns {longer} s."
    )


def _round_seconds_up(seconds: float) -> int:
    if seconds < 60:
        step = 5
    elif seconds < 600:
        step = 30
    else:
        step = 60
    return math.ceil(seconds / step) * step


def _quality(result: Result) -> str:
    """Say what has been proven about how much cheaper a plan could be."""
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
