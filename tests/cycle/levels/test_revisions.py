from dataclasses import replace

import pytest

from malha_core.cycle.levels.restore import undo_needless
from malha_core.cycle.levels.revisions import Revision, inherit
from malha_core.cycle.levels.scope import Level
from malha_core.domain import BerthLimit, Lot, Plan
from tests.cycle.levels.cases import APRIL, importer, two_ports


def ship(day, route="Longe"):
    return Lot("GLP", route, day, 5000, Level.REGIONS)


def test_lots_are_traced_to_the_decisions_that_they_came_from():
    above, lots = [ship(0), ship(3), ship(5), ship(6)], [ship(0), ship(4, "Perto"), ship(5), ship(25)]
    marked, revisions = inherit(two_ports(), above, lots, Level.DETAIL)
    assert [lot.level for lot in marked] == [2, 2, 2, 3]
    pairs = [(r.before, r.after, r.differences) for r in revisions]
    assert pairs == [(ship(3), lots[1], ("route", "departure")), (ship(6), None, ()), (None, ship(25), ())]


def test_giving_an_import_its_port_is_no_revision():
    problem = importer(0)
    other = replace(problem.routes["Importação"], name="Outra")
    problem = replace(problem, routes={**problem.routes, "Outra": other})
    above = [replace(ship(2, "Importação"), level=Level.NATION)]
    marked, revisions = inherit(problem, above, [ship(2, "Outra")], Level.REGIONS)
    assert (marked[0].level, revisions) == (Level.NATION, ())


def test_only_revisions_that_pay_are_kept_and_each_is_priced():
    problem = two_ports()
    free, needed = Revision(Level.DETAIL, ship(9), ship(10)), Revision(Level.DETAIL, ship(22), ship(21))
    plan, kept = undo_needless(problem, problem, Plan((ship(1), ship(10), ship(21))), [free, needed])
    assert sorted(lot.departure for lot in plan.lots) == [1, 9, 21]
    assert [revision.after for revision in kept] == [ship(21)]
    assert kept[0].saving == pytest.approx(500 * (20 + 100)), "one day 500 m³ short"


def test_a_revision_that_a_rule_demands_is_kept():
    problem = replace(two_ports(), berth_limits=(BerthLimit("Vazio", APRIL, 1),))
    withdrawn = Revision(Level.DETAIL, ship(10), None)
    assert undo_needless(problem, problem, Plan((ship(1),)), [withdrawn]) == (Plan((ship(1),)), (withdrawn,))
