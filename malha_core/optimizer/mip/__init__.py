"""The PuLP models, which `docs/mip.md` states in full: the `exact` one with its `tasks`, and that of the `paper`.

Both are a `formulation`, with `vehicles` and `stock_rules` added, which is written into a `model` for the `solvers`.
"""
