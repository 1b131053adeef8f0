"""SHIM"""

from malha_core.rules import Ledger as Ledger
from malha_core.rules import Overload as Overload
from malha_core.rules import PipeUse as PipeUse
