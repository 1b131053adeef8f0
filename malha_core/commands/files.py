"""The file arguments that commands share, and the check of an output before any time is spent on it."""

from __future__ import annotations

import argparse
import os
import uuid
from collections.abc import Iterable
from pathlib import Path

from malha_core.commands.session import Session
from malha_core.errors import Finding, InputError, MalhaError
from malha_core.report.guard import refuse_input_workbook
from malha_core.workbook.saving import refuse_inputs


def add_input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("entrada", type=Path, metavar="ENTRADA", help="a planilha de entrada")


def add_plan(parser: argparse.ArgumentParser) -> None:
    """`args.plano` is None when the plan is in the input workbook."""
    words = "a planilha com a aba Programação (padrão: a própria ENTRADA)"
    parser.add_argument("--plano", type=Path, metavar="PLANO", help=words)


def add_output(parser: argparse.ArgumentParser, label: str) -> None:
    words = f"o arquivo .xlsx a gravar (padrão: ENTRADA-{label}.xlsx, na pasta da entrada)"
    parser.add_argument("--saida", type=Path, metavar="ARQUIVO", help=words)


def input_paths(args: argparse.Namespace) -> tuple[Path, ...]:
    """Every file that the command reads, and so may never write."""
    given = (getattr(args, name, None) for name in ("entrada", "plano", "partida"))
    return tuple(path for path in given if path is not None)


def output_path(args: argparse.Namespace, label: str, session: Session, *, makes_input: bool = False) -> Path:
    """`--saida`, or its default, checked. Only a command that `makes_input` may replace some other input workbook."""
    path: Path = args.saida or args.entrada.parent / f"{args.entrada.stem}-{label}.xlsx"
    if args.saida is not None or os.path.isfile(args.entrada):  # The reader explains a missing input better.
        check_output(path, input_paths(args), session)
    if not makes_input:
        refuse_input_workbook(path)
    return path


def check_output(path: Path, inputs: Iterable[Path], session: Session) -> None:
    """Refuse a path that cannot take the result. A file open in Excel earns a warning: there is time to close it."""
    refuse_inputs(path, inputs)
    if os.path.isdir(path):
        raise _wrong(f"A saída {path} é uma pasta.", f"Informe um arquivo, como {path / 'resultado.xlsx'}.")
    if path.suffix.lower() != ".xlsx":
        raise _wrong(f"O nome da saída, {path.name}, não termina em .xlsx.", f"Use {path.stem}.xlsx.")
    _probe_folder(path.parent)
    if _is_locked(path):
        session.say(
            f"Aviso: {path.name} está aberto em outro programa ou protegido contra gravação. "
            "Se continuar assim, o resultado será gravado com outro nome."
        )


def _wrong(message: str, fix: str) -> InputError:
    return InputError([Finding(message, fix)])


def _probe_folder(folder: Path) -> None:
    """`os.access` ignores Windows' access lists, and there `tempfile` retries a refusal for hours."""
    probe = folder / f".malha-{uuid.uuid4().hex}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            probe.write_bytes(b"malha")
        finally:
            probe.unlink(missing_ok=True)
    except OSError as error:
        reason = "O caminho não serve, ou falta permissão ou espaço no disco. Escolha outra pasta para a saída."
        raise MalhaError(f"Não é possível gravar na pasta {folder.absolute()}. {reason}") from error


def _is_locked(path: Path) -> bool:
    try:
        path.open("r+b").close()
    except FileNotFoundError:
        return False
    except OSError:
        return True
    return False
