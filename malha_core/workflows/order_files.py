"""The folder of orders: a safe and distinct file name for any place, and a writing that replaces nothing."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from malha_core.errors import MalhaError

SUFFIX = ".xlsx"
LONGEST_STEM = 60
"""This leaves room for the folders in Excel's 218 characters a path, and fits 255 bytes in any alphabet."""
FORBIDDEN = re.compile(r'[<>:"/\\|?*\[\]]')
"""Windows refuses these in a file's name, and Excel the brackets."""
DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\.|$)")
"""Windows takes a name that begins so for a device, whatever its suffix."""


def file_names(titles: Iterable[str]) -> list[str]:
    """Return a file name for each title. No two are the same, even where case and accents' encodings do not count.

    A title that is a safe name already keeps it, unless an earlier title has it.
    """
    titles = list(titles)
    stems = [_safe_stem(title) for title in titles]
    taken: set[str] = set()
    for index in sorted(range(len(titles)), key=lambda index: stems[index] != titles[index]):
        stems[index] = next(stem for stem in numbered(stems[index]) if _key(stem) not in taken)
        taken.add(_key(stems[index]))
    return [stem + SUFFIX for stem in stems]


def numbered(stem: str) -> Iterator[str]:
    """Yield a name, and then the same with (2), (3) and so on."""
    return chain([stem], (f"{stem} ({number})" for number in count(2)))


def _safe_stem(title: str) -> str:
    visible = "".join(letter if letter.isprintable() else " " for letter in unicodedata.normalize("NFC", title))
    stem = " ".join(FORBIDDEN.sub("-", visible).split())
    # A first dot would hide the file, ~$ marks Excel's own, and a first - or = is taken for an option or a formula.
    stem = re.sub(r"^[\s.~$=+@-]+", "_", stem)
    if DEVICES.match(_key(stem)):
        stem = f"_{stem}"
    return stem[:LONGEST_STEM].rstrip(". ") or "_"


def _key(name: str) -> str:
    return unicodedata.normalize("NFKC", name).upper().casefold()


def write_folder(folder: Path, contents: Mapping[str, bytes], subfolder: str, *, apart: bool) -> Path:
    """Write every file or none, and return their folder.

    They go into a new subfolder if asked to be `apart`, or if `folder` has a file with one of their names.
    """
    created: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if apart or _holds_any(folder, contents):
            folder = next(folder / name for name in numbered(subfolder) if not os.path.lexists(folder / name))
            folder.mkdir()
            created.append(folder)
        for name, content in contents.items():
            with open(folder / name, "xb") as file:
                created.append(folder / name)
                file.write(content)
    except BaseException as error:
        _remove(created)
        if isinstance(error, OSError):
            raise MalhaError(
                f"Não foi possível gravar as ordens em {folder} ({error.strerror or error}), e nada foi publicado. "
                "Escolha outra pasta, ou libere espaço no disco."
            ) from error
        raise
    return folder


def _holds_any(folder: Path, names: Collection[str]) -> bool:
    return not {_key(name) for name in os.listdir(folder)}.isdisjoint(map(_key, names))


def _remove(created: list[Path]) -> None:
    for path in reversed(created):
        with suppress(OSError):
            path.rmdir() if path.is_dir() else path.unlink()
