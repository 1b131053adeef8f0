import random
from dataclasses import replace
from datetime import date

import pytest

from malha_core.cycle.comparison import Fate, InputKey, compare, input_figures
from malha_core.cycle.comparison.matching import match_lots
from malha_core.domain import Horizon, Lot, Outage, OutageKind, Plan
from malha_core.rules.vehicles import lot_costs
from malha_core.simulation import simulate
from tests.networks import random_network
from tests.report.plans import PIPE_LOT, SHIP_LOT, coast, outcome_of

HORIZON = Horizon(date(2026, 1, 1), 2)


def lots(*times_and_volumes, route="AB"):
    return [Lot("GLP", route, float(time), float(volume)) for time, volume in times_and_volumes]


def test_lots_are_paired_with_their_nearest_likeness_and_listed_nearest_first():
    old = lots((-2, 9), (1, 5), (2, 5), (10, 5), (20, 5), (30, 5), (45, 5))
    new = lots((2, 5), (3, 5), (10, 7), (18, 6), (38, 5.5), (70, 5)) + lots((45, 5), route="BC")
    found = [(c.fate, c.old and c.old.day, c.new and c.new.day) for c in match_lots(HORIZON, old, new)]
    assert found == [
        (Fate.MOVED, 1, 3),
        (Fate.KEPT, 2, 2),
        (Fate.RESIZED, 10, 10),
        (Fate.MOVED_AND_RESIZED, 20, 18),
        (Fate.CANCELLED, 30, None),
        (Fate.MOVED_AND_RESIZED, 45, 38),
        (Fate.ADDED, None, 45),
    ]


def cost_as_written(problem, plan):
    stocks = problem.stocks_with(plan)
    return (
        sum(lot_costs(problem, plan.lots))
        + problem.violation_cost(stocks)
        + problem.closing_cost(stocks, problem.undelivered(plan.lots))
    )


@pytest.mark.parametrize("seed", range(6))
def test_undoing_costs_what_the_whole_plan_would_cost_more(seed):
    rng, problem = random.Random(seed), random_network(seed)
    shared = {name: replace(problem.arcs[name], vehicle_capacity=6000.0) for name in ("PQ", "QC")}
    sizes = tuple(size for size in problem.lot_sizes if size.cost is None)
    problem = replace(problem, arcs={**problem.arcs, **shared}, lot_sizes=sizes, keep_stock=True)

    def plan():
        routes = rng.choices(["PQ", "RQ", "QC", "QB", "XQ", "RB"], k=25)
        return [
            Lot(rng.choice(problem.products), r, float(rng.randrange(12)), rng.choice([2e3, 3.5e3])) for r in routes
        ]

    outcome = simulate(problem, Plan(tuple(plan())))
    comparison, before = compare(outcome, Plan(tuple(plan()))), cost_as_written(problem, outcome.plan)
    changed = [(each.change, each.undo) for each in comparison.lots]
    assert len(changed) > 20
    for change, undo in changed:
        undone = [lot for lot in outcome.plan.lots if lot is not change.new] + [change.old] * bool(change.old)
        assert undo.cost == pytest.approx(cost_as_written(problem, Plan(tuple(undone))) - before, abs=0.01)


def test_a_change_that_a_rule_forced_names_the_rule():
    stop = Outage(OutageKind.ARC, "BC", date(2026, 1, 30), date(2026, 1, 30))
    outcome = outcome_of(PIPE_LOT, replace(SHIP_LOT, departure=9.0), outages=(stop,))
    comparison = compare(outcome, Plan((PIPE_LOT, SHIP_LOT)), input_figures(coast()))
    assert comparison.lots[0].undo.breach.rule == "R8"
    assert comparison.inputs == (
        (InputKey("Parada (Arco)", "BC", "", "30/01/2026 a 30/01/2026"), None, "parada total"),
    )


def test_a_moved_lot_does_not_clash_with_itself_but_does_need_its_product():
    moved = compare(outcome_of(replace(PIPE_LOT, departure=1.0)), Plan((PIPE_LOT,)))
    assert moved.lots[0].undo.breach is None
    early = compare(outcome_of(PIPE_LOT, SHIP_LOT, executable=True), Plan((PIPE_LOT, replace(SHIP_LOT, departure=2.0))))
    assert early.lots[0].undo.breach.rule == "R9"


def test_many_changes_of_one_kind_hide_no_other_kind():
    before = random_network(1)
    balances = tuple(replace(row, demand=2 * row.demand) for row in before.balances)
    after = replace(before, balances=balances, arcs={**before.arcs, "QB": replace(before.arcs["QB"], capacity=0.0)})
    first, second, *rest = compare(simulate(after, Plan()), Plan(), input_figures(before)).inputs
    assert (first.old, first.variation) == (max(row.demand for row in before.balances), 1.0)
    assert second == (InputKey("Capacidade (m³/período)", "QB"), 9000, 0)
    assert len(rest) == len(balances) - 1


def test_an_added_lot_is_needed_by_the_later_one_that_loads_its_product():
    (added,) = (each.undo for each in compare(outcome_of(PIPE_LOT, SHIP_LOT, executable=True), Plan((SHIP_LOT,))).lots)
    assert (added.breach.rule, added.breach.lot, added.freight) == ("R9", SHIP_LOT, -20_000)
