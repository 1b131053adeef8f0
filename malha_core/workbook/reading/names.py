"""The names that a workbook defines, and which of them another spelling means."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from malha_core.domain import Problem
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.words import fold, meant, quoted
from malha_core.workbook.schema import Ref

_MOST_COMPARISONS = 50_000
"""How many pairs of names may be compared for suggestions, so that a wholly wrong sheet is still refused at once."""
_CODE = re.compile(r"[0-9]{1,15}([,.][0-9]{1,2})?")
"""A name that Excel would take for a number, such as 0101 or 12,5."""


class UnknownName(Unreadable):
    """A name that no sheet defines."""


class Names:
    """The products, groups, places, arcs and routes of a workbook, found whatever their case, accents and spaces."""

    def __init__(self, *, trusting: bool = False) -> None:
        """When `trusting`, a name is defined by its first use."""
        self._trusting = trusting
        self._by_folded_name: dict[Ref, dict[str, str]] = {ref: {} for ref in Ref}
        self._by_code: dict[Ref, dict[float, set[str]]] = {ref: {} for ref in Ref}
        self._suggestions: dict[tuple[Ref, str], str | None] = {}
        self._comparisons = 0
        self.unsure: set[Ref] = set()
        """The kinds whose defining sheet could not be read, so that no name of theirs can be called unknown."""

    @classmethod
    def of(cls, problem: Problem) -> Names:
        """The names that a problem defines."""
        names = cls()
        for ref, defined in names_in(problem).items():
            names.define(ref, defined)
        return names

    def define(self, ref: Ref, names: Iterable[str]) -> None:
        """Add names of one kind. The first spelling is the one that Malha keeps. A product is also a group."""
        kinds = (ref, Ref.GROUP) if ref is Ref.PRODUCT else (ref,)
        for name in names:
            code = _code(name)
            for kind in kinds:
                kept = self._by_folded_name[kind].setdefault(fold(name), name)
                if code is not None:
                    self._by_code[kind].setdefault(code, set()).add(kept)

    def all(self, ref: Ref) -> list[str]:
        """The names of one kind, in the order of their definition."""
        return list(self._by_folded_name[ref].values())

    def find(self, ref: Ref, name: str) -> str | None:
        """The defined spelling of a name, or None.

        A code matches by its value too, since Excel drops the zeros of 0101 when it takes it for a number.
        """
        found = self._by_folded_name[ref].get(fold(name))
        if found is None and (code := _code(name)) is not None:
            same_value = self._by_code[ref].get(code, set())
            if len(same_value) == 1:
                (found,) = same_value
        return found

    def knows(self, ref: Ref, name: str) -> bool:
        return self.find(ref, name) is not None

    def nearest(self, ref: Ref, name: str) -> str | None:
        """The defined name that an unknown one was probably meant to be."""
        if (ref, name) not in self._suggestions and self._comparisons < _MOST_COMPARISONS:
            self._comparisons += len(self._by_folded_name[ref])
            self._suggestions[ref, name] = meant(name, self.all(ref))
        return self._suggestions.get((ref, name))

    def resolve(self, ref: Ref, name: str) -> str:
        """The defined spelling of a name. Raises `Unreadable` if there is none."""
        if self._trusting:
            self.define(ref, [name])
        found = self.find(ref, name)
        if found is None:
            raise self.unknown(ref, name)
        return found

    def unknown(self, ref: Ref, name: str) -> Unreadable:
        """The error for a name that is not defined, with the likeliest fix."""
        if ref is Ref.PRODUCT and self.knows(Ref.GROUP, name) and not self.knows(ref, name):
            return Unreadable(f"{quoted(name)} é um grupo, e aqui é preciso um produto.", "Use uma linha por produto.")
        noun, sheet = ref.value
        article = "A" if ref in (Ref.ROUTE, Ref.FLEET) else "O"
        message = f"{article} {noun} {quoted(name)} não está na aba {sheet}."
        parts = re.split(r"[,/|+]", name)
        if len(parts) > 1 and all(self.knows(ref, part) for part in parts):
            return Unreadable(message, "Onde cabe uma lista, separe os nomes com ;. Senão, use uma linha para cada um.")
        near = self.nearest(ref, name)
        return UnknownName(message, f"Você quis dizer {quoted(near)}?" if near else "Corrija o nome ou cadastre-o lá.")


def names_in(problem: Problem) -> dict[Ref, Collection[str]]:
    """The names of each kind that a problem defines, spelt as it spells them."""
    return {
        Ref.PRODUCT: problem.products,
        Ref.GROUP: (*problem.products, *problem.groups),
        Ref.PLACE: problem.places,
        Ref.ARC: problem.arcs,
        Ref.FLEET: problem.fleets,
        Ref.ROUTE: problem.routes,
    }


def _code(name: str) -> float | None:
    return float(name.replace(",", ".")) if _CODE.fullmatch(name) else None
