"""The optional parameters of a workbook, and its what-if scenarios."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from enum import StrEnum


class Method(StrEnum):
    """How to optimise: `AUTO` is Malha's own search, and `PAPER` the method of the paper that it implements."""

    AUTO = "auto"
    PAPER = "artigo"


@dataclass(frozen=True)
class Settings:
    """The optional parameters of a workbook. The arguments of a call override them.

    Attributes:
        time_limit: The seconds that an optimisation may take.
        method: How to optimise.
        seed: Where the random numbers start.
        solver: The name of the MIP solver.
        subperiod_days: The step of the paper's model. None lets the method choose.
        stretches: The parts of the horizon in the paper's local search. None lets the method choose.
        cascading: Whether the paper's model has cascading knapsacks rather than stock variables. None lets the
            method choose.
        target_stock_days: The national stock that planning by levels aims at, in days of demand.
        risk_runs: How many times a risk analysis runs the plan.
        ship_delay_days: The mean delay of a ship's arrival in a risk run.
        demand_error: The standard deviation of a month's demand in a risk run, as a fraction.
        production_error: Likewise for production.
        stable_days: With an earlier schedule, a lot in these first days changes only if that saves `least_saving`.
        least_saving: In R$ for each lot changed, added or dropped. None takes it from the network's own freights.
        replan_days: The days that are executed before the next plan, which a risk analysis leads with. None is the
            horizon.
        prudent: Minimise the expected cost of those days under the risk parameters, rather than their planned cost.
        empty_start: Whether the paper's method starts from no lots, as in the paper, rather than from a first plan.
    """

    time_limit: float = 60.0
    method: Method = Method.AUTO
    seed: int = 0
    solver: str = "HiGHS"
    subperiod_days: int | None = None
    stretches: int | None = None
    cascading: bool | None = None
    target_stock_days: float = 7.0
    risk_runs: int = 1000
    ship_delay_days: float = 1.0
    demand_error: float = 0.10
    production_error: float = 0.05
    stable_days: int = 0
    least_saving: float | None = None
    replan_days: int | None = None
    prudent: bool = False
    empty_start: bool = False


class ChangeKind(StrEnum):
    """What a scenario changes."""

    DEMAND = "Demanda"
    PRODUCTION = "Produção"
    FREIGHT = "Frete"
    ARC_OUTAGE = "Arco parado"
    PLACE_OUTAGE = "Terminal parado"
    TANK_MAINTENANCE = "Tanque em manutenção"


@dataclass(frozen=True)
class Change:
    """One difference of a scenario from the base problem.

    Attributes:
        kind: What changes.
        target: A place or region (demand, production), an arc or mode (freight), or what is out of service. None is
            all.
        group: A product or group. None is all.
        variation: A fraction: -0.1 is 10% less. For a tank it is the change in its limits, and None takes the whole
            tank.
        first: The first day of the change. None is the horizon's.
        last: The last day of the change. None is the horizon's.
    """

    kind: ChangeKind
    target: str | None = None
    group: str | None = None
    variation: float | None = None
    first: date | None = None
    last: date | None = None


@dataclass(frozen=True)
class Scenario:
    """An alternative to compare with the base problem.

    Attributes:
        name: What the planner calls it.
        changes: How it differs from the base.
    """

    name: str
    changes: tuple[Change, ...] = ()
