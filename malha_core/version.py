"""Malha's version. The package, the command line, result workbooks, the add-in and the installer all read it here."""

__version__ = "0.3.0"
