"""Completar rede: the routes, lot sizes and travel times that a network of places and arcs still lacks."""

from malha_core.workbook.completing.proposal import Proposal, propose

__all__ = ["Proposal", "propose"]
