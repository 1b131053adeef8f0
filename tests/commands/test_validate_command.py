import pytest

from malha_core import cli
from malha_core.commands import Session
from malha_core.errors import InputError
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


def test_for_the_add_in_links_name_no_file(spoilt, tmp_path):
    path, cells = spoilt
    with pytest.raises(InputError):
        cli.run(words("validar", path, "--saida", tmp_path / "p.xlsx"), Session(embedded=True))
    link = opened(tmp_path / "p.xlsx")["Problemas"]["C6"].hyperlink
    assert (link.target, link.location) == (None, f"'Arcos'!{cells[0]}")


def test_an_unavoidable_shortage_is_a_warning(coast_file, tmp_path):
    book = opened(coast_file)
    next(cell for row in book["Estoques iniciais"].iter_rows() for cell in row if cell.value == 500).value = 0
    book.save(coast_file)
    report = cli.run(words("validar", coast_file, "--saida", tmp_path / "p.xlsx"))
    listed = rows(opened(report.output)["Problemas"], "Tipo")
    assert {row["Tipo"] for row in listed} == {"Aviso"}
    assert any("inevitável" in row["Problema"] and " C" in row["Problema"] for row in listed)


def test_without_an_output_nothing_is_written(coast_file):
    assert cli.run(words("validar", coast_file)).output is None
    assert list(coast_file.parent.iterdir()) == [coast_file]
