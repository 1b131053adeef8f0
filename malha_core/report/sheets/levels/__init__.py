"""The sheets of a plan made by levels: one for each level's manager, and what the lower levels changed."""

from __future__ import annotations

from functools import partial

from malha_core.cycle.levels import LevelPlan
from malha_core.report.sheets.levels.nation import write_nation
from malha_core.report.sheets.levels.regions import write_regions
from malha_core.report.sheets.levels.revisions import write_revisions
from malha_core.report.sheets.levels.service import write_service
from malha_core.report.toolkit.book import SheetWriter
from malha_core.simulation import Outcome

__all__ = ["level_sheets"]


def level_sheets(levels: LevelPlan, outcome: Outcome) -> list[SheetWriter]:
    """`outcome` is the simulation of `levels.solution.plan`."""
    writers = write_nation, write_regions, write_service, write_revisions
    return [partial(writer, levels=levels, final=outcome) for writer in writers]
