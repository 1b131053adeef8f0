"""What Resumo leads with. The coast's horizon begins on 22 January, and its ship takes three days."""

from dataclasses import replace

import pytest

from malha_core.domain import Settings
from malha_core.report.result import Result
from malha_core.report.this_week import orders_due, tanks_at_risk
from tests.report.plans import PIPE_LOT, SHIP_LOT, coast, outcome_of
from tests.report.reading import book_of, sentences

WITH_NOTICE = {**coast().arcs, "BC": replace(coast().arcs["BC"], notice=5)}


@pytest.mark.parametrize(("departure", "titles"), [(8.0, ["Pedir até 25/01"]), (11.0, ["Pedir até 28/01"]), (12.0, [])])
def test_a_lot_is_to_be_ordered_if_its_notice_runs_out_before_the_next_plan(departure, titles):
    outcome = outcome_of(PIPE_LOT, replace(SHIP_LOT, departure=departure))
    outcome = replace(outcome, problem=replace(outcome.problem, arcs=WITH_NOTICE))
    assert [task.title for task in orders_due(Result(outcome))] == titles


def test_a_committed_lot_has_been_ordered_already():
    outcome = outcome_of(PIPE_LOT, SHIP_LOT, committed=(SHIP_LOT,))
    assert orders_due(Result(replace(outcome, problem=replace(outcome.problem, arcs=WITH_NOTICE)))) == []


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (3, []),
        (4, [("Estoque baixo em 25/01", "GLP em C fica com 1,0 dia de demanda")]),
        (7, [("Falta produto desde 27/01", "GLP em C: faltam até 200 m³.")]),
    ],
)
def test_only_the_days_before_the_next_plan_put_a_tank_at_risk(days, expected):
    risks = tanks_at_risk(Result(outcome_of(PIPE_LOT, SHIP_LOT, settings=Settings(replan_days=days))))
    assert [task.title for task in risks] == [title for title, _ in expected]
    assert all(task.sentence.startswith(words) for task, (_, words) in zip(risks, expected, strict=True))


def test_the_week_comes_before_the_costs_and_the_other_alerts():
    words = sentences(book_of(outcome_of(PIPE_LOT, SHIP_LOT))["Resumo"])
    order = ["Esta semana, de 22/01 a 28/01", "Nada a pedir agora", "Falta produto desde 27/01", "Indicador"]
    assert [each for each in words if each in order] == order
