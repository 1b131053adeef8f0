"""Importar's options as the add-in's user types them: the command line's names, with spaces and no dashes."""

from __future__ import annotations

import re
from dataclasses import replace

from malha_core.errors import Finding, InputError
from malha_core.workbook.parsing.words import fold, quoted

NONE = "nenhuma"
_FLAG = "manter outros"
_NAMES = (
    *("ano", _FLAG, "filtro", "produto", "unidade", "aba", "decimal", "datas"),
    *("coluna local", "coluna produto", "coluna volume", "coluna data"),
)
_OPTION = re.compile("--(" + "|".join(name.replace(" ", "-") for name in _NAMES) + r")\b")
_PHRASES = {
    "Foi pedido --como ": "Você escolheu importar ",
    "Corrija --como,": "Escolha outro item de Importar,",
    "repita na planilha original com": "responda Não e importe de novo com",
    " e retire --prudente": "",
    "Veja: malha importar --ajuda": "Clique de novo e corrija as opções.",
    "Veja: malha proximo-mes --ajuda": "",
    "--data:": "Data:",
    "--congelar:": "Dias congelados:",
}


def typed_options(typed: str) -> list[str]:
    """`ano 2025; manter outros` as arguments. A value is joined to its option, so it is never another."""
    return [_argument(part.strip()) for part in typed.split(";") if fold(part.strip()) not in ("", NONE)]


def _argument(typed: str) -> str:
    for name in _NAMES:
        pattern = "(?:--)?" + name.replace(" ", "[ -]+(?:os |de |do |da )?") + r"(?:[\s:=]+(.*))?"
        if found := re.fullmatch(pattern, typed, re.IGNORECASE):
            option, value = "--" + name.replace(" ", "-"), (found[1] or "").strip('"“”')
            if name != _FLAG and not value:
                raise InputError([Finding(f"Falta o valor da opção {name}.", "Escreva-o depois dela: ano 2025.")])
            if name == "ano" and not value.isdecimal():
                fix = "Escreva-o como 2025, e separe as opções com ponto e vírgula."
                raise InputError([Finding(f"{quoted(value)} não é um ano.", fix)])
            return f"{option}={value}" if value else option
    fix = f"Separe-as com ponto e vírgula. As opções são: {', '.join(_NAMES)}."
    raise InputError([Finding(f"Não entendi a opção {quoted(typed)}.", fix)])


def for_buttons(finding: Finding) -> Finding:
    """The finding in words for someone who clicked a button and has no command line."""

    def reworded(words: str) -> str:
        for phrase, other in _PHRASES.items():
            words = words.replace(phrase, other)
        return _OPTION.sub(lambda found: f"{'a' if found.start() else 'A'} opção {found[1].replace('-', ' ')}", words)

    return replace(finding, message=reworded(finding.message), fix=reworded(finding.fix))
