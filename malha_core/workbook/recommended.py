"""The values that a new workbook comes with. A blank parameter keeps its default, which format 1 fixed."""

from malha_core.domain import Settings

OPERATIONAL_PENALTY = 15.0
"""At this many R$ per m³ and day, a week in the safety stock costs about as much as a long voyage's freight."""
PHYSICAL_PENALTY = 120.0
"""At this many R$ per m³ and day, a single day without product costs about as much as that freight."""
SETTINGS = Settings(stable_days=14, replan_days=14)
