"""Checks of an installation. Each returns what it saw, or raises `MalhaError` saying what to fix."""

from __future__ import annotations

import importlib
import platform
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from textwrap import shorten
from typing import NamedTuple

from malha_addin import ADDIN_FILE
from malha_addin.jobs import interpreter_file, read_fields
from malha_core import text
from malha_core.errors import MalhaError
from malha_core.version import __version__

REINSTALL = "Feche o Excel e instale de novo, com Malha-Instalador.exe ou Instalar.bat."
ASK_IT = "Fale com a TI ou use o atalho do Malha."
NO_RUNTIME = f"Falta uma DLL, talvez a do Visual C++: veja se o antivírus a removeu. {REINSTALL}"
MISSING_DLL = ("DLL load failed", "Could not find module")
"""Python reports a missing DLL in these words, in an import and in `ctypes`."""
LIBRARIES = ("numpy", "numba", "pandas", "openpyxl", "xlsxwriter", "python_calamine", "pulp", "xlwings")
TRIAL_COST = 700.0
"""The best plan of `trial_problem` costs this much, worked out by hand."""
CENT = 0.01
LONGEST_QUOTE = 160


class CheckResult(NamedTuple):
    """One line of the diagnosis. `words` say what was seen or, after a failure, what to do."""

    subject: str
    passed: bool
    words: str


def diagnose(addin_version: str | None, say: Callable[[str], None]) -> Iterator[CheckResult]:
    """Run every check, announcing each through `say`. `addin_version` is that of the add-in that asks, if one does."""
    checks: dict[str, Callable[[], str]] = {"Python": _interpreter, "Malha": partial(check_versions, addin_version)}
    checks |= _program_checks()
    if sys.platform == "win32":
        checks |= {"Suplemento": _addin, "Funções de planilha": _functions}
    return _results(checks, say)


def require_working_program(say: Callable[[str], None]) -> None:
    """Raise unless this Python is fit for Excel to use. This compiles the search, if that is still to do."""
    for subject, passed, words in _results(_program_checks(), say):
        if not passed:
            raise MalhaError(f"{subject}: {words}")


def _program_checks() -> dict[str, Callable[[], str]]:
    return {"Bibliotecas": _libraries, "Otimizador": _compiled, "Solver": _solver, "Otimização de teste": _trial}


def _results(checks: Mapping[str, Callable[[], str]], say: Callable[[str], None]) -> Iterator[CheckResult]:
    for subject, check in checks.items():
        say(f"Conferindo: {subject}")
        try:
            yield CheckResult(subject, True, check())
        except MalhaError as error:
            yield CheckResult(subject, False, str(error))
        except Exception as error:
            yield CheckResult(subject, False, _explained(error))


def _explained(error: BaseException) -> str:
    """numba and numpy wrap a failed import in pages of advice, so the error that began it is the one quoted."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    lines = [line for line in str(error).splitlines() if line.strip()] or [""]
    if about_a_dll := [line for line in lines if _tells_of_a_missing_dll(line)]:
        line, advice = about_a_dll[0], NO_RUNTIME
    else:
        line, advice = lines[0], REINSTALL
    quoted = shorten(line, LONGEST_QUOTE, placeholder="...").rstrip(".")
    return f"{type(error).__name__}: {quoted}. {advice}"


def _tells_of_a_missing_dll(line: str) -> bool:
    return any(words in line for words in MISSING_DLL)


def _interpreter() -> str:
    if sys.maxsize < 2**32:
        raise MalhaError(f"Este Python é de 32 bits, e o Malha precisa de um de 64. {REINSTALL}")
    return f"{platform.python_version()}, em {sys.executable}"


def check_versions(addin_version: str | None) -> str:
    """Return the version, or raise if the add-in that asks has another."""
    if addin_version not in (None, __version__):
        raise MalhaError(f"O suplemento é da versão {addin_version} e o programa, da {__version__}. {REINSTALL}")
    return __version__


def _libraries() -> str:
    for name in LIBRARIES:
        importlib.import_module(name)
    return ", ".join(f"{name} {version(name)}" for name in LIBRARIES)


def _compiled() -> str:
    from malha_core.optimizer import prepare

    return "compilado agora" if prepare() else "já estava compilado"


def _solver() -> str:
    from malha_addin.trial import trial_problem
    from malha_core.optimizer import available_solvers, lower_bound

    bound = lower_bound(trial_problem(), 60)
    if bound is None or not 0 < bound <= TRIAL_COST + CENT:
        raise MalhaError(f"O HiGHS não resolveu o teste. Veja se o antivírus o bloqueia. {REINSTALL}")
    return f"HiGHS {version('highspy')}; disponíveis: {', '.join(available_solvers())}"


def _trial() -> str:
    from malha_addin.trial import trial_problem
    from malha_core.optimizer import optimize

    cost = optimize(trial_problem(), moves=200_000, workers=1, prove=False).cost
    if abs(cost - TRIAL_COST) > CENT:
        raise MalhaError(f"Deu {text.money(cost)}, e o certo é {text.money(TRIAL_COST)}. {REINSTALL}")
    return f"{text.money(cost)}, o ótimo"


if sys.platform == "win32":
    from malha_addin import function_server, windows

    def _addin() -> str:
        addin = windows.addin_folder() / ADDIN_FILE
        if not (addin.is_file() and interpreter_file().is_file() and windows.is_registered()):
            raise MalhaError(f"Não está instalado no Excel. {REINSTALL}")
        if Path(read_fields(interpreter_file()).get("python", "")).parent != Path(sys.executable).parent:
            raise MalhaError(f"O Excel usa outro Python, e não este. {REINSTALL}")
        if rule := windows.rule_against_unsigned_addins():
            raise MalhaError(f"O Excel recusa suplementos sem assinatura ({rule}). {ASK_IT}")
        return "registrado no Excel"

    def _functions() -> str:
        if windows.forbids_command_prompt():  # The server's start would wait for minutes.
            raise MalhaError(f"A política DisableCMD impede o Excel de iniciar o Python, também nos botões. {ASK_IT}")
        try:
            for bits in 32, 64:
                function_server.find_dll(bits)
            function_server.try_a_function()
        except MalhaError as error:
            raise MalhaError(f"{error} {REINSTALL}") from None
        return "o servidor iniciou e respondeu"
