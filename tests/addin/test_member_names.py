"""Every member that the macros use is in Excel's type library. VBA itself would notice a slip only as the line runs."""

import re
from contextlib import suppress
from functools import cache

import pytest
import vba_reference

from malha_addin.building import xlam
from malha_addin.building.sources import macros

LIBRARIES = ("excel", "office", "vba")
ELSEWHERE = {"calludf", "regread", "drawingobjects"}
"""These belong to xlwings' server and to WScript.Shell. The last is Excel's, but hidden, so the reference omits it."""
GLOBALS = {"application": "Application", "thisworkbook": "Workbook", "activeworkbook": "Workbook", "err": "ErrObject"}
GLOBALS |= {"workbooks": "Workbooks"}
PROCEDURE = re.compile(r"(?ms)^(?:Public|Private) (?:Sub|Function) .*?^End (?:Sub|Function)$")
BY_NAME = re.compile(r'(?:TextOf|IsSet|MoveProperty|CountOf|Thresholds)[( ][^"\n]*?, "(\w+)"')
"""These procedures take a member's name as text."""


@cache
def members_of(kind):
    """The type that each member gives, by its name in lower case. It is None for a type that the libraries lack."""
    for library in LIBRARIES:
        with suppress(KeyError):
            found = vba_reference.get_type(kind, library)
            return {each.name.lower(): each.type or each.returns for each in (*found.properties, *found.methods)}
    return None


@cache
def is_any_types_member(name):
    return name in ELSEWHERE or any(found.library in LIBRARIES for found in vba_reference.find_members(name))


def declared_types(code):
    return {name.lower(): kind for name, kind in re.findall(r"(\w+) As (?:New )?(\w+)", code)}


def chains(code):
    """Yield each dotted chain as its names. One that has arguments is marked with a closing `()`."""
    while True:
        innermost = re.findall(r"\(([^()]*)\)", code)
        for piece in innermost or [code]:
            for chain in re.findall(r"(?:\b[A-Za-z]\w*§?)?(?:\.[A-Za-z]\w*§?)+", piece):
                yield chain.replace("§", "()").lower().split(".")
        if not innermost:
            return
        code = re.sub(r"\([^()]*\)", "§", code)


def slips_in_chain(chain, types):
    """Follow the types along a chain. Where one is unknown, as for an Object, any type's member will do."""
    root, *members = chain
    kind = types.get(root)
    for member in members:
        name, known = member.removesuffix("()"), members_of(kind) if kind else None
        if not (name in known if known else is_any_types_member(name)):
            yield name
        kind = known.get(name) if known else None
        if member.endswith("()") and kind != "Range":  # It may be an item of a collection.
            kind = None


def slips(module):
    found = {name.lower() for name in BY_NAME.findall(module) if not is_any_types_member(name.lower())}
    code = re.sub(r"\"[^\"\n]*\"|'.*", "", module)
    shared = GLOBALS | declared_types(PROCEDURE.sub("", code))
    for procedure in PROCEDURE.findall(code):
        types = shared | declared_types(procedure)
        for chain in chains(procedure):
            found.update(slips_in_chain(chain, types))
    return found


@pytest.mark.slow
def test_every_member_exists():
    modules = xlam.addin_modules() | macros("vba/template")
    del modules["xlwings"]
    assert {name: found for name, code in modules.items() if (found := slips(code))} == {}


@pytest.mark.parametrize(
    ("module", "right", "wrong", "slip"),
    [
        ("MalhaTables", "area.Resize", "area.Rezise", "rezise"),
        ("MalhaTables", ".ShowTotals", ".ShowTotal", "showtotal"),
        ("MalhaJobs", "book.ProtectStructure", "book.ProtectContents", "protectcontents"),  # It is a sheet's.
        ("MalhaMarks", '("A1").RowHeight', '("A1").Tab', "tab"),
        ("MalhaWeek", "picker.InitialFileName", "picker.InitialFolder", "initialfolder"),
        ("MalhaReferences", '"HasSpill"', '"HasSpil"', "hasspil"),
    ],
)
def test_a_planted_slip_is_found(module, right, wrong, slip):
    assert slips(macros()[module].replace(right, wrong)) == {slip}
