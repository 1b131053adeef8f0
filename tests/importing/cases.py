"""A small synthetic workbook, and a desk that imports into it."""

from collections import Counter
from datetime import date

import openpyxl
import pytest

import malha_core
from tests.workbook.books import table, write

JUL, AUG, SEP = (date(2025, month, 1) for month in (7, 8, 9))


def workbook(**changes):
    book = {
        "Parâmetros": table(
            "Parâmetro|Valor",
            ["Data inicial", JUL],
            ["Períodos", 2],
            ["Penalidade operacional (R$/m³/dia)", 10],
            ["Penalidade física (R$/m³/dia)", 100],
        ),
        "Produtos": table("Produto|Densidade (t/m³)", ["GLP", 0.55], ["Diesel"]),
        "Locais": table("Local|Tipo", ["Belém", "Terminal"], ["Santos", "Terminal"], ["Paulínia", "Refinaria"]),
        "Arcos": table("Arco|Origem|Destino|Modal", ["Estrada", "Paulínia", "Santos", "Rodovia"]),
        "Rotas": table("Rota|Origem|Destino|Arcos", ["Estrada", "Paulínia", "Santos", "Estrada"]),
        "Balanços": table("Local|Produto|Período|Produção (m³)|Demanda (m³)"),
        "Estoques iniciais": table("Local|Produto|Estoque inicial (m³)"),
        "Limites": table("Local|Grupo|Máx. físico (m³)", ["Belém", "GLP", 9000]),
        "De-Para": table(
            "Campo|De|Para|Fator",
            ["Local", "PARÁ", "Belém"],
            ["Local", "SÃO PAULO", "Santos", 0.25],
            ["Local", "SÃO PAULO", "Paulínia", 0.75],
            ["Local", "0101", "Santos"],
            ["Produto", "ÓLEO DIESEL", "Diesel", 0.85],
            ["Produto", "ETANOL"],
        ),
    }
    return {name: rows for name, rows in (book | changes).items() if rows is not None}


def figures(path, field="demand"):
    totals = Counter()
    for row in malha_core.read(path).balances:
        totals[row.place, row.product, row.month] += getattr(row, field)
    return {key: volume for key, volume in totals.items() if volume}


def rows_of(path, sheet):
    return [list(row) for row in openpyxl.load_workbook(path)[sheet].iter_rows(values_only=True)]


def said(report):
    return "\n".join([report.summary, *map(str, report.findings)])


class ImportDesk:
    def __init__(self, folder):
        self.folder, self.output = folder, folder / "nova.xlsx"
        self.use(workbook())

    def use(self, book, **options):
        self.path = self.folder / "entrada.xlsx"
        write(self.path, book, **options)

    def source(self, content, merges=()):
        """Text or bytes make a CSV; rows, or rows by sheet, make a spreadsheet."""
        if isinstance(content, str | bytes):
            path = self.folder / "fonte.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            path = self.folder / "fonte.xlsx"
            write(path, content if isinstance(content, dict) else {"Dados": content}, merges=merges)
        return path

    def run(self, content, kind="demanda", merges=(), **options):
        return malha_core.import_figures(self.path, self.source(content, merges), kind, self.output, **options)

    def demand(self, content, **options):
        return figures(self.run(content, **options).output)

    def refusal(self, content, kind="demanda", **options):
        with pytest.raises(malha_core.InputError) as caught:
            self.run(content, kind, **options)
        return str(caught.value)
