"""Synthetic files in the layouts of an ERP, of a BI tool and of ANP, each with the figures that it holds."""

from pathlib import Path

import pytest

import malha_core
from malha_core import cli
from tests.importing.cases import AUG, JUL, SEP, figures, said, workbook
from tests.workbook.books import table

DATA = Path(__file__).parents[1] / "data" / "importar"
TANKS = {("Base Norte", "Diesel"): 2000.5, ("Base Norte", "Gasolina"): 650, ("Base Leste", "Diesel"): 2980}


@pytest.fixture
def run(tmp_path):
    def run(source, kind, into="rede.xlsx", **options):
        return malha_core.import_figures(DATA / into, DATA / source, kind, tmp_path / "nova.xlsx", **options)

    return run


def stocks(report):
    return {pair: volume for pair, volume in malha_core.read(report.output).opening_stocks.items() if volume}


def of_month(report, month):
    return {
        (place, product): volume for (place, product, when), volume in figures(report.output).items() if when == month
    }


def test_production_goes_to_the_refineries_and_not_by_the_state_s_sales_shares(run):
    report = run("producao-uf.csv", "producao", "rede-uf.xlsx")
    monthly = {"Refinaria Sul": 9000, "Refinaria Leste": 1000}
    right = {(place, "Diesel", month): volume for place, volume in monthly.items() for month in (JUL, AUG, SEP)}
    assert figures(report.output, "production") == right


@pytest.mark.slow
@pytest.mark.parametrize("source", ["mb52-subtotais.txt", "mb52-utf16.xls", "mb52-subtotal-centro.txt"])
def test_an_erp_s_subtotals_stay_out_and_confirm_the_stock(run, source):
    report = run(source, "estoque")
    assert stocks(report) == TANKS
    assert "totais da fonte conferem" in report.summary


def test_litres_at_twenty_degrees_are_litres(run):
    assert stocks(run("mb52-l20.txt", "estoque")) == pytest.approx({pair: m3 / 1000 for pair, m3 in TANKS.items()})


@pytest.mark.slow
@pytest.mark.parametrize("column", ["Até data", "Desde data", None])
def test_june_s_closing_stock_opens_july(run, column):
    report = run("mb5b.txt", "estoque", columns=column and {"data": column})
    diesel = {place: volume for (place, product), volume in stocks(report).items() if product == "Diesel"}
    assert diesel == {"Base Norte": 2000, "Base Leste": 1500}


@pytest.mark.slow
def test_receipts_are_never_netted_against_sales(tmp_path, capsys):
    output = tmp_path / "nova.xlsx"
    line = ["importar", str(DATA / "rede.xlsx"), str(DATA / "mb51-tudo.txt"), "--como", "demanda", f"--saida={output}"]
    assert cli.main(line) == 2
    assert '--filtro "TMv=601" --filtro "TMv=602"' in capsys.readouterr().err
    assert cli.main([*line, "--filtro", "TMv=601", "--filtro", "TMv=602"]) == 0
    assert figures(output)["Base Norte", "Diesel", JUL] == 1000


@pytest.mark.slow
def test_months_published_as_zero_leave_the_forecast_alone(run):
    report = run("meses-futuros.csv", "demanda")
    assert figures(report.output) == {
        key: 950.5 if key[2] == JUL else volume for key, volume in figures(DATA / "rede.xlsx").items()
    }
    assert "só tem zeros em ago/2025, set/2025" in report.findings[0].message


def test_an_erp_s_periods_and_tonnes(run):
    demand = figures(run("sap-periodo.txt", "demanda").output)
    assert [demand["Base Norte", "Diesel", month] for month in (JUL, AUG)] == pytest.approx([1500, 1000])


def test_a_matrix_names_each_place_on_the_line_of_its_total(run):
    report = run("pbi-matriz.xlsx", "demanda")
    north, east = "Base Norte", "Base Leste"
    assert of_month(report, JUL) == {(north, "Diesel"): 1234.5, (north, "Gasolina"): 65.5, (east, "Diesel"): 1}
    assert of_month(report, AUG) == {(north, "Diesel"): 5, (north, "Gasolina"): 5, (east, "Diesel"): 2000}


def test_a_place_may_have_the_name_of_a_unit(run):
    assert list(figures(run("um-B.csv", "demanda", "um-B.xlsx").output).values()) == [190]


def test_a_product_s_name_may_carry_its_unit(desk):
    source = "Local;Produto;Mês;Vendas\nBelém;GLP (m3);jul/2025;7\nSantos;GLP (t);jul/2025;55\n"
    assert desk.demand(source) == pytest.approx({("Belém", "GLP", JUL): 7, ("Santos", "GLP", JUL): 100})
    assert "o volume ficou de fora: “QAV”." in said(desk.run("Local;Mês;GLP (m3);QAV (m3)\nBelém;jul/2025;7;8\n"))


@pytest.mark.parametrize("month", [202507, "202507"])
def test_a_workbook_may_write_a_month_as_digits(desk, month):
    desk.use(workbook(Balanços=table("Local|Produto|Período|Demanda (m³)", ["Belém", "GLP", month, 7])))
    assert figures(desk.path) == {("Belém", "GLP", JUL): 7}
