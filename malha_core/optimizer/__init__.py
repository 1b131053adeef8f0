"""The optimiser: a compiled search, the MIP, a proven bound, and the paper's own method.

`api` checks what the `methods` find. They use the `first_plan`, the `search`, the `mip` and the
`bound`, which all read the problem as an `instance`. `compiled` supports the numba code of the search and the bound.
"""

from malha_core.optimizer.api import cores, lower_bound, optimize, outcome_of
from malha_core.optimizer.compiling import prepare
from malha_core.optimizer.methods.start import least_saving
from malha_core.optimizer.mip.solvers import available_solvers

__all__ = ["available_solvers", "cores", "least_saving", "lower_bound", "optimize", "outcome_of", "prepare"]
