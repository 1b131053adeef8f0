"""Synthetic networks: the examples in the templates, and the seeded generators that the benchmarks scale up.

Places borrow the names and coordinates of Brazilian cities. Every volume, cost and link is invented.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from malha_core.domain import Problem
from malha_core.errors import MalhaError
from malha_core.examples.glp import glp_network
from malha_core.examples.multiproduct import multiproduct_network
from malha_core.examples.sketch import with_fleet

if TYPE_CHECKING:
    from malha_core.workbook.saving import FilePath

__all__ = ["EXAMPLES", "SYNTHETIC_NOTE", "example", "glp_network", "multiproduct_network", "write_example"]

EXAMPLES = {"glp": "Exemplo sintético: GLP em 16 locais", "multiproduto": "Exemplo sintético: 4 produtos e 5 modais"}
"""The title of each example."""
SYNTHETIC_NOTE = "Dados sintéticos. As cidades existem, mas volumes, custos, tanques e ligações são inventados."


def example(name: str = "glp") -> Problem:
    """One of the synthetic networks that come with Malha, ready to optimise.

    Args:
        name: "glp" for one product in 16 places, or "multiproduto" for four products and five modes.

    Returns:
        The same problem as the example workbook of that name.

    Raises:
        MalhaError: There is no example of that name.

    Example:
        >>> example("glp").products
        ('GLP',)
    """
    if name not in EXAMPLES:
        raise MalhaError(f"Não há exemplo “{name}”. Os exemplos são: {', '.join(EXAMPLES)}.")
    if name == "glp":
        return with_fleet(glp_network(format_2=True), "Gaseiros", ships=3)
    return with_fleet(multiproduct_network(format_2=True), "Cabotagem", ships=2)


def write_example(path: FilePath, name: str = "glp") -> Path:
    """Write an example as an input workbook, marked as synthetic."""
    from malha_core.workbook.template import write_input

    return write_input(path, example(name), title=EXAMPLES[name], notes=[SYNTHETIC_NOTE])
