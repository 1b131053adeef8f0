import signal
import subprocess
import sys
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from malha_core import cli
from malha_core.commands import Session
from malha_core.errors import InputError, MalhaError
from malha_core.simulation import simulate
from malha_core.workbook.reader import read, read_plan
from tests.commands.plan_files import PIPE_ROW, QUICK, SHIP_ROW, opened, typed_plan, words
from tests.report.plans import PIPE_LOT, SHIP_LOT, outcome_of
from tests.report.reading import indicators, rows, sentences

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.slow
def test_the_written_plan_is_valid_and_costs_what_the_summary_states(coast_file):
    report = cli.run(words("otimizar", coast_file, *QUICK))
    assert report.output.name == "costa-resultado.xlsx"
    problem = read(coast_file)
    outcome = simulate(problem, read_plan(report.output, problem).plan)
    assert not outcome.breaches
    assert indicators(opened(report.output))["Custo total"] == pytest.approx(outcome.total_cost)
    assert outcome.total_cost < outcome_of(PIPE_LOT, SHIP_LOT).total_cost


@pytest.mark.slow
def test_a_row_marked_fixar_is_planned_around(coast_file):
    wasteful = ("GLP", "BC", datetime(2026, 2, 27), 4000, "Sim")
    report = cli.run(words("otimizar", typed_plan(coast_file, ("GLP", "Rota antiga", "?", 1), wasteful), *QUICK))
    schedule = rows(opened(report.output)["Programação"], "Rota")
    assert [row["Saída"] for row in schedule if row["Fixar"]] == [datetime(2026, 2, 27)]
    assert len(schedule) > 1


def test_options_and_the_start_reach_the_optimiser(coast_file, asked):
    typed_plan(coast_file, (*PIPE_ROW, "x"), SHIP_ROW)
    cli.run(
        words("otimizar", coast_file, "--partida", coast_file, "--semente", 0, "--metodo", "ARTIGO", "--solver", "CBC")
    )
    assert (asked["seed"], asked["method"], asked["solver"]) == (0, "artigo", "CBC")
    assert asked["problem"].start.lots == (PIPE_LOT, SHIP_LOT)
    assert asked["problem"].pinned.lots == (PIPE_LOT,), "the same row, seen twice, is pinned once"


@pytest.mark.parametrize(("compiling", "search"), [(0.0, 100 - 30 - 7 - 1), (20.0, 100 - 10 - 7 - 1)])
def test_the_time_limit_pays_for_reading_and_writing_but_not_compiling(
    coast_file, asked, monkeypatch, compiling, search
):
    asked["compiling"] = compiling
    monkeypatch.setattr(Session, "elapsed", 30.0)
    monkeypatch.setattr("malha_core.workflows.time_budget.writing_seconds", lambda problem: 7.0)
    monkeypatch.setattr("malha_core.workflows.time_budget.causes_seconds", lambda problem, limit: 1.0)
    cli.run(words("otimizar", coast_file, "--tempo", "100,0"))
    assert asked["time_limit"] == search


def test_a_plan_that_breaks_a_rule_is_never_written(coast_file, asked):
    asked["plan"] = outcome_of(replace(SHIP_LOT, volume=1.0)).plan
    with pytest.raises(MalhaError, match="R1"):
        cli.run(words("otimizar", coast_file))
    assert list(coast_file.parent.iterdir()) == [coast_file]


def test_a_stop_before_the_search_does_not_replace_an_earlier_result_by_an_empty_plan(coast_file, asked, tmp_path):
    (tmp_path / "r.xlsx").write_bytes(b"earlier")
    with pytest.raises(MalhaError, match="mantido"):
        cli.run(words("otimizar", coast_file, "--saida", tmp_path / "r.xlsx"), Session(should_stop=lambda: True))
    assert (tmp_path / "r.xlsx").read_bytes() == b"earlier"


def test_what_another_run_writes_to_the_output_meanwhile_is_kept(coast_file, asked, tmp_path):
    output = tmp_path / "r.xlsx"

    def write_during_the_search(sentence):
        if sentence.startswith("Otimizando"):
            output.write_bytes(b"another run's")

    report = cli.run(words("otimizar", coast_file, "--saida", output), Session(say=write_during_the_search))
    assert (output.read_bytes(), report.output.name) == (b"another run's", "r (2).xlsx")
    assert "Programação" in opened(report.output).sheetnames
    assert any("ficou como está" in finding.message for finding in report.findings)


def test_ctrl_c_while_the_command_loads_gets_a_message():
    script = """
import runpy, sys
class Interrupting:
    def find_spec(self, name, *_):
        if name == "malha_core.cli":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupting())
runpy.run_module("malha_core", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr.split()[0]) == (1, b"Interrompido")


@pytest.mark.slow
def test_levels_add_their_sheets_and_mark_the_lots(coast_file, tmp_path):
    report = cli.run(words("otimizar", coast_file, "--niveis", "--exportar-niveis", tmp_path / "níveis", *QUICK))
    book = opened(report.output)
    assert book.sheetnames[0] == "Resumo"
    assert {"Balanço Brasil", "Regiões", "Atendimento"} <= set(book.sheetnames)
    assert {row["Nível"] for row in rows(book["Programação"], "Rota")} <= {1, 2, 3}
    assert all(str(path) in report.summary for path in (tmp_path / "níveis").iterdir())


def test_exporting_levels_needs_levels(coast_file):
    with pytest.raises(InputError, match="--niveis"):
        cli.run(words("otimizar", coast_file, "--exportar-niveis", "pasta"))


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c_writes_the_best_plan_so_far(tmp_path):
    command = words(
        sys.executable, "-m", "malha_core", "otimizar", DATA / "glp-01.xlsx", "--tempo", 900, "--nucleos", 1
    )
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", "errors": "replace"}
    with subprocess.Popen([*command, "--saida", tmp_path / "r.xlsx"], **options) as process:
        try:
            next(line for line in process.stderr if "melhor custo" in line)
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=600)
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in errors) == (0, False)
    book = opened(tmp_path / "r.xlsx")
    assert indicators(book)["Regras quebradas"] == 0
    assert any("interrompida" in sentence for sentence in sentences(book["Resumo"]))
