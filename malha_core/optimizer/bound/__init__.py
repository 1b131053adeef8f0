"""The proven lower bound on a plan's cost. `docs/bound.md` gives the argument, and `proof` runs the steps.

First every plan is seen as a fluid (`streams`). The linear program over that fluid (`relaxation`) gives dual prices,
and any prices prove a bound (`prices`). Then the bound is raised by what whole lots must cost. Tanks are joined into
`clusters`, which trade `items`, and each cluster is solved alone on one of the `grids` of stock levels: for ships,
trains and barges in `whole_lots`, and for pipes in `pipe_lots`.
"""
