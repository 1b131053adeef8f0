import math
from contextlib import suppress
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import parse_moment, parse_month
from malha_core.workbook.parsing.numbers import Percent, decimal_mark, parse_degrees, parse_number, parse_percent
from malha_core.workbook.parsing.words import is_blank, parse_list, parse_name

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


@pytest.mark.parametrize(
    "typed, number",
    {
        **{"1.234,5": 1234.5, "R$ 12,50": 12.5, "4 000": 4000, "4\u202f000,25": 4000.25, "1.234.567": 1234567},
        **{"1,234.5": 1234.5, "0.125": 0.125, "1234.567": 1234.567, ",5": 0.5, "1,5E+03": 1500, "'12": 12, "007": 7},
        **{"-R$ 3,00": -3, "R$ -3": -3, "(1.200,00)": -1200, "15-": -15, "−2": -2, "R$ 4,5/m³": 4.5},
    }.items(),
)
def test_numbers(typed, number):
    assert parse_number(typed, unit="R$/m³") == number


@pytest.mark.parametrize(
    "typed",
    [
        "1.234",
        "1,234",
        "1.23.4",
        "12 34",
        "1,2,3",
        "1.234,5,6",
        "10³",
        "10²",
        "½",
        "nan",
        "inf",
        "1e999",
        "1_000",
        "--5",
    ]
    + ["5%", "3 mil", "10-20", "1/2", "R$ 5", "", math.nan, True],
)
def test_not_numbers(typed):
    with pytest.raises(Unreadable):
        parse_number(typed, unit="m³")


def test_the_mark_decides_only_what_is_ambiguous():
    assert [parse_number(typed, ",") for typed in ("1.234", "1,234", "12.5")] == [1234, 1.234, 12.5]
    assert [decimal_mark(typed) for typed in ("1.234", "12", "1,5", "1.5", "1.000.000", "x")] == [
        None,
        None,
        ",",
        ".",
        ",",
        None,
    ]


def test_percentages_and_coordinates():
    assert [parse_percent(typed) for typed in (Percent(1.5), 10, "0,5%", "+10 %", 0)] == [1.5, 0.1, 0.005, 0.1, 0]
    assert [parse_degrees(typed) for typed in ("-23.961", "-23,961", "-23,5°")] == [-23.961, -23.961, -23.5]


@pytest.mark.parametrize(
    "typed", ["03/08/2009", "3/8/09", "2009-08-03", "03.08.2009", "3 de agosto de 2009", "03-ago-09", "20090803", 40028]
)
def test_days_come_before_months(typed):
    assert parse_moment(typed) == datetime(2009, 8, 3)


@pytest.mark.parametrize("clock", [" 18:30", " 18:30:00", "T18:30:00.000", " às 18h30", " 6:30 PM"])
def test_times_of_day(clock):
    assert parse_moment("2009-08-03" + clock) == datetime(2009, 8, 3, 18, 30)


@pytest.mark.parametrize(
    "typed",
    [
        "ago/2009",
        "ago/09",
        "Agosto de 2009",
        "08/2009",
        "AGO. 2009",
        "2009-08",
        "aug-09",
        "ago09",
        200908,
        "008.2009",
        "2009008",
        "31/08/2009",
        date(2009, 8, 13),
    ],
)
def test_months(typed):
    assert parse_month(typed) == date(2009, 8, 1)


@pytest.mark.parametrize(
    "typed",
    ["08/13/2009", "31/02/2009", "08/09", "13/2009", "ago", "3/8/2009 25:00", "1/1/0209", 8, 2009, 200913, True],
)
def test_not_dates(typed):
    with pytest.raises(Unreadable):
        parse_month(typed)


def test_names_lists_and_blanks():
    assert [parse_name(cell) for cell in (1050.0, 10.5, " A\xa0 b\u200b")] == ["1050", "10.5", "A b"]
    assert [parse_list(cell) for cell in (" a;b c ; ", "a\nb", 7.0)] == [("a", "b c"), ("a", "b"), ("7",)]
    assert [is_blank(cell) for cell in (None, " - ", "\xa0", "R$ -", 0, "-1")] == [True] * 4 + [False] * 2


@seeded
@given(st.integers(-(10**12), 10**12), st.sampled_from([".", " ", "\xa0", ""]), st.sampled_from(["", "R$ "]))
def test_any_brazilian_number_is_read_back(cents, thousands, prefix):
    typed = prefix + f"{cents / 100:,.2f}".translate(str.maketrans({",": thousands, ".": ","}))
    assert parse_number(typed, unit="R$") == cents / 100


@seeded
@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2069, 12, 31)), st.sampled_from(["%d/%m/%Y", "%d/%m/%y", "%Y-%m-%d"])
)
def test_any_moment_is_read_back(moment, form):
    assert parse_moment(moment.strftime(f"{form} %H:%M:%S")) == moment.replace(microsecond=0)


PIECES = [*"0123456789.,;:/-+ e%()hT\n\xa0³٣", "R$", "ago", " de ", "2009", "000", "pm", "m3", "9" * 400]


@settings(seeded, max_examples=600)
@given(
    st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
    | st.text(st.characters(max_codepoint=0x2FFF))
    | st.floats()
    | st.datetimes()
    | st.times()
)
def test_anything_else_raises_only_our_error(cell):
    for parse in (parse_number, parse_percent, parse_degrees, parse_moment, parse_month, parse_name, parse_list):
        with suppress(Unreadable):
            value = parse(cell)
            assert not isinstance(value, float) or math.isfinite(value)


def test_a_month_typed_as_digits_into_a_cell_formatted_for_dates():
    assert parse_month(date(2454, 6, 10)) == date(2025, 7, 1)  # This is how Excel shows 202507.
