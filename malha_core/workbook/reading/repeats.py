"""One line, with a count, for a finding that repeats down a sheet."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace

from malha_core import text
from malha_core.errors import Finding

_CELLS_NAMED = 5
_MOST_ALIKE = 10
"""Findings that differ only in their values are each shown up to this many. Past it, the first stands for them all."""
_VALUES = re.compile(r"“[^”]*”|-?\d[\d.,/:]*")


@dataclass
class Repeated:
    """A finding, and every cell of its sheet that has the same one."""

    finding: Finding
    distinct: bool = False
    """It has a fix of its own, as an unknown name does, so findings like it do not stand for it."""
    cells: dict[str, None] = field(default_factory=dict)


def summarise(repeats: Iterable[Repeated], position: Callable[[str], tuple[int, int]]) -> list[Finding]:
    kinds: dict[Hashable, list[Repeated]] = {}
    for each in repeats:
        finding = each.finding
        kind = finding.sheet, _VALUES.sub("", finding.message), _VALUES.sub("", finding.fix)
        kinds.setdefault(finding if each.distinct else kind, []).append(each)
    findings = []
    for alike in kinds.values():
        if len(alike) > _MOST_ALIKE:
            others = {cell for each in alike[1:] for cell in each.cells} | alike[0].cells.keys()
            own = sorted(alike[0].cells, key=position)[:1]
            cells = [*own, *sorted(others - set(own), key=position)]
            findings.append(_counted(alike[0].finding, cells, "Há um caso parecido"))
        else:
            findings += [_counted(each.finding, sorted(each.cells, key=position), "O mesmo ocorre") for each in alike]
    return findings


def _counted(finding: Finding, cells: list[str], words: str) -> Finding:
    first, others = next(iter(cells), None), cells[1:]
    if not others:
        return replace(finding, cell=first)
    named = ", ".join(others[:_CELLS_NAMED]) + (" e outras" if len(others) > _CELLS_NAMED else "")
    message = f"{finding.message} {words} em mais {text.count(len(others), 'célula')}: {named}."
    return replace(finding, message=message, cell=first)
