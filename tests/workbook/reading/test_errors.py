"""What is wrong or ambiguous gets one error on its own cell, and no other."""

from datetime import date, datetime

import pytest

from malha_core.errors import InputError
from malha_core.workbook import limits
from malha_core.workbook.reading.table import MOST_FINDINGS
from tests.workbook.books import SEP, Formatted, Formula, clean, edited, renamed, table

_ = None
ONE_CELL = [
    ("Balanços!A3", "Paulinea", "Você quis dizer “Paulínia”?"),
    ("Balanços!B3", "Diesel", "é um grupo"),
    ("Arcos!E4", "Diesel; GPL", "“GLP”?"),
    ("Arcos!E4", "Diesel, GLP", "separe os nomes com ;"),
    ("Arcos!D3", "Navil", "“Navio”?"),
    ("Arcos!B2", "Paulista", "não está na aba Locais"),
    ("Locais!B3", "Porto", "As opções são"),
    ("Locais!B3", None, "Falta preencher “Tipo”"),
    ("Lotes!A2", date(2009, 1, 2), "não é um nome"),
    ("Parâmetros!B7", "rápido", "auto, artigo"),
    ("Balanços!E1", "Demnada (m³)", "“Demanda (m³)”?"),
    ("Arcos!H1", "Vazão revesa", "“Vazão reversa (m³/dia)”?"),
    ("Limites!G1", "Máx. fisco (m³)", "“Máx. físico (m³)”?"),
    ("Limites!E1", "Mín. oper.", "“Mín. operacional (m³)”?"),
    ("Locais!C1", "Regiao_1", "“Região”?"),
    ("Lotes!C1", "Peíodo", "“Período”?"),
    ("Rotas!B1", "Orgem", "“Origem”?"),
    ("Parâmetros!A6", "Tempo limte (s)", "“Tempo limite (s)”?"),
    ("Parâmetros!A3", "Período", "“Períodos”?"),
    ("Balanços!E1", "Demanda (Mm³)", "outra unidade"),
    ("Balanços!E1", "Demanda (botijões)", "outra unidade"),
    ("Balanços!E1", "Demanda km3", "outra unidade"),
    ("Balanços!E1", "Demanda prevista para o mês", "“Demanda (m³)”"),
    ("Balanços!E1", "Retiradas", "a demanda seria zero"),
    ("Balanços!E1", None, "não tem cabeçalho"),
    ("Balanços!E1", "Demanda (m³/dia)", "outra unidade"),
    ("Arcos!G1", "Vazão (m³/mês)", "outra unidade"),
    ("Arcos!L1", "Custo variável (US$/m³)", "outra unidade"),
    ("Parâmetros!A6", "Tempo limite (ms)", "outra unidade"),
    ("Parâmetros!A3", "Períodos (semanas)", "outra unidade"),
    ("Balanços!E3", "1.234", "pode ser 1234 ou 1,234"),
    ("Balanços!E3", "1,234", "pode ser 1234 ou 1,234"),
    ("Balanços!E3", "15 t", "falta a densidade de “GLP”"),
    ("Balanços!E3", "15 caixas", "unidade"),
    ("Balanços!E3", "a definir", "não é um número"),
    ("Balanços!E3", True, "não é um número"),
    ("Balanços!E3", date(2009, 5, 1), "não é um número"),
    ("Balanços!E3", Formatted(0.15, "0%"), "porcentagem"),
    ("Balanços!E3", Formula("=NA()", "#N/A"), "#N/D"),
    ("Limites!G2", Formula("=#REF!", "#REF!"), "#REF!"),
    ("Locais!C2", "#N/D", "#N/D"),
    ("Limites!G2", Formula("=2*10000", ""), "não foi calculada"),
    ("Limites!G2", Formula("=2*10000", 0), "não foi calculada"),
    ("Comprometidos!C3", "09/13/2009", "dia, mês e ano"),
    ("Balanços!C3", 2, "mês e ano"),
    ("Balanços!C3", None, "Falta preencher"),
    ("Balanços!E3", -1500, "negativo"),
    ("Estoques iniciais!C2", -1, "negativo"),
    ("Comprometidos!D2", -4000, "negativo"),
    ("Lotes!D2", 4e9, "mais de 10.000 dias"),
    ("Parâmetros!B6", 0, "maior que zero"),
    ("Locais!F3", 2.5, "inteiro"),
    ("Parâmetros!B3", 0, "mínimo de 1"),
    ("Parâmetros!B3", 37, "limite máximo de 36"),
    ("Parâmetros!B2", None, "Falta preencher “Data inicial”"),
    ("Limites!E2", 19000, "acima do Máx. operacional"),
    ("Limites!D4", 26000, "acima do Máx. físico"),
    ("Limites!C4", SEP, "não cobrem ago/2009, out/2009"),
    ("Rotas!D4", "Costa; Serra", "não se emendam"),
    ("Rotas!D4", "Serra", "terminam em Santos"),
    ("Arcos!G2", None, "precisa de Vazão"),
]


@pytest.mark.slow
@pytest.mark.parametrize("cell, value, words", ONE_CELL)
def test_one_wrong_cell(desk, cell, value, words):
    errors = desk.errors(edited((cell, value)))
    assert list(errors) == [cell]
    assert words in errors[cell]


@pytest.mark.slow
@pytest.mark.parametrize(
    "sheet, row, cell, words",
    [
        ("Produtos", ["glp "], "A5", "linha 4"),
        ("Locais", ["Sao Luis", "Terminal"], "A7", "linha 4"),
        ("Arcos", ["Rio", "1050", "São Luís", "Balsa"], "A8", "linha 5"),
        ("Rotas", [7, "São Luís", "1050", "Estrada"], "A7", "linha 5"),
        ("Grupos", ["diesel", "Óleo S10"], "A6", "linha 2"),
        ("Lotes", ["Descida", _, _, 4000], "A7", "linha 2"),
        ("Estoques iniciais", ["Santos", "GLP", 1], "A5", "linha 3"),
        ("Limites", ["Paulínia", "GLP", "15/09/2009"], "A6", "linha 3"),
        ("Custos", ["Serra", "Diesel", _, 1, 1], "A4", "linha 2"),
        ("Capacidades", ["Trilho", SEP, 5], "A3", "linha 2"),
        ("Degradações", ["Óleo S10", "Óleo S500", _, 1], "A4", "linha 2"),
        ("Parâmetros", ["periodos", 2], "A8", "linha 3"),
        ("Grupos", ["Diesel", "Tudo"], "B6", "ciclo"),
        ("Grupos", ["Tudo", "Tudo"], "B6", "Tudo contém Tudo"),
        ("Grupos", ["GLP", "Óleo S10"], "A6", "já é um produto"),
        ("Rotas", ["Volta", "1050", "São Luís", "Trilho"], "D7", "ao contrário"),
        ("Rotas", ["Mar", "Santos", "São Luís", "Costa"], "A7", "aba Lotes"),
        ("Balanços", ["Santos"], "B8", "Falta preencher"),
        ("Estoques iniciais", [_, _, 777], "A5", "Falta preencher"),
    ],
)
def test_one_wrong_row(desk, sheet, row, cell, words):
    book = clean()
    book[sheet].append(row)
    errors = desk.errors(book)
    assert words in errors[f"{sheet}!{cell}"]
    assert {key.split("!")[0] + key[-1] for key in errors} == {sheet + cell[-1]}


@pytest.mark.parametrize(
    "row, cell, words",
    [
        (["GLP", "Descida", datetime(2009, 8, 13, 12), 4000], "C4", "linha 2"),
        (["GLP", "Subida", date(2009, 8, 15), 4000], "C4", "duto Serra está ocupado"),
        (["GLP", "7", date(2009, 9, 15), 100], "D4", "arco Trilho"),
    ],
)
def test_a_committed_lot_that_passes_a_limit_is_a_fact_and_no_error(desk, row, cell, words):
    book = clean()
    book["Comprometidos"].append(row)
    assert words in desk.warnings(book)[f"Comprometidos!{cell}"]
    assert len(desk.read(book).problem.committed) == 3


def test_committed_ships_beyond_a_port_s_limit(desk):
    book = clean()
    book["Comprometidos"] += [["GLP", "Compra", date(2009, 9, day), 20000] for day in (3, 4)]
    assert "3 operações" in desk.warnings(book)["Comprometidos!C5"]


def test_every_error_comes_at_once_in_sheet_order(desk):
    changes = [
        ("Parâmetros!B4", "alta"),
        ("Rotas!D4", "Costa"),
        ("Balanços!A3", "X"),
        ("Limites!E2", 1e6),
        ("Custos!E1", "Custo varável"),
    ]
    book = edited(*changes)
    book["Comprometidos"].append(["GLP", "Descida", "ontem", 4000])
    assert list(desk.errors(book)) == [*(cell for cell, _ in changes[:4]), "Comprometidos!C4", "Custos!E1"]


def test_a_flood_of_errors_is_counted(desk):
    book = clean()
    book["Comprometidos"] += [["GLP", f"Rota {n}", SEP, 1] for n in range(MOST_FINDINGS + 7)]
    with pytest.raises(InputError, match="Há mais 7 erros"):
        desk.read(book)


@pytest.mark.parametrize(
    "sheet", ["Parâmetros", "Produtos", "Locais", "Arcos", "Rotas", "Estoques iniciais", "Limites"]
)
def test_a_missing_sheet_is_one_error_and_not_a_cascade(desk, sheet):
    book = clean()
    del book[sheet]
    (message,) = desk.errors(book).values()
    assert message.startswith(f"Falta a aba “{sheet}”") and message.count("Falta") == 1


@pytest.mark.parametrize(
    "right, typed",
    [
        ("Comprometidos", "Comprometdos"),
        ("Comprometidos", "Compromissos"),
        ("Balanços", "Balanço"),
        ("Lotes", "Lote"),
        ("Custos", "Cutsos"),
        ("Locais", "Locias"),
    ]
    + [("Balanços", "Balanços 2009"), ("Grupos", "Grupo"), ("Estoques iniciais", "Estoque inicial")],
)
def test_a_misspelt_sheet(desk, right, typed):
    errors = desk.errors(renamed(clean(), right, typed))
    assert list(errors) == [f"{typed}!A1"]
    assert f"“{right}”?" in errors[f"{typed}!A1"]


def test_two_sheets_or_columns_of_one_name(desk):
    assert list(desk.errors(clean() | {"Balancos": clean()["Balanços"]})) == ["Balancos!A1"]
    assert "célula E1" in desk.errors(edited(("Balanços!F1", "demanda"), ("Balanços!F2", 5)))["Balanços!F1"]


def test_missing_columns_headers_and_parameters(desk):
    book = clean()
    book["Rotas"] = [row[:3] for row in book["Rotas"]]
    book["Balanços"] = [row[:3] for row in book["Balanços"]]
    del book["Custos"][0], book["Parâmetros"][4]
    errors = desk.errors(book)
    assert "Falta a coluna “Arcos”" in errors.pop("Rotas!A1")
    assert "Demanda (m³)" in errors.pop("Balanços!A1")
    assert "cabeçalho" in errors.pop("Custos!A1")
    assert "Penalidade física" in errors.pop("Parâmetros!A6")
    assert not errors


def test_a_unit_stated_in_a_title_or_in_a_column_of_units(desk):
    book = edited(("Balanços!D1", "Produção"), ("Balanços!E1", "Demanda"))
    book["Balanços"].insert(0, ["Balanço em mil m³"])
    assert list(desk.errors(book)) == ["Balanços!A1"]
    assert list(desk.errors(edited(("Balanços!F1", "Unidade"), ("Balanços!F2", "m3"), ("Balanços!F3", "t")))) == [
        "Balanços!F3"
    ]
    assert list(desk.errors(edited(("Parâmetros!C1", "Unidade"), ("Parâmetros!C6", "min")))) == ["Parâmetros!A6"]
    desk.assert_clean(edited(("Locais!I1", "Unidade"), ("Locais!I2", "Refino Sul")))


@pytest.mark.parametrize(
    "others, demand",
    [
        ([("Arcos!L4", "12,50")], 1234),
        ([("Arcos!K7", "1.500.000")], 1234),
        ([("Arcos!L4", "12.5")], 1.234),
        ([("Arcos!L4", "12.5"), ("Balanços!E2", "1.234,5")], 1234),
        ([("Arcos!L4", "12.5"), ("Arcos!J3", "6,5")], None),
        ([("Locais!D3", "-23.96")], None),
    ],
)
def test_other_text_numbers_may_settle_the_separator(desk, others, demand):
    book = edited(("Balanços!E3", "1.234"), *others)
    if demand is None:
        assert list(desk.errors(book)) == ["Balanços!E3"]
    else:
        reading = desk.read(book)
        assert reading.problem.balances[1].demand == demand
        assert any("ponto decimal" in each.message for each in reading.warnings) == (demand < 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "sheet, row, cell, words",
    [
        ("Paradas", ["Arco", "Sera", SEP, SEP], "B2", "“Serra”?"),
        ("Paradas", ["Terminal", "Santos", SEP, date(2009, 8, 30)], "D2", "antes do início"),
        ("Paradas", ["Tanque", "Santos", SEP, SEP, "GLP"], "E2", "são: Tudo"),
        ("Paradas", ["Arco", "Serra", SEP, SEP, _, 50], "F2", "por inteiro"),
        ("Cenários", ["A", "Demanda", "Nort", _, 10], "C2", "“Norte”?"),
        ("Cenários", ["A", "Frete", "Santos", _, 10], "C2", "nem um modal"),
        ("Cenários", ["A", "Demanda"], "E2", "Falta a variação"),
        ("Cenários", ["A", "Demanda", _, _, 0.1], "E2", "10% ou 0,1%"),
        ("Cenários", ["A", "Demanda", _, _, -120], "E2", "-100%"),
        ("Cenários", ["A", "Arco parado"], "C2", "fora de serviço"),
        ("Cenários", ["A", _, "Santos", _, 10], "B2", "qual é a mudança"),
        ("Plano inicial", ["GLP", _, SEP, 10], "B2", "um lote ou uma degradação"),
    ],
)
def test_wrong_rows_in_the_added_sheets(desk, sheet, row, cell, words):
    headers = {
        "Paradas": "Tipo|Nome|Início|Fim|Grupo|Capacidade restante",
        "Cenários": "Cenário|Mudança|Alvo|Produto|Variação|Início|Fim",
        "Plano inicial": "Produto|Rota|Saída|Volume",
    }
    errors = desk.errors(clean() | {sheet: table(headers[sheet], row)})
    assert list(errors) == [f"{sheet}!{cell}"]
    assert words in errors[f"{sheet}!{cell}"]


def test_a_newer_format_is_the_only_thing_said(desk):
    book = edited(("Parâmetros!A8", "Versão do formato"), ("Parâmetros!B8", 4), ("Locais!B2", "Usina"))
    errors = desk.errors(book)
    assert list(errors) == ["Parâmetros!B8"]
    assert "Atualize o Malha" in errors["Parâmetros!B8"]


def test_limits_on_the_size_of_the_network(desk):
    book = clean()
    book["Produtos"] += [[f"P{n}"] for n in range(limits.PRODUCTS - 3)]
    assert len(desk.read(book).problem.products) == limits.PRODUCTS
    book["Locais"] += [[f"L{n}", "Terminal"] for n in range(1500)]
    assert "estoques diários" in desk.errors(book)["Parâmetros!B3"]
    book["Produtos"].append(["Mais um"])
    assert "limite de 200 produtos" in desk.errors(book)["Produtos!A202"]


def test_groups_nested_too_deep(desk):
    book = clean()
    book["Grupos"] += [[f"G{n}", f"G{n - 1}" if n else "GLP"] for n in range(1200)]
    assert "50 níveis" in desk.errors(book)["Grupos!A56"]
