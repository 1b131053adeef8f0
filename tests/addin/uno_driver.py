"""Drives LibreOffice for the tests. It runs in the system's Python, which has UNO: one JSON request a line."""

import json
import sys
import time
import traceback
from urllib.parse import unquote

import uno
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException

ALWAYS_EXECUTE = 4


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def connect(pipe):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
    while True:
        try:
            return resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
        except NoConnectException:
            time.sleep(0.2)


class Driver:
    def __init__(self, pipe):
        self.services = connect(pipe).ServiceManager
        self.desktop = self.services.createInstance("com.sun.star.frame.Desktop")
        self.opened = {}

    def _documents(self):
        return {unquote(doc.URL).rpartition("/")[2] or doc.Title: doc for doc in self.desktop.Components}

    def _document(self, book):
        """Listing the documents races with a macro that opens and closes one, so ours are remembered."""
        return self.opened[book] if book in self.opened else self._documents()[book]

    def _sheet(self, book, sheet):
        return self._document(book).Sheets.getByName(sheet)

    def books(self):
        return list(self._documents())

    def open(self, path):
        options = {"MacroExecutionMode": ALWAYS_EXECUTE}
        if path.endswith(".xlam"):
            options["FilterName"] = "Calc MS Excel 2007 VBA XML"
        document = self.desktop.loadComponentFromURL(uno.systemPathToFileUrl(path), "_blank", 0, properties(**options))
        self.opened[path.rpartition("/")[2]] = document

    def close(self, book):
        self._document(book).close(True)
        self.opened.pop(book, None)

    def activate(self, book):
        self._document(book).CurrentController.Frame.activate()

    def export(self, book, path):
        self._document(book).storeToURL(uno.systemPathToFileUrl(path), properties(FilterName="Calc MS Excel 2007 XML"))

    def run(self, book, macro, *arguments):
        address = f"vnd.sun.star.script:VBAProject.{macro}?language=Basic&location=document"
        return self._document(book).ScriptProvider.getScript(address).invoke(arguments, (), ())[0]

    def click(self, book, callback, tag):
        """Like the ribbon's, a form's button has a Tag."""
        control = self.services.createInstance("com.sun.star.form.component.CommandButton")
        control.Tag = tag
        self.run(book, callback, control)

    def add_own_macros(self, code):
        """Among "My Macros", which a cell of any document can call."""
        libraries = self.services.createInstance("com.sun.star.script.ApplicationScriptLibraryContainer")
        libraries.loadLibrary("Standard")
        if not libraries.getByName("Standard").hasByName("Twins"):
            libraries.getByName("Standard").insertByName("Twins", code)

    def sheets(self, book):
        return list(self._document(book).Sheets.ElementNames)

    def add_sheet(self, book, sheet):
        sheets = self._document(book).Sheets
        sheets.insertNewByName(sheet, sheets.Count)

    def values(self, book, sheet):
        return self._used(book, sheet).DataArray

    def formulas(self, book, sheet):
        return self._used(book, sheet).FormulaArray

    def _used(self, book, sheet):
        cursor = self._sheet(book, sheet).createCursor()
        cursor.gotoStart()
        cursor.gotoEndOfUsedArea(False)
        end = cursor.RangeAddress
        return self._sheet(book, sheet).getCellRangeByPosition(0, 0, end.EndColumn, end.EndRow)

    def type(self, book, sheet, row, column, content):
        self._sheet(book, sheet).getCellByPosition(column, row).Formula = str(content)

    def restyle(self, book, sheet, address, values):
        cells = self._sheet(book, sheet).getCellRangeByName(address)
        cells.setPropertyValues(tuple(values), tuple(values.values()))

    def annotate(self, book, sheet, address, words):
        page = self._sheet(book, sheet)
        page.Annotations.insertNew(page.getCellRangeByName(address).CellAddress, words)

    def notes(self, book, sheet):
        return [note.String for note in self._sheet(book, sheet).Annotations]

    def insert_column(self, book, sheet):
        self._sheet(book, sheet).Columns.insertByIndex(0, 1)

    def define(self, book, name, formula):
        document = self._document(book)
        document.NamedRanges.addNewByName(name, formula, document.Sheets[0].getCellByPosition(0, 0).CellAddress, 0)

    def validate_between(self, book, sheet, low, high):
        cell = self._sheet(book, sheet).getCellByPosition(0, 0)
        rule = cell.Validation
        rule.Type = uno.Enum("com.sun.star.sheet.ValidationType", "DECIMAL")
        rule.setOperator(uno.Enum("com.sun.star.sheet.ConditionOperator", "BETWEEN"))
        rule.setFormula1(low)
        rule.setFormula2(high)
        cell.Validation = rule

    def charts(self, book, sheet):
        """For each chart, the ranges that it plots."""
        charts = [chart.EmbeddedObject for chart in self._sheet(book, sheet).Charts]
        return [chart.UsedRangeRepresentations for chart in charts]

    def protect(self, book, sheet=None):
        (self._sheet(book, sheet) if sheet else self._document(book)).protect("")


def main():
    driver = Driver(sys.argv[1])
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        try:
            answer = json.dumps({"value": getattr(driver, name)(*arguments)})
        except Exception:
            answer = json.dumps({"error": traceback.format_exc()})
        print(answer, flush=True)


if __name__ == "__main__":
    main()
