"""The folders and small text files shared with the macros; vba/MalhaFiles.bas is the other side."""

from __future__ import annotations

import os
import re
import shutil
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

ENCODING = "utf-16-le"
"""A VBA string is held in this encoding, so no code page takes part."""
JOB_ID = re.compile(r"[0-9]{8}-[0-9]{6}-[0-9]{6}")
KEEP_JOBS_SECONDS = 3 * 86_400


def home() -> Path:
    """Return the user's own folder for everything that Malha keeps."""
    if chosen := os.environ.get("MALHA_HOME"):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ["LOCALAPPDATA"]) / "Malha"
    return Path.home() / ".local" / "share" / "Malha"


def jobs_folder() -> Path:
    return home() / "tarefas"


def results_folder() -> Path:
    """Return the folder of new workbooks and of results that reached no workbook. It is never cleaned up."""
    return home() / "Resultados"


def interpreter_file() -> Path:
    """Return the file that names the Python which the macros start."""
    return home() / "python.txt"


def read_fields(path: Path) -> dict[str, str]:
    """Read a file in the form that `write_fields` writes."""
    fields = {}
    for line in path.read_bytes().decode(ENCODING, errors="replace").split("\n"):
        key, _, value = line.partition("=")
        if key:
            fields[key] = value.replace("\t", "\n")
    return fields


def write_fields(path: Path, fields: Mapping[str, str]) -> None:
    """Write a line `key=value` for each field, with a tab for a line break.

    A reader sees the old file or the new one, and never a part.
    """
    lines = []
    for key, value in fields.items():
        one_line = "\t".join(value.splitlines())
        lines.append(f"{key}={one_line}\n")
    draft = path.with_suffix(".tmp")
    draft.write_bytes("".join(lines).encode(ENCODING, errors="replace"))
    draft.replace(path)


@dataclass(frozen=True)
class Job:
    """One click. The macro makes the folder, with the request and a snapshot of the workbook."""

    id: str

    def __post_init__(self) -> None:
        if not JOB_ID.fullmatch(self.id):
            raise ValueError(f"Not a job's id: {self.id!r}")

    @property
    def folder(self) -> Path:
        return jobs_folder() / self.id

    @property
    def status_file(self) -> Path:
        return self.folder / "estado.txt"

    @property
    def log_file(self) -> Path:
        return self.folder / "registro.txt"

    def request(self) -> dict[str, str]:
        return read_fields(self.folder / "pedido.txt")

    def snapshot(self) -> Path | None:
        return next(self.folder.glob("entrada.*"), None)

    def is_stopped(self) -> bool:
        return (self.folder / "parar").exists()

    def is_abandoned(self) -> bool:
        return (self.folder / "abandonar").exists()


def remove_old_jobs() -> None:
    """Remove the folders of past jobs. A running job replaces its status all the time, which keeps its folder young."""
    for folder in jobs_folder().iterdir():
        with suppress(OSError):
            if JOB_ID.fullmatch(folder.name) and time.time() - folder.stat().st_mtime > KEEP_JOBS_SECONDS:
                shutil.rmtree(folder)
