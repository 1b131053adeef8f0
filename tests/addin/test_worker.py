"""Each button's job, from the request that a macro leaves to the status that it reads."""

import os
import subprocess
import sys
import time
from pathlib import Path

import openpyxl
import pytest

from malha_addin import diagnosis, drop, jobs, status, worker
from malha_addin.actions import ACTIONS
from malha_addin.jobs import Job
from malha_core import cli
from malha_core.domain import Lot, Plan, Progress
from malha_core.errors import MalhaError
from malha_core.report.toolkit.sheet import MARK_PREFIX
from malha_core.workbook.reader import read
from tests.addin.cases import write_depot
from tests.addin.office import PATIENCE, wait_for

JOB = "20260401-093000-123456"


@pytest.fixture
def job(home):
    job = Job(JOB)
    job.folder.mkdir(parents=True)
    return job


def run(job, action, **fields):
    jobs.write_fields(job.folder / "pedido.txt", {"action": action, "book": "Malha São João.xlsx", **fields})
    worker.work(job)
    return jobs.read_fields(job.status_file)


def with_plan(job, fixed=None):
    """The snapshot of a workbook that holds a schedule."""
    book = openpyxl.load_workbook(write_depot(job.folder / "entrada.xlsx"))
    sheet = book.create_sheet("Programação")
    sheet.append(["Produto", "Rota", "Saída", "Volume (m³)", "Fixar"])
    for day in "01/04/2026", "20/04/2026":
        sheet.append(["GLP", "Importação", day, 150, fixed])
    book.save(job.snapshot())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("action", "sheet", "retires"),
    [
        ("validar", "Problemas", "Problemas"),
        ("otimizar", "Programação", "*"),
        ("melhorar", "Programação", "*"),
        ("niveis", "Balanço Brasil", "*"),
        ("simular", "Violações", "*"),
        ("causas", "Causas", "Problemas"),
        ("gargalos", "Gargalos", "Problemas"),
        ("cenarios", "Comparação", "Problemas"),
        ("risco", "Risco", "Problemas"),
    ],
)
def test_each_action_leaves_marked_sheets_that_stand_alone(job, action, sheet, retires):
    with_plan(job)
    ending = run(job, action)
    assert (ending["state"], ending["delivery"], ending["retires"]) == ("done", "sheets", retires), ending
    assert ending["file"] == f"{ACTIONS[action].label} Malha Sao Joao {JOB}.xlsx"
    result = openpyxl.load_workbook(jobs.results_folder() / ending["file"])
    assert sheet in result.sheetnames
    assert not result.defined_names
    assert ending["fingerprints"].startswith("Programação|") == (retires == "*")
    for each in result:
        assert each["A1"].value == MARK_PREFIX + each.title
        assert not each.tables
        cells = [cell for row in each.iter_rows() for cell in row]
        assert not [cell for cell in cells if cell.data_type == "f" and "!" in str(cell.value)]
        assert not [cell for cell in cells if cell.hyperlink and cell.hyperlink.target]
    assert job.snapshot() is None


@pytest.mark.parametrize("action", ["nova", "exemplo-glp", "exemplo-multiproduto"])
def test_new_workbooks_open_on_their_own(job, action):
    ending = run(job, action)
    assert (ending["state"], ending["delivery"]) == ("done", "workbook")
    assert "Arcos" in openpyxl.load_workbook(jobs.results_folder() / ending["file"], read_only=True).sheetnames


def test_next_month_takes_the_typed_date_and_frozen_days(job):
    with_plan(job)
    ending = run(job, "proximo-mes", data=" 11/04/2026", congelar="3")
    following = read(jobs.results_folder() / ending["file"])
    assert (following.horizon.start.day, following.frozen_days) == (11, 3)
    assert following.opening_stocks["Base", "GLP"] == pytest.approx(150 - 10 * 10)
    assert following.start == Plan((Lot("GLP", "Importação", 9, 150),))


@pytest.mark.slow
def test_a_warning_that_no_sheet_lists_reaches_the_message(job):
    with_plan(job, fixed="Sim")
    message = run(job, "proximo-mes", data="11/04/2026")["message"]
    assert "Salvar como" in message and "Aviso: A marca Fixar não passa" in message


@pytest.mark.slow
def test_a_fresh_plan_does_not_start_from_the_workbooks_schedule(job, monkeypatch):
    starts = []

    def search(problem, *_):
        starts.append(problem.start)
        raise MalhaError("Basta.")

    monkeypatch.setattr("malha_core.workflows.optimization._compile", lambda _: 0.0)
    monkeypatch.setattr("malha_core.workflows.optimization._search", search)
    with_plan(job)
    book = openpyxl.load_workbook(job.snapshot())
    next(row for row in book["Parâmetros"] if row[0].value == "Dias estáveis")[1].value = 14
    book.save(job.snapshot())
    for action in "otimizar", "do-zero":
        run(job, action)
    assert len(starts[0].lots) == 2 and starts[1] is None


def import_sales(job, content, options=""):
    write_depot(job.folder / "entrada.xlsx")
    (source := job.folder / "vendas.csv").write_text(content, encoding="utf-8")
    return run(job, "importar-demanda", fonte=str(source), opcoes=options)


def test_an_import_with_no_known_name_still_brings_its_reports(job):
    ending = import_sales(job, "Local;Produto;Mês;Volume (m³)\nLonge;GLP;04/2026;450")
    assert (ending["state"], ending["delivery"], ending["retires"]) == ("failed", "sheets", "Problemas")
    assert "Nada foi importado" in ending["message"]
    assert "Nomes a mapear" in openpyxl.load_workbook(jobs.results_folder() / ending["file"]).sheetnames


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("nenhuma", "2025"),
        ("Ano: 2025; Manter os outros", "de 300 m³ para 450 m³"),
        ("ano 2025 manter outros", "não é um ano"),
        ("saida=alheio.xlsx", "Não entendi a opção"),
        ("ano 2025; datas xyz", "Clique de novo e corrija as opções"),
    ],
)
def test_import_options_are_typed_and_explained_in_words(job, options, words):
    message = import_sales(job, "Local;Produto;Mês;Volume (m³)\nBase;GLP;04/2025;450", options)["message"]
    assert words in message and "--" not in message


def test_a_doubt_becomes_choices_whose_answers_add_up(job):
    write_depot(job.folder / "entrada.xlsx")
    source = job.folder / "vendas.csv"
    source.write_text("Local;Produto;Mês;Vendas brutas;Vendas líquidas\nBase;GLP;04/2025;470;460", encoding="utf-8")
    answer = {}
    for choice in "líquidas", "2025":
        ending = run(job, "importar-demanda", fonte=str(source), **answer)
        assert ending["delivery"] == "question" and "--" not in ending["message"] + ending["choices"]
        offers = zip(ending["choices"].splitlines(), ending["answers"].splitlines(), strict=True)
        answer = {"respostas": next(line for label, line in offers if choice in label)}
    assert "de 300 m³ para 460 m³" in run(job, "importar-demanda", fonte=str(source), **answer)["message"]


@pytest.mark.parametrize("action", ["nova", "a button of another version"])
def test_an_addin_of_another_version_is_reported_and_nothing_runs(job, action):
    ending = run(job, action, versao="0.1.0")
    assert (ending["state"], ending["delivery"]) == ("failed", "none")
    assert f"O suplemento é da versão 0.1.0 e o programa, da {ending['version']}" in ending["message"]


@pytest.mark.slow
def test_next_month_of_an_xlsm_is_an_xlsm(job):
    with_plan(job)
    (job.folder / "entrada.xlsx").rename(job.folder / "entrada.xlsm")
    output = jobs.results_folder() / run(job, "proximo-mes")["file"]
    assert output.suffix == ".xlsm" and read(output).horizon.start.month == 5


def test_typed_text_never_becomes_another_option(job, tmp_path):
    with_plan(job)
    ending = run(job, "proximo-mes", data=f"--saida={tmp_path / 'alheio.xlsx'}")
    assert (ending["state"], ending["delivery"]) == ("failed", "none")
    assert "não é uma data" in ending["message"]
    assert not list(tmp_path.glob("*.xlsx"))


def test_an_unreadable_snapshot_gets_one_message_and_no_file(job):
    (job.folder / "entrada.xlsx").write_text("não é uma planilha")
    ending = run(job, "validar")
    assert (ending["state"], ending["delivery"]) == ("failed", "none")
    assert not list(jobs.results_folder().iterdir())


def test_an_error_names_the_planners_file_and_not_its_copy(job):
    (job.folder / "entrada.xlsx").write_text("não é uma planilha")
    message = run(job, "validar", book=r"Malha \1 de março.xlsx")["message"]
    assert r"Malha \1 de março.xlsx" in message
    assert "entrada.xlsx" not in message and JOB not in message


def test_a_defect_is_logged_and_not_shown(job, monkeypatch, capsys):
    monkeypatch.setattr(cli, "run", lambda *_: 1 / 0)
    ending = run(job, "nova")
    assert ending["state"] == "failed"
    assert str(job.log_file) in ending["message"] and "ZeroDivision" not in ending["message"]
    assert "ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.slow
def test_the_status_shows_time_left_cost_and_gap_while_the_command_runs(job, monkeypatch):
    def command(argv, session):
        session.progress(Progress(5, 75, cost=2_000_000, bound=1_900_000))
        shown = "Faltam 1 min 15 s | melhor custo R$ 2.000.000 | gap 5,0%"
        wait_for(lambda: job.status_file.exists() and jobs.read_fields(job.status_file)["progress"] == shown, shown)
        assert not session.should_stop()
        (job.folder / "parar").touch()
        raise MalhaError(f"Parou:\n{session.should_stop()}")

    monkeypatch.setattr(cli, "run", command)
    assert run(job, "nova")["message"] == "Parou:\nTrue"


def test_the_ending_is_written_though_excel_holds_the_file_for_a_while(job, monkeypatch):
    refusals, replace = [PermissionError()] * 5, Path.replace

    def locked(draft, target):
        if refusals:
            raise refusals.pop()
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", locked)
    status.Status(job).end(status.Ending("done", "ação ≥ 1"))
    assert jobs.read_fields(job.status_file)["message"] == "ação ≥ 1"


@pytest.mark.slow
def test_a_worker_needs_no_streams(job):
    """As under pythonw."""
    write_depot(job.folder / "entrada.xlsx")
    jobs.write_fields(job.folder / "pedido.txt", {"action": "validar"})
    script = "import sys, runpy; sys.stdin = sys.stdout = sys.stderr = None;"
    script += "runpy.run_module('malha_addin.worker', run_name='__main__')"
    subprocess.run([sys.executable, "-c", script, JOB], check=True)
    assert jobs.read_fields(job.status_file)["state"] == "done"


@pytest.mark.slow
def test_an_abandoned_worker_ends_though_its_command_hangs(job):
    jobs.write_fields(job.folder / "pedido.txt", {"action": "nova"})
    script = "import time; from malha_addin import worker as w; w.cli.run = lambda *_: time.sleep(3600);"
    with subprocess.Popen([sys.executable, "-c", f"{script} w.work(w.Job('{JOB}'))"]) as process:
        wait_for(job.status_file.exists, "a heartbeat")
        (job.folder / "abandonar").touch()
        try:
            assert process.wait(PATIENCE) == 1
        finally:
            process.kill()


def test_only_old_job_folders_are_removed(job):
    kept = [jobs.jobs_folder() / "minha pasta", jobs.results_folder()]
    old = jobs.jobs_folder() / "20250101-000000-111111"
    for folder in *kept, old:
        folder.mkdir()
        os.utime(folder, (0, time.time() - 4 * 86_400))
    run(job, "nova")
    assert not old.exists()
    assert all(folder.exists() for folder in [*kept, job.folder])


@pytest.mark.parametrize("name", ["", "..", f"../{JOB}", f"{JOB}\n"])
def test_only_an_id_names_a_job(name):
    with pytest.raises(ValueError, match="id"):
        Job(name)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="There it also checks this PC's Excel")
def test_a_sound_installation_passes_the_diagnosis():
    summary = cli.run(["diagnostico"]).summary
    assert "OK - Otimização de teste: R$ 700,00" in summary
    assert "OK - Solver: HiGHS" in summary


@pytest.mark.slow
def test_the_diagnosis_lists_each_fault_first_with_its_fix(job, monkeypatch):
    monkeypatch.setattr(diagnosis, "LIBRARIES", ("biblioteca_ausente",))
    monkeypatch.setattr(diagnosis, "TRIAL_COST", 1.0)
    ending = run(job, "diagnostico", versao="0.0.0")
    faults = ending["message"].splitlines()[1:5]
    assert ending["state"] == "failed"
    assert [line.partition(":")[0] for line in faults] == [
        f"FALHA - {subject}" for subject in ("Malha", "Bibliotecas", "Solver", "Otimização de teste")
    ]
    assert all("Instalar.bat" in line for line in faults)


def test_the_diagnosis_quotes_the_cause_of_a_failed_import(monkeypatch):
    def import_numba():
        try:
            raise ImportError("DLL load failed while importing _typeconv: Módulo não encontrado.")
        except ImportError:
            raise ImportError("Numba could not be imported.\n" + "-" * 80 + "\nIf you are seeing this")  # noqa: B904

    monkeypatch.setattr(diagnosis, "_libraries", import_numba)
    with pytest.raises(MalhaError, match=r"^Bibliotecas: .*_typeconv: Módulo não encontrado\. Falta .* Visual C\+\+"):
        diagnosis.require_working_program(print)


@pytest.mark.slow
def test_a_dropped_workbook_gets_a_result_beside_it_and_replaces_none(home, monkeypatch):
    monkeypatch.setattr(os, "startfile", print, raising=False)
    (home / "rede-resultado.xlsx").write_text("editado")
    assert drop.main([str(write_depot(home / "rede.xlsx"))]) == 0
    assert (home / "rede-resultado.xlsx").read_text() == "editado"
    assert "Programação" in openpyxl.load_workbook(home / "rede-resultado-2.xlsx").sheetnames


def test_the_window_of_a_failed_drop_waits_to_be_read(home, monkeypatch, capsys):
    monkeypatch.setattr("builtins.input", print)
    assert drop.main([str(home / "não existe.xlsx")]) == 2
    assert "Pressione Enter" in capsys.readouterr().out
