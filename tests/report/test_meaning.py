"""Closing stocks, targets, trade and backlogs, worked out by hand."""

from datetime import date

import pytest

from malha_core.domain import Arc, Balance, Limit, Lot, Mode, Outage, OutageKind, Place, Plan, StockTarget
from malha_core.report import indicators as figures
from malha_core.report.result import Result
from malha_core.simulation import simulate
from malha_core.workflows.delivery import summarise
from tests.networks import network
from tests.report.plans import PIPE_LOT, SHIP_LOT, outcome_of
from tests.report.reading import book_of, indicators, rows, sentences

JANUARY = date(2026, 1, 1)


def port(*lots, **tables):
    """Ten days at P, which trades with the world."""
    arcs = [Arc("I", "Exterior", "P", Mode.SHIP, travel_time=2), Arc("E", "P", "Exterior", Mode.SHIP, travel_time=9)]
    return simulate(network(arcs, products=("GLP", "QAV"), **tables), Plan(lots))


def product_row(book, product):
    return next(line[5:14] for line in book["Resumo"].iter_rows(values_only=True) if line[3] == product)


@pytest.mark.slow
def test_the_summary_sets_cover_and_trade_against_the_deficit():
    lots = Lot("GLP", "I", 0.0, 700.0), Lot("GLP", "I", 8.0, 5000.0), Lot("GLP", "E", 5.0, 200.0)
    balances = (Balance("P", "GLP", JANUARY, 620, 3100),)
    book = book_of(port(*lots, balances=balances, opening_stocks={("P", "GLP"): 900}, limits=(Limit("P", "GLP"),)))
    # 100 m³ a day are demanded and 20 made. The second import arrives after the horizon.
    assert product_row(book, "GLP") == pytest.approx((900, 9, 600, 6, 800, 700, 200, 0, 0))
    assert "QAV" not in sentences(book["Resumo"])


@pytest.mark.slow
def test_waiting_demand_and_stranded_production_are_named_in_cubic_metres():
    balances = Balance("P", "GLP", JANUARY, 0, 3100), Balance("P", "QAV", JANUARY, 1550, 0)
    limits = Limit("P", "GLP", None, 100), Limit("P", "QAV", None, 0, 0, 150, 200)
    book = book_of(
        port(Lot("GLP", "I", 6.0, 450.0), balances=balances, limits=limits, opening_stocks={("P", "GLP"): 300})
    )
    # GLP falls to -500 on the eighth day, 600 under its minimum, and ends at -250. QAV ends at 500.
    assert "até 600 m³ de demanda à espera e até 300 m³ de produção sem destino" in book["Resumo"]["A5"].value
    assert product_row(book, "GLP")[7:] + product_row(book, "QAV")[7:] == pytest.approx((600, 0, 0, 300))
    at_the_end = [indicators(book)[f"{name} no fim (m³)"] for name in ("Demanda à espera", "Produção sem destino")]
    assert at_the_end == pytest.approx([350, 300])
    table = rows(book["Violações"], "Local")
    assert [(row["Demanda à espera (m³)"], row["Produção sem destino (m³)"]) for row in table] == [
        (600, None),
        (None, 300),
    ]


def test_overlapping_tanks_count_a_shortage_once_and_a_lot_is_not_called_demand():
    balances = Balance("P", "GLP", JANUARY, 0, 310), Balance("P", "QAV", JANUARY, 0, 620)
    tables = {"groups": {"Todos": ("GLP", "QAV")}, "limits": (Limit("P", "GLP"), Limit("P", "Todos"))}
    assert Result(port(balances=balances, **tables)).backlog.waiting[:, -1] == pytest.approx([100, 200])
    overdrawn = Result(port(Lot("GLP", "E", 0.0, 5000.0), balances=balances, **tables))
    assert overdrawn.backlog.waiting[:, -1] == pytest.approx([100, 200])


def test_a_delivery_that_does_not_fit_is_not_called_production():
    words = summarise(Result(port(Lot("GLP", "I", 0.0, 700.0), limits=(Limit("P", "GLP", None, 0, 0, 100, 500),))))
    assert "até 200 m³ recebidos ou já estocados não têm lugar" in words
    assert "produção" not in words


@pytest.mark.slow
def test_each_target_stands_beside_what_was_reached_and_its_cost_is_in_every_total():
    targets = (
        StockTarget("A", "GLP", 1000),
        StockTarget("B", "GLP", 0, 5000, 3),
        StockTarget("C", "GLP", 1500, None, 10),
    )
    outcome = outcome_of(PIPE_LOT, SHIP_LOT, stock_targets=targets)
    book = book_of(outcome)
    columns = "Local", "Situação", "Estoque final (m³)", "Fora da meta (m³)", "Custo (R$)", "Cobertura (dias)"
    assert [tuple(row[column] for column in columns) for row in rows(book["Estoque final"], "Local")] == [
        ("C", "Abaixo", 700, -800, 8000, pytest.approx(7)),
        ("B", "Acima", 6000, 1000, 3000, None),
        ("A", "Cumprida", 2000, None, 0, None),
    ]
    assert (indicators(book)["Custo de estoque final"], indicators(book)["Metas de estoque não cumpridas"]) == (
        11_000,
        2,
    )
    assert sum(cost for _, cost in figures.cost_parts(Result(outcome))) == pytest.approx(412_000 + 11_000)
    assert "estoque final R$ 11.000" in summarise(Result(outcome)).splitlines()[0]


@pytest.mark.slow
@pytest.mark.parametrize("executable", [False, True])
@pytest.mark.parametrize("keep_stock", [False, True])
def test_one_line_says_what_the_workbook_does_not_ask_for(executable, keep_stock):
    book = book_of(outcome_of(executable=executable, keep_stock=keep_stock))
    lines = [line for line in sentences(book["Resumo"]) if "em Parâmetros" in line]
    assert len(lines) == (not (executable and keep_stock))
    assert ("Plano executável" in "".join(lines), "Estoque final" in "".join(lines)) == (not executable, not keep_stock)


def test_berths_by_day_dated_balances_and_refinery_stops_show_in_the_sheets():
    lots = Lot("GLP", "I", 0.0, 10.0), Lot("QAV", "I", 0.0, 10.0), Lot("GLP", "E", 4.0, 10.0)
    days = date(2026, 1, 23), date(2026, 1, 25)
    book = book_of(
        port(
            *lots,
            places=[Place("P", max_daily_operations=2)],
            balances=(Balance("P", "GLP", None, 300, 0, *days),),
            outages=(Outage(OutageKind.REFINERY, "P", days[1], days[1], remaining=0.4),),
        )
    )
    (terminal,) = (row for row in rows(book["Uso dos terminais"], "Local") if row["Local"] == "P")
    assert [terminal[name] for name in ("Operações no dia mais cheio", "Máximo por dia", "Dias no máximo")] == [2, 2, 1]
    assert [row["Produção (m³)"] for row in rows(book["Estoques diários"], "Data")[:5]] == [None, 100, 100, 40, None]
    stops = [
        (row[1].value, (c.column - 3) / 4) for row in book["Gantt"].iter_rows() for c in row if c.value == "resta 40%"
    ]
    assert stops == [("refinaria", 3)]
