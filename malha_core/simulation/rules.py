"""SHIM"""

from malha_core.domain.breach import shared_breaches as shared_breaches
from malha_core.rules.calendar import CALENDAR
from malha_core.rules.offers import OFFERS
from malha_core.rules.offers import downgrade_breaches as downgrade_breaches
from malha_core.rules.offers import missing_breaches as missing_breaches
from malha_core.rules.stock import stock_breaches as stock_breaches
from malha_core.simulation.checks import check_plan as check_plan
from malha_core.simulation.checks import schedule_breaches as schedule_breaches


def own_breaches(problem, lot):  # type: ignore  # TEMPORARY: use Ledger.obstacles or Ledger.fits
    return (each.breach(problem, lot) for each in OFFERS.tally(problem).obstacles(lot, committed=False))


def calendar_breaches(ledger, lot):  # type: ignore  # TEMPORARY: use Ledger.obstacles or Ledger.fits
    return (each.breach(ledger.problem, lot) for each in ledger.tallies[CALENDAR].obstacles(lot, committed=False))
