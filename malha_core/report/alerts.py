"""The sentences that tell a planner where to look, worst first."""

from __future__ import annotations

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Problem
from malha_core.report import names
from malha_core.report.result import Entry, Result
from malha_core.report.sheets.plan.changes import headline, near_lots_changed
from malha_core.report.sheets.plan.schedule import duration, link_to_lot, lot_alerts
from malha_core.report.toolkit.sheet import row_number
from malha_core.report.toolkit.table import Link
from malha_core.simulation import Violation, describe

NAMED_TANKS = 3
"""This many tanks get a sentence of their own, for physical limits and again for operational ones."""
STOPPED = "A otimização foi interrompida. Este é o melhor plano achado até ali."
NO_PICTURES = "Para terminar logo, os gráficos, os mapas e o Gantt ficaram de fora. Use Simular para vê-los."


class Severity(IntEnum):
    """How much an alert matters. The gravest sorts first."""

    GRAVE = 0
    CAUTION = 1
    NOTICE = 2


class Alert(NamedTuple):
    """A sentence for the planner, with a link to where it can be seen."""

    severity: Severity
    sentence: str
    link: Link | None = None


def plan_alerts(result: Result) -> list[Alert]:
    """Return every alert, the gravest first. Within a severity, the optimiser's come before those of the plan."""
    alerts = [
        *_broken_rules(result),
        *run_alerts(result),
        *_worst_tanks(result, physical=True),
        *target_alerts(result),
        *change_alerts(result),
        *lot_count_alerts(result),
        *_worst_tanks(result, physical=False),
        *_input_warnings(result),
    ]
    return sorted(alerts, key=lambda alert: alert.severity)


def run_alerts(result: Result) -> list[Alert]:
    """Tell how the run went: whether it was stopped, what the optimiser noted, and whether pictures were left out."""
    notes = []
    if result.solution:
        if result.solution.stopped:
            notes.append(STOPPED)
        notes.extend(result.solution.notes)
    if not result.pictures:
        notes.append(NO_PICTURES)
    return [Alert(Severity.CAUTION, note) for note in notes]


def stock_alerts(result: Result) -> list[Alert]:
    return [*_worst_tanks(result, physical=True), *_worst_tanks(result, physical=False)]


def flagged_lots(result: Result, most: int) -> tuple[list[Alert], int]:
    """Return a sentence for each of the worst lots that have an alert in the schedule, and a count of the others."""
    flagged = []
    for index, entry in enumerate(result.entries):
        if lot_alerts(entry):
            flagged.append((Severity.GRAVE if entry.impossible else Severity.CAUTION, index))
    alerts = []
    for severity, index in sorted(flagged)[:most]:
        entry = result.entries[index]
        sentence = f"{'. '.join(lot_alerts(entry))}: {describe(result.problem, entry.run.lot)}."
        alerts.append(Alert(severity, sentence, link_to_lot(index)))
    return alerts, len(flagged) - len(alerts)


def _broken_rules(result: Result) -> Iterator[Alert]:
    breaches = result.outcome.breaches
    if not breaches:
        return
    if len(breaches) == 1:
        sentence = f"Uma regra quebrada: {breaches[0].message}"
    else:
        sentence = f"{text.count(len(breaches), 'quebra')} de regra. A primeira: {breaches[0].message}"
    yield Alert(Severity.GRAVE, sentence, Link("Ver regras", names.BREACHES))


def _worst_tanks(result: Result, *, physical: bool) -> Iterator[Alert]:
    """Tell the costliest violation of each of the worst tanks."""
    severity = Severity.GRAVE if physical else Severity.CAUTION
    named: set[int] = set()
    for index, violation in enumerate(result.outcome.violations):
        if violation.physical != physical or id(violation.tank) in named:
            continue
        sentence = _tell_violation(result, violation)
        if result.causes:
            cause = result.causes[index].cause.value
            sentence += f" Causa: {cause[:1].lower()}{cause[1:]}."
        yield Alert(severity, sentence, Link("Ver violação", names.VIOLATIONS, f"A{row_number(index)}"))
        named.add(id(violation.tank))
        if len(named) == NAMED_TANKS:
            return


def _tell_violation(result: Result, violation: Violation) -> str:
    horizon, tank = result.problem.horizon, violation.tank
    first, last = horizon.date_of(violation.first), horizon.date_of(violation.last)
    when = f"em {first:%d/%m}" if first == last else f"de {first:%d/%m} a {last:%d/%m}"
    if tank.declared:
        side = "abaixo" if violation.shortage else "acima"
        what = f"{tank.group} em {tank.place} fica {side} da faixa {when}"
        if violation.physical:
            what += " e passa do limite físico"
    else:
        verb = "Falta" if violation.shortage else "Sobra"
        what = f"{verb} {tank.group} em {tank.place} {when}, onde não tem tanque"
    return f"{what}: {_meaning(result, violation)}, penalidade de {text.money(violation.cost)}."


def _meaning(result: Result, violation: Violation) -> str:
    """Say how large a violation is and, past a physical limit, what happens to that volume."""
    if not violation.physical:
        return f"desvio de até {text.volume(violation.peak)}"
    if volume := result.backlog_of(violation):
        return backlog_words(waiting=volume) if violation.shortage else backlog_words(stranded=volume)
    _, physical = violation.tank.excess(result.outcome.levels(violation.tank))
    worst = text.volume(float(physical[violation.first : violation.last + 1].max()))
    return f"faltam até {worst}" if violation.shortage else f"até {worst} recebidos ou já estocados não têm lugar"


def backlog_words(waiting: float = 0.0, stranded: float = 0.0) -> str:
    """Put a backlog's largest volumes into words, leaving out a side that is zero."""
    parts = []
    if waiting:
        parts.append(f"até {text.volume(waiting)} de demanda à espera")
    if stranded:
        parts.append(f"até {text.volume(stranded)} de produção sem destino")
    return " e ".join(parts)


def target_alerts(result: Result) -> Iterator[Alert]:
    """Count the closing targets that are missed, and tell the costliest."""
    missed = result.missed_targets
    if not missed:
        return
    count = text.count(len(missed), "meta de estoque final não é cumprida", "metas de estoque final não são cumpridas")
    worst = missed[0]
    side = "acima" if worst.miss > 0 else "abaixo"
    sentence = (
        f"{count}, por {text.money(result.outcome.closing_cost)}. {worst.target.group} em {worst.target.place} "
        f"termina {text.volume(abs(worst.miss))} {side} da meta."
    )
    yield Alert(Severity.CAUTION, sentence, Link("Ver metas", names.TARGETS))


def change_alerts(result: Result) -> Iterator[Alert]:
    """Tell how the plan differs from the earlier one. A change in the first days calls for caution."""
    if result.comparison:
        severity = Severity.CAUTION if near_lots_changed(result) else Severity.NOTICE
        yield Alert(severity, headline(result), Link("Ver mudanças", names.CHANGES))


def missing_safeguards(problem: Problem) -> str:
    """Warn of a workbook that does not ask for both an executable plan and a closing stock. It may be empty."""
    risks = {}
    if not problem.executable:
        risks["Plano executável = Sim"] = "carregar produto que não existe ou entregar onde não cabe"
    if not problem.targets:
        risks["Estoque final = Manter"] = "gastar o estoque inicial sem repô-lo"
    if not risks:
        return ""
    return f"Sem {' e '.join(risks)} em Parâmetros, o plano pode {', e '.join(risks.values())}."


def lot_count_alerts(result: Result) -> Iterator[Alert]:
    """Count the lots that lack product, those that wait in a queue, and those that arrive after the horizon."""
    entries = result.entries
    if short := [index for index, entry in enumerate(entries) if entry.missing]:
        worst = max(short, key=lambda index: entries[index].missing)
        lots = text.count(len(short), "lote carrega", "lotes carregam")
        origin = result.problem.routes[entries[worst].run.lot.route].origin
        sentence = (
            f"{lots} produto que a origem não tem. Faltam até {text.volume(entries[worst].missing)}, em {origin}."
        )
        yield Alert(Severity.GRAVE, sentence, link_to_lot(worst, "Ver lote"))
    if delayed := [index for index, entry in enumerate(entries) if entry.run.delay]:
        worst = max(delayed, key=lambda index: entries[index].run.delay)
        lots = text.count(len(delayed), "lote espera na fila e sai", "lotes esperam na fila e saem")
        sentence = f"{lots} depois do planejado, com atraso de até {duration(entries[worst].run.delay)}."
        yield Alert(Severity.CAUTION, sentence, link_to_lot(worst, "Ver lote"))
    if late := [index for index, entry in enumerate(entries) if entry.late and _may_not_fit(result, entry)]:
        lots = text.count(len(late), "lote só chega", "lotes só chegam")
        volume = text.volume(sum(entries[index].run.lot.volume for index in late))
        sentence = f"{lots} depois do horizonte ({volume}). Confira se o destino poderá receber esse volume."
        yield Alert(Severity.CAUTION, sentence, link_to_lot(late[0], "Ver lote"))


def _may_not_fit(result: Result, entry: Entry) -> bool:
    """An export always has room, and R10 vouches for any other new lot of an executable plan."""
    problem = result.problem
    destination = problem.places[problem.routes[entry.run.lot.route].destination]
    return destination.holds_stock and (entry.run.committed or not problem.executable)


def _input_warnings(result: Result) -> Iterator[Alert]:
    for finding in result.warnings:
        yield Alert(Severity.NOTICE, f"Na entrada, {finding}" if finding.sheet else str(finding))
