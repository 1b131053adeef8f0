"""What each ribbon button asks of the command line. A button's `tag` in ribbon.xml is a key of `ACTIONS`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

SNAPSHOT = "ENTRADA"
OUTPUT = "SAIDA"
SOURCE = "FONTE"
FOLDER = "PASTA"


class Delivery(StrEnum):
    """How a command's output reaches the planner."""

    SHEETS = "sheets"
    """Its sheets are copied into the workbook that was clicked."""
    WORKBOOK = "workbook"
    """It is opened as a workbook of its own."""
    TABLES = "tables"
    """After a confirmation, its cells go into the clicked workbook's input tables. Its reports follow, as `SHEETS`."""
    QUESTION = "question"
    """There is no output yet: the planner is offered choices, and the job runs again with the answer."""
    NONE = "none"


@dataclass(frozen=True)
class Action:
    """What one button does.

    Attributes:
        label: The start of the output file's name.
        words: The command line, in which `SNAPSHOT`, `OUTPUT`, `SOURCE` and `FOLDER` stand for paths.
        delivery: How the output reaches the planner.
        options: The fields of the request that become the options of the same name.
        advice: What the planner is told when the output arrives.
        copies_book: Whether the output is a copy of the workbook, and so keeps its macros.
        tells_summary: Whether the command's summary is shown too, since no sheet leads with it.
    """

    label: str
    words: tuple[str, ...]
    delivery: Delivery = Delivery.SHEETS
    options: tuple[str, ...] = ()
    advice: str = ""
    copies_book: bool = False
    tells_summary: bool = False

    def argv(self, snapshot: Path | None, output: Path, request: Mapping[str, str]) -> list[str]:
        """Make the arguments for `cli.run` in this process. A wrong value in the request raises `InputError`."""
        from malha_addin.typed_options import box_argument, import_arguments

        source, folder = (Path(request.get(field, "")).absolute() for field in ("fonte", "pasta"))
        paths = {SNAPSHOT: str(snapshot), OUTPUT: str(output), SOURCE: str(source), FOLDER: str(folder)}
        arguments = [paths.get(word, word) for word in self.words]
        for name in self.options:
            if typed := request.get(name, "").strip():
                arguments.append(box_argument(name, typed))
        if SOURCE in self.words:
            arguments += import_arguments(request.get("opcoes", ""))
        return [*arguments, *answers_in(request)]


def answers_in(request: Mapping[str, str]) -> list[str]:
    """Return the arguments that the planner's answers to the job's earlier questions stand for."""
    return json.loads(request.get("respostas", "[]"))


def _on_book(command: str, *flags: str) -> tuple[str, ...]:
    return (command, SNAPSHOT, "--saida", OUTPUT, *flags)


def _import(kind: str) -> Action:
    return Action("Importacao", ("importar", SNAPSHOT, SOURCE, "--como", kind, "--saida", OUTPUT), Delivery.TABLES)


_SAVE_IT = "Use Arquivo > Salvar como para guardar a nova planilha na sua pasta."

ACTIONS = {
    "nova": Action("Nova malha", ("modelo", OUTPUT), Delivery.WORKBOOK, advice=_SAVE_IT),
    "exemplo-glp": Action("Exemplo GLP", ("modelo", OUTPUT, "--exemplo", "glp"), Delivery.WORKBOOK),
    "exemplo-multiproduto": Action(
        "Exemplo multiproduto", ("modelo", OUTPUT, "--exemplo", "multiproduto"), Delivery.WORKBOOK
    ),
    "importar-demanda": _import("demanda"),
    "importar-producao": _import("producao"),
    "importar-estoque": _import("estoque"),
    "importar-movimentos": _import("movimentos"),
    "completar": Action("Propostas", _on_book("completar"), Delivery.TABLES),
    "validar": Action("Problemas", _on_book("validar")),
    "otimizar": Action("Plano", _on_book("otimizar")),
    "do-zero": Action("Plano", _on_book("otimizar", "--do-zero")),
    "melhorar": Action("Plano", _on_book("otimizar", "--partida", SNAPSHOT)),
    "niveis": Action("Plano", _on_book("otimizar", "--niveis")),
    "simular": Action("Plano simulado", _on_book("simular")),
    "causas": Action("Causas", _on_book("causas")),
    "gargalos": Action("Gargalos", _on_book("gargalos")),
    "cenarios": Action("Cenarios", _on_book("cenarios")),
    "risco": Action("Risco", _on_book("risco")),
    "publicar": Action(
        "Publicacao",
        _on_book("publicar", "--pasta", FOLDER),
        advice="Salve a planilha: a aba Plano publicado guarda o que foi enviado.",
        tells_summary=True,
    ),
    "semana": Action(
        "Semana",
        _on_book("semana"),
        Delivery.WORKBOOK,
        options=("data", "estoques", "movimentos"),
        advice=f"{_SAVE_IT} Depois, clique em Otimizar.",
        copies_book=True,
        tells_summary=True,
    ),
    "proximo-mes": Action(
        "Proximo mes",
        _on_book("proximo-mes"),
        Delivery.WORKBOOK,
        options=("data", "congelar"),
        advice=f"Revise as linhas amarelas e troque os estoques iniciais pelos medidos. {_SAVE_IT}",
        copies_book=True,
    ),
    "diagnostico": Action("Diagnostico", ("diagnostico",), Delivery.NONE, options=("versao",)),
    "autoteste": Action("Rascunho do Autoteste", ("diagnostico", "--planilha", OUTPUT), Delivery.WORKBOOK),
}
