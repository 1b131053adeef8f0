import openpyxl
import pytest

from malha_core.analysis.causes import explain_targets
from malha_core.commands import Session
from malha_core.domain import Solution, StockTarget
from malha_core.report.result import Result
from malha_core.workflows import delivery
from tests.report.plans import PIPE_LOT, outcome_of
from tests.report.reading import rows, sentences

pytestmark = pytest.mark.slow

PICTURES = {"Gráficos", "Mapa de tanques", "Gantt", "Mapa de fluxos"}


@pytest.mark.parametrize("stopped, large", [(True, True), (True, False), (False, True)])
def test_only_a_large_plan_that_was_stopped_goes_without_pictures(monkeypatch, tmp_path, stopped, large):
    if large:
        monkeypatch.setattr(delivery, "STOPPED_TANK_DAYS", 10)
    outcome = outcome_of(PIPE_LOT)
    result = Result(outcome, Solution(outcome.plan, outcome.total_cost, stopped=stopped))
    report = delivery.deliver(result, tmp_path / "r.xlsx", [], Session(should_stop=lambda: stopped))
    book, brief = openpyxl.load_workbook(report.output), stopped and large
    assert {"Resumo", "Programação", "Violações", "Estoques diários"} <= set(book.sheetnames)
    assert PICTURES & set(book.sheetnames) == (set() if brief else PICTURES)
    assert any("ficaram de fora" in words for words in sentences(book["Resumo"])) == brief


@pytest.mark.parametrize(("deadline", "causes"), [(20.0, 20 - 9), (7.0, 0.25)])
def test_a_deadline_shortens_the_causes_and_never_drops_the_pictures(monkeypatch, tmp_path, deadline, causes):
    given = []
    monkeypatch.setattr(delivery, "STOPPED_TANK_DAYS", 10)
    monkeypatch.setattr(delivery, "explain", lambda outcome, time_limit, **_: given.append(time_limit) or ())
    monkeypatch.setattr("malha_core.workflows.time_budget.sheets_seconds", lambda problem, lots: 9.0)
    monkeypatch.setattr(Session, "elapsed", 0.0)
    report = delivery.deliver(Result(outcome_of(PIPE_LOT)), tmp_path / "r.xlsx", [], Session(), deadline=deadline)
    assert ("Gantt" in openpyxl.load_workbook(report.output).sheetnames, given) == (True, [causes])


def test_a_missed_target_is_written_with_its_cause(tmp_path):
    outcome = outcome_of(PIPE_LOT, stock_targets=(StockTarget("A", "GLP", 1000), StockTarget("B", "GLP", 50_000)))
    report = delivery.deliver(Result(outcome), tmp_path / "r.xlsx", [], Session())
    missed, met = rows(openpyxl.load_workbook(report.output)["Estoque final"], "Local")
    assert (missed["Local"], met["Causa"]) == ("B", None)
    assert missed["Causa"] == explain_targets(outcome)[0].cause.value
