"""The compiled local search on the simulated cost."""
