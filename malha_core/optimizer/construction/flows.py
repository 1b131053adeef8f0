"""SHIM"""

from malha_core.optimizer.first_plan.flows import Worth as Worth
from malha_core.optimizer.first_plan.flows import solve_flows as solve_flows
