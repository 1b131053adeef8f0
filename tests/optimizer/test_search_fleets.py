"""The search and fleets."""

from dataclasses import replace
from datetime import date

import pytest

from malha_core.domain import Arc, Fleet, Limit, Lot, LotSize, Mode, Outage, OutageKind, StockTarget
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.candidate import encode, whole_scope
from malha_core.optimizer.search.kernel.moves import Needs
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.walker import Walker
from malha_core.simulation import simulate
from tests.networks import named, network, random_network
from tests.optimizer.networks import coast, executable_network
from tests.optimizer.walks import moves_needing, search, walk, with_facts, with_fleets

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(12))
def test_the_running_cost_is_the_simulators(seed):
    problem = with_fleets((random_network, executable_network, coast)[seed % 3](seed), seed)
    assert walk(with_facts(problem, seed), seed) >= moves_needing(Needs.FLEET)


def three_deliveries(**tables):
    """B needs three lots by the end of ten days. A ship is two days under way, and takes two more to return."""
    usual = {
        "lot_sizes": (LotSize("AB", 1000.0),),
        "opening_stocks": {("A", "GLP"): 3000.0},
        "limits": (Limit("A", "GLP"), Limit("B", "GLP")),
        "stock_targets": (StockTarget("B", "GLP", 3000, None, 100),),
        "fleets": named([Fleet("Navios", 1, 500.0)]),
    }
    return network([Arc("AB", "A", "B", Mode.SHIP, travel_time=2, fixed_cost=1000, fleet="Navios")], **usual | tables)


@pytest.mark.parametrize(
    ("tables", "days_hired"),
    [
        ({}, 1),  # The last lot leaves by day 7, so the three need 4 + 4 + 3 days of the ten that the ship has.
        ({"fleets": named([Fleet("Navios", 2, 500.0)])}, 0),
        ({"outages": (Outage(OutageKind.FLEET, "Navios", date(2026, 1, 22), date(2026, 1, 23)),)}, 3),
        ({"committed": (Lot("GLP", "AB", -3.0, 1000.0),)}, 2),  # The ship is on its way back on the first day.
    ],
)
def test_voyages_take_turns_so_that_little_is_hired(tables, days_hired):
    assert search(three_deliveries(**tables)).cost == 3000 + 500 * days_hired


@pytest.mark.parametrize(("vehicles", "takes_the_rest", "own"), [(2, False, 1), (3, False, 1), (3, True, 2)])
def test_each_of_two_cores_has_only_its_share_of_the_idle_vehicles(vehicles, takes_the_rest, own):
    """One ship must be hired for a day, and two need none."""
    tables = SearchTables(Network(three_deliveries(fleets=named([Fleet("Navios", vehicles, 500.0)]))))
    walker = Walker(tables, 0)
    walker.load(encode(tables, []), replace(whole_scope(tables), cores=2, takes_the_rest=takes_the_rest))
    for temperature in 1000.0, 300.0, 100.0, 0.0:
        walker.anneal(2000, temperature)
    assert walker.cost == {1: 3500, 2: 3000}[own]
    assert walker.load(walker.candidate()).cost == 3000


def test_a_plan_that_sees_the_fleet_hires_less_and_costs_less():
    blind = coast(0)
    arcs = named(replace(arc, fleet="Navios") for arc in blind.arcs.values())
    problem = replace(blind, arcs=arcs, fleets=named([Fleet("Navios", 1, 200_000.0)]))
    seeing, unseeing = (simulate(problem, search(each).plan) for each in (problem, blind))
    assert seeing.fleet_cost < unseeing.fleet_cost / 2 and seeing.total_cost < unseeing.total_cost
