"""What format 3 adds to the input sheets."""

from datetime import date, datetime
from pathlib import Path

import pytest

from malha_core import simulate
from malha_core.cycle.facts import with_facts
from malha_core.domain import Arc, Fleet, LotSize, MappingUse, Mode, OutageKind, Route
from malha_core.report.result import Result
from malha_core.workbook.reader import read_workbook
from malha_core.workbook.template import write_input
from malha_core.workflows.delivery import summarise
from tests.networks import network
from tests.workbook.books import clean, errors_of


def with_column(book, sheet, header, *cells):
    rows = book[sheet]
    width = len(rows[0])
    for row, cell in zip(rows, (header, *cells), strict=False):
        row += [None] * (width - len(row)) + [cell]
    return book


def with_fleet(name="Cabotagem", mode="Navio"):
    book = clean()
    book["Frotas"] = [["Frota", "Veículos", "Custo do extra (R$/dia)"], ["Cabotagem", 3, 150_000]]
    modes = [row[book["Arcos"][0].index("Modal")] for row in book["Arcos"][1:]]
    return with_column(book, "Arcos", "Frota", *[None] * modes.index(mode), name)


def test_a_fleet_and_its_outage_are_read_in_any_spelling(desk):
    book = with_fleet("cabotagem")
    book["Paradas"] = [["Tipo", "Nome", "Início", "Fim"], ["Frota", "CABOTAGEM", date(2009, 9, 1), date(2009, 9, 5)]]
    problem = desk.read(book).problem
    assert problem.fleets == {"Cabotagem": Fleet("Cabotagem", 3, 150_000)}
    assert [arc.fleet for arc in problem.arcs.values() if arc.fleet] == ["Cabotagem"]
    assert [(stop.kind, stop.name) for stop in problem.outages] == [(OutageKind.FLEET, "Cabotagem")]


@pytest.mark.parametrize(
    ("book", "words"),
    [(with_fleet("Cabotajem"), "Você quis dizer “Cabotagem”?"), (with_fleet(mode="Duto"), "Um duto não tem veículos")],
)
def test_a_wrong_fleet_is_named_with_its_cell(desk, book, words):
    ((cell, message),) = desk.errors(book).items()
    assert cell.startswith("Arcos!") and words in message


def test_an_older_workbook_with_a_column_frota_of_its_own_still_opens(desk):
    book = with_fleet("própria")
    del book["Frotas"]
    assert desk.read(book).problem == desk.read(clean()).problem
    assert any("a coluna Frota foi ignorada" in words for words in desk.warnings(book).values())


def test_an_arrival_before_the_departure_is_an_error_and_one_that_is_no_date_a_warning(desk):
    assert (
        "antes da Saída"
        in desk.errors(with_column(clean(), "Comprometidos", "Chegada", date(2009, 1, 1)))["Comprometidos!E2"]
    )
    book = with_column(clean(), "Comprometidos", "Chegada", "a confirmar")
    assert "Comprometidos!E2" in desk.warnings(book)
    assert desk.read(book).problem.committed[0].arrival is None


def test_a_code_that_was_copied_stays_with_its_first_row(desk):
    book = with_column(clean(), "Comprometidos", "Lote", "KD7-1", "KD7-1")
    assert [lot.code for lot in desk.read(book).problem.committed] == ["KD7-1", None]
    assert "linha 2" in desk.warnings(book)["Comprometidos!E3"]


def test_a_published_lot_outlives_its_route(desk):
    book = clean()
    book["Plano publicado"] = [
        ["Lote", "Produto", "Rota", "Saída", "Volume (m³)", "Cancelado"],
        ["KD7-1", "GLP", "Rota extinta", datetime(2009, 9, 1, 6), 500, "Sim"],
    ]
    reading = desk.read(book)
    (lot,) = reading.problem.published
    assert (lot.route, lot.departure, lot.cancelled, reading.warnings) == (
        "Rota extinta",
        datetime(2009, 9, 1, 6),
        True,
        (),
    )


def test_a_pipe_of_several_products_with_no_cost_per_lot_is_warned_of(tmp_path):
    def warnings(**fields):
        pipe = Arc("P", "A", "B", Mode.PIPE, flow=1000, **fields)
        problem = network([pipe], products=("GLP", "Nafta"), lot_sizes=(LotSize("P", 500.0),))
        return " ".join(map(str, read_workbook(write_input(tmp_path / "e.xlsx", problem)).warnings))

    assert "aba Arcos, célula K5: O duto P leva vários produtos sem custo por lote" in warnings()
    assert "sem custo por lote" not in warnings(fixed_cost=900) + warnings(products=("GLP",))


def test_a_route_with_no_sizes_may_not_take_decades_either(tmp_path):
    roads = [Arc(name, name[0], name[1], Mode.ROAD, travel_time=6000) for name in ("AB", "BC")]
    path = write_input(tmp_path / "e.xlsx", network(roads, routes=[Route("AC", "A", "C", ("AB", "BC"))]))
    assert "mais de 10.000 dias na rota AC" in errors_of(path)["Rotas!D7"]


def test_the_frozen_workbook_of_format_3_still_reads_and_costs_the_same():
    """The GLP example was published and taken into its second week, with one ship late and short and one cancelled.

    The file is never written again. The cost is an independent checker's, and includes two days of an extra ship.
    """
    problem = read_workbook(Path(__file__).parents[2] / "data" / "formato-3.xlsx").problem
    assert problem.fleets == {"Gaseiros": Fleet("Gaseiros", 3, 45_000)}
    assert [(stop.kind, stop.first) for stop in problem.outages] == [(OutageKind.FLEET, date(2027, 4, 10))]
    assert [(row.factor, row.use) for row in problem.name_mappings] == [(0.9, MappingUse.DEMAND)]
    (late,) = (lot for lot in problem.committed if lot.arrival is not None)
    assert (late.departure, late.volume, late.arrival) == (-2, 9100, 5.75)
    assert (late.code, late.voyage, late.ship) == ("T2XQ8K-8", "T2XQ8K-V4", "Gaseiro V4")
    assert len(problem.published) == 116
    assert [lot.code for lot in problem.published if lot.cancelled] == ["T2XQ8K-14"]
    santos = "Santos", "GLP"
    assert (problem.opening_stocks[santos], problem.expected_stocks[santos]) == (30_000, 21_738.7097)
    outcome = simulate(problem, with_facts(problem, problem.start))
    assert outcome.total_cost == pytest.approx(77_305_237.54)
    assert "frota extra R$ 90.000)" in summarise(Result(outcome))
