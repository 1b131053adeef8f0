"""Lists what programs may rely on. `tests/data/public-api.txt` is this list for the released versions."""

import dataclasses
import enum
import importlib
import inspect

import malha_core
from malha_core.cli import COMMANDS
from malha_core.commands.arguments import Parser
from malha_core.workbook.reader import read_workbook


def entries():
    """One line for each name, member, argument with its position and default, command and flag."""
    for name in malha_core.__all__:
        yield from _described(name, getattr(malha_core, name))
    yield from _described("workbook.reader.read_workbook", read_workbook)
    for name, command in COMMANDS.items():
        parser = Parser(name, "")
        importlib.import_module(command.module).add_arguments(parser)
        for action in parser._actions:
            yield from (f"malha {name} {flag}" for flag in action.option_strings or [action.dest])


def _described(name, thing):
    yield name
    if inspect.isclass(thing) and issubclass(thing, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in thing)
    elif dataclasses.is_dataclass(thing):
        yield from _arguments(name, thing)
        for member in (member for member in dir(thing) if not member.startswith("_")):
            yield f"{name}.{member}"
            if inspect.isfunction(getattr(thing, member)):
                yield from _arguments(f"{name}.{member}", getattr(thing, member))
    elif inspect.isfunction(thing):
        yield from _arguments(name, thing)


def _arguments(name, function):
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if argument.kind is argument.KEYWORD_ONLY else position
        yield f"{name}({where}: {argument.name}{'' if argument.default is argument.empty else ', optional'})"


if __name__ == "__main__":
    print(*entries(), sep="\n")
