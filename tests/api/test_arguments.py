"""A wrong argument raises InputError, naming it, before any work."""

import inspect
import math

import pytest

import malha_core as malha
from malha_core import Change, ChangeKind, InputError, Plan, Scenario
from tests.report.plans import coast, outcome_of

WRONG = {
    "problem": ["entrada.xlsx", 3],
    "plan": [None, malha.Solution(Plan(), 0.0), Plan((malha.Lot("GLP", "Nenhuma", 0, 1),))],
    "start": [(), Plan((malha.Lot("GLP", "AB", math.nan, 1),))],
    "outcome": [None, Plan()],
    "solution": [Plan()],
    "time_limit": [-1, math.nan, "30"],
    "seed": [1.5, "1"],
    "workers": [-2, 1.5],
    "moves": [-1, math.inf],
    "runs": [0, 2.5],
    "growth": [0, -0.1, math.nan, math.inf, None],
    "method": ["rápido", 1],
    "solver": [1],
    "prove": ["não"],
    "progress": ["barra"],
    "should_stop": [True],
    "guides": [3, [3]],
    "day": ["01/02/2026"],
    "frozen_days": [1.5],
    "scenarios": ["Frio", [Scenario("Frio", (Change(ChangeKind.DEMAND, "Nrte", None, 0.1),))]],
    "path": [None, 3, "a\0.xlsx"],
    "workbook": [None],
    "source": [[]],
    "output": [3],
    "inputs": ["entrada.xlsx", [3]],
    "notes": ["uma nota"],
    "session": [print],
    "kind": [None],
    "year": ["2026"],
    "name": [None],
}
FUNCTIONS = [name for name in malha.__all__ if name[0].islower()]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_wrong_argument_is_named(name, tmp_path):
    function = getattr(malha, name)
    parameters = inspect.signature(function).parameters
    right = {"problem": coast(), "plan": Plan(), "outcome": outcome_of(), "kind": "demanda"}
    right |= dict.fromkeys(("path", "workbook", "source"), tmp_path / "a.xlsx")
    required = {each: right[each] for each in parameters if each in right}
    cases = [(argument, value) for argument in parameters for value in WRONG.get(argument, ())]
    assert cases
    for argument, value in cases:
        with pytest.raises(InputError, match=rf"^{argument}\b") as error:
            function(**(required | {argument: value}))
        assert isinstance(error.value, ValueError)
    assert list(tmp_path.iterdir()) == []


def test_wrong_arguments_come_at_once():
    with pytest.raises(InputError) as error:
        malha.optimize(coast(physical_penalty=math.nan), time_limit=-1, workers="dois")
    paths = [finding.message.partition(":")[0] for finding in error.value.findings]
    assert paths == ["problem.physical_penalty", "time_limit", "workers"]


def test_an_unknown_example_is_a_wrong_argument():
    with pytest.raises(InputError, match=r"exemplo \(glp, multiproduto\), e não .diesel"):
        malha.example("diesel")
