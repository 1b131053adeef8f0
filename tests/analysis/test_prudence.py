import math
import random
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from malha_core.analysis.risk import assess_risk
from malha_core.analysis.risk.prudence import DrawSet, judge, optimize_prudently
from malha_core.analysis.risk.safety_stocks import safety_guides
from malha_core.clock import Clock
from malha_core.domain import LotSize, Mode, Plan
from malha_core.report.sheets.studies.prudence import prudence_sheets
from malha_core.report.writer import write_sheets
from malha_core.simulation import check_plan, simulate
from tests.analysis.cases import base, lots, random_plan, supply, with_settings
from tests.networks import random_network

QUICK = {"moves": 120_000, "workers": 1, "prove": False}
LATE = math.exp(-1)


def just_in_time(**settings):
    """The stock lasts days 0 to 4, and one ship brings the rest. Each day early costs R$ 1,000 for a full tank."""
    problem = base(
        supply(Mode.SHIP, travel_time=1, fixed_cost=100_000),
        band=(0, 0, 24_000, 50_000, 1.0, 100.0),
        lot_sizes=(LotSize("in", 25_000.0),),
    )
    return with_settings(problem, **{"demand_error": 0.0, "replan_days": 14, "risk_runs": 4000} | settings)


@pytest.fixture(scope="module")
def result():
    return optimize_prudently(just_in_time(stable_days=14, least_saving=1e6), **QUICK)


def test_a_ship_due_as_the_tank_empties_is_brought_forward(result):
    """Due on day 5, it is k days late with chance e^-k, and the kth such day lacks k × 1,000 m³ at R$ 101."""
    (plain,), (prudent,) = result.plain.outcome.plan.lots, result.solution.plan.lots
    assert (plain.day, result.plain.outcome.total_cost) == (4, 100_000)
    assert result.plain.risk.added_cost == pytest.approx(101_000 * LATE / (1 - LATE) ** 2, rel=0.15)
    assert prudent.day <= 2
    assert result.premium == sum(1000 * days for days in range(1, 5 - prudent.day))
    assert result.prudent.risk.tank_days < 0.2 * result.plain.risk.tank_days
    assert result.gain > 5 * result.noise > 0
    assert result.solution.cost == simulate(just_in_time(), result.solution.plan).total_cost


def test_the_sheet_sets_the_two_plans_side_by_side(result, tmp_path):
    sheet = openpyxl.load_workbook(write_sheets(tmp_path / "r.xlsx", prudence_sheets(result)))["Plano prudente"]
    rows = {row[0]: row[1:5] for row in sheet.iter_rows(values_only=True)}
    assert rows["Custo total, sem imprevistos"][:3] == (100_000, result.solution.cost, result.premium)
    assert rows["Custo esperado"][2] == pytest.approx(-result.gain)
    assert rows["B | GLP"][:2] == ("Secar", pytest.approx(LATE, abs=0.03))
    assert sheet["A5"].value.startswith("A folga se paga")
    assert [row[4] for row in sheet.iter_rows(values_only=True) if row[0] == "in"] == [
        "Plano prudente",
        "Plano simples",
    ]


@pytest.mark.parametrize("settings", [{"ship_delay_days": 0.0}, {"replan_days": 2}])
def test_with_nothing_at_risk_in_the_window_the_plain_plan_stays(settings):
    kept = optimize_prudently(just_in_time(**settings), **QUICK)
    assert (kept.changed, kept.solution.cost, kept.gain, kept.noise) == (False, 100_000, 0, 0)


def test_frozen_days_hold():
    announced = Plan(lots("in", 25_000, [4]))
    assert (
        optimize_prudently(replace(just_in_time(), start=announced, frozen_days=5), **QUICK).solution.plan == announced
    )


def test_a_stop_gives_a_valid_plan_and_says_so():
    stopped = optimize_prudently(just_in_time(), should_stop=lambda: True, workers=1, prove=False)
    assert (stopped.solution.stopped, stopped.changed) == (True, False)
    assert not check_plan(just_in_time(), stopped.solution.plan)


def test_the_guides_follow_the_expected_penalty_of_a_wrong_forecast():
    """On day 9 the stock errs by 1,000 m³. At its minimum the mean shortfall is 1,000 / √(2π), at R$ 20."""
    problem = base(supply(), stock=30_000, band=(0, 20_000, 90_000, 99_000))
    guides = safety_guides(simulate(with_settings(problem, replan_days=10), Plan()), seed=0)
    at_minimum, well_above = (sum(g.daily_cost(np.full((1, 30), x)) for g in guides) for x in (20_000.0, 23_000.0))
    assert at_minimum[9] == pytest.approx(20 * 1000 / math.sqrt(2 * math.pi), rel=0.2)
    assert not at_minimum[10:].any() and not well_above.any()


@pytest.mark.slow
def test_plans_share_their_draws_and_the_judging_ones_are_new():
    problem = with_settings(random_network(2), replan_days=14)
    plan = random_plan(problem, random.Random(2))
    both = [simulate(problem, plan), simulate(problem, Plan(plan.lots[::-1]))]
    first, reordered = judge(both, 2000, 0, DrawSet.JUDGING, Clock())
    (choosing,) = judge(both[:1], 2000, 0, DrawSet.CHOOSING, Clock())
    assert first.risk.penalties == pytest.approx(reordered.risk.penalties)
    assert abs(np.corrcoef(first.risk.penalties, choosing.risk.penalties)[0, 1]) < 0.1
    whole = assess_risk(problem, plan, runs=2000).window
    assert first.risk.penalties.mean() == pytest.approx(whole.penalties.mean(), abs=0.13 * whole.penalties.std())
