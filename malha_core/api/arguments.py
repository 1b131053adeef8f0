"""Wraps a public function in a check of its arguments. An argument's name says what it must be, in every function."""

from __future__ import annotations

import functools
import inspect
import math
import os
import weakref
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date
from typing import Any

from malha_core import text
from malha_core.api.conformity import conformed, wrong_type
from malha_core.api.problems import ProblemInspection
from malha_core.domain import Method, Plan, Problem, Scenario, Solution, Tank
from malha_core.errors import ArgumentError, Finding
from malha_core.examples import EXAMPLES
from malha_core.simulation import Outcome
from malha_core.workflows.session import Session

MOST_FAULTS = 100
"""One mistyped name can spoil every row of a table. Past this many faults, the rest are only counted."""

_ANNOTATIONS: dict[str, Any] = {
    "plan": Plan,
    "start": Plan,
    "scenarios": tuple[Scenario, ...],
    "method": Method,
    "day": date,
    "notes": tuple[str, ...],
    "columns": Mapping[str, str],
    "measured_stocks": Mapping[tuple[str, str], float],
    **dict.fromkeys(("time_limit", "growth"), float),
    **dict.fromkeys(("seed", "workers", "moves", "runs", "frozen_days", "year", "days"), int),
    **dict.fromkeys(("refine", "prove", "even", "repair", "keep_pins", "keep_others", "month_first"), bool),
    **dict.fromkeys(("name", "solver", "title", "kind", "product", "unit", "sheet", "decimal", "sign"), str),
}
"""The arguments that are checked against a type, down to their parts."""

_PATHS = ("path", "workbook", "plan_workbook", "source", "movements", "stocks", "output", "folder")
_CLASSES: dict[str, tuple[Any, str]] = {
    "outcome": (Outcome, "o Outcome que simulate devolve"),
    "solution": (Solution, "a Solution que optimize devolve"),
    "session": (Session, "um objeto Session"),
    "highlight": (Collection, "uma coleção de linhas"),
    "filters": (Mapping, "um dicionário"),
    **dict.fromkeys(_PATHS, (str | os.PathLike, "o caminho de um arquivo")),
    **dict.fromkeys(("progress", "should_stop", "finish"), (Callable, "uma função")),
}
"""The arguments that need only be instances of a class, and what to call it."""

_ITEM_CLASSES: dict[str, tuple[Any, str]] = {
    "guides": (Tank, "um objeto Tank"),
    "inputs": _CLASSES["path"],
}
"""The arguments that are collections of such instances."""

_RANGES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "name": (lambda name: name in EXAMPLES, f"o nome de um exemplo ({', '.join(EXAMPLES)})"),
    "time_limit": (lambda seconds: seconds >= 0, "um número de segundos, de zero em diante"),
    "workers": (lambda workers: workers >= 0, "um número de núcleos, ou None para todos"),
    "moves": (lambda moves: moves >= 0, "um número de movimentos, de zero em diante"),
    "days": (lambda days: days >= 1, "ao menos 1"),
    "runs": (lambda runs: runs >= 1, "ao menos 1"),
    "growth": (lambda growth: 0 < growth < math.inf, "uma fração maior que zero, como 0.2"),
}
"""What a value of the right type must also satisfy, and how to say it."""

CHECKED_ARGUMENTS = frozenset(("problem", *_ANNOTATIONS, *_CLASSES, *_ITEM_CLASSES))

_passed: weakref.WeakValueDictionary[tuple[int, bool, bool], Problem] = weakref.WeakValueDictionary()
"""The problems that had no fault, by identity and by what was asked of them. A loop over one pays for one check."""


def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, with its signature and docstring, raising `ArgumentError` before any work if an argument is wrong."""
    signature = inspect.signature(function)
    # Only a search, which is whatever takes `moves`, chooses among lot sizes. A workbook is written to be filled in.
    needs_lot_sizes = "moves" in signature.parameters
    needs_every_month = function.__name__ != "write_input"

    @functools.wraps(function)
    def door(*args: Any, **kwargs: Any) -> Any:
        call = signature.bind(*args, **kwargs)
        faults: list[Finding] = []
        for name, value in call.arguments.items():
            if value is None and signature.parameters[name].default is None:
                continue
            if name == "problem":
                call.arguments[name] = _checked_problem(value, needs_lot_sizes, needs_every_month, faults)
            else:
                call.arguments[name] = _checked_argument(name, value, faults)
        _raise_any(faults)
        _raise_any(_misfits_with_problem(call.arguments))
        return function(*call.args, **call.kwargs)

    door.__module__ = "malha_core"  # Where pickle finds this function, to send it to another process.
    return door


def _checked_problem(given: Any, needs_lot_sizes: bool, needs_every_month: bool, faults: list[Finding]) -> Any:
    """The problem in its proper types. Its contents are looked at only if those are right."""
    key = id(given), needs_lot_sizes, needs_every_month
    if key in _passed:
        return given
    own_faults: list[Finding] = []
    problem = conformed(given, Problem, "problem", own_faults)
    if not own_faults:
        inspection = ProblemInspection(problem)
        inspection.check_problem(needs_lot_sizes=needs_lot_sizes, needs_every_month=needs_every_month)
        own_faults = inspection.faults
    if not own_faults and problem is given:
        _passed[key] = problem
    faults += own_faults
    return problem


def _checked_argument(name: str, value: Any, faults: list[Finding]) -> Any:
    """An argument other than the problem, in its proper type."""
    if name in _ANNOTATIONS:
        value = conformed(value, _ANNOTATIONS[name], name, faults)
        if name in _RANGES and value is not None:
            is_in_range, expected = _RANGES[name]
            if not is_in_range(value):
                faults.append(wrong_type(name, value, expected))
    elif name in _CLASSES:
        _check_instance(name, value, *_CLASSES[name], faults)
    elif name in _ITEM_CLASSES:
        if isinstance(value, str) or not isinstance(value, Iterable):
            faults.append(wrong_type(name, value, "uma tupla"))
            return value
        value = tuple(value)
        for index, item in enumerate(value):
            _check_instance(f"{name}[{index}]", item, *_ITEM_CLASSES[name], faults)
    return value


def _check_instance(path: str, value: Any, wanted: Any, expected: str, faults: list[Finding]) -> None:
    is_impossible_path = isinstance(value, str | os.PathLike) and "\0" in str(value)
    if not isinstance(value, wanted) or is_impossible_path:
        faults.append(wrong_type(path, value, expected))


def _misfits_with_problem(arguments: Mapping[str, Any]) -> list[Finding]:
    """What is wrong with the plans and scenarios among the arguments, in the light of the problem."""
    if arguments.get("problem") is None:
        return []
    inspection = ProblemInspection(arguments["problem"])
    if arguments.get("plan") is not None:
        inspection.check_plan(arguments["plan"], "plan")
    if arguments.get("start") is not None:
        inspection.check_plan(arguments["start"], "start", may_be_stale=True)
    if arguments.get("scenarios") is not None:
        inspection.check_scenarios(arguments["scenarios"], "scenarios")
    return inspection.faults


def _raise_any(faults: list[Finding]) -> None:
    if len(faults) > MOST_FAULTS:
        rest = Finding(f"Há mais {text.count(len(faults) - MOST_FAULTS, 'erro')} além destes.")
        faults = [*faults[:MOST_FAULTS], rest]
    if faults:
        raise ArgumentError(faults)
