"""What the planner asks of an import, and what the import says back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from malha_core.errors import Finding, InputError
from malha_core.workbook.formats.grid import address
from malha_core.workbook.importing.questions import MOST_CHOICES, Choice, OpenQuestion, Question
from malha_core.workbook.parsing.dates import YEARS
from malha_core.workbook.parsing.words import quoted, tidy
from malha_core.workbook.tables.columns import Role
from malha_core.workbook.tables.headings import Figure

MOST_LISTED = 6
COLUMN_OPTIONS = (Role.PLACE.value, Role.PRODUCT.value, Role.VOLUME.value, Role.DATE.value)
"""The planner may point out the columns of these roles."""
DECIMAL_MARKS = {"virgula": ",", "ponto": "."}
DAY_FIRST, MONTH_FIRST = "dma", "mda"
AS_IS, INVERTED = "direto", "invertido"


@dataclass(frozen=True)
class Wording:
    """How a message refers to the options of an import. That depends on where the planner gives them."""

    option_prefix: str
    word_separator: str
    asked_for: str
    """These words come before the kind of figure that was asked for."""
    ask_for_another: str
    """These words begin the advice to ask for another kind of figure."""
    repeat_with: str
    """These words come before an option with which to redo an import that has been made."""

    def option(self, name: str) -> str:
        """Word an option, given its name on the command line without the leading dashes."""
        return self.option_prefix + name.replace("-", self.word_separator)


COMMAND_LINE = Wording("--", "-", "Foi pedido --como", "Corrija --como", "repita na planilha original com")
ADD_IN = Wording(
    "a opção ", " ", "Você escolheu importar", "Escolha outro item de Importar", "responda Não e importe de novo com"
)


@dataclass(frozen=True)
class ImportOptions:
    """What to import. Most options settle what a source leaves in doubt, and a wrong one raises `InputError`."""

    figure: Figure
    year: int | None = None
    """The source's year that stands for the horizon's first, as a forecast."""
    product: str | None = None
    """The product of a source that names none."""
    unit: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    month_first: bool | None = None
    """Whether 01/02/2025 is 2 January."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The header of the column of `local`, `produto`, `volume` or `data`."""
    filters: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    """By header, the value that a row must have, or several of which it must have one."""
    keep_others: bool = False
    """The places that the source does not name keep their figures."""
    sign: str | None = None
    """It is `INVERTED` if the source writes the figure as negative, and `AS_IS` if its negatives are returns."""
    wording: Wording = COMMAND_LINE

    def __post_init__(self) -> None:
        check_choice("decimal", self.decimal or ",", list(DECIMAL_MARKS.values()))
        check_choice("sign", self.sign or AS_IS, (AS_IS, INVERTED))
        for role in self.columns:
            check_choice("columns", role, COLUMN_OPTIONS)
        if self.year is not None and self.year not in YEARS:
            raise InputError([Finding(f"{quoted(self.year)} não é um ano.", "Escreva-o como 2025.")])

    @property
    def answers(self) -> dict[str, str]:
        """The options that hold for any file of the same layout, as the command line has them, but for the filters."""
        given: dict[str, str | None] = {f"coluna-{role}": title for role, title in self.columns.items()}
        given["unidade"], given["sinal"] = self.unit, self.sign
        given["decimal"] = next((word for word, mark in DECIMAL_MARKS.items() if mark == self.decimal), None)
        if self.month_first is not None:
            given["datas"] = MONTH_FIRST if self.month_first else DAY_FIRST
        return {option: tidy(value) for option, value in given.items() if value}

    def accepted_values(self, header: str) -> Sequence[str]:
        """List the values that the filter on a header lets through."""
        values = self.filters[header]
        return [values] if isinstance(values, str) else values


def check_choice(argument: str, value: str, choices: Sequence[str]) -> None:
    """Raise `InputError` if an argument's value is none of its `choices`."""
    if value not in choices:
        raise InputError([Finding(f"{argument} não aceita {quoted(value)}.", f"Use: {' '.join(choices)}")])


@dataclass
class Remarks:
    """Every choice made in reading a source is said, as a note or, where it may be wrong, as a warning."""

    source: str
    """The file's name, with the sheet's if it has one."""
    wording: Wording
    has_cells: bool = False
    """It is a spreadsheet, so a place in it is a cell rather than a line."""
    notes: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    alerts: int = 0
    """This many of the first warnings are signs that the figures are wrong."""

    def option(self, name: str) -> str:
        """Word an option for a message. No message spells one out by itself."""
        return self.wording.option(name)

    def warn(self, message: str, fix: str = "") -> None:
        self.warnings.append(Finding(message, fix, warning=True))

    def alert(self, message: str, fix: str) -> None:
        """Warn, ahead of the ordinary warnings, that the figures disagree with something that is known."""
        self.warnings.insert(self.alerts, Finding(message, fix, warning=True))
        self.alerts += 1

    def finding(self, message: str, fix: str, row: int | None = None, column: int | None = None) -> Finding:
        """Make a finding about the source. Its `sheet` and `cell` stay empty, as they point into the workbook."""
        where = "" if row is None else f", linha {row + 1}"
        if row is not None and column is not None:
            where = f", célula {address(row, column)}" if self.has_cells else f"{where}, coluna {column + 1}"
        return Finding(f"{self.source}{where}: {message}", fix)

    def refusal(self, message: str, fix: str, row: int | None = None, column: int | None = None) -> InputError:
        """Make the error that stops the import, for the caller to raise."""
        return InputError([self.finding(message, fix, row, column)])

    def question(
        self,
        message: str,
        question: str,
        choices: Sequence[Choice],
        fix: str,
        row: int | None = None,
        column: int | None = None,
    ) -> OpenQuestion:
        """Make the error that stops the import at a doubt, for the caller to raise.

        The `message` is followed by the `question` where the planner clicks on a choice, and by the `fix` elsewhere.
        """
        asked = Question(f"{message} {question}", tuple(choices[:MOST_CHOICES]))
        return OpenQuestion(self.finding(message, fix, row, column), asked)


def listed(values: Iterable[object]) -> str:
    """Quote the first few values for a sentence, and count the others."""
    shown = [quoted(value) for value in values]
    more = f" e mais {len(shown) - MOST_LISTED}" if len(shown) > MOST_LISTED else ""
    return ", ".join(shown[:MOST_LISTED]) + more
