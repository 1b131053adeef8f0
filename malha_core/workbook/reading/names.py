"""The names that a workbook defines, and which of them another spelling means."""

from __future__ import annotations

import re
from collections.abc import Iterable

from malha_core.domain import Problem
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import fold, meant, quoted
from malha_core.workbook.schema import Ref

_COMPARISONS = 50_000
"""How many pairs of names may be compared for suggestions, so that a wholly wrong sheet is still refused at once."""


class UnknownName(Unreadable):
    """A name that no sheet defines."""


class Names:
    def __init__(self, *, trusting: bool = False) -> None:
        """When `trusting`, a name is defined by its first use."""
        self._trusting = trusting
        self._known: dict[Ref, dict[str, str]] = {ref: {} for ref in Ref}
        self._codes: dict[Ref, dict[float, set[str]]] = {ref: {} for ref in Ref}
        self._nearest: dict[tuple[Ref, str], str | None] = {}
        self._comparisons = 0
        self.unsure: set[Ref] = set()
        """The kinds whose defining sheet could not be read, so that no name of theirs can be called unknown."""

    @classmethod
    def of(cls, problem: Problem) -> Names:
        names = cls()
        names.define(Ref.PRODUCT, problem.products)
        names.define(Ref.GROUP, problem.groups)
        names.define(Ref.PLACE, problem.places)
        names.define(Ref.ARC, problem.arcs)
        names.define(Ref.ROUTE, problem.routes)
        return names

    def define(self, ref: Ref, names: Iterable[str]) -> None:
        """The first spelling is the one that Malha keeps. A product is also a group."""
        for name in names:
            for kind in (ref, Ref.GROUP) if ref is Ref.PRODUCT else (ref,):
                kept = self._known[kind].setdefault(fold(name), name)
                if (code := _code(name)) is not None:
                    self._codes[kind].setdefault(code, set()).add(kept)

    def all(self, ref: Ref) -> list[str]:
        return list(self._known[ref].values())

    def find(self, ref: Ref, name: str) -> str | None:
        """A code matches by its value too, since Excel drops the zeros of 0101 when it takes it for a number."""
        found = self._known[ref].get(fold(name))
        if found is None and (code := _code(name)) is not None and len(same := self._codes[ref].get(code, set())) == 1:
            (found,) = same
        return found

    def knows(self, ref: Ref, name: str) -> bool:
        return self.find(ref, name) is not None

    def nearest(self, ref: Ref, name: str) -> str | None:
        if (ref, name) not in self._nearest and self._comparisons < _COMPARISONS:
            self._comparisons += len(self._known[ref])
            self._nearest[ref, name] = meant(name, self.all(ref))
        return self._nearest.get((ref, name))

    def resolve(self, ref: Ref, name: str) -> str:
        if self._trusting:
            self.define(ref, [name])
        if (found := self.find(ref, name)) is not None:
            return found
        noun, sheet = ref.value
        if ref is Ref.PRODUCT and self.knows(Ref.GROUP, name):
            raise Unreadable(f"{quoted(name)} é um grupo, e aqui é preciso um produto.", "Use uma linha por produto.")
        unknown = f"{'A' if ref is Ref.ROUTE else 'O'} {noun} {quoted(name)} não está na aba {sheet}."
        parts = re.split(r"[,/|+]", name)
        if len(parts) > 1 and all(self.knows(ref, part) for part in parts):
            raise Unreadable(unknown, "Onde cabe uma lista, separe os nomes com ;. Senão, use uma linha para cada um.")
        near = self.nearest(ref, name)
        raise UnknownName(unknown, f"Você quis dizer {quoted(near)}?" if near else "Corrija o nome ou cadastre-o lá.")


def _code(name: str) -> float | None:
    return float(name.replace(",", ".")) if re.fullmatch(r"[0-9]{1,15}(,[0-9]{1,2}|\.[0-9]{1,2})?", name) else None
