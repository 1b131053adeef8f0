import threading
from dataclasses import replace

import pytest

from malha_core import cli
from malha_core.commands import Session, validate
from malha_core.errors import InputError
from malha_core.workbook.reader import read
from malha_core.workbook.template import write_input
from tests.commands.plan_files import opened, words
from tests.report.reading import rows


@pytest.fixture
def spoilt(coast_file):
    """The workbook with two wrong cells in Arcos, and their addresses."""
    book = opened(coast_file)
    cells = [cell for row in book["Arcos"].iter_rows() for cell in row if cell.value in ("Duto", 50_000)]
    for cell in cells:
        cell.value = "avião"
    book.save(coast_file)
    return coast_file, [cell.coordinate for cell in cells]


def test_every_error_is_printed_and_linked_to_the_input_file(spoilt, tmp_path, capsys):
    path, cells = spoilt
    assert cli.main(words("validar", path, "--saida", tmp_path / "listas" / "p.xlsx")) == 2
    errors = capsys.readouterr().err
    assert len(cells) == 2
    assert all(f"aba Arcos, célula {cell}" in errors for cell in cells)
    links = [cell.hyperlink for (cell,) in opened(tmp_path / "listas" / "p.xlsx")["Problemas"]["C6:C7"]]
    assert [(link.target, link.location) for link in links] == [("..\\costa.xlsx", f"'Arcos'!{cell}") for cell in cells]


@pytest.mark.slow
def test_for_the_add_in_links_name_no_file(spoilt, tmp_path):
    path, cells = spoilt
    with pytest.raises(InputError):
        cli.run(words("validar", path, "--saida", tmp_path / "p.xlsx"), Session(embedded=True))
    link = opened(tmp_path / "p.xlsx")["Problemas"]["C6"].hyperlink
    assert (link.target, link.location) == (None, f"'Arcos'!{cells[0]}")


@pytest.mark.slow
def test_an_unavoidable_shortage_is_a_warning(coast_file, tmp_path):
    book = opened(coast_file)
    next(cell for row in book["Estoques iniciais"].iter_rows() for cell in row if cell.value == 500).value = 0
    book.save(coast_file)
    report = cli.run(words("validar", coast_file, "--saida", tmp_path / "p.xlsx"))
    listed = rows(opened(report.output)["Problemas"], "Tipo")
    assert {row["Tipo"] for row in listed} == {"Aviso"}
    assert any("inevitável" in row["Problema"] and " C" in row["Problema"] for row in listed)


def test_shortages_come_first_then_penalties_then_remarks_on_rows(coast_file, tmp_path):
    problem = read(coast_file)
    problem = replace(problem, opening_stocks={("A", "GLP"): 50_000}, balances=problem.balances * 2)
    problem = replace(problem, operational_penalty=0, physical_penalty=0.01)
    report = cli.run(words("validar", write_input(tmp_path / "e.xlsx", problem)))
    kinds = ("inevitável", "mais barato", "já está na linha", "sem custo por lote")
    order = [next(at for at, kind in enumerate(kinds) if kind in each.message) for each in report.findings]
    assert order == sorted(order) and set(order) == {0, 1, 2, 3}


@pytest.mark.slow
def test_a_large_network_shows_progress_and_can_be_stopped(coast_file, monkeypatch):
    said, release = [], threading.Event()
    monkeypatch.setattr(validate, "LARGE_NETWORK", 1)
    monkeypatch.setattr("malha_core.workflows.session.REMINDER_SECONDS", 0)
    monkeypatch.setattr("malha_core.workbook.formats.package._SMALL_SHEET", 0)
    monkeypatch.setattr(validate, "find_unavoidable", lambda problem: release.wait() and [])
    session = Session(say=said.append, should_stop=lambda: said[-1].endswith(" s"))
    try:
        report = cli.run(words("validar", coast_file), session)
    finally:
        release.set()
    assert "Lendo a aba Arcos..." in said and "Procurando faltas" in said[-1]
    assert "interrompida" in report.summary
    assert "interrompida" not in cli.run(words("validar", coast_file)).summary


def test_without_an_output_nothing_is_written(coast_file):
    assert cli.run(words("validar", coast_file)).output is None
    assert list(coast_file.parent.iterdir()) == [coast_file]
