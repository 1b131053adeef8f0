"""A scenario's difference from the base in words: how much, how sure, and where it comes from."""

from __future__ import annotations

from malha_core import text
from malha_core.analysis.differences import CENT
from malha_core.analysis.scenarios import Comparison, ScenarioResult
from malha_core.report.sheets.cost_parts import itemised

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
