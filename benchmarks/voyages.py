"""What sharing ships saves, on a generated network."""

from __future__ import annotations

from benchmarks.table import header, row
from malha_core import optimize, simulate
from malha_core.examples import multiproduct_network

MOVES = 8_000_000


def run(effort: float) -> None:
    header("Ships", "Freight, R$ million", "Total cost, R$ million", "Ship operations")
    totals = []
    for name, singly in ("One for each lot", True), ("Shared", False):
        problem = multiproduct_network(format_2=True, ship_per_lot=singly)
        outcome = simulate(problem, optimize(problem, moves=round(MOVES * effort), workers=1, prove=False).plan)
        totals.append(outcome.total_cost)
        operations = round(sum(outcome.usage.operations.values()))
        row(name, f"{outcome.transport_cost / 1e6:.2f}", f"{totals[-1] / 1e6:.2f}", operations)
    print(f"\nSharing saves {1 - totals[1] / totals[0]:.1%} of the total cost.")
