import math
from dataclasses import replace

import numpy as np
import pytest

from malha_core.cycle.levels.bands import Bands
from malha_core.cycle.levels.network import on_routes
from malha_core.cycle.levels.pooling import nation_node, pooled, port_nodes, region_nodes
from malha_core.domain import Arc, Balance, Limit, Lot, LotSize, Mode, Place, Plan
from malha_core.optimizer import optimize
from malha_core.simulation import check_plan
from malha_core.text import unused_name
from tests.cycle.levels.cases import APRIL, regional_networks, two_ports
from tests.networks import network


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("nodes_of", [nation_node, region_nodes, port_nodes])
def test_pooling_loses_no_volume_and_changes_no_price_or_time(seed, nodes_of):
    problem = regional_networks(seed)
    plan = optimize(problem, moves=20_000, workers=1, prove=False).plan
    # With time for every lot to arrive, a node's stock is exactly that of its places.
    problem = replace(problem, horizon=replace(problem.horizon, periods=2))
    nodes = nodes_of(problem)
    upper = pooled(Bands(problem), nodes)
    seen = on_routes(plan, upper.routes)
    assert check_plan(upper, seen) == []
    real, ours = problem.stocks_with(Plan(plan.lots))[:, -1], upper.stocks_with(seen)[:, -1]
    for node, places in nodes.items():
        for product in problem.products:
            total = sum(real[problem.pairs[place, product]] for place in places)
            assert ours[upper.pairs[node, product]] == pytest.approx(total, abs=1e-4)
    for route in upper.routes:
        assert upper.trip(route, 8000).duration == pytest.approx(problem.trip(route, 8000).duration)
        assert upper.trip(route, 8000).berths == problem.trip(route, 8000).berths
        lot = Lot("S10", route, 0, 8000)
        assert upper.lot_cost(lot) == pytest.approx(problem.lot_cost(lot))


def port_and_base(products=("GLP",), **tables):
    arcs = [Arc("Navio", "Exterior", "Porto", Mode.SHIP), Arc("Trem", "Porto", "Base", Mode.RAIL, travel_time=2)]
    places = [Place("Porto", region="Sul"), Place("Base", region="Sul")]
    sizes = (LotSize("Navio", 9000), LotSize("Trem", 3000))
    return network(arcs, places=places, products=products, start=APRIL, lot_sizes=sizes, **tables)


def test_a_region_can_use_less_than_the_sum_of_its_tanks():
    limits = (Limit("Porto", "GLP", None, 0, 2000, 12000), Limit("Base", "GLP", None, 0, 1000, 6000))
    problem = port_and_base(limits=limits, balances=(Balance("Base", "GLP", APRIL, 0, 3000),))
    band = Bands(problem).of(["Porto", "Base"], "GLP")
    half_a_train, two_days_on_the_rails = 1500, 200
    assert band.floor.tolist() == [3000 + half_a_train + two_days_on_the_rails]
    assert band.ceiling.tolist() == [18000 - half_a_train + two_days_on_the_rails]
    assert band.physical_max.tolist() == [math.inf]


def test_products_that_share_a_tank_do_not_each_get_all_of_it():
    problem = port_and_base(
        ("S10", "S500"),
        groups={"Diesel": ("S10", "S500")},
        limits=(Limit("Porto", "Diesel", None, 0, 4000, 20000, 24000),),
        balances=(Balance("Porto", "S10", APRIL, 0, 3000), Balance("Porto", "S500", APRIL, 0, 1000)),
    )
    tanks = {t.group: t for t in pooled(Bands(problem), region_nodes(problem)).tanks if t.place == "Sul"}
    np.testing.assert_allclose([tanks[name].operational_min[0] for name in ("S10", "S500")], [3000, 1000], atol=0.01)
    assert (tanks["Diesel"].operational_max[0], tanks["Diesel"].physical_max[0]) == (20000, 24000)


def test_each_port_takes_the_places_that_it_serves():
    assert list(port_nodes(port_and_base()).values()) == [["Porto", "Base"]]
    assert sorted(port_nodes(two_ports()).values()) == [["Cheio"], ["Refinaria"], ["Vazio"]]


def test_a_region_named_like_a_place_gets_another_name():
    assert unused_name("São Paulo", ["sao  PAULO", "São Paulo (2)"]) == "São Paulo (3)"
