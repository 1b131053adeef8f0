import random
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from malha_core.domain import Outage, OutageKind, Plan
from malha_core.examples import multiproduct_network
from malha_core.optimizer.instance.network import Network
from malha_core.optimizer.search.annealer import Anneal, Annealer, Budget
from malha_core.optimizer.search.candidate import decode, encode
from malha_core.optimizer.search.kernel.moves import Needs
from malha_core.optimizer.search.partition import Partitioner
from malha_core.optimizer.search.tables import SearchTables
from malha_core.simulation import check_plan, simulate
from tests.networks import random_network
from tests.optimizer.networks import coast, executable_network
from tests.optimizer.walks import moves_needing, search, walk

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(12))
def test_the_running_cost_is_the_simulators_and_every_state_is_valid(seed):
    stops = [(OutageKind.ARC, "RB"), (OutageKind.PLACE, "P"), (OutageKind.ARC, "QB")][: seed % 4]
    outages = tuple(Outage(kind, name, date(2028, 2, 3 + seed), date(2028, 2, 6 + seed)) for kind, name in stops)
    used = walk(replace(random_network(seed), outages=outages), seed)
    assert used == moves_needing(Needs.LOT, Needs.SIZED_LANE, Needs.FREE_LANE)


@pytest.mark.parametrize("seed", range(8))
def test_so_it_is_with_targets_notice_berths_and_shared_vehicles(seed):
    assert walk(executable_network(seed), seed) >= moves_needing(Needs.FREE_LANE)


@pytest.mark.parametrize("seed", range(4))
def test_so_it_is_after_every_move_on_voyages(seed):
    assert walk(coast(seed), seed) >= moves_needing(Needs.VOYAGE)


@pytest.mark.parametrize("moves", [1, 300, 30_000])
@pytest.mark.parametrize("seed", range(4))
def test_r9_and_r10_hold_however_short_the_run_and_low_the_penalties(seed, moves):
    problem = replace(executable_network(seed), operational_penalty=0.5, physical_penalty=1.0, closing_penalty=500.0)
    assert check_plan(problem, search(problem, moves=moves).plan) == []
    loose = search(replace(problem, executable=False), moves=30_000).plan
    assert {breach.rule for breach in check_plan(problem, loose)} & {"R9", "R10"}


def test_parts_share_no_tank_or_limit_and_their_changes_add_up():
    network = Network(multiproduct_network(6))
    masks = Partitioner(network).split(3, np.ones(len(network.lanes)), np.random.default_rng(1))
    owned = [
        {
            network.nodes[end][0]
            for i in np.flatnonzero(mask)
            for end in (network.lanes[i].origin, network.lanes[i].destination)
        }
        & set(network.problem.stocked_places)
        for mask in masks
    ]
    assert all(owned) and len(set.union(*owned)) == sum(map(len, owned))

    annealer, offered = Annealer(SearchTables(network), 1, workers=2), []
    start = encode(annealer.tables, network.shipments(search(network.problem).plan))
    assert annealer._largest_team(start) == 2
    reached = annealer.run(start, Budget(100_000, counted=True), Anneal(100_000, 0.2), lambda: 2, offered.append)
    annealer.close()
    for candidate in offered[-1], reached:
        outcome = simulate(network.problem, network.plan(decode(annealer.tables, candidate)))
        assert outcome.breaches == () and candidate.cost == pytest.approx(outcome.total_cost, rel=1e-9)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_seed_and_a_work_budget_repeat_exactly(workers):
    problem = random_network(3)
    first, again, other = (search(problem, seed=seed, workers=workers).plan for seed in (7, 7, 8))
    assert first == again != other


def test_the_order_of_rows_changes_nothing():
    problem, rng = random_network(4), random.Random(0)
    tables = ["products", "lot_sizes", "limits", "committed", "arc_costs", "downgrade_offers", "balances"]
    mixed = {name: tuple(rng.sample(rows, len(rows))) for name in tables for rows in [getattr(problem, name)]}
    mixed |= {name: dict(reversed(getattr(problem, name).items())) for name in ("places", "arcs", "routes")}
    assert search(replace(problem, **mixed)).plan == search(problem).plan


def rescaled(problem, volume, money):
    unit = money / volume
    factors = dict.fromkeys(
        ["capacity", "flow", "reverse_flow", "pipe_volume", "volume", "production", "demand"], volume
    )
    factors |= dict.fromkeys(["physical_min", "operational_min", "operational_max", "physical_max"], volume)
    factors |= dict.fromkeys(
        ["variable_cost", "load_cost", "unload_cost", "operational_penalty", "physical_penalty"], unit
    )
    factors |= {"fixed_cost": money}

    def scale(row, **more):
        values = {name: getattr(row, name) for name in factors | more if name in row.__dataclass_fields__}
        return replace(row, **{name: v * (factors | more)[name] for name, v in values.items() if v is not None})

    return replace(
        scale(problem),
        **{name: {key: scale(row) for key, row in getattr(problem, name).items()} for name in ("places", "arcs")},
        **{
            name: tuple(map(scale, getattr(problem, name)))
            for name in ("balances", "limits", "committed", "arc_costs", "arc_capacities")
        },
        lot_sizes=tuple(scale(row, cost=money) for row in problem.lot_sizes),
        downgrade_offers=tuple(scale(row, cost=unit) for row in problem.downgrade_offers),
        opening_stocks={pair: stock * volume for pair, stock in problem.opening_stocks.items()},
    )


@pytest.mark.parametrize(("volume", "money"), [(2.0**-10, 2.0**10), (2.0**10, 2.0**-10)])
def test_units_change_nothing(volume, money):
    problem = random_network(5)
    assert search(rescaled(problem, volume, money)).cost / money == pytest.approx(search(problem).cost, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_plans_are_tidy(seed):
    problem = random_network(seed)
    solution = search(problem, moves=400_000)
    lots = solution.plan.lots
    for index, lot in enumerate(lots):
        if lot not in problem.committed:
            rest = Plan(lots[:index] + lots[index + 1 :], solution.plan.downgrades)
            assert simulate(problem, rest).total_cost > solution.cost
            assert lot.volume >= 1
