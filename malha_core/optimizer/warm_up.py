"""One call of every compiled entry, on an empty problem, which makes numba load or compile it."""

from __future__ import annotations

from datetime import date

from malha_core.domain import Horizon, Problem
from malha_core.optimizer.bound.kernel.paths import cheapest_paths, paths_of
from malha_core.optimizer.bound.kernel.pipe_paths import cheapest_fed_path, empty_feed
from malha_core.optimizer.bound.kernel.primal_dual import empty_sweep, take_steps
from malha_core.optimizer.network import Network
from malha_core.optimizer.search.candidate import encode
from malha_core.optimizer.search.tables import SearchTables
from malha_core.optimizer.search.walker import Walker


def call_every_entry() -> None:
    tables = SearchTables(Network(Problem(Horizon(date(2000, 1, 31), 1), (), {}, {}, {}, 0.0, 0.0)))
    walker = Walker(tables, seed=0)
    walker.load(walker.build(encode(tables, [])))
    walker.anneal(0, 0.0)
    walker.tidy()
    cheapest_paths(paths_of([], [], [], [], ends=0))
    cheapest_fed_path(paths_of([], [], [], [], ends=0), empty_feed(), 0, 0)
    take_steps(empty_sweep(), 0, 0)
