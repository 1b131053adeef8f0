"""Which lines may be added up, and with which sign.

Alternatives, such as the actual and the budgeted, are never added. Nor are kinds of movement, such as receipts and
sales, unless the planner says so. A few negative lines are returns, and any more need an explanation.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from malha_core import text
from malha_core.workbook.importing.labels import holds_alternatives, holds_movements, is_reversal, reversed_kind
from malha_core.workbook.importing.lines import Lines, Reason
from malha_core.workbook.importing.mapping import name_of
from malha_core.workbook.importing.questions import MOST_CHOICES, Choice, OpenQuestion
from malha_core.workbook.importing.records import is_live
from malha_core.workbook.importing.request import AS_IS, INVERTED, listed
from malha_core.workbook.importing.source import distinct, where
from malha_core.workbook.parsing.words import quoted
from malha_core.workbook.tables.headings import Figure, figure_named

_MOST_RETURNED = 0.25
"""Lines of the opposite sign are taken for returns while they are at most this share of the others' volume."""
_LEAST_MOVED = 0.1
"""A column that parts the signs is taken for one of movements once the smaller side is this share of the larger."""
_MOST_LABELS = 50
_LEAST_TERMS = _LEAST_REPEATS = 2
"""A label is suspected of being a total if it equals the sum of this many lines, this many times."""


def check_sums(records: pd.DataFrame, lines: Lines) -> None:
    """Ask about the lines that should not be added up, give the others their sign, and say what is added."""
    numbers = records[(is_live(records) | (records["reason"] == Reason.FILTERED)) & (records["amount"] != 0)]
    used = numbers[is_live(numbers)]
    movements = _columns_of_movements(numbers, lines)
    for at in movements:
        _check_movements(used, at, lines)
    for at in lines.extras:
        _check_alternatives(records[is_live(records)], at, lines)
        _check_sum_of_the_rest(numbers, at, lines)
    if lines.layout.options.figure is not Figure.STOCK:
        _refuse_months_among_days(used, lines)

    returns = _returns(used, movements, lines)
    if _is_inverted(used.loc[~returns, "amount"], lines, is_explained=bool(movements)):
        records["amount"] = 0.0 - records["amount"]
    _subtract_returns(records, used.index[returns], lines)
    _warn_of_hidden_totals(used, lines)
    _warn_of_twins(used, lines)


def _labels(records: pd.DataFrame, at: int, lines: Lines) -> pd.Series:
    """Return each record's cell in one of the source's columns."""
    return pd.Series(lines.cells.loc[records["line"], at].to_numpy(), index=records.index, dtype=object)


def _columns_of_movements(numbers: pd.DataFrame, lines: Lines) -> list[int]:
    """Find the columns that say what kind of movement a line is: by their words, or else by parting the signs."""
    layout, amounts = lines.layout, numbers["amount"]
    if named := [at for at in lines.extras if holds_movements(layout.titles.get(at), distinct(numbers[at]))]:
        return named
    smaller, larger = sorted(_sides(amounts))
    if layout.options.figure is Figure.STOCK or smaller <= _LEAST_MOVED * larger:
        return []
    kinds = {}
    for at in layout.others():
        signs = (amounts > 0).groupby(_labels(numbers, at, lines).fillna(""), sort=False).nunique()
        if at not in lines.volumes and len(signs) < min(MOST_CHOICES, len(numbers)) and signs.max() == 1:
            kinds[at] = len(signs)
    return sorted(kinds, key=lambda at: (at not in lines.filtered, kinds[at]))[:1]


def _sides(amounts: pd.Series) -> tuple[float, float]:
    """Add up the positive amounts and, without their sign, the negative ones."""
    return float(amounts[amounts > 0].sum()), float(-amounts[amounts < 0].sum())


def _check_movements(used: pd.DataFrame, at: int, lines: Lines) -> None:
    """Ask which kind of movement is meant, where there are several. A kind goes with its reversal."""
    if at in lines.filtered:
        lines.layout.keep_filter(at)
        return
    labels = _labels(used, at, lines)
    values = distinct(labels)
    kinds = [value for value in values if not is_reversal(value) and reversed_kind(value, values) is None]
    if len(kinds) == 1 and figure_named(kinds[0]) is not lines.layout.options.figure:
        title, noun = quoted(lines.layout.name_of_column(at)), lines.layout.options.figure.noun
        lines.remarks.warn(f"As linhas têm o movimento {quoted(kinds[0])} em {title}, e foram lidas como {noun}.")
    if len(kinds) < 2 or (lines.layout.options.sign and at not in lines.extras):
        return
    groups = []
    for kind in kinds:
        reversals = [value for value in values if is_reversal(value) or reversed_kind(value, values) == kind]
        groups.append([kind, *reversals])
    choices = []
    for group in groups[: MOST_CHOICES - 1]:
        total = text.number(used.loc[labels.isin(group), "amount"].sum())
        choices.append(_filter_choice(f"{' e '.join(map(name_of, group))} (soma {total})", at, group, lines))
    choices.append(_filter_choice("Todas as linhas", at, values, lines))
    likeliest = max(groups, key=lambda group: int(labels.isin(group).sum()))
    raise _which_lines(at, values, "que são movimentos diferentes", likeliest, choices, lines)


def _check_alternatives(used: pd.DataFrame, at: int, lines: Lines) -> None:
    """Say that a column's lines are added up, or ask which of them counts if they are alternatives to each other."""
    layout = lines.layout
    values, title = distinct(used[at]), layout.titles.get(at, "")
    is_alternative = holds_alternatives(title, values[:MOST_CHOICES])
    if is_alternative and at in lines.filtered:
        layout.keep_filter(at)
    if len(values) < 2 or used.groupby(["place", "product", "month"], sort=False)[at].nunique().max() <= 1:
        return
    if is_alternative and at not in lines.filtered:
        choices = [_filter_choice(name_of(value), at, [value], lines) for value in values]
        raise _which_lines(at, values, "e somá-los contaria o mesmo volume duas vezes", values[:1], choices, lines)
    lines.remarks.notes.append(f"Foram somadas as linhas de cada {quoted(title)}: {listed(values)}.")


def _equal_the_rest(numbers: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Tell which numbers equal the others of their place, product and month, and which have several such others."""
    groups = numbers.groupby(["place", "product", "month"], sort=False, dropna=False)["amount"]
    is_half = np.isclose(2 * numbers["amount"], groups.transform("sum"), rtol=1e-6)
    return pd.Series(is_half, index=numbers.index), groups.transform("size") > _LEAST_TERMS


def _warn_of_hidden_totals(used: pd.DataFrame, lines: Lines) -> None:
    """Warn where most sums hold a line that equals all the others, although nothing else marks it as a total.

    A single such line is taken for chance if its number is round.
    """
    is_half, has_several = _equal_the_rest(used)
    suspects = used[is_half & has_several]
    sums = len(used.loc[has_several, ["place", "product", "month"]].drop_duplicates())
    if suspects.empty or 2 * len(suspects) <= sums:
        return
    amount = suspects["amount"].iloc[0]
    is_round = float(f"{amount:.2g}") == amount
    if len(suspects) >= _LEAST_REPEATS or not is_round:
        message = f"A linha {suspects['line'].iloc[0] + 1} da fonte é a soma das outras do mesmo local e produto."
        lines.remarks.alert(message, "Ela foi somada também. Se é um subtotal, exporte a fonte sem os subtotais.")


def _check_sum_of_the_rest(numbers: pd.DataFrame, at: int, lines: Lines) -> None:
    """Ask about a label whose line always equals the others of its place, product and month. It may be their total."""
    values = distinct(numbers[at])
    if not _LEAST_TERMS < len(values) <= _MOST_LABELS:
        return
    is_half, has_several = _equal_the_rest(numbers)
    adds_several = is_half & has_several
    for value in distinct(numbers.loc[adds_several, at]):
        its_own = numbers[at] == value
        if not is_half[its_own].all() or adds_several[its_own].sum() < _LEAST_REPEATS:
            continue
        if at in lines.filtered:
            lines.layout.keep_filter(at)
            return
        rest = [other for other in values if other != value]
        choices = [
            _filter_choice(f"Só {quoted(value)}, que é o total", at, [value], lines),
            _filter_choice(f"Todas menos {quoted(value)}", at, rest, lines),
            _filter_choice("Todas as linhas: é coincidência", at, values, lines),
        ]
        raise _which_lines(at, values, f"e {quoted(value)} é sempre a soma das outras", [value], choices, lines)


def _refuse_months_among_days(used: pd.DataFrame, lines: Lines) -> None:
    """A line for a whole month, beside those of its days, would count them again."""
    is_month = where(used["period"], lambda period: period.whole_month)
    if is_month.all() or not is_month.any():
        return
    has_days = (~is_month).groupby([used["place"], used["product"], used["month"]]).transform("any")
    if (doubled := used.loc[is_month & has_days, "line"]).size:
        message = "A linha é de um mês inteiro, e há outras de dias desse mês, no mesmo local e produto."
        fix = "Se ela é o total dos dias, apague-a. Se não é, escreva o dia."
        raise lines.remarks.refusal(message, fix, doubled.min())


def _filter_choice(label: str, at: int, values: Sequence[object], lines: Lines) -> Choice:
    title = lines.layout.name_of_column(at)
    return Choice(label, "filtro", tuple(f"{title}={name_of(value)}" for value in values))


def _which_lines(
    at: int, values: list[object], why: str, example: list[object], choices: list[Choice], lines: Lines
) -> OpenQuestion:
    layout, remarks = lines.layout, lines.remarks
    filters = [f'{remarks.option("filtro")} "{each}"' for each in _filter_choice("", at, example, lines).values]
    message = f"A coluna {quoted(layout.name_of_column(at))} tem {listed(values)}, {why}."
    fix = f"Escolha o que vale com {' '.join(filters)}, por exemplo."
    question = f"Quais linhas são de {layout.options.figure.noun}?"
    return remarks.question(message, question, choices, fix, layout.header, at)


def _returns(used: pd.DataFrame, movements: list[int], lines: Lines) -> pd.Series:
    """Tell which records the source itself calls returns or reversals."""
    returns = pd.Series(False, index=used.index)
    if lines.layout.options.figure is Figure.STOCK:
        return returns
    for at in lines.extras:
        returns |= where(used[at], is_reversal)
    for at in movements:
        labels = _labels(used, at, lines)
        values = distinct(labels)
        returns |= labels.isin([value for value in values if reversed_kind(value, values) is not None])
    return returns


def _is_inverted(amounts: pd.Series, lines: Lines, *, is_explained: bool) -> bool:
    """Whether the source writes the figure as negative, as a ledger of stock does with what goes out.

    `is_explained` says that a column of movements shows it to be such a ledger.
    """
    layout, remarks = lines.layout, lines.remarks
    positive, negative = _sides(amounts)
    if layout.options.sign:
        sign: str | None = layout.options.sign
    elif negative <= _MOST_RETURNED * positive:
        sign = AS_IS
    elif is_explained and layout.options.figure is Figure.DEMAND and positive <= _MOST_RETURNED * negative:
        sign = INVERTED
    else:
        sign = layout.kept_answer("sinal", (AS_IS, INVERTED))
    if sign is None:
        raise _which_sign(positive, negative, lines)
    if sign == INVERTED:
        remarks.notes.append("A fonte traz os volumes como negativos, e o sinal foi invertido.")
    return sign == INVERTED


def _which_sign(positive: float, negative: float, lines: Lines) -> OpenQuestion:
    option, noun = lines.remarks.option("sinal"), lines.layout.options.figure.noun
    sums = f"os positivos somam {text.number(positive)}, e os negativos, {text.number(negative)}"
    share = "A maior parte" if negative > positive else "Boa parte"
    choices = [
        Choice("Os positivos, descontados os negativos", "sinal", (AS_IS,)),
        Choice("Os negativos, descontados os positivos", "sinal", (INVERTED,)),
    ]
    fix = f"Se valem os positivos, use {option} {AS_IS}. Se valem os negativos, {option} {INVERTED}."
    return lines.remarks.question(f"{share} dos volumes é negativa: {sums}.", f"Quais são de {noun}?", choices, fix)


def _subtract_returns(records: pd.DataFrame, returns: pd.Index, lines: Lines) -> None:
    """Make returns negative where the source gives them no sign, and say how many lines are subtracted."""
    if (records.loc[returns, "amount"] > 0).all():
        records.loc[returns, "amount"] *= -1
    negative = records.loc[is_live(records) & (records["amount"] < 0), "line"]
    if len(negative):
        count = text.count(len(negative), "número da fonte foi descontado", "números da fonte foram descontados")
        kind = "correção" if lines.layout.options.figure is Figure.STOCK else "devolução ou estorno"
        lines.remarks.warn(f"{count} dos outros, como {kind}: veja a linha {negative.iloc[0] + 1}.")


def _warn_of_twins(used: pd.DataFrame, lines: Lines) -> None:
    counted = lines.cells.loc[used["line"].unique()]
    twins = counted.index[counted.duplicated()]
    if len(twins):
        count = text.count(len(twins), "linha da fonte repete outra", "linhas da fonte repetem outras")
        lines.remarks.warn(f"{count} em todas as colunas, como a linha {twins[0] + 1}.", "Tudo foi somado: confira.")
