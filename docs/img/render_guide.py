"""Regenerates the pictures that only the planner's guide uses: `python docs/img/render_guide.py`.

It runs the commands behind the buttons on the synthetic examples, and needs what render.py needs.
"""

from __future__ import annotations

import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from render import MOVES, Shot, photograph

from malha_core import cli
from malha_core.commands import Session
from malha_core.errors import InputError
from malha_core.examples import example, write_example
from malha_core.workbook.template import write_input

SEARCH = ("--semente", "1", "--nucleos", "1")
ANALYSES = {
    "cenarios": Shot("guia-cenarios.png", "Comparação dos cenários", 0.397, 120),
    "risco": Shot("guia-risco.png", "Faixas de estoque, de P10 a P90", 0.412, 130),
}


def run(*words: object) -> None:
    cli.run([*map(str, words)], Session(embedded=True))


def mistyped(path: Path) -> Path:
    """Write the example with a misspelt product and a negative demand, for Validar to find."""
    problem = example("glp")
    first, second, *rest = problem.balances
    balances = replace(first, product="GPL"), replace(second, demand=-500), *rest
    return write_input(path, replace(problem, balances=balances))


def causes(folder: Path) -> None:
    """A good plan for the GLP example keeps every limit, so the causes are shown on the other example."""
    given, plan = write_example(folder / "multi.xlsx", "multiproduto"), folder / "multi-plano.xlsx"
    output = folder / "causas.xlsx"
    run("otimizar", given, "--saida", plan, "--movimentos", MOVES, *SEARCH)
    run("causas", given, "--plano", plan, "--saida", output)
    photograph(output, [Shot("guia-causas.png", "Por que os tanques saem dos limites", 0.55, 130)])


def main(folder: Path) -> None:
    given, plan, output = write_example(folder / "glp.xlsx"), folder / "plano.xlsx", folder / "saida.xlsx"
    photograph(given, [Shot("guia-entrada.png", "Vazão reversa", 0.4, 150)])
    with suppress(InputError):
        run("validar", mistyped(folder / "erros.xlsx"), "--saida", output)
    photograph(output, [Shot("guia-problemas.png", "Problemas na planilha", 0.4, 130)])
    run("otimizar", given, "--saida", plan, "--movimentos", MOVES, *SEARCH)
    for command, shot in ANALYSES.items():
        search = ("--movimentos", MOVES // 3, *SEARCH) if command == "cenarios" else ()
        run(command, given, "--plano", plan, "--saida", output, *search)
        photograph(output, [shot])
    causes(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
