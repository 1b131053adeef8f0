import random
from dataclasses import replace
from datetime import timedelta

import pytest

from malha_core.cycle.publication import Publication
from malha_core.domain import Arc, Horizon, Lot, Mode, Plan, Route
from malha_core.simulation import simulate
from tests.networks import network

SHARED = {"mode": Mode.SHIP, "travel_time": 2, "vehicle_capacity": 10_000}
ARCS = [
    Arc("RA", "R", "A", Mode.PIPE, flow=1000, pipe_volume=500),
    Arc("AB", "A", "B", **SHARED),
    Arc("BC", "B", "C", **SHARED),
    Arc("XD", "Exterior", "D", Mode.SHIP, travel_time=20),
    Arc("CE", "C", "E", Mode.ROAD, travel_time=1, vehicle_capacity=40),
]
ROUTES = [Route("ABC", "A", "C", ("AB", "BC")), Route("RAB", "R", "B", ("RA", "AB"))]
PROBLEM = network(ARCS, routes=ROUTES, periods=3)


def lot(code, route, day, volume=1000, **more):
    return Lot("GLP", route, float(day), float(volume), code=code, **more)


def publication(*lots, after=None, days=14, later=0, **tables):
    """Publish these lots, `later` days after the publication that they come `after`."""
    horizon = Horizon(PROBLEM.horizon.start + timedelta(days=later), 3)
    tables.setdefault("published", after.records if after else ())
    return Publication(simulate(replace(PROBLEM, horizon=horizon, **tables), Plan(lots)), days)


def told(publication):
    return {
        place: {task.order.lot.code: task.order.situation.value for task in tasks}
        for place, tasks in publication.tasks.items()
    }


def test_only_places_that_act_in_the_covered_days_are_told():
    lots = lot("a", "AB", 11), lot("b", "XD", 0), lot("c", "CE", 14), lot("d", "AB", 13)
    assert told(publication(*lots)) == {
        "A": {"a": "Novo", "d": "Novo"},
        "B": {"a": "Novo", "d": "Novo"},
        "Exterior": {"b": "Novo"},
    }


def test_a_lot_that_moved_in_or_out_or_was_cancelled_reaches_both_its_places():
    first = publication(lot("in", "AB", 20), lot("out", "CE", 5), lot("gone", "XD", 5), lot("far", "RA", 40))
    second = publication(lot("in", "AB", 13), lot("out", "CE", 25), after=first)
    assert told(second) == {
        **dict.fromkeys("AB", {"in": "Alterado"}),
        **dict.fromkeys("CE", {"out": "Alterado"}),
        **dict.fromkeys(("Exterior", "D"), {"gone": "Cancelado"}),
    }
    assert [record.code for record in second.records] == ["in", "out"]


def test_shorter_orders_still_correct_what_longer_ones_said():
    first = publication(lot("a", "CE", 20), days=28)
    second = publication(lot("a", "CE", 20), after=first, days=3)
    assert told(second) == {}
    assert told(publication(after=second, days=3)) == dict.fromkeys("CE", {"a": "Cancelado"})


def test_after_a_roll_a_delivered_lot_is_not_cancelled_and_a_late_one_is_changed():
    first = publication(*(lot(code, "AB", day) for code, day in {"done": 0, "late": 1, "void": 2, "way": 6}.items()))
    published = tuple(replace(record, cancelled=record.code == "void") for record in first.records)
    facts = lot("late", "AB", -6, arrival=2.0), lot("way", "AB", -1)
    second = publication(*facts, later=7, committed=facts, published=published)
    news = {"late": "Alterado", "void": "Cancelado"}
    assert told(second) == {"A": news, "B": news | {"way": "Mantido"}}


def test_a_port_hears_of_cargo_that_changes_vehicle_there_but_not_of_cargo_that_stays_aboard():
    tasks = publication(lot("a", "RAB", 1, 2000), lot("b", "ABC", 8)).tasks
    stops = {(place, task.order.lot.code): task.stop[:3] for place in tasks for task in tasks[place]}
    assert stops == {
        ("R", "a"): ("Envia", 1, 3),
        ("A", "a"): ("Transbordo", 1.5, 3.5),
        ("B", "a"): ("Recebe", 5.5, 5.5),
        ("A", "b"): ("Envia", 8, 8),
        ("C", "b"): ("Recebe", 12, 12),
    }


def test_a_place_that_left_the_network_hears_of_its_cancellation():
    (record,) = publication(lot("a", "CE", 3)).records
    published = (replace(record, route="CZ", destination="Z"),)
    assert told(publication(published=published)) == dict.fromkeys("CZ", {"a": "Cancelado"})


def test_each_voyage_of_a_ship_has_a_situation_and_trucks_have_none():
    kept, emptier, moved = lot("a", "AB", 1), lot("b", "AB", 3), lot("d", "XD", 5)
    first = publication(kept, emptier, lot("c", "ABC", 3), moved, lot("e", "BC", 9), lot("f", "CE", 1))
    second = publication(kept, emptier, replace(moved, departure=6.0), lot("g", "AB", 12), after=first)
    found = {"".join(each.lot.code for each in order.lots): order.situation for order in second.voyage_orders}
    assert found == {"a": "Mantido", "bc": "Alterado", "d": "Alterado", "e": "Cancelado", "g": "Novo"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_both_ends_hear_of_every_difference_between_two_plans(seed):
    rng = random.Random(seed)
    routes = {code: rng.choice(["AB", "BC", "ABC", "CE"]) for code in map(str, range(40))}

    def drawn(code):
        return lot(code, routes[code], rng.randrange(28), rng.choice([500, 900]))

    old = {code: drawn(code) for code in routes if rng.random() < 0.8}
    new = {code: rng.choice([old.get(code) or drawn(code), drawn(code)]) for code in routes if rng.random() < 0.8}
    expected = {}
    for code, before in old.items():
        after = new.get(code)
        if before != after and min(before.day, (after or before).day) < 14:
            for place in routes[code][0], routes[code][-1]:
                expected[place, code] = "Alterado" if after else "Cancelado"
    found = told(publication(*new.values(), after=publication(*old.values())))
    corrections = {(place, code): word for place in found for code, word in found[place].items()}
    assert {key: word for key, word in corrections.items() if word in ("Alterado", "Cancelado")} == expected
