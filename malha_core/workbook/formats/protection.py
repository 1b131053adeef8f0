"""Files that only Excel can open: those with a password, and those that a sensitivity label encrypts."""

from __future__ import annotations

from malha_core.errors import InputError
from malha_core.workbook.formats.grid import refusal

_LABEL_STREAMS = ("DRMEncryptedTransform", "DRMEncryptedDataSpace", "DRMContent")
_PASSWORD_FIX = "tire-a em Arquivo > Informações > Proteger Pasta de Trabalho"
_LABEL_FIX = "escolha em Página Inicial > Confidencialidade um rótulo sem criptografia, se a sua empresa permitir"


def has_label(content: bytes) -> bool:
    """Rights management leaves streams of these names in the file's container."""
    return any(name.encode("utf-16-le") in content for name in _LABEL_STREAMS)


def locked(name: str, *, by_label: bool = False) -> InputError:
    """Both causes are named, the likelier first, since a planner seldom knows that a label encrypts."""
    causes = ["senha", "um rótulo de confidencialidade"]
    fixes = [f"Se for senha, {_PASSWORD_FIX}.", f"Se for rótulo, {_LABEL_FIX}."]
    order = -1 if by_label else 1
    message = f"O arquivo {name} está protegido por {' ou por '.join(causes[::order])}, e só o Excel consegue abri-lo."
    return refusal(message, f"{' '.join(fixes[::order])} Depois salve uma cópia e use-a.")
