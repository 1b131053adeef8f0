"""What happened to published lots, from a list of their codes or from a place's own orders sent back."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import time
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Lot, MappedField, MappingUse, Problem, PublishedLot, day_of
from malha_core.errors import Finding, InputError
from malha_core.workbook.importing.mapping import name_key, name_of
from malha_core.workbook.importing.request import Remarks, Wording, listed
from malha_core.workbook.importing.source import SourceSheet, open_source
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import parse_moment
from malha_core.workbook.parsing.numbers import common_mark, is_ambiguous, parse_number
from malha_core.workbook.parsing.units import Conversion, split_unit
from malha_core.workbook.parsing.words import label, nearest, quoted
from malha_core.workbook.schema import ColumnSpec, Kind
from malha_core.workbook.tables.columns import Cells, Match, find_header_row, match_header, misspelt

Value = TypeVar("Value")

A_MINUTE = 1 / 1440
"""Orders show times to the minute and volumes to the m³, and a CSV keeps only what is shown."""
HALF_A_CUBIC_METRE = 0.5
SUSPECT_DAYS, IMPOSSIBLE_DAYS = 20, 180
"""A date this far from the published one gets a warning, and then an error."""
SUSPECT_RATIO = 3.0
"""A volume that is this many times the published one, or this many times less, gets a warning."""
MOST_ERRORS = 30
UNPUBLISHED = "Um lote não publicado, ou de uma publicação anterior, vai direto em Comprometidos."
OWN_CODE = re.compile(r"[A-Z][A-Z2-9]{5}-[0-9]+")


class Status(Enum):
    """What a row's Situação says."""

    REPORTED = auto()
    ORDERED = auto()
    """The word is a publication's, so the source is orders sent back. Only the cells changed in them are news."""
    CANCELLED = auto()


_STATUS_WORDS = {
    Status.CANCELLED: "cancelado|cancelada|anulado|anulada",
    Status.ORDERED: "novo|mantido|alterado",
    Status.REPORTED: "realizado|entregue|recebido|enviado|concluido|confirmado|atrasado|adiantado|parcial|ok"
    "|prazo|no prazo|transito|em transito|caminho|a caminho",
}
_STATUSES = {label(word): status for status, words in _STATUS_WORDS.items() for word in words.split("|")}


@dataclass
class Movements:
    """What a source says of the published lots.

    Attributes:
        remarks: The choices that were made in reading it, as notes and warnings.
        lots: The lots to commit, as they were reported.
        cancelled: The codes of the lots that leave the plan.
    """

    remarks: Remarks
    lots: list[Lot] = field(default_factory=list)
    cancelled: set[str] = field(default_factory=set)


def read_movements(
    source: Path, problem: Problem, published: Mapping[str, Lot], today: int, options: MovementOptions
) -> Movements:
    """Read a source, or raise `InputError` with every row that is wrong.

    `published` has each lot as it was sent, by code. An order that comes back unchanged counts as carried out only if
    it was to leave before the day `today`.
    """
    if not problem.published:
        message = "A planilha não tem Plano publicado, e os movimentos se referem aos códigos dele."
        fix = "Use a planilha que Publicar gravou, ou digite os lotes em Comprometidos."
        raise InputError([Finding(message, fix)])
    return _Reader(_find_table(source, options), problem, published, today, options).read()


# Finding the table


def _with_real(*names: str) -> tuple[str, ...]:
    return tuple(f"{name} {word}" for name in names for word in ("real", "realizada", "realizado", "efetiva"))


COLUMNS = (
    ColumnSpec("code", "Lote", Kind.NAME, "", aliases=("Código", "Código do lote", "Nº do lote")),
    ColumnSpec("departure", "Saída", Kind.MOMENT, "", aliases=("Data de saída", "Partida")),
    ColumnSpec("arrival", "Chegada", Kind.MOMENT, "", aliases=("Data de chegada", "Chegada prevista", "ETA")),
    ColumnSpec("volume", "Volume", Kind.NUMBER, "", "m³", aliases=("Quantidade", "Qtd")),
    ColumnSpec("status", "Situação", Kind.NAME, "", aliases=("Status",)),
    ColumnSpec("product", "Produto", Kind.NAME, "", aliases=("Material",)),
)
REAL_COLUMNS = (
    ColumnSpec("departure", "Saída real", Kind.MOMENT, "", aliases=_with_real("Saída", "Data de saída")),
    ColumnSpec("arrival", "Chegada real", Kind.MOMENT, "", aliases=("Nova chegada", *_with_real("Chegada"))),
    ColumnSpec("volume", "Volume real", Kind.NUMBER, "", "m³", aliases=_with_real("Volume", "Quantidade")),
)
"""Where a source sets what happened beside what was planned, these are read and the others are not."""
FACT_FIELDS = frozenset({"departure", "arrival", "volume", "status"})
ORDERS_SHEET = "ordens"
LIKELIEST_SHEETS = ("movimentos", ORDERS_SHEET)


class MovementOptions(NamedTuple):
    """The few of an import's options that apply to movements. `ImportOptions` describes them."""

    wording: Wording
    sheet: str | None = None
    decimal: str | None = None
    month_first: bool | None = None


@dataclass(frozen=True)
class _Table:
    """The rows under a header.

    Attributes:
        sheet: The sheet or the CSV that holds them.
        columns: The position of each field's column.
        rows: The filled cells by field, by the row's index. Totals, notes and repeated headers are left out.
        unit: The unit of the volumes, as their header states it.
        conversion: What turns that unit into m³, if it is another.
    """

    sheet: SourceSheet
    columns: dict[str, int]
    rows: dict[int, dict[str, Any]]
    unit: str
    conversion: Conversion | None

    @property
    def is_orders(self) -> bool:
        return label(self.sheet.name) == ORDERS_SHEET

    @property
    def decimal_mark(self) -> str | None:
        """The mark that the volumes show, unless they show both or none."""
        return common_mark(cells.get("volume") for cells in self.rows.values())


def _find_table(source: Path, options: MovementOptions) -> _Table:
    """Find the one sheet that holds such a table, or raise `InputError`."""
    headers = [(sheet, _header_row(sheet)) for sheet in open_source(source, options)]
    tables = [(sheet, row) for sheet, row in headers if row is not None]
    likeliest = [(sheet, row) for sheet, row in tables if label(sheet.name) in LIKELIEST_SHEETS] or tables
    remarks = Remarks(source.name, options.wording)
    if not likeliest:
        message = "Não achei uma tabela de movimentos."
        fix = "Ela tem a coluna Lote, e ao menos uma destas: Saída, Volume (m³), Chegada, Situação."
        raise remarks.refusal(message, fix)
    if len(likeliest) > 1:
        message = f"Há tabelas de lotes nas abas {listed(sheet.name for sheet, _ in likeliest)}."
        raise remarks.refusal(message, f"Dê a uma delas o nome Movimentos, ou escolha com {remarks.option('aba')}.")
    return _table_under(*likeliest[0])


def _header_row(sheet: SourceSheet) -> int | None:
    def score(cells: Cells) -> int:
        fields = _matches(cells).keys()
        return len(fields) if "code" in fields and not FACT_FIELDS.isdisjoint(fields) else 0

    return find_header_row(((row, sheet.filled(row)) for row in sheet.cells.index), score)


def _matches(header: Cells) -> dict[str, tuple[int, Match]]:
    """Give by field the position of the header that names it best, and how it does."""
    best: dict[str, tuple[int, Match]] = {}
    for columns in REAL_COLUMNS, COLUMNS:
        matches = [(at, match) for at, cell in header.items() if (match := match_header(cell, columns))]
        for at, match in sorted(matches, key=lambda each: each[1].rank):
            best.setdefault(match.column.field, (at, match))
    return best


def _table_under(sheet: SourceSheet, header_row: int) -> _Table:
    header, remarks = sheet.filled(header_row), sheet.remarks
    matches = _matches(header)
    columns = {name: at for name, (at, _) in matches.items()}
    remarks.notes.append(f"Colunas lidas nos movimentos: {listed(header[at] for at in sorted(columns.values()))}.")
    for at, title in header.items():
        meant = misspelt(title, [column for column in COLUMNS if column.field in FACT_FIELDS - columns.keys()])
        if meant and at not in columns.values():
            message = f"A coluna {quoted(title)} parece ser {quoted(meant.header)}."
            raise remarks.refusal(message, "Corrija o cabeçalho.", header_row, at)

    unit, conversion = "m³", None
    if "volume" in matches:
        at, match = matches["volume"]
        if match.wrong_unit:
            message = f"A coluna {quoted(header[at])} não está em uma unidade de volume nem de peso."
            raise remarks.refusal(message, "Informe os volumes em m³.", header_row, at)
        if match.conversion and match.conversion.changes_values:
            unit, conversion = split_unit(header[at])[1], match.conversion
            remarks.notes.append(f"Os volumes foram convertidos de {unit} para m³.")

    rows = {}
    for row in sheet.cells.index[sheet.cells.index > header_row]:
        filled = sheet.filled(row)
        cells = {name: filled[at] for name, at in columns.items() if at in filled}
        if _is_movement(cells, filled, header[columns["code"]]):
            rows[int(row)] = cells
    return _Table(sheet, columns, rows, unit, conversion)


def _is_movement(cells: dict[str, Any], whole_row: Cells, code_title: object) -> bool:
    """A note is a lone cell that holds a phrase. A total says so, or is a volume with no code and no date."""
    first = next(iter(whole_row.values()), "")
    is_note = len(whole_row) == 1 and " " in str(first).strip()
    is_lone_volume = len(whole_row) == 1 and "volume" in cells
    is_total = is_lone_volume or label(str(first)).startswith(("total", "subtotal", "soma"))
    has_content = "code" in cells or not FACT_FIELDS.isdisjoint(cells)
    return has_content and not is_note and not is_total and cells.get("code") != code_title


# Reading its rows


class _WrongRow(Exception):
    """One row cannot be used. The others are still read, so that every error is told at once."""

    def __init__(self, column: str, message: str, fix: str) -> None:
        self.column, self.message, self.fix = column, message, fix


class _Reader:
    def __init__(
        self, table: _Table, problem: Problem, published: Mapping[str, Lot], today: int, options: MovementOptions
    ) -> None:
        self.table, self.problem, self.published, self.today, self.options = table, problem, published, today, options
        self.remarks = table.sheet.remarks
        self.records = {name_key(record.code): record for record in problem.published}
        self.committed = {lot.code: lot for lot in problem.committed}
        self.found = Movements(self.remarks)
        self.first_rows: dict[str, int] = {}
        self.left_out: dict[str, list[str]] = {}
        """The codes of the rows that change nothing, by the reason."""
        self.history: list[str] = []
        """The codes of lots that have left the published plan."""
        statuses = (_STATUSES.get(label(str(cells.get("status", "")))) for cells in table.rows.values())
        self.is_orders = table.is_orders or Status.ORDERED in statuses

    def read(self) -> Movements:
        errors = []
        for row, cells in self.table.rows.items():
            try:
                self._read_row(row, cells)
            except _WrongRow as wrong:
                errors.append(self.remarks.finding(wrong.message, wrong.fix, row, self.table.columns.get(wrong.column)))
        if len(errors) > MOST_ERRORS:
            more = text.count(len(errors) - MOST_ERRORS, "linha")
            errors[MOST_ERRORS:] = [self.remarks.finding(f"Há erros em mais {more}.", "Confira se é o arquivo certo.")]
        if errors:
            raise InputError(errors)
        for reason, codes in self.left_out.items():
            self.remarks.notes.append(f"Ficaram de fora {reason}: {listed(codes)}.")
        if self.history:
            message = f"Ficaram de fora lotes já entregues, que o Plano publicado não tem mais: {listed(self.history)}."
            self.remarks.warn(message, "Se algum mudou um estoque, importe o estoque medido.")
        return self.found

    def _read_row(self, row: int, cells: Mapping[str, Any]) -> None:
        if "code" not in cells:
            raise _WrongRow("code", "Falta o código do lote.", UNPUBLISHED)
        typed, status = name_of(cells["code"]), self._parsed(cells, "status", _status_of)
        record = self.records.get(name_key(typed))
        if record is None and self.is_orders and status is Status.CANCELLED:
            self._leave_out(typed, "os lotes que a própria publicação cancelou")
            return
        if record is None and self._is_history(typed, cells):
            self.history.append(typed)
            return
        if record is None:
            raise self._unknown(typed)
        code = record.code
        if self.first_rows.setdefault(code, row) != row:
            message = f"O lote {quoted(code)} está repetido: já aparece na linha {self.first_rows[code] + 1}."
            raise _WrongRow("code", message, "Deixe uma linha por lote, com o volume total.")
        if status is Status.CANCELLED:
            self.found.cancelled.add(code)
        else:
            self._read_report(record, cells, status)

    def _read_report(self, record: PublishedLot, cells: Mapping[str, Any], status: Status | None) -> None:
        code = record.code
        if code not in self.published:
            message = f"A rota ou o produto do lote {quoted(code)} ({record.route}, {record.product}) saiu da planilha."
            raise _WrongRow("code", message, "Apague a linha, e digite o lote em Comprometidos.")
        if status is None and cells.keys().isdisjoint(("departure", "volume", "arrival")):
            self._leave_out(code, "as linhas sem data, volume nem situação")
            return

        sent, is_order = self.published[code], status is Status.ORDERED
        news = self._news(cells, sent, only_changes=self.is_orders)
        if is_order and not news and (record.cancelled or self.committed.get(code, sent).day >= self.today):
            self._leave_out(code, "as ordens que voltaram sem correção e ainda não saíram")
            return
        if record.cancelled:
            self.remarks.warn(f"O lote {code} estava cancelado, e volta ao plano.", "Se não é isso, cancele-o de novo.")
        self.found.lots.append(self._updated(sent, news))

    def _leave_out(self, code: str, reason: str) -> None:
        self.left_out.setdefault(reason, []).append(code)

    def _is_history(self, code: str, cells: Mapping[str, Any]) -> bool:
        """A month's export repeats lots of earlier publications. Their codes are Malha's, and their dates are past."""
        times = [self._parsed(cells, column, self._time) for column in ("departure", "arrival") if column in cells]
        return bool(OWN_CODE.fullmatch(code) and times) and all(moment is not None and moment < 0 for moment in times)

    def _unknown(self, typed: str) -> _WrongRow:
        near = nearest(typed, [record.code for record in self.problem.published])
        guess = f"O código mais parecido é {quoted(near)}. " if near else ""
        fix = f"{guess}Confira-o nas ordens. {UNPUBLISHED}"
        return _WrongRow("code", f"O lote {quoted(typed)} não está no Plano publicado.", fix)

    def _parsed(self, cells: Mapping[str, Any], column: str, parse: Callable[[Any], Value]) -> Value | None:
        try:
            return parse(cells[column]) if column in cells else None
        except Unreadable as error:
            raise _WrongRow(column, error.message, error.fix) from None

    # What a row says

    def _news(self, cells: Mapping[str, Any], sent: Lot, *, only_changes: bool) -> dict[str, float]:
        """Give the row's departure, arrival and volume, by the field of a lot, where it has them."""
        factor = self._factor(cells, sent)
        news = {}
        for column, planned in ("departure", sent.departure), ("arrival", self._arrival(sent)):
            if (moment := self._parsed(cells, column, self._time)) is not None:
                moment = planned if self._stands_for(moment, planned) else moment
                self._check_distance(sent, column, moment, planned)
                if moment != planned or not only_changes:
                    news[column] = moment
        if (volume := self._parsed(cells, "volume", lambda cell: self._volume(cell, sent, factor))) is not None:
            self._check_volume(sent, volume)
            if not only_changes or abs(volume - sent.volume) > HALF_A_CUBIC_METRE:
                news["volume"] = volume
        return news

    def _time(self, cell: object) -> float:
        if self.options.month_first and isinstance(cell, str):
            cell = re.sub(r"^\s*(\d{1,2})([-/.])(\d{1,2})\2", r"\3\2\1\2", cell)
        return self.problem.horizon.time_of(parse_moment(cell, self.table.sheet.epoch))

    def _stands_for(self, typed: float, planned: float) -> bool:
        """A date with no time of day, on the day that was planned, leaves the planned time as it is."""
        return abs(typed - planned) < A_MINUTE or (self._is_bare_date(typed) and day_of(typed) == day_of(planned))

    def _is_bare_date(self, moment: float) -> bool:
        return self.problem.horizon.datetime_of(moment).time() == time()

    def _check_distance(self, sent: Lot, column: str, moment: float, planned: float) -> None:
        days = round(abs(moment - planned))
        if days > SUSPECT_DAYS:
            name = "Saída" if column == "departure" else "Chegada"
            when = self._shown(moment)
            message = f"A {name} do lote {sent.code}, {when}, fica a {text.count(days, 'dia')} da publicada."
            fix = "Confira o dia, o mês e o ano."
            if days > IMPOSSIBLE_DAYS:
                raise _WrongRow(column, message, fix)
            self.remarks.warn(message, fix)

    def _volume(self, cell: object, sent: Lot, factor: float) -> float:
        """Text such as `9.600`, in a file that shows no decimal mark, is read as the nearer to the published volume."""
        conversion = self.table.conversion
        if conversion:
            factor *= conversion.multiplier(self.problem.densities.get(sent.product), sent.product)
        mark = self.options.decimal or self.table.decimal_mark
        if mark is None and is_ambiguous(cell):
            readings = [factor * parse_number(cell, each, self.table.unit) for each in ",."]
            return min(readings, key=lambda volume: abs(math.log(abs(volume) / max(sent.volume, 1.0))))
        return round(factor * parse_number(cell, mark, self.table.unit), 6)

    def _check_volume(self, sent: Lot, volume: float) -> None:
        message = f"O lote {sent.code} foi publicado com {text.volume(sent.volume)}, e veio com {text.volume(volume)}."
        if volume <= 0:
            raise _WrongRow("volume", message, "Se ele não saiu nem vai sair, escreva Cancelado em Situação.")
        if not sent.volume / SUSPECT_RATIO <= volume <= sent.volume * SUSPECT_RATIO:
            self.remarks.warn(message, "Confira o código e a unidade.")

    def _factor(self, cells: Mapping[str, Any], sent: Lot) -> float:
        """A row need not name its product. One that does is checked against its code, through De-Para if need be."""
        if "product" not in cells:
            return 1.0
        name = name_key(cells["product"])
        rows = [row for row in self.problem.name_mappings if row.field is MappedField.PRODUCT]
        rows = [row for row in rows if name_key(row.source) == name]
        own = [row for row in rows if row.use is MappingUse.MOVEMENTS]
        if name == name_key(sent.product) and (self.is_orders or not own):
            return 1.0
        factors = {row.target: row.factor for row in own or rows if row.use in (None, MappingUse.MOVEMENTS)}
        if sent.product in factors:
            if (factor := factors[sent.product]) != 1:
                note = f"O De-Para multiplicou os volumes de {quoted(cells['product'])} por {quoted(factor)}."
                self.remarks.notes += [note] * (note not in self.remarks.notes)
            return factor
        if any(factors) or name in map(name_key, self.problem.products):
            message = f"O lote {sent.code} é de {sent.product}, e a linha diz {quoted(cells['product'])}."
            raise _WrongRow("product", message, "Confira o código do lote.")
        return 1.0

    # The lot as it now stands

    def _updated(self, sent: Lot, news: Mapping[str, float]) -> Lot:
        """What the row leaves blank stays as it was last known. An arrival that nobody reported follows the route."""
        known = self.committed.get(sent.code)
        if known is None:
            known = sent if abs(self.problem.lateness(sent)) > TIME_TOLERANCE else replace(sent, arrival=None)
        departure, arrival = news.get("departure", known.departure), news.get("arrival", known.arrival)
        if arrival is not None and arrival < departure:
            if "arrival" not in news:
                arrival = None
            elif self._is_bare_date(arrival) and day_of(arrival) == day_of(departure):
                arrival = departure
            else:
                dates = f"{self._shown(arrival)}, vem antes da Saída, {self._shown(departure)}"
                raise _WrongRow("arrival", f"A Chegada do lote {sent.code}, {dates}.", "Informe as duas datas certas.")
        return replace(known, departure=departure, arrival=arrival, volume=news.get("volume", known.volume))

    def _arrival(self, lot: Lot) -> float:
        return lot.departure + self.problem.trip_of(lot).duration

    def _shown(self, moment: float) -> str:
        return text.moment(self.problem.horizon.datetime_of(moment))


def _status_of(cell: object) -> Status:
    if (status := _STATUSES.get(label(str(cell)))) is None:
        fix = "Escreva Cancelado, ou deixe em branco para um lote que saiu ou vai sair."
        raise Unreadable(f"Não reconheço a Situação {quoted(cell)}.", fix)
    return status
