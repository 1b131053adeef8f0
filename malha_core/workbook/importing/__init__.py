"""Importar: sales, production or measured stocks, from another system's export into the workbook's tables.

Nothing is dropped or guessed in silence. Each choice is a note or a warning, each number that is left out has a
reason, and a real doubt is an error that names the option which settles it.
"""
