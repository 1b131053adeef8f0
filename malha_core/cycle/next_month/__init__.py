"""The roll: moving a problem, its plan and its workbook on to a later date."""

from malha_core.cycle.next_month.roll import Roll, roll_forward

__all__ = ["Roll", "roll_forward"]
