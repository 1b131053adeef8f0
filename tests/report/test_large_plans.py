"""What is limited on a huge plan says so, and the schedule and the daily stocks stay whole."""

import random
import re

import numpy as np
import pytest

from malha_core.domain import Arc, Limit, Lot, Mode, Plan
from malha_core.report import figures
from malha_core.simulation import simulate
from tests.networks import network, random_network
from tests.report.reading import book_of, rows


def many_ports(count, lots=()):
    arcs = [Arc(f"R{number}", "Exterior", f"T{number}", Mode.ROAD) for number in range(count)]
    limits = tuple(Limit(f"T{number}", "GLP", None, 0, 10 + number) for number in range(count))
    return simulate(network(arcs, limits=limits), Plan(tuple(lots)))


def test_pictures_are_cut_to_the_worst_tanks_and_the_nearest_days(monkeypatch):
    monkeypatch.setattr("malha_core.report.result.MOST_PICTURED_TANK_DAYS", 30)
    monkeypatch.setattr("malha_core.report.sheets.plan.gantt.MOST_LOTS", 4)
    monkeypatch.setattr("malha_core.report.toolkit.bulk.LEAST_CELLS", 1)
    book = book_of(many_ports(10, (Lot("GLP", f"R{day}", float(day), 1.0) for day in range(10))))
    assert [row["Local"] for row in rows(book["Mapa de tanques"], "Local")] == ["T9", "T8", "T7"]
    assert "3 dos 10 tanques" in book["Mapa de tanques"]["A3"].value
    assert "a lista só tem os 3 piores" in book["Gráficos"]["A3"].value
    assert "só vai até 25/01/2026" in book["Gantt"]["A3"].value
    assert sum(bool(cell.hyperlink) for row in book["Gantt"].iter_rows() for cell in row) == 4
    assert len(rows(book["Programação"], "Rota")) == 10
    stocks = [
        (row["Local"], row["Estoque (m³)"], row["Recebido (m³)"]) for row in rows(book["Estoques diários"], "Data")
    ]
    assert stocks == [(f"T{n}", day >= n, 1 if day == n else None) for n in range(10) for day in range(10)]


def test_a_huge_network_lists_only_the_arcs_and_places_in_use(monkeypatch):
    monkeypatch.setattr("malha_core.report.sheets.plan.usage.MOST_IDLE_ROWS", 5)
    book = book_of(many_ports(10, [Lot("GLP", "R3", 0.0, 1.0)]))
    assert [row["Arco"] for row in rows(book["Uso dos arcos"], "Arco")] == ["R3"]
    assert [row["Local"] for row in rows(book["Uso dos terminais"], "Local")] == ["T3"]
    assert "ficou de fora" in book["Uso dos arcos"]["A3"].value


@pytest.mark.slow
def test_only_the_worst_violations_are_printed_and_all_are_listed():
    sheet = book_of(many_ports(300))["Violações"]
    printed = int(re.search(r"\d+$", sheet.print_area)[0]) - 5
    assert 40 < printed < 150
    assert f"as {printed} piores de 300" in sheet["A3"].value
    assert [row["Local"] for row in rows(sheet, "Local")] == [f"T{number}" for number in range(299, -1, -1)]


@pytest.mark.parametrize("seed", range(5))
def test_daily_movements_add_up_to_the_simulated_stocks_at_both_ends_of_the_horizon(seed):
    rng, problem = random.Random(seed), random_network(seed)
    times = [rng.choice([rng.uniform(-9, 45), rng.randrange(-3, 43) - 1e-6]) for _ in range(40)]
    lots = tuple(Lot("S10", rng.choice(list(problem.routes)), time, rng.uniform(1, 20_000)) for time in times)
    outcome = simulate(problem, Plan(lots))
    sent, received = figures.movements(outcome)
    change = np.cumsum(problem.daily_production - problem.daily_demand + received - sent, axis=1)
    assert problem.opening[:, None] + change == pytest.approx(outcome.stocks, abs=1e-3)
