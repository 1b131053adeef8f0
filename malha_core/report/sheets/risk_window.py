"""The top of the sheet `Risco`: what threatens the days that are executed before the next plan, and why."""

from __future__ import annotations

from malha_core import text
from malha_core.analysis.risk import RiskReport, Threat
from malha_core.analysis.risk.triggers import Trigger, TriggerKind
from malha_core.domain import Horizon, Problem
from malha_core.report.toolkit import styles
from malha_core.report.toolkit.sheet import Sheet
from malha_core.report.toolkit.table import Column, Styled, Table, Value

NOTABLE, WORRYING, LIKELY = 0.01, 0.1, 0.5
"""Chances from which a tank is listed, shaded as a warning, and shaded as bad."""
MOST_THREATS = 30
LEAST_SHARE = 0.2
"""A further trigger is named if it accounts for this share of the runs."""
COLUMNS = (
    Column("Local"),
    Column("Grupo"),
    Column("Risco"),
    Column("Chance", styles.PERCENT),
    Column("Primeiro dia", styles.DATE),
    Column("Dia mais provável", styles.DATE),
)
TRIGGERS = "O que provoca"
"""A last column, merged across the rest of the sheet."""


def period(horizon: Horizon, days: int) -> str:
    return f"até {text.day(horizon.date_of(days - 1))} ({text.count(days, 'dia')})"


def notable(report: RiskReport) -> list[Threat]:
    return [threat for threat in report.window.threats if threat.chance >= NOTABLE]


def headline(report: RiskReport) -> str:
    tanks, when = (
        {threat.tank for threat in notable(report)},
        period(report.outcome.problem.horizon, report.window.days),
    )
    found = f"{text.count(len(tanks), 'tanque tem', 'tanques têm') if tanks else 'nenhum tanque tem'} chance de"
    runs = text.count(report.runs, "simulação", "simulações")
    return f"Em {runs}, {found} {text.percent(NOTABLE, 0)} ou mais de secar ou transbordar {when}."


def sentence(problem: Problem, threat: Threat) -> str:
    what = f"{threat.tank.group} em {threat.tank.place} {'seca' if threat.dry else 'transborda'}"
    when = f"sobretudo em {text.day(problem.horizon.date_of(threat.day))}"
    return f"{what} em {text.percent(threat.chance, 0)} das simulações, {when}. {triggers(problem, threat)}"


def triggers(problem: Problem, threat: Threat) -> str:
    named = [each for rank, each in enumerate(threat.triggers) if not rank or each.share >= LEAST_SHARE]
    shares = ["" if each.share > 0.995 else f" ({text.percent(each.share, 0)} dos casos)" for each in named]
    return " ".join(f"{_trigger(problem, each)}{share}." for each, share in zip(named, shares, strict=True))


def _trigger(problem: Problem, trigger: Trigger) -> str:
    if trigger.lot is not None:
        lot, due = trigger.lot.lot, text.day(problem.horizon.datetime_of(trigger.lot.arrival))
        late = f"{text.number(trigger.size, 1)} {'dias' if trigger.size >= 1.95 else 'dia'}"
        return f"O navio da rota {lot.route}, com {lot.product} previsto para {due}, atrasa cerca de {late}"
    if trigger.kind is TriggerKind.PLAN:
        return "O próprio plano já passa do limite, sem imprevistos"
    if trigger.kind is TriggerKind.QUEUE:
        return "Um lote espera no duto, atrás de outro que veio de navio atrasado"
    what = "A demanda" if trigger.kind is TriggerKind.DEMAND else "A produção"
    side = "acima" if trigger.size > 0 else "abaixo"
    return f"{what} fica cerca de {text.percent(abs(trigger.size), 0)} {side} da prevista"


def shaded(chance: float) -> Value:
    return Styled(chance, styles.BAD if chance > LIKELY else styles.WARNING) if chance > WORRYING else chance


def write_window(sheet: Sheet, report: RiskReport, columns: int) -> None:
    problem, window, threats = report.outcome.problem, report.window, notable(report)
    lasts = window.days == problem.horizon.days
    sheet.heading(f"{'No horizonte todo' if lasts else 'Antes de replanejar'}: {period(problem.horizon, window.days)}")
    words = (
        f"Somando os tanques, há em média {text.number(window.dry_days.mean(), 1)} dias de tanque seco e "
        f"{text.number(window.overflow_days.mean(), 1)} de tanque transbordando. As penalidades desses dias, de "
        f"{text.money(window.planned_penalty)} no plano, ficam em {text.money(window.penalties.mean())} em média."
    )
    if problem.settings.replan_days is None:
        words += " Se o plano será refeito antes, informe Dias até replanejar na aba Parâmetros."
    if len(threats) > MOST_THREATS:
        words += f" A tabela mostra os {MOST_THREATS} maiores de {text.number(len(threats))} riscos."
    sheet.paragraph(words, columns)
    if threats:
        listed, left = threats[:MOST_THREATS], len(COLUMNS)
        placed = sheet.table(Table(COLUMNS, [_row(problem, threat) for threat in listed]))
        sheet.span(placed.first - 1, left, columns - 1, TRIGGERS, styles.HEADER | styles.TEXT)
        for row, threat in enumerate(listed, placed.first):
            sheet.span(row, left, columns - 1, triggers(problem, threat), styles.ROW | styles.PROSE)


def _row(problem: Problem, threat: Threat) -> list[Value]:
    """The first day is the first on which the chance is notable, or else at its highest."""
    first = int((threat.by_day >= min(NOTABLE, threat.by_day.max())).argmax())
    return [
        threat.tank.place,
        threat.tank.group,
        "Secar" if threat.dry else "Transbordar",
        shaded(threat.chance),
        problem.horizon.date_of(first),
        problem.horizon.date_of(threat.day),
    ]
