"""What the rows of De-Para should be. They serve imports alone, so nothing here stops an optimisation."""

from __future__ import annotations

from malha_core import text
from malha_core.domain import MappedField
from malha_core.workbook import sheets
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import fold, quoted
from malha_core.workbook.reading.draft import Draft
from malha_core.workbook.reading.table import Row
from malha_core.workbook.schema import Ref

_ROUNDING = 0.005


def check_mappings(draft: Draft) -> None:
    by_source: dict[tuple[MappedField, str], list[Row]] = {}
    for row in draft.good(sheets.NAME_MAPPINGS):
        if row["target"]:
            _resolve_target(draft, row)
        by_source.setdefault((row["field"], fold(row["source"])), []).append(row)
    for (field, _), rows in by_source.items():
        shares = sum(1.0 if row["factor"] is None else row["factor"] for row in rows if row["target"])
        if field is MappedField.PLACE and len(rows) > 1 and shares > 1 + _ROUNDING:
            message = (
                f"Os fatores de {quoted(rows[0]['source'])} somam {text.percent(shares)}: "
                "Importar traria mais volume do que o arquivo tem."
            )
            draft.log.warn(
                rows[-1], "factor", message, "Para repartir um nome, dê a cada linha a sua fração, como 0,4."
            )


def _resolve_target(draft: Draft, row: Row) -> None:
    """A name that is not in the network stays as it was typed, for Importar to ask about."""
    ref = Ref.PLACE if row["field"] is MappedField.PLACE else Ref.PRODUCT
    try:
        row.values["target"] = draft.names.resolve(ref, row["target"])
    except Unreadable as error:
        if ref not in draft.names.unsure:
            draft.log.warn(row, "target", f"{error.message} Isso só afeta Importar.", error.fix)
