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
from malha_core.workbook.importing.records import is_live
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
    """This is after De-Para's factors and the density."""


class Effect(NamedTuple):
    """One of the workbook's products in one month, in m³."""

    product: str
    month: date
    before: float
    after: float


class NumberCount(NamedTuple):
    """How many of the source's numbers were left out for one reason, and the line of the first."""

    reason: Reason | None
    """It is None for the numbers that were used."""
    numbers: int
    first_line: int


class PendingName(NamedTuple):
    """A name that De-Para lacks, with its volume and the workbook's name that it may be a slip of."""

    field: MappedField
    name: str
    amount: float
    unit: str
    lookalike: str | None


@dataclass(frozen=True)
class Reconciliation:
    """The content of the sheet Conciliação. `dropped` has the figures zeroed for want of a line in the source."""

    accounts: list[Account]
    effects: list[Effect]
    tallies: list[NumberCount]
    pending: list[PendingName]
    dropped: Mapping[Key, float]


def reconcile(
    records: pd.DataFrame, shares: pd.DataFrame, replacement: Replacement, names: NameTable
) -> Reconciliation:
    """Account for the `records`, given the `shares` that those in use became."""
    return Reconciliation(
        accounts=_accounts(records, shares),
        effects=_effects(replacement),
        tallies=_tallies(records),
        pending=_pending(records, names),
        dropped=replacement.dropped,
    )


def _tallies(records: pd.DataFrame) -> list[NumberCount]:
    reasons = records["reason"].fillna("").map(str)
    return [
        NumberCount(Reason(reason) if reason else None, len(lines), int(lines.min()) + 1)
        for reason, lines in records["line"].groupby(reasons)
    ]


def _unit(weighed: object) -> str:
    return "t" if weighed else "m³"


def _accounts(records: pd.DataFrame, shares: pd.DataFrame) -> list[Account]:
    key = ["product", "month", "weighed"]
    imported = shares.groupby(key)["volume"].sum().to_dict()
    accounts = []
    in_horizon = records[records["amount"].notna()].fillna({"product": ""})
    for (product, month, weighed), group in in_horizon.groupby(key):
        by_reason = group.groupby("reason")["amount"].sum()
        left_out = {Reason(reason): float(amount) for reason, amount in by_reason.items()}
        read = float(group["amount"].sum())
        used = float(group.loc[is_live(group), "amount"].sum())
        volume = float(imported.get((product, month, weighed), 0.0))
        accounts.append(Account(product, month, _unit(weighed), read, left_out, used, volume))
    return accounts


def _effects(replacement: Replacement) -> list[Effect]:
    before, after = _by_product_and_month(replacement.before), _by_product_and_month(replacement.after)
    return [Effect(*key, before[key], after[key]) for key in sorted({*before, *after})]


def _by_product_and_month(volumes: Mapping[Key, float]) -> defaultdict[tuple[str, date], float]:
    totals: defaultdict[tuple[str, date], float] = defaultdict(float)
    for (_, product, month), volume in volumes.items():
        totals[product, month] += volume
    return totals


def _pending(records: pd.DataFrame, names: NameTable) -> list[PendingName]:
    """List each unknown name once, largest first. A name sold both by weight and by volume shows its larger sum."""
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
