"""The sentences that tell a planner where to look, worst first."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Problem
from malha_core.report import names
from malha_core.report.result import Result
from malha_core.report.sheets.plan.changes import headline, near_lots_changed
from malha_core.report.sheets.plan.schedule import duration, link_to_lot, lot_alerts
from malha_core.report.sheets.plan.stocks import backlog_of, violation_cell
from malha_core.report.toolkit.table import Link
from malha_core.simulation import Violation, describe

NAMED_TANKS = 3
"""How many tanks get a sentence of their own, for physical limits and again for operational ones."""
MISSED_TARGETS = "metas de estoque final não são cumpridas"
STOPPED = "A otimização foi interrompida. Este é o melhor plano achado até ali."
NO_PICTURES = "Para terminar logo, os gráficos, os mapas e o Gantt ficaram de fora. Use Simular para vê-los."


class Severity(IntEnum):
    GRAVE = 0
    CAUTION = 1
    NOTICE = 2


class Alert(NamedTuple):
    severity: Severity
    sentence: str
    link: Link | None = None


def plan_alerts(result: Result) -> list[Alert]:
    """Within a severity, what the optimiser has to say comes before what the plan shows."""
    alerts = [*_broken_rules(result), *run_alerts(result), *_worst_tanks(result, physical=True)]
    alerts += [
        *target_alerts(result),
        *change_alerts(result),
        *lot_count_alerts(result),
        *_worst_tanks(result, physical=False),
        *_input_warnings(result),
    ]
    return sorted(alerts, key=lambda alert: alert.severity)


def run_alerts(result: Result) -> list[Alert]:
    notes = [*[STOPPED] * result.solution.stopped, *result.solution.notes] if result.solution else []
    return [Alert(Severity.CAUTION, note) for note in (*notes, *[NO_PICTURES] * (not result.pictures))]


def stock_alerts(result: Result) -> list[Alert]:
    return [*_worst_tanks(result, physical=True), *_worst_tanks(result, physical=False)]


def flagged_lots(result: Result, most: int) -> tuple[list[Alert], int]:
    """A sentence for each of the worst lots that have an alert in the schedule, and how many others there are."""
    flagged = sorted(
        (Severity.GRAVE if entry.breaches or entry.missing else Severity.CAUTION, index)
        for index, entry in enumerate(result.entries)
        if lot_alerts(entry)
    )
    alerts = []
    for severity, index in flagged[:most]:
        entry = result.entries[index]
        sentence = f"{'. '.join(lot_alerts(entry))}: {describe(result.problem, entry.run.lot)}."
        alerts.append(Alert(severity, sentence, link_to_lot(index)))
    return alerts, len(flagged) - len(alerts)


def _broken_rules(result: Result) -> Iterator[Alert]:
    if breaches := result.outcome.breaches:
        sentence = f"{text.count(len(breaches), 'quebra')} de regra. A primeira: {breaches[0].message}"
        only = f"Uma regra quebrada: {breaches[0].message}"
        yield Alert(Severity.GRAVE, only if len(breaches) == 1 else sentence, Link("Ver regras", names.BREACHES))


def _worst_tanks(result: Result, *, physical: bool) -> Iterator[Alert]:
    """The costliest violation of each of the worst tanks."""
    seen: set[int] = set()
    for index, violation in enumerate(result.outcome.violations):
        if violation.physical == physical and id(violation.tank) not in seen and len(seen) < NAMED_TANKS:
            seen.add(id(violation.tank))
            cause = f" Causa: {_lower_first(result.causes[index].cause.value)}." if result.causes else ""
            link = Link("Ver violação", names.VIOLATIONS, violation_cell(index))
            yield Alert(Severity.GRAVE if physical else Severity.CAUTION, _tell(result, violation) + cause, link)


def _lower_first(words: str) -> str:
    return words[:1].lower() + words[1:]


def _tell(result: Result, violation: Violation) -> str:
    first, last = (result.problem.horizon.date_of(day) for day in (violation.first, violation.last))
    when = f"em {first:%d/%m}" if first == last else f"de {first:%d/%m} a {last:%d/%m}"
    tank = violation.tank
    what = f"{tank.group} em {tank.place} fica {'abaixo' if violation.shortage else 'acima'} da faixa {when}"
    if not tank.declared:
        what = f"{'Falta' if violation.shortage else 'Sobra'} {tank.group} em {tank.place} {when}, onde não tem tanque"
    elif violation.physical:
        what += " e passa do limite físico"
    return f"{what}: {_meaning(result, violation)}, penalidade de {text.money(violation.cost)}."


def _meaning(result: Result, violation: Violation) -> str:
    if not violation.physical:
        return f"desvio de até {text.volume(violation.peak)}"
    if volume := backlog_of(result, violation):
        return backlog_words(volume, 0.0) if violation.shortage else backlog_words(0.0, volume)
    _, physical = violation.tank.excess(result.outcome.levels(violation.tank))
    worst = text.volume(float(physical[violation.first : violation.last + 1].max()))
    return f"faltam até {worst}" if violation.shortage else f"até {worst} recebidos ou já estocados não têm lugar"


def backlog_words(waiting: float, stranded: float) -> str:
    kinds = (waiting, "de demanda à espera"), (stranded, "de produção sem destino")
    return " e ".join(f"até {text.volume(volume)} {meaning}" for volume, meaning in kinds if volume)


def target_alerts(result: Result) -> Iterator[Alert]:
    if missed := [each for each in result.targets if each.miss]:
        worst, count = missed[0], text.count(len(missed), "meta de estoque final não é cumprida", MISSED_TARGETS)
        sentence = (
            f"{count}, por {text.money(result.outcome.closing_cost)}. {worst.target.group} em {worst.target.place} "
            f"termina {text.volume(abs(worst.miss))} {'acima' if worst.miss > 0 else 'abaixo'} da meta."
        )
        yield Alert(Severity.CAUTION, sentence, Link("Ver metas", names.TARGETS))


def change_alerts(result: Result) -> Iterator[Alert]:
    if result.comparison:
        severity = Severity.CAUTION if near_lots_changed(result) else Severity.NOTICE
        yield Alert(severity, headline(result), Link("Ver mudanças", names.CHANGES))


def missing_safeguards(problem: Problem) -> str:
    """One line for a workbook that asks for neither an executable plan nor a closing stock, or for only one."""
    risks = {}
    if not problem.executable:
        risks["Plano executável = Sim"] = "carregar produto que não existe ou entregar onde não cabe"
    if not problem.targets:
        risks["Estoque final = Manter"] = "gastar o estoque inicial sem repô-lo"
    return f"Sem {' e '.join(risks)} em Parâmetros, o plano pode {', e '.join(risks.values())}." if risks else ""


def lot_count_alerts(result: Result) -> Iterator[Alert]:
    entries = result.entries
    if short := [index for index, entry in enumerate(entries) if entry.missing]:
        worst = max(short, key=lambda index: entries[index].missing)
        lots, origin = text.count(len(short), "lote carrega", "lotes carregam"), entries[worst].run.lot.route
        detail = f"Faltam até {text.volume(entries[worst].missing)}, em {result.problem.routes[origin].origin}."
        yield Alert(Severity.GRAVE, f"{lots} produto que a origem não tem. {detail}", link_to_lot(worst, "Ver lote"))
    if delayed := [index for index, entry in enumerate(entries) if entry.run.delay]:
        worst = max(delayed, key=lambda index: entries[index].run.delay)
        lots = text.count(len(delayed), "lote espera na fila e sai", "lotes esperam na fila e saem")
        sentence = f"{lots} depois do planejado, com atraso de até {duration(entries[worst].run.delay)}."
        yield Alert(Severity.CAUTION, sentence, link_to_lot(worst, "Ver lote"))
    if late := [index for index, entry in enumerate(entries) if entry.late]:
        lots = text.count(len(late), "lote só chega", "lotes só chegam")
        volume = text.volume(sum(entries[index].run.lot.volume for index in late))
        sentence = f"{lots} depois do horizonte ({volume}). Confira se o destino poderá receber esse volume."
        yield Alert(Severity.CAUTION, sentence, link_to_lot(late[0], "Ver lote"))


def _input_warnings(result: Result) -> Iterator[Alert]:
    for finding in result.warnings:
        yield Alert(Severity.NOTICE, f"Na entrada, {finding}" if finding.sheet else str(finding))
