"""The proven lower bound: a fluid linear program, then each tank solved exactly in whole lots."""
