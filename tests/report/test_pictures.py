import io
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import date

import numpy as np
import openpyxl
import pytest

from malha_core.domain import Arc, Limit, Lot, Method, Mode, PaperReport, Plan, Solution
from malha_core.report.sheets.plan.gantt import product_marks
from malha_core.report.toolkit import geography
from malha_core.simulation import simulate
from tests.networks import network
from tests.report.plans import PIPE_LOT, SHIP_LOT, coast, outcome_of
from tests.report.reading import book_of, content_of, parts, rows


def charts_of(sheet):
    """Each chart's title and series, read from the cells that it points at."""

    def cells(reference):
        found = sheet[reference.split("!")[1].replace("$", "")]
        return [cell.value for (cell,) in found] if isinstance(found, tuple) else found.value

    return [
        (cells(chart.title.tx.strRef.f), {series.tx.v: cells(series.val.numRef.f) for series in chart.series})
        for chart in sheet._charts
    ]


@pytest.mark.slow
def test_each_tank_is_charted_with_its_four_limits():
    selector, *drawn = charts_of(book_of(outcome_of(PIPE_LOT, SHIP_LOT))["Gráficos"])
    assert [title.split(":")[0] for title, _ in drawn] == ["C | GLP", "B | GLP", "A | GLP"]
    assert selector == drawn[0], "the selector opens on the worst tank"
    series = drawn[0][1]
    assert series.pop("Estoque simulado")[:12] == pytest.approx([*range(400, -700, -100), 3300])
    limits = {"Máx. físico": 6000, "Máx. operacional": 5000, "Mín. operacional": 200, "Mín. físico": 0}
    assert series == {name: [value] * 38 for name, value in limits.items()}
    assert "Máx. físico" not in drawn[2][1], "A has no maximum"


def test_the_models_stock_is_drawn_on_the_days_that_it_checks():
    outcome, model = outcome_of(PIPE_LOT, SHIP_LOT), np.zeros((6, 2))
    model[outcome.problem.pairs["C", "GLP"]] = 2600, 700
    paper = PaperReport(1.0, 1.0, 1.0, 1, 19, (18, 37), model)
    book = book_of(outcome, Solution(outcome.plan, outcome.total_cost, method=Method.PAPER, paper=paper))
    for _, series in charts_of(book["Gráficos"])[:2]:
        assert series["Estoque do modelo"] == [None] * 18 + [2600] + [None] * 18 + [700]


def test_of_many_tanks_the_worst_are_drawn_and_all_can_be_chosen():
    arcs = [Arc(f"R{number}", "Exterior", f"T{number}", Mode.ROAD) for number in range(30)]
    limits = tuple(Limit(f"T{number}", "GLP", None, 0, number) for number in range(30))
    sheet = book_of(simulate(network(arcs, limits=limits), Plan()))["Gráficos"]
    assert [title.split(" ")[0] for title, _ in charts_of(sheet)[1:]] == [f"T{n}" for n in range(29, 17, -1)]
    (choice,) = sheet.data_validations.dataValidation
    assert {cell.value for (cell,) in sheet[choice.formula1.replace("$", "")]} == {f"T{n} | GLP" for n in range(30)}


@pytest.mark.skipif(shutil.which("soffice") is None, reason="LibreOffice recalculates the selector")
@pytest.mark.slow
def test_choosing_another_tank_redraws_the_selector(tmp_path):
    problem = coast(b="=B*")
    problem = replace(problem, limits=(*problem.limits, Limit("=B*", "GLP", date(2026, 2, 1), 0, 50, 7000, 8000)))
    book = openpyxl.load_workbook(io.BytesIO(content_of(simulate(problem, Plan((PIPE_LOT, SHIP_LOT))))))
    book["Gráficos"]["B5"] = "=B* | GLP"
    book["Gráficos"]["B5"].data_type = "s"
    book.save(tmp_path / "chosen.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", "--headless", profile, "--convert-to", "xlsx", "--outdir", "out", "chosen.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=600)
    sheet = openpyxl.load_workbook(tmp_path / "out" / "chosen.xlsx", data_only=True)["Gráficos"]
    assert sheet["G6"].value.startswith("=B* | GLP: 3 dias fora")
    assert [cell.value for cell in sheet["H16:L16"][0]] == [20_000, 9000, 0, 0, 6000]
    assert [cell.value for cell in sheet["H17:L17"][0]] == [8000, 7000, 50, 0, 6000]


@pytest.mark.slow
def test_the_heat_map_tells_each_state_by_symbol_as_well_as_colour():
    sheet = book_of(outcome_of(PIPE_LOT, SHIP_LOT))["Mapa de tanques"]
    days = {row[0].value: row[4:16] for row in sheet.iter_rows(min_row=9)}
    symbols = {place: "".join(cell.number_format[1] for cell in cells) for place, cells in days.items()}
    assert symbols == {"C": ";;;––▼▼▼▼▼▼;", "B": ";;;;;+++;;;;", "A": ";" * 12}
    assert [cell.value for cell in days["C"][:3]] == [400, 300, 200]


def bars_of(sheet):
    """(track, direction, first day, days, colour) of each bar. A day is four columns, from C."""
    lengths = {(area.min_row, area.min_col): area.size["columns"] for area in sheet.merged_cells.ranges}
    return [
        (row[0].value, row[1].value, (c.column - 3) / 4, lengths.get((c.row, c.column), 1) / 4, c.fill.fgColor.rgb)
        for row in sheet.iter_rows()
        for c in row
        if c.hyperlink and c.value
    ]


@pytest.mark.slow
def test_the_gantt_shows_pumping_and_ship_operations_by_product():
    bars = bars_of(book_of(outcome_of(PIPE_LOT, SHIP_LOT, Lot("Nafta", "AB", 5.5, 3000.0)))["Gantt"])
    assert [bar[:4] for bar in bars] == [
        ("AB", "ida", 0, 3.25),
        ("AB", "ida", 5.5, 1),
        ("B", "carga", 8, 1),
        ("C", "descarga", 11, 1),
    ]
    assert bars[0][4] == bars[2][4] != bars[1][4]


@pytest.mark.slow
def test_the_gantt_hides_no_lot_behind_another_and_cuts_at_the_horizon():
    early = Lot("GLP", "AB", -1.0, 10_000.0)
    outcome = outcome_of(early, SHIP_LOT, replace(SHIP_LOT, product="Nafta"), committed=(early,))
    assert [bar[2:4] for bar in bars_of(book_of(outcome)["Gantt"])] == [(0, 2.25), (8, 1), (8, 1), (11, 1), (11, 1)]


def test_lots_shorter_than_a_slot_follow_each_other_in_one_lane():
    bars = bars_of(book_of(outcome_of(*(Lot("GLP", "AB", 1 + n / 10, 300.0) for n in range(3))))["Gantt"])
    assert [bar[:4] for bar in bars] == [("AB", "ida", day, 0.25) for day in (1, 1.25, 1.5)]


def test_the_flow_map_draws_each_flow_between_its_places():
    outcome = outcome_of(PIPE_LOT, SHIP_LOT)
    sheet = book_of(outcome)["Mapa de fluxos"]
    assert [(r["Origem"], r["Destino"], r["Volume (m³)"]) for r in rows(sheet, "Origem")] == [
        ("A", "B", 10_000),
        ("B", "C", 4000),
    ]

    def points(series):
        xs, ys = (sheet[ref.numRef.f.split("!")[1].replace("$", "")] for ref in (series.xVal, series.yVal))
        return [(x.value, y.value) for (x,), (y,) in zip(xs, ys, strict=True)]

    drawn = {series.tx.v: series for series in sheet._charts[0].series}
    b, c = points(drawn["Terminal"])
    assert (points(drawn["Navio"])[0], points(drawn["Navio"])[8]) == (b, c)
    assert (c[0] - b[0]) / (c[1] - b[1]) == pytest.approx(11 * np.cos(np.radians(16)) / 16, rel=0.01)
    assert drawn["Duto"].spPr.ln.w > drawn["Navio"].spPr.ln.w


def test_without_coordinates_there_is_a_table_and_no_empty_map():
    sheet = book_of(outcome_of(PIPE_LOT, places=()))["Mapa de fluxos"]
    assert (len(sheet._charts), len(rows(sheet, "Origem"))) == (0, 1)
    assert "Latitude" in sheet["A3"].value


def test_names_on_the_map_give_way_to_each_other():
    frame, spot = geography.Frame(0j, 400, 400, 1.0), 200 + 200j
    sides = geography.place_labels([(f"Local {n}", spot) for n in range(5)], [spot], frame)
    assert list(sides.values())[:2] == ["right", "left"]
    assert len(set(sides.values())) == len(sides) < 5
    assert geography.place_labels([("Local", spot)], [spot], frame, [spot + 15, spot - 15]) == {"Local": "above"}


@pytest.mark.slow
def test_each_sheet_is_marked_and_reads_no_other_sheet():
    content = content_of(outcome_of(PIPE_LOT, SHIP_LOT, SHIP_LOT), embedded=True)
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert len(book.sheetnames) == 16
    assert not book.defined_names
    for sheet in book:
        assert sheet["A1"].value == f"malha:{sheet.title}"
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        for chart in sheet._charts:
            sources = {(s.val if hasattr(s, "val") and s.val else s.yVal).numRef.f.split("!")[0] for s in chart.series}
            assert {source.strip("'") for source in sources} == {sheet.title}
    for xml in parts(content, "xl/worksheets/sheet").values():
        assert not [formula for formula in re.findall(r"<(?:f|formula\d?)>([^<]*)", xml) if "!" in formula]


@pytest.mark.parametrize(
    "marks",
    [
        {"GLP": "GL", "Diesel A": "D", "Gasolina A": "Ga", "Óleo combustível": "Ó"},
        {"Diesel": "Di", "Diesel S10": "D₁₀", "Diesel S15": "D₁₅", "Diesel S500": "D₅"},
        {"Gasolina A": "GA", "Gasolina C": "GC", "Óleo": "Ól", "Oxigenado": "Ox"},
        {"Nafta": "N", "qav": None, "QAV": None, "95": None, '"': None},
    ],
)
def test_the_gantt_abbreviates_each_product_by_its_own_name(marks):
    assert product_marks(list(marks)) == {product: mark for product, mark in marks.items() if mark}
