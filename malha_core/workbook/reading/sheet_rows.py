"""SHIM"""

from malha_core.workbook.reading.finder import table_in as table_in
