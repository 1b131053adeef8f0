"""Where every number of a source went."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from malha_core.domain import MappedField
from malha_core.workbook.importing.amounts import NAME_COLUMNS
from malha_core.workbook.importing.lines import Reason
from malha_core.workbook.importing.mapping import NameTable
from malha_core.workbook.importing.replacement import Key, Replacement


class Account(NamedTuple):
    """One of the source's products in one month. All is in `unit`, but `imported`, which is in m³."""

    product: str
    month: date
    unit: str
    read: float
    left_out: Mapping[Reason, float]
    used: float
    imported: float
    """After De-Para's factors and the density."""


class Effect(NamedTuple):
    """One of the workbook's products in one month, in m³."""

    product: str
    month: date
    before: float
    after: float


class NumberCount(NamedTuple):
    reason: Reason | None
    """None for the numbers that were used."""
    numbers: int
    first_line: int


class PendingName(NamedTuple):
    field: MappedField
    name: str
    amount: float
    unit: str
    lookalike: str | None


@dataclass(frozen=True)
class Reconciliation:
    accounts: list[Account]
    effects: list[Effect]
    tallies: list[NumberCount]
    pending: list[PendingName]
    dropped: Mapping[Key, float]


def reconcile(
    records: pd.DataFrame, shares: pd.DataFrame, replacement: Replacement, names: NameTable
) -> Reconciliation:
    reasons = records["reason"].fillna("")
    tallies = [
        NumberCount(Reason(reason) if reason else None, len(lines), int(lines.min()) + 1)
        for reason, lines in records["line"].groupby(reasons.map(str))
    ]
    return Reconciliation(
        _accounts(records, shares), _effects(replacement), tallies, _pending(records, names), replacement.dropped
    )


def _unit(weighed: object) -> str:
    return "t" if weighed else "m³"


def _accounts(records: pd.DataFrame, shares: pd.DataFrame) -> list[Account]:
    key = ["product", "month", "weighed"]
    imported = shares.groupby(key)["volume"].sum().to_dict()
    accounts = []
    for (product, month, weighed), group in records[records["amount"].notna()].fillna({"product": ""}).groupby(key):
        left_out = {Reason(reason): float(amount) for reason, amount in group.groupby("reason")["amount"].sum().items()}
        read, used = float(group["amount"].sum()), float(group.loc[group["reason"].isna(), "amount"].sum())
        volume = float(imported.get((product, month, weighed), 0.0))
        accounts.append(Account(product, month, _unit(weighed), read, left_out, used, volume))
    return accounts


def _effects(replacement: Replacement) -> list[Effect]:
    totals: defaultdict[tuple[str, date], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for side, volumes in enumerate((replacement.before, replacement.after)):
        for (_, product, month), volume in volumes.items():
            totals[product, month][side] += volume
    return [Effect(product, month, before, after) for (product, month), (before, after) in sorted(totals.items())]


def _pending(records: pd.DataFrame, names: NameTable) -> list[PendingName]:
    """Each unknown name once, largest first. A name sold both by weight and by volume shows its larger sum."""
    unknown = records[records["reason"] == Reason.UNKNOWN]
    pending = []
    for field, column in NAME_COLUMNS.items():
        sums = unknown.groupby([column, "weighed"])["amount"].sum().sort_values(ascending=False, kind="stable")
        largest = sums[~sums.index.get_level_values(0).duplicated()]
        pending += [
            PendingName(field, name, float(amount), _unit(weighed), names.lookalike(field, name))
            for (name, weighed), amount in largest.items()
            if not names.knows(field, name)
        ]
    return pending
