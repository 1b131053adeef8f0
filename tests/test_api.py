import dataclasses
import inspect
import pickle
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import malha_core
from malha_core.api.arguments import CHECKED_ARGUMENTS
from tests import public_api
from tests.report.plans import PIPE_LOT, SHIP_LOT, coast, outcome_of
from tests.report.reading import indicators


def test_four_calls_take_a_workbook_to_a_result(tmp_path):
    problem = malha_core.read(Path(__file__).parent / "data" / "duto.xlsx")
    solution = malha_core.optimize(problem, moves=20_000, workers=1, prove=False)
    outcome = malha_core.simulate(problem, solution.plan)
    written = malha_core.write(str(tmp_path / "r.xlsx"), outcome, solution)
    assert indicators(openpyxl.load_workbook(written))["Custo total"] == pytest.approx(20_000)


def test_every_public_name_is_there_and_optimize_is_the_function():
    from malha_core.optimizer import optimize

    assert all(callable(getattr(malha_core, name)) for name in malha_core.__all__)
    assert inspect.unwrap(malha_core.optimize) is optimize
    assert inspect.signature(malha_core.optimize) == inspect.signature(optimize)
    assert malha_core.optimize.__doc__ == optimize.__doc__
    assert not hasattr(malha_core, "otimizar")


def test_a_public_function_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(malha_core.simulate)) is malha_core.simulate


def test_the_version_is_exported():
    assert re.fullmatch(r"\d+\.\d+\.\d+", malha_core.__version__)


def test_every_argument_of_a_public_function_is_checked():
    functions = filter(inspect.isfunction, (getattr(malha_core, name) for name in malha_core.__all__))
    arguments = {name for function in functions for name in inspect.signature(function).parameters}
    assert arguments - CHECKED_ARGUMENTS == set()


@pytest.mark.parametrize("name", malha_core.__all__)
def test_a_public_name_documents_each_argument_or_field(name):
    thing = getattr(malha_core, name)
    assert thing.__doc__ and not thing.__doc__.startswith(f"{name}("), "a dataclass's automatic docstring is none"
    if dataclasses.is_dataclass(thing):
        parts = [field.name for field in dataclasses.fields(thing)]
    else:
        parts = list(inspect.signature(thing).parameters) if inspect.isfunction(thing) else []
    assert [part for part in parts if not re.search(rf"\b{part}\b", thing.__doc__)] == []


def test_the_manual_builds_a_problem_from_rows():
    manual = (Path(__file__).parents[1] / "docs" / "cli.md").read_text(encoding="utf-8")
    section = manual.partition("### Building a problem")[2]
    building, mistyping = re.findall(r"```python\n(.*?)```", section, re.DOTALL)
    names = {}
    exec(building, names)
    assert names["outcome"].total_cost == pytest.approx(2100 * 40)
    with pytest.raises(malha_core.InputError) as error:
        exec(mistyping, names)
    assert str(error.value) in section


def test_every_released_name_argument_and_flag_is_still_there():
    released = (Path(__file__).parent / "data" / "public-api.txt").read_text(encoding="utf-8").splitlines()
    assert len(released) > 300
    assert set(released) - set(public_api.entries()) == set()


def test_importing_the_package_loads_no_library():
    script = "import sys, malha_core, malha_core.cli; print('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b"False"


def test_write_never_replaces_an_input_workbook(tmp_path):
    path = malha_core.write_input(tmp_path / "entrada.xlsx", coast())
    with pytest.raises(malha_core.InputError, match="planilha de entrada"):
        malha_core.write(path, outcome_of())
    assert malha_core.read(path).products == coast().products


def test_tables_are_typed_data_frames():
    tables = malha_core.tables(outcome_of(PIPE_LOT, SHIP_LOT))
    schedule, stocks = tables["Programação"], tables["Estoques diários"]
    assert list(schedule["Chegada"] - schedule["Saída"]) == [pd.Timedelta(days=6), pd.Timedelta(days=3)]
    assert stocks.groupby("Local")["Recebido (m³)"].sum().to_dict() == pytest.approx({"A": 0, "B": 10_000, "C": 4000})
    assert tables["Resumo"].set_index("Indicador").at["Custo total", "Valor"] == pytest.approx(412_000)
    assert tables["Violações"]["Causa"].notna().sum() == 2
    assert tables["Degradação realizada"].empty
