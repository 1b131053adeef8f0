"""The templates with an Otimizar button. `python -m malha_addin.building.templates` writes them to templates/."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from malha_addin.building.project import PROJECT_PART, package_with
from malha_addin.building.sources import macros
from malha_core.examples import EXAMPLES, SYNTHETIC_NOTE, example
from malha_core.workbook.template import write_input

BUTTON: dict[str, Any] = {
    "macro": "OtimizarComMalha",
    "caption": "Otimizar",
    "description": "Calcula o plano com o suplemento Malha",
    "width": 150,
    "height": 44,
    "x_offset": 435,
    "y_offset": 14,
}


def write_templates(folder: Path) -> list[Path]:
    blank = write_input(folder / "modelo.xlsm", finish=add_button)
    filled = write_input(
        folder / "exemplo-glp.xlsm", example("glp"), finish=add_button, title=EXAMPLES["glp"], notes=[SYNTHETIC_NOTE]
    )
    return [blank, filled]


def add_button(book: Workbook) -> None:
    """Put the button on the first sheet, with its one macro, which calls the installed add-in."""
    project = package_with(macros("vba/template"), ".xlsm")[PROJECT_PART]
    book.add_vba_project(io.BytesIO(project), is_stream=True)
    book.worksheets()[0].insert_button("C1", BUTTON)


if __name__ == "__main__":
    print(*write_templates(Path("templates")), sep="\n")
