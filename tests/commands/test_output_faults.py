import os
import shutil
from pathlib import Path

import pytest

from malha_core import cli
from malha_core.commands import Session
from malha_core.errors import InputError, MalhaError
from tests.commands.plan_files import PIPE_ROW, opened, typed_plan, words
from tests.report.reading import rows

pytestmark = pytest.mark.slow


@pytest.fixture
def planned(coast_file):
    return typed_plan(coast_file, PIPE_ROW)


@pytest.mark.parametrize("command", ["otimizar", "simular", "validar"])
def test_the_output_is_never_an_input_under_any_name(planned, tmp_path, command):
    before = planned.read_bytes()
    os.link(planned, tmp_path / "atalho.xlsx")
    shutil.copy(planned, tmp_path / "outro mês.xlsx")
    for name in "costa.xlsx", "atalho.xlsx", "outro mês.xlsx":
        with pytest.raises(InputError, match="de entrada"):
            cli.run(words(command, planned, "--saida", tmp_path / name))
        assert (tmp_path / name).read_bytes() == before


@pytest.mark.parametrize(("command", "option"), [("simular", "--plano"), ("otimizar", "--partida")])
def test_the_plan_that_is_read_is_not_replaced(coast_file, tmp_path, command, option):
    plan = typed_plan(tmp_path / "plano.xlsx", PIPE_ROW)
    with pytest.raises(InputError, match="de entrada"):
        cli.run(words(command, coast_file, option, plan, "--saida", plan))


@pytest.mark.parametrize(
    ("name", "status", "said"), [(".", 2, "pasta"), ("r.csv", 2, ".xlsx"), ("costa.xlsx/r.xlsx", 1, "gravar")]
)
def test_an_impossible_output_is_refused_before_reading(planned, tmp_path, capsys, name, status, said):
    assert cli.main(words("otimizar", planned, "--saida", tmp_path / name)) == status
    errors = capsys.readouterr().err
    assert said in errors
    assert "Lendo" not in errors


def test_a_result_open_in_excel_is_noticed_first_and_the_plan_goes_beside_it(planned, tmp_path, monkeypatch):
    locked = tmp_path / "r.xlsx"
    locked.write_bytes(b"earlier")
    real_open, real_replace = Path.open, os.replace

    def refuse(real, touched):
        def call(*args, **options):
            if touched(*args):
                raise PermissionError(13, "in use")
            return real(*args, **options)

        return call

    monkeypatch.setattr(Path, "open", refuse(real_open, lambda path, mode="r", *_: path == locked and "+" in mode))
    monkeypatch.setattr(os, "replace", refuse(real_replace, lambda _, target: Path(target).name == locked.name))
    said = []
    report = cli.run(words("simular", planned, "--saida", locked), Session(say=said.append))
    assert "aberto em outro programa" in said[0]
    assert locked.read_bytes() == b"earlier"
    assert str(report.output) in str(report.findings[-1])
    assert len(rows(opened(report.output)["Programação"], "Rota")) == 1


def test_a_defect_in_a_sheet_costs_neither_the_plan_nor_the_earlier_result(planned, tmp_path, monkeypatch):
    earlier = tmp_path / "r.xlsx"
    earlier.write_bytes(b"earlier")
    monkeypatch.setattr("malha_core.report.sheets.plan.gantt.lanes_by_track", lambda *_: 1 / 0)
    with pytest.raises(MalhaError, match="salva em .*programação 1"):
        cli.run(words("simular", planned, "--saida", earlier))
    assert earlier.read_bytes() == b"earlier"
    assert len(rows(opened(tmp_path / "r (programação 1).xlsx")["Programação"], "Rota")) == 1
