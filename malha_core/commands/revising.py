"""SHIM"""

from malha_core.commands.arguments import add_new_workbook as add_new_workbook
from malha_core.workflows.files import new_workbook_path as new_workbook_path
from malha_core.workflows.revision import deliver_revision as deliver_revision
from malha_core.workflows.revision import earlier_report as earlier_report
