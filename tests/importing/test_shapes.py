"""The same four figures, exported in many shapes; and the sources that leave a doubt."""

from datetime import date

import pytest

from malha_core.workbook.importing import source as source_module
from tests.importing.cases import AUG, JUL, said, workbook
from tests.workbook.books import table

pytestmark = pytest.mark.slow

RIGHT = {
    ("Belém", "GLP", JUL): 1200.5,
    ("Belém", "GLP", AUG): 1300,
    ("Santos", "GLP", JUL): 40,
    ("Santos", "GLP", AUG): 50,
}
PLAIN = (
    "Local;Produto;Mês;Vendas\nBelém;GLP;jul/2025;1200,5\nBelém;GLP;ago/2025;1300\n"
    "Santos;GLP;jul/2025;40\nSantos;GLP;ago/2025;50\n"
)
_ = None
SHAPES = {
    "as ANP publishes": "\ufeffANO;MÊS;GRANDE REGIÃO;UNIDADE DA FEDERAÇÃO;PRODUTO;SEGMENTO;VENDAS\r\n"
    "2024;JUL;NORTE;PARÁ;GLP;TRR;999\r\n2025;JUL;NORTE;PARÁ;GLP;TRR;200,5\r\n2025;JUL;NORTE;PARÁ;GLP;POSTO;1000\r\n"
    "2025;JUL;NORTE;PARÁ;GLP;TOTAL;1200,5\r\n2025;AGO;NORTE;PARÁ;GLP;TRR;1300\r\n2025;AGO;NORTE;PARÁ;ETANOL;TRR;n/d\r\n"
    "2025;JUL;SUDESTE;SANTOS;GLP;TRR;40\r\n2025;AGO;SUDESTE;SANTOS;GLP;TRR;50\r\n",
    **{name: PLAIN.encode(name) for name in ("cp1252", "cp850", "mac_roman", "utf-16", "utf-16-be", "utf-32")},
    "one line in another encoding": PLAIN.encode().replace("Belém;GLP;ago".encode(), b"Bel\xe9m;GLP;ago"),
    "an export date over months with no year": "Vendas;2026-01-05\nUF;Produto;JUL;AGO\nPARÁ;GLP;1200,5;1300\n"
    "Santos;GLP;40;50\n",
    "tabs": PLAIN.replace(";", "\t"),
    "bars": PLAIN.replace(";", " | "),
    "commas": PLAIN.replace("1200,5", '"1,200.5"').replace(";", ","),
    "a stated separator": "sep=;\n" + PLAIN,
    "titles, totals and notes": "Relatório de vendas, 2025\nEmitido em 03/09/2025\n\n"
    + PLAIN.replace("Santos;GLP;jul", "Total Belém;;;2500,5\nLocal;Produto;Mês;Vendas\nSantos;GLP;jul")
    + "Total geral;;;2.590,5\n\nFonte: ERP\n",
    "a total with no label": PLAIN + ";;;2590,5\n",
    "months across": "UF;PRODUTO;JUL;AGO;SET;TOTAL\nPARÁ;GLP;1.200,5;1.300;7;2507,5\nSantos;GLP;40;50;;90\n",
    "months across, by year": "Ano;Base;Produto;7;8\n2024;Belém;GLP;1;2\n2025;Belém;GLP;1200,5;1300\n"
    "2025;Santos;GLP;40;50\n",
    "years across": "Base;Produto;Mês;2024;2025\nBelém;GLP;Julho;1;1200,5\nBelém;GLP;Agosto;2;1300\n"
    "Santos;GLP;Julho;3;40\nSantos;GLP;Agosto;4;50\n",
    "products across": "Mês;Base;GLP;ETANOL;Total\n202507;Belém;1200,5;1;0\n202508;Belém;1300;1;0\n"
    "202507;Santos;40;1;0\n202508;Santos;50;1;0\n",
    "daily, with a return": "Data;Centro;Material;Cliente;Qtd;Valor (R$)\n01/07/2025;Belém;GLP;Total Gás;1000;9\n"
    "31/07/2025;Belém;GLP;B;200,5;9\n15/08/2025;Belém;GLP;A;1400;9\n16/08/2025;Belém;GLP;A;100-;9\n"
    "20/07/2025;101;GLP;A;40;9\n31/08/2025 23:59;0101;GLP;A;50;9\n",
    "month first": "Date,Plant,Product,Sales\n7/31/2025,Belém,GLP,1200.5\n8/31/2025,Belém,GLP,1300\n"
    "7/31/2025,Santos,GLP,40\n8/31/2025,Santos,GLP,50\n",
    "a column for the kind": "Local;Produto;Tipo;jul/25;ago/25\nBelém;GLP;Demanda;1200,5;1300\n"
    "Belém;GLP;Produção;7;7\nSantos;GLP;Demanda;40;50\n",
    "unknown headers": "Ponto;O quê;Quando;Vendas (m³);Mês\nBelém;GLP;a;1200,5;2025-07\nBelém;GLP;b;1300;2025-08\n"
    "Santos;GLP;c;40;2025-07\nSantos;GLP;d;50;2025-08\n",
    "a spreadsheet": table(
        "Local|Produto|Período|Produção (m³)|Demanda (m³)",
        *([place, product, month, 5, volume] for (place, product, month), volume in RIGHT.items()),
    ),
    "a pivot with years over months": [
        ["Soma de VENDAS", _, "ANO"],
        [_, _, 2024, _, "2024 Total", 2025, _, "Total Geral"],
        ["PRODUTO", "UF", "JUL", "AGO", _, "JUL", "AGO"],
        ["GLP", "PARÁ", 1, 2, 3, 1200.5, 1300, 2503.5],
        [_, "Santos", 1, 2, 3, 40, 50, 93],
        ["GLP Total", _, 2, 4, 6, 1240.5, 1350, 2596.5],
    ],
    "kinds over months": [
        ["Local", "Produto", "Produção", _, "Demanda"],
        [_, _, JUL, AUG, JUL, AUG],
        ["Belém", "GLP", 1, 2, 1200.5, 1300],
        ["Santos", "GLP", 1, 2, 40, 50],
    ],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_figures(desk, shape):
    assert desk.demand(SHAPES[shape]) == pytest.approx(RIGHT)


def test_a_merged_name_serves_each_of_its_lines(desk):
    rows = table("Local|Produto|Mês|Vendas", *([*key, volume] for key, volume in RIGHT.items()))
    assert desk.demand(rows, merges=["Dados!A2:A3", "Dados!B2:B5"]) == RIGHT


ONE = "Local;Produto;Mês;{}\nBelém;GLP;jul/2025;{}\n"
DOUBTS = [
    (ONE.format("Vendas", "1.234"), "--decimal", {"decimal": ","}, 1234),
    (ONE.format("Vendas", "1.234"), "linha 2, coluna 4", {"decimal": "."}, 1.234),
    (ONE.format("Vendas (Mm³)", "2"), "--unidade", {"unit": "mil m³"}, 2000),
    (ONE.format("Peso líquido", "55"), "--unidade", {"unit": "t"}, 100),
    (ONE.format("Produção", "2"), "a fonte traz produção", {"columns": {"volume": "produção"}}, 2),
    (
        ONE.format("Vendas brutas;Vendas líquidas", "3;2"),
        "--coluna-volume",
        {"columns": {"volume": "Vendas brutas"}},
        3,
    ),
    ("Local;Mês;Vendas\nBelém;jul/2025;2\n", "--produto", {"product": "GLP"}, 2),
    ("Local;Produto;Mês;Vendas\nBelém;GLP;jul/2023;2\n", "--ano", {"year": 2023}, 2),
    ("Vendas de 2023\nLocal;Produto;JUL\nBelém;GLP;2\n", "traz jul/2023", {"year": 2023}, 2),
    (
        "Local;Produto;Data;Vendas\nBelém;GLP;06/01/2025;1\nBelém;GLP;07/01/2025;2\n",
        "--datas",
        {"month_first": True},
        2,
    ),
    (
        "Local;Produto;Data do pedido;Data da entrega;Vendas\nBelém;GLP;28/06/2025;31/07/2025;2\n",
        "--coluna-data",
        {"columns": {"data": "Data da entrega"}},
        2,
    ),
    (
        "Local;Produto;Mês;Tipo;Vendas\nBelém;GLP;jul/2025;Real;2\nBelém;GLP;jul/2025;Orçado;3\n",
        '--filtro "Tipo=Real"',
        {"filters": {"tipo": "real"}},
        2,
    ),
    (
        {name: table("Local|Produto|Mês|Vendas", ["Belém", "GLP", JUL, n]) for n, name in enumerate("AB", 1)},
        "--aba",
        {"sheet": "b"},
        2,
    ),
]


@pytest.mark.parametrize(("source", "words", "options", "volume"), DOUBTS)
def test_a_doubt_is_an_error_that_an_option_settles(desk, source, words, options, volume):
    assert words in desk.refusal(source)
    assert not desk.output.exists()
    assert desk.demand(source, **options) == pytest.approx({("Belém", "GLP", JUL): volume})


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (b"", "cabeçalho"),
        ("Local;Produto;Mês;Vendas\n", "Não há linhas"),
        ("<html><table>", "Não é um CSV"),
        (PLAIN.replace("1300", "n/d"), "linha 3, coluna 4: “n/d” não é um número"),
        (PLAIN.replace("ago/2025", "ago/20x5"), "se repete em mais 1 linha"),
        (
            PLAIN.replace("Belém;GLP;ago", "Belém;;ago") + "Paulínia;GLP;ago/2025;1\n",
            "linha 3, coluna 2: Falta o produto",
        ),
        (PLAIN.replace(";", ","), "linha 2: A linha tem mais colunas"),
        (PLAIN.replace("Santos", '"Santos', 1), "linha 4: Há aspas"),
        (PLAIN.replace("2025;", "2025;-"), "negativa"),
        ("UF;Produto;JUL;AGOS;SET\nPARÁ;GLP;1;2;3\n", "“AGOS” tem números, mas não é um mês"),
        ("UF;Produto;JUL;JUL\nPARÁ;GLP;1;2\n", "duas vezes"),
        ("GLP\nUF;JUL\nPARÁ;1\nDiesel\nPARÁ;2\n", "blocos"),
        ("UF;Produto;jul/25\nPARÁ;GLP;1\nUF;Produto;ago/25\nPARÁ;GLP;2\n", "outra tabela"),
        ("Local;Produto;Vendas\nBelém;GLP;2\n", "Não achei o mês"),
        (ONE.format("Vendas (t)", "2").replace("GLP", "Diesel"), "falta a densidade de “Diesel”"),
    ],
)
def test_a_faulty_source_is_refused_with_its_line(desk, source, words):
    assert words in desk.refusal(source)
    assert not desk.output.exists()


@pytest.mark.parametrize(
    ("source", "volume", "words"),
    [
        (ONE.format("Vendas (mil m³)", "1,5"), 1500, "1 mil m³ = 1.000 m³"),
        (ONE.format("QTD_LITROS", "2500"), 2.5, "1 litro = 0,001 m³"),
        ("Vendas (barris)\n" + ONE.format("Vendas", "1000"), 158.987295, "1 barril = 0,158987 m³"),
        (ONE.format("Vendas", "11") + "Nota: valores em toneladas\n", 20, "densidade de 0,550 t/m³"),
        (ONE.format("Vendas (m³/h)", "10"), 10 * 24 * 31, "vezes os dias"),
        (ONE.format("Qtd;UM", "550;KG\nBelém;GLP;jul/2025;3000;L"), 4, "Conversão de GLP: 1 kg"),
        (ONE.format("Vendas", "7"), 7, "não diz a unidade"),
    ],
)
def test_each_conversion_is_made_and_said(desk, source, volume, words):
    assert desk.demand(source) == pytest.approx({("Belém", "GLP", JUL): volume})
    assert words in said(desk.run(source))


def test_another_year_follows_a_horizon_across_new_year(desk):
    book = workbook()
    book["Parâmetros"][1][1] = date(2025, 12, 10)
    desk.use(book)
    source = "Ano;Mês;Local;Produto;Vendas\n2024;1;Belém;GLP;1\n2024;12;Belém;GLP;2\n2025;1;Belém;GLP;3\n"
    assert desk.demand(source, year=2024) == {
        ("Belém", "GLP", date(2025, 12, 1)): 2,
        ("Belém", "GLP", date(2026, 1, 1)): 3,
    }


def test_half_a_month_and_repeated_lines_earn_warnings(desk):
    days = "".join(f"{day:02}/07/2025;Belém;GLP;10\n" for day in (1, 2, 14, 14))
    words = said(desk.run("Data;Local;Produto;Vendas\n" + days))
    assert "só vai do dia 1 ao dia 14" in words
    assert "repete outra em todas as colunas, como a linha 5" in words
    assert "não traz GLP em ago/2025" in words


def test_a_source_past_a_limit_is_refused_before_it_is_parsed(desk, monkeypatch):
    assert "1.200 colunas" in desk.refusal("a;" * 2000)
    monkeypatch.setattr(source_module, "_split", None)
    assert "limite de 500.000 linhas" in desk.refusal(PLAIN + "Belém;GLP;jul/2025;1\n" * 500_000)
