"""`malha importar`: the workbook again, with the sales, production or stocks of another system's export."""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from malha_core import text
from malha_core.commands import Report, Session
from malha_core.commands.files import add_input
from malha_core.commands.option_words import for_buttons
from malha_core.commands.revising import add_new_workbook, deliver_revision, earlier_report, new_workbook_path
from malha_core.errors import Finding, InputError
from malha_core.report.sheets.reconciliation import RECONCILIATION, write_pending, write_reconciliation
from malha_core.report.toolkit.book import SheetWriter
from malha_core.workbook.editing.opening import Unfinished
from malha_core.workbook.importing.importer import Imported, import_source
from malha_core.workbook.importing.mapping import PENDING_SHEET
from malha_core.workbook.importing.request import Figure, ImportOptions
from malha_core.workbook.parsing.dates import YEARS
from malha_core.workbook.parsing.words import fold, quoted
from malha_core.workbook.saving import FilePath

LABEL = "importada"
_COLUMNS = ("local", "produto", "volume", "data")
_DECIMALS = {"virgula": ",", "ponto": "."}
_MOST_PRODUCTS_SHOWN = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add = parser.add_argument
    add("fonte", type=Path, metavar="FONTE", help="o CSV ou a planilha, como saiu da ANP ou do ERP")
    add("--como", required=True, type=fold, choices=[each.value for each in Figure], help="o que a fonte traz")
    add_new_workbook(parser, LABEL)
    add("--ano", type=int, metavar="AAAA", help="usa os mesmos meses deste ano, como previsão")
    add("--manter-outros", action="store_true", help="não zera os locais que a fonte não traz")
    add("--filtro", action="append", type=_filter, metavar="COLUNA=VALOR", help="só estas linhas; pode repetir")
    add = parser.add_argument_group("só quando a fonte deixa dúvida").add_argument
    add("--produto", metavar="NOME", help="o produto de uma fonte que não tem essa coluna")
    add("--unidade", help="m³, mil m³, litros, barris, t, kg, m³/dia...")
    add("--aba", help="a aba da fonte")
    add("--decimal", type=fold, choices=list(_DECIMALS), help="a marca decimal")
    add("--datas", type=fold, choices=["dma", "mda"], help="dia/mês/ano ou mês/dia/ano")
    for name in _COLUMNS:
        add(f"--coluna-{name}", metavar="CABEÇALHO", help=f"a coluna de {name}")


def _filter(typed: str) -> tuple[str, str]:
    column, _, value = typed.partition("=")
    if not column.strip() or not value.strip():
        raise argparse.ArgumentTypeError(f"escreva COLUNA=VALOR, e não '{typed}'.")
    return column.strip(), value.strip()


def run(args: argparse.Namespace, session: Session) -> Report:
    filters = defaultdict(list)
    for column, value in args.filtro or ():
        filters[fold(column)].append(value)
    return import_figures(
        args.entrada,
        args.fonte,
        args.como,
        args.saida,
        year=args.ano,
        keep_others=args.manter_outros,
        filters=filters,
        product=args.produto,
        unit=args.unidade,
        sheet=args.aba,
        decimal=_DECIMALS.get(args.decimal),
        month_first=None if args.datas is None else args.datas == "mda",
        columns={name: title for name in _COLUMNS if (title := getattr(args, f"coluna_{name}"))},
        session=session,
    )


def import_figures(
    workbook: FilePath,
    source: FilePath,
    kind: str,
    output: FilePath | None = None,
    *,
    year: int | None = None,
    keep_others: bool = False,
    filters: Mapping[str, str | Sequence[str]] | None = None,
    product: str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    month_first: bool | None = None,
    columns: Mapping[str, str] | None = None,
    session: Session | None = None,
) -> Report:
    """Write a copy of `workbook` with the "demanda", "producao" or "estoque" of `source`. See `ImportOptions`.

    If no name of the source is known, the copy is still written, with the names to map, and InputError is raised.
    """
    _check("kind", fold(kind), [each.value for each in Figure])
    _check("decimal", decimal or ",", list(_DECIMALS.values()))
    for name in columns or ():
        _check("columns", name, _COLUMNS)
    if year is not None and year not in YEARS:
        raise InputError([Finding(f"{quoted(year)} não é um ano.", "Escreva-o como 2025.")])
    wanted = {title: (each,) if isinstance(each, str) else tuple(each) for title, each in (filters or {}).items()}
    options = ImportOptions(
        Figure(fold(kind)), year, product, unit, sheet, decimal, month_first, columns or {}, wanted, keep_others
    )
    session, inputs = session or Session(), [Path(workbook), Path(source)]
    path = new_workbook_path(output, LABEL, inputs, session)
    session.say("Lendo a planilha e a fonte...")
    book = Unfinished(workbook)
    pending_sheet = earlier_report(book, PENDING_SHEET)
    imported = import_source(book, inputs[1], options, pending_sheet)
    if session.embedded:
        imported.remarks.warnings[:] = map(for_buttons, imported.remarks.warnings)

    reports: dict[str, SheetWriter] = {RECONCILIATION: partial(write_reconciliation, imported=imported)}
    if imported.reconciliation.pending or pending_sheet:
        reports[PENDING_SHEET] = partial(write_pending, imported=imported)
    draft = Report(path, _summary(imported), tuple(imported.remarks.warnings))
    report = deliver_revision(book, imported.changes, reports, draft, inputs, session)
    if not imported.volumes:
        where = "" if session.embedded else f" de {report.output}"
        fix = f"Preencha a coluna Para da aba {PENDING_SHEET}{where}, e importe de novo nessa planilha."
        nothing = Finding("Nada foi importado: toda linha da fonte tem um nome que o De-Para não conhece.", fix)
        raise InputError([nothing, *report.findings])
    return report


def _check(argument: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError([Finding(f"{argument} não aceita {quoted(value)}.", f"Use: {' '.join(choices)}")])


def _summary(imported: Imported) -> str:
    found, months = imported.reconciliation, sorted({month for _, _, month in imported.volumes})
    span = " a ".join(dict.fromkeys(map(text.month, months[:1] + months[-1:])))
    places = text.count(len({place for place, _, _ in imported.volumes}), "local", "locais")
    headline = f"Importação de {imported.figure.noun}: {text.volume(sum(imported.volumes.values()))} em {places}"
    headline += "." if imported.figure is Figure.STOCK else f", {span}."
    if found.pending:
        headline += f" Incompleta: {text.count(len(found.pending), 'nome')} sem De-Para."
    totals: defaultdict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for effect in found.effects:
        totals[effect.product][0] += effect.before
        totals[effect.product][1] += effect.after
    lines = [f"- {product}: de {text.volume(old)} para {text.volume(new)}." for product, (old, new) in totals.items()]
    if len(lines) > _MOST_PRODUCTS_SHOWN:
        lines[_MOST_PRODUCTS_SHOWN:] = [f"- Os outros produtos estão na aba {RECONCILIATION}."]
    if left_out := [f"{tally.reason} ({text.number(tally.numbers)})" for tally in found.tallies if tally.reason]:
        lines.append(f"Números da fonte que ficaram de fora: {'; '.join(left_out)}.")
    return "\n".join([headline, *lines, *imported.remarks.notes])
