"""The workbook side of planning by levels: the check of its regions, and each level as an input workbook."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from malha_core.cycle.levels import LevelPlan
from malha_core.cycle.levels.scope import missing_region, places_without_region
from malha_core.domain import Plan, Problem, without
from malha_core.errors import InputError
from malha_core.workbook.reader import Reading
from malha_core.workbook.template import write_input

DERIVED = "Planilha derivada da malha detalhada. Ela se otimiza como qualquer outra, sem --niveis."
POOLED = (
    "Só os locais agregados têm estoque, e seus limites são a parte aproveitável dos tanques reais. Os portos ficam "
    "como pontos de passagem, ligados por arcos sem tempo de viagem, para que valham seus limites de operações."
)
TIED = (
    "O local Comércio exterior, se houver, produz o que o nível 1 decidiu importar, menos o que decidiu exportar: "
    "seus limites fazem este nível seguir essa decisão."
)
CLOSED = (
    "Os lotes dos níveis de cima estão em Comprometidos, e os locais de outras regiões contam como Exterior. As rotas "
    "que saem da região têm em Lotes só o volume zero, para não receberem lotes novos."
)
LONGEST_NAME = 60
"""A file's name takes no more than this many characters of a region's name."""


class _LevelWorkbook(NamedTuple):
    label: str
    """The end of the file's name."""
    title: str
    problem: Problem
    notes: tuple[str, ...]


def require_regions(reading: Reading) -> None:
    """Raise InputError, naming each cell, if a place that needs a region has none."""
    if places := places_without_region(reading.problem):
        raise InputError(missing_region(place, *reading.cell("Locais", place, "Região")) for place in places)


def export_levels(levels: LevelPlan, folder: Path, source: Path) -> list[Path]:
    """Write one input workbook for level 1, one for level 2 and one for each region. No file is ever replaced."""
    written = []
    for level in _workbooks(levels):
        path = _new_file(folder, f"{source.stem}-{level.label}")
        problem = _without_repeated_lots(level.problem)
        written.append(write_input(path, problem, title=level.title, notes=[DERIVED, *level.notes]))
    return written


def _workbooks(levels: LevelPlan) -> Iterator[_LevelWorkbook]:
    yield _LevelWorkbook("nivel-1", "Nível 1: Balanço Brasil", levels.nation.problem, (POOLED,))
    yield _LevelWorkbook("nivel-2", "Nível 2: Regiões", levels.regions, (POOLED, TIED))
    for region, problem in levels.details.items():
        label = re.sub(r"\W+", "-", region).strip("-")[:LONGEST_NAME]
        yield _LevelWorkbook(f"nivel-3-{label}", f"Nível 3: Atendimento, {region}", problem, (CLOSED,))


def _without_repeated_lots(problem: Problem) -> Problem:
    """A workbook lists its committed lots once, and not again in its starting plan."""
    start = problem.start or Plan()
    start = replace(start, lots=without(start.lots, problem.committed))
    if start == Plan() and not problem.frozen_days:
        return replace(problem, start=None)
    return replace(problem, start=start)


def _new_file(folder: Path, stem: str) -> Path:
    path, turn = folder / f"{stem}.xlsx", 1
    while path.exists():
        turn += 1
        path = folder / f"{stem} ({turn}).xlsx"
    return path
