"""Colours and cell styles. The hues are Okabe and Ito's, which colour-blind readers can tell apart."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

Style = Mapping[str, Any]
"""XlsxWriter format properties. Combine them with `|`."""

NAVY, INK, GREY, RULE, PAPER, WHITE = "#17365D", "#222B35", "#66707A", "#D5DAE0", "#F2F5F8", "#FFFFFF"
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, YELLOW = "#56B4E9", "#D55E00", "#F0E442"
PALE_BLUE = "#D3E8F6"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION, YELLOW, "#332288", "#999933", "#882255", "#88CCAA", "#777777")

BASE: dict[str, Any] = {"font_name": "Calibri", "font_size": 10, "font_color": INK, "valign": "vcenter"}
SHOW_NOTHING = ";;;"
"""The number format that hides a cell's value."""
HIDDEN = {"num_format": SHOW_NOTHING}
TITLE = {"font_size": 16, "bold": True, "font_color": NAVY}
NOTE = {"font_color": GREY}
HEADING = {"font_size": 12, "bold": True, "font_color": NAVY, "valign": "bottom"}
HEADER = {"bold": True, "font_color": WHITE, "bg_color": NAVY, "text_wrap": True}
BOLD = {"bold": True}
ROW = {"bottom": 1, "bottom_color": RULE}
LINK = {"font_color": BLUE, "underline": 1}
EDITABLE = {"bg_color": "#FFF9E0"}
GOOD = {"bg_color": "#DDF1EA"}
WARNING = {"bg_color": "#FCEBC5"}
BAD = {"bg_color": "#F7D3BC"}

TEXT = {"align": "left", "indent": 1}
PROSE = TEXT | {"text_wrap": True}
CENTRED = {"align": "center"}


def _figure(number_format: str) -> dict[str, Any]:
    return {"num_format": number_format, "align": "right", "indent": 1}


INTEGER = _figure("#,##0")
DECIMAL = _figure("#,##0.0")
PRECISE = _figure("#,##0.00")
MONEY = _figure('"R$" #,##0;-"R$" #,##0')
CENTS = _figure('"R$" #,##0.00;-"R$" #,##0.00')
PERCENT = _figure("0.0%")
FINE_PERCENT = _figure("0.00%")
DATE = CENTRED | {"num_format": "dd/mm/yyyy"}
MOMENT = CENTRED | {"num_format": "dd/mm/yyyy hh:mm"}
MONTH = CENTRED | {"num_format": "[$-416]mmm/yyyy"}


LIGHT_FILL = 140
"""Dark text reads better on a fill that is brighter than this, on a scale up to 255."""


def series_colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def ink_on(colour: str) -> str:
    """Return the text colour that reads best on a fill."""
    red, green, blue = bytes.fromhex(colour[1:])
    brightness = 0.299 * red + 0.587 * green + 0.114 * blue
    return INK if brightness > LIGHT_FILL else WHITE


def tile(colour: str, font_size: int) -> dict[str, Any]:
    """Return the style of a coloured cell in a picture, whose label shrinks to fit."""
    font = {"font_size": font_size, "font_color": ink_on(colour), "shrink": True}
    return CENTRED | font | {"bg_color": colour, "border": 1, "border_color": WHITE}
