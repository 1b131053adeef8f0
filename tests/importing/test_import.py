"""What an import does to the workbook: De-Para, what is replaced, stocks, and the reconciliation."""

import random
from collections import Counter
from datetime import date, datetime

import openpyxl
import pytest

import malha_core
from malha_core import cli
from malha_core.commands import Session
from tests.importing.cases import AUG, JUL, SEP, figures, rows_of, said, workbook
from tests.workbook.books import table

_ = None
HEADER = "UF;Produto;Mês;Vendas\n"
FILLED = table(
    "Local|Produto|Período|Produção (m³)|Demanda (m³)",
    ["Belém", "GLP", JUL, 7, 100],
    ["Belém", "GLP", JUL, _, 11],
    ["Belém", "GLP", AUG, _, 200],
    ["Santos", "GLP", JUL, _, 300],
    ["Santos", "Diesel", JUL, _, 400],
    ["Belém", "GLP", SEP, _, 500],
)


def test_random_sales_add_up_as_by_hand(desk):
    chance, right, lines = random.Random(1), Counter(), []
    places = {"PARÁ": {"Belém": 1}, "São Paulo": {"Santos": 0.25, "Paulínia": 0.75}, "santos": {"Santos": 1}}
    products = {"GLP": {"GLP": 1}, "OLEO DIESEL": {"Diesel": 0.85}, "ETANOL": {}}
    for _ in range(400):
        place, product = chance.choice(list(places)), chance.choice(list(products))
        day, cents = date(2025, chance.randint(6, 9), chance.randint(1, 30)), chance.randrange(10**6)
        lines.append(f"{place};{product};{day:%d/%m/%Y};{cents // 100},{cents % 100:02}")
        for to_place, share in places[place].items():
            for to_product, factor in products[product].items() if day.month in (7, 8) else ():
                right[to_place, to_product, day.replace(day=1)] += cents / 100 * share * factor
    assert desk.demand("UF;Produto;Data;Vendas\n" + "\n".join(lines)) == pytest.approx(dict(right))


@pytest.mark.slow
def test_only_that_figure_of_the_covered_products_and_months_is_replaced(desk):
    desk.use(workbook(Balanços=FILLED))
    report = desk.run(HEADER + "PARÁ;GLP;jul/2025;5\nPARÁ;GLP;set/2025;6\n")
    kept = {("Belém", "GLP", AUG): 200, ("Santos", "Diesel", JUL): 400, ("Belém", "GLP", SEP): 500}
    assert figures(report.output) == {("Belém", "GLP", JUL): 5, **kept}
    assert figures(report.output, "production") == {("Belém", "GLP", JUL): 7}
    assert "300 m³ de demanda em “Santos”" in said(report)
    assert desk.demand(HEADER + "PARÁ;GLP;jul/2025;5\n", keep_others=True)["Santos", "GLP", JUL] == 300


def test_importing_again_changes_nothing_and_adds_no_sheet(desk):
    first = desk.run(HEADER + "SÃO PAULO;GLP;jul/2025;8\n").output
    second = malha_core.import_figures(first, desk.folder / "fonte.csv", "demanda")
    assert "Nenhuma célula" in second.summary
    assert figures(second.output) == {("Santos", "GLP", JUL): 2, ("Paulínia", "GLP", JUL): 6}
    assert openpyxl.load_workbook(second.output).sheetnames == openpyxl.load_workbook(first).sheetnames


def test_a_dated_row_keeps_the_days_that_the_source_does_not_cover(desk):
    dated = ["Belém", "GLP", _, 150, date(2025, 7, 22), date(2025, 8, 5)]
    desk.use(workbook(Balanços=table("Local|Produto|Período|Demanda (m³)|Início|Fim", dated)))
    problem = malha_core.read(desk.run(HEADER + "PARÁ;GLP;jul/2025;62\n").output)
    daily = problem.daily_demand[problem.pairs["Belém", "GLP"]]
    assert list(daily) == pytest.approx([2] * 31 + [10] * 5 + [0] * 26)


def test_production_goes_to_a_workbook_with_no_balances_sheet(desk):
    desk.use(workbook(Balanços=None))
    report = desk.run("REFINARIA;PRODUTO;JUL;AGO\nPaulínia;GLP;970.141;689.42\n", "produção")
    assert figures(report.output, "production") == {("Paulínia", "GLP", JUL): 970.141, ("Paulínia", "GLP", AUG): 689.42}


def test_stocks_add_up_over_tanks_and_never_over_dates(desk):
    stocks = table("Local|Produto|Estoque inicial (m³)", ["Belém", "GLP"], ["Belém", "Diesel", 9])
    desk.use(workbook(**{"Estoques iniciais": stocks}))
    source = (
        "Data;Base;Produto;Tanque;Estoque (t);Capacidade (t)\n29/06/2025;Belém;GLP;1;999;2000\n"
        "30/06/2025 06:00;Belém;GLP;1;999;2000\n30/06/2025 22:00;Belém;GLP;1;55;2000\n"
        "30/06/2025 21:00;Belém;GLP;2;110;2000\n02/07/2025;Belém;GLP;1;999;2000\n20/06/2025;Santos;GLP;1;11;2000\n"
    )
    report = desk.run(source, "estoque")
    right = {("Belém", "GLP"): 300, ("Belém", "Diesel"): 9, ("Santos", "GLP"): 20}
    assert malha_core.read(report.output).opening_stocks == pytest.approx(right)
    assert "medidos em 20/06/2025" in said(report)
    assert "Mude a Data inicial" in desk.refusal("Data;Base;Produto;Saldo\n15/07/2025;Belém;GLP;1\n", "estoque")


def test_stocks_with_no_date_and_products_across(desk):
    report = desk.run("Base;GLP;Diesel\nBelém;10;20\n", "estoque")
    assert malha_core.read(report.output).opening_stocks == {("Belém", "GLP"): 10, ("Belém", "Diesel"): 20}


@pytest.mark.slow
def test_unknown_names_are_listed_once_and_join_the_table_when_filled_in(desk):
    source = HEADER + (
        "PARÁ;GLP;jul/2025;1\nCEARÁ;GLP;jul/2025;20\nCeará;GLP;ago/2025;30\nSantus;GLP;jul/2025;4\n"
        "PARÁ;QAV;jul/2025;7\nACRE;ETANOL;jul/2025;9\n"
    )
    report = desk.run(source)
    assert "Incompleta: 3 nomes" in report.summary.splitlines()[0]
    assert rows_of(report.output, "Nomes a mapear")[5:] == [
        ["Produto", "QAV", _, _, 7, "m³", _],
        ["Local", "CEARÁ", _, _, 50, "m³", _],
        ["Local", "Santus", _, _, 4, "m³", "Santos"],
    ]
    assert figures(report.output) == {("Belém", "GLP", JUL): 1}

    book = openpyxl.load_workbook(report.output)
    book["Nomes a mapear"]["C6"], book["Nomes a mapear"]["C7"] = "Ignorar", "belem"
    book.save(desk.path)
    report = desk.run(source)
    assert figures(report.output) == {("Belém", "GLP", JUL): 21, ("Belém", "GLP", AUG): 30}
    added = [(row.source, row.target) for row in malha_core.read(report.output).name_mappings[-2:]]
    assert added == [("QAV", None), ("CEARÁ", "Belém")]
    assert [row[1] for row in rows_of(report.output, "Nomes a mapear")[5:]] == ["Santus"]


def test_with_no_known_name_it_fails_but_leaves_the_list(desk):
    desk.use(workbook(Balanços=FILLED))
    assert "Nada foi importado" in desk.refusal(HEADER + "CEARÁ;GLP;jul/2025;20\n")
    assert rows_of(desk.output, "Nomes a mapear")[5][:2] == ["Local", "CEARÁ"]
    assert figures(desk.output) == figures(desk.path)


def test_a_wrong_mapping_names_its_cell_and_an_uneven_split_warns(desk):
    source = HEADER + "PARÁ;GLP;jul/2025;10\n"
    desk.use(workbook(**{"De-Para": table("Campo|De|Para", ["Local", "PARÁ", "Belen"])}))
    assert "aba De-Para, célula C2" in desk.refusal(source)
    desk.use(workbook(**{"De-Para": table("Campo|De|Para|Fator", ["Local", "PARÁ", "Belém", "metade"])}))
    assert "aba De-Para, célula D2" in desk.refusal(source)
    desk.use(workbook(**{"De-Para": table("Campo|De|Para", ["Local", "PARÁ", "Belém"], ["Local", "PARÁ", "Santos"])}))
    assert "“PARÁ” (200,0%)" in said(desk.run(source))


def test_the_reconciliation_accounts_for_every_number(desk):
    desk.use(workbook(Balanços=FILLED))
    lines = ["PARÁ;ÓLEO DIESEL;jul/2025;1000", "ACRE;ÓLEO DIESEL;jul/2025;30", "Total;ÓLEO DIESEL;jul/2025;1030"]
    lines += ["PARÁ;ETANOL;jul/2025;5", "PARÁ;ÓLEO DIESEL;jul/2024;8"]
    rows = rows_of(desk.run(HEADER + "\n".join(lines)).output, "Conciliação")
    rows = [[cell for cell in row if cell is not None] for row in rows]
    july = datetime(2025, 7, 1)
    assert ["Diesel", july, 400, 850, 450, 1.125] in rows
    assert ["ÓLEO DIESEL", july, "m³", 2060, 1030, 30, 1000, 0.85, 850] in rows
    assert ["ETANOL", july, "m³", 5, 5, 0, 0] in rows
    assert ["Fora do horizonte", 1, 6] in rows


@pytest.mark.slow
def test_text_from_a_source_stays_text(desk):
    names = ["=1+1", "@ABS(A1)", "<r>&x</r>", "+55"]
    report = desk.run(HEADER + "PARÁ;GLP;jul/2025;1\n" + "".join(f"{name};GLP;jul/2025;1\n" for name in names))
    book = openpyxl.load_workbook(report.output)
    assert {cell.value for cell in book["Nomes a mapear"]["B"][5:]} == set(names)
    for row in range(6, 10):
        book["Nomes a mapear"][f"C{row}"] = "Santos"
    assert not [cell for sheet in book for row in sheet.rows for cell in row if cell.data_type == "f"]
    book.save(desk.path)
    again = malha_core.import_figures(desk.path, desk.folder / "fonte.csv", "demanda").output
    moved = openpyxl.load_workbook(again)["De-Para"]["B"][-4:]
    assert {(cell.value, cell.data_type) for cell in moved} == {(name, "s") for name in names}


def test_in_excel_only_the_changed_tables_and_the_reports_are_handed_over(desk):
    desk.use(workbook(Balanços=FILLED))
    report = desk.run(HEADER + "PARÁ;GLP;jul/2025;5\nPaulínia;GLP;jul/2025;6\n", session=Session(embedded=True))
    book = openpyxl.load_workbook(report.output)
    assert book.sheetnames == ["Conciliação", "Alterações", "Balanços"]
    assert [row[:3] for row in rows_of(report.output, "Alterações")[5:]] == [
        ["Balanços", "Coluna nova", "F1"],
        ["Balanços", "Linhas novas", "A8:F8"],
        *(["Balanços", "Valor trocado", cell] for cell in ("E2", "E3", "E5")),
    ]
    assert [cell.value for cell in book["Balanços"]["E"][1:]] == [5, 0, 200, 0, 400, 500, 6]
    assert "Aba Balanços: 3 valores trocados e 1 linha nova." in report.summary


def test_the_command_never_writes_over_its_inputs(desk, capsys):
    source = desk.source(
        table("Local|Produto|Mês|Canal|Vendas", ["Belém", "GLP", JUL, "A", 1], ["Belém", "GLP", JUL, "B", 2])
    )
    line = ["importar", str(desk.path), str(source), "--como", "demanda", "--filtro", "Canal=B", "--saida"]
    before = desk.path.read_bytes(), source.read_bytes()
    assert [cli.main([*line, str(path)]) for path in (desk.path, source, desk.output)] == [2, 2, 0]
    assert (desk.path.read_bytes(), source.read_bytes()) == before
    assert figures(desk.output) == {("Belém", "GLP", JUL): 2}
    assert "Importação de demanda: 2 m³ em 1 local, jul/2025." in capsys.readouterr().out


def test_other_products_are_never_taken_for_the_workbook_s_only_one(desk):
    desk.use(workbook(Produtos=table("Produto", ["GLP"]), **{"De-Para": None}))
    lines = "".join(f"Belém;{name};jul/2025;10\n" for name in ("GLP", "QAV", "Asfalto"))
    assert desk.demand("Local;Descrição;Mês;Vendas\n" + lines) == {("Belém", "GLP", JUL): 10}


def test_in_excel_options_are_worded_for_the_box_and_the_source_s_text_stays_as_typed(desk):
    source = "Local;Produto;Mês;Tipo;Vendas\nBelém;GLP;jul/2025;--ano;2\nBelém;GLP;jul/2025;Orçado;3\n"
    words = desk.refusal(source, session=Session(embedded=True))
    assert 'com a opção filtro "Tipo=--ano"' in words
