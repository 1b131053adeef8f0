"""SHIM"""

from malha_core.workbook.reading.cells import Converter as Converter
