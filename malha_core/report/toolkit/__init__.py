"""Cells, tables, charts and styles. Nothing here knows what a plan is."""
