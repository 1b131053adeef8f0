import random
import re
from collections import Counter
from datetime import datetime

import pytest

from malha_core.domain import Arc, Lot, LotSize, Mode, Plan, Route
from malha_core.report.result import Result
from malha_core.simulation import simulate
from tests.networks import network
from tests.report.reading import book_of, rows


def outcome_of(*lots):
    """Ships of 10,000 m³ call at A, B, and then C or D. One of 4,000 m³ sails from B to E, and trucks go to F."""
    ship = {"mode": Mode.SHIP, "travel_time": 2, "fixed_cost": 1000, "variable_cost": 1}
    arcs = [Arc(name, *name, vehicle_capacity=10_000, **ship) for name in ("AB", "BC", "BD")]
    arcs.append(Arc("BE", "B", "E", vehicle_capacity=4000, **ship))
    arcs.append(Arc("AF", "A", "F", Mode.ROAD, travel_time=1, fixed_cost=50, vehicle_capacity=40))
    routes = [Route(f"AB{end}", "A", end, ("AB", f"B{end}")) for end in "CDE"]
    plan = Plan(tuple(Lot(product, route, float(day), float(volume)) for product, route, day, volume in lots))
    return simulate(network(arcs, routes=routes, products=("GLP", "QAV"), periods=2), plan)


def itineraries(*lots):
    return [
        [(call.place, sum(call.unloaded.values()), sum(call.loaded.values())) for call in voyage.calls]
        for voyage in Result(outcome_of(*lots)).voyages
    ]


def serials(words):
    return re.sub(r"\w{6}-", "", words)


COASTER = ("GLP", "AB", 0, 3000), ("QAV", "ABC", 0, 6000), ("GLP", "BC", 2, 2000)


@pytest.mark.slow
def test_a_voyage_order_has_each_call_with_its_cargo_fill_and_freight():
    book = book_of(outcome_of(*COASTER))
    columns = "Viagem", "Local", "Data", "Descarrega", "Carrega", "Ocupação", "Frete do trecho (R$)"
    table = rows(book["Viagens"], "Viagem")
    code = table[0]["Viagem"]
    assert re.fullmatch(r"[A-Z2-9]{6}-V1", code)
    assert [tuple(row[column] for column in columns) for row in table] == [
        (code, "A", datetime(2026, 1, 22), None, "GLP: 3.000 m³\nQAV: 6.000 m³", 0.9, 10_000),
        (code, "B", datetime(2026, 1, 24), "GLP: 3.000 m³", "GLP: 2.000 m³", 0.8, 9000),
        (code, "C", datetime(2026, 1, 26), "GLP: 2.000 m³\nQAV: 6.000 m³", None, None, None),
    ]
    assert table[0]["Frete da viagem (R$)"] == 19_000
    schedule = rows(book["Programação"], "Rota")
    assert {row["Viagem"] for row in schedule} == {code}
    shares = [1000 / 3, 2000 / 3 + 750, 250]
    assert [row["Parte no custo do veículo (R$)"] for row in schedule] == pytest.approx(shares)


def test_of_two_ships_on_a_day_one_takes_all_the_cargo_that_goes_on():
    lots = ("GLP", "AB", 0, 5000), ("QAV", "AB", 0, 5000), ("GLP", "ABC", 0, 4000), ("QAV", "ABC", 0, 4000)
    assert itineraries(*lots) == [[("A", 0, 8000), ("B", 0, 0), ("C", 8000, 0)], [("A", 0, 10_000), ("B", 10_000, 0)]]


@pytest.mark.parametrize("end", "DE")
def test_cargo_for_another_arc_or_class_changes_ship(end):
    assert itineraries(("GLP", "ABC", 0, 6000), ("GLP", f"AB{end}", 0, 3000)) == [
        [("A", 0, 9000), ("B", 3000, 0), ("C", 6000, 0)],
        [("B", 0, 3000), (end, 3000, 0)],
    ]


def test_a_lot_larger_than_a_ship_names_both_and_trucks_go_as_one_convoy():
    book = book_of(outcome_of(("GLP", "AB", 0, 15_000), ("GLP", "AF", 1, 1001)))
    assert [serials(row["Viagem"]) for row in rows(book["Programação"], "Rota")] == ["V1; V2", "V3"]
    assert [row["Veículos"] for row in rows(book["Viagens"], "Viagem")] == [1, None, 1, None, 26, None]


@pytest.mark.parametrize("seed", range(40))
def test_voyages_carry_every_lot_within_capacity_and_cost_the_transport(seed):
    rng = random.Random(seed)
    routes = rng.choices(["AB", "BC", "BD", "BE", "ABC", "ABD", "ABE", "AF"], k=14)
    outcome = outcome_of(*(("GLP", route, rng.choice([0, 2]), rng.randrange(1, 24) * 500) for route in routes))
    voyages, lots, carried = Result(outcome).voyages, outcome.plan.lots, Counter()
    for voyage in voyages:
        assert [each.arc.origin for each in voyage.passages[1:]] == [
            each.arc.destination for each in voyage.passages[:-1]
        ]
        for passage in voyage.passages:
            assert 0 < passage.volume <= passage.vehicles * passage.arc.vehicle_capacity + 0.01
            carried.update({(index, passage.arc.name): volume for index, volume in passage.cargo.items()})
    arcs_of = {name: route.arcs for name, route in outcome.problem.routes.items()}
    assert carried == pytest.approx({(i, arc): lot.volume for i, lot in enumerate(lots) for arc in arcs_of[lot.route]})
    assert sum(voyage.cost for voyage in voyages) == pytest.approx(outcome.transport_cost)


@pytest.mark.slow
def test_the_gantt_shows_each_voyage_and_links_to_its_calls():
    book = book_of(outcome_of(*COASTER, ("GLP", "AB", 3, 500), ("GLP", "BE", 1, 500)))
    bars = [c for row in book["Gantt"].iter_rows() for c in row if c.hyperlink and "Viagens" in c.hyperlink.location]
    linked = {bar: book["Viagens"][bar.hyperlink.location.split("!")[1]].value for bar in bars}
    assert {serials(bar.value): ((bar.column - 3) / 4, serials(code)) for bar, code in linked.items()} == {
        "B › C, de A: V1": (0, "V1"),
        "E, de B: V2": (1, "V2"),
        "B, de A: V3": (3, "V3"),
    }


@pytest.mark.slow
@pytest.mark.parametrize("volume", [0, -500, 1e12])
def test_a_mistyped_volume_on_a_shared_arc_is_still_written(volume):
    book = book_of(outcome_of(("GLP", "ABC", 0, volume), ("QAV", "ABC", 0, 3000)))
    assert [row["Volume (m³)"] for row in rows(book["Programação"], "Rota")] == [volume, 3000]


def test_a_ship_with_one_lot_has_a_voyage_its_own_freight_and_a_cell_for_its_name():
    ship = {"mode": Mode.SHIP, "travel_time": 2, "fixed_cost": 1000, "variable_cost": 1}
    arcs = [Arc("AB", "A", "B", **ship), Arc("BC", "B", "C", **ship), Arc("AF", "A", "F", Mode.ROAD)]
    under_way = Lot("GLP", "AB", -1.0, 500.0, arrival=4.0)
    sizes = LotSize("ABC", 500.0), LotSize("AB", 500.0, cost=7000.0)
    problem = network(arcs, routes=[Route("ABC", "A", "C", ("AB", "BC"))], lot_sizes=sizes, committed=(under_way,))
    lots = (
        under_way,
        Lot("GLP", "ABC", 1.0, 500.0, ship="=Alfa"),
        Lot("GLP", "AB", 2.0, 500.0),
        Lot("GLP", "AF", 3.0, 9.0),
    )
    book = book_of(simulate(problem, Plan(lots)))
    columns = "Navio", "Local", "Frete da viagem (R$)"
    calls = [(row["Data"].day, *(row[column] for column in columns)) for row in rows(book["Viagens"], "Viagem")]
    assert calls == [
        *[(21, None, "A", 0), (26, None, "B", None)],
        *[(23, "=Alfa", "A", 3000), (25, "=Alfa", "B", None), (27, "=Alfa", "C", None)],
        *[(24, None, "A", 7000), (26, None, "B", None)],
    ]
    (names,) = (column for column in book["Programação"].iter_cols(min_row=5) if column[0].value == "Navio")
    assert [cell.fill.fgColor.rgb == "FFFFF9E0" for cell in names[1:]] == [True, True, True, False]
