from dataclasses import replace

import numpy as np

from malha_core.cycle.levels.network import merged, restricted
from malha_core.domain import Outage, OutageKind, StockTarget
from tests.networks import random_network


def test_a_part_keeps_the_whole_networks_targets_and_its_own_refinery_stops():
    whole = random_network(0)
    stop = Outage(OutageKind.REFINERY, "R", *whole.horizon.dates[3:6:2], "Diesel", 0.5)
    typed = StockTarget("C", "Diesel", 700, None, 9), StockTarget("R", "S10", None, 3000)
    whole = replace(whole, keep_stock=True, outages=(stop,), stock_targets=typed)
    whole = replace(whole, balances=tuple(replace(row, production=3 * row.production) for row in whole.balances))
    for route, places in ("BC", "BC"), ("RB", "RB"):
        part = restricted(whole, {route: whole.routes[route]}, set(places))
        expected = {replace(target, typed=True) for target in whole.targets if target.place in places}
        assert set(part.targets) == expected
        np.testing.assert_array_equal(
            part.daily_production, whole.daily_production[[*map(whole.pairs.get, part.pairs)]]
        )
        assert part.outages == ((stop,) if "R" in places else ())
    assert whole.net_production["S10"] > 0 > restricted(whole, {}, {"B", "C"}).net_production["S10"]


def test_a_closed_route_stays_closed_between_nodes():
    whole = random_network(0)
    whole = replace(whole, routes={**whole.routes, "QB": replace(whole.routes["QB"], closed=True)})
    assert not merged(whole, {"Sul": ["R", "B", "C", "P"]}).is_free("QB")
