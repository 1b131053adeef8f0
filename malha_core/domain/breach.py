"""SHIM"""

from malha_core.rules import Breach as Breach
from malha_core.rules import describe as describe


def shared_breaches(ledger, lot):  # type: ignore  # TEMPORARY: use Ledger.breaches(lot, committed=True)
    return iter(ledger.breaches(lot, committed=True))
