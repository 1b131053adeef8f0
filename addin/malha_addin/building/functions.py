"""The VBA side of the worksheet functions, generated from their signatures in `malha_addin.udfs`."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, get_type_hints

from malha_addin import udfs

LONGEST_HELP = 255
"""Excel refuses a longer description."""


def functions_module() -> str:
    """Return the module of wrappers. It is not private, or Excel would not offer them as the planner types."""
    return "\n".join(["Option Explicit\n", *map(_wrapper, udfs.FUNCTIONS)])


def descriptions_module() -> str:
    """Return the module that describes the functions to Excel's function wizard."""
    descriptions = "".join(map(_description, udfs.FUNCTIONS))
    return f"Option Explicit\nOption Private Module\n\nPublic Sub DescribeFunctions()\n{descriptions}End Sub\n"


def _wrapper(function: Callable[..., Any]) -> str:
    """Return the VBA function that hands its arguments' values to the Python function of the same name."""
    name = function.__name__
    options = _options(function)
    declared, passed = [], []
    for parameter in inspect.signature(function).parameters.values():
        optional = "" if parameter.default is parameter.empty else "Optional "
        declared.append(f"{optional}{parameter.name} As Variant")
        reader = "TableOf" if options[parameter.name].get("table") else "ValuesOf"
        passed.append(f"{reader}({parameter.name})")
    return (
        f"Public Function {name}({', '.join(declared)}) As Variant\n"
        "    Dim result As Variant\n"
        f"    CallPython {_quoted(name)}, Array({', '.join(passed)}), result\n"
        f"    {name} = result\n"
        "End Function\n"
    )


def _description(function: Callable[..., Any]) -> str:
    arguments = ", _\n            ".join(_quoted(option["doc"]) for option in _options(function).values())
    return (
        f'    Application.MacroOptions Macro:={_quoted(function.__name__)}, Category:="Malha", _\n'
        f"        Description:={_quoted(inspect.getdoc(function) or '')}, _\n"
        f"        ArgumentDescriptions:=Array({arguments})\n"
    )


def _options(function: Callable[..., Any]) -> dict[str, dict[str, Any]]:
    """Return the options with which each argument is annotated, by its name."""
    hints = get_type_hints(function, include_extras=True)
    return {name: hints[name].__metadata__[0] for name in inspect.signature(function).parameters}


def _quoted(words: str) -> str:
    """Return the words as a VBA string of one line."""
    line = " ".join(words.split())
    if len(line) > LONGEST_HELP:
        raise ValueError(f"Too long for Excel's help: {line}")
    return '"' + line.replace('"', '""') + '"'
