"""A toy limit, declared in this module alone, reaches the optimiser and every sheet that speaks of limits."""

from dataclasses import dataclass, replace

import openpyxl
import pytest

from malha_core import cli
from malha_core.domain import LotSize, Mode, Place, Plan
from malha_core.report.writer import write
from malha_core.rules import RULES, Quota, Use
from malha_core.simulation import simulate
from malha_core.workbook import sheets
from malha_core.workbook.reader import read, read_plan
from malha_core.workbook.reading.build import PLAIN_TABLES
from malha_core.workbook.schema import ColumnSpec, Kind
from malha_core.workbook.template import write_input
from tests.analysis.cases import base, lots, supply
from tests.commands.plan_files import typed_plan, words

pytestmark = pytest.mark.slow

HEADER = "Máx. recebido por dia (m³)"
SEARCH = ("--movimentos", "500000", "--nucleos", "1")


@dataclass(frozen=True)
class PlaceWithIntake(Place):
    max_intake: float | None = None


class Intake(Quota):
    """A place receives at most so many m³ a day, however they come."""

    code = "R99"
    daily_kind = "Recebimento"
    least_use = {daily_kind: 0.7}

    def names(self, problem):
        return problem.places

    def uses(self, problem, route, trip):
        return [Use(problem.routes[route].destination, trip.receive.begin)]

    def daily_limit(self, problem, name):
        return problem.places[name].max_intake

    def enlarged(self, problem, resource, growth):
        place = problem.places[resource.name]
        larger = replace(place, max_intake=place.max_intake * (1 + growth))
        return replace(problem, places={**problem.places, place.name: larger})


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    """The three steps that a real rule takes in the source: a field, a column, and its place in the list."""
    column = ColumnSpec("max_intake", "Máx. recebido por dia", Kind.NUMBER, "Em branco: sem limite.", "m³")
    monkeypatch.setitem(PLAIN_TABLES, "places", (sheets.PLACES, PlaceWithIntake))
    monkeypatch.setitem(vars(sheets.PLACES), "columns", (*sheets.PLACES.columns, column))
    RULES.append(Intake())
    yield
    RULES.pop()


def workbook(path, max_intake, arc=None):
    """B sells 1,000 m³ a day and opens with 5,000, so it needs 25,000 m³ in the month, which take a day to come."""
    arc = arc or supply(variable_cost=1, travel_time=1)
    sizes = (LotSize("in", 600), LotSize("in", 2000)) if arc.mode is Mode.SHIP else ()
    problem = base(arc, lot_sizes=sizes)
    places = {name: PlaceWithIntake(**vars(place)) for name, place in problem.places.items()}
    places["B"] = replace(places["B"], max_intake=max_intake)
    return write_input(path, replace(problem, places=places))


def rows_of(report, sheet):
    return [[cell for cell in row if cell is not None] for row in openpyxl.load_workbook(report.output)[sheet].values]


@pytest.mark.parametrize(
    "arc", [supply(variable_cost=1, travel_time=1), supply(Mode.SHIP, travel_time=1, vehicle_capacity=5000)]
)
def test_it_binds_in_a_plan(tmp_path, arc):
    source = workbook(tmp_path / "entrada.xlsx", 600, arc)
    problem = read(source)
    plan = read_plan(cli.run(words("otimizar", source, *SEARCH)).output, problem).plan
    arriving = [lot.volume for lot in plan.lots if lot.day < 29]
    assert arriving == pytest.approx([600] * 29), "the tank runs short, so each day takes all that it may"


def test_simular_names_the_breach(tmp_path):
    source = workbook(tmp_path / "entrada.xlsx", 600)
    plan = typed_plan(tmp_path / "plano.xlsx", ("GLP", "in", read(source).horizon.datetime_of(2), 700))
    report = cli.run(words("simular", source, "--plano", plan))
    message = "B chega a 700 m³ em 04/06/2026, e o limite é 600 m³."
    assert f"Programação, linha 2: R99. {message}" in report.summary
    assert "Quebra a regra R99" in rows_of(report, "Programação")[-1]


def test_gargalos_prices_its_enlargement(tmp_path):
    source = workbook(tmp_path / "entrada.xlsx", 600)
    problem = read(source)
    result = write(tmp_path / "plano.xlsx", simulate(problem, Plan(lots("in", 600, range(29)))))
    report = cli.run(words("gargalos", source, "--plano", result, *SEARCH))
    row = next(row for row in rows_of(report, "Gargalos") if "Recebimento" in row)
    assert row[:5] == ["B", "Recebimento", pytest.approx(1), "600 m³/dia", "720 m³/dia"]
    larger = read(workbook(tmp_path / "maior.xlsx", 720))
    saving = simulate(problem, Plan(lots("in", 600, range(29)))).total_cost
    saving -= simulate(larger, Plan(lots("in", 720, range(29)))).total_cost
    assert row[5] == pytest.approx(saving, rel=0.05)


def test_o_que_mudou_lists_its_change(tmp_path):
    first = cli.run(words("otimizar", workbook(tmp_path / "antes.xlsx", 600), *SEARCH)).output
    report = cli.run(words("otimizar", workbook(tmp_path / "depois.xlsx", 900), "--partida", first, *SEARCH))
    assert any(row[:4] == [HEADER, "B", 600, 900] for row in rows_of(report, "O que mudou"))
