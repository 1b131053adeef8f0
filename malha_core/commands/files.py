"""SHIM"""

from malha_core.commands.arguments import add_input as add_input
