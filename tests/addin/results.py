"""Small results, made for each case and handed to the macros as a finished job's."""

import uuid

import xlsxwriter

from malha_addin import ADDIN_FILE
from malha_addin.fingerprint import fingerprints
from malha_core.report.toolkit.book import render
from malha_core.report.toolkit.table import Column, Table

BOOK = "minha malha.xlsx"
FIRST_ROW = 5


def planner_book(office, sheets=("Locais", "Minha")):
    path = office.folder / BOOK
    with xlsxwriter.Workbook(path) as workbook:
        for name in sheets:
            workbook.add_worksheet(name).write("A1", f"texto de {name}")
    office.open(str(path))


def result_file(office, tables):
    def writer(name, values):
        return lambda book: book.table_sheet(name, name, "", Table([Column("Valor")], [[value] for value in values]))

    path = office.home / "Resultados" / f"{uuid.uuid4().hex}.xlsx"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(render(writer(name, values) for name, values in tables.items()))
    return path


def deliver(office, tables, retires="*"):
    path = result_file(office, tables)
    stamps = "\t".join(f"{sheet}|{number}" for sheet, number in fingerprints(path).items())
    status = f"version=1\nstate=done\ndelivery=sheets\nfile={path.name}\nretires={retires}\nfingerprints={stamps}\n"
    office.run(ADDIN_FILE, "xlwings.DeliverTo", BOOK, status)
    return path


def column(office, sheet, book=BOOK):
    return [row[0] for row in office.values(book, sheet)[FIRST_ROW:]]
