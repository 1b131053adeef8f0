"""The sheet Frota, on voyages that can be counted by hand."""

import io
from dataclasses import replace
from datetime import datetime

import openpyxl

from malha_core.domain import Arc, Fleet, Lot, Mode, Outage, OutageKind, Plan, Route
from malha_core.report.result import Result
from malha_core.report.sheets.plan.fleet import write_fleet
from malha_core.report.toolkit.book import render
from malha_core.simulation import simulate
from tests.networks import network
from tests.report.reading import rows, sentences

SHIP = {"mode": Mode.SHIP, "travel_time": 2, "fixed_cost": 1000}
ARCS = (
    Arc("AB", "A", "B", vehicle_capacity=10_000, **SHIP),
    Arc("BC", "B", "C", vehicle_capacity=10_000, **SHIP),
    Arc("BE", "B", "E", vehicle_capacity=4000, **SHIP),
    Arc("XA", "Exterior", "A", **SHIP),
)
LOTS = Lot("GLP", "ABC", 0.0, 6000.0), Lot("GLP", "AB", 3.0, 500.0), Lot("GLP", "BE", 1.0, 500.0)
LARGE_SHIPS = [1, 1, 1, 2, 2, 2, 2, 1, 0]
"""The first is four days out and four back. The second, from the fourth day, is two days out and two back."""


def sheet_of(arcs, lots, **tables):
    problem = network(arcs, routes=[Route("ABC", "A", "C", ("AB", "BC"))], **tables)
    result = Result(simulate(problem, Plan(lots)))
    return openpyxl.load_workbook(io.BytesIO(render([lambda book: write_fleet(book, result)])))["Frota"]


def drawn(sheet, chart):
    """The first nine days of each series of a chart."""
    series = [each for part in chart._charts for each in part.series]
    cells = {each.tx.v: sheet[each.val.numRef.f.split("!")[1].replace("$", "")] for each in series}
    return {name: [cell.value for (cell,) in column[:9]] for name, column in cells.items()}


def test_with_no_fleets_each_class_shows_the_ships_that_it_needs_with_their_return():
    sheet = sheet_of(ARCS, (*LOTS, Lot("GLP", "XA", 0.0, 9000.0)))
    assert [(row["Classe"], row["Máximo em uso num dia"], row["Viagens"]) for row in rows(sheet, "Classe")] == [
        ("Navio de 10.000 m³", 2, 2),
        ("Navio de 4.000 m³", 1, 1),
        ("Navio de um só lote (exterior)", 1, 1),
    ]
    assert [drawn(sheet, chart) for chart in sheet._charts[:2]] == [
        {"Em uso": LARGE_SHIPS},
        {"Em uso": [0, 1, 1, 1, 1, 0, 0, 0, 0]},
    ]


def test_a_fleet_is_drawn_against_its_size_and_its_days_of_hire_are_listed():
    arcs = [replace(arc, fleet="=Grandes") if arc.vehicle_capacity == 10_000 else arc for arc in ARCS]
    docked = datetime(2026, 1, 28).date()
    sheet = sheet_of(
        arcs,
        LOTS,
        fleets={"=Grandes": Fleet("=Grandes", 1, 500.0), "Parada": Fleet("Parada", 2, 1.0)},
        outages=(Outage(OutageKind.FLEET, "=Grandes", docked, docked),),
    )
    assert drawn(sheet, sheet._charts[0]) == {
        "Em uso": [1, 1, 1, 1, 1, 1, 0, 1, 0],
        "Extras": [0, 0, 0, 1, 1, 1, 2, 0, 0],
        "Tamanho da frota": [1, 1, 1, 1, 1, 1, 0, 1, 1],
    }
    large, idle, small, *_ = rows(sheet, "Classe")
    assert (large["Dias de veículo no horizonte"], large["Dias de veículo extra"]) == (sum(LARGE_SHIPS), 5)
    assert (large["Custo de frota (R$)"], idle["Máximo em uso num dia"], small["Veículos da frota"]) == (2500, 0, None)
    assert [(row["De"], row["Até"], row["Veículos extras"], row["Custo (R$)"]) for row in rows(sheet, "Até")] == [
        (datetime(2026, 1, 25), datetime(2026, 1, 27), 1, 1500),
        (datetime(2026, 1, 28), datetime(2026, 1, 28), 2, 1000),
    ]
    assert any("5 dias de veículo extra, por R$ 2.500" in words for words in sentences(sheet))
