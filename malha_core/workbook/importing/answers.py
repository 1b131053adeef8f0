"""The planner's answers to an import's questions, kept in the workbook for the next file of the same layout."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Mapping

from malha_core.workbook.editing.changes import RowChange, TableChange
from malha_core.workbook.editing.unfinished import Unfinished
from malha_core.workbook.parsing.words import fold, label
from malha_core.workbook.schema import ColumnSpec, Kind, SheetSpec
from malha_core.workbook.tables.headings import Figure, heading_of

ANSWERS = SheetSpec(
    "Respostas de importação",
    "O que você respondeu ao importar. Apague uma linha para que o Malha pergunte de novo.",
    (
        ColumnSpec("figure", "Importação de", Kind.NAME, "O que foi importado.", required=True),
        ColumnSpec("layout", "Colunas da fonte", Kind.NAME, "O cabeçalho do arquivo, sem os meses.", required=True),
        ColumnSpec("option", "Opção", Kind.NAME, "A opção de Importar que responde à pergunta.", required=True),
        ColumnSpec("answer", "Resposta", Kind.NAME, "O valor da opção."),
    ),
    key=("figure", "layout", "option"),
    advisory=True,
    compared=False,
)
"""This sheet is no part of the problem, so only Importar reads it."""

_LONGEST_LAYOUT = 150


def layout_name(titles: Iterable[object]) -> str:
    """Name a layout by its headers. Months and years do not count, since they change from one file to the next."""
    words = set()
    for title in titles:
        heading = heading_of(title)
        if not (heading.when or heading.year):
            words.add(label(str(title)))
    name = ", ".join(sorted(words - {""}))
    if len(name) > _LONGEST_LAYOUT:
        return f"{name[:_LONGEST_LAYOUT]}... {zlib.crc32(name.encode()):08x}"
    return name


class KeptAnswers:
    """The answers that a workbook keeps for one kind of figure."""

    def __init__(self, book: Unfinished, figure: Figure) -> None:
        self._figure = figure
        rows = [row for row in book.table(ANSWERS).good if fold(row["figure"] or "") == figure.value]
        self._rows = {(row["layout"], row["option"]): row for row in rows if row["option"]}

    def of(self, layout: str) -> dict[str, str]:
        """Return the answers for a layout, by option."""
        rows = {option: row for (name, option), row in self._rows.items() if name == layout}
        return {option: row["answer"] for option, row in rows.items() if row["answer"]}

    def change(self, layout: str, answers: Mapping[str, str], source: str) -> TableChange:
        """Work out the rows that keep these `answers`, by option. A new answer replaces the earlier one."""
        changes, note = [], f"Ao importar {source}. Apague a linha para responder de novo."
        for option, answer in answers.items():
            row = self._rows.get((layout, option))
            if row is None:
                values = {"figure": self._figure.value, "layout": layout, "option": option, "answer": answer}
                changes.append(RowChange(values, note))
            elif fold(row["answer"] or "") != fold(answer):
                changes.append(RowChange({"answer": answer}, note, row))
        return TableChange(ANSWERS, changes)
