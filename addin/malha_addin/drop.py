"""The desktop shortcut: drop workbooks on it, and each gets a result beside it. Excel starts no program."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from malha_core import cli


def main(dropped: Sequence[str]) -> int:
    """Optimise each workbook, and return the worst exit status. After a failure, the window stays open."""
    if not dropped:
        print("Salve a sua planilha e arraste o arquivo para cima deste atalho.")
    worst = max((_optimize(Path(name).absolute()) for name in dropped), default=cli.FAILED)
    if worst != cli.DONE:
        with suppress(EOFError):
            input("\nPressione Enter para fechar.")
    return worst


def _optimize(workbook: Path) -> int:
    print(f"Otimizando {workbook.name}. Ctrl-C para e grava o melhor plano até ali.")
    result = _unused(workbook)
    status = cli.main(["otimizar", str(workbook), "--saida", str(result)])
    if status == cli.DONE and sys.platform == "win32":
        with suppress(OSError):
            os.startfile(result)
    return status


def _unused(workbook: Path) -> Path:
    """An earlier result may hold the planner's edits, so it is never replaced."""
    path = workbook.with_name(f"{workbook.stem}-resultado.xlsx")
    number = 1
    while path.exists():
        number += 1
        path = workbook.with_name(f"{workbook.stem}-resultado-{number}.xlsx")
    return path


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
