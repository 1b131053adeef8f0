"""`malha completar`: the workbook again, with the routes, lot sizes and travel times that it lacked."""

from __future__ import annotations

import argparse
from collections import Counter
from functools import partial
from pathlib import Path

from malha_core import text
from malha_core.commands import Report, Session
from malha_core.commands.files import add_input
from malha_core.commands.revising import add_new_workbook, deliver_revision, new_workbook_path
from malha_core.report.sheets.proposals import PROPOSALS, write_proposals
from malha_core.workbook.completing import Proposal, propose
from malha_core.workbook.editing.opening import Unfinished
from malha_core.workbook.saving import FilePath

LABEL = "completa"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_new_workbook(parser, LABEL)


def run(args: argparse.Namespace, session: Session) -> Report:
    return complete_network(args.entrada, args.saida, session=session)


def complete_network(workbook: FilePath, output: FilePath | None = None, *, session: Session | None = None) -> Report:
    """Write a copy of `workbook` with its missing routes, lot sizes and travel times, each marked for review."""
    session, inputs = session or Session(), [Path(workbook)]
    path = new_workbook_path(output, LABEL, inputs, session)
    session.say("Lendo a rede...")
    book = Unfinished(workbook)
    proposal = propose(book)
    draft = Report(path, _summary(proposal), tuple(proposal.warnings))
    reports = {PROPOSALS: partial(write_proposals, proposal=proposal)}
    return deliver_revision(book, proposal.changes, reports, draft, inputs, session)


def _summary(proposal: Proposal) -> str:
    sizes, times = sum(len(each.volumes) for each in proposal.sizes), sum(bool(each.days) for each in proposal.times)
    if not (proposal.routes or sizes or times):
        return "Não falta nenhuma rota nem tamanho de lote."
    lines = [
        f"Propostas: {text.count(len(proposal.routes), 'rota')}, {text.count(sizes, 'tamanho')} de lote "
        f"e {text.count(times, 'tempo')} de viagem."
    ]
    lines += [f"- {kind}: {text.count(n, 'rota')}." for kind, n in Counter(r.kind for r in proposal.routes).items()]
    return "\n".join([*lines, f"O que você digitou não muda. Revise o que está em amarelo: a aba {PROPOSALS} explica."])
