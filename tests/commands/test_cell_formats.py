"""Every cell that a command writes has a format that fits its value."""

from datetime import date, datetime

import openpyxl
import pytest

from malha_core import cli, example
from malha_core.domain import Plan
from malha_core.report.writer import write
from malha_core.simulation import simulate
from malha_core.workbook.template import write_input
from tests.addin.cases import write_depot
from tests.commands.plan_files import QUICK, words

pytestmark = pytest.mark.slow

DATE_HEADERS = {"Data", "Saída", "Chegada", "Início", "Fim", "Período"}


def misfits(path):
    """Cells that would show a number as text, a volume as a date, or a date as its serial number."""
    found = []
    for sheet in openpyxl.load_workbook(path, data_only=True):
        dated_columns = set()
        for row in sheet.iter_rows():
            if all(cell.value is None for cell in row):
                dated_columns = set()
            for cell in row:
                is_number = isinstance(cell.value, int | float)
                is_serial = is_number and (cell.column in dated_columns or row[0].value == "Data inicial")
                is_volume_as_date = isinstance(cell.value, date) and not 2000 <= cell.value.year <= 2100
                if is_serial or is_volume_as_date or (is_number and cell.number_format == "@"):
                    found.append(f"{sheet.title}!{cell.coordinate}")
            dated_columns |= {cell.column for cell in row if cell.value in DATE_HEADERS}
    return found


@pytest.mark.parametrize("name", ["glp", "multiproduto"])
def test_a_roll_of_an_example_shows_its_start_as_a_date(tmp_path, name):
    problem = example(name)
    source = write_input(tmp_path / "entrada.xlsx", problem)
    plan = write(tmp_path / "plano.xlsx", simulate(problem, Plan(problem.committed)))
    rolled = cli.run(words("proximo-mes", source, "--plano", plan)).output
    parameters = {row[0]: row[1] for row in openpyxl.load_workbook(rolled)["Parâmetros"].values}
    assert parameters["Data inicial"] == datetime.combine(problem.horizon.months[1], datetime.min.time())
    assert misfits(source) + misfits(plan) + misfits(rolled) == []


@pytest.mark.parametrize("command", ["otimizar", "gargalos", "causas", "risco"])
def test_results_fit_their_formats(tmp_path, command):
    source = write_depot(tmp_path / "entrada.xlsx")
    assert misfits(cli.run(words(command, source, *QUICK)).output) == []


@pytest.mark.parametrize("number_format", ["@", "dd/mm/yyyy"])
def test_an_imported_volume_does_not_inherit_a_format_that_would_misshow_it(tmp_path, number_format):
    source = write_depot(tmp_path / "entrada.xlsx")
    book = openpyxl.load_workbook(source)
    book["Balanços"]["D5"].number_format = number_format
    book["Balanços"]["D5"].value = None
    book.save(source)
    figures = tmp_path / "producao.csv"
    figures.write_text("Local;Produto;Mês;Produção (m³)\nBase;GLP;04/2026;120\n", encoding="utf-8")
    output = cli.run(words("importar", source, figures, "--como", "producao")).output
    assert openpyxl.load_workbook(output)["Balanços"]["D5"].value == 120
    assert misfits(output) == []
