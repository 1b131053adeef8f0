"""De-Para: what each of a source's names becomes in the workbook."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, NamedTuple

from malha_core import text
from malha_core.domain import MappedField, MappingUse
from malha_core.errors import Finding, InputError
from malha_core.workbook import sheets
from malha_core.workbook.editing.changes import RowChange, TableChange
from malha_core.workbook.editing.unfinished import Unfinished
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import fold, is_misspelling, quoted, tidy
from malha_core.workbook.reader import read_range
from malha_core.workbook.schema import Ref

PENDING_SHEET = "Nomes a mapear"
"""This sheet lists the names that De-Para lacks. They cannot wait there, where a blank Para leaves a name out."""
PENDING_COLUMNS = tuple(map(sheets.NAME_MAPPINGS.column, ("field", "source", "target", "factor")))
"""That sheet begins with these columns of De-Para."""
LEAVE_OUT = "ignorar"
"""As the Para of a pending name, it becomes a blank Para."""
_REFS = {MappedField.PLACE: Ref.PLACE, MappedField.PRODUCT: Ref.PRODUCT}
_CODE_WITH_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([., ][0-9]{3})+")
_CODE_WITH_DECIMALS = re.compile(r"([0-9]+)[.,]0{1,2}")
_MOST_COMPARISONS = 20_000
_SHARES_TOLERANCE = 1e-3


class Share(NamedTuple):
    """A name of the workbook, and what a source's volume is multiplied by on its way there."""

    target: str
    factor: float


def name_of(cell: object) -> str:
    """Spell any cell as a name. A code that was typed as a number has no decimals."""
    return f"{cell:.15g}" if isinstance(cell, float) else tidy(str(cell))


def name_key(cell: object) -> str:
    """Reduce a name to what its spellings share. A code may have lost its leading zeros, or be shown as a number."""
    words = fold(name_of(cell)).removeprefix("'")
    if _CODE_WITH_THOUSANDS.fullmatch(words):
        words = re.sub(r"\D", "", words)
    elif code := _CODE_WITH_DECIMALS.fullmatch(words):
        words = code[1]
    return (words.lstrip("0") or "0") if words.isdecimal() else words


class NameTable:
    """De-Para, the pending names that the planner has since filled in, and the workbook's own names."""

    def __init__(self, book: Unfinished, pending_sheet: str | None, use: MappingUse = MappingUse.DEMAND) -> None:
        """A name's rows for this `use` replace those with a blank Uso, and its rows for other uses do not count."""
        self._names = book.draft.names
        self._shares: dict[tuple[MappedField, str], list[Share]] = {}
        self._comparisons = 0
        self._errors: list[Finding] = []
        rows = book.rows(sheets.NAME_MAPPINGS)
        self._for_this_use = {(row["field"], name_key(row["source"])) for row in rows if row["use"] is use}
        for row in rows:
            has_own_rows = (row["field"], name_key(row["source"])) in self._for_this_use
            if row["use"] is (use if has_own_rows else None):
                self._add(row.values, row.sheet, row.cell("target"))
        answers = _answers(book, pending_sheet) if pending_sheet else []
        unmapped = [each for each in answers if (each["field"], name_key(each["source"])) not in self._shares]
        moved = [self._add(values, pending_sheet, None) for values in unmapped]
        self.change = TableChange(sheets.NAME_MAPPINGS, [RowChange(row, f"Da aba {PENDING_SHEET}") for row in moved])
        """The pending names that were filled in become rows of De-Para."""
        if self._errors:
            raise InputError(self._errors)

    def _add(self, values: dict[str, Any], sheet: str | None, cell: str | None) -> dict[str, Any]:
        """Take in one row of De-Para, and return it with its Para spelt as in the workbook."""
        field, values = values["field"], dict(values)
        shares = self._shares.setdefault((field, name_key(values["source"])), [])
        if values.get("target") is not None:
            try:
                values["target"] = self._names.resolve(_REFS[field], values["target"])
                shares.append(Share(values["target"], values.get("factor", 1.0)))
            except Unreadable as error:
                self._errors.append(Finding(error.message, error.fix, sheet, cell))
        return values

    def shares(self, field: MappedField, name: object) -> list[Share] | None:
        """List what a source's name becomes: None if it is unknown, and no share if it is left out.

        De-Para comes before an equal name of the workbook.
        """
        if (found := self._shares.get((field, name_key(name)))) is not None:
            return found
        own = self._names.find(_REFS[field], name_of(name).removeprefix("'"))
        return None if own is None else [Share(own, 1.0)]

    def knows(self, field: MappedField, name: object) -> bool:
        return self.shares(field, name) is not None

    def products(self) -> list[str]:
        """List every name of a product, folded."""
        mapped = (name for field, name in self._shares if field is MappedField.PRODUCT)
        return list(dict.fromkeys([*map(fold, self._names.all(Ref.PRODUCT)), *mapped]))

    def lookalike(self, field: MappedField, name: str) -> str | None:
        """Find a name of the workbook that is a slip away. It is shown to the planner, and never used."""
        known = self._names.all(_REFS[field])
        self._comparisons += len(known)
        if self._comparisons >= _MOST_COMPARISONS:
            return None
        return next((each for each in known if is_misspelling(name, each)), None)

    def factors_for_any_use(self, field: MappedField, names: list[str]) -> list[str]:
        """Word the factors of those `names` whose rows have no Uso, unless they leave the volume whole and in one."""
        worded = []
        for name in names:
            factors = [share.factor for share in self.shares(field, name) or ()]
            if factors != [1] and (field, name_key(name)) not in self._for_this_use:
                worded.append(f"{quoted(name)} × {' e '.join(f'{factor:.4g}'.replace('.', ',') for factor in factors)}")
        return worded

    def uneven_splits(self, places: list[str]) -> list[str]:
        """Word the places whose shares do not add up to the whole, each with its sum."""
        uneven = []
        for place in places:
            shares = self.shares(MappedField.PLACE, place) or []
            total = sum(share.factor for share in shares)
            if len(shares) > 1 and abs(total - 1) > _SHARES_TOLERANCE:
                uneven.append(f"{quoted(place)} ({text.percent(total)})")
        return uneven


def _answers(book: Unfinished, sheet: str) -> list[dict[str, Any]]:
    """Read the pending names whose Para the planner has filled in, as rows of De-Para."""
    rows = book.file.grid(sheet).rows
    width = len(PENDING_COLUMNS)
    lines = [[rows.get(index, {}).get(at) for at in range(width)] for index in range(max(rows) + 1)]
    try:
        filled = [values for values in read_range(sheets.NAME_MAPPINGS, lines) if values.get("target")]
    except InputError as error:
        raise InputError(replace(each, sheet=sheet) for each in error.findings if not each.warning) from None
    return [values | {"target": None} if fold(values["target"]) == LEAVE_OUT else values for values in filled]
