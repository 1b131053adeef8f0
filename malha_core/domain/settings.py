"""The optional parameters of a workbook, and its what-if scenarios."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from enum import StrEnum


class Method(StrEnum):
    AUTO = "auto"
    PAPER = "artigo"


@dataclass(frozen=True)
class Settings:
    time_limit: float = 60.0
    method: Method = Method.AUTO
    seed: int = 0
    solver: str = "HiGHS"
    subperiod_days: int | None = None
    """The paper's method alone, like `stretches`. None lets the method choose."""
    stretches: int | None = None
    cascading: bool | None = None
    """Whether the paper's model has cascading knapsacks rather than stock variables. None: unless it is too large."""
    target_stock_days: float = 7.0
    risk_runs: int = 1000
    ship_delay_days: float = 1.0
    """The mean delay of a ship's arrival in a risk run."""
    demand_error: float = 0.10
    """The standard deviation of a month's demand in a risk run, as a fraction; so is `production_error`."""
    production_error: float = 0.05
    stable_days: int = 0
    """With an earlier schedule, a lot in these first days changes only if that saves `least_saving`."""
    least_saving: float | None = None
    """In R$ for each lot changed, added or dropped. None takes it from the network's own freights."""
    replan_days: int | None = None
    """The days that are executed before the next plan, which a risk analysis leads with. None is the horizon."""
    prudent: bool = False
    """Minimise the expected cost of those days under the risk parameters, rather than their planned cost."""


class ChangeKind(StrEnum):
    DEMAND = "Demanda"
    PRODUCTION = "Produção"
    FREIGHT = "Frete"
    ARC_OUTAGE = "Arco parado"
    PLACE_OUTAGE = "Terminal parado"
    TANK_MAINTENANCE = "Tanque em manutenção"


@dataclass(frozen=True)
class Change:
    """One difference from the base problem.

    `target` is a place or region (demand, production), an arc or mode (freight), or what is out of service.
    None in `target`, `group`, `first` or `last` means all. `variation` is a fraction: -0.1 is 10% less; for a
    tank it is the change in its limits, and None takes the whole tank.
    """

    kind: ChangeKind
    target: str | None = None
    group: str | None = None
    variation: float | None = None
    first: date | None = None
    last: date | None = None


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: tuple[Change, ...] = ()
