import itertools
import shutil
import subprocess
from dataclasses import fields, replace
from datetime import date
from pathlib import Path

import openpyxl
import pytest

from malha_core.domain import (
    Arc,
    Balance,
    BerthLimit,
    Change,
    ChangeKind,
    Downgrade,
    Limit,
    Lot,
    MappedField,
    Method,
    Mode,
    NameMapping,
    Outage,
    OutageKind,
    Plan,
    Scenario,
    Settings,
    StockTarget,
)
from malha_core.errors import InputError
from malha_core.workbook import sheets
from malha_core.workbook.parameters import PARAMETER_ROWS
from malha_core.workbook.reader import read, read_workbook
from malha_core.workbook.template import write_input
from tests.networks import network, random_network
from tests.workbook.books import clean, errors_of, write

DATA = Path(__file__).parents[2] / "data"
FIRST, LAST = date(2028, 2, 3), date(2028, 2, 9)


def with_everything():
    problem = random_network(0)
    return replace(
        problem,
        opening_stocks={**problem.opening_stocks, ("B", "S10"): -12.5},
        berth_limits=(BerthLimit("P", date(2028, 2, 1), 0),),
        outages=(Outage(OutageKind.ARC, "RB", FIRST, LAST), Outage(OutageKind.TANK, "P", FIRST, LAST, "Diesel", 0.25)),
        start=Plan((Lot("S10", "RB", 3.125, 2000.5),), (Downgrade("B", "S10", "S500", 4, 80),)),
        frozen_days=5,
        settings=Settings(
            **{
                "time_limit": 7.5,
                "method": Method.PAPER,
                "seed": 3,
                "solver": "CBC",
                "subperiod_days": 2,
                "stretches": 4,
            },
            empty_start=True,
            **{"cascading": False, "target_stock_days": 9, "risk_runs": 50, "ship_delay_days": 0},
            **{"demand_error": 0.005, "production_error": 1},
            **{"stable_days": 10, "least_saving": 2500.5, "replan_days": 7, "prudent": True},
        ),
        scenarios=(
            Scenario("Igual"),
            Scenario(
                "Pico",
                (Change(ChangeKind.DEMAND, "Sul", "Diesel", 1.5, FIRST), Change(ChangeKind.FREIGHT, variation=0)),
            ),
        ),
    )


def with_format_2():
    problem = with_everything()
    ship = next(arc for arc in problem.arcs.values() if arc.mode is Mode.SHIP)
    dated = Balance("B", "S10", None, 0, 70.5, FIRST, LAST), Balance("R", "S10", date(2028, 2, 1), 40, 0, LAST, LAST)
    return replace(
        problem,
        executable=True,
        keep_stock=True,
        closing_penalty=0,
        places={**problem.places, "P": replace(problem.places["P"], max_daily_operations=2)},
        arcs={**problem.arcs, ship.name: replace(ship, notice=4.5, vehicle_capacity=12_000)},
        lot_sizes=tuple(replace(size, cost=None) for size in problem.lot_sizes),
        balances=problem.balances + dated,
        outages=(*problem.outages, Outage(OutageKind.REFINERY, "R", FIRST, LAST, "Diesel", 0.5)),
        stock_targets=(StockTarget("P", "Diesel", 0, 900, 0), StockTarget("B", "S10")),
        name_mappings=(
            NameMapping(MappedField.PLACE, "Total", "P", 0.125),
            NameMapping(MappedField.PLACE, "Total", "ainda não sei", 0),
            NameMapping(MappedField.PRODUCT, "007"),
        ),
        densities={"S10": 0.8405},
    )


def test_the_frozen_workbook_of_format_2_still_reads():
    """The file was written once from `with_format_2`, and is never written again."""
    problem, expected = read(DATA / "formato-2.xlsx"), with_format_2()
    assert (len(problem.arcs), len(problem.routes), len(problem.balances)) == (9, 12, 30)
    for name in ("executable", "keep_stock", "closing_penalty", "outages", "stock_targets", "name_mappings"):
        assert getattr(problem, name) == getattr(expected, name)
    assert (problem.balances[-2:], problem.densities) == (expected.balances[-2:], {"S10": 0.8405})
    assert [(arc.notice, arc.vehicle_capacity) for arc in problem.arcs.values() if arc.notice] == [(4.5, 12_000)]
    assert problem.places["P"].max_daily_operations == 2
    settings = problem.settings
    assert (settings.stable_days, settings.least_saving, settings.replan_days, settings.prudent) == (
        10,
        2500.5,
        7,
        True,
    )


@pytest.mark.parametrize("problem", [with_everything(), with_format_2()], ids=["format 1", "format 2"])
def test_every_feature_round_trips(tmp_path, problem):
    assert all(getattr(problem.settings, each.name) != each.default for each in fields(Settings))
    assert read(write_input(tmp_path / "entrada.xlsx", problem)) == problem


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 4))
def test_random_networks_round_trip(tmp_path, seed):
    assert read(write_input(tmp_path / "entrada.xlsx", random_network(seed))) == random_network(seed)


def test_the_frozen_workbook_of_format_1_still_reads():
    """The file was written once from `with_everything`, and is never written again."""
    problem = read(DATA / "formato-1.xlsx")
    assert (len(problem.arcs), len(problem.routes), len(problem.balances)) == (9, 12, 28)
    for name in ("horizon", "groups", "berth_limits", "outages", "start", "frozen_days", "scenarios", "committed"):
        assert getattr(problem, name) == getattr(with_everything(), name)
    assert (problem.settings.solver, problem.settings.demand_error, problem.opening_stocks["B", "S10"]) == (
        "CBC",
        0.005,
        -12.5,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["=1+1", "+A", "@x", 'O\'Neil "2"', "-3", "007", "{=A1}", "http://a.b", "<r>x</r>", "a&b_x0041_"]
)
def test_names_stay_text(tmp_path, name):
    problem = network([Arc(name, name, "B", Mode.ROAD, (name,))], products=(name,), limits=(Limit(name, name),))
    path = write_input(tmp_path / "entrada.xlsx", problem, title=name, notes=[name])
    assert read(path) == problem
    book = openpyxl.load_workbook(path)
    cells = [cell for sheet in book if sheet.sheet_state == "visible" for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or (cell.hyperlink and cell.hyperlink.target)]
    assert book["Locais"]["A5"].number_format == "@"
    assert not [rule for sheet in book for rule in sheet.data_validations.dataValidation if name in str(rule.formula1)]


def test_the_blank_template_asks_for_what_is_required(tmp_path):
    errors = errors_of(write_input(tmp_path / "modelo.xlsx"))
    assert list(errors) == [*(f"Parâmetros!B{row}" for row in range(5, 7)), "Produtos!A1", "Locais!A1"]


@pytest.mark.slow
def test_the_blank_template_comes_with_working_parameters(tmp_path):
    book = openpyxl.load_workbook(write_input(tmp_path / "modelo.xlsx"))
    book["Parâmetros"]["B5"], book["Parâmetros"]["B6"], book["Produtos"]["A5"] = FIRST, 1, "GLP"
    book["Locais"]["A5"], book["Locais"]["B5"] = "Santos", "Terminal"
    book.save(tmp_path / "entrada.xlsx")
    problem = read(tmp_path / "entrada.xlsx")
    assert (problem.operational_penalty, problem.physical_penalty, problem.usual_closing_penalty) == (15, 120, 1350)
    assert problem.executable and problem.keep_stock
    assert problem.settings == Settings(stable_days=14, replan_days=7)


def test_the_monthly_tabs_come_first_and_each_group_has_its_colour(tmp_path):
    book = openpyxl.load_workbook(write_input(tmp_path / "modelo.xlsx"))
    tabs = itertools.groupby(book.worksheets[1:-1], key=lambda sheet: sheet.sheet_properties.tabColor.rgb)
    monthly, network, options = ([sheet.title for sheet in group] for _, group in tabs)
    assert monthly == ["Parâmetros", "Balanços", "Estoques iniciais", "Comprometidos", "Paradas"]
    assert network == ["Produtos", "Locais", "Limites", "Arcos", "Rotas", "Lotes"]
    assert sorted(monthly + network + options) == sorted(spec.name for spec in sheets.INPUT_SHEETS)


def test_each_sheet_is_a_table_with_the_contract_s_headers_hints_and_lists(tmp_path):
    book = openpyxl.load_workbook(write_input(tmp_path / "modelo.xlsx"))
    assert book.sheetnames[0] == "Instruções"
    links = {cell.hyperlink.location for row in book["Instruções"] for cell in row if cell.hyperlink}
    for name, (headers, *_) in clean().items():
        assert [cell.value for cell in book[name][4] if cell.value in headers] == headers
    for spec in sheets.INPUT_SHEETS:
        sheet = book[spec.name]
        (table,) = sheet.tables.values()
        assert table.ref.startswith("A4:") and sheet.freeze_panes == "A5"
        assert all(cell.value for cell in sheet[3]) and f"'{spec.name}'!A1" in links
    lists = {str(rule.sqref)[0]: rule.formula1 for rule in book["Arcos"].data_validations.dataValidation}
    assert (lists["B"], lists["D"]) == ("ListaLocais", '"Duto,Navio,Ferrovia,Balsa,Rodovia"')
    assert {"ListaLocais", "ListaProdutosEGrupos"} <= set(book.defined_names)
    assert ("Versão do formato", 3) in [row[:2] for row in book["Parâmetros"].values]


@pytest.mark.slow
def test_the_list_of_products_and_groups_follows_what_is_typed(tmp_path):
    """openpyxl drops every cached value, so LibreOffice has to calculate the list."""
    if not (office := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    book = openpyxl.load_workbook(write_input(tmp_path / "entrada.xlsx", random_network(0)))
    book["Produtos"]["A8"] = "QAV"
    book["Grupos"]["A9"] = ">Aviação"
    book.save(tmp_path / "entrada.xlsx")
    options = ["--headless", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--convert-to", "xlsx"]
    subprocess.run(
        [office, *options, "--outdir", tmp_path / "out", tmp_path / "entrada.xlsx"],
        check=True,
        capture_output=True,
        timeout=600,
    )
    listed = openpyxl.load_workbook(tmp_path / "out" / "entrada.xlsx", data_only=True)["Listas"]["A"][1:]
    assert [cell.value for cell in listed if cell.value] == [
        "S10",
        "S500",
        "Gasolina",
        "QAV",
        "Diesel",
        "Claros",
        ">Aviação",
    ]


def test_highlights_notes_and_the_finishing_hook(tmp_path):
    problem = random_network(0)
    marks = [problem.balances[1], ("R", "S500"), problem.committed[0]]
    path = write_input(
        tmp_path / "e.xlsx",
        problem,
        highlight=marks,
        notes=["Revise."],
        finish=lambda file: file.add_worksheet("Extra"),
    )
    book = openpyxl.load_workbook(path)
    painted = {(sheet.title, cell.row) for sheet in book for cell in sheet["A"] if cell.fill.fgColor.rgb == "FFFFF2CC"}
    assert painted == {("Instruções", 3), ("Balanços", 6), ("Estoques iniciais", 6), ("Comprometidos", 5)}
    assert (book["Instruções"]["A3"].value, book.sheetnames[-1]) == ("Revise.", "Extra")


def test_a_month_of_zero_balances_is_not_a_month_without_any(tmp_path):
    problem = network([Arc("AB", "A", "B", Mode.ROAD)], balances=(Balance("A", "GLP", date(2026, 1, 1)),))
    reading = read_workbook(write_input(tmp_path / "entrada.xlsx", problem))
    assert (reading.problem, reading.warnings) == (problem, ())


def test_the_manual_lists_every_sheet_column_and_parameter():
    lines = (DATA.parents[1] / "docs" / "workbook.md").read_text(encoding="utf-8").splitlines()
    rows = [line for line in lines if line.startswith("| ")]
    for spec in (*sheets.INPUT_SHEETS, sheets.SCHEDULE, sheets.DOWNGRADES):
        row = next(row for row in rows if f"`{spec.name}`" in row.split("|")[1])
        for column in spec.columns:
            assert f"`{column.header}`" in row and (f"**`{column.header}`**" in row) == column.required
    assert not [
        each.header for each in PARAMETER_ROWS if not any(f"`{each.header}`" in row.split("|")[1] for row in rows)
    ]


def test_the_source_is_never_overwritten(tmp_path):
    source = write(tmp_path / "entrada.xlsx", clean())
    with pytest.raises(InputError):
        write_input(source, read(source), inputs=[source])
