"""Hand-worked cases of R9 to R11, berths by the day, shared vehicles and closing targets."""

from dataclasses import replace
from datetime import date

import pytest

from malha_core.domain import (
    Arc,
    ArcCost,
    Balance,
    Downgrade,
    DowngradeOffer,
    Limit,
    Lot,
    LotSize,
    Mode,
    Outage,
    OutageKind,
    Place,
    Plan,
    Route,
    StockTarget,
)
from malha_core.simulation import check_plan, schedule_breaches, simulate
from tests.networks import network

JAN = date(2026, 1, 1)


def bases(**tables):
    """Ten days. A holds 1,000 m³ over a floor of 200 and makes 100 a day; B holds 500 of its 1,200."""
    arcs = [
        Arc("road", "A", "B", Mode.ROAD, travel_time=1),
        Arc("rail", "A", "B", Mode.RAIL, travel_time=1, notice=2.5),
        Arc("pipe", "A", "B", Mode.PIPE, flow=400),
    ]
    usual = {
        "lot_sizes": (LotSize("rail", 600.0), LotSize("pipe", 400.0)),
        "opening_stocks": {("A", "GLP"): 1000.0, ("B", "GLP"): 500.0},
        "balances": (Balance("A", "GLP", JAN, 3100),),
        "limits": (Limit("A", "GLP", None, 200), Limit("B", "GLP", physical_max=1200)),
        "executable": True,
    }
    return network(arcs, **usual | tables)


def rules(problem, *lots, downgrades=()):
    plan = Plan((*problem.committed, *lots), downgrades)
    assert list(simulate(problem, plan).breaches) == check_plan(problem, plan)
    return [breach.rule for breach in check_plan(problem, plan)]


ROOMY = (Limit("A", "GLP", None, 200), Limit("B", "GLP"))


def test_a_lot_may_load_down_to_the_physical_minimum_with_that_days_production():
    assert rules(bases(limits=ROOMY), Lot("GLP", "road", 0, 900)) == []
    assert rules(bases(limits=ROOMY), Lot("GLP", "road", 0, 901)) == ["R9"]
    assert rules(bases(limits=ROOMY, executable=False), Lot("GLP", "road", 0, 901)) == []


def test_a_lot_is_delivered_up_to_the_physical_maximum():
    assert rules(bases(), Lot("GLP", "road", 0, 700)) == []
    [breach] = check_plan(bases(), Plan((Lot("GLP", "road", 0, 750),)))
    assert breach.rule == "R10" and "em 23/01/2026 sobram 50 m³ de GLP em B" in breach.message


def test_a_committed_lot_is_exempt_but_takes_the_room():
    problem = bases(committed=(Lot("GLP", "road", 0, 800),))
    assert rules(problem) == []
    assert rules(problem, Lot("GLP", "road", 5, 10)) == ["R10"]


def test_a_day_on_which_a_lot_moves_one_cubic_metre_or_less_does_not_count():
    problem = bases(committed=(Lot("GLP", "road", 2, 900),), limits=(Limit("A", "GLP", None, 200), Limit("B", "GLP")))
    assert rules(problem, Lot("GLP", "pipe", 1 + 0.9 / 400, 400)) == []
    assert rules(problem, Lot("GLP", "pipe", 1 + 1.1 / 400, 400)) == ["R9"]


def test_a_shared_tank_with_stock_does_not_lend_a_product_that_is_not_there():
    problem = bases(
        products=("GLP", "Butano"),
        groups={"Gás": ("GLP", "Butano")},
        limits=(Limit("A", "Gás"), Limit("B", "Gás")),
    )
    assert rules(problem, Lot("Butano", "road", 0, 5)) == ["R9"]


def test_a_downgrade_leaves_out_the_tank_that_holds_both_products():
    tables = {"products": ("GLP", "Butano"), "groups": {"Gás": ("GLP", "Butano")}}
    tables["downgrade_offers"] = (DowngradeOffer("GLP", "Butano", 1),)
    change = (Downgrade("B", "GLP", "Butano", 3, 100),)
    overfull = (Limit("A", "Gás"), Limit("B", "Gás", physical_max=300))
    assert rules(bases(**tables, limits=overfull), downgrades=change) == []
    narrow = (*overfull, Limit("B", "Butano", physical_max=50))
    assert rules(bases(**tables, limits=narrow), downgrades=change) == ["R10"]


def test_notice_counts_from_the_start_of_the_horizon():
    assert rules(bases(), Lot("GLP", "rail", 2, 600)) == ["R11"]
    assert rules(bases(), Lot("GLP", "rail", 3, 600)) == []


def test_a_repair_cuts_a_free_volume_and_defers_a_sized_lot_until_there_is_product():
    problem = bases(limits=ROOMY)
    assert simulate(problem, Plan((Lot("GLP", "road", 0, 1000),)), repair=True).plan.lots[0].volume == pytest.approx(
        900
    )
    outcome = simulate(problem, Plan((Lot("GLP", "road", 0, 900), Lot("GLP", "rail", 3, 600))), repair=True)
    assert [(run.lot.departure, run.delay) for run in outcome.runs] == [(0, 0), (6, 3)] and not outcome.breaches


def test_a_repair_drops_what_never_fits_and_keeps_a_pin_only_if_asked():
    lot = Lot("GLP", "rail", 3, 600)
    problem = bases(opening_stocks={("A", "GLP"): 1000.0, ("B", "GLP"): 700.0}, pinned=Plan((lot,)))
    problem = replace(problem, limits=(*problem.limits[:1], Limit("B", "GLP", physical_max=800)))
    assert simulate(problem, Plan((lot,)), repair=True, keep_pins=True).plan.lots == (lot,)
    outcome = simulate(problem, Plan((lot,)), repair=True)
    assert lot not in outcome.plan.lots and not outcome.breaches


def ships(**tables):
    arcs = [
        Arc("AB", "A", "B", Mode.SHIP, travel_time=2, fixed_cost=1000, variable_cost=1, vehicle_capacity=100),
        Arc("BC", "B", "C", Mode.SHIP, travel_time=1, fixed_cost=300, vehicle_capacity=100),
    ]
    sizes = tuple(LotSize(route, size) for route in ("AB", "BC", "AC") for size in (40.0, 60.0))
    routes = [Route("AC", "A", "C", ("AB", "BC"))]
    return network(arcs, routes=routes, products=("S10", "QAV"), lot_sizes=sizes, **tables)


def test_lots_that_enter_an_arc_together_pay_one_vehicle_in_proportion_to_their_volumes():
    lots = Lot("S10", "AB", 0, 60), Lot("QAV", "AC", 0, 40), Lot("S10", "BC", 2, 60)
    costs = [run.cost for run in simulate(ships(), Plan(lots)).runs]
    assert costs == pytest.approx([60 + 600, 40 + 400 + 120, 180])


def test_an_overload_takes_another_vehicle_and_the_dearest_product_sets_the_price():
    problem = ships(arc_costs=(ArcCost("AB", "QAV", None, 1500, 1),))
    assert simulate(problem, Plan((Lot("S10", "AB", 0, 60), Lot("QAV", "AB", 0, 60)))).transport_cost == 120 + 3000


def test_a_lot_that_left_before_the_horizon_takes_no_part_in_a_vehicles_cost():
    early = Lot("S10", "AC", -1, 60)
    assert simulate(ships(committed=(early,)), Plan((early, Lot("QAV", "BC", 1, 60)))).transport_cost == 300


def test_lots_on_one_ship_are_one_operation_and_a_second_ship_needs_a_second_berth():
    problem = ships(places=[Place("A", max_daily_operations=1)])
    assert schedule_breaches(problem, Plan((Lot("S10", "AB", 0, 60), Lot("QAV", "AC", 0, 40)))) == []
    [breach] = schedule_breaches(problem, Plan((Lot("S10", "AB", 0, 60), Lot("QAV", "AC", 0, 60))))
    assert breach.rule == "R5" and "2 operações de navio em 22/01/2026" in breach.message


def test_a_dated_balance_and_a_refinery_stop_apply_to_their_own_days():
    dated = Balance("B", "GLP", None, 0, 400, date(2026, 1, 30), date(2026, 2, 2))
    stop = Outage(OutageKind.REFINERY, "A", date(2026, 1, 23), date(2026, 1, 24), remaining=0.25)
    outcome = simulate(bases(balances=(Balance("A", "GLP", JAN, 3100), dated), outages=(stop,)), Plan())
    assert outcome.stock("A", "GLP")[:4] == pytest.approx([1100, 1125, 1150, 1250])
    assert outcome.stock("B", "GLP")[-3:] == pytest.approx([500, 400, 300])


@pytest.mark.parametrize(
    ("demand", "expected"),
    [(0, [(100, 1000), (200, 600)]), (9300, [(600, 1100), (500, 1000)])],
    ids=["surplus", "deficit"],
)
def test_kept_stock_is_bounded_on_the_side_to_which_the_network_would_drift(demand, expected):
    problem = bases(
        balances=(Balance("A", "GLP", JAN, 3100), Balance("B", "GLP", JAN, 0, demand)),
        limits=(Limit("A", "GLP", None, 0, 100, 1100), Limit("B", "GLP", None, 0, 200, 1000)),
        keep_stock=True,
    )
    assert [(target.minimum, target.maximum) for target in problem.targets] == expected


def test_a_typed_target_replaces_the_kept_one_and_its_miss_is_a_cost():
    problem = bases(keep_stock=True, stock_targets=(StockTarget("B", "GLP", 800),))
    outcome = simulate(problem, Plan())
    assert len(problem.targets) == 2 and outcome.closing_cost == outcome.total_cost == 300 * 10 * (20 + 100)
