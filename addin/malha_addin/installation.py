"""Puts the add-in into the current user's Excel, and takes it out."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from malha_addin import ADDIN_FILE, GUIDE_FILE
from malha_addin.jobs import home, interpreter_file, jobs_folder, write_fields
from malha_core.errors import Finding, MalhaError


def record_interpreter() -> Path:
    """Tell the macros to start this Python."""
    python = Path(sys.executable)
    if python.name.lower() == "pythonw.exe":
        python = python.with_name("python.exe")
    home().mkdir(parents=True, exist_ok=True)
    write_fields(interpreter_file(), {"python": str(python)})
    return python


if sys.platform == "win32":
    from malha_addin import windows

    def install(say: Callable[[str], None]) -> list[Finding]:
        """Install the add-in, and return any warnings.

        Excel hears of this Python last, so a failure leaves an earlier installation working.
        """
        from malha_addin.building.xlam import build
        from malha_addin.diagnosis import require_working_program

        _require_excel_closed()
        require_working_program(say)
        _require_excel_closed()  # The checks may take minutes.
        with _refusals_explained(), _restored_on_failure(_installed_files()):
            windows.keep_com_wrappers_beside_pywin32()
            addin = build(windows.addin_folder())
            windows.clear_mark_of_the_web(addin)
            python = record_interpreter()
            windows.register(addin)
        try:
            windows.create_shortcut(python)
        except Exception as error:  # COM errors share no narrower base.
            return [Finding(f"O atalho da área de trabalho não foi criado ({error}).", warning=True)]
        return []

    def uninstall() -> None:
        """Remove the add-in, but no result or new workbook. This can be run again after an interruption."""
        _require_excel_closed()
        _remove_jobs()
        with _refusals_explained():
            windows.register(None)
            windows.remove_shortcut()
            for path in _installed_files():
                path.unlink(missing_ok=True)

    def _remove_jobs() -> None:
        """The jobs' folders may hold copies of the planner's workbooks, so none is left behind in silence."""
        shutil.rmtree(jobs_folder(), ignore_errors=True)
        if jobs_folder().exists():
            advice = "Feche-os, ou reinicie o computador, e desinstale de novo."
            raise MalhaError(f"Há arquivos abertos em {jobs_folder()}. {advice}")

    def _installed_files() -> list[Path]:
        """The interpreter's file is last: once it is gone, the uninstallers know that this step is done."""
        return [windows.addin_folder() / ADDIN_FILE, windows.addin_folder() / GUIDE_FILE, interpreter_file()]

    @contextmanager
    def _restored_on_failure(paths: list[Path]) -> Iterator[None]:
        """If the block raises, put these files back as they were, and remove those that did not exist."""
        before = {path: path.read_bytes() if path.is_file() else None for path in paths}
        try:
            yield
        except BaseException:
            for path, content in before.items():
                with suppress(OSError):  # A file that refused the new content still has the old.
                    if content is None:
                        path.unlink()
                    else:
                        path.write_bytes(content)
            raise

    def _require_excel_closed() -> None:
        if windows.excel_is_running():
            raise MalhaError("O Excel está aberto. Salve seu trabalho, feche o Excel e tente de novo.")

    @contextmanager
    def _refusals_explained() -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise MalhaError(f"O Windows recusou uma gravação ({error}). Peça ajuda ao suporte de TI.") from error

else:
    _WINDOWS_ONLY = "O suplemento só funciona no Excel para Windows. Para apenas gerar o arquivo: malha suplemento."

    def install(say: Callable[[str], None]) -> list[Finding]:
        raise MalhaError(_WINDOWS_ONLY)

    def uninstall() -> None:
        raise MalhaError(_WINDOWS_ONLY)
