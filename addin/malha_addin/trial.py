"""A synthetic network small enough to solve by hand. Diagnóstico optimises it, and Autoteste works on its workbook."""

from __future__ import annotations

from datetime import date

from malha_core.domain import (
    Arc,
    Balance,
    Change,
    ChangeKind,
    Horizon,
    Limit,
    LotSize,
    Mode,
    Place,
    PlaceKind,
    Problem,
    Route,
    Scenario,
    Settings,
)

START = date(2025, 4, 1)


def trial_problem() -> Problem:
    """A depot holds 20 m³ and sells 10 a day through April: two imports of 150 m³, at 50 + 2 × 150 each.

    vba/MalhaSelfChecks.bas expects these names and figures.
    """
    road = Arc("Estrada", "Fora", "Base", Mode.ROAD, travel_time=2, fixed_cost=50, variable_cost=2)
    return Problem(
        horizon=Horizon(START, 1),
        products=("GLP",),
        places={"Fora": Place("Fora", PlaceKind.ABROAD, "Exterior"), "Base": Place("Base", region="Sul")},
        arcs={"Estrada": road},
        routes={"Compra": Route("Compra", "Fora", "Base", ("Estrada",))},
        operational_penalty=10,
        physical_penalty=100,
        lot_sizes=(LotSize("Compra", 150),),
        balances=(Balance("Base", "GLP", START, demand=300),),
        opening_stocks={("Base", "GLP"): 20.0},
        limits=(Limit("Base", "GLP", physical_max=400),),
        settings=Settings(time_limit=3, risk_runs=20),
        scenarios=(Scenario("Mais demanda", (Change(ChangeKind.DEMAND, variation=0.5),)),),
    )
