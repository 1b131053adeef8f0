"""Reads result workbooks back with openpyxl, sharing nothing with the writer."""

import io
import zipfile

import openpyxl

from malha_core.report.result import Result
from malha_core.report.toolkit.book import render
from malha_core.report.writer import result_sheets


def content_of(outcome, solution=None, **options):
    return render(result_sheets(Result(outcome, solution, **options)))


def book_of(outcome, solution=None, **options):
    return openpyxl.load_workbook(io.BytesIO(content_of(outcome, solution, **options)), data_only=True)


def parts(content, prefix):
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        return {name: package.read(name).decode() for name in package.namelist() if name.startswith(prefix)}


def rows(sheet, key):
    """As another program would: the first row that holds `key` is the header, and each later one with it is data."""
    lines = sheet.iter_rows(values_only=True)
    header = next(line for line in lines if key in line)
    return [row for row in (dict(zip(header, line, strict=True)) for line in lines) if row[key] is not None]


def indicators(book):
    return {row["Indicador"]: row["Valor"] for row in rows(book["Resumo"], "Indicador")}


def sentences(sheet):
    return [cell for line in sheet.iter_rows(values_only=True) for cell in line if isinstance(cell, str)]
