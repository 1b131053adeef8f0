"""A problem or plan built in Python is held to the rules of a workbook."""

import dataclasses
import math
import random
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from enum import Enum

import numpy as np
import pandas as pd
import pytest

import malha_core as malha
from malha_core import (
    ArcCapacity,
    ArcCost,
    Balance,
    BerthLimit,
    Change,
    ChangeKind,
    Downgrade,
    Horizon,
    InputError,
    Limit,
    Lot,
    LotSize,
    Outage,
    OutageKind,
    Plan,
    Route,
    Scenario,
    StockTarget,
)
from malha_core.api.arguments import MOST_FAULTS
from tests.networks import random_network
from tests.report.plans import PIPE_LOT, SHIP_LOT, coast

JAN, FEB = date(2026, 1, 1), date(2026, 2, 1)
NOT_FOR_PLANS = ("problem.densities", "problem.name_mappings")


def faults(problem, plan=None):
    with pytest.raises(InputError) as error:
        malha.simulate(problem, plan or Plan())
    return [str(finding) for finding in error.value.findings]


def full():
    """The coast, with a row in every table."""
    return coast(
        groups={"Leves": ("GLP", "Nafta")},
        committed=(Lot("GLP", "BC", -1.0, 4000.0),),
        arc_costs=(ArcCost("BC", "Leves", FEB, 100.0, 1.0),),
        arc_capacities=(ArcCapacity("BC", FEB, 9000.0),),
        berth_limits=(BerthLimit("B", FEB, 3),),
        outages=(Outage(OutageKind.TANK, "C", FEB, date(2026, 2, 3), "GLP", 0.5),),
        stock_targets=(StockTarget("C", "GLP", 100.0, 900.0, 50.0),),
        scenarios=(Scenario("Frio", (Change(ChangeKind.DEMAND, "Norte", "GLP", 0.1, FEB, date(2026, 2, 9)),)),),
        pinned=Plan((PIPE_LOT,), (Downgrade("A", "GLP", "Nafta", 2, 10.0),)),
    )


def leaves(thing, path, put):
    """Each single value inside `thing`: its path, the value, and a function that gives the whole with another."""
    if dataclasses.is_dataclass(thing):
        for name in (field.name for field in dataclasses.fields(thing)):
            yield from leaves(getattr(thing, name), f"{path}.{name}", lambda x, n=name: put(replace(thing, **{n: x})))
    elif isinstance(thing, Mapping):
        for key, item in thing.items():
            yield from leaves(item, f"{path}[{key!r}]", lambda x, k=key: put({**thing, k: x}))
    elif isinstance(thing, tuple):
        for index, item in enumerate(thing):
            yield from leaves(item, f"{path}[{index}]", lambda x, i=index: put((*thing[:i], x, *thing[i + 1 :])))
    else:
        yield path, thing, put


def wrong_values(path, value):
    """What no problem may hold in place of `value`."""
    field = path.rpartition(".")[2]
    wrong = [object()]
    if isinstance(value, bool | Enum | date):
        return [*wrong, "talvez", 7]
    if isinstance(value, int | float):
        may_be_negative = field in ("latitude", "longitude", "seed", "departure", "row") or "opening_stocks" in path
        negative = [] if may_be_negative or "pinned" in path else [-3]
        return [*wrong, math.nan, -math.inf, "3", *negative]
    if isinstance(value, str):
        is_free_text = field in ("region", "solver") or path.startswith("problem.products")
        is_free_text |= path.startswith("problem.scenarios") and field == "name"
        return [*wrong, 5] if is_free_text else [*wrong, 5, f"{value}x"]
    return wrong


def corruptions(problem):
    for path, value, put in leaves(problem, "problem", lambda whole: whole):
        for wrong in wrong_values(path, value):
            yield path, wrong, put


def assert_blamed(path, corrupted):
    found = faults(corrupted)
    field = path.rpartition("[")[0] if path.endswith("]") else path  # A name in a list is blamed on the list.
    assert any(each.startswith((f"{path}:", f"{field}:")) for each in found), (path, found)


@pytest.mark.slow
def test_every_corrupted_field_of_a_small_problem_is_named():
    cases = list(corruptions(full()))
    assert len(cases) > 500
    for path, wrong, put in cases:
        assert_blamed(path, put(wrong))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["glp", "multiproduto"])
def test_random_corruptions_of_an_example_are_named(name):
    cases = [case for case in corruptions(malha.example(name)) if not case[0].startswith(NOT_FOR_PLANS)]
    for path, wrong, put in random.Random(19).sample(cases, 30):
        assert_blamed(path, put(wrong))


def test_sound_problems_pass_and_are_not_copied():
    for problem in (full(), malha.example("glp"), malha.example("multiproduto"), *map(random_network, range(10))):
        assert malha.simulate(problem, Plan(problem.committed)).problem is problem


def test_a_mistyped_place_gets_a_suggestion():
    problem = malha.example()
    first, *others = problem.balances
    mistyped = replace(problem, balances=(replace(first, place=first.place.upper()), *others))
    with pytest.raises(InputError, match=rf"problem.balances\[0\].place: .* Você quis dizer “{first.place}”\?"):
        malha.optimize(mistyped)


TANGLED = {"X": ("Y",), "Y": ("X",)}
INCONSISTENT = [
    ({"routes": [Route("AC", "A", "C", ("BC", "AB"))]}, "routes['AC'].arcs: Os arcos não se emendam"),
    ({"routes": [Route("CB", "C", "B", ("BC",))]}, "routes['CB'].arcs: A rota percorre ao contrário"),
    ({"routes": [Route("AC", "A", "C", ("AB",))]}, "routes['AC'].arcs: Os arcos terminam em B"),
    ({"routes": [Route("AC", "A", "C", ())]}, "routes['AC'].arcs: A rota não tem nenhum arco"),
    ({"groups": TANGLED}, "groups['Y']: Os grupos formam um ciclo"),
    ({"groups": {"GLP": ("Nafta",)}}, "groups['GLP']: “GLP” já é um produto"),
    ({"products": ("GLP", "Nafta", "GLP")}, "products: O nome “GLP” está repetido"),
    ({"limits": (Limit("C", "GLP", None, 900, None, None, 800),)}, "limits[0].physical_min: O Mín. físico (900 m³)"),
    ({"limits": (Limit("C", "GLP", JAN),)}, "limits[0].month: Os limites de GLP em C não cobrem fev/2026"),
    ({"balances": (Balance("C", "GLP", None, 0, 5),)}, "balances[0].month: Falta preencher"),
    ({"balances": (Balance("C", "GLP", None, 0, 5, FEB, JAN),)}, "balances[0].last: O fim (01/01/2026) vem antes"),
    ({"opening_stocks": {("D", "GLP"): 5}}, "opening_stocks[('D', 'GLP')]: O local “D”"),
    ({"opening_stocks": {"C": 5}}, "opening_stocks, chave 'C': Precisa ser uma tupla de 2 itens"),
    ({"stock_targets": (StockTarget("C", "GLP", 9, 8),)}, "stock_targets[0].minimum: O Mínimo (9 m³) está acima"),
    ({"outages": (Outage(OutageKind.ARC, "A", JAN, FEB),)}, "outages[0].name: O arco “A”"),
    ({"outages": (Outage(OutageKind.TANK, "C", JAN, FEB, "Nafta"),)}, "outages[0].group: C não tem tanque de Nafta"),
    ({"outages": (Outage(OutageKind.TANK, "C", JAN, FEB, None, 50),)}, "outages[0].remaining: Capacidade restante"),
    ({"committed": iter(())}, "committed: Precisa ser uma tupla"),
    ({"periods": 0}, "horizon.periods: Períodos tem o limite mínimo de 1"),
    ({"periods": 10**6}, "horizon.periods: O horizonte passa do fim do calendário"),
]


@pytest.mark.parametrize(("changes", "expected"), INCONSISTENT)
def test_an_inconsistency_is_one_fault_with_its_path(changes, expected):
    (found,) = faults(coast(**changes))
    assert found.startswith(f"problem.{expected}")


def test_all_faults_come_at_once_and_a_flood_is_counted():
    assert len(faults(coast(groups=TANGLED, limits=(Limit("C", "GLP", JAN),), physical_penalty=-1))) == 3
    flood = faults(coast(balances=(Balance("D", "GLP", JAN),) * (MOST_FAULTS + 7)))
    assert flood[MOST_FAULTS:] == ["Há mais 7 erros além destes."]


def test_a_refused_problem_is_left_as_it_was_and_refused_again():
    problem = coast(balances=(Balance("D", "GLP", JAN),))
    assert faults(problem) == faults(problem)
    assert problem.balances[0].place == "D"


def test_a_plan_needs_known_names_and_real_times():
    lots = (replace(PIPE_LOT, route="BA"), replace(SHIP_LOT, product="Gás"), replace(SHIP_LOT, departure=1e12))
    found = faults(coast(), Plan(lots, (Downgrade("D", "GLP", "Nafta", 0, math.nan),)))
    assert sorted(each.partition(":")[0] for each in found) == [
        "plan.downgrades[0].place",
        "plan.downgrades[0].volume",
        "plan.lots[0].route",
        "plan.lots[1].product",
        "plan.lots[2].departure",
    ]


def test_a_plan_that_breaks_rules_is_simulated():
    plan = Plan(
        (replace(SHIP_LOT, volume=-5), replace(PIPE_LOT, departure=-3)), (Downgrade("B", "GLP", "Nafta", 0, 1),)
    )
    assert [breach.rule for breach in malha.simulate(coast(), plan).breaches] == ["R1", "R1", "R7"]


@pytest.mark.slow
def test_a_stale_start_is_repaired():
    stale = Plan((Lot("GLP", "Antiga", 0, 100),))
    solution = malha.optimize(coast(), start=stale, moves=1000, workers=1, seed=-1, prove=False)
    assert "1 retirado" in solution.notes[0]


def test_what_stands_for_the_right_type_gives_the_same_cost():
    problem = coast()
    loose = replace(
        problem,
        horizon=Horizon(datetime(2026, 1, 22), np.int64(2)),
        products=list(problem.products),
        places={**problem.places, "B": replace(problem.places["B"], kind="Terminal", max_operations=2.0)},
        arcs={**problem.arcs, "AB": replace(problem.arcs["AB"], mode="Duto", capacity=math.inf)},
        balances=[replace(row, month=pd.Timestamp(row.month), demand=np.int32(row.demand)) for row in problem.balances],
        committed=[],
    )
    cost = malha.simulate(loose, Plan([PIPE_LOT, SHIP_LOT]), repair=True).total_cost
    assert cost == pytest.approx(412_000)


def test_only_a_search_needs_lot_sizes():
    unsized = coast(lot_sizes=(LotSize("AB", 10_000.0),))
    assert malha.simulate(unsized, Plan((PIPE_LOT,))).transport_cost == 20_000
    with pytest.raises(InputError, match="A rota “BC” usa navio, e não tem nenhum tamanho de lote"):
        malha.optimize(unsized)


def test_the_reader_and_the_api_say_the_same(tmp_path):
    problem = coast(limits=(Limit("C", "GLP", JAN),))
    with pytest.raises(InputError) as error:
        malha.read(malha.write_input(tmp_path / "entrada.xlsx", problem))
    finding = error.value.findings[0]
    assert (finding.sheet, finding.cell) == ("Limites", "C5")
    assert faults(problem) == [f"problem.limits[0].month: {finding.message} {finding.fix}"]


def test_a_rolled_problem_passes_with_its_shortages():
    rolled = malha.roll_forward(coast(), Plan()).problem
    assert malha.simulate(rolled, Plan()).stock("C", "GLP")[0] == pytest.approx(-600)
