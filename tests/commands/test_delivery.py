import openpyxl
import pytest

from malha_core.commands import Session, delivery
from malha_core.domain import Solution
from malha_core.report.result import Result
from tests.report.plans import PIPE_LOT, outcome_of
from tests.report.reading import sentences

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
