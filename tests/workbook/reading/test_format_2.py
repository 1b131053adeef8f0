"""The columns, sheets and parameters that format 2 adds."""

from datetime import date

import pytest

from malha_core.domain import Balance, MappedField, NameMapping, Outage, OutageKind, StockTarget
from malha_core.errors import InputError
from malha_core.workbook.formats import Spreadsheet
from malha_core.workbook.reading.draft import Draft
from tests.workbook.books import AUG, OCT, SEP, Formatted, clean, edited, table, write

_ = None
FIRST, LAST = date(2009, 8, 27), date(2009, 9, 5)


def format_2(*changes):
    book = clean() | {
        "Paradas": table(
            "Tipo|Nome|Início|Fim|Grupo|Capacidade restante (%)", ["Refinaria", "paulinia", FIRST, LAST, "Tudo", 40]
        ),
        "Metas de estoque": table(
            "Local|Grupo|Mínimo (m³)|Máximo (m³)|Penalidade (R$/m³)", ["Santos", "GLP", 4000, 9000, 700]
        ),
        "De-Para": table(
            "Campo|De|Para|Fator",
            ["Local", "SÃO PAULO", "santos", 0.6],
            ["Local", "SÃO PAULO", "Paulínia", Formatted(0.4, "0%")],
            ["Produto", "ETANOL"],
        ),
    }
    book["Parâmetros"] += [["Plano executável", "sim"], ["Estoque final", "MANTER"], ["Dias estáveis", 14]]
    book["Parâmetros"] += [["Penalidade do estoque final (R$/m³)", 2500]]
    book["Balanços"][0] += ["Início", "Fim"]
    book["Balanços"] += [["Santos", "GLP", _, _, 500, FIRST, LAST]]
    columns = [("Locais!I1", "Máx. operações por dia"), ("Locais!I4", 1), ("Arcos!M1", "Antecedência (dias)")]
    columns += [("Arcos!M7", 12), ("Arcos!N1", "Capacidade do veículo (m³)"), ("Arcos!N7", 30000)]
    return edited(*columns, *changes, book=book)


def test_everything_reaches_the_problem(desk):
    reading = desk.read(format_2())
    problem = reading.problem
    assert reading.warnings == ()
    assert (problem.executable, problem.keep_stock, problem.closing_penalty) == (True, True, 2500)
    assert (problem.settings.stable_days, problem.places["São Luís"].max_daily_operations) == (14, 1)
    assert (problem.arcs["Importação"].notice, problem.arcs["Importação"].vehicle_capacity) == (12, 30000)
    assert problem.balances[-1] == Balance("Santos", "GLP", None, 0, 500, FIRST, LAST)
    assert problem.outages == (Outage(OutageKind.REFINERY, "Paulínia", FIRST, LAST, "Tudo", 0.4),)
    assert problem.stock_targets == (StockTarget("Santos", "GLP", 4000, 9000, 700),)
    assert problem.name_mappings == (
        NameMapping(MappedField.PLACE, "SÃO PAULO", "Santos", 0.6),
        NameMapping(MappedField.PLACE, "SÃO PAULO", "Paulínia", 0.4),
        NameMapping(MappedField.PRODUCT, "ETANOL"),
    )


def test_format_1_gets_none_of_it(desk):
    problem = desk.read(clean()).problem
    assert not (problem.executable or problem.targets or problem.settings.stable_days or problem.densities)


@pytest.mark.slow
@pytest.mark.parametrize(
    "cell, value, words",
    [
        ("Parâmetros!B8", "talvez", "Sim, Não"),
        ("Parâmetros!B9", "Sim", "Manter, Livre"),
        ("Parâmetros!B10", 2.5, "inteiro"),
        ("Locais!I4", 1.5, "inteiro"),
        ("Arcos!M7", -1, "negativo"),
        ("Arcos!M1", "Antecedêcia (dias)", "“Antecedência (dias)”?"),
        ("Arcos!N7", 0, "maior que zero"),
        ("Arcos!N2", 5000, "Um duto não tem veículos"),
        ("Lotes!E6", 900_000, "dividem o veículo"),
        ("Lotes!E6", 0, "dividem o veículo"),
        ("Balanços!G8", _, "tem Início, mas não Fim"),
        ("Balanços!F8", _, "tem Fim, mas não Início"),
        ("Balanços!G8", AUG, "antes do início"),
        ("Balanços!F8", "31/09/2009", "não é uma data"),
        ("Balanços!C2", _, "ou preencha Início e Fim"),
        ("Paradas!B2", "Serra", "não está na aba Locais"),
        ("Paradas!F2", 140, "limite máximo de 100%"),
        ("Metas de estoque!C2", 9500, "acima do Máximo"),
        ("Metas de estoque!B2", "GPL", "“GLP”?"),
    ],
)
def test_one_wrong_cell(desk, cell, value, words):
    errors = desk.errors(format_2((cell, value)))
    assert list(errors) == [cell]
    assert words in errors[cell]


def test_a_repeated_target(desk):
    book = format_2(("Metas de estoque!A3", "Santos"), ("Metas de estoque!B3", "glp"))
    assert "repete a linha 2" in desk.errors(book)["Metas de estoque!A3"]


def test_committed_ships_beyond_a_day_s_berths_unless_they_share_one(desk):
    book = format_2()
    book["Comprometidos"].append(["GLP", "Compra", date(2009, 9, 2), 10_000])
    assert len(desk.read(book).problem.committed) == 3
    assert "Comprometidos!C4" not in desk.warnings(book)
    assert "2 operações" in desk.warnings(edited(("Arcos!N7", _), book=book))["Comprometidos!C4"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "change, cell, words",
    [
        (("Arcos!M7", 80), "Arcos!M7", "nenhum lote novo"),
        (("Balanços!F2", FIRST), "Balanços!F2", "lida para o mês inteiro"),
        (("Balanços!C8", OCT), "Balanços!C8", "Valem as datas"),
        (("Paradas!B2", "Santos"), "Paradas!B2", "não muda nada"),
        (("Paradas!E2", "Diesel"), "Paradas!B2", "não produz Diesel"),
        (("Metas de estoque!A2", "São Luís"), "Metas de estoque!C2", "não há tanque"),
        (("Limites!G4", 3800), "Metas de estoque!C2", "só cabem 3.800 m³"),
        (("Metas de estoque!A2", "Exterior"), "Metas de estoque!A2", "não tem estoque"),
        (("De-Para!C2", "?"), "De-Para!C2", "só afeta Importar"),
        (("De-Para!D2", _), "De-Para!D3", "somam 140,0%"),
        (("De-Para!D2", "metade"), "De-Para!D2", "não é um número"),
        (("De-Para!A2", "Estado"), "De-Para!A2", "Local, Produto"),
        (("De-Para!B4", _), "De-Para!B4", "Falta preencher"),
        (("De-Para!A1", "Assunto"), "De-Para!A1", "Falta a coluna “Campo”"),
    ],
)
def test_one_suspect_cell(desk, change, cell, words):
    warnings = desk.warnings(format_2(change))
    assert list(warnings) == [cell]
    assert words in warnings[cell]


@pytest.mark.parametrize("name", ["De-Para", "De Para SAP", "DePara", "Metas", "Metas de estoque", "Estoque"])
def test_a_format_1_workbook_may_have_its_own_sheet_of_a_like_name(desk, name):
    rows = [["De", "Para", "Local"], ["A", "B", "C"]] if "Para" in name else [["Local", "Meta"], ["Santos", 1]]
    book = clean() | {name: rows, "Metas 2009": [["Local", "Produto", "Quem"], ["Santos", "GLP", "plantão"]]}
    assert desk.read(book).problem == desk.read(clean()).problem


def test_a_format_1_workbook_may_have_its_own_column_of_a_like_name(desk):
    book = edited(("Locais!I1", "Máx. operações por semana"), ("Locais!I3", 2))
    assert desk.read(book).problem == desk.read(clean()).problem


def test_a_wrong_mapping_is_an_error_where_it_is_used(tmp_path):
    draft = Draft(Spreadsheet(write(tmp_path / "entrada.xlsx", format_2(("De-Para!D2", "metade")))))
    with pytest.raises(InputError, match="De-Para, célula D2"):
        draft.log.raise_errors()


def test_a_misspelt_sheet_of_targets(desk):
    book = format_2()
    book["Meta de estoque"] = book.pop("Metas de estoque")
    assert list(desk.errors(book)) == ["Meta de estoque!A1"]


def test_balances_with_dates_alone_need_no_column_of_months(desk):
    rows = table("Local|Produto|Início|Fim|Demanda", ["Santos", "GLP", FIRST, LAST, 500], ["Total", _, _, _, 500])
    reading = desk.read(clean() | {"Balanços": [[_, _, "Atualizado em", AUG], *rows]})
    daily = reading.problem.daily_demand[reading.problem.pairs["Santos", "GLP"]]
    assert daily.tolist() == [0] * 14 + [50] * 10 + [0] * 56
    assert ["para out/2009:" in each.message for each in reading.warnings] == [True]
    assert (
        "Falta a coluna “Período”" in desk.errors(clean() | {"Balanços": [r[:2] + r[3:] for r in rows]})["Balanços!A1"]
    )


def test_a_repeated_dated_balance(desk):
    book = format_2()
    book["Balanços"] += [book["Balanços"][-1], ["Santos", "GLP", _, _, 500, FIRST, FIRST]]
    assert "de 27/08/2009 a 05/09/2009, já está na linha 8. Os" in desk.warnings(book)["Balanços!F9"]


def spans(desk, rows):
    problem = desk.read(clean() | {"Balanços": rows}).problem
    return [(*row.dates, row.demand) for row in problem.balances]


def test_dated_rows_with_months_across(desk):
    rows = [
        ["Local", "Produto", "Início", "Fim", "Demanda", "Demanda ago/2009", "Demanda set/2009"],
        ["Santos", "GLP", _, _, _, 310],
        ["Santos", "GLP", FIRST, LAST, 70],
        ["1050", "GLP", FIRST, LAST, _, 20, 30],
    ]
    end = date(2009, 8, 31)
    assert spans(desk, rows) == [(AUG, end, 310), (FIRST, LAST, 70), (FIRST, end, 20), (SEP, LAST, 30)]
    rows[3][2], rows[1][4] = SEP, 5
    assert list(desk.errors(clean() | {"Balanços": rows})) == ["Balanços!E2", "Balanços!F4"]


def test_days_or_ranges_of_days_across(desk):
    days = [date(2009, 8, 30), date(2009, 8, 31), SEP]
    rows = [["Local", "Produto", "Tipo", *days], ["Santos", "GLP", "Demanda", 1, 2, 3]]
    assert spans(desk, rows) == [(day, day, volume) for volume, day in enumerate(days, 1)]
    rows[0][3:] = ["27/08/2009 a 05/09/2009", "06/09/2009 até 30/09/2009", "out/2009"]
    assert spans(desk, rows) == [
        (FIRST, LAST, 1),
        (date(2009, 9, 6), date(2009, 9, 30), 2),
        (OCT, date(2009, 10, 31), 3),
    ]
