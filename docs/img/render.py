"""Regenerates the pictures of the result sheets, from the synthetic examples: `python docs/img/render.py`.

It needs LibreOffice, `pdftotext` and `pdftoppm` on the PATH, and Pillow. Other scripts can import `photograph`.
"""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from PIL import Image, ImageChops

import malha_core
from malha_core import cli

HERE = Path(__file__).parent
MOVES = 6_000_000
ORDERS_MOVES = 1_000_000
HIGHER_SALES = 1.08
ORDERS_PLACE = "Aratu"
FOOTER = 0.94
"""This share of a page lies above its footer."""
MARGIN = 10
"""This many white pixels are kept around a picture."""


class Shot(NamedTuple):
    """The top of a sheet's first printed page."""

    file: str
    title: str
    """The page is the first with this text, which is usually the sheet's title."""
    height: float = FOOTER
    """This share of the page is kept."""
    dots_per_inch: int = 110


SHOTS = {
    "glp": (
        Shot("resumo.png", "Resumo do plano"),
        Shot("programacao.png", "Programação dos lotes", 0.402, 130),
        Shot("graficos.png", "Estoque de cada tanque", 0.4, 150),
        Shot("mapa-de-fluxos.png", "Linha mais grossa"),
    ),
    "multiproduto": (
        Shot("gantt.png", "Gantt dos lotes"),
        Shot("viagens.png", "Ordens de viagem", 0.487, 130),
        Shot("violacoes.png", "Violações dos limites", 0.4, 110),
        Shot("mapa-de-tanques.png", "Mapa dos tanques", 0.5, 140),
    ),
}


def photograph(workbook: Path, shots: Iterable[Shot], folder: Path = HERE) -> None:
    """Print a workbook in the Brazilian locale and save each shot as a small PNG."""
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        office = ["soffice", "--headless", f"-env:UserInstallation={(work / 'profile').as_uri()}"]
        _run(*office, "--convert-to", "pdf", "--outdir", work, workbook, locale="pt_BR.UTF-8")
        pdf = work / f"{workbook.stem}.pdf"
        pages = _run("pdftotext", "-enc", "UTF-8", pdf, "-").split("\f")
        for shot in shots:
            page = next(number for number, words in enumerate(pages, 1) if shot.title in words)
            _run("pdftoppm", "-png", "-singlefile", "-r", shot.dots_per_inch, "-f", page, pdf, work / "page")
            with Image.open(work / "page.png") as image:
                picture = _trimmed(image, shot.height).quantize(256, Image.Quantize.MEDIANCUT)
            picture.save(folder / shot.file, optimize=True)


def _run(*command: object, locale: str | None = None) -> str:
    environment = os.environ | ({"LC_ALL": locale} if locale else {})
    return subprocess.run([*map(str, command)], env=environment, check=True, capture_output=True).stdout.decode()


def _trimmed(page: Image.Image, height: float) -> Image.Image:
    """Keep the top share `height` of a page, without the white around what is printed there."""
    top = page.convert("RGB").crop((0, 0, page.width, round(page.height * height)))
    left, upper, right, lower = ImageChops.invert(top).getbbox() or (0, 0, *top.size)
    left, upper = max(left - MARGIN, 0), max(upper - MARGIN, 0)
    right, lower = min(right + MARGIN, top.width), min(lower + MARGIN, top.height)
    return top.crop((left, upper, right, lower))


def second_weeks_orders(folder: Path) -> Path:
    """Publish an example, start its next week with higher sales and publish again. Return the orders' folder."""
    first = malha_core.write_input(folder / "semana-1.xlsx", malha_core.example("multiproduto"))
    _malha("semana", _planned_and_published(first), "--saida", folder / "virada.xlsx")
    problem = malha_core.read(folder / "virada.xlsx")
    balances = tuple(replace(row, demand=HIGHER_SALES * row.demand) for row in problem.balances)
    _planned_and_published(malha_core.write_input(folder / "semana-2.xlsx", replace(problem, balances=balances)))
    return folder / "semana-2-ordens"


def _planned_and_published(workbook: Path) -> Path:
    result, published = (workbook.with_stem(f"{workbook.stem}-{label}") for label in ("resultado", "publicada"))
    _malha("otimizar", workbook, "--saida", result, "--movimentos", ORDERS_MOVES, "--nucleos", 1)
    _malha("publicar", workbook, "--plano", result, "--saida", published)
    return published


def _malha(*arguments: object) -> None:
    if cli.main([*map(str, arguments)]):
        raise SystemExit(f"malha {arguments[0]} failed")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        photograph(second_weeks_orders(Path(folder)) / f"{ORDERS_PLACE}.xlsx", [Shot("ordens.png", "Ordens", 0.5)])
        for name, shots in SHOTS.items():
            problem = malha_core.example(name)
            solution = malha_core.optimize(problem, moves=MOVES, seed=1, workers=1)
            outcome = malha_core.simulate(problem, solution.plan)
            photograph(malha_core.write(Path(folder, f"{name}.xlsx"), outcome, solution), shots)


if __name__ == "__main__":
    main()
