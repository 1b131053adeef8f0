"""What `importar` and `completar` share: both hand back the planner's own workbook with some tables changed."""

from __future__ import annotations

import argparse
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from malha_core import text
from malha_core.commands.files import check_output
from malha_core.commands.session import Report, Session
from malha_core.errors import Finding, InputError
from malha_core.report.sheets.edits import EDITS, write_edits
from malha_core.report.toolkit.book import SheetWriter, render
from malha_core.report.toolkit.sheet import MARK_PREFIX
from malha_core.workbook.editing.changes import TableChange
from malha_core.workbook.editing.opening import Unfinished
from malha_core.workbook.editing.revision import RevisedWorkbook
from malha_core.workbook.reader import read_workbook
from malha_core.workbook.saving import FilePath, refuse_inputs, save

_WITH_MACROS = ".xlsm"


def add_new_workbook(parser: argparse.ArgumentParser, label: str) -> None:
    words = f"a nova planilha, cópia da ENTRADA com as mudanças (padrão: ENTRADA-{label}.xlsx, na mesma pasta)"
    parser.add_argument("--saida", type=Path, metavar="NOVA", help=words)


def new_workbook_path(given: FilePath | None, label: str, inputs: Sequence[Path], session: Session) -> Path:
    """`given`, or the default beside the workbook, checked. Only the copy of an .xlsm may be an .xlsm."""
    workbook = inputs[0]
    macros = workbook.suffix.lower() == _WITH_MACROS and not session.embedded
    path = Path(given or workbook.parent / f"{workbook.stem}-{label}{_WITH_MACROS if macros else '.xlsx'}")
    refuse_inputs(path, inputs)
    if macros and path.suffix.lower() == _WITH_MACROS:
        check_output(path.with_name(f"{path.name}.xlsx"), inputs, session)
    elif given is not None or os.path.isfile(workbook):  # The reader explains a missing input better.
        check_output(path, inputs, session)
    return path


def earlier_report(book: Unfinished, title: str) -> str | None:
    """The sheet that an earlier run left under this title. A planner's own sheet of that name lacks the mark."""
    for name in (f"{title} (Malha)", title):
        if name in book.file.names and book.file.grid(name).rows.get(0, {}).get(0) == MARK_PREFIX + title:
            return name
    return None


def deliver_revision(
    book: Unfinished,
    changes: Sequence[TableChange],
    reports: Mapping[str, SheetWriter],
    draft: Report,
    inputs: Sequence[Path],
    session: Session,
) -> Report:
    """Write to `draft.output`, and complete `draft` with what changed and what could not be carried over."""
    assert draft.output is not None
    session.say("Gravando a nova planilha...")
    revision = RevisedWorkbook(book, changes)
    sheets = render([*reports.values(), partial(write_edits, revision=revision)])
    if session.embedded:
        content, warnings = revision.tables_alone(sheets), list(revision.table_warnings())
    else:
        earlier = {title: name for title in (*reports, EDITS) if (name := earlier_report(book, title))}
        content, warnings = revision.whole(sheets, earlier, macros=draft.output.suffix.lower() == _WITH_MACROS)
    written = save(draft.output, content, inputs=inputs)
    if written != draft.output:
        message = f"Não foi possível gravar {draft.output}."
        warnings.append(Finding(message, f"A nova planilha está em {written}.", warning=True))
    lines = [draft.summary, *_changed(revision)]
    if not session.embedded and (errors := _errors(written)):
        lines.append(f"A nova planilha ainda tem {text.count(errors, 'erro')} a corrigir: use Validar.")
    return Report(written, "\n".join(lines), (*draft.findings, *warnings))


def _errors(path: Path) -> int:
    try:
        read_workbook(path)
    except InputError as error:
        return sum(not finding.warning for finding in error.findings)
    return 0


def _changed(revision: RevisedWorkbook) -> list[str]:
    lines = []
    for edit in revision.edits:
        counts = (
            (len(edit.overwritten), "valor trocado", "valores trocados"),
            (len(edit.added), "linha nova", "linhas novas"),
        )
        lines.append(f"Aba {edit.sheet}: {' e '.join(text.count(*count) for count in counts if count[0])}.")
    return lines or ["Nenhuma célula das suas tabelas mudou."]
