"""The levels under format 2's rules."""

import io
from dataclasses import replace
from datetime import date

import numpy as np
import openpyxl
import pytest

from malha_core.cycle.levels.bands import Bands
from malha_core.cycle.levels.detail import guides_for, region_problem
from malha_core.cycle.levels.nation import holding_target, nation_problem, targets_of
from malha_core.cycle.levels.pooling import nation_node, pooled, region_nodes
from malha_core.cycle.levels.restore import undo_needless
from malha_core.cycle.levels.revisions import Revision
from malha_core.cycle.levels.scope import Level
from malha_core.domain import (
    Arc,
    Balance,
    Limit,
    Lot,
    LotSize,
    Mode,
    Place,
    Plan,
    Settings,
    StockTarget,
    pairs,
    without,
)
from malha_core.report.sheets.plan.levels import level_sheets
from malha_core.report.toolkit.book import render
from malha_core.simulation import check_plan, simulate
from tests.cycle.format2 import with_format_2
from tests.cycle.levels.cases import APRIL, by_levels, importer, regional_networks, two_ports
from tests.networks import network


@pytest.mark.parametrize("nodes_of", [nation_node, region_nodes])
def test_a_node_has_its_places_balance_on_each_day(nodes_of):
    problem = with_format_2(regional_networks(0))
    upper = pooled(Bands(problem), nodes := nodes_of(problem))
    for node, places in nodes.items():
        for product in problem.products:
            rows, row = [problem.pairs[place, product] for place in places], upper.pairs[node, product]
            np.testing.assert_allclose(upper.daily_production[row], problem.daily_production[rows].sum(axis=0))
            np.testing.assert_allclose(upper.daily_demand[row], problem.daily_demand[rows].sum(axis=0))
    assert len(set(upper.daily_production.sum(axis=0).round())) == 2, "the refinery stops for some days"


def test_a_nodes_target_adds_its_places_targets_and_the_bands_of_those_with_none():
    problem = replace(two_ports(), stock_targets=(StockTarget("Vazio", "GLP", 4000, 7000, 55),))
    limits = (*problem.limits[::2], Limit("Cheio", "GLP", None, 0, 500, 2500, 3000))
    problem = replace(problem, limits=limits)
    (target,) = pooled(Bands(problem), region_nodes(problem)).targets
    assert (target.place, target.minimum, target.maximum, target.penalty) == ("Norte", 4500, 9500, 55)


def test_closing_targets_set_the_imports_at_every_level():
    levels = by_levels(importer(0, keep_stock=True, executable=True))
    plans = levels.nation.plan, levels.transfers, levels.solution.plan
    assert [sum(lot.volume for lot in plan.lots) for plan in plans] == [30_000] * 3
    assert levels.solution.cost == 300_000


def test_the_tie_to_level_one_forbids_no_export():
    problem = importer(15, executable=True)
    out = replace(problem.arcs["Importação"], name="Exportação", origin="Porto", destination="Exterior")
    both = network([*problem.arcs.values(), out])
    problem = replace(problem, arcs=both.arcs, routes=both.routes)
    targets = targets_of(bands := Bands(problem))
    held = holding_target(problem, simulate(nation_problem(bands, targets), Plan()), targets)
    assert held is not problem
    assert check_plan(held, Plan((Lot("GLP", "Exportação", 0, 18_000),))) == []


def inland_refinery():
    """The south's product lies inland, at R$ 50/m³ from its port, where a negative stock would cost next to nothing."""
    arcs = [
        Arc("Estrada", "Refinaria", "Porto", Mode.ROAD, variable_cost=50),
        Arc("Navio", "Porto", "Norte", Mode.SHIP),
    ]
    return network(
        arcs,
        places=[Place("Refinaria", region="Sul"), Place("Porto", region="Sul"), Place("Norte", region="Norte")],
        start=APRIL,
        operational_penalty=0.1,
        physical_penalty=0.1,
        lot_sizes=(LotSize("Navio", 5000),),
        opening_stocks={("Refinaria", "GLP"): 20_000},
        limits=tuple(Limit(place, "GLP") for place in ("Refinaria", "Porto", "Norte")),
        stock_targets=(StockTarget("Norte", "GLP", 5000, None, 400),),
        settings=Settings(target_stock_days=0),
        executable=True,
    )


def test_a_region_brings_product_to_its_port_for_the_lots_handed_down():
    levels = by_levels(inland_refinery())
    assert [lot.route for lot in levels.transfers.lots] == ["Navio"]
    assert not levels.joined.dropped and levels.joined.closing_cost == 0
    assert levels.solution.cost == pytest.approx(250_000, rel=0.001)


def test_guides_count_only_on_the_days_of_new_lots():
    problem, ship = inland_refinery(), Lot("GLP", "Navio", 7, 5000)
    (guide,) = guides_for(problem, region_problem(problem, "Sul", [ship]))
    assert (guide.place, np.flatnonzero(guide.physical_penalty).tolist()) == ("Porto", [7])
    firm = replace(problem, committed=(ship,))
    assert guides_for(firm, region_problem(firm, "Sul", [ship])) == []


def test_a_revision_is_not_undone_if_the_lot_would_lack_product_or_miss_a_target():
    problem, truck = inland_refinery(), Lot("GLP", "Estrada", 9, 5000)
    problem = replace(problem, operational_penalty=0.0, physical_penalty=0.0)
    early, late = Lot("GLP", "Navio", 3, 5000), Lot("GLP", "Navio", 9, 5000)
    for before, saving in (early, None), (None, 5000 * 400):
        _, (kept,) = undo_needless(problem, problem, Plan((truck, late)), [Revision(Level.DETAIL, before, late)])
        assert kept.saving == saving


def test_undoing_a_revision_pays_for_the_ship_that_it_would_no_longer_share():
    arcs = [Arc("Navio", "Exterior", "Porto", Mode.SHIP, fixed_cost=7000, vehicle_capacity=10_000)]
    limits, sizes = (Limit("Porto", "A"), Limit("Porto", "B")), (LotSize("Navio", 4000),)
    problem = network(arcs, products=("A", "B"), limits=limits, lot_sizes=sizes)
    a, b = (Lot(product, "Navio", 5, 4000) for product in "AB")
    _, (kept,) = undo_needless(problem, problem, Plan((a, b)), [Revision(Level.DETAIL, replace(b, departure=6), b)])
    assert kept.saving == 7000


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_final_plan_obeys_every_rule_and_its_sheets_add_up(seed):
    problem = with_format_2(regional_networks(seed))
    levels = by_levels(problem, seed=seed, moves=60_000)
    outcome = simulate(problem, levels.solution.plan)
    assert outcome.breaches == () and levels.solution.cost == pytest.approx(outcome.total_cost)
    assert outcome.total_cost < 0.8 * simulate(problem, Plan(problem.committed)).total_cost
    rows = list(openpyxl.load_workbook(io.BytesIO(render(level_sheets(levels, outcome))))["Atendimento"].values)
    total = dict(zip(*(next(row for row in rows if row[0] == first) for first in ("Região", "Brasil")), strict=True))
    assert [total["Estoque final"], total["Custo total"]] == pytest.approx([outcome.closing_cost, outcome.total_cost])


def test_a_network_that_lists_only_the_pairs_in_use_is_planned_alike(monkeypatch):
    problem = replace(
        two_ports(), products=("GLP", "QAV"), balances=(Balance("Vazio", "GLP", date(2026, 4, 1), 0, 15e3),)
    )
    monkeypatch.setattr(pairs, "MOST_CELLS", 0)
    assert by_levels(problem).solution.cost == 3 * 5000 * 9
    assert len(problem.pairs) == 4


@pytest.mark.slow
def test_stable_days_bind_no_level_to_the_one_above_and_keep_an_earlier_schedule():
    problem = with_format_2(regional_networks(0))
    free = replace(problem, settings=replace(problem.settings, stable_days=0))
    problem = replace(problem, settings=replace(problem.settings, least_saving=1e9))
    first = by_levels(problem, moves=30_000).solution
    assert first.improved and first.plan == by_levels(free, moves=30_000).solution.plan
    again = by_levels(problem, start=first.plan, seed=1, moves=30_000).solution
    before, after = (tuple(lot for lot in each.plan.lots if lot.day < 14) for each in (first, again))
    assert len(before) == len(after) > len(problem.committed) and without(before, after) == ()


def test_a_run_stopped_at_once_says_that_it_improved_nothing():
    assert not by_levels(two_ports(), should_stop=lambda: True).solution.improved
