import io
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import openpyxl
import pytest

from malha_core import optimize, optimize_by_levels
from malha_core.cycle.levels.accounts import costs_by_region, national_account
from malha_core.cycle.levels.bands import Bands
from malha_core.cycle.levels.nation import following_trade, nation_problem, national_stock, targets_of
from malha_core.cycle.levels.scope import Level, ends_of, import_sign, level_of
from malha_core.domain import Arc, Lot, Mode, Outage, OutageKind, Place, PlaceKind, Plan, Route, Settings, without
from malha_core.errors import InputError
from malha_core.examples import multiproduct_network
from malha_core.report.sheets.plan.levels import level_sheets
from malha_core.report.toolkit.book import render
from malha_core.simulation import check_plan, simulate
from tests.cycle.levels.cases import by_levels, importer, regional_networks, shared_railway, two_ports, with_regions

SEEDS = range(8)


@cache
def solved(seed):
    problem = regional_networks(seed)
    return problem, by_levels(problem, seed=seed, workers=1 + seed % 2)


def imported(problem, plan):
    return sum(import_sign(problem, lot.route) * lot.volume for lot in plan.lots)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_final_plan_is_valid_and_says_which_level_decided_each_lot(seed):
    problem, levels = solved(seed)
    plan = levels.solution.plan
    assert check_plan(problem, plan) == []
    assert levels.solution.cost == pytest.approx(simulate(problem, plan).total_cost)
    assert levels.solution.cost < simulate(problem, Plan(problem.committed)).total_cost
    assert [lot for lot in plan.lots if lot.level is None] == list(problem.committed)
    added = [revision.after for revision in levels.revisions if revision.before is None]
    for lot in without(plan.lots, problem.committed):
        assert lot.level >= level_of(problem, lot.route)
        assert lot.level == level_of(problem, lot.route) or lot.level is Level.REGIONS or lot in added


@pytest.mark.parametrize("seed", SEEDS)
def test_volume_is_conserved_between_levels_but_for_the_revisions_shown(seed):
    problem, levels = solved(seed)

    def volumes(signed_lots, key, below):
        total = Counter()
        for lot, sign in signed_lots:
            if lot and level_of(problem, lot.route) < below:
                total[lot.product, key(problem, lot.route)] += sign * lot.volume
        return {lane: round(volume, 1) for lane, volume in total.items() if abs(volume) > 0.1}

    steps = [(levels.nation.plan, levels.transfers, Level.REGIONS, import_sign)]
    steps.append((levels.transfers, levels.solution.plan, Level.DETAIL, ends_of))
    for upper, lower, by, key in steps:
        shown = [pair for r in levels.revisions if r.by is by for pair in ((r.before, -1), (r.after, 1))]
        expected = volumes([*((lot, 1) for lot in upper.lots), *shown], key, by)
        assert volumes(((lot, 1) for lot in lower.lots), key, by) == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_level_three_keeps_the_lots_handed_down_and_its_regions_add_up_to_the_network(seed):
    problem, levels = solved(seed)
    joined = levels.joined
    assert without(levels.transfers.lots, joined.plan.lots) == ()
    assert not joined.dropped and not any(run.delay for run in joined.runs)
    for region in levels.details.values():
        lots = tuple(lot for lot in joined.plan.lots if lot.route in region.routes)
        changes = tuple(change for change in joined.plan.downgrades if change.place in region.stocked_places)
        stocks = region.stocks_with(Plan(lots, changes))
        np.testing.assert_allclose(stocks, joined.stocks[[problem.pairs[pair] for pair in region.pairs]], atol=1e-4)
    assert sum(cost.total for cost in costs_by_region(joined).values()) == pytest.approx(joined.total_cost)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_national_account_closes_on_the_simulated_stock(seed):
    problem, levels = solved(seed)
    longer = replace(problem, horizon=replace(problem.horizon, periods=2))
    final = simulate(longer, levels.solution.plan)
    for product in problem.products:
        stock = national_account(levels.nation, product).stock
        np.testing.assert_allclose(stock, national_stock(levels.nation, product), atol=1e-4)
        in_tanks = sum(final.stock(place, product)[-1] for place in problem.stocked_places)
        assert national_account(final, product).stock[-1] == pytest.approx(in_tanks, abs=1e-4), "every lot has arrived"


@pytest.mark.parametrize(("days", "volume"), [(0, 10000), (5, 15000), (15, 25000)])
def test_the_target_stock_sets_the_imports_at_every_level(days, volume):
    problem = importer(days)
    levels = by_levels(problem)
    plans = levels.nation.plan, levels.transfers, levels.solution.plan
    assert [imported(problem, plan) for plan in plans] == [volume] * 3
    assert national_stock(levels.nation, "GLP").min() >= 1000 * days
    assert {lot.level for lot in levels.solution.plan.lots} == {Level.NATION}


@pytest.mark.parametrize("days", [(0, 1, 2), (9, 12, 21), (12, 17, 22), (13, 18, 23)])
def test_level_two_gains_nothing_by_dropping_the_last_import_whatever_its_date(days):
    bands = Bands(importer(5))
    targets, lots = targets_of(bands), tuple(Lot("GLP", "Importação", day, 5000) for day in days)
    nation = simulate(nation_problem(bands, targets), Plan(lots))
    tied = following_trade(bands.problem, nation, targets)
    assert simulate(tied, Plan(lots)).total_cost == pytest.approx(150_000)
    assert simulate(tied, Plan(lots[:-1])).total_cost > 150_000


def test_a_firm_import_is_kept_and_counts_toward_the_target():
    firm = Lot("GLP", "Importação", 3.5, 10000)
    levels = by_levels(importer(5, committed=(firm,)))
    assert sorted(lot.volume for lot in levels.nation.plan.lots) == [5000, 10000]
    assert firm in levels.solution.plan.lots


def test_a_target_that_the_tanks_cannot_take_is_explained_and_overflows_nothing():
    problem = importer(90)
    levels = by_levels(problem)
    assert "não cabe" in levels.solution.notes[0]
    assert simulate(problem, levels.solution.plan).violation_cost == 0


def test_level_two_sends_lots_to_the_port_that_needs_them():
    levels = by_levels(two_ports())
    assert [lot.route for lot in levels.transfers.lots] == ["Longe"] * 3
    assert levels.joined.total_cost == levels.solution.cost == 3 * 5000 * 9
    assert levels.revisions == ()


def test_regions_that_share_an_arc_do_not_overbook_it():
    levels = by_levels(shared_railway(), workers=2)
    assert not levels.joined.dropped
    assert sum(lot.volume for lot in levels.joined.plan.lots) == pytest.approx(8000, rel=0.02)


def test_pinned_lots_frozen_days_and_outages_hold_at_every_level():
    problem, earlier = solved(0)
    new = without(earlier.solution.plan.lots, problem.committed)
    pinned = tuple(lot for lot in new if lot.day >= 8 and "QC" not in problem.routes[lot.route].arcs)[::5]
    outage = Outage(OutageKind.ARC, "QC", problem.horizon.date_of(12), problem.horizon.dates[-1])
    problem = replace(problem, pinned=Plan(pinned), start=earlier.solution.plan, frozen_days=8, outages=(outage,))
    plan = by_levels(problem, seed=5).solution.plan
    assert check_plan(problem, plan) == []
    assert pinned and without(pinned, plan.lots) == ()
    early = [Counter(lot for lot in each.lots if lot.day < 8) for each in (plan, problem.start)]
    assert early[0] == early[1]
    early = [Counter(d for d in each.downgrades if d.day < 8) for each in (plan, problem.start)]
    assert early[0] == early[1]


def test_a_good_start_is_not_thrown_away():
    problem = two_ports()
    best = by_levels(problem).solution
    assert by_levels(problem, start=best.plan, moves=10).solution.cost <= best.cost


def test_a_seed_and_a_budget_of_moves_repeat_exactly():
    problem, levels = solved(3)
    assert by_levels(problem, seed=3, workers=2).solution.plan == levels.solution.plan


@pytest.mark.slow
@pytest.mark.parametrize("word", ["Nível 1", "Nível 2", "Nível 3", "Conciliação"])
def test_a_stop_at_any_level_gives_a_valid_plan(word):
    problem, heard = regional_networks(0), []
    stop = {"progress": lambda state: heard.append(state.message or ""), "should_stop": lambda: word in "".join(heard)}
    solution = by_levels(problem, **stop).solution
    assert solution.stopped and check_plan(problem, solution.plan) == []


def test_no_time_at_all_still_gives_a_valid_plan():
    problem = regional_networks(3)
    assert check_plan(problem, by_levels(problem, moves=None, time_limit=1e-3).solution.plan) == []


def test_every_place_without_a_region_is_reported():
    with pytest.raises(InputError) as caught:
        by_levels(with_regions(regional_networks(0), B=None, Q=None))
    assert {finding.message for finding in caught.value.findings} == {f"O local {x} não tem região." for x in "BQ"}


def with_a_second_world(problem):
    """Exports go to another place abroad, which has a region typed and a route, with a firm lot, to the first."""
    places = {**problem.places, "Ásia": Place("Ásia", PlaceKind.ABROAD, "Sul", max_operations=2, unload_cost=4)}
    arcs = {**problem.arcs, "PX": replace(problem.arcs["PX"], destination="Ásia")}
    arcs["AX"] = Arc("AX", "Ásia", "Exterior", Mode.ROAD, variable_cost=1)
    routes = {**problem.routes, "PX": Route("PX", "P", "Ásia", ("PX",)), "AX": Route("AX", "Ásia", "Exterior", ("AX",))}
    committed = (*problem.committed, Lot("S10", "AX", 2, 500))
    return replace(problem, places=places, arcs=arcs, routes=routes, committed=committed)


ODD = {
    "two places abroad": with_a_second_world,
    "no tanks": lambda p: replace(p, limits=()),
    "no maxima": lambda p: replace(
        p, limits=tuple(replace(x, operational_max=None, physical_max=None) for x in p.limits)
    ),
    "no penalties": lambda p: replace(p, operational_penalty=0.0, physical_penalty=0.0),
    "no balances": lambda p: replace(p, balances=()),
    "no routes": lambda p: replace(p, routes={}, lot_sizes=(), committed=()),
    "one day": lambda p: replace(p, horizon=replace(p.horizon, start=p.horizon.dates[-1])),
    "closed port": lambda p: replace(p, outages=(Outage(OutageKind.PLACE, "P", *p.horizon.dates[5:16:10]),)),
    "tank under repair": lambda p: replace(p, outages=(Outage(OutageKind.TANK, "Q", *p.horizon.dates[2:9:6]),)),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("oddity", ODD)
def test_an_odd_network_gets_a_valid_plan_and_its_sheets(oddity):
    problem = ODD[oddity](replace(regional_networks(3), settings=Settings(target_stock_days=20)))
    levels = by_levels(problem, moves=30_000)
    outcome = simulate(problem, levels.solution.plan)
    assert outcome.breaches == ()
    book = openpyxl.load_workbook(io.BytesIO(render(level_sheets(levels, outcome))))
    assert book.sheetnames == ["Balanço Brasil", "Regiões", "Atendimento", "Mudanças"]
    total = next(row[5] for row in book["Atendimento"].values if row[0] == "Brasil")
    assert total == pytest.approx(outcome.total_cost)
    changes = [row for row in book["Mudanças"].values if row[0] in ("Nível 2", "Nível 3")]
    assert len(changes) == len(levels.revisions)


@pytest.mark.slow
@pytest.mark.parametrize("by_level", [False, True])
def test_a_run_with_no_time_estimates_what_it_needed_and_one_by_moves_does_not(by_level):
    problem = multiproduct_network(3, 1)

    def solution(**budget):
        return optimize_by_levels(problem, **budget).solution if by_level else optimize(problem, prove=False, **budget)

    assert solution(time_limit=0.001).needed_seconds > 0.001
    assert solution(moves=1000).needed_seconds is None
