"""The file formats that Malha reads, one module a format. Each gives its sheets as a `Grid`."""

from malha_core.workbook.formats.spreadsheet import Spreadsheet

__all__ = ["Spreadsheet"]
