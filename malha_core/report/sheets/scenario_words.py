"""SHIM"""

from malha_core.report.sheets.studies.scenarios import conclusion as conclusion
from malha_core.report.sheets.studies.scenarios import difference as difference
from malha_core.report.sheets.studies.scenarios import headline as headline
from malha_core.report.sheets.studies.scenarios import origin as origin
