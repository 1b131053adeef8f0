"""Where the macros and the guide are: inside the package in a wheel, and at the root in a checkout."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def source(relative: str) -> Path:
    """Find a file or a folder by its path from the project's root."""
    bundled = _PACKAGE / "bundled"
    root = bundled if bundled.is_dir() else _PACKAGE.parents[1]
    return root / relative


def macros(folder: str = "vba") -> dict[str, str]:
    """Return the text of each module in a folder, by the module's name."""
    files = sorted(path for path in source(folder).iterdir() if path.suffix in (".bas", ".cls"))
    return {path.stem: path.read_text(encoding="utf-8") for path in files}
