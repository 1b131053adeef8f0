import random
import re
from dataclasses import replace
from datetime import date, timedelta

import pytest

from malha_core.cycle.codes import labels_of
from malha_core.cycle.comparison.matching import Fate, match_lots
from malha_core.domain import Arc, Horizon, Lot, Mode, Plan, PublishedLot, Route
from tests.networks import network

SHARED = {"mode": Mode.SHIP, "travel_time": 2, "vehicle_capacity": 10_000}
ARCS = [
    Arc("AB", "A", "B", **SHARED),
    Arc("BC", "B", "C", **SHARED),
    Arc("alone", "C", "D", Mode.SHIP, travel_time=3),
    Arc("road", "A", "E", Mode.ROAD, travel_time=1),
]
ROUTES = [Route("ABC", "A", "C", ("AB", "BC")), Route("BCD", "B", "D", ("BC", "alone"))]
PROBLEM = network(ARCS, routes=ROUTES, products=("GLP", "QAV"), periods=2)


def lot(route, day, volume=1000, product="GLP", **labels):
    return Lot(product, route, float(day), float(volume), **labels)


def labelled(*lots, earlier=None, **tables):
    return labels_of(replace(PROBLEM, **tables), Plan(lots), Plan(earlier) if earlier else None).plan.lots


def codes(lots):
    return [each.code for each in lots]


def labels(lots):
    return [(each.code, each.voyage, each.ship) for each in lots]


def published(lots, cancelled=()):
    when = PROBLEM.horizon.datetime_of
    return tuple(
        PublishedLot(x.code, x.product, x.route, when(x.departure), x.volume, cancelled=x.code in cancelled)
        for x in lots
    )


def test_a_code_is_short_and_neither_a_number_nor_a_date():
    for week in range(600):
        horizon = Horizon(date(2026, 1, 1) + timedelta(weeks=week), 2)
        (only,) = labelled(lot("alone", 1), horizon=horizon)
        assert re.fullmatch(r"[B-Z][B-Z2-9]{5}-1", only.code) and not set(only.code) & set("EIOU")
        assert only.voyage == only.code.replace("-", "-V")


def test_labels_do_not_depend_on_the_order_of_rows_and_labelling_again_changes_nothing():
    lots = [lot("AB", 0, 6000), lot("AB", 0, 6000, "QAV"), lot("ABC", 0, 3000), lot("BCD", 2), lot("road", 1)]
    first = labelled(*lots)
    assert labels(labelled(*reversed(lots))) == labels(first)[::-1]
    assert labels(labelled(*first)) == labels(first)
    assert len(set(codes(first))) == 5


@pytest.mark.parametrize("source", ["earlier", "start", "published"])
def test_a_lot_that_is_kept_moved_or_resized_keeps_its_code(source):
    old = labelled(lot("alone", 1), lot("alone", 10), lot("alone", 20), lot("alone", 30))
    given = {"earlier": old, "start": Plan(old), "published": published(old)}
    new = labelled(
        lot("alone", 1), lot("alone", 13), lot("alone", 20, 500), lot("alone", 45), **{source: given[source]}
    )
    assert codes(new)[:3] == codes(old)[:3]
    assert new[3].code not in codes(old)


def test_daily_lots_do_not_slide_when_a_day_is_dropped():
    old = labelled(*(lot("road", day, 100 + day) for day in range(12)))
    new = labelled(*(lot("road", day, 99 + day) for day in range(1, 13)), earlier=old)
    assert codes(new)[:-1] == codes(old)[1:]
    assert new[-1].code not in codes(old)


def test_the_code_of_a_lot_that_has_left_or_was_cancelled_is_not_handed_on():
    gone, cancelled = old = labelled(lot("road", -1), lot("alone", 5))
    news = {"published": published(old, [cancelled.code]), "start": Plan(old)}
    new = labelled(lot("road", 0), cancelled, earlier=old, **news)
    assert not {gone.code, cancelled.code} & set(codes(new)) and new[1].voyage != cancelled.voyage


def test_a_lot_that_a_later_plan_dropped_is_not_revived_from_the_start():
    dropped, kept = old = labelled(lot("alone", 5), lot("road", 5))
    (new,) = labelled(lot("alone", 6), earlier=(kept,), start=Plan(old))
    assert new.code != dropped.code


def test_sibling_plans_and_later_weeks_share_no_new_code():
    plans = [labelled(lot("road", 1, volume)) for volume in range(1, 40)]
    plans += [labelled(lot("road", 1), horizon=Horizon(date(2026, 2, day), 2)) for day in range(1, 29)]
    assert len({only.code for (only,) in plans}) == len(plans)


def test_a_copied_row_gets_a_new_code_and_voyage_and_leaves_the_ship_behind():
    (original,) = labelled(lot("alone", 5, ship="Alfa"))
    copy = replace(original, departure=2.0)
    new_copy, kept = labelled(copy, original, published=published([original]))
    assert labels([kept]) == labels([original])
    assert new_copy.code != original.code and new_copy.voyage != original.voyage and new_copy.ship is None
    assert labelled(original, replace(copy, ship="Beta"))[1].ship == "Beta"


def test_a_row_retyped_with_another_product_is_another_lot():
    old = labelled(lot("road", 5))
    assert labelled(replace(old[0], product="QAV"), published=published(old))[0].code != old[0].code


def test_every_ship_lot_has_a_voyage_also_under_way_and_alone():
    lots = lot("ABC", -1), lot("BC", 1), lot("alone", -2, arrival=4.0), lot("BCD", 9), lot("road", 0)
    result = labels_of(PROBLEM, Plan(lots))
    voyages = [each.voyage and re.sub(r"\w+-", "", each.voyage) for each in result.plan.lots]
    assert voyages == ["V2", "V2", "V1", "V3; V4", None]
    assert [(call.place, call.time) for call in result.voyages[0].calls] == [("C", -2), ("D", 4)]


def test_a_voyage_and_its_ship_last_through_changes_of_date_and_cargo():
    old = labelled(lot("AB", 3, 6000, ship="Alfa"), lot("AB", 3, 1000, "QAV"), lot("alone", 20, ship="Beta"))
    assert [each.ship for each in old] == ["Alfa", "Alfa", "Beta"]
    moved = labelled(lot("AB", 5, 6000), lot("ABC", 5), lot("alone", 20, product="QAV"), earlier=old)
    assert [(each.voyage, each.ship) for each in moved] == [(each.voyage, each.ship) for each in old]
    left, stayed = labelled(lot("AB", 1, 6000), lot("AB", 3, 1000, "QAV"), earlier=old)
    assert (stayed.voyage, stayed.ship) == (old[0].voyage, "Alfa")
    assert left.code == old[0].code and left.voyage != stayed.voyage and left.ship is None


def test_a_name_retyped_on_one_lot_renames_the_ship_and_a_doubt_is_shown():
    first, second = old = labelled(lot("AB", 3, ship="Alfa"), lot("ABC", 3))
    retyped = first, replace(second, ship="Beta")
    assert {each.ship for each in labelled(*retyped, start=Plan(old))} == {"Beta"}
    assert {each.ship for each in labelled(*retyped)} == {"Alfa / Beta"}


def test_a_lot_on_two_ships_keeps_each_name_with_its_voyage():
    old = labelled(lot("BCD", 3, ship="-; Beta"), lot("BC", 3, ship="Alfa"))
    assert [each.ship for each in labelled(lot("BCD", 4), lot("BC", 4), earlier=old)] == ["Alfa; Beta", "Alfa"]


def test_plans_are_matched_by_code_before_likeness():
    old = [lot("road", 1, code="a"), lot("road", 2, code="b"), lot("road", 3, code="c")]
    new = [lot("road", 1, code="d"), lot("road", 30, code="b"), lot("road", 3)]
    fates = {(change.old and change.old.code, change.fate) for change in match_lots(PROBLEM.horizon, old, new)}
    assert fates == {("a", Fate.CANCELLED), (None, Fate.ADDED), ("b", Fate.MOVED), ("c", Fate.KEPT)}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_through_many_plans_no_code_changes_or_comes_back(seed):
    rng = random.Random(seed)
    plan, seen = (), set()
    for _ in range(12):
        kept = [each for each in plan if rng.random() < 0.8]
        slots = {(rng.choice(list(PROBLEM.routes)), rng.randrange(50)) for _ in range(8)}
        slots -= {(each.route, each.day) for each in kept}
        bare = [lot(each.route, each.day, each.volume) for each in kept]
        new = labelled(*bare, *(lot(*slot, rng.randrange(1, 9) * 1000) for slot in sorted(slots)), earlier=plan)
        assert codes(new)[: len(kept)] == codes(kept)
        assert len(set(codes(new))) == len(new)
        assert not (set(codes(new)) - set(codes(plan))) & seen
        plan, seen = new, seen | set(codes(new))
