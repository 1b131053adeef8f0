"""The files that a workflow reads and writes. An output is checked before any time is spent on it."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from malha_core.errors import Finding, InputError, MalhaError
from malha_core.workbook.saving import FilePath, refuse_input_workbook, refuse_inputs
from malha_core.workflows.session import Session


class Files(NamedTuple):
    """The files that the user named."""

    workbook: Path
    plan: Path | None = None
    """The workbook that holds the plan, if that is another one."""
    output: Path | None = None
    """None asks for the default name, beside the workbook."""

    @property
    def inputs(self) -> tuple[Path, ...]:
        """Every file that is read, and so may never be written."""
        return (self.workbook,) if self.plan is None else (self.workbook, self.plan)

    @property
    def plan_source(self) -> Path:
        """The file from which the plan is read."""
        return self.plan or self.workbook


def has_macros(path: Path) -> bool:
    return path.suffix.lower() == ".xlsm"


def result_path(files: Files, label: str, session: Session) -> Path:
    """Return the checked path of a result, which never replaces an input workbook. `label` ends its default name."""
    workbook = files.workbook
    path = files.output or workbook.parent / f"{workbook.stem}-{label}.xlsx"
    if files.output is not None or os.path.isfile(workbook):  # The reader explains a missing input better.
        check_output(path, files.inputs, session)
    refuse_input_workbook(path)
    return path


def new_workbook_path(given: FilePath | None, label: str, inputs: Sequence[Path], session: Session) -> Path:
    """Return the checked path of a changed copy of `inputs[0]`. Only the copy of an .xlsm may be an .xlsm."""
    workbook = inputs[0]
    keeps_macros = has_macros(workbook) and not session.embedded
    suffix = ".xlsm" if keeps_macros else ".xlsx"
    path = Path(given or workbook.parent / f"{workbook.stem}-{label}{suffix}")
    refuse_inputs(path, inputs)
    if keeps_macros and has_macros(path):
        # `check_output` accepts only an .xlsx, so it tries the folder under such a name.
        check_output(path.with_name(f"{path.name}.xlsx"), inputs, session)
    elif given is not None or os.path.isfile(workbook):  # The reader explains a missing input better.
        check_output(path, inputs, session)
    return path


def check_output(path: Path, inputs: Iterable[Path], session: Session) -> None:
    """Refuse a path that cannot take the result. A file open in Excel earns a warning: there is time to close it."""
    refuse_inputs(path, inputs)
    if os.path.isdir(path):
        fix = f"Informe um arquivo, como {path / 'resultado.xlsx'}."
        raise InputError([Finding(f"A saída {path} é uma pasta.", fix)])
    if path.suffix.lower() != ".xlsx":
        message = f"O nome da saída, {path.name}, não termina em .xlsx."
        raise InputError([Finding(message, f"Use {path.stem}.xlsx.")])
    _require_writable(path.parent)
    if _is_locked(path):
        session.say(
            f"Aviso: {path.name} está aberto em outro programa ou protegido contra gravação. "
            "Se continuar assim, o resultado será gravado com outro nome."
        )


def _require_writable(folder: Path) -> None:
    """Write a small file and remove it.

    Nothing simpler works on Windows: `os.access` ignores its access lists, and `tempfile` retries a refusal for hours.
    """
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
