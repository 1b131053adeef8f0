"""Builds Malha-Instalador.exe on Linux: `python -m installer`. docs/addin.md describes the steps."""

from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
