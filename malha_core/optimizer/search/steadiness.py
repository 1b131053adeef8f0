"""How firmly a re-plan holds to the earlier schedule, by route and day."""

from __future__ import annotations

import math

import numpy as np

from malha_core.domain import TIME_TOLERANCE, Problem, Series


def change_shares(problem: Problem, route: str | None, last_planned_day: int) -> Series:
    """Give by day the share of the least saving that it costs to add or drop a lot of a route.

    The share is 1 until the stable days end. They count from the end of the route's notice, since no new lot may
    leave before that. It then halves with each further span of as many days, so that nothing moves for no gain.

    Args:
        problem: The problem. With no stable days, every share is 0.
        route: The route's name, or None for a downgrade, which needs no notice.
        last_planned_day: The last day on which anything departs in the earlier schedule. Later days were never
            planned, so a change there is free once the stable days are over.
    """
    stable_days, days = problem.settings.stable_days, np.arange(problem.horizon.days)
    if not stable_days:
        return np.zeros(len(days))
    notice = 0 if route is None else math.ceil(problem.notice(route) - TIME_TOLERANCE)
    days_past = np.maximum(days - (notice + stable_days - 1), 0)
    never_planned = (days_past > 0) & (days > last_planned_day)
    return np.where(never_planned, 0.0, 0.5 ** (days_past / stable_days))
