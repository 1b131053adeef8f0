"""The vocabulary in which sheets, columns and parameters are described."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from malha_core.workbook.limits import NUMBER


class Kind(Enum):
    NAME = auto()
    NAMES = auto()
    """A list, with `;` between its names."""
    CHOICE = auto()
    NUMBER = auto()
    WHOLE = auto()
    DEGREES = auto()
    PERCENT = auto()
    DAY = auto()
    MOMENT = auto()
    MONTH = auto()
    RAW = auto()
    """Left as it is, for another column of the row to give it meaning."""

    @property
    def numeric(self) -> bool:
        return self in (Kind.NUMBER, Kind.WHOLE, Kind.DEGREES, Kind.PERCENT)


class Ref(Enum):
    """What a name stands for. The values are the noun and the sheet that defines it."""

    PRODUCT = ("produto", "Produtos")
    GROUP = ("produto ou grupo", "Produtos ou Grupos")
    PLACE = ("local", "Locais")
    ARC = ("arco", "Arcos")
    FLEET = ("frota", "Frotas")
    ROUTE = ("rota", "Rotas")


@dataclass(frozen=True, eq=False)
class ColumnSpec:
    """A column of a table, or a parameter. `field` is the attribute of the domain object that it fills."""

    field: str
    name: str
    kind: Kind
    hint: str
    unit: str = ""
    required: bool = False
    refers: Ref | None = None
    choices: Mapping[str, object] = dataclasses.field(default_factory=dict)
    """The words on offer, and what each means."""
    synonyms: Mapping[str, object] = dataclasses.field(default_factory=dict)
    """Other words that are understood."""
    aliases: tuple[str, ...] = ()
    """Other headers that are understood."""
    low: float = 0.0
    high: float = NUMBER
    positive: bool = False
    blank_is_zero: bool = False
    """The header is required, but a blank cell is only worth a warning."""
    rare: bool = False
    """Most workbooks go without this column, so its absence does not suggest that an unknown column stands for it."""
    advisory: bool = False
    """No plan depends on the column, so a cell that cannot be read is left out with a warning."""
    compared: bool = True
    """A change in the column is told among the inputs that changed since the last plan."""
    compared_as: str = ""
    """What it is called there, if its header would not be clear away from its sheet."""

    @property
    def header(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def shown(self, value: Any) -> Any:
        """Give a value of the domain as a cell holds it: a choice as its word, and a list as one text."""
        if value is not None and self.kind is Kind.CHOICE:
            return next(word for word, meaning in self.choices.items() if meaning == value)
        return "; ".join(value or ()) if self.kind is Kind.NAMES else value


@dataclass(frozen=True, eq=False)
class SheetSpec:
    name: str
    purpose: str
    columns: tuple[ColumnSpec, ...]
    required: bool = False
    key: tuple[str, ...] = ()
    """The fields that identify a row."""
    unique: bool = True
    defines: Ref | None = None
    """What the first column names."""
    most: int | None = None
    advisory: bool = False
    """No plan depends on the sheet, so whatever is wrong in it is a warning, except to Importar."""
    compared: bool = True
    """Its figures are told among the inputs that changed since the last plan."""

    def column(self, name: str) -> ColumnSpec:
        """Find a column by its field, its name or its header."""
        for column in self.columns:
            if name in (column.field, column.name, column.header):
                return column
        raise KeyError(name)
