"""Handing back the planner's own workbook with some tables changed, as `importar` and `completar` do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from malha_core import text
from malha_core.errors import Finding, InputError
from malha_core.report.toolkit.book import SheetWriter
from malha_core.workbook.editing.changes import TableChange
from malha_core.workbook.editing.parts import Uneditable
from malha_core.workbook.editing.revision import Original, RevisedWorkbook
from malha_core.workbook.editing.unfinished import Unfinished
from malha_core.workbook.reader import read_workbook
from malha_core.workbook.saving import FilePath, save
from malha_core.workflows.copies import earlier_sheet, revised_content, unsafe_to_change
from malha_core.workflows.files import has_macros, new_workbook_path
from malha_core.workflows.session import Report, Session

if TYPE_CHECKING:
    from malha_core.workbook.completing import Proposal

COMPLETED_LABEL = "completa"


def complete_network(workbook: FilePath, output: FilePath | None = None, *, session: Session | None = None) -> Report:
    """Write a copy of a workbook with the routes, lot sizes and travel times that it lacks, each marked for review.

    Args:
        workbook: The input workbook. It is never changed, and it may still have errors.
        output: The file to write. The default is `NAME-completa.xlsx` beside the workbook, or .xlsm if that is one.
        session: Receives the messages of progress. The default is silent.

    Returns:
        A report with the file that was written, a summary of the proposals in Portuguese, and any warnings.

    Raises:
        InputError: The workbook cannot be read, or `output` is the workbook itself or not a workbook's name.
        MalhaError: The output's folder cannot be written to.

    Example:
        report = malha_core.complete_network("rede.xlsx")
        problem = malha_core.read(report.output)
    """
    # `importar` also loads this module, and has no use for these.
    from malha_core.report.sheets.revisions.edits import PROPOSALS, write_proposals
    from malha_core.workbook.completing import propose

    session = session or Session()
    inputs = [Path(workbook)]
    path = new_workbook_path(output, COMPLETED_LABEL, inputs, session)
    session.say("Lendo a rede...")
    book = Unfinished(workbook)
    proposal = propose(book)
    draft = Report(path, _proposal_summary(proposal, PROPOSALS), tuple(proposal.warnings))
    reports = {PROPOSALS: partial(write_proposals, proposal=proposal)}
    return deliver_revision(book, proposal.changes, reports, draft, inputs, session)


def _proposal_summary(proposal: Proposal, sheet: str) -> str:
    sizes = sum(len(each.volumes) for each in proposal.sizes)
    times = sum(bool(each.days) for each in proposal.times)
    if not (proposal.routes or sizes or times):
        return "Não falta nenhuma rota nem tamanho de lote."
    lines = [
        f"Propostas: {text.count(len(proposal.routes), 'rota')}, {text.count(sizes, 'tamanho')} de lote "
        f"e {text.count(times, 'tempo')} de viagem."
    ]
    routes_by_kind = Counter(route.kind for route in proposal.routes)
    lines += [f"- {kind}: {text.count(routes, 'rota')}." for kind, routes in routes_by_kind.items()]
    lines.append(f"O que você digitou não muda. Revise o que está em amarelo: a aba {sheet} explica.")
    return "\n".join(lines)


def earlier_report(book: Unfinished, title: str) -> str | None:
    """Find the sheet that an earlier run left under this title. A planner's own sheet of that name lacks the mark."""
    return earlier_sheet(book.file, title)


def deliver_revision(
    book: Unfinished,
    changes: Sequence[TableChange],
    reports: Mapping[str, SheetWriter],
    draft: Report,
    inputs: Sequence[Path],
    session: Session,
) -> Report:
    """Save the workbook with these changes to `draft.output`, and complete `draft` with what changed or was lost.

    `reports` are the sheets that explain the changes, by title. The add-in changes the open workbook itself, so for an
    embedded session the file holds only those sheets and the changed tables.
    """
    assert draft.output is not None
    session.say("Gravando a nova planilha...")
    tables = [*book.draft.tables.values(), *(book.table(change.spec) for change in changes)]
    try:
        revision = RevisedWorkbook(Original.of(book.file, tables), changes)
    except Uneditable as error:
        raise unsafe_to_change(error) from error
    content, warnings = revised_content(
        revision, reports, tables_alone=session.embedded, macros=has_macros(draft.output)
    )
    written = save(draft.output, content, inputs=inputs)
    if written != draft.output:
        message = f"Não foi possível gravar {draft.output}."
        warnings.append(Finding(message, f"A nova planilha está em {written}.", warning=True))
    lines = [draft.summary, *_change_lines(revision)]
    if not session.embedded and not revision.uncalculated and (errors := _count_errors(written)):
        lines.append(f"A nova planilha ainda tem {text.count(errors, 'erro')} a corrigir: use Validar.")
    return Report(written, "\n".join(lines), (*draft.findings, *warnings))


def _count_errors(path: Path) -> int:
    try:
        read_workbook(path)
    except InputError as error:
        return sum(not finding.warning for finding in error.findings)
    return 0


def _change_lines(revision: RevisedWorkbook) -> list[str]:
    lines = []
    for edit in revision.edits:
        counts = []
        if edit.overwritten:
            counts.append(text.count(len(edit.overwritten), "valor trocado", "valores trocados"))
        if edit.added:
            counts.append(text.count(len(edit.added), "linha nova", "linhas novas"))
        lines.append(f"Aba {edit.sheet}: {' e '.join(counts)}.")
    return lines or ["Nenhuma célula das suas tabelas mudou."]
