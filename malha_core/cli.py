"""The command line: the list of commands, and how a command's report or failure reaches the terminal."""

from __future__ import annotations

import atexit
import gc
import importlib
import sys
import time
from collections.abc import Sequence
from typing import NamedTuple

from malha_core import defects, text
from malha_core.commands import Report, Session
from malha_core.commands.arguments import Parser
from malha_core.commands.terminal import Terminal, emit
from malha_core.errors import Finding, InputError, MalhaError
from malha_core.version import __version__

# The exit statuses.
DONE = 0
FAILED = 1
WRONG_INPUT = 2


class Command(NamedTuple):
    """A command's place in the code, and its line in the help."""

    module: str
    """It is imported only when the command runs, so that no command pays for another's libraries."""
    purpose: str


COMMANDS = {
    "otimizar": Command("malha_core.commands.optimize", "calcula o plano de menor custo"),
    "simular": Command("malha_core.commands.simulate", "confere um plano e calcula seus estoques e seu custo"),
    "validar": Command("malha_core.commands.validate", "procura erros na planilha de entrada"),
    "modelo": Command("malha_core.commands.template", "cria uma planilha de entrada, em branco ou de exemplo"),
    "importar": Command("malha_core.commands.import_figures", "traz vendas, produção, estoques ou movimentos"),
    "completar": Command("malha_core.commands.complete", "propõe as rotas, os lotes e os tempos de viagem que faltam"),
    "causas": Command("malha_core.commands.causes", "explica por que cada tanque sai dos limites"),
    "gargalos": Command("malha_core.commands.bottlenecks", "mostra que ampliação economiza mais"),
    "cenarios": Command("malha_core.commands.scenarios", "compara o plano base com os cenários da aba Cenários"),
    "risco": Command("malha_core.commands.risk", "simula o plano com atrasos de navios e erros de previsão"),
    "publicar": Command("malha_core.commands.publish", "grava as ordens de cada local e dos navios"),
    "semana": Command("malha_core.commands.week", "começa a semana: registra o que aconteceu e avança a data"),
    "proximo-mes": Command("malha_core.commands.next_month", "cria a planilha do próximo mês a partir do plano"),
    "suplemento": Command("malha_addin.commands.build", "gera o suplemento do Excel, Malha.xlam"),
    "instalar": Command("malha_addin.commands.install", "coloca o suplemento no Excel deste usuário"),
    "desinstalar": Command("malha_addin.commands.uninstall", "retira o suplemento do Excel"),
    "diagnostico": Command("malha_addin.commands.diagnose", "confere a instalação e diz o que corrigir"),
}


def run(argv: Sequence[str], session: Session | None = None) -> Report:
    """Run one command line. Raises `InputError` for wrong input and `MalhaError` for other foreseen failures."""
    defects.keep_log()
    name = _choose(argv)
    command = COMMANDS[name]
    module = importlib.import_module(command.module)
    parser = Parser(f"malha {name}", f"{command.purpose[0].upper()}{command.purpose[1:]}.")
    module.add_arguments(parser)
    report: Report = module.run(parser.parse_args(argv[1:]), session or Session())
    return report


def _choose(argv: Sequence[str]) -> str:
    """Return the command's name. Any other first word ends in the help, the version or an error."""
    if argv and argv[0] in COMMANDS:
        return argv[0]
    listing = "\n".join(f"  {name:<13}{command.purpose}" for name, command in COMMANDS.items())
    parser = Parser(
        "malha",
        f"Malha planeja a movimentação de derivados de petróleo.\n\ncomandos:\n{listing}",
        usage="malha COMANDO [opções]",
        epilog="Para as opções de um comando: malha COMANDO --ajuda",
    )
    parser.add_argument(
        "--versao", "--version", action="version", version=f"Malha {__version__}", help="mostra a versão"
    )
    _, unknown = parser.parse_known_args(argv[:1] or ["--ajuda"])
    raise InputError([_unknown_command(" ".join(unknown))])


def _unknown_command(typed: str) -> Finding:
    from difflib import get_close_matches

    nearest = get_close_matches(typed.lower(), COMMANDS, n=1)
    fix = f"Você quis dizer '{nearest[0]}'?" if nearest else f"Os comandos são: {', '.join(COMMANDS)}."
    return Finding(f"O comando '{typed}' não existe.", fix)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line on the terminal, print its report or its errors, and return the exit status."""
    started = time.monotonic()
    atexit.register(gc.freeze)  # Spares Python's last collections, which are slow once Numba is loaded.
    try:
        with Terminal().session(started) as session:
            report = run(sys.argv[1:] if argv is None else argv, session)
    except InputError as error:
        errors = sum(not finding.warning for finding in error.findings)
        heading = f"Há {text.count(errors, 'problema')} a corrigir:\n" if errors > 1 else ""
        return _fail(WRONG_INPUT, heading + _listed(error.findings))
    except MalhaError as error:
        return _fail(FAILED, f"Erro: {error}")
    except KeyboardInterrupt:
        return _fail(FAILED, "Interrompido. Os arquivos que já existiam não foram alterados.")
    except MemoryError:
        return _fail(FAILED, "Erro: faltou memória. Feche outros programas ou reduza o número de períodos.")
    except Exception as error:
        return _fail(FAILED, _record_defect(error))
    if report.findings:
        emit(sys.stderr, f"{_listed(report.findings)}\n")
    emit(sys.stdout, f"{report.summary}\n")
    if report.output:
        emit(sys.stdout, f"Arquivo gravado: {report.output}\n")
    return DONE


def _listed(findings: Sequence[Finding]) -> str:
    """Return one line for each finding, with the errors before the warnings."""
    ordered = sorted(findings, key=lambda finding: finding.warning)
    return "\n".join(f"{'Aviso' if finding.warning else 'Erro'}: {finding}" for finding in ordered)


def _fail(status: int, message: str) -> int:
    emit(sys.stderr, f"{message}\n")
    return status


def _record_defect(error: Exception) -> str:
    """Keep the traceback in a file for whoever maintains Malha, and out of the planner's sight."""
    message = "Erro: o Malha encontrou uma falha inesperada. Sua planilha não foi alterada."
    try:
        defects.log.error("Unexpected failure", exc_info=error)
    except OSError:
        return f"{message} ({type(error).__name__}: {error})"
    return f"{message} {defects.where_logged()}"
