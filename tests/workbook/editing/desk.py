"""Imports into, and rolls, small synthetic workbooks that have what a planner adds: sums, tables, charts, colours."""

import shutil
import zipfile
from pathlib import Path

import malha_core
from malha_core import cli

FOLDER = Path(__file__).parents[2] / "data" / "copia"
BALANCES = "xl/worksheets/sheet6.xml"
"""Balanços has July in rows 2 to 5, August in 6 to 9 and September in 10 to 13, with the demand in column E."""
TABLE = "xl/tables/table1.xml"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"


def part(path, name):
    with zipfile.ZipFile(path) as package:
        return package.read(name).decode()


class CopyDesk:
    def __init__(self, folder):
        self.folder = folder

    def book(self, name, *replacements, added=None):
        """Copy a workbook. A replacement is a part, a text in it and the new text. `added` are new parts, by name."""
        path = self.folder / f"{name}.xlsx"
        if not replacements:
            return Path(shutil.copyfile(FOLDER / path.name, path))
        with zipfile.ZipFile(FOLDER / path.name) as package:
            parts = {each: package.read(each).decode() for each in package.namelist()}
        for each, old, new in replacements:
            assert old in parts[each], old
            parts[each] = parts[each].replace(old, new)
        with zipfile.ZipFile(path, "w") as package:
            for each, xml in (parts | (added or {})).items():
                package.writestr(each, xml)
        return path

    def imported(self, path, **options):
        """The source changes all twelve rows, and adds six for another base. It sums to 90,153."""
        return malha_core.import_figures(path, FOLDER / "vendas.csv", "demanda", **options)

    def rolled(self, path):
        """July goes, and October is a copy of September."""
        return cli.run(["proximo-mes", str(path), "--plano", str(FOLDER / "plano.xlsx")])

    def query_book(self):
        """The table is what Power Query loads: each of its columns is a field of a query."""
        columns = range(1, 7)
        fields = "".join(f'<queryTableField id="{each}" name="C{each}" tableColumnId="{each}"/>' for each in columns)
        kinds = {"/xl/queryTables/queryTable1.xml": "queryTable", "/xl/connections.xml": "connections"}
        types = "".join(f'<Override PartName="{at}" ContentType="{_TYPE}.{kind}+xml"/>' for at, kind in kinds.items())
        link = f'<Relationship Id="rId99" Type="{_LINKS}/{{}}" Target="{{}}"/></Relationships>'
        added = {
            "xl/queryTables/queryTable1.xml": f'<queryTable xmlns="{_MAIN}" name="Dados" connectionId="1">'
            f'<queryTableRefresh nextId="7"><queryTableFields count="6">{fields}</queryTableFields>'
            "</queryTableRefresh></queryTable>",
            "xl/connections.xml": f'<connections xmlns="{_MAIN}"><connection id="1" name="Vendas" type="5" '
            'refreshedVersion="6"><dbPr connection="Provider=Microsoft.Mashup.OleDb.1" command="SELECT * FROM Vendas"/>'
            "</connection></connections>",
            "xl/tables/_rels/table1.xml.rels": '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/'
            'relationships">' + link.format("queryTable", "../queryTables/queryTable1.xml"),
        }
        return self.book(
            "tabela",
            (TABLE, ' displayName="', ' tableType="queryTable" displayName="'),
            *((TABLE, f'n id="{at}"', f'n id="{at}" uniqueName="{at}" queryTableFieldId="{at}"') for at in columns),
            ("[Content_Types].xml", "</Types>", f"{types}</Types>"),
            ("xl/_rels/workbook.xml.rels", "</Relationships>", link.format("connections", "connections.xml")),
            added=added,
        )
