from dataclasses import replace
from functools import cache
from pathlib import Path

import openpyxl
import pytest

from malha_core.domain import Mode
from malha_core.errors import MalhaError
from malha_core.examples import EXAMPLES, example, glp_network, multiproduct_network
from malha_core.examples.__main__ import write_templates
from malha_core.optimizer import optimize
from malha_core.rules.fleets import FLEETS
from malha_core.simulation import simulate
from malha_core.workbook.reader import read_workbook
from malha_core.workbook.template import write_input

TEMPLATES = Path(__file__).parents[2] / "templates"


def content(path):
    """What a planner sees, which unlike the bytes does not change with the writer's version."""
    book = openpyxl.load_workbook(path, data_only=True)
    sheets = {
        sheet.title: (
            [(cell.coordinate, cell.value, cell.number_format, cell.fill.fgColor.rgb) for row in sheet for cell in row],
            [(str(rule.sqref), rule.formula1, rule.error) for rule in sheet.data_validations.dataValidation],
            {letter: round(column.width) for letter, column in sheet.column_dimensions.items()},
        )
        for sheet in book
    }
    return sheets, {name: each.value for name, each in book.defined_names.items()}


@pytest.mark.slow
def test_the_templates_are_current(tmp_path):
    fresh = write_templates(tmp_path)
    assert {path.name for path in TEMPLATES.glob("*.xlsx")} == {path.name for path in fresh}
    for path in fresh:
        assert content(TEMPLATES / path.name) == content(path), "run: python -m malha_core.examples"


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_reads_without_a_warning_and_says_it_is_synthetic(name):
    path = TEMPLATES / f"exemplo-{name}.xlsx"
    reading = read_workbook(path)
    assert (reading.problem, reading.warnings) == (example(name), ())
    assert "sintético" in openpyxl.load_workbook(path, read_only=True)["Instruções"]["A2"].value
    assert reading.problem.scenarios


@cache
def planned(name):
    problem = example(name)
    return problem, simulate(problem, optimize(problem, moves=1_500_000, workers=1, prove=False, seed=0).plan)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_has_a_plan_that_mostly_keeps_its_limits_and_its_stock(name):
    problem, outcome = planned(name)
    assert outcome.violation_cost < 0.1 * outcome.transport_cost
    assert outcome.stocks[:, -1].sum() >= 0.85 * sum(problem.opening_stocks.values())


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_uses_its_whole_fleet_and_parks_no_cargo(name):
    problem, outcome = planned(name)
    ((fleet, in_use),) = FLEETS.tally_in(outcome.usage.tallies).in_use.items()
    assert in_use.max() >= problem.fleets[fleet].vehicles and outcome.fleet_cost < 0.05 * outcome.transport_cost
    for target in problem.targets:
        assert target.share_of(outcome.undelivered) <= target.maximum
    assert sum(outcome.undelivered.values()) < 0.05 * outcome.stocks[:, -1].sum()


def test_the_glp_example_passes_no_physical_limit():
    problem, outcome = planned("glp")
    for limit in problem.limits:
        stocks = outcome.stocks[problem.pairs[limit.place, "GLP"]]
        assert limit.physical_min - 0.01 <= stocks.min() and stocks.max() <= limit.physical_max + 0.01


def test_the_multiproduct_example_s_ships_carry_several_products_to_several_ports():
    problem, outcome = planned("multiproduto")
    cargoes = [[outcome.plan.lots[index] for index in load.lots] for load in outcome.vehicle_loads]
    assert any(len({lot.product for lot in cargo}) > 1 for cargo in cargoes)
    assert any(len({problem.routes[lot.route].destination for lot in cargo}) > 1 for cargo in cargoes)


def test_the_seed_changes_the_balances_and_not_the_network():
    first, second = glp_network(1), glp_network(2)
    assert first == glp_network(1)
    assert (len(first.places), first.products, first.horizon.days) == (16, ("GLP",), 92)
    assert (first.arcs, first.limits, first.lot_sizes) == (second.arcs, second.limits, second.lot_sizes)
    assert first.balances != second.balances


@pytest.mark.slow
@pytest.mark.parametrize("regions", [1, 8])
def test_the_multiproduct_network_scales(tmp_path, regions):
    problem = multiproduct_network(regions, seed=5)
    assert len(problem.limits) == 18 * regions
    assert len({place.region for place in problem.places.values() if place.holds_stock}) == regions
    reading = read_workbook(write_input(tmp_path / "rede.xlsx", problem))
    assert (reading.problem, reading.warnings) == (problem, ())


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_asks_for_a_plan_that_can_be_executed(name):
    problem = example(name)
    assert problem.executable and problem.keep_stock
    assert (problem.settings.stable_days, problem.settings.replan_days) == (14, 7)
    for arc in (arc for arc in problem.arcs.values() if arc.mode is Mode.SHIP):
        ends = problem.places[arc.origin], problem.places[arc.destination]
        assert arc.notice > 0 and all(end.max_daily_operations for end in ends if end.holds_stock)


@pytest.mark.parametrize("problem", [glp_network(1), multiproduct_network(2, 1)], ids=["glp", "multiproduct"])
def test_the_generators_keep_to_format_1_unless_asked(problem):
    assert not (problem.executable or problem.targets or problem.settings.stable_days)
    assert not any(arc.notice or arc.vehicle_capacity for arc in problem.arcs.values())
    assert not any(place.max_daily_operations for place in problem.places.values())


@pytest.mark.slow
@pytest.mark.parametrize("regions", [3, 7])
def test_a_ship_for_each_lot_is_the_same_network_without_the_sharing(tmp_path, regions):
    shared = multiproduct_network(regions, format_2=True)
    assert max(len(shared.shared_arcs(route)) for route in shared.routes) == 3
    unshared = {name: replace(arc, vehicle_capacity=None) for name, arc in shared.arcs.items()}
    assert multiproduct_network(regions, format_2=True, ship_per_lot=True) == replace(shared, arcs=unshared)
    reading = read_workbook(write_input(tmp_path / "rede.xlsx", shared))
    assert (reading.problem, reading.warnings) == (shared, ())


def test_the_multiproduct_example_has_all_five_modes():
    assert {arc.mode for arc in example("multiproduto").arcs.values()} == set(Mode)


def test_an_unknown_example():
    with pytest.raises(MalhaError, match="glp, multiproduto"):
        example("outro")
