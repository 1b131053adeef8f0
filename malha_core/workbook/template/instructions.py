"""The template's first sheet."""

from __future__ import annotations

from collections.abc import Sequence

from xlsxwriter import Workbook

from malha_core.workbook import sheets
from malha_core.workbook.template.styles import (
    GREY,
    LINE_HEIGHT,
    NAVY,
    PROSE,
    REVIEW,
    TAB_GROUPS,
    TITLE,
    Styles,
    TabGroup,
    lines_needed,
    put,
)

_WIDTHS = (20, 13, 84)
_STEPS = (
    "1. Descreva a rede nas abas azuis: Produtos, Locais, Limites e Arcos. Completar rede propõe as Rotas e os Lotes.",
    "2. Em Parâmetros, informe a data inicial e o número de meses. Os outros valores já servem para começar.",
    "3. A cada mês, atualize as abas laranja. Importar traz vendas, produção e estoques dos seus arquivos.",
    "4. Na guia Malha, clique em Validar: cada problema aparece com a aba, a célula e a correção.",
    "5. Clique em Otimizar. O plano chega em abas novas, e as suas abas não são alteradas.",
    "6. Publicar grava as ordens de cada terminal. Iniciar semana registra o que aconteceu e avança a data.",
)
_TIPS = (
    "Volumes em m³, dinheiro em R$, tempo em dias. Um período é um mês do calendário. Listas usam ponto e vírgula.",
    "Para outra unidade, escreva-a no cabeçalho: Demanda (mil m³), Vazão (m³/h). Toneladas pedem a densidade.",
    "Cabeçalho escuro é coluna obrigatória; o claro pode ficar em branco. A dica de cada coluna fica acima dela.",
    "Pode colar de outros sistemas, usar fórmulas, mudar a ordem das colunas e acrescentar colunas e abas suas.",
    "Maiúsculas, acentos e espaços a mais não importam. Totais são ignorados; linhas ocultas ou filtradas contam.",
    "Balanços também pode ter um mês por coluna: Local, Produto, Tipo (Produção ou Demanda), jan/2027, fev/2027...",
)


def write_instructions(book: Workbook, styles: Styles, title: str | None, notes: Sequence[str]) -> None:
    page = _Page(book, styles)
    page.title(title or "Planilha de entrada")
    for note in notes:
        page.paragraph(note, bg_color=REVIEW)
    for heading, paragraphs in (("Como usar", _STEPS), ("Bom saber", _TIPS)):
        page.heading(heading)
        for paragraph in paragraphs:
            page.paragraph(paragraph)
    for group in TAB_GROUPS:
        page.index(group)


class _Page:
    def __init__(self, book: Workbook, styles: Styles) -> None:
        self.sheet, self.styles, self.row = book.add_worksheet(sheets.INSTRUCTIONS), styles, 0
        for at, width in enumerate(_WIDTHS):
            self.sheet.set_column(at, at, width)
        self.sheet.hide_gridlines(2)
        self.sheet.set_paper(9)
        self.sheet.fit_to_pages(1, 0)

    def title(self, subtitle: str) -> None:
        put(self.sheet, 0, 0, "Malha", self.styles(TITLE, font_size=22))
        put(self.sheet, 1, 0, subtitle, self.styles(font_size=12, font_color=GREY, valign="top"))
        self.sheet.set_row(0, 32)
        self.sheet.set_row(1, 24)
        self.row = 2

    def heading(self, words: str) -> None:
        put(self.sheet, self.row, 0, words, self.styles(bold=True, font_size=12, font_color=NAVY))
        self.sheet.set_row(self.row, 28)
        self.row += 1

    def paragraph(self, words: str, **look: str) -> None:
        style = self.styles(PROSE, **look)
        self.sheet.merge_range(self.row, 0, self.row, len(_WIDTHS) - 1, "", style)
        put(self.sheet, self.row, 0, words, style)
        self.sheet.set_row(self.row, LINE_HEIGHT * lines_needed(words, sum(_WIDTHS) + 4) + 2)
        self.row += 1

    def index(self, group: TabGroup) -> None:
        self.row += 1
        band = self.styles(bold=True, font_color="#FFFFFF", bg_color=group.colour)
        self.sheet.merge_range(self.row, 0, self.row, len(_WIDTHS) - 1, group.heading, band)
        ruled = {**PROSE, "bottom": 1, "bottom_color": "#D9D9D9"}
        link = self.styles(ruled, font_color="#0563C1", underline=1)
        for row, spec in enumerate(group.specs, self.row + 1):
            self.sheet.write_url(row, 0, f"internal:'{spec.name}'!A1", link, spec.name)
            put(
                self.sheet,
                row,
                1,
                "Obrigatória" if spec.required else "Opcional",
                self.styles(ruled, bold=spec.required),
            )
            put(self.sheet, row, 2, spec.purpose, self.styles(ruled))
            self.sheet.set_row(row, LINE_HEIGHT * lines_needed(spec.purpose, _WIDTHS[2] + 4) + 2)
        self.row += 1 + len(group.specs)
