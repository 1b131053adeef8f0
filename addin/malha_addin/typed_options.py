"""What the planner types in a button's boxes, as arguments of the command line.

Each value is checked here, so that a mistake is explained in the words of the box and not in the command line's. A
value is always joined to its option, so it can never be taken for another option.
"""

from __future__ import annotations

import re
from argparse import ArgumentTypeError
from collections.abc import Callable

from malha_core.commands.arguments import whole_number
from malha_core.errors import Finding, InputError
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import parse_day
from malha_core.workbook.parsing.words import fold, quoted

NONE = "nenhuma"
_KEEP_OTHERS = "manter outros"
_IMPORT_OPTIONS = (
    *("ano", _KEEP_OTHERS, "filtro", "produto", "unidade", "aba", "decimal", "datas", "sinal"),
    *("coluna local", "coluna produto", "coluna volume", "coluna data"),
)
_TRY_AGAIN = "Clique de novo e corrija as opções."
_BOXES: dict[str, tuple[str, Callable[[str], object]]] = {
    "data": ("Data", parse_day),
    "congelar": ("Dias congelados", whole_number(0)),
}
"""For each option that has a box of its own, this gives the box's label and the reader that checks its value."""


def box_argument(name: str, typed: str) -> str:
    """Turn what was typed in the box of one option into its argument."""
    if name in _BOXES:
        label, read = _BOXES[name]
        try:
            read(typed)
        except (Unreadable, ArgumentTypeError) as error:
            raise _refusal(f"{label}: {error}") from None
    return f"--{name}={typed}"


def import_arguments(typed: str) -> list[str]:
    """Turn Importar's options, as in `ano 2025; manter outros`, into its arguments."""
    parts = (part.strip() for part in typed.split(";"))
    return [_import_argument(part) for part in parts if fold(part) not in ("", NONE)]


def _import_argument(typed: str) -> str:
    for name in _IMPORT_OPTIONS:
        spellings = name.replace(" ", "[ -]+(?:os |de |do |da )?")
        if found := re.fullmatch(rf"(?:--)?{spellings}(?:[\s:=]+(.*))?", typed, re.IGNORECASE):
            option, value = "--" + name.replace(" ", "-"), (found[1] or "").strip('"“”')
            _check_import_value(name, value)
            return f"{option}={value}" if value else option
    fix = f"Separe-as com ponto e vírgula. As opções são: {', '.join(_IMPORT_OPTIONS)}."
    raise _refusal(f"Não entendi a opção {quoted(typed)}.", fix)


def _check_import_value(name: str, value: str) -> None:
    from malha_core.commands.import_figures import CHOICES, column_and_value  # Only Importar pays for its libraries.

    if name == _KEEP_OTHERS:
        if value:
            raise _refusal(f"A opção {name} não leva valor, e recebeu {value!r}.", _TRY_AGAIN)
    elif not value:
        raise _refusal(f"Falta o valor da opção {name}.", "Escreva-o depois dela: ano 2025.")
    elif name == "ano" and not value.isdecimal():
        fix = "Escreva-o como 2025, e separe as opções com ponto e vírgula."
        raise _refusal(f"{quoted(value)} não é um ano.", fix)
    elif name in CHOICES and fold(value) not in CHOICES[name]:
        choices = ", ".join(map(repr, CHOICES[name]))
        raise _refusal(f"A opção {name} não aceita {fold(value)!r}. Use: {choices}.", _TRY_AGAIN)
    elif name == "filtro":
        try:
            column_and_value(value)
        except ArgumentTypeError as error:
            raise _refusal(f"A opção {name}: {error}", _TRY_AGAIN) from None


def _refusal(message: str, fix: str = "") -> InputError:
    return InputError([Finding(message, fix)])
