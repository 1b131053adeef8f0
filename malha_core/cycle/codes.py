"""Codes that last, for lots and voyages, and the names of the voyages' ships.

Commands keep no state but the files, so there is no counter. A code is a tag, which stands for the plan that first had
the lot, and a serial number: `KD7XQ2-41` for a lot, and `KD7XQ2-V3` for a voyage. A tag begins with the week in which
the horizon starts, which only advances, so it cannot repeat that of lots which have left the workbook. The rest is a
hash of the plan, which tells apart the plans of one week.
"""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import NamedTuple

from malha_core.cycle.comparison.matching import lane_of, pair_lots, unlikeness
from malha_core.cycle.voyages import Boarding, Voyage, join_voyages, lot_order
from malha_core.domain import Lot, Plan, Problem, PublishedLot, day_of
from malha_core.simulation import Outcome

LETTERS = "BCDFGHJKLMNPQRSTVWXZ"
"""With no vowel a tag spells no month, and since it begins with a letter it is no number. Excel keeps it as text."""
SYMBOLS = LETTERS + "23456789"
"""0 and 1 are left out, as they pass for O and I."""
HASH_SYMBOLS = 4
SEPARATOR = "; "
"""A lot that changes ship, or needs two, lists its voyages with this between them, and its ships likewise."""
NO_NAME = "-"
"""In such a list, this holds the place of a ship that has no name yet."""


class Labels(NamedTuple):
    """A plan whose lots bear their codes, voyages and ships, and those voyages, in order of departure."""

    plan: Plan
    voyages: list[Voyage]

    def on(self, outcome: Outcome) -> Outcome:
        """Return the outcome from whose plan these labels were made, with them on its lots."""
        runs = tuple(replace(run, lot=lot) for run, lot in zip(outcome.runs, self.plan.lots, strict=True))
        return replace(outcome, plan=self.plan, runs=runs)


def labels_of(problem: Problem, plan: Plan, earlier: Plan | None = None) -> Labels:
    """Give every lot a code, and every ship and shared vehicle a voyage. The lots stay in their order.

    A lot keeps its own code, or else takes that of the lot that it continues: a committed one, one of `earlier`, of
    the problem's start, or of the published plan. The same arguments always give the same codes, and labelling a
    labelled plan changes nothing.
    """
    past = _Past(problem, earlier)
    tag = _new_tag(problem, plan.lots, past)
    codes = _lot_codes(plan.lots, past, tag)
    coded = [lot if lot.code == code else replace(lot, code=code) for lot, code in zip(plan.lots, codes, strict=True)]
    # A row that needed a code may be a copy, so the voyage that it states is believed last.
    own = [lot for lot, given in zip(coded, plan.lots, strict=True) if lot.code == given.code]
    uncoded = [lot for lot, given in zip(coded, plan.lots, strict=True) if not given.code]
    voyages = _named_voyages(problem, coded, [own, *past.sources, uncoded], tag)
    voyages = _with_ships(voyages, coded, past)
    return Labels(replace(plan, lots=_with_voyages(coded, voyages)), voyages)


class _Past:
    """The earlier lots that a problem and its earlier plan know of."""

    def __init__(self, problem: Problem, earlier: Plan | None) -> None:
        self.earlier = earlier.lots if earlier else ()
        self.committed = problem.committed
        self.published = tuple(lot.as_lot(problem.horizon) for lot in problem.published)
        self.cancelled = {lot.code for lot in problem.published if lot.cancelled}
        start = problem.start.lots if problem.start else ()
        self.in_sight = (*self.committed, *self.earlier, *start, *self.published)
        # An earlier plan with codes came after the start, and the lots that it dropped are gone for good.
        superseded = any(lot.code for lot in self.earlier)
        self.start = () if superseded else start
        self.sources = [self._alive(lots) for lots in (self.committed, self.earlier, self.start, self.published)]
        """Each has the lots whose codes may be kept. Where two disagree, the first is believed."""

    def _alive(self, lots: Iterable[Lot]) -> list[Lot]:
        return [lot for lot in lots if lot.code and lot.code not in self.cancelled]

    def versions(self) -> Iterator[Lot]:
        """Yield each earlier lot once for each source that has it."""
        return chain.from_iterable(self.sources)


def listed(labels: str | None) -> list[str]:
    """Split a lot's cell of voyages, or of ships."""
    return [label.strip() for label in labels.split(SEPARATOR.strip())] if labels else []


def _new_tag(problem: Problem, lots: Sequence[Lot], past: _Past) -> str:
    """Return the tag of this plan's new codes, which no code in sight has."""
    tags_in_sight = set()
    for lot in (*lots, *past.in_sight):
        for code in listed(lot.code) + listed(lot.voyage):
            tags_in_sight.add(code.partition("-")[0].upper())
    # Rounding to minutes and to litres gives a plan the same tag after a spreadsheet has held it.
    content = sorted((lot.route, lot.product, f"{lot.departure * 1440:.0f}", f"{lot.volume:.3f}") for lot in lots)
    digest = hashlib.sha256(repr((problem.horizon.start, content, sorted(tags_in_sight))).encode()).digest()
    first, second = divmod(problem.horizon.start.toordinal() // 7, len(SYMBOLS))
    week = LETTERS[first % len(LETTERS)] + SYMBOLS[second]
    tags = (week + _spelt(number) for number in count(int.from_bytes(digest)))
    return next(tag for tag in tags if tag not in tags_in_sight)


def _spelt(number: int) -> str:
    return "".join(SYMBOLS[number // len(SYMBOLS) ** place % len(SYMBOLS)] for place in range(HASH_SYMBOLS))


# Lots


def _lot_codes(lots: Sequence[Lot], past: _Past, tag: str) -> list[str]:
    """Return each lot's code: its own, an inherited one or a new one."""
    codes = _own_codes(lots, past)
    in_order = sorted(range(len(lots)), key=lambda index: lot_order(lots[index]))
    unlabelled = [index for index in in_order if index not in codes]
    taken = set(codes.values())
    free = [lot for lot in past.versions() if lot.code not in taken]
    pairs = pair_lots(free, [_without_code(lots[index]) for index in unlabelled])
    serials = count(1)
    for position, index in enumerate(unlabelled):
        code = free[pairs[position]].code if position in pairs else None
        if code is None or code in taken:
            code = f"{tag}-{next(serials)}"
        codes[index] = code
        taken.add(code)
    return [codes[index] for index in range(len(lots))]


def _without_code(lot: Lot) -> Lot:
    return replace(lot, code=None) if lot.code else lot


def _own_codes(lots: Sequence[Lot], past: _Past) -> dict[int, str]:
    """Return, by index, the codes that lots may keep.

    Of rows that share a code, it stays with the one most like the lot that is known by it, or else with the first.
    """
    bearers = defaultdict(list)
    for index, lot in enumerate(lots):
        if lot.code and lot.code not in past.cancelled:
            bearers[lot.code].append(index)
    known: dict[str | None, Lot] = {}
    for lot in past.versions():
        known.setdefault(lot.code, lot)
    codes = {}
    for code, indices in bearers.items():
        owner = known.get(code, lots[indices[0]])
        in_lane = [index for index in indices if lane_of(lots[index]) == lane_of(owner)]
        if in_lane:
            _, index = min((unlikeness(owner, lots[index]), index) for index in in_lane)
            codes[index] = code
    return codes


# Voyages


def _named_voyages(problem: Problem, lots: Sequence[Lot], sources: Sequence[Sequence[Lot]], tag: str) -> list[Voyage]:
    """Join the voyages, and give each the code of the earlier one that it continues, or a new one."""
    voyages = join_voyages(problem, lots)
    names: dict[int, str] = {}
    taken = set()
    for source in sources:
        if len(names) == len(voyages):
            break
        for number, name in _claims(problem, lots, voyages, source):
            if number not in names and name not in taken:
                names[number] = name
                taken.add(name)
    serials = count(1)
    return [
        replace(voyage, name=names.get(number) or f"{tag}-V{next(serials)}") for number, voyage in enumerate(voyages)
    ]


def _claims(
    problem: Problem, lots: Sequence[Lot], voyages: Sequence[Voyage], old_lots: Iterable[Lot]
) -> list[tuple[int, str]]:
    """Pair the position of each voyage with each old voyage that it may continue, the strongest claims first.

    A voyage continues one that had some of its cargo, and above all if it also sails an arc on the same day. Failing
    any cargo in common, that sailing is enough: it is the same ship with another cargo.
    """
    old_voyages = {lot.code: lot for lot in old_lots if lot.voyage}
    sailings = _sailings(problem, old_voyages.values())
    carriers = _carriers(voyages)
    claims = []
    for number, voyage in enumerate(voyages):
        shared: dict[str, float] = defaultdict(float)
        for index in sorted(voyage.lots):
            old = old_voyages.get(lots[index].code)
            names = listed(old.voyage if old else None)
            if len(names) == len(carriers[index]):
                names = [names[carriers[index].index(number)]]
            for name in names:
                shared[name] += lots[index].volume
        same_sailing = set().union(*(sailings.get(passage.boarding, ()) for passage in voyage.passages))
        for name in shared.keys() | same_sailing:
            weakness = name not in shared, name not in same_sailing, -shared.get(name, 0.0)
            claims.append((weakness, number, name))
    return [(number, name) for _, number, name in sorted(claims) if name]


def _sailings(problem: Problem, old_lots: Iterable[Lot]) -> dict[Boarding, set[str]]:
    """Return the old voyages that entered each arc on each day. A lot on several does not tell which was where."""
    sailings = defaultdict(set)
    for lot in old_lots:
        names = listed(lot.voyage)
        if len(names) == 1 and lot.route in problem.routes:
            for crossing in problem.trip(lot.route, lot.volume).crossings:
                sailings[crossing.arc, day_of(lot.departure + crossing.enters)].add(names[0])
    return sailings


def _carriers(voyages: Sequence[Voyage]) -> dict[int, list[int]]:
    """Return the positions of the voyages that carry each lot, by the lot's index."""
    carriers = defaultdict(list)
    for number, voyage in enumerate(voyages):
        for index in voyage.lots:
            carriers[index].append(number)
    return carriers


def _with_voyages(lots: Sequence[Lot], voyages: Sequence[Voyage]) -> tuple[Lot, ...]:
    carriers = _carriers(voyages)
    labelled = []
    for index, lot in enumerate(lots):
        own = [voyages[number] for number in carriers.get(index, ())]
        if own or lot.voyage or lot.ship:
            ships = None
            if any(voyage.ship for voyage in own):
                ships = SEPARATOR.join(voyage.ship or NO_NAME for voyage in own)
            lot = replace(lot, voyage=SEPARATOR.join(voyage.name for voyage in own) or None, ship=ships)
        labelled.append(lot)
    return tuple(labelled)


# Ships' names


def _with_ships(voyages: Sequence[Voyage], lots: Sequence[Lot], past: _Past) -> list[Voyage]:
    """Name each voyage's ship from the latest source that names it."""
    own = _typed_ships(voyages, lots, past)
    earlier, *older = map(ships_by_voyage, (past.earlier, past.committed, past.published, past.start))
    # An optimised plan's own names came from the input sheets, so the earlier plan's are newer.
    by_source = [_by_voyage(names) for names in (earlier, own, *older)]
    return [replace(voyage, ship=_ship([names[voyage.name] for names in by_source])) for voyage in voyages]


def _typed_ships(voyages: Sequence[Voyage], lots: Sequence[Lot], past: _Past) -> list[tuple[str, str]]:
    """Pair each name in the plan's own rows with a voyage. A lot that changed voyage leaves its old ship behind."""
    carriers = _carriers(voyages)
    named = {index: lot for index, lot in enumerate(lots) if lot.ship}
    carried_by = {index: [voyages[number].name for number in carriers.get(index, ())] for index in named}
    stayed = {index: lot for index, lot in named.items() if listed(lot.voyage) == carried_by[index]}
    typed = list(ships_by_voyage(stayed.values()))
    known = {*typed, *ships_by_voyage(past.in_sight)}
    for index, lot in named.items():
        if index not in stayed:
            stated = list(ships_by_voyage([lot]))
            is_old_name = stated and known.issuperset(stated)
            typed += stated if is_old_name else _ships_of(lot, carried_by[index])
    return typed


def ships_by_voyage(lots: Iterable[Lot | PublishedLot]) -> Iterator[tuple[str, str]]:
    """Yield each voyage that these lots state with the name that they give its ship, if they give one."""
    for lot in lots:
        if lot.ship:
            yield from _ships_of(lot, listed(lot.voyage))


def _ships_of(lot: Lot | PublishedLot, voyages: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Pair a lot's voyages with the names in its cell, in order."""
    names = listed(lot.ship) if len(voyages) > 1 else [lot.ship or ""]
    return ((voyage, name) for voyage, name in zip(voyages, names, strict=False) if name not in ("", NO_NAME))


def _by_voyage(ships: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = defaultdict(list)
    for voyage, ship in ships:
        if ship not in names[voyage]:
            names[voyage].append(ship)
    return names


def _ship(names_by_source: Sequence[Sequence[str]]) -> str | None:
    """Choose one voyage's ship, given the names that each source has for it, the latest source first.

    If the lots of a source disagree, the planner has retyped one of them, so a name that an older source has gives
    way. Any disagreement that remains is shown.
    """
    for position, names in enumerate(names_by_source):
        if names:
            older = set().union(*(each for each in names_by_source[position + 1 :] if each != names))
            return " / ".join([name for name in names if name not in older] or names)
    return None
