"""What `malha otimizar --niveis` adds: the check of regions, and each level as an input workbook."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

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


def require_regions(reading: Reading) -> None:
    if places := places_without_region(reading.problem):
        raise InputError(missing_region(place, *reading.cell("Locais", place, "Região")) for place in places)


def export_levels(levels: LevelPlan, folder: Path, source: Path) -> list[Path]:
    """One input workbook for level 1, one for level 2 and one for each region. No file is ever replaced."""
    return [
        write_input(_new_file(folder, f"{source.stem}-{label}"), _tidy(problem), title=title, notes=[DERIVED, *notes])
        for label, title, problem, notes in _workbooks(levels)
    ]


def _workbooks(levels: LevelPlan) -> Iterator[tuple[str, str, Problem, list[str]]]:
    yield "nivel-1", "Nível 1: Balanço Brasil", levels.nation.problem, [POOLED]
    yield "nivel-2", "Nível 2: Regiões", levels.regions, [POOLED, TIED]
    for region, problem in levels.details.items():
        label = re.sub(r"\W+", "-", region).strip("-")[:LONGEST_NAME]
        yield f"nivel-3-{label}", f"Nível 3: Atendimento, {region}", problem, [CLOSED]


def _tidy(problem: Problem) -> Problem:
    """A workbook lists its committed lots once, and not again in its starting plan."""
    start = problem.start or Plan()
    start = replace(start, lots=without(start.lots, problem.committed))
    return replace(problem, start=start if start != Plan() or problem.frozen_days else None)


def _new_file(folder: Path, stem: str) -> Path:
    path, turn = folder / f"{stem}.xlsx", 1
    while path.exists():
        turn += 1
        path = folder / f"{stem} ({turn}).xlsx"
    return path
