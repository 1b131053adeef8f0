"""The worksheet functions, given what Excel would give them: tuples of rows, with dates as serial numbers."""

import random
import subprocess
import sys
from dataclasses import replace
from datetime import date, datetime, timedelta

import openpyxl
import pytest

from malha_addin.trial import trial_problem
from malha_addin.udfs import MALHA_CHEGADA, MALHA_COBERTURA, MALHA_CUSTO_LOTE, MALHA_ESTOQUE, MALHA_PERFIL_DUTO
from malha_core.domain import Balance, Lot, Plan
from malha_core.report.writer import write
from malha_core.simulation import simulate
from malha_core.workbook.template import write_input
from tests.networks import random_network

MAY_1 = 46143.0
NOT_AVAILABLE = -2146826246
STOCKS = (
    ("Estoques diários", None, None, None, None),
    ("Data", "Local", "Produto", "Estoque (m³)", "Demanda (m³)"),
    (MAY_1, "São Luís", "GLP", 250.0, 50.0),
    (MAY_1 + 1, "São Luís", "GLP", 900.0, 100.0),
    (MAY_1 + 2, "São Luís", "GLP", 700.0, 200.0),
    (MAY_1, 101.0, "GLP", -5.0, None),
    (MAY_1 + 1, 101.0, "GLP", 5.0, None),
)
ROUTES = (("Rota", "Origem", "Destino", "Arcos"), ("Ida", "A", "C", "AB; BC"), ("Torta", "A", "C", "BC"))
ARCS = (
    (
        "Arco",
        "Origem",
        "Destino",
        "Modal",
        "Vazão",
        "Volume do duto",
        "Tempo de viagem",
        "Custo fixo",
        "Custo variável",
    ),
    ("AB", "A", "B", "Dutoviário", 3000.0, 6000.0, None, 100.0, "2,5"),
    ("BC", "B", "C", "Navio", None, None, 1.5, 900.0, None),
)
PLACES = (("Local", "Tipo", "Custo de carga", "Custo de descarga"), ("A", "Terminal", 1, 9), ("C", "Entrega", 9, 2))


def serial(moment):
    moment = moment if isinstance(moment, datetime) else datetime.combine(moment, datetime.min.time())
    return (moment - datetime(1899, 12, 30)) / timedelta(days=1)


def ranges(path):
    def value2(cell):
        return serial(cell) if isinstance(cell, date) else float(cell) if isinstance(cell, int) else cell

    book = openpyxl.load_workbook(path, data_only=True)
    return {sheet.title: tuple(tuple(map(value2, row)) for row in sheet.values) for sheet in book}


def test_stock_forgives_case_accents_and_codes_typed_as_text():
    assert MALHA_ESTOQUE(STOCKS, " sao luis", "glp", MAY_1 + 1.75) == [[900]]
    assert MALHA_ESTOQUE(STOCKS, "101", "GLP", "01/05/2026") == [[-5]]


def test_a_column_against_a_row_spills_a_grid_and_a_blank_stays_blank():
    places, days = (("São Luís",), (None,), (101.0,)), ((MAY_1, MAY_1 + 1),)
    assert MALHA_ESTOQUE(STOCKS, places, "GLP", days) == [[250, 900], ["", ""], [-5, 5]]


def test_cover_counts_the_demand_ahead_and_no_resupply():
    assert MALHA_COBERTURA(STOCKS, "São Luís", "GLP", MAY_1) == [[1 + 150 / 200]]
    assert MALHA_COBERTURA(STOCKS, "São Luís", "GLP", MAY_1 + 1) == [[1 + 700 / 200]]
    assert MALHA_COBERTURA(STOCKS, 101.0, "GLP", MAY_1) == [[0]]


def test_arrival_and_cost_by_hand():
    assert MALHA_CHEGADA("Ida", 9000.0, MAY_1 + 0.25, ROUTES, ARCS) == [[MAY_1 + 0.25 + 3 + 2 + 1.5]]
    assert MALHA_CUSTO_LOTE("Ida", "GLP", 9000.0, MAY_1, ROUTES, ARCS, PLACES) == [[1000 + 9000 * (2.5 + 1 + 2)]]


COAST_ROUTES = (ROUTES[0], ("Curta", "A", "B", "AB"), ("Longa", "A", "C", "AB; BC"))
COAST_ARCS = (
    ("Arco", "Origem", "Destino", "Modal", "Tempo de viagem", "Custo fixo", "Custo variável", "Capacidade do veículo"),
    ("AB", "A", "B", "Navio", 2.0, 900.0, 1.0, 300.0),
    ("BC", "B", "C", "Navio", 1.0, 500.0, None, 300.0),
)
COAST = COAST_ROUTES, COAST_ARCS, (("Local", "Tipo"), *((name, "Terminal") for name in "ABC"))
PARAMETERS = (("Parâmetro", "Valor"), ("Data inicial", MAY_1), ("Períodos", 1.0))
VOYAGE = (
    ("Produto", "Rota", "Saída", "Volume (m³)"),
    ("GLP", "Curta", MAY_1, 100.0),
    ("S10", "Longa", MAY_1, 200.0),
    ("S10", "Longa", MAY_1 - 1, 200.0),
)


def test_a_lot_alone_pays_for_whole_vehicles():
    assert MALHA_CUSTO_LOTE("Longa", "GLP", ((100.0, 301.0),), MAY_1, *COAST) == [[1400 + 100, 2 * 1400 + 301]]


def test_a_vehicle_is_priced_in_the_month_in_which_it_enters_the_arc():
    june = (("Arco", "Período", "Custo fixo"), ("BC", MAY_1 + 31, 700.0))
    lot = "Longa", "GLP", 100.0, MAY_1 + 30, *COAST, None, june, (("Produto",), ("GLP",))
    assert MALHA_CUSTO_LOTE(*lot) == [[900 + 100 + 700]]
    assert MALHA_CUSTO_LOTE(*lot, None, None, PARAMETERS) == [[900 + 100 + 500]]  # The horizon ends in May.


@pytest.mark.parametrize(
    ("route", "product", "volume", "day", "cost"),
    [
        ("Curta", "GLP", 100.0, 0, 900 / 3 + 100),
        ("Longa", "S10", 200.0, 0, 900 * 2 / 3 + 500 + 200),
        ("Curta", "QAV", 100.0, 0, 2 * 900 / 4 + 100),  # It joins the others, and they need a second ship.
        ("Curta", "QAV", 100.0, 1, 900 + 100),
        ("Longa", "S10", 200.0, -1, 0),  # It left before the horizon.
    ],
)
def test_with_the_schedule_a_lot_pays_its_share(route, product, volume, day, cost):
    answer = MALHA_CUSTO_LOTE(route, product, volume, MAY_1 + day, *COAST, None, None, None, None, VOYAGE, PARAMETERS)
    assert answer == [[pytest.approx(cost)]]


def test_a_schedules_codes_voyages_and_ships_change_no_price():
    header, *rows = VOYAGE
    labelled = (("Lote", *header, "Viagem", "Navio", "Chegada"), *(("L7", *row, "V1", "Aurora", MAY_1) for row in rows))
    answer = MALHA_CUSTO_LOTE("Curta", "GLP", 100.0, MAY_1, *COAST, None, None, None, None, labelled, PARAMETERS)
    assert answer == [[pytest.approx(900 / 3 + 100)]]


def test_with_the_parameters_a_lot_inside_its_notice_has_no_arrival():
    arcs = tuple((*row, notice) for row, notice in zip(COAST_ARCS, ("Antecedência (dias)", 2.0, 5.0), strict=True))
    ((early, in_time),) = MALHA_CHEGADA("Longa", 1.0, ((MAY_1 + 4, MAY_1 + 5),), COAST_ROUTES, arcs, PARAMETERS)
    assert "a partir de 06/05/2026 00:00" in early and in_time == MAY_1 + 8
    assert MALHA_CHEGADA("Longa", 1.0, MAY_1 + 4, COAST_ROUTES, arcs) == [[MAY_1 + 7]]


def test_cover_follows_dated_demand(tmp_path):
    """100 m³ last until a sale of 50 a day from the 11th to the 14th."""
    sale = Balance("Base", "GLP", None, demand=200, first=date(2025, 4, 11), last=date(2025, 4, 14))
    problem = replace(trial_problem(), balances=(sale,), opening_stocks={("Base", "GLP"): 100.0})
    stocks = ranges(write(tmp_path / "resultado.xlsx", simulate(problem, Plan(()))))["Estoques diários"]
    assert MALHA_COBERTURA(stocks, "Base", "GLP", "01/04/2025") == [[pytest.approx(9 + 2)]]


def test_a_pipes_profile_by_hand():
    header, *rows = MALHA_PERFIL_DUTO(10_000.0, 8000.0, 3000.0)
    assert header == ["Dia", "Enviado (m³)", "Recebido (m³)"]
    days, sent, received = zip(*rows, strict=True)
    assert days == (1, 2, 3, 4, 5, 6)
    assert (sent, received) == ((3000, 3000, 3000, 1000, 0, 0), (0, 0, 1000, 3000, 3000, 3000))
    assert MALHA_PERFIL_DUTO(1000.0, 0.0, 1000.0, MAY_1 + 0.75)[1:] == [[MAY_1, 250, 250], [MAY_1 + 1, 750, 750]]


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (MALHA_ESTOQUE, (STOCKS, "Belém", "GLP", MAY_1), "“Belém”"),
        (MALHA_ESTOQUE, (STOCKS, "São Luís", "GLP", MAY_1 + 3), "04/05/2026 está fora"),
        (MALHA_ESTOQUE, (STOCKS[2:], "São Luís", "GLP", MAY_1), "com o cabeçalho"),
        (MALHA_ESTOQUE, (STOCKS, NOT_AVAILABLE, "GLP", MAY_1), "erro do Excel"),
        (MALHA_ESTOQUE, (STOCKS, (("a",), ("b",)), (("a",), ("b",), ("c",)), MAY_1), "tamanhos diferentes"),
        (MALHA_ESTOQUE, ((("Data", "Local", "Produto", "Estoque (t)"),), "A", "GLP", MAY_1), "deve ser Estoque (m³)"),
        (MALHA_COBERTURA, (STOCKS, 101.0, "GLP", MAY_1 + 1), "não esgota"),
        (MALHA_COBERTURA, ([row[:4] for row in STOCKS], 101.0, "GLP", MAY_1), "Demanda (m³)"),
        (MALHA_CHEGADA, ("Volta", 1.0, MAY_1, ROUTES, ARCS), "não está em Rotas"),
        (MALHA_CHEGADA, ("Torta", 1.0, MAY_1, ROUTES, ARCS), "não se ligam"),
        (MALHA_CHEGADA, ("Ida", -1.0, MAY_1, ROUTES, ARCS), "maior que zero"),
        (MALHA_CUSTO_LOTE, ("Ida", "GLP", 1.0, MAY_1, ROUTES, ARCS, PLACES, None, (("Arco",),)), "tabela Produtos"),
        (MALHA_CUSTO_LOTE, ("Curta", "GLP", 1.0, MAY_1, *COAST, None, None, None, None, VOYAGE), "tabela Parâmetros"),
        (MALHA_CHEGADA, ("Ida", 1.0, MAY_1, ROUTES, ARCS, PARAMETERS[:2]), "Falta Períodos"),
        (MALHA_PERFIL_DUTO, (1e9, 0.0, 1.0), "dez anos"),
        (MALHA_PERFIL_DUTO, (1.0, None, 1.0), "não é um número"),
    ],
)
def test_what_cannot_be_answered_is_explained(function, arguments, words):
    ((answer,),) = function(*arguments)
    assert answer.startswith("#Malha: ")
    assert words in answer


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_they_agree_with_the_simulator_on_the_real_sheets(tmp_path, seed):
    problem, rng = random_network(seed), random.Random(seed)
    given = ranges(write_input(tmp_path / "entrada.xlsx", problem))
    network = given["Rotas"], given["Arcos"]
    tables = [given[name] for name in ("Locais", "Lotes", "Custos", "Produtos", "Grupos")]
    for route in problem.routes:
        for product in sorted(problem.carried(route)):
            day = rng.randrange(problem.horizon.days)
            for volume in problem.sizes(route, product, problem.horizon.period_at(day)) or [123.0]:
                (run,) = simulate(problem, Plan((Lot(product, route, day, volume),))).runs
                start = serial(problem.horizon.start)
                cost = MALHA_CUSTO_LOTE(route, product, volume, start + day, *network, *tables)
                assert cost == [[pytest.approx(run.cost)]]
                assert MALHA_CHEGADA(route, volume, start + day, *network)[0][0] - start == pytest.approx(run.arrival)
    outcome = simulate(problem, Plan(problem.committed))
    stocks = ranges(write(tmp_path / "resultado.xlsx", outcome))["Estoques diários"]
    days = tuple(map(serial, problem.horizon.dates))
    assert MALHA_ESTOQUE(stocks, "B", "S10", days)[0] == pytest.approx(outcome.stocks[problem.pairs["B", "S10"]])


WINDOWS_DISPATCH = """
import sys
from unittest.mock import MagicMock
import xlwings
for name in ("pythoncom", "pywintypes", "win32com", "win32com.client", "xlwings.com_server"):
    sys.modules[name] = MagicMock()
xlwings._xlwindows = MagicMock(is_range_instance=lambda value: False)
xlwings.engines = MagicMock()
import xlwings.udfs
xlwings.func = xlwings.udfs.xlfunc
stocks = (("Data", "Local", "Produto", "Estoque"), (46143.0, "A", "GLP", 7.0))
print(xlwings.udfs.call_udf("malha_addin.udfs", "MALHA_ESTOQUE", (stocks, "A", "GLP", 46143.0)))
print(xlwings.udfs.call_udf("malha_addin.udfs", "MALHA_PERFIL_DUTO", (5.0, 0.0, 5.0, None))[1])
print([name for name in sys.modules if name.startswith(("numba", "highspy", "malha_core.optimize"))])
"""


@pytest.mark.slow
def test_xlwings_own_dispatcher_calls_them_and_no_optimiser_is_loaded():
    """xlwings' Windows code runs here with pywin32 stood in for."""
    run = subprocess.run([sys.executable, "-c", WINDOWS_DISPATCH], capture_output=True, text=True)
    assert run.stdout.splitlines() == ["[[7.0]]", "[1.0, 5.0, 5.0]", "[]"], run.stderr
