"""SHIM"""

from malha_core.workbook.reading.checks import check_network as check_network
