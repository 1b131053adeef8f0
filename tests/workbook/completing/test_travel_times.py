import socket
from dataclasses import replace

import pytest

from malha_core.domain import Arc, Horizon, Mode, Place, Problem
from malha_core.workbook.completing.geography import Point, straight_km, water_km
from malha_core.workbook.completing.travel_times import propose_times
from tests.importing.cases import JUL

SANTOS, RIO, SUAPE = Point(-23.95, -46.33), Point(-22.9, -43.17), Point(-8.39, -34.96)
BELEM, MANAUS, COARI = Point(-1.46, -48.49), Point(-3.12, -60.02), Point(-4.09, -63.14)
PORTO_VELHO, BRASILIA = Point(-8.76, -63.9), Point(-15.78, -47.93)


@pytest.mark.parametrize(
    ("start", "end", "about"),
    [
        (SANTOS, RIO, 400),
        (SANTOS, SUAPE, 2300),
        (COARI, MANAUS, 430),
        (MANAUS, BELEM, 1650),
        (MANAUS, PORTO_VELHO, 1200),
        (COARI, SUAPE, 4200),
    ],
)
def test_distances_follow_the_coast_and_the_rivers_with_no_network(monkeypatch, start, end, about):
    monkeypatch.setattr(socket.socket, "connect", None)
    assert water_km(start, end) == pytest.approx(about, rel=0.15)


def test_an_inland_place_has_no_distance_by_water():
    assert water_km(BRASILIA, SANTOS) is None


def test_typed_times_set_the_pace_of_the_others():
    places = {str(index): Place(str(index), latitude=0, longitude=5 * index) for index in range(5)}
    arcs = {f"a{index}": Arc(f"a{index}", str(index), str(index + 1), Mode.ROAD) for index in range(4)}
    problem = Problem(Horizon(JUL, 1), ("GLP",), places, arcs, {}, 1, 1)
    assert straight_km(Point(0, 0), Point(0, 5)) == pytest.approx(556, abs=1)
    assert propose_times(problem, ["a0"])[0].days == 1.5  # 0.2 + 1.3 × 556 / 550
    typed = {name: replace(arc, travel_time=0 if name == "a0" else 3) for name, arc in arcs.items()}
    assert propose_times(replace(problem, arcs=typed), ["a0"])[0].days == 3
