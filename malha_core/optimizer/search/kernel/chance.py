"""Random numbers from the state's own generator (splitmix64), so that a seed repeats on any thread."""

from __future__ import annotations

import numpy as np

from malha_core.optimizer.compiled.jit import kernel
from malha_core.optimizer.search.kernel.state import State

_STEP, _MIX_1, _MIX_2 = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@kernel
def _bits(s: State) -> int:
    """Thirty-two random bits."""
    s.random.state += _STEP
    z = s.random.state
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return np.int64(z >> np.uint64(32))  # type: ignore[return-value]


@kernel
def uniform(s: State) -> float:
    """Strictly between 0 and 1."""
    return (_bits(s) + 0.5) * 2.0**-32


@kernel
def between(s: State, first: int, last: int) -> int:
    """An integer from `first` up to, but not including, `last`."""
    return first + ((_bits(s) * (last - first)) >> 32)


@kernel
def chance(s: State, probability: float) -> bool:
    return uniform(s) < probability


@kernel
def sign(s: State) -> int:
    return (_bits(s) & 2) - 1


@kernel
def jitter(s: State, reach: float) -> float:
    """Within `reach` of 0, and most often close to it."""
    u = 2.0 * uniform(s) - 1.0
    return reach * u * abs(u)
