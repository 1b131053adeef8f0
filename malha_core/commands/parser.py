"""SHIM"""

from malha_core.commands.arguments import Parser as Parser
from malha_core.commands.arguments import whole_number as whole_number
