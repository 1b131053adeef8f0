"""SHIM"""

from malha_core.workbook.reading.cells import DecimalMarks as DecimalMarks
