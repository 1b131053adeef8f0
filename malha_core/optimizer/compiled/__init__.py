"""Support for the numba code: its options and cache, cheap access to its state, and vector arithmetic."""
