"""`malha cenarios`: the base and each scenario, side by side."""

from __future__ import annotations

import argparse
from functools import partial

from malha_core import text
from malha_core.analysis.changes import splits_a_month
from malha_core.analysis.scenarios import Comparison, ScenarioResult, compare_scenarios
from malha_core.commands import Report, Session
from malha_core.commands.arguments import add_study_arguments, search_options
from malha_core.domain import Lot
from malha_core.errors import Finding, InputError
from malha_core.report.sheets.studies.scenarios import (
    difference,
    headline,
    origin,
    write_comparison,
    write_scenario_lots,
)
from malha_core.workbook import sheets
from malha_core.workflows.files import Files
from malha_core.workflows.study import Study

WRITING_SHARE_A_SCENARIO = 0.1
"""Each scenario adds this share of the time that writing a whole result takes."""
LABEL = "cenarios"
SEARCH_SHARE = 0.4
"""When the workbook has no plan, this share of the time goes to finding one."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser, LABEL)


def run(args: argparse.Namespace, session: Session) -> Report:
    study = Study(Files(args.entrada, args.plano, args.saida), search_options(args), LABEL, session)
    if not study.problem.scenarios:
        fix = "Liste-os numa aba Cenários, com as colunas Cenário, Mudança, Alvo, Produto, Variação, Início e Fim."
        raise InputError([Finding("A planilha não tem cenários para comparar.", fix, sheets.SCENARIOS.name)])
    study.reserve(WRITING_SHARE_A_SCENARIO * len(study.problem.scenarios))
    outcome = study.plan(SEARCH_SHARE)
    comparison = compare_scenarios(outcome.problem, outcome.plan, **study.search_keywords())
    for result in comparison.scenarios:
        _warn_of_firm_lots(study, result)
        _warn_of_spread_freight(study, result)
    _warn_of_short_time(study, comparison, timed=not args.movimentos)
    writers = [partial(write, comparison=comparison) for write in (write_comparison, write_scenario_lots)]
    lines = [f"- {difference(comparison, each)}. {origin(comparison, each)}".rstrip() for each in comparison.scenarios]
    return study.finish(writers, [headline(comparison), *lines])


def _warn_of_spread_freight(study: Study, result: ScenarioResult) -> None:
    if any(splits_a_month(study.problem, change) for change in result.scenario.changes):
        message = f"No cenário {result.scenario.name}, o frete muda só em parte de um mês, e os fretes são mensais."
        study.warn(message, "A variação foi diluída pelo mês todo. Para um resultado exato, use meses inteiros.")


def _warn_of_firm_lots(study: Study, result: ScenarioResult) -> None:
    """An outage binds new lots only, so the planner is told of the committed ones that run into it."""
    problem = result.outcome.problem
    added_outages = problem.outages[len(study.problem.outages) :]

    def meets_an_outage(lot: Lot) -> bool:
        windows = problem.blocked(lot.route, lot.volume)
        return any(low < lot.departure < high and outage in added_outages for low, high, outage in windows)

    if affected := sum(meets_an_outage(lot) for lot in problem.committed):
        lots = text.count(affected, "lote comprometido", "lotes comprometidos")
        message = f"No cenário {result.scenario.name}, a parada atinge {lots}, que o Malha nunca altera."
        study.warn(message, "Se for preciso, mude a data na aba Comprometidos.")


def _warn_of_short_time(study: Study, comparison: Comparison, *, timed: bool) -> None:
    """Give one warning, of the gravest way in which a lack of time weakened the comparison."""
    if not all(result.searched for result in (comparison.base, *comparison.scenarios)):
        study.warn("Nem todos os cenários tiveram a busca completa.", "Para comparar por igual, repita com mais tempo.")
        return
    had = comparison.base.seconds
    needed = comparison.base.seconds_needed
    if timed and had < needed:
        short = f"Cada cenário teve só {text.number(had, 1)} s de busca, e seu custo pode estar exagerado."
        study.warn(short, f"Aumente o tempo limite para dar a cada um ao menos {text.number(needed + 0.5)} s.")
    elif any(comparison.noise(result) is None for result in comparison.scenarios):
        study.warn("Não houve tempo de repetir a comparação para medir seu ruído.", "Repita com o triplo do tempo.")
