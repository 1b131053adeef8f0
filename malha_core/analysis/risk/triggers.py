"""SHIM"""

from malha_core.analysis.risk.window import Trigger as Trigger
from malha_core.analysis.risk.window import TriggerKind as TriggerKind
