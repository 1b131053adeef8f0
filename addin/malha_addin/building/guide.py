"""The planner's guide as one HTML file, pictures included, that needs no network."""

from __future__ import annotations

import base64
from pathlib import Path

from markdown_it import MarkdownIt

from malha_addin.building.sources import source

_PAGE = """<!DOCTYPE html>
<html lang="pt-BR"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Malha: guia do planejador</title>
<style>
body { font: 16px/1.55 "Segoe UI", Calibri, sans-serif; color: #222; max-width: 60em; margin: 2em auto; padding: 1em }
h1, h2 { color: #12355b } h2 { margin-top: 2em; border-bottom: 1px solid #ccd }
img { max-width: 100%; border: 1px solid #ccd } code { background: #f0f2f5; padding: 0 .25em }
table { border-collapse: collapse } th { background: #12355b; color: #fff }
th, td { padding: .35em .7em; border-bottom: 1px solid #ccd; text-align: left; vertical-align: top }
</style></head><body>
CONTENT</body></html>
"""


def guide_page() -> str:
    markdown = MarkdownIt("commonmark").enable("table")
    blocks = markdown.parse(source("docs/guia.md").read_text(encoding="utf-8"))
    for block in blocks:
        for token in block.children or ():
            if token.type == "image":
                token.attrs["src"] = _data_address(source(f"docs/{token.attrs['src']}"))
    return _PAGE.replace("CONTENT", markdown.renderer.render(blocks, markdown.options, {}))


def _data_address(picture: Path) -> str:
    return f"data:image/png;base64,{base64.b64encode(picture.read_bytes()).decode()}"
