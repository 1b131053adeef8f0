from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

from malha_core import cli
from malha_core.workbook.template import write_input
from tests.commands.plan_files import PIPE_ROW, SHIP_ROW, opened, typed_plan, words
from tests.report.plans import coast
from tests.report.reading import indicators, rows

pytestmark = pytest.mark.slow

DATA = Path(__file__).parents[1] / "data"


def test_a_known_plan_gets_its_known_cost(tmp_path):
    report = cli.run(
        words(
            "simular", DATA / "misto-01.xlsx", "--plano", DATA / "misto-01-plano.xlsx", "--saida", tmp_path / "r.xlsx"
        )
    )
    book = opened(report.output)
    assert indicators(book)["Custo total"] == pytest.approx(28_190_928, abs=1)
    assert all(row["Causa"] for row in rows(book["Violações"], "Local"))


def test_broken_rules_are_listed_by_row_and_the_exit_is_zero(coast_file, tmp_path, capsys):
    plan = typed_plan(tmp_path / "plano.xlsx", PIPE_ROW, (), ("GLP", "BC", datetime(2026, 1, 30, 6), 3500))
    assert cli.main(words("simular", coast_file, "--plano", plan)) == 0
    printed = capsys.readouterr().out
    assert "Programação, linha 4: R1." in printed
    assert "Programação, linha 4: R2." in printed
    broken = rows(opened(tmp_path / "costa-simulado.xlsx")["Regras quebradas"], "Regra")
    assert [(row["Linha no plano lido"], row["Regra"]) for row in broken] == [(4, "R1"), (4, "R2")]


def test_an_edited_result_is_compared_with_its_earlier_cost(coast_file, tmp_path):
    first = cli.run(words("simular", typed_plan(coast_file, PIPE_ROW, SHIP_ROW))).output
    book = opened(first)
    book["Programação"]["C7"] = datetime(2026, 1, 29)
    book.save(first)
    report = cli.run(words("simular", coast_file, "--plano", first, "--saida", tmp_path / "de novo.xlsx"))
    saved = 20 * 800 + 100 * 600 + 20 * 1000  # C's last empty day, and B's last day over its band.
    assert indicators(opened(report.output))["Diferença de custo"] == pytest.approx(-saved)
    assert "R$ 96.000 a menos" in report.summary


def test_a_fixed_lot_keeps_its_mark_and_its_place_in_the_queue(coast_file):
    fixed = ("GLP", "AB", datetime(2026, 1, 23), 3000, "Sim")
    report = cli.run(words("simular", typed_plan(coast_file, PIPE_ROW, fixed)))
    schedule = rows(opened(report.output)["Programação"], "Rota")
    assert [(row["Saída"].day, row["Atraso (dias)"], row["Fixar"]) for row in schedule] == [
        (24, 2, None),
        (23, None, "Sim"),
    ]
    assert "1 lote espera na fila" in report.summary


def test_an_unknown_route_is_wrong_input(coast_file, tmp_path, capsys):
    plan = typed_plan(tmp_path / "plano.xlsx", ("GLP", "XY", datetime(2026, 1, 30), 4000))
    assert cli.main(words("simular", coast_file, "--plano", plan)) == 2
    assert "célula B2" in capsys.readouterr().err
    assert not (tmp_path / "costa-simulado.xlsx").exists()


def test_stock_rules_and_notice_are_located_by_row(tmp_path):
    problem = coast(executable=True)
    problem = replace(problem, arcs={**problem.arcs, "BC": replace(problem.arcs["BC"], notice=2)})
    ship = [("GLP", "BC", datetime(2026, 1, day), 4000) for day in (23, 29)]
    path = typed_plan(write_input(tmp_path / "costa.xlsx", problem), PIPE_ROW, *ship)
    report = cli.run(words("simular", path))
    broken = rows(opened(report.output)["Regras quebradas"], "Regra")
    # B is still empty on the 23rd, and C would reach 500 + 8000 - 1100 m³ with room for 6000.
    assert [(row["Linha no plano lido"], row["Regra"]) for row in broken] == [(3, "R11"), (3, "R9"), (4, "R10")]
    assert "Programação, linha 4: R10. Não há espaço para receber: em 01/02/2026 sobram 1.400 m³" in report.summary
