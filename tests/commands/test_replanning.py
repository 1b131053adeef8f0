"""Otimizar where there is an earlier plan or result: what it starts from, what it says, and what it may replace."""

from dataclasses import replace
from datetime import datetime

import pytest

from malha_core import cli
from malha_core.commands import Session
from malha_core.domain import Plan, Settings
from malha_core.errors import InputError, MalhaError
from malha_core.workbook.reader import read_workbook
from malha_core.workbook.template import write_input
from tests.commands.plan_files import PIPE_ROW, SHIP_ROW, opened, typed_plan, words
from tests.report.plans import PIPE_LOT, SHIP_LOT, coast, outcome_of
from tests.report.reading import indicators, rows, sentences

pytestmark = pytest.mark.slow

STEADY = Settings(stable_days=14)
BOTH = Plan((PIPE_LOT, SHIP_LOT))


def workbook(folder, *lines, name="costa.xlsx", **changes):
    path = write_input(folder / name, replace(coast(), **changes))
    return typed_plan(path, *lines) if lines else path


@pytest.mark.parametrize(("stable_days", "start"), [(14, BOTH), (0, None)])
def test_a_workbooks_schedule_is_the_start_only_with_stable_days(tmp_path, asked, stable_days, start):
    report = cli.run(
        words("otimizar", workbook(tmp_path, PIPE_ROW, SHIP_ROW, settings=Settings(stable_days=stable_days)))
    )
    assert asked["problem"].start == start
    assert "1 lote mantido, 0 alterados, 0 incluídos e 1 cancelado" in report.summary


@pytest.mark.parametrize("given", [False, True])
def test_a_stale_schedule_is_no_obstacle(tmp_path, asked, given):
    past = ("GLP", "AB", datetime(2026, 1, 2), 3000)
    stale = ("GLP", "Rota antiga", datetime(2026, 1, 25), 1), ("GLP", "BC", "?", 4000), past, SHIP_ROW
    path = workbook(tmp_path, *(() if given else stale), settings=STEADY)
    flags = ("--partida", typed_plan(tmp_path / "antes.xlsx", *stale)) if given else ()
    report = cli.run(words("otimizar", path, *flags))
    assert asked["problem"].start == Plan((SHIP_LOT,))
    assert any("2 linhas do plano anterior" in finding.message for finding in report.findings)


def test_a_schedule_wholly_in_the_past_is_no_earlier_plan(tmp_path, asked):
    report = cli.run(words("otimizar", workbook(tmp_path, ("GLP", "AB", datetime(2025, 1, 2), 3000), settings=STEADY)))
    assert asked["problem"].start is None
    assert "O que mudou" not in opened(report.output).sheetnames


def test_a_wrong_pinned_row_and_a_start_with_no_schedule_are_still_refused(tmp_path, asked):
    with pytest.raises(InputError, match="B2"):
        cli.run(words("otimizar", workbook(tmp_path, ("GLP", "XY", datetime(2026, 1, 25), 1, "Sim"), settings=STEADY)))
    plain = workbook(tmp_path, name="sem plano.xlsx")
    with pytest.raises(InputError, match="Programação"):
        cli.run(words("otimizar", plain, "--partida", plain))


def test_a_fresh_plan_keeps_only_pins(tmp_path, asked):
    path = workbook(tmp_path, (*PIPE_ROW, "Sim"), SHIP_ROW, settings=STEADY)
    cli.run(words("otimizar", path, "--do-zero"))
    assert (asked["problem"].start, asked["problem"].pinned.lots) == (None, (PIPE_LOT,))
    with pytest.raises(InputError, match="--partida"):
        cli.run(words("otimizar", path, "--do-zero", "--partida", path))


def test_a_fresh_plan_keeps_frozen_days_and_is_not_steadied_by_them(tmp_path, asked):
    report = cli.run(words("otimizar", workbook(tmp_path, start=BOTH, frozen_days=3, settings=STEADY), "--do-zero"))
    assert (asked["problem"].start, asked["problem"].settings.stable_days) == (Plan((PIPE_LOT,)), 0)
    assert "1 cancelado" in report.summary, "it is still set against the whole Plano inicial"


def test_the_sheet_tells_the_changed_input_and_what_undoing_would_cost(tmp_path, asked):
    first = cli.run(words("simular", workbook(tmp_path, PIPE_ROW, SHIP_ROW))).output
    january, february = coast().balances
    later = workbook(tmp_path, name="depois.xlsx", balances=(january, replace(february, demand=3080)))
    asked["plan"] = Plan((PIPE_LOT, replace(SHIP_LOT, departure=7.0)))
    sheet = opened(cli.run(words("otimizar", later, "--partida", first)).output)["O que mudou"]
    inputs = [line[:7] for line in sheet.iter_rows(values_only=True) if line[3] and "/2026" in str(line[3])]
    assert inputs == [("Demanda (m³)", "C", "GLP", "fev/2026", 2800, 3080, pytest.approx(0.1))]
    (moved,) = rows(sheet, "O que houve")
    assert "1 lote mantido, 1 alterado" in sheet["A3"].value, "a kept lot is counted, and not listed"
    assert (moved["Saída anterior"], moved["Saída nova"]) == (datetime(2026, 1, 30), datetime(2026, 1, 29))
    # C would end 1 February at -610 m³, 810 under its band, and B would spend another day 1000 m³ over its own.
    assert moved["Custo de desfazer (R$)"] == pytest.approx(20 * 810 + 100 * 610 + 20 * 1000)
    assert "GLP em C ficaria abaixo da faixa desde 01/02" in moved["Por quê"]


def test_unchanged_inputs_are_told_apart_from_unknown_ones(tmp_path, asked):
    path = workbook(tmp_path, PIPE_ROW, keep_stock=True)
    first = cli.run(words("otimizar", path)).output
    assert any("não se sabe quais dados" in each for each in sentences(opened(first)["O que mudou"]))
    second = cli.run(words("otimizar", path, "--partida", first, "--saida", tmp_path / "r.xlsx")).output
    assert "Nenhum dado mudou desde o resultado anterior." in sentences(opened(second)["O que mudou"])


def test_result_sheets_inside_the_workbook_are_not_taken_for_input(tmp_path, asked):
    path = workbook(tmp_path, start=BOTH, keep_stock=True)
    before, book = read_workbook(path), opened(path)
    for sheet in opened(cli.run(words("otimizar", path)).output):
        copy = book.create_sheet(sheet.title)
        for line in sheet.iter_rows(values_only=True):
            copy.append(line)
    book.save(path)
    after = read_workbook(path)
    assert (after.problem, after.warnings, after.has_plan) == (before.problem, before.warnings, True)


def test_too_short_a_time_is_said_first_with_the_whole_time_needed(coast_file, asked, monkeypatch):
    monkeypatch.setattr(Session, "elapsed", 10.0)
    monkeypatch.setattr("malha_core.workflows.time_budget.writing_seconds", lambda problem: 15.0)
    asked["ending"] = {"needed_seconds": 100.0, "improved": False}
    report = cli.run(words("otimizar", coast_file))
    expected = "O tempo foi curto para esta malha: use um Tempo limite de uns 150 s."
    assert report.summary.startswith(expected)
    assert opened(report.output)["Resumo"]["A5"].value.startswith(expected)


@pytest.mark.parametrize("embedded", [False, True])
@pytest.mark.parametrize(
    ("lots", "ending", "kept"),
    [
        ((), {"improved": False, "stopped": True}, True),
        ((), {"improved": False, "needed_seconds": 90.0}, True),
        ((), {"improved": False}, True),
        ((PIPE_LOT,), {"stopped": True}, True),
        ((PIPE_LOT, replace(SHIP_LOT, departure=7.0)), {"stopped": True}, False),
        (BOTH.lots, {"improved": False}, False),
        ((PIPE_LOT,), {}, False),
    ],
)
def test_an_earlier_result_gives_way_only_to_a_run_that_earned_it(tmp_path, asked, embedded, lots, ending, kept):
    path = workbook(tmp_path, PIPE_ROW, SHIP_ROW)
    output = tmp_path / "r.xlsx"
    if not embedded:
        cli.run(words("simular", path, "--saida", output))
    before = output.exists() and output.read_bytes()
    asked.update(plan=Plan(lots), ending=ending)
    command = words("otimizar", path, "--saida", output)
    if kept:
        with pytest.raises(MalhaError, match="mantido"):
            cli.run(command, Session(embedded=embedded))
        assert (output.exists() and output.read_bytes()) == before
    else:
        book = opened(cli.run(command, Session(embedded=embedded)).output)
        assert indicators(book)["Custo total"] == pytest.approx(outcome_of(*lots).total_cost)
        assert indicators(book)["Método"] == "auto"


def test_a_stop_just_after_the_search_begins_keeps_the_earlier_result(coast_file, tmp_path):
    output, said = tmp_path / "r.xlsx", []
    cli.run(words("otimizar", coast_file, "--saida", output, "--movimentos", 20_000, "--nucleos", 1))
    best = indicators(opened(output))["Custo total"]
    session = Session(say=said.append, should_stop=lambda: "Otimizando..." in said)
    with pytest.raises(MalhaError, match="mantido"):
        cli.run(words("otimizar", coast_file, "--saida", output, "--nucleos", 1), session)
    assert indicators(opened(output))["Custo total"] == best
