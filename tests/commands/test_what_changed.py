"""O que mudou against a published plan. The coast's horizon runs from 22 January to 28 February."""

from dataclasses import replace
from datetime import date, datetime

import pytest

from malha_core import cli
from malha_core.cycle.comparison import InputKey
from malha_core.cycle.comparison.inputs import HORIZON, PLANNED_HORIZON, changed_inputs, rolled_figures
from malha_core.domain import Arc, Horizon, Lot, Mode, Plan, PublishedLot, Route
from malha_core.workbook.template import write_input
from tests.commands.plan_files import PIPE_ROW, SHIP_ROW, opened, typed_plan, words
from tests.report.plans import PIPE_LOT, SHIP_LOT, coast
from tests.report.reading import indicators, rows, sentences

PIPE = PublishedLot("K-1", "GLP", "AB", datetime(2026, 1, 22), 10_000.0)
SHIP = PublishedLot("K-2", "GLP", "BC", datetime(2026, 1, 30), 4000.0, arrival=datetime(2026, 2, 2))


def changes(tmp_path, asked, plan, published, *typed, problem=None, **tables):
    path = write_input(tmp_path / "costa.xlsx", replace(problem or coast(), published=published, **tables))
    asked["plan"] = Plan(tuple(plan))
    sheet = opened(cli.run(words("otimizar", typed_plan(path, *typed) if typed else path)).output)["O que mudou"]
    return sheet, rows(sheet, "O que houve")


@pytest.mark.slow
def test_it_is_the_published_plan_that_counts_and_not_the_last_schedule(tmp_path, asked):
    moved = replace(SHIP_LOT, departure=9.0)
    typed = PIPE_ROW, ("GLP", "BC", datetime(2026, 1, 31), 4000)
    sheet, (row,) = changes(tmp_path, asked, [PIPE_LOT, moved], (PIPE, SHIP), *typed)
    assert (row["O que houve"], row["Lote"], row["Saída anterior"]) == ("Nova data", "K-2", datetime(2026, 1, 30))
    assert sheet["A3"].value.startswith("Em relação ao plano publicado")


def test_a_new_arrival_and_a_cancellation_are_told_as_facts(tmp_path, asked):
    late = replace(SHIP_LOT, arrival=13.0, code="K-2")
    _, listed = changes(tmp_path, asked, [late], (replace(PIPE, cancelled=True), SHIP), committed=(late,))
    assert [(row["O que houve"], row["Custo de desfazer (R$)"], row["Por quê"]) for row in listed] == [
        ("Cancelado", None, "O cancelamento foi informado."),
        ("Nova chegada", None, "Está em Comprometidos. A chegada passa de 02/02 00:00 para 04/02 00:00."),
    ]


def test_days_that_the_published_plan_did_not_cover_hold_no_change(tmp_path, asked):
    _, listed = changes(tmp_path, asked, [PIPE_LOT, SHIP_LOT, replace(SHIP_LOT, departure=20.0)], (PIPE, SHIP))
    assert listed == [], "its last departure is in January"


def with_road():
    problem = coast()
    road = {"arcs": {**problem.arcs, "R": Arc("R", "A", "C", Mode.ROAD)}}
    return replace(problem, **road, routes={**problem.routes, "R": Route("R", "A", "C", ("R",))})


@pytest.mark.slow
@pytest.mark.parametrize(("volume", "listed"), [(100.23, []), (101.9, []), (110.0, [("6 lotes", 600, 660)])])
def test_a_slight_change_is_only_counted_and_daily_volumes_are_one_row(tmp_path, asked, volume, listed):
    published = tuple(PublishedLot(f"K-{day}", "GLP", "R", datetime(2026, 1, 22 + day), 100.0) for day in range(6))
    plan = [Lot("GLP", "R", float(day), volume) for day in range(6)]
    sheet, found = changes(tmp_path, asked, plan, published, problem=with_road())
    assert [(row["Lote"], row["Volume anterior (m³)"], row["Volume novo (m³)"]) for row in found] == listed
    assert any("6 tiveram só um pequeno ajuste" in each for each in sentences(sheet)) == (not listed)


@pytest.mark.slow
def test_costs_of_two_horizons_are_not_compared(tmp_path, asked):
    before = typed_plan(write_input(tmp_path / "antes.xlsx", coast()), PIPE_ROW, SHIP_ROW)
    first = cli.run(words("simular", before)).output
    later = write_input(tmp_path / "depois.xlsx", replace(coast(), horizon=Horizon(date(2026, 1, 29), 2)))
    asked["plan"] = Plan((replace(SHIP_LOT, departure=1.0),))
    assert "Diferença de custo" not in indicators(opened(cli.run(words("otimizar", later, "--partida", first)).output))
    asked["plan"] = Plan((PIPE_LOT,))
    assert "Diferença de custo" in indicators(opened(cli.run(words("otimizar", before, "--partida", first)).output))


def test_a_roll_is_no_news_but_what_was_edited_since_the_publication_still_is():
    stock, demand, new_month = (
        InputKey("Estoque inicial (m³)"),
        InputKey("Demanda (m³)"),
        InputKey("Demanda (m³)", when="mar"),
    )
    published = {HORIZON: "jan", stock: 500.0, demand: 3000.0}
    before = published | {demand: 3300.0}
    after = {HORIZON: "fev", stock: 200.0, demand: 3300.0, new_month: 3300.0}
    record = rolled_figures(published, before, after)
    assert record[PLANNED_HORIZON] == "jan"
    assert set(changed_inputs(record, after | {stock: 150.0})) == {(demand, 3000.0, 3300.0), (stock, 200.0, 150.0)}
