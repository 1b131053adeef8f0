"""`semana`, `importar --como movimentos`, and `simular` with facts, from workbook to workbook."""

from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest

import malha_core
from malha_core.cycle.facts import by_code
from malha_core.domain import Lot, MappedField, MappingUse, NameMapping, Plan
from malha_core.errors import InputError
from malha_core.simulation import simulate
from malha_core.workbook.editing.differences import differing_tables
from malha_core.workbook.reader import read, read_workbook
from malha_core.workbook.template import write_input
from tests.commands.plan_files import opened, typed_plan
from tests.commands.test_cycle import malha, table
from tests.cycle.published import FIRST_SHIP, OCT_8, OCT_15, cancelling, codes, publishing, refinery, stocks
from tests.report.reading import rows

pytestmark = pytest.mark.slow

HEADER = "Lote;Saída;Volume (m³);Chegada;Situação"
WEEKS_NEWS = "N1;;39.000,0;09/10/2025;", "D1;;;;Cancelado", "N2;05/10/2025;;;"


@pytest.fixture
def published(tmp_path):
    return write_input(tmp_path / "rede.xlsx", publishing(refinery()))


def csv(workbook, *lines, name="movimentos.csv"):
    path = workbook.with_name(name)
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def imported(workbook, source, *options):
    return malha("importar", workbook, source, "--como", "movimentos", *options)


def test_reported_lots_are_committed_or_leave_and_a_second_import_changes_nothing(published):
    source = csv(published, HEADER, *WEEKS_NEWS)
    report = imported(published, source)
    assert "1 lote conforme o publicado, 1 com outra data ou volume e 1 cancelado" in report.summary
    problem = read(report.output)
    assert problem.committed == (Lot("Diesel", "Navio", 0, 39_000, arrival=8), Lot("Diesel", "Navio", 4, 40_000))
    assert (problem.committed[0].code, problem.committed[0].ship) == ("N1", "Aurora")
    assert [record.code for record in problem.published if record.cancelled] == ["D1"]
    assert stocks(problem) == [200_000, 10_000, 10_000]
    assert differing_tables(read(imported(report.output, source).output), problem) == set()


def test_movements_after_the_roll_give_what_the_week_gives_at_once(published):
    source = csv(published, HEADER, *WEEKS_NEWS)
    at_once = read(malha("semana", published, "--movimentos", source, "--saida", published.with_name("a.xlsx")).output)
    report = imported(malha("semana", published).output, source)
    assert report.output.name == "rede-2025-10-08-importada.xlsx"
    assert "Diesel em B: de 50.000 m³ para 10.000 m³" in report.summary
    assert stocks(at_once) == [121_000, 10_000, 10_000] and at_once.horizon.start == OCT_8
    assert differing_tables(read(report.output), at_once) == set()
    assert differing_tables(read(imported(report.output, source).output), at_once) == set()
    assert malha("semana", report.output).output.name == "rede-2025-10-15.xlsx"


def test_the_week_sets_the_plan_against_the_outcome(published):
    movements = csv(published, HEADER, *WEEKS_NEWS[:2], "N3;;38000;;")
    measured = csv(published, "Local;Produto;Estoque (m³)", "B;Diesel;9750", name="estoques.csv")
    report = malha_core.start_week(published, movements=movements, stocks=measured)
    reading = read_workbook(report.output)
    assert stocks(reading.problem) == [121_000, 9750, 10_000]
    assert [each.sheet for each in reading.warnings] == ["Parâmetros"], "the network has no balances"
    assert reading.problem.expected_stocks["B", "Diesel"] == 10_000
    assert "0 no prazo, 1 atrasado, 1 com volume a menos, 1 cancelado, 1 sem informação" in report.summary

    otherwise, unreported = (table(report.output, "Plano e realizado", "Trajeto", part) for part in (0, 1))
    assert [(row["Lote"], row["O que houve"], row["Atraso (dias)"], row["Diferença (m³)"]) for row in otherwise] == [
        ("N1", "Atrasado", 2, -1000),
        ("N3", "Volume a menos", None, -2000),
        ("D1", "Cancelado", None, -10_000),
    ]
    assert [row["Lote"] for row in unreported] == ["N2"]
    columns = "No plano (m³)", "Efeito dos lotes (m³)", "Previsto (m³)", "Medido (m³)", "Diferença (m³)"
    tanks = {
        row["Local"]: [row[name] for name in columns] for row in table(report.output, "Plano e realizado", "Local")
    }
    assert tanks["B"] == [50_000, -40_000, 10_000, 9750, -250]
    assert tanks["A"] == [110_000, 11_000, 121_000, "Não medido", None]
    cells = {row[0].value: row[2] for row in openpyxl.load_workbook(report.output)["Estoques iniciais"]}
    assert [cells[place].fill.fill_type for place in "AB"] == ["solid", None]


def orders_sent_back(published, *lines):
    book = openpyxl.Workbook()
    book.active.title = "Ordens"
    for line in (["Ordens de B"], [], ["Situação", "Lote", "Produto", "Volume (m³)", "Saída", "Chegada"], *lines):
        book.active.append(line)
    book.save(published.with_name("B.xlsx"))
    return published.with_name("B.xlsx")


def october(day):
    return datetime(2025, 10, day)


def test_in_orders_sent_back_only_the_corrections_are_news(published):
    orders = orders_sent_back(
        published,
        ["Novo", "N1", "Diesel", 40_000, october(1), october(7)],
        ["Mantido", "N2", "Diesel", 40_000, october(7), october(11)],
        ["Alterado", "N3", "Diesel", 40_000, october(13), october(19)],
        ["Cancelado", "N0", "Diesel", 40_000, october(2), october(8)],
    )
    assert read(imported(published, orders).output).committed == (Lot("Diesel", "Navio", 6, 40_000),)
    report = malha("semana", published, "--movimentos", orders)
    assert "1 no prazo, 1 atrasado, 1 sem informação" in report.summary
    assert codes(read(report.output).start.lots) == ["N3"]


@pytest.mark.parametrize(
    ("lines", "options", "expected"),
    [
        (["lote,volume", "n1,38.500"], (), (0, 38_500, None)),
        (["Lote;Volume (litros)", "N1;38.500.000", "Total;38.500.000"], (), (0, 38_500, None)),
        (["Lote;Saída;Saída real", "N1;01/10/2025;03/10/2025 14:30"], (), (2 + 14.5 / 24, 40_000, None)),
        (["Lote;Chegada", "N1;10/09/2025"], ("--datas", "mda"), (0, 40_000, 8)),
        (["Lote;Material;Volume", "N1;0042;40000"], (), (0, 39_600, None)),
        (["Lote;Status", "N1;Entregue", "N2;"], (), (0, 40_000, None)),
    ],
)
def test_a_source_is_read_as_it_comes(tmp_path, lines, options, expected):
    mapping = NameMapping(MappedField.PRODUCT, "42", "Diesel", 0.99, MappingUse.MOVEMENTS)
    workbook = write_input(tmp_path / "rede.xlsx", publishing(refinery(name_mappings=(mapping,))))
    (lot,) = read(imported(workbook, csv(workbook, *lines), *options).output).committed
    assert (lot.departure, lot.volume, lot.arrival) == pytest.approx(expected)


def test_every_wrong_row_is_told_at_once_and_nothing_is_written(published):
    wrong = {
        "N7;;100;;": "“N7” não está no Plano publicado",
        "N1;05/10/2025;;03/10/2025;": "vem antes da Saída",
        "N1;;;;": "já aparece na linha 3",
        "N2;31/09/2025;;;": "não é uma data válida",
        "N3;13/10/2026;;;": "fica a 365 dias da publicada",
        "D1;;;;Estornado": "Não reconheço a Situação",
        ";05/10/2025;100;;": "Falta o código",
    }
    with pytest.raises(InputError) as caught:
        imported(published, csv(published, HEADER, *wrong))
    for line, (finding, words) in enumerate(zip(caught.value.findings, wrong.values(), strict=True), 2):
        assert f"movimentos.csv, linha {line}," in finding.message and words in finding.message
    assert len(list(published.parent.glob("*.xlsx"))) == 1


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["Local;Volume", "B;100"], "Não achei uma tabela de movimentos"),
        (["Lote;Volume;Chegda", "N1;100;09/10/2025"], "parece ser “Chegada”"),
        (["Lote;Volume", "N1;0"], "escreva Cancelado"),
        (["Lote;Volume (R$)", "N1;10"], "não está em uma unidade"),
    ],
)
def test_a_source_that_cannot_be_trusted_is_refused(published, lines, words):
    with pytest.raises(InputError, match=words):
        imported(published, csv(published, *lines))


def test_movements_need_a_published_plan(tmp_path):
    workbook = write_input(tmp_path / "rede.xlsx", refinery())
    with pytest.raises(InputError, match="não tem Plano publicado"):
        imported(workbook, csv(workbook, HEADER, *WEEKS_NEWS))


def test_a_lot_of_an_earlier_publication_and_a_clash_are_only_warnings(tmp_path):
    problem = refinery()
    problem = replace(problem, places={**problem.places, "B": replace(problem.places["B"], max_daily_operations=1)})
    workbook = write_input(tmp_path / "rede.xlsx", publishing(problem))
    lines = "KD7XQ2-41;20/09/2025;100;26/09/2025;", "N1;;;11/10/2025;", "N2;;;11/10/2025;"
    old, clash = imported(workbook, csv(workbook, HEADER, *lines)).findings
    assert "KD7XQ2-41" in old.message and "Lote N2" in clash.message and "2 operações" in clash.message


def test_a_committed_lot_that_left_late_and_short_in_the_schedule_is_taken(tmp_path):
    workbook = write_input(tmp_path / "rede.xlsx", refinery(committed=(Lot("Diesel", "Navio", 8, 10_000),)))
    typed_plan(workbook, ("Diesel", "Navio", october(12), 9600))
    rolled = read(malha("proximo-mes", workbook, "--data", "15/10/2025").output)
    assert (rolled.horizon.start, rolled.committed) == (OCT_15, (Lot("Diesel", "Navio", -3, 9600),))
    assert stocks(rolled) == [190_400, 10_000, 10_000]


def test_simular_follows_the_published_plan_with_the_facts_that_were_typed(tmp_path):
    problem = cancelling(publishing(refinery(committed=(replace(FIRST_SHIP, arrival=14),))), "N2")
    report = malha("simular", write_input(tmp_path / "rede.xlsx", problem))
    book = opened(report.output)
    at_b = [row["Estoque (m³)"] for row in rows(book["Estoques diários"], "Data") if row["Local"] == "B"]
    assert (at_b[13], at_b[14], at_b[-1]) == (10_000, 50_000, 90_000)
    assert sorted(row["Lote"] for row in rows(book["Programação"], "Rota")) == ["D1", "N1", "N3"]


def test_a_source_is_never_the_output(published):
    orders = orders_sent_back(published, ["Novo", "N1", "Diesel", 39_000, october(1), october(7)])
    with pytest.raises(InputError):
        malha("semana", published, "--movimentos", orders, "--saida", orders)
    assert by_code(read(imported(published, orders).output).committed)["N1"].volume == 39_000


@pytest.mark.parametrize("code", [None, "N1"])
@pytest.mark.parametrize("edited", ["Programação", "Comprometidos"])
def test_of_a_result_and_its_workbook_the_one_that_was_edited_has_the_fact(tmp_path, edited, code):
    firm = replace(FIRST_SHIP, departure=2, code=code)
    workbook = write_input(tmp_path / "rede.xlsx", refinery(committed=(firm,)))
    result = malha_core.write(tmp_path / "plano.xlsx", simulate(read(workbook), Plan((firm,))))
    path = result if edited == "Programação" else workbook
    book = openpyxl.load_workbook(path)
    (row,) = (row for row in book[edited] if row[1].value == "Navio")
    row[2].value = october(5)
    book.save(path)
    rolled = read(malha("semana", workbook, "--plano", result).output)
    assert [(lot.departure, lot.volume) for lot in rolled.committed] == [(-3, 40_000)]
