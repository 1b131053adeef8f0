"""Writing a file so that no fault costs the planner an input, an earlier result or a finished plan."""

from __future__ import annotations

import contextlib
import errno
import itertools
import os
import re
import secrets
import tempfile
import time
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from malha_core.errors import Finding, InputError, MalhaError

FilePath = str | os.PathLike[str]

_DRAFT_PREFIX = "~malha-"
_DRAFT_DIGITS = 12
"""A draft is the file being written, named with the prefix and this many random hexadecimal digits."""
_ABANDONED_AFTER = 24 * 3600
"""A draft that is this many seconds old was left by a killed run."""
_LOCK_WAITS = (0.05, 0.15, 0.3)
"""The seconds to wait for a locked file. An antivirus or OneDrive holds one for a moment; Excel, until it closes."""


def save(path: FilePath, content: bytes, *, inputs: Iterable[FilePath] = (), rescue: bool = True) -> Path:
    """Write `content` whole or not at all, and return where it went. None of `inputs` is ever replaced.

    When `path` is open in Excel or its disk is full, `rescue` tries a new name beside it, then the home folder,
    then the temporary one.
    """
    target = Path(path)
    refuse_inputs(target, inputs)
    try:
        _write(target, content)
    except OSError as error:
        spares = _spare_paths(target) if rescue else ()
        for spare in spares:
            with contextlib.suppress(OSError):
                _write(spare, content)
                return spare
        raise MalhaError(f"Não foi possível gravar {target}: {_cause(error)}") from error
    return target


def refuse_inputs(path: FilePath, inputs: Iterable[FilePath]) -> None:
    """Raise if `path` is one of `inputs` under any name: a link, another case, a relative path."""
    if any(_same_file(path, source) for source in inputs):
        message = f"O arquivo de saída ({path}) é um dos arquivos de entrada, e o Malha nunca grava por cima deles."
        raise InputError([Finding(message, "Escolha outro nome para a saída.")])


def _same_file(first: FilePath, second: FilePath) -> bool:
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def _write(path: Path, content: bytes) -> None:
    """Write a draft beside the file, and then give it the file's name, so that the file is never half written."""
    target = Path(os.path.realpath(path))
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(target))
    target.parent.mkdir(parents=True, exist_ok=True)
    _sweep(target.parent)
    draft = target.with_name(f"{_DRAFT_PREFIX}{secrets.token_hex(_DRAFT_DIGITS // 2)}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            with contextlib.suppress(OSError):
                draft.chmod(target.stat().st_mode)
        _replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _replace(draft: Path, target: Path) -> None:
    """Rename the draft over the target, waiting a little for a lock to go."""
    for wait in _LOCK_WAITS:
        try:
            return os.replace(draft, target)
        except PermissionError:
            time.sleep(wait)
    return os.replace(draft, target)


def _sweep(folder: Path) -> None:
    """Remove the drafts that a killed run left behind."""
    with contextlib.suppress(OSError):
        for draft in folder.glob(f"{_DRAFT_PREFIX}{'[0-9a-f]' * _DRAFT_DIGITS}.tmp"):
            if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER:
                draft.unlink()


def _spare_paths(target: Path) -> Iterator[Path]:
    """A free name like the target's in each folder that may take it: its own, the home and the temporary one."""
    for find_folder in (lambda: target.parent, Path.home, tempfile.gettempdir):
        with contextlib.suppress(OSError, RuntimeError):
            yield free_name(Path(find_folder(), target.name))


def free_name(path: Path) -> Path:
    """Give the first of `X (2)`, `X (3)` and so on that no file beside `path` has."""
    names = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(2))
    return next(name for name in names if not os.path.lexists(name))


def last_written(path: Path) -> int | None:
    """Give the time at which a file was last written, or None if there is no such file."""
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return None


def _cause(error: OSError) -> str:
    """Why a file could not be written, and what to do, as the end of a sentence."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "o disco está cheio. Libere espaço e tente de novo."
    if isinstance(error, PermissionError):
        return "o arquivo está aberto em outro programa, ou não pode ser alterado. Feche-o ou escolha outro nome."
    return f"o sistema recusou ({error.strerror or error}). Escolha outra pasta ou outro nome."


INPUT_SHEETS = (r'name="\s*par[aâ]metros\s*"', r'name="\s*arcos\s*"')
LONGEST_INDEX = 1 << 20


def refuse_input_workbook(path: FilePath) -> None:
    """Raise `InputError` if `path` is a workbook with the sheets Parâmetros and Arcos."""
    index = _sheet_index(path) if os.path.isfile(path) else ""
    if all(re.search(pattern, index, re.IGNORECASE) for pattern in INPUT_SHEETS):
        message = f"O arquivo de saída ({path}) é uma planilha de entrada, e o Malha nunca grava por cima de uma."
        raise InputError([Finding(message, "Escolha outro nome para a saída.")])


def _sheet_index(path: FilePath) -> str:
    """Return the XML that lists a workbook's sheets, or nothing for a file that is no readable workbook."""
    try:
        with zipfile.ZipFile(path) as package, package.open("xl/workbook.xml") as part:
            return part.read(LONGEST_INDEX).decode(errors="replace")
    except (OSError, EOFError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return ""
