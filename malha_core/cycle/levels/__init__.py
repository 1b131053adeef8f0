"""National, regional and local planning, each as an ordinary problem derived from the detailed network."""

from malha_core.cycle.levels.planner import LevelPlan, optimize_by_levels

__all__ = ["LevelPlan", "optimize_by_levels"]
