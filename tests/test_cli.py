import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from malha_core import cli

DATA = Path(__file__).parent / "data"
ENGLISH = re.compile(r"\b(usage|options|positional|arguments?|show|invalid|required|expected|choose|default|error)\b")


@pytest.mark.parametrize("command", ["", *cli.COMMANDS])
def test_help_is_in_portuguese(command, capsys):
    with pytest.raises(SystemExit) as leaving:
        cli.main([*command.split(), "--help"])
    printed = capsys.readouterr().out
    assert leaving.value.code == 0
    assert printed.startswith(f"uso: malha {command}")
    assert not ENGLISH.search(printed)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("otimisar", "Você quis dizer 'otimizar'?"),
        ("otimizar", "Falta informar: ENTRADA"),
        ("otimizar a.xlsx --tempo", "Falta o valor de --tempo"),
        ("otimizar a.xlsx --tempo 0", "maior que zero"),
        ("otimizar a.xlsx --tempo nan", "maior que zero"),
        ("otimizar a.xlsx --semente 1,5", "número inteiro"),
        ("otimizar a.xlsx --metodo outro", "--metodo não aceita 'outro'"),
        ("otimizar a.xlsx --niveis=sim", "não leva valor"),
        ("otimizar a.xlsx --rapido", "Não reconheço: --rapido"),
        ("validar não-existe.xlsx", "não-existe.xlsx"),
    ],
)
def test_a_wrong_command_line_exits_with_two_in_portuguese(line, said, capsys):
    assert cli.main(line.split()) == 2
    errors = capsys.readouterr().err
    assert said in errors
    assert not ENGLISH.search(errors)


def test_a_defect_exits_with_one_and_keeps_its_traceback_in_a_named_file(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("malha_core.commands.validate.read_workbook", lambda *_, **__: 1 / 0)
    assert cli.main(["validar", "a.xlsx"]) == 1
    errors, (log,) = capsys.readouterr().err, tmp_path.iterdir()
    assert "Traceback" not in errors
    assert str(log) in errors
    assert "ZeroDivisionError" in log.read_text(encoding="utf-8")


def test_a_command_runs_with_no_console(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert cli.main(["modelo", str(tmp_path / "nova.xlsx")]) == 0
    assert (tmp_path / "nova.xlsx").exists()


@pytest.mark.slow
def test_simulating_loads_neither_pandas_nor_the_optimiser(tmp_path):
    script = (
        "import sys; from malha_core import cli; assert not cli.main(); print({'pandas', 'numba'} & set(sys.modules))"
    )
    files = [DATA / "misto-01.xlsx", "--plano", DATA / "misto-01-plano.xlsx", "--saida", tmp_path / "r.xlsx"]
    done = subprocess.run([sys.executable, "-c", script, "simular", *files], capture_output=True, check=True)
    assert done.stdout.splitlines()[-1] == b"set()"
