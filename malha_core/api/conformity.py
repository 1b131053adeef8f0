"""Checks a value against a type annotation, down to the fields of its rows.

What plainly stands for the right type is converted: a list for a tuple, `"Duto"` for `Mode.PIPE`, `3.0` for `3`, and
a pandas timestamp for its date. The rest of Malha can then rely on the annotations.
"""

from __future__ import annotations

import dataclasses
import numbers
import operator
import reprlib
from collections.abc import Collection, Mapping
from datetime import date, datetime
from enum import StrEnum
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

import numpy as np

from malha_core.errors import Finding

_NOUNS = {
    str: "um texto",
    float: "um número",
    int: "um número inteiro",
    bool: "True ou False",
    date: "uma data",
    datetime: "uma data com hora",
}


class _Field(NamedTuple):
    name: str
    annotation: Any
    plain_types: frozenset[type]
    """A value of exactly one of these types needs no closer look, which keeps large tables quick."""


def fault(path: str, message: str, fix: str = "") -> Finding:
    """A finding about a Python value. `path` is the expression that reaches it, such as `problem.limits[3].place`."""
    return Finding(f"{path}: {message}", fix)


def wrong_type(path: str, value: object, expected: str) -> Finding:
    """The finding for a value that is not what `expected` says, such as "um número"."""
    return fault(path, f"Precisa ser {expected}, e não {reprlib.repr(value)}.")


def conformed(value: Any, annotation: Any, path: str, faults: list[Finding]) -> Any:
    """`value` as `annotation` asks for it: the same object, unless a part was converted. Misfits go to `faults`."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is UnionType:
        (wanted,) = (part for part in parts if part is not NoneType)  # The only unions are optional values.
        return None if value is None else conformed(value, wanted, path, faults)
    if origin is tuple:
        return _conformed_tuple(value, parts, path, faults)
    if origin in (Mapping, dict):
        return _conformed_mapping(value, parts, path, faults)
    if dataclasses.is_dataclass(annotation) and isinstance(annotation, type) and isinstance(value, annotation):
        return _conformed_record(value, path, faults)
    converted = _converted(value, annotation)
    if converted is None:
        faults.append(wrong_type(path, value, _noun(annotation)))
    return converted


def _converted(value: Any, wanted: type) -> Any:
    """A single value as the type `wanted`, or None if it does not stand for one."""
    if wanted is bool:
        return bool(value) if isinstance(value, numbers.Real | np.bool_) and value in (0, 1) else None
    if wanted in (int, float):
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return None
        if isinstance(value, int | wanted):
            return value
        number = float(value)
        if wanted is float:
            return number
        return int(number) if number.is_integer() else None
    if wanted is date and isinstance(value, datetime):
        return value.date() if value == value else None  # The missing date of pandas differs from itself.
    if issubclass(wanted, StrEnum) and isinstance(value, str):
        return wanted(value) if value in list(wanted) else None
    return value if isinstance(value, wanted) else None


def _noun(wanted: type) -> str:
    if issubclass(wanted, StrEnum):
        return f"uma das opções de {wanted.__name__} ({', '.join(wanted)})"
    return _NOUNS.get(wanted, f"um objeto {wanted.__name__}")


def _conformed_tuple(value: Any, parts: tuple[Any, ...], path: str, faults: list[Finding]) -> Any:
    any_length = parts[-1] is Ellipsis
    # A generator is no collection: it would be empty when the same problem is used again.
    is_collection = isinstance(value, Collection) and not isinstance(value, str | Mapping)
    if not is_collection or not (any_length or len(value) == len(parts)):
        faults.append(wrong_type(path, value, "uma tupla" if any_length else f"uma tupla de {len(parts)} itens"))
        return None
    items = []
    for index, item in enumerate(value):
        annotation = parts[0] if any_length else parts[index]
        if not _is_plainly(item, annotation):
            item = conformed(item, annotation, f"{path}[{index}]", faults)
        items.append(item)
    unchanged = isinstance(value, tuple) and all(map(operator.is_, items, value))
    return value if unchanged else tuple(items)


def _conformed_mapping(value: Any, parts: tuple[Any, ...], path: str, faults: list[Finding]) -> Any:
    if not isinstance(value, Mapping):
        faults.append(wrong_type(path, value, "um dicionário"))
        return None
    key_type, item_type = parts
    converted = {}
    for key, item in value.items():
        if not _is_plainly(key, key_type):
            conformed(key, key_type, f"{path}, chave {key!r}", faults)
        if not _is_plainly(item, item_type):
            new_item = conformed(item, item_type, f"{path}[{key!r}]", faults)
            if new_item is not item:
                converted[key] = new_item
    return {**value, **converted} if converted else value


def _conformed_record(record: Any, path: str, faults: list[Finding]) -> Any:
    converted = {}
    for name, annotation, plain_types in _fields_of(record.__class__):
        value = getattr(record, name)
        if type(value) not in plain_types:
            new_value = conformed(value, annotation, f"{path}.{name}", faults)
            if new_value is not value:
                converted[name] = new_value
    return dataclasses.replace(record, **converted) if converted else record


def _is_plainly(value: Any, annotation: Any) -> bool:
    """Whether a single value, or a row of single values, has exactly the right types. False only means look closer."""
    if annotation is not type(value):
        return False
    fields = _fields_of(value.__class__)
    return all(type(getattr(value, field.name)) in field.plain_types for field in fields)


@cache
def _fields_of(record_type: type) -> tuple[_Field, ...]:
    """The fields of a dataclass. Any other type has none."""
    if not dataclasses.is_dataclass(record_type):
        return ()
    annotations = get_type_hints(record_type)
    found = []
    for field in dataclasses.fields(record_type):
        annotation = annotations[field.name]
        options = get_args(annotation) if get_origin(annotation) is UnionType else (annotation,)
        plain_types = {option for option in options if not get_origin(option) and not dataclasses.is_dataclass(option)}
        if float in plain_types:
            plain_types.add(int)
        found.append(_Field(field.name, annotation, frozenset(plain_types)))
    return tuple(found)
