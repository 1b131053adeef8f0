"""causas, gargalos, cenarios and risco, from a workbook to their sheets."""

import zipfile
from dataclasses import replace
from datetime import date

import openpyxl
import pytest

from malha_core import cli
from malha_core.commands import Session
from malha_core.domain import Change, ChangeKind, Plan, Scenario
from malha_core.errors import InputError
from malha_core.report.writer import write
from malha_core.simulation import simulate
from malha_core.workbook.reader import read_plan
from malha_core.workbook.template import write_input
from tests.analysis.cases import base, lots, supply, with_settings

QUICK = ["--movimentos", "30000", "--nucleos", "1"]
HOSTILE = "=1+1"
SCENARIOS = (
    Scenario(HOSTILE, (Change(ChangeKind.FREIGHT, variation=0.5),)),
    Scenario("Parada", (Change(ChangeKind.ARC_OUTAGE, "in", first=date(2026, 6, 1), last=date(2026, 6, 3)),)),
)
PROBLEM = base(supply(capacity=20_000, variable_cost=10), scenarios=SCENARIOS)
"""It brings 20,000 m³ of the 25,000 needed, and is short by 1,000 to 5,000 m³ on the last five days."""
PLAN = Plan(lots("in", 20_000, [0]))
PENALTY = 120 * 15_000


@pytest.fixture
def study(tmp_path):
    def run(command, *options, problem=PROBLEM, plan=PLAN, session=None):
        argv = [command, str(write_input(tmp_path / "entrada.xlsx", problem)), *options]
        if plan is not None:
            argv += ["--plano", str(write(tmp_path / "plano.xlsx", simulate(problem, plan)))]
        report = cli.run(argv, session)
        return report, openpyxl.load_workbook(report.output)

    return run


def table(sheet, header):
    """The rows under the row that has this header, as dictionaries."""
    rows = list(sheet.iter_rows(values_only=True))
    top = next(index for index, row in enumerate(rows) if header in row)
    end = next((index for index in range(top, len(rows)) if rows[index][0] is None), len(rows))
    return [dict(zip(rows[top], row, strict=True)) for row in rows[top + 1 : end]]


def charts_in(report):
    with zipfile.ZipFile(report.output) as file:
        return [file.read(name).decode() for name in file.namelist() if name.startswith("xl/charts/chart")]


def test_causes(study):
    report, book = study("causas")
    (row,) = table(book["Causas"], "Evidência")
    assert book.sheetnames == ["Causas"]
    assert (row["Causa"], row["Local"], row["Início"].day, row["Fim"].day) == ("Arco cheio", "B", 26, 30)
    assert (row["Maior desvio (m³)"], row["Custo (R$)"]) == (5000, PENALTY)
    assert "Arco cheio" in report.summary.splitlines()[0]


@pytest.mark.slow
def test_bottlenecks(study):
    report, book = study("gargalos", "--ampliacao", "25", *QUICK)
    row = table(book["Gargalos"], "Recurso")[0]
    assert (row["Recurso"], row["Ampliado"], row["Conclusão"]) == ("in", "25.000 m³/mês", "Confirmada")
    assert row["Economia (R$)"] == pytest.approx(PENALTY - 50_000, rel=0.01)
    assert row["Economia em frete (R$)"] + row["Economia em penalidades (R$)"] == pytest.approx(row["Economia (R$)"])
    assert len(charts_in(report)) == 1


@pytest.mark.slow
def test_scenarios(study):
    report, book = study("cenarios", *QUICK)
    rows = {row["Indicador"]: row for row in table(book["Comparação"], "Indicador")}
    assert rows["Custo total"]["Base"] == pytest.approx(PENALTY + 200_000, rel=0.001)
    assert rows["Diferença para a base"][HOSTILE] == pytest.approx(100_000, rel=0.01)
    assert rows["Diferença em frete"][HOSTILE] == pytest.approx(100_000, rel=0.01)
    assert rows["Ruído da busca (±)"][HOSTILE] < 5000 and rows["Conclusão"][HOSTILE] == "Mais caro"
    assert rows["Mudanças"]["Parada"] == "Arco parado in de 01/06/2026 até 03/06/2026"
    stopped = [row for row in table(book["Lotes dos cenários"], "Cenário") if row["Cenário"] == "Parada"]
    assert min(row["Saída"].day for row in stopped) > 3
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    assert len(charts_in(report)) == 2


@pytest.mark.slow
def test_freight_on_part_of_a_month_earns_a_warning(study):
    week = Scenario("Semana", (Change(ChangeKind.FREIGHT, variation=0.3, last=date(2026, 6, 7)),))
    report, _ = study("cenarios", *QUICK, problem=replace(PROBLEM, scenarios=(week,)))
    assert ["os fretes são mensais" in finding.message for finding in report.findings] == [True]


def test_risk_leads_with_the_days_before_the_next_plan(study):
    report, book = study("risco", problem=with_settings(PROBLEM, replan_days=24))
    (row,) = table(book["Risco"], "O que provoca")
    assert (row["Local"], row["Risco"], row["Dia mais provável"].day) == ("B", "Secar", 24)
    assert row["Chance"] == pytest.approx(0.34, abs=0.06)  # 25,000 m³ for 24,000 ± 2,400
    assert row["O que provoca"].startswith("A demanda fica cerca de 1")
    assert "1 tanque tem chance" in report.summary and "até 24/06/2026 (24 dias)" in book["Risco"]["A3"].value


def test_scenarios_are_required(study):
    with pytest.raises(InputError, match="não tem cenários"):
        study("cenarios", problem=replace(PROBLEM, scenarios=()))


@pytest.mark.slow
def test_an_outage_that_meets_a_committed_lot_earns_a_warning(study):
    report, _ = study("cenarios", *QUICK, problem=replace(PROBLEM, committed=PLAN.lots))
    assert [finding.message[:45] for finding in report.findings] == ["No cenário Parada, a parada atinge 1 lote com"]


def test_risk_takes_its_uncertainty_from_the_workbook(study):
    report, book = study("risco", problem=with_settings(PROBLEM, demand_error=0.0, risk_runs=70))
    (costs,), (tank,) = table(book["Risco"], "P10"), table(book["Risco"], "Chance de secar")
    assert costs["P10"] == costs["P90"] == costs["Sem imprevistos"] == PENALTY + 200_000
    assert (tank["Chance de secar"], tank["Chance de transbordar"], tank["Dias seco, em média"]) == (1, 0, 5)
    assert "Em 70 simulações" in report.summary


def test_risk_draws_its_bands_and_its_spread(study):
    report, book = study("risco")
    (costs,) = table(book["Risco"], "P10")
    assert costs["P10"] < costs["Sem imprevistos"] < costs["P90"]
    histogram, bands = charts_in(report)
    assert "<c:barChart>" in histogram
    assert "<c:areaChart>" in bands and "<c:lineChart>" in bands
    assert "'Risco'" not in bands and "Risco!" not in bands


@pytest.mark.slow
def test_with_no_plan_one_is_optimised_and_kept(study):
    report, book = study("risco", *QUICK, plan=None)
    assert {"Resumo", "Programação", "Risco"} <= set(book.sheetnames)
    cost = simulate(PROBLEM, read_plan(report.output, PROBLEM).plan).total_cost
    assert table(book["Risco"], "P10")[0]["Sem imprevistos"] == pytest.approx(cost)


def test_a_plan_that_breaks_a_rule_earns_a_warning(study):
    report, _ = study("causas", plan=Plan(lots("in", 21_000, [0])))
    assert any("R3" in finding.message for finding in report.findings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "words"),
    [("causas", "Não determinada"), ("gargalos", "Não houve tempo"), ("cenarios", "Nem todos"), ("risco", "50 das")],
)
def test_a_stop_still_writes_the_sheet_and_says_what_is_missing(study, command, words):
    report, book = study(command, session=Session(should_stop=lambda: True))
    assert words in " ".join([report.summary, *map(str, report.findings)])
    assert all(sheet["A1"].value == f"malha:{sheet.title}" for sheet in book)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["causas", "gargalos", "risco"])
def test_a_plan_with_nothing_wrong(study, command):
    report, book = study(command, *QUICK, problem=base(supply(), stock=10_000, demand=0), plan=Plan())
    assert book.worksheets[0]["A3"].value == report.summary.splitlines()[0]
