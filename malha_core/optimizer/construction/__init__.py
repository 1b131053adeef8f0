"""A first plan: flows by week or month from a linear program, rounded into lots."""
