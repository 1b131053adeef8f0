"""An import checks a source against its own totals and against the workbook, and asks where it would have to guess."""

import pytest

import malha_core
from malha_core import cli
from malha_core.workbook.editing.unfinished import Unfinished
from malha_core.workbook.importing import importer
from malha_core.workbook.importing.questions import OpenQuestion
from malha_core.workbook.importing.request import ImportOptions
from malha_core.workbook.reader import read_workbook
from malha_core.workbook.tables.headings import Figure
from tests.importing.cases import AUG, JUL, ImportDesk, figures, rows_of, said, workbook
from tests.workbook.books import table

_ = None
TANKS = "Base;Produto;Tanque;Estoque\nBelém;GLP;T1;100\nBelém;GLP;T2;200\n"
SALES = "Local;Produto;Mês;{}\nBelém;GLP;jul/2025;{}\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Work out an import without writing it: the m³ by place, and the warnings."""
    desk = ImportDesk(tmp_path_factory.mktemp("checks"))
    book = Unfinished(desk.path)

    def read(source, kind="demanda", **options):
        found = importer.import_source(book, desk.source(source), ImportOptions(Figure(kind), **options), None)
        by_place = {}
        for (place, _, _), volume in found.volumes.items():
            by_place[place] = by_place.get(place, 0) + volume
        return by_place, "\n".join(map(str, found.remarks.warnings))

    return read


@pytest.mark.parametrize(
    ("more", "volume", "words"),
    [
        ("Belém;GLP;;300", 300, "linha 4, que tem menos nomes"),
        ("Belém;GLP;Total do terminal;300", 300, "é subtotal"),
        ("Belém;GLP;T3;300", 600, ""),
        ("Belém;GLP;T3;15\nBelém;GLP;T4;315", 630, "A linha 5 da fonte é a soma das outras"),
        ("Belém;GLP;;70", 370, ""),
        ("Belém;GLP;;320", 620, "vale quase a soma"),
        ("Total;;;350", 300, "não é a soma das linhas lidas, como o da linha 4"),
        (";;;350", 300, "não é a soma das linhas lidas"),
    ],
)
def test_a_line_is_a_subtotal_only_if_it_lacks_a_name_and_is_the_sum(read, more, volume, words):
    volumes, warnings = read(TANKS + more, "estoque")
    assert volumes == {"Belém": volume}
    assert words in warnings if words else not warnings


def test_rounding_does_not_hide_a_subtotal(read):
    source = "Base;Produto;Tanque;Estoque\nBelém;GLP;T1;100,4\nBelém;GLP;T2;200,4\nBelém;GLP;;300,9\n"
    assert read(source, "estoque")[0] == {"Belém": 300.8}


def test_a_pivot_s_equal_figures_are_no_subtotals(read):
    source = "Base;Produto;jul/25\nBelém;GLP;5\n;Diesel;5\nSantos;Diesel;5\n;GLP;5\n"
    assert read(source)[0] == {"Belém": 10, "Santos": 10}


def test_a_column_of_totals_is_checked(read):
    assert "“Total” da fonte não é a soma" in read("Base;Produto;jul/25;ago/25;Total\nBelém;GLP;1;2;4\n")[1]


def test_the_pages_of_a_printed_list_repeat_its_title(read):
    page = "30.06.2025\tLista\t\t{}\nBase\tProduto\tTanque\tEstoque\nBelém\tGLP\tT{}\t100\n"
    assert read(page.format(1, 1) + page.format(2, 2), "estoque") == ({"Belém": 200}, "")


@pytest.mark.parametrize(
    ("source", "kind", "words"),
    [
        (TANKS + "Belém;GLP;Base;300\nTotal;;;300", "estoque", "linha 5: As linhas somam o dobro"),
        (TANKS + "Belém;GLP;;300\nSantos;GLP;T1;5\nSantos;GLP;;90", "estoque", "linha 6: A linha parece um subtotal"),
        (SALES.format("Vendas", "5\nBelém;GLP;01/07/2025;2\nBelém;GLP;31/07/2025;3"), "demanda", "um mês inteiro"),
    ],
)
def test_sums_that_cannot_be_right_are_refused(read, source, kind, words):
    with pytest.raises(malha_core.InputError, match=words):
        read(source, kind)


@pytest.mark.parametrize(
    ("source", "kind", "arguments"),
    [
        (SALES.format("Origem;Vendas", "Paulínia;2"), "demanda", ["coluna-local=Local", "coluna-local=Origem"]),
        (
            "UF;Refinaria;Produto;JUL\nPARÁ;Nova;GLP;2",
            "producao",
            ["coluna-local=UF", "coluna-local=Refinaria"],
        ),
        (SALES.format("Vendas;Vendas", "1;2"), "demanda", ["coluna-volume=coluna 4", "coluna-volume=coluna 5"]),
        (SALES.format("Volume;Realizado", "1;2"), "demanda", ["coluna-volume=Volume", "coluna-volume=Realizado"]),
        (SALES.format("Data;Vendas", "05/08/2025;2"), "demanda", ["coluna-data=Mês", "coluna-data=Data"]),
        (
            "Base;Produto;Livre;Estoque bloqueado\nBelém;GLP;9;1",
            "estoque",
            ["coluna-volume=Livre", "coluna-volume=Estoque bloqueado"],
        ),
        (
            "Base;Produto;Estoque inicial;Entradas;Estoque final\nBelém;GLP;1;2;3",
            "estoque",
            ["coluna-volume=Estoque inicial", "coluna-volume=Estoque final"],
        ),
        (SALES.format("Qtd", "9\nSantos;GLP;jul/2025;-5"), "demanda", ["sinal=direto", "sinal=invertido"]),
        (SALES.format("E/S;Qtd", "E;9\nBelém;GLP;jul/2025;S;5"), "demanda", ["filtro=E/S=E", "filtro=E/S=S"]),
        (
            TANKS + "Belém;GLP;Base;300\nSantos;GLP;T1;1\nSantos;GLP;T2;6\nSantos;GLP;Base;7",
            "estoque",
            ["filtro=Tanque=Base", "filtro=Tanque=T1"],
        ),
        (
            SALES.format("Vendas", "1\nBelém;GLP;jul/2023;1").replace("2025", "2024"),
            "demanda",
            ["ano=2024", "ano=2023"],
        ),
    ],
)
def test_a_doubt_is_a_question_whose_choices_are_arguments(read, source, kind, arguments):
    with pytest.raises(OpenQuestion) as caught:
        read(source, kind)
    question = caught.value.question
    assert [choice.arguments[0] for choice in question.choices[:2]] == [f"--{each}" for each in arguments]
    assert question.text.endswith("?") and "--" not in question.text


@pytest.mark.parametrize(
    ("source", "volumes"),
    [
        ("Centro;Base;Produto;jul/25\n0101;Santos;GLP;2", {"Santos": 2}),
        ("UF;Base;Produto;jul/25\nSÃO PAULO;Santos;GLP;2", {"Santos": 2}),
        ("Cen.;Produto;jul/25\n101;GLP;2", {"Santos": 2}),
        ("Centro;Produto;jul/25\n101.0;GLP;2", {"Santos": 2}),
        (SALES.format("Data do pedido;Vendas", "09/07/2025;2"), {"Belém": 2}),
        (SALES.format("Data de extração;Vendas", "09/10/2025;2"), {"Belém": 2}),
        (SALES.format("Vendas;Quantidade", "2;2"), {"Belém": 2}),
        (SALES.format("Valor faturado;Quantidade", "900;2"), {"Belém": 2}),
        (SALES.format("Operação;Qtd", "Venda;50\nBelém;GLP;jul/2025;Devolução;20"), {"Belém": 30}),
        (SALES.format("TMv;Qtd", "601;50\nBelém;GLP;jul/2025;602;20"), {"Belém": 30}),
    ],
)
def test_nothing_is_asked_where_the_evidence_decides_or_the_figures_are_the_same(read, source, volumes):
    assert read(source)[0] == volumes


def test_one_month_s_close_and_the_next_one_s_opening_count_once(read):
    lines = "Belém;GLP;jun/25;100;98\nBelém;GLP;jul/25;98;50\nSantos;GLP;jun/25;1;2\n"
    assert read("Base;Produto;Mês;Estoque inicial;Estoque final\n" + lines, "estoque")[0] == {"Belém": 98, "Santos": 2}


@pytest.mark.parametrize("days", ["01.07.2025;31.07.2025", "30.06.2025;31.07.2025"])
def test_a_period_that_ends_after_the_plan_begins_gives_its_opening_stock(read, days):
    source = f"Base;Produto;Desde;Até;Estoque inicial;Estoque final\nBelém;GLP;{days};100;98\n"
    assert read(source, "estoque")[0] == {"Belém": 100}


def test_a_lone_refinery_may_stop_for_a_month(desk):
    desk.use(workbook(Balanços=table("Local|Produto|Período|Produção (m³)", ["Paulínia", "GLP", JUL, 9])))
    report = desk.run("Local;Produto;jul/25;ago/25\nPaulínia;GLP;0;9\n", "producao")
    assert figures(report.output, "production") == {("Paulínia", "GLP", AUG): 9}
    assert "só tem zeros de GLP em jul/2025, e zerou “Paulínia”" in report.findings[0].message


def test_surprises_come_first_and_name_their_places(desk):
    rows = [["Paulínia", "GLP", JUL, 100], ["Paulínia", "GLP", AUG, 100]]
    desk.use(workbook(Balanços=table("Local|Produto|Período|Produção (m³)", *rows)))
    report = desk.run("Local;Produto;JUL;AGO\nPaulínia;GLP;100000;250\nBelém;GLP;5;0\n", "producao")
    new_place, leap, *others = report.findings
    assert "5 m³ de produção onde não havia nenhuma: “Belém”" in new_place.message
    assert leap.message.endswith(": GLP em Paulínia em jul/2025, de 100 m³ para 100.000 m³.")
    assert others and "Há números a conferir" in report.summary.splitlines()[0]


def test_a_row_of_de_para_serves_only_its_use(desk):
    source = "UF;Refinaria;Produto;jul/25\nSÃO PAULO;Paulínia;ÓLEO DIESEL;1000\n"
    key = "Paulínia", "Diesel", JUL
    report = desk.run(source, "producao")
    assert figures(report.output, "production") == {key: 850}
    assert "sem Uso: “ÓLEO DIESEL” × 0,85" in report.summary

    for_sales, for_the_rest = (
        ["Produto", "ÓLEO DIESEL", "Diesel", 0.85, "Demanda"],
        ["Produto", "ÓLEO DIESEL", "Diesel"],
    )
    desk.use(workbook(**{"De-Para": table("Campo|De|Para|Fator|Uso", for_sales, for_the_rest)}))
    report = desk.run(source, "producao")
    assert figures(report.output, "production") == {key: 1000}
    assert "sem Uso" not in said(report)
    assert desk.demand(source) == {key: 850}
    desk.use(workbook(**{"De-Para": table("Campo|De|Para|Fator|Uso", for_sales)}))
    assert "ficou de fora: “ÓLEO DIESEL”" in desk.refusal(source, "producao")


def test_too_many_unknown_names_are_refused(read, monkeypatch):
    monkeypatch.setattr(importer, "MOST_PENDING", 2)
    with pytest.raises(malha_core.InputError, match="limite de 2 nomes"):
        read("Local;Produto;jul/25\nX;GLP;1\nY;GLP;1\nZ;GLP;1\n")


def test_measured_stocks_leave_the_expected_ones_alone(desk):
    header = "Local|Produto|Estoque inicial (m³)|Estoque previsto (m³)"
    desk.use(workbook(**{"Estoques iniciais": table(header, ["Belém", "GLP", 9, 9], ["Santos", "GLP", 8, 8])}))
    problem = malha_core.read(desk.run(TANKS, "estoque").output)
    assert problem.opening_stocks["Belém", "GLP"] == 300
    assert problem.expected_stocks == {("Belém", "GLP"): 9, ("Santos", "GLP"): 8}


def click(desk, source, *labels):
    """Import as the add-in does, answering each question with the choice whose label begins like this."""
    line = ["importar", str(desk.path), str(desk.source(source)), "--como=demanda", f"--saida={desk.output}"]
    for label in labels:
        with pytest.raises(OpenQuestion) as caught:
            cli.run(line)
        (choice,) = [each for each in caught.value.question.choices if each.label.startswith(label)]
        line += choice.arguments
    assert cli.main(line) == 0
    desk.output.replace(desk.path)


@pytest.mark.slow
def test_answers_are_kept_for_the_next_file_of_the_layout_and_through_a_roll(desk):
    header = "Local;Origem;Produto;TMv;{}\n"
    july = header.format("jul/25") + "Belém;Paulínia;GLP;601;-1.500\nBelém;Paulínia;GLP;101;9.000\n"
    click(desk, july, "Local", "O separador é de milhar", "601")
    assert figures(desk.path) == {("Belém", "GLP", JUL): 1500}
    assert [row[2:4] for row in rows_of(desk.path, "Respostas de importação")[1:]] == [
        ["coluna-local", "Local"],
        ["decimal", "virgula"],
        ["filtro TMv", "601"],
    ]
    assert not [each for each in read_workbook(desk.path).warnings if "Respostas" in str(each)]

    plan = desk.source({"Programação": table("Produto|Rota|Saída|Volume (m³)")})
    rolled = desk.folder / "agosto.xlsx"
    assert cli.main(["proximo-mes", str(desk.path), "--plano", str(plan), "--saida", str(rolled)]) == 0
    rolled.replace(desk.path)
    august = header.format("ago/25") + "Santos;Paulínia;GLP;601;-2.500\nSantos;Paulínia;GLP;311;-4.000\n"
    report = desk.run(august)
    assert figures(report.output)["Santos", "GLP", AUG] == 2500
    assert "ficaram de fora as linhas com “311” em “TMv”" in said(report)
    assert "Respostas de importação: coluna-local “Local”" in report.summary

    assert "coluna de local pode ser" in desk.refusal(august.replace("TMv", "Tipo de movimento"))
    assert "coluna de local pode ser" in desk.refusal(august, "producao")
    report = desk.run(august, columns={"local": "Origem"})
    assert figures(report.output)["Paulínia", "GLP", AUG] == 2500
    assert [row[3] for row in rows_of(report.output, "Respostas de importação")[1:]] == ["Origem", "virgula", "601"]


def test_movements_refuse_the_options_of_figures(desk):
    assert desk.refusal("Lote;Saída\n", "Movimentos", year=2025).startswith("--ano não vale para movimentos.")
    assert "estoque movimentos" in desk.refusal("Lote;Saída\n", "lotes")
