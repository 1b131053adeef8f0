"""Takes sheets out of a workbook, but for those that something else in it uses."""

from __future__ import annotations

import html
import re
from collections.abc import Collection

from malha_core.workbook.editing.parts import ANY_FORMULA, EditableParts
from malha_core.workbook.editing.sheet_xml import FORMULA, element


def first_cells(parts: EditableParts) -> dict[str, str]:
    """The text typed in each sheet's A1. No sheet is read whole, since a result may be past the reader's limits."""
    shared = element("si").findall("".join(map(parts.text, parts.linked(parts.main, "sharedStrings"))))
    texts = {}
    for name, part in parts.sheets.items():
        cell = element("c").search(parts.text(part))
        if cell and 'r="A1"' in cell[1] and cell[2] and not FORMULA.search(cell[2]):
            content = shared[int(re.sub(r"<[^>]*>", "", cell[2]))][1] if 't="s"' in cell[1] else cell[2]
            texts[name] = html.unescape(re.sub(r"<[^>]*>", "", content))
    return texts


def remove_unused(parts: EditableParts, names: Collection[str]) -> list[str]:
    """Returns the sheets that had to stay: a formula, a name, a chart or a pivot table reads them."""
    going = [name for name in names if name in parts.sheets and not parts.linked(parts.sheets[name], "table")]
    while True:
        staying = parts.reachable(without=[parts.sheets[name] for name in going])
        uses = "\n".join(_uses(parts, part, going) for part in staying if part.endswith(".xml"))
        if not (used := [name for name in going if _is_named(name, uses)]):
            break
        going = [name for name in going if name not in used]
    parts.remove_sheets(going)
    return [name for name in names if name not in going]


def _uses(parts: EditableParts, part: str, going: Collection[str]) -> str:
    if not part.startswith("xl/"):
        return ""
    if part == parts.main.lower():
        return "\n".join(name.toxml() for name, owner in parts.defined_names() if owner not in going)
    xml = parts.text(part)
    pivots = [f"'{name}'!" for name in re.findall(r'worksheetSource\b[^>]* sheet="([^"]*)"', xml)]
    return "\n".join([*(found[2] for found in ANY_FORMULA.finditer(xml)), *pivots])


def _is_named(sheet: str, formulas: str) -> bool:
    name = re.escape(sheet.replace("'", "''"))
    return re.search(rf"'{name}'!|(?<![\w.\]']){name}!", html.unescape(formulas)) is not None
