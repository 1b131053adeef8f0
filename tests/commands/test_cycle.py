"""`otimizar --niveis` and `proximo-mes`, from workbook to workbook."""

from dataclasses import replace
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest

from malha_core import cli
from malha_core.cycle.next_month import roll_forward
from malha_core.domain import Plan, without
from malha_core.errors import InputError
from malha_core.optimizer import optimize
from malha_core.simulation import check_plan, simulate
from malha_core.workbook.reader import read, read_plan
from malha_core.workbook.template import write_input
from tests.commands.plan_files import typed_plan
from tests.cycle.levels.cases import importer, regional_networks, two_ports, with_regions
from tests.networks import random_network

pytestmark = pytest.mark.slow


def malha(*words):
    return cli.run([str(word) for word in words])


def by_levels(folder, problem, *options):
    source = write_input(folder / "entrada.xlsx", problem)
    return malha("otimizar", source, "--niveis", "--movimentos", 120_000, "--nucleos", 1, *options).output


def table(path, sheet, first_header, skip=0):
    rows = list(openpyxl.load_workbook(path)[sheet].values)
    top = [index for index, row in enumerate(rows) if row[0] == first_header][skip]
    end = next((index for index in range(top, len(rows)) if rows[index][0] is None), len(rows))
    return [dict(zip(rows[top], row, strict=True)) for row in rows[top + 1 : end]]


def test_the_national_balance_shows_the_month_against_the_target(tmp_path):
    result = by_levels(tmp_path, importer(5))
    for part in 0, 1:
        (row,) = table(result, "Balanço Brasil", "Produto", part)
        names = "Estoque inicial", "Demanda", "Importação decidida", "Estoque final", "Estoque meta"
        assert [row[f"{name} (m³)"] for name in names] == [20000, 30000, 15000, 5000, 5000]
        assert (row["Dias de consumo"], row["Situação"]) == (5, "Na meta")


def test_the_matrix_and_the_regions_costs_keep_names_as_text(tmp_path):
    result = by_levels(tmp_path, with_regions(two_ports(), Refinaria="=1+1"))
    matrix = {row["De \\ Para"]: (row["=1+1"], row["Norte"]) for row in table(result, "Regiões", "De \\ Para")}
    assert matrix == {"=1+1": (None, 15000), "Norte": (None, None), "Total recebido": (0, 15000)}
    rows = table(result, "Atendimento", "Região")
    assert [(row["Região"], row["Custo total"]) for row in rows] == [("=1+1", 0), ("Norte", 135000), ("Brasil", 135000)]
    assert rows[1]["Demanda atendida no dia"] == 1
    book = openpyxl.load_workbook(result)
    assert all(cell.data_type != "f" for name in ("Regiões", "Atendimento") for row in book[name] for cell in row)
    assert [lot.level for lot in read_plan(result, two_ports()).plan.lots] == [2, 2, 2]


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_every_exported_level_is_an_ordinary_workbook(tmp_path, seed):
    problem, folder = regional_networks(seed), tmp_path / "níveis"
    result = by_levels(tmp_path, problem, "--exportar-niveis", folder)
    assert check_plan(problem, read_plan(result, problem).plan) == []
    regions = {problem.places[place].region for place in problem.stocked_places}
    expected = {"entrada-nivel-1", "entrada-nivel-2", *(f"entrada-nivel-3-{region}" for region in regions)}
    assert {path.stem for path in folder.iterdir()} == expected
    demand = 0.0
    for path in folder.iterdir():
        level = read(path)
        assert check_plan(level, optimize(level, moves=2000, workers=1, prove=False).plan) == []
        demand += level.daily_demand.sum() if "nivel-3" in path.name else 0.0
    assert demand == pytest.approx(problem.daily_demand.sum())
    assert read(folder / "entrada-nivel-1.xlsx").daily_demand.sum() == pytest.approx(demand)


def test_a_place_with_no_region_is_an_error_at_its_cell(tmp_path):
    with pytest.raises(InputError) as caught:
        by_levels(tmp_path, with_regions(two_ports(), Vazio=None))
    (finding,) = caught.value.findings
    sheet = openpyxl.load_workbook(tmp_path / "entrada.xlsx")[finding.sheet]
    cell = sheet[finding.cell]
    assert sheet.cell(cell.row, 1).value == "Vazio" and "Região" in [above.value for above in sheet[cell.column_letter]]


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    source = write_input(tmp_path_factory.mktemp("mes") / "entrada.xlsx", random_network(1))
    result = malha("otimizar", source, "--niveis", "--movimentos", 150_000, "--nucleos", 1).output
    return source, result, simulate(read(source), read_plan(result, read(source)).plan)


def test_next_months_workbook_continues_the_plan_and_keeps_its_frozen_days(planned, tmp_path):
    source, result, before = planned
    options = "--data", "09/02/2028", "--congelar", 6, "--saida", tmp_path / "nova.xlsx"
    rolled = read(malha("proximo-mes", source, "--plano", result, *options).output)
    assert (rolled.horizon.start, rolled.horizon.dates[-1]) == (date(2028, 2, 9), date(2028, 3, 31))
    rest = replace(rolled.start, lots=rolled.committed + rolled.start.lots)
    stocks = simulate(rolled, rest).stocks[[rolled.pairs[pair] for pair in before.problem.pairs]]
    np.testing.assert_allclose(stocks[:, :21], before.stocks[:, 20:], atol=0.01)

    plan = optimize(rolled, moves=50_000, workers=1, prove=False).plan
    old, new = (tuple(lot for lot in each.lots if lot.day < 6) for each in (rest, plan))
    assert len(old) == len(new) > len(rolled.committed) and without(old, new) == ()


def test_only_the_copied_month_is_highlighted_and_no_workbook_is_replaced(planned):
    source, result, _ = planned
    output = malha("proximo-mes", source, "--plano", result).output
    assert output.name == "entrada-2028-02-01.xlsx"
    rows = [row for row in openpyxl.load_workbook(output)["Balanços"] if hasattr(row[2].value, "month")]
    assert {(row[2].value.month, row[4].fill.fill_type) for row in rows} == {(2, None), (3, "solid")}
    with pytest.raises(InputError, match="nunca grava por cima"):
        malha("proximo-mes", source, "--plano", result)


def test_twelve_rolls_through_workbooks_stay_valid(tmp_path):
    problem = random_network(2)
    for turn in range(12):
        plan = optimize(problem, moves=20_000, workers=1, prove=False).plan
        assert check_plan(problem, plan) == [] and plan != Plan(problem.committed)
        rolled = roll_forward(problem, plan, problem.horizon.months[1].replace(day=1 + 9 * (turn % 3)), frozen_days=3)
        problem = read(write_input(tmp_path / f"{turn}.xlsx", rolled.problem))
    assert problem.horizon.start == date(2029, 1, 19)


@pytest.mark.parametrize(("typed", "words"), [("31/02/2028", "não é uma data"), ("01/06/2028", "Escolha uma data")])
def test_a_wrong_date_is_explained(planned, typed, words):
    with pytest.raises(InputError, match=words):
        malha("proximo-mes", planned[0], "--plano", planned[1], "--data", typed)


def test_next_months_workbook_shows_the_confirmed_lots_and_the_targets_for_review(tmp_path):
    problem = importer(0, keep_stock=True, executable=True)
    problem = replace(problem, arcs={name: replace(arc, notice=6) for name, arc in problem.arcs.items()})
    source = write_input(tmp_path / "entrada.xlsx", problem)
    plan = typed_plan(tmp_path / "plano.xlsx", *(("GLP", "Importação", datetime(2026, 4, d), 5000) for d in (12, 25)))
    report = malha("proximo-mes", source, "--plano", plan, "--data", "10/04/2026")
    assert "1 lote do plano anterior que já não dá tempo de mudar" in report.summary
    rolled, book = read(report.output), openpyxl.load_workbook(report.output)
    assert ([lot.day for lot in rolled.committed], [lot.day for lot in rolled.start.lots]) == ([2], [15])
    assert [(target.minimum, target.maximum) for target in rolled.targets] == [(20000, 40000)]
    for sheet, first in ("Comprometidos", "GLP"), ("Metas de estoque", "Porto"):
        assert [cell.fill.fill_type for cell in book[sheet]["A"] if cell.value == first] == ["solid"]
