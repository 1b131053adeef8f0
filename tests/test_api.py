import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import malha_core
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
    assert malha_core.optimize is optimize
    assert not hasattr(malha_core, "otimizar")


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
