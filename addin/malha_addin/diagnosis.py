"""Checks of an installation. Each returns what it saw, or raises `MalhaError` saying what to fix."""

from __future__ import annotations

import importlib
import platform
import sys
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from malha_addin import ADDIN_FILE
from malha_addin.jobs import interpreter_file, read_fields
from malha_core import text
from malha_core.errors import MalhaError

if TYPE_CHECKING:
    from malha_core.domain import Problem

REINSTALL = "Feche o Excel e clique duas vezes em Instalar.bat."
NO_RUNTIME = "Peça à TI que instale o Microsoft Visual C++ Redistributable (x64) e confira o antivírus."
LIBRARIES = ("numpy", "numba", "pandas", "openpyxl", "xlsxwriter", "python_calamine", "pulp", "xlwings")
TRIAL_COST = 700.0


class CheckResult(NamedTuple):
    subject: str
    passed: bool
    words: str


def diagnose(addin_version: str | None, say: Callable[[str], None]) -> Iterator[CheckResult]:
    """`addin_version` is that of the add-in that asks, if one does."""
    checks: dict[str, Callable[[], str]] = {
        "Python": _interpreter,
        "Malha": partial(_versions, addin_version),
        "Bibliotecas": _libraries,
        "Solver": _solver,
        "Otimização de teste": _trial,
    }
    if sys.platform == "win32":
        checks |= {"Suplemento": _addin, "Funções de planilha": _functions}
    for subject, check in checks.items():
        say(f"Conferindo: {subject}")
        try:
            yield CheckResult(subject, True, check())
        except MalhaError as error:
            yield CheckResult(subject, False, str(error))
        except Exception as error:
            fix = NO_RUNTIME if "DLL load failed" in str(error) else REINSTALL
            yield CheckResult(subject, False, f"{type(error).__name__}: {str(error)[:120]}. {fix}")


def _interpreter() -> str:
    if sys.maxsize < 2**32:
        raise MalhaError(f"Este Python é de 32 bits, e o Malha precisa de um de 64. {REINSTALL}")
    return f"{platform.python_version()}, em {sys.executable}"


def _versions(addin_version: str | None) -> str:
    if addin_version not in (None, version("malha")):
        raise MalhaError(f"O suplemento é da versão {addin_version} e o programa, da {version('malha')}. {REINSTALL}")
    return version("malha")


def _libraries() -> str:
    for name in LIBRARIES:
        importlib.import_module(name)
    return ", ".join(f"{name} {version(name)}" for name in LIBRARIES)


def _solver() -> str:
    from malha_core.optimizer import available_solvers, lower_bound

    bound = lower_bound(_trial_problem(), 60)
    if bound is None or not 0 < bound <= TRIAL_COST + 0.01:
        raise MalhaError(f"O HiGHS não resolveu o teste. Veja se o antivírus o bloqueia. {REINSTALL}")
    return f"HiGHS {version('highspy')}; disponíveis: {', '.join(available_solvers())}"


def _trial() -> str:
    from malha_core.optimizer import optimize

    cost = optimize(_trial_problem(), moves=200_000, workers=1, prove=False).cost
    if abs(cost - TRIAL_COST) > 0.01:
        raise MalhaError(f"Deu {text.money(cost)}, e o certo é {text.money(TRIAL_COST)}. {REINSTALL}")
    return f"{text.money(cost)}, o ótimo"


def _trial_problem() -> Problem:
    """An empty depot sells 300 m³ in a month: two imports of 150 m³, at 50 + 2 × 150 each."""
    from malha_core import domain

    start = date(2025, 4, 1)
    return domain.Problem(
        horizon=domain.Horizon(start, 1),
        products=("GLP",),
        places={"Fora": domain.Place("Fora", domain.PlaceKind.ABROAD), "Base": domain.Place("Base")},
        arcs={"A": domain.Arc("A", "Fora", "Base", domain.Mode.ROAD, fixed_cost=50, variable_cost=2)},
        routes={"R": domain.Route("R", "Fora", "Base", ("A",))},
        operational_penalty=10,
        physical_penalty=100,
        lot_sizes=(domain.LotSize("R", 150),),
        balances=(domain.Balance("Base", "GLP", start, demand=300),),
        limits=(domain.Limit("Base", "GLP", physical_max=400),),
    )


if sys.platform == "win32":
    from malha_addin import windows

    def _addin() -> str:
        addin = windows.addin_folder() / ADDIN_FILE
        if not (addin.is_file() and interpreter_file().is_file() and windows.is_registered()):
            raise MalhaError(f"Não está instalado no Excel. {REINSTALL}")
        if Path(read_fields(interpreter_file()).get("python", "")).parent != Path(sys.executable).parent:
            raise MalhaError(f"O Excel usa outro Python, e não este. {REINSTALL}")
        if windows.blocks_unsigned_addins():
            raise MalhaError("O Excel recusa suplementos sem assinatura. Fale com a TI ou use o atalho do Malha.")
        return "registrado no Excel"

    def _functions() -> str:
        """xlwings' VBA loads the DLL of its own version from the interpreter's folder or the one above."""
        importlib.import_module("xlwings.udfs")
        for name in (f"xlwings{bits}-{version('xlwings')}.dll" for bits in (32, 64)):
            if not any((folder / name).is_file() for folder in Path(sys.executable).parents[:2]):
                raise MalhaError(f"Falta {name} ao lado do Python. {REINSTALL}")
        return "DLLs do xlwings presentes"
