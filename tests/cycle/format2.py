"""A network with every feature of format 2."""

from dataclasses import replace

from malha_core.domain import Balance, MappedField, NameMapping, Outage, OutageKind, StockTarget
from tests.networks import random_network


def with_format_2(problem, *, shared=True):
    """For `random_network`: targets, R9 and R10, notice, berths by the day, dated balances and a refinery stop."""
    dates = problem.horizon.dates
    arcs = {
        **problem.arcs,
        "XQ": replace(problem.arcs["XQ"], notice=6),
        "RB": replace(problem.arcs["RB"], notice=1.5),
        "PQ": replace(problem.arcs["PQ"], notice=3, vehicle_capacity=7000.0 if shared else None),
        "QC": replace(problem.arcs["QC"], vehicle_capacity=5000.0 if shared else None),
    }
    return replace(
        problem,
        arcs=arcs,
        places={**problem.places, "Q": replace(problem.places["Q"], max_daily_operations=1)},
        lot_sizes=tuple(replace(row, cost=None) for row in problem.lot_sizes),
        balances=(*problem.balances, Balance("B", "S10", None, 0, 2400, dates[6], dates[17])),
        outages=(*problem.outages, Outage(OutageKind.REFINERY, "R", dates[9], dates[19], "Diesel", 0.25)),
        executable=True,
        keep_stock=True,
        closing_penalty=900.0,
        stock_targets=(StockTarget("C", "Diesel", 3000, 9000, 500),),
        name_mappings=(NameMapping(MappedField.PLACE, "Porto", "P"),),
        settings=replace(problem.settings, stable_days=14, least_saving=50.0, replan_days=7),
    )


def format_2_network(seed, *, shared=True):
    return with_format_2(random_network(seed), shared=shared)
