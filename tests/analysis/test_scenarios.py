import random
from dataclasses import replace
from datetime import date

import pytest

from malha_core.analysis.differences import noise_around
from malha_core.analysis.scenarios import compare_scenarios
from malha_core.domain import Arc, Balance, Change, ChangeKind, Lot, LotSize, Mode, Plan, Scenario
from malha_core.report.sheets.studies.scenarios import conclusion, difference, origin
from malha_core.simulation import check_plan, simulate
from tests.analysis.cases import JUNE, base, lots, outlet, random_plan, supply, with_settings
from tests.networks import network, random_network

pytestmark = pytest.mark.slow

QUICK = {"moves": 30_000, "workers": 1}
FIRST, LAST = date(2028, 1, 28), date(2028, 2, 12)


def test_a_scenario_with_no_change_is_no_worse_than_the_base():
    problem = random_network(3)
    plan = random_plan(problem, random.Random(3))
    idle = [Scenario("Nada"), Scenario("Zero", (Change(ChangeKind.FREIGHT, variation=0.0),))]
    comparison = compare_scenarios(problem, plan, idle, **QUICK)
    assert comparison.base.outcome.total_cost < simulate(problem, plan).total_cost == comparison.base.unchanged_cost
    for result in comparison.scenarios:
        assert result.outcome.total_cost <= comparison.base.outcome.total_cost
        assert comparison.changed_lots(result) == (0, 0)


def test_outages_are_honoured():
    problem = random_network(4)
    kinds = (ChangeKind.ARC_OUTAGE, "RB"), (ChangeKind.PLACE_OUTAGE, "Q")
    stops = [Scenario(name, (Change(kind, name, first=FIRST, last=LAST),)) for kind, name in kinds]
    given = simulate(problem, random_plan(problem, random.Random(4)))
    comparison = compare_scenarios(problem, given.plan, stops, **QUICK)

    def in_the_pipe(run):
        return (
            run.lot.route in ("RB", "RC")
            and run.lot.departure < 24
            and run.lot.departure + run.lot.volume / flow > 8.001
        )

    def at_the_terminal(run):
        route = problem.routes[run.lot.route]
        return (route.origin == "Q" and 8 <= run.lot.departure < 24) or (
            route.destination == "Q" and 8 <= run.arrival < 24
        )

    flow = problem.arcs["RB"].flow
    for result, stopped in zip(comparison.scenarios, (in_the_pipe, at_the_terminal), strict=True):
        assert any(map(stopped, given.runs))
        assert not any(map(stopped, result.outcome.runs))
        assert not check_plan(result.outcome.problem, result.outcome.plan)
        assert result.outcome.total_cost <= result.unchanged_cost


def test_costs_follow_the_changes_on_a_case_worked_by_hand():
    """25,000 m³ must be brought at R$ 10; a tenth more demand adds 3,000 m³."""
    problem = replace(
        base(supply(variable_cost=10)),
        scenarios=(
            Scenario("Demanda", (Change(ChangeKind.DEMAND, variation=0.1),)),
            Scenario("Frete", (Change(ChangeKind.FREIGHT, "Rodovia", variation=0.5),)),
        ),
    )
    comparison = compare_scenarios(problem, Plan(lots("in", 25_000, [0])), **QUICK | {"workers": 2})
    costs = [result.outcome.total_cost for result in (comparison.base, *comparison.scenarios)]
    assert costs == pytest.approx([250_000, 280_000, 375_000], rel=0.005)
    assert comparison.scenarios[0].unchanged_cost == pytest.approx(250_000 + 120 * (3000 + 1900 + 800))
    for result, extra in zip(comparison.scenarios, (30_000, 125_000), strict=True):
        assert comparison.difference(result) == pytest.approx((extra, 0, 0, 0, 0), abs=1500)
        assert result.trials == pytest.approx([extra] * 3, abs=1500)
        assert not comparison.within_noise(result)


def test_noise_holds_the_interval_of_the_trials_mean():
    """Trials of 7, 10 and 13 have a mean of 10 and a deviation of 3."""
    assert noise_around(8, [7, 10, 13]) == pytest.approx(2 + 4.303 * 3 / 3**0.5)
    assert (noise_around(5, [5, 5, 5]), noise_around(5, [5])) == (0, None)


def test_a_difference_smaller_than_its_noise_is_said_to_be_so():
    more = Scenario("Mais", (Change(ChangeKind.FREIGHT, variation=0.1),))
    comparison = compare_scenarios(base(supply(variable_cost=10)), Plan(lots("in", 25_000, [0])), [more], **QUICK)
    noisy = replace(comparison.scenarios[0], trials=(10_000, 25_000, 40_000))
    assert difference(comparison, comparison.scenarios[0]) == "Mais, R$ 25.000 a mais"
    assert difference(comparison, noisy) == "Mais, R$ 25.000 a mais (± R$ 37.265, dentro do ruído)"
    assert conclusion(comparison, noisy) == "Dentro do ruído"


@pytest.mark.parametrize(("keep_stock", "freight", "drop"), [(False, -10_000, 1000), (True, 0, 0)])
def test_losing_half_a_tank_saves_only_the_stock_that_its_halved_minimum_frees(keep_stock, freight, drop):
    problem = base(
        supply(variable_cost=10), stock=2000, demand=200, band=(500, 2000, 8000, 9000), keep_stock=keep_stock
    )
    half = Scenario("Metade", (Change(ChangeKind.TANK_MAINTENANCE, "B", "GLP", -0.5),))
    comparison = compare_scenarios(problem, Plan(lots("in", 200, range(30))), [half], **QUICK)
    (result,) = comparison.scenarios
    assert comparison.difference(result) == pytest.approx((freight, 0, 0, 0, 0), abs=100)
    assert sum(each.closing_drop for each in comparison.lowered_minima(result)) == pytest.approx(drop, abs=10)
    if drop:
        assert conclusion(comparison, result) == "Economia aparente"
        assert "baixa também os mínimos de GLP em B, que termina com 1.000 m³ a menos" in origin(comparison, result)


def test_a_saving_that_comes_with_less_stock_says_so():
    """The tank fills up with 30,000 m³ and 10,000 go abroad. With half the production it ends 5,000 m³ lower."""
    problem = base(outlet(variable_cost=10), stock=0, demand=-1000, band=(0, 0, 20_000, 20_000))
    less = Scenario("Menos", (Change(ChangeKind.PRODUCTION, variation=-0.5),))
    comparison = compare_scenarios(problem, Plan(lots("out", 10_000, [20])), [less], **QUICK)
    assert origin(comparison, comparison.scenarios[0]).startswith(
        "Vem de: frete −R$ 100.000. A rede termina com 5.000 m³"
    )


def test_a_pin_that_would_load_what_a_scenario_does_not_produce_is_released():
    pins = Plan(lots("out", 4000, [4, 25]))
    problem = base(outlet(), stock=0, demand=-1000, pinned=pins, executable=True)
    stop = Scenario("Parada", (Change(ChangeKind.PRODUCTION, variation=-1.0, last=date(2026, 6, 10)),))
    (result,) = compare_scenarios(problem, pins, [stop], **QUICK).scenarios
    assert [lot in result.outcome.plan.lots for lot in pins.lots] == [False, True]
    assert not check_plan(result.outcome.problem, result.outcome.plan)


def test_a_local_change_to_a_large_network_is_replanned_only_around_it():
    """Forty depots with no tank take 1,000 m³ a day at R$ 10. The first also has a road at R$ 25."""
    depots = [f"D{number}" for number in range(40)]
    arcs = [Arc(f"to {depot}", "Exterior", depot, Mode.ROAD, variable_cost=10) for depot in depots]
    arcs.append(Arc("detour", "Exterior", "D0", Mode.ROAD, variable_cost=25))
    problem = network(
        arcs,
        start=JUNE,
        balances=tuple(Balance(depot, "GLP", JUNE, 0, 30_000) for depot in depots),
        lot_sizes=tuple(LotSize(arc.name, 1000.0) for arc in arcs),
    )
    plan = Plan(tuple(lot for depot in depots for lot in lots(f"to {depot}", 1000, range(30))))
    scenarios = [
        Scenario("Parada", (Change(ChangeKind.ARC_OUTAGE, "to D0", last=date(2026, 6, 5)),)),
        Scenario("Frete geral", (Change(ChangeKind.FREIGHT, variation=0.1),)),
        Scenario("Frete local", (Change(ChangeKind.FREIGHT, "to D0", variation=2.0),)),
        Scenario("Demanda", (Change(ChangeKind.DEMAND, "D7", variation=-1.0),)),
    ]
    comparison = compare_scenarios(problem, plan, scenarios, **QUICK | {"workers": 2})
    assert comparison.base.outcome.total_cost == pytest.approx(12_000_000)
    differences = [each.outcome.total_cost - 12_000_000 for each in comparison.scenarios]
    assert differences == pytest.approx([5 * 15_000, 1_200_000, 30 * 15_000, -300_000])
    assert [each.lots_in_play for each in comparison.scenarios] == [30, 1200, 30, 0]
    assert list(map(comparison.changed_lots, comparison.scenarios)) == [(5, 5), (0, 0), (30, 30), (0, 30)]


@pytest.mark.parametrize(("least_saving", "changed"), [(100.0, 5), (3000.0, 0)])
def test_a_scenario_changes_a_lot_only_for_the_least_saving(least_saving, changed):
    """The dearer road makes the rail R$ 1,000 cheaper for each lot, and a swap is two changes."""
    ways = [supply(variable_cost=10), Arc("rail", "Exterior", "B", Mode.RAIL, variable_cost=10.8)]
    both, sizes = network(ways), tuple(LotSize(arc.name, 5000.0) for arc in ways)
    problem = replace(base(ways[0]), arcs=both.arcs, routes=both.routes, lot_sizes=sizes)
    dearer = Scenario("Frete", (Change(ChangeKind.FREIGHT, "in", variation=0.1),))
    plan = Plan(lots("in", 5000, range(0, 25, 5)))
    comparison = compare_scenarios(with_settings(problem, least_saving=least_saving), plan, [dearer], **QUICK)
    assert comparison.changed_lots(comparison.scenarios[0]) == (changed, changed)
    assert comparison.difference(comparison.scenarios[0]).total == pytest.approx(25_000 - 1000 * changed)


def test_a_pin_inside_an_outage_is_released_and_the_others_stay():
    pins = Plan((Lot("GLP", "in", 2.0, 777.0), Lot("GLP", "in", 20.0, 555.0)))
    stop = Scenario("Parada", (Change(ChangeKind.ARC_OUTAGE, "in", last=date(2026, 6, 4)),))
    (result,) = compare_scenarios(base(supply(), pinned=pins), pins, [stop], **QUICK).scenarios
    assert [lot in result.outcome.plan.lots for lot in pins.lots] == [False, True]


def test_a_stop_keeps_the_given_plan_and_says_so():
    plan, more = Plan(lots("in", 9000, [0])), Scenario("Mais", (Change(ChangeKind.DEMAND, variation=0.1),))
    comparison = compare_scenarios(base(supply()), plan, [more], should_stop=lambda: True)
    assert [(each.searched, each.outcome.plan) for each in (comparison.base, *comparison.scenarios)] == [
        (False, plan)
    ] * 2


@pytest.mark.parametrize("seed", range(4))
def test_an_outage_never_looks_like_a_saving_by_the_luck_of_a_short_search(seed):
    problem = random_network(seed)
    stops = [
        Scenario(arc, (Change(ChangeKind.ARC_OUTAGE, arc, first=FIRST, last=FIRST),)) for arc in ("PX", "CQ", "QB")
    ]
    comparison = compare_scenarios(problem, Plan(), stops, moves=3000, workers=1)
    assert all(each.outcome.total_cost >= comparison.base.outcome.total_cost - 0.01 for each in comparison.scenarios)
