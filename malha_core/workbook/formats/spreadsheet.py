"""Opens a spreadsheet of any format, told by its content rather than its name, or says why it cannot be opened."""

from __future__ import annotations

import io
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from malha_core.errors import InputError
from malha_core.workbook import limits
from malha_core.workbook.formats.grid import Grid, SourceBook, is_library_fault, refusal

_ZIP = b"PK"
_COMPOUND = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_LABEL_WRAPPER = b".pfile"
_LABEL_STREAMS = ("DRMEncryptedTransform", "DRMEncryptedDataSpace", "DRMContent")
"""Rights management leaves streams of these names in the file's container."""
_PASSWORD_FIX = "tire-a em Arquivo > Informações > Proteger Pasta de Trabalho"
_LABEL_FIX = "escolha em Página Inicial > Confidencialidade um rótulo sem criptografia, se a sua empresa permitir"
_SAVE_AGAIN = "Abra-o no Excel e salve como Pasta de Trabalho do Excel (.xlsx)."


class Spreadsheet:
    """A file read into memory at once, so it is never held open. Every fault of the file is an InputError."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        content = self._content()
        with self._explained():
            self._book = self._open(content)
        self.names, self.epoch, self.is_small = self._book.names, self._book.epoch, self._book.is_small

    def grid(self, name: str) -> Grid:
        """The cells of the sheet of this name."""
        with self._explained():
            return self._book.grid(name)

    def _content(self) -> bytes:
        if self.path.is_dir():
            raise refusal(f"{self.path} é uma pasta, e não uma planilha.", "Indique o arquivo.")
        try:
            with open(self.path, "rb") as file:
                content = file.read(limits.FILE_BYTES + 1)
        except (FileNotFoundError, NotADirectoryError, ValueError):
            raise refusal(f"O arquivo {self.path} não existe.", "Confira o nome e a pasta.") from None
        except OSError as error:
            fix = "Se ele está aberto em outro programa, feche-o. Senão, confira se você tem acesso a ele."
            raise refusal(f"Não foi possível abrir o arquivo {self.path}.", fix) from error
        if len(content) > limits.FILE_BYTES:
            raise self._too_large("", limits.FILE_BYTES)
        return content

    def _open(self, content: bytes) -> SourceBook:
        """The reader for this content. Each format's library is imported only when a file needs it."""
        if content.startswith(_ZIP):
            return self._open_archive(content)
        if content.startswith(_LABEL_WRAPPER) or (content.startswith(_COMPOUND) and has_label(content)):
            raise locked(self.path.name, by_label=True)
        if content.startswith(_COMPOUND):
            from malha_core.workbook.formats.xls import XlsBook, is_encrypted

            try:
                return XlsBook(content)
            except Exception as error:
                if is_encrypted(content, error):
                    raise locked(self.path.name) from error
                raise
        if self.path.name.startswith("~$"):
            raise refusal(f"{self.path.name} é um arquivo temporário do Excel.", "Use o arquivo sem ~$ no nome.")
        if not content:
            raise refusal(f"O arquivo {self.path.name} está vazio.", "Salve ou copie a planilha de novo.")
        raise self._foreign()

    def _open_archive(self, content: bytes) -> SourceBook:
        from malha_core.workbook.formats.package import Parts

        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
            raise self._too_large(", descompactado,", limits.UNPACKED_BYTES)
        parts = Parts(archive)
        if parts.workbook is not None:
            from malha_core.workbook.formats.xlsb import XlsbBook
            from malha_core.workbook.formats.xlsx import XlsxBook

            reader = XlsbBook if parts.workbook.endswith(".bin") else XlsxBook
            return reader(content, parts, parts.workbook)
        if "mimetype" not in parts or b"opendocument.spreadsheet" not in archive.open("mimetype").read(100):
            raise self._foreign()
        if "encrypted-package" in parts or b"encryption-data" in archive.open("META-INF/manifest.xml").read(2**20):
            raise locked(self.path.name)
        from malha_core.workbook.formats.ods import OdsBook

        return OdsBook(archive)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn whatever a library raises on a damaged file into an input error."""
        try:
            yield
        except BaseException as error:
            if not is_library_fault(error):
                raise
            message = f"O arquivo {self.path.name} está incompleto ou corrompido."
            raise refusal(message, f"Copie-o de novo da origem, ou a{_SAVE_AGAIN[1:]}") from error

    def _too_large(self, how: str, limit: int) -> InputError:
        message = f"O arquivo {self.path.name}{how} passa do limite de {limit // limits.MEGABYTE} MB."
        return refusal(message, "Copie só as abas de entrada para uma planilha nova.")

    def _foreign(self) -> InputError:
        return refusal(f"O arquivo {self.path.name} não é uma planilha .xlsx, .xlsm, .xlsb, .xls ou .ods.", _SAVE_AGAIN)


def has_label(content: bytes) -> bool:
    """Whether a sensitivity label encrypts the file."""
    return any(name.encode("utf-16-le") in content for name in _LABEL_STREAMS)


def locked(name: str, *, by_label: bool = False) -> InputError:
    """The error for a file that only Excel can open, since a password or a sensitivity label encrypts it.

    Both causes are named, the likelier first, since a planner seldom knows that a label encrypts.
    """
    causes = ["senha", "um rótulo de confidencialidade"]
    fixes = [f"Se for senha, {_PASSWORD_FIX}.", f"Se for rótulo, {_LABEL_FIX}."]
    if by_label:
        causes.reverse()
        fixes.reverse()
    message = f"O arquivo {name} está protegido por {' ou por '.join(causes)}, e só o Excel consegue abri-lo."
    return refusal(message, f"{' '.join(fixes)} Depois salve uma cópia e use-a.")
