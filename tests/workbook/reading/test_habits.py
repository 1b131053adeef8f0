"""An ordinary workbook gives the same problem as a clean one."""

import random

import pytest

from tests.workbook.books import AUG, OCT, SEP, Formula, clean, edited, meaning, renamed
from tests.workbook.habits import HABITS, extra_columns, retyped

_ = None


@pytest.mark.slow
@pytest.mark.parametrize(
    "habit", [habit for habit in HABITS if habit is not extra_columns], ids=lambda habit: habit.__name__
)
def test_each_habit_alone(desk, habit):
    book, rng = clean(), random.Random(1)
    for name, rows in book.items():
        habit(name, rows, rng)
    assert book != clean()
    desk.assert_clean(book)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_any_mix_of_habits(desk, seed):
    book, rng = clean(), random.Random(seed)
    for habit in (habit for habit in HABITS if rng.random() < 0.6):
        for name, rows in book.items():
            habit(name, rows, rng)
    book["Anotações"] = [["Local", "Quem avisar"], ["Santos", "plantão"]]
    desk.assert_clean({retyped(name, rng): book[name] for name in rng.sample(list(book), len(book))})


def test_the_1904_date_system(desk):
    desk.assert_clean(edited(("Comprometidos!C3", 38596)), date_1904=True)


def test_dates_that_lost_their_format(desk):
    desk.assert_clean(edited(("Parâmetros!B2", 40038), ("Comprometidos!C2", 40037.75), ("Balanços!C2", 40026)))


def test_formulas_with_cached_values(desk):
    book = edited(
        ("Balanços!D2", Formula("=31*1000", 31000)),
        ("Balanços!A2", Formula("=Locais!A2", "Paulínia")),
        ("Limites!D5", Formula("=1-1", 0)),
        ("Limites!E5", Formula("=10*100", 1000)),
        ("Limites!K2", Formula("=NA()", "#N/A")),
    )
    desk.assert_clean(edited(("Limites!K1", "Conferência"), book=book))


def test_merged_cells(desk):
    book = clean()
    book["Arcos"].insert(0, ["Arcos da rede"])
    book["Rotas"].insert(1, [])
    merges = ["Balanços!A2:A4", "Balanços!B2:B4", "Balanços!A5:A7", "Locais!C2:C3", "Limites!D2:D3", "Grupos!A2:A3"]
    desk.assert_clean(book, merges=[*merges, "Arcos!A1:L1", *(f"Rotas!{c}1:{c}2" for c in "ABCD")])


def test_a_column_that_is_two_merged_columns_wide(desk):
    book = clean()
    book["Estoques iniciais"] = [[row[0], None, *row[1:]] for row in book["Estoques iniciais"]]
    desk.assert_clean(book, merges=[f"Estoques iniciais!A{row}:B{row}" for row in range(1, 5)])


def test_filters_and_hidden_rows_columns_and_sheets(desk):
    def hide(file):
        sheet = file.get_worksheet_by_name("Balanços")
        sheet.autofilter("A1:E7")
        sheet.filter_column_list("A", ["1050"])
        for row in (1, 2, 3):
            sheet.set_row(row, options={"hidden": True})
        sheet.set_column("E:E", options={"hidden": True})
        file.get_worksheet_by_name("Custos").hide()
        file.add_chartsheet("Gráfico").set_chart(chart := file.add_chart({"type": "line"}))
        chart.add_series({"values": "=Balanços!$E$2:$E$7"})

    desk.assert_clean(clean(), finish=hide)


def test_subtotals_unlabelled_totals_and_repeated_headers(desk):
    book = clean()
    book["Balanços"][4:4] = [
        ["Paulínia Total", _, _, 93000, 4334.5],
        ["Paulínia", "Total", AUG, 1, 1],
        book["Balanços"][0],
    ]
    book["Estoques iniciais"].append([_, _, 14500])
    book["Produtos"].append(["Total: 3 produtos"])
    book["Grupos"].append(["Total", Formula("=COUNTA(B2:B5)", "")])
    book["Lotes"] = [["Conferido", *row] for row in book["Lotes"]] + [["Total", _, _, _, "45 000"]]
    desk.assert_clean(book)


def test_a_place_or_group_may_be_called_total(desk):
    def rename(cell):
        return {"Santos": "Total Santos", "Tudo": "Total"}.get(cell, cell)

    problem = desk.read({name: [list(map(rename, row)) for row in rows] for name, rows in clean().items()}).problem
    assert (problem.limits[2].place, problem.limits[2].group) == ("Total Santos", "Total")
    assert problem.opening_stocks["Total Santos", "GLP"] == 3500


def test_notes_and_headings_inside_a_table_are_skipped_aloud(desk):
    book = clean()
    book["Produtos"] += [[], ["Obs.: confirmar com a refinaria"]]
    book["Balanços"].insert(4, ["Região Norte"])
    book["Locais"].append(["Locais desativados"])
    reading = desk.read(book, merges=["Locais!A7:H7"])
    assert [(each.sheet, each.cell) for each in reading.warnings] == [
        ("Produtos", "A6"),
        ("Locais", "A7"),
        ("Balanços", "A5"),
    ]
    assert meaning(reading.problem) == meaning(desk.read(clean()).problem)


def test_a_code_keeps_its_zeros_where_it_is_defined(desk):
    assert desk.read(edited(("Locais!A5", "01050"), ("Balanços!A5", 1050))).problem.balances[3].place == "01050"


def test_a_region_has_one_spelling(desk):
    desk.assert_clean(edited(("Locais!C2", "sao paulo ")))


def test_other_usual_headers_and_words(desk):
    desk.assert_clean(
        edited(
            ("Limites!D1", "Mínimo físico [m3]"),
            ("Limites!B1", "Produto"),
            ("Limites!C2", "Todos"),
            ("Balanços!C1", "Mês"),
            ("Balanços!E1", "Demanda em m³/mês"),
            ("Arcos!G1", "vazao_m3/d"),
            ("Arcos!E4", "Diesel\nGLP"),
            ("Rotas!D1", "Arcos (em ordem)"),
            ("Rotas!D4", "Serra ;Costa;"),
            ("Lotes!D2", "4 000 m³"),
        )
    )


def test_a_column_in_another_unit_may_sit_beside_the_right_one(desk):
    desk.assert_clean(edited(("Balanços!F1", "Demanda (t)"), ("Balanços!F2", 680)))


def test_result_sheets_in_the_input_are_ignored(desk):
    lots = clean()["Comprometidos"]
    book = clean() | dict.fromkeys(("Programação", "Programação editada 1", "Em trânsito", "Resumo (Malha)"), lots)
    book["Balanço Brasil"] = [["Malha | Balanço Brasil"], *clean()["Balanços"]]
    book["Degradação realizada"] = [["Data", "Local", "De", "Para", "Volume (m³)"], [AUG, "x", "y", "z", 1]]
    desk.assert_clean(book)
    del book["Comprometidos"], book["Degradações"]
    reading = desk.read(book)
    assert (reading.problem.committed, reading.warnings, reading.has_plan) == ((), (), True)


def test_a_sheet_name_without_its_accents_or_spaces(desk):
    desk.assert_clean(renamed(clean(), "Estoques iniciais", "ESTOQUES_INICIAIS"))


MADE, USED, DIESEL = [31000, 30000, 32000], [1234.5, 1500, 1600], [4000, 4200, 4400]
ACROSS = {
    "a column says the side": [
        ["Local", "Produto", "Tipo", AUG, "set/09", "Outubro de 2009", "Total"],
        ["Paulínia", "GLP", "Produção", *MADE, 93000],
        ["Paulínia", "GLP", "demanda (m³)", "1.234,5", "1.500", 1600, 4334.5],
        ["Paulínia", "GLP", "Saldo", 1, 2, 3, 6],
        ["1050", "Óleo S10", "Produção", "-", _, _],
        ["1050", "Óleo S10", "Demanda", *DIESEL, 12600],
        ["Total", _, _, 1, 2, 3, 6],
    ],
    "each header says the side": [
        [
            "Local",
            "Produto",
            "Produção ago/2009",
            "Produção set/2009",
            "Produção 10/2009 (m³)",
            "ago/09 Demanda",
            "set/09 - demanda",
            "Demanda de outubro de 2009",
        ],
        ["Paulínia", "GLP", *MADE, *USED],
        ["1050", "Óleo S10", _, _, _, *DIESEL],
    ],
    "sides over months": [
        [_, _, "Produção (m³)", _, _, "Demanda (m³)"],
        ["Local", "Produto", AUG, SEP, OCT, AUG, SEP, OCT],
        ["Paulínia", "GLP", *MADE, *USED],
        ["1050", "Óleo S10", _, _, _, *DIESEL],
    ],
    "sides over months, under the header": [
        ["Local", "Produto", "Produção (m³)", _, _, "Demanda (m³)"],
        [_, _, AUG, SEP, OCT, AUG, SEP, OCT],
        ["Paulínia", "GLP", *MADE, *USED],
        ["1050", "Óleo S10", _, _, _, *DIESEL],
    ],
    "months over sides": [
        [_, _, AUG, _, SEP, _, OCT, _, "Total"],
        ["Local", "Produto", *["Produção", "Demanda"] * 4],
        ["Paulínia", "GLP", 31000, 1234.5, 30000, 1500, 32000, 1600, 93000, 4334.5],
        ["1050", "Óleo S10", _, 4000, _, 4200, _, 4400, _, 12600],
    ],
}


@pytest.mark.parametrize("layout", ACROSS)
def test_balances_with_months_across(desk, layout):
    desk.assert_clean(clean() | {"Balanços": ACROSS[layout]})


def test_months_across_under_merged_headers(desk):
    rows = ACROSS["sides over months, under the header"]
    desk.assert_clean(
        clean() | {"Balanços": rows}, merges=[f"Balanços!{each}" for each in ("A1:A2", "B1:B2", "C1:E1", "F1:H1")]
    )


def across(*changes):
    return edited(*changes, book=clean() | {"Balanços": [list(row) for row in ACROSS["a column says the side"]]})


def test_months_without_a_year_take_the_horizon_s_if_it_has_only_one(desk):
    book = across(("Balanços!D1", "Ago"), ("Balanços!E1", "setembro"))
    reading = desk.read(book)
    assert "2009" in reading.warnings[0].message
    assert meaning(reading.problem) == meaning(desk.read(clean()).problem)
    assert "mês e ano" in desk.errors(edited(("Parâmetros!B3", 6), book=book))["Balanços!D2"]


@pytest.mark.parametrize(
    "cell, value, words",
    [
        ("E1", "stt/09", "não é um mês"),
        ("F1", "13/2009", "não é um mês"),
        ("E1", "set/09 (Mm³)", "não sabe converter"),
        ("C3", "Demanda (m³/dia)", "não sabe converter"),
        ("C3", "Saída", "Produção ou Demanda"),
        ("C3", "Demanda total", "Produção ou Demanda"),
        ("C3", None, "Produção ou Demanda"),
        ("E6", -4, "negativo"),
        ("A6", "1060", "1050"),
    ],
)
def test_months_across_name_the_cell_that_is_wrong(desk, cell, value, words):
    errors = desk.errors(across((f"Balanços!{cell}", value)))
    assert list(errors) == [f"Balanços!{cell}"]
    assert words in errors[f"Balanços!{cell}"]


def test_months_across_must_say_which_side_they_are(desk):
    book = clean() | {"Balanços": [["Local", "Produto", AUG, SEP], ["Paulínia", "GLP", 100, 200]]}
    assert "produção ou demanda" in desk.errors(book)["Balanços!C1"]
