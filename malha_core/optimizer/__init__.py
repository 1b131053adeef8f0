"""The optimiser: a compiled search, the MIP, a proven bound, and the paper's own method."""

from malha_core.optimizer.api import cores, lower_bound, optimize, outcome_of
from malha_core.optimizer.compiling import prepare
from malha_core.optimizer.mip.solvers import available_solvers
from malha_core.optimizer.steadiness import least_saving

__all__ = ["available_solvers", "cores", "least_saving", "lower_bound", "optimize", "outcome_of", "prepare"]
