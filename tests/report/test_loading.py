import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


def test_the_sheets_of_a_plan_and_of_a_checked_workbook_do_not_wait_for_pandas():
    script = "import sys, malha_core.report.writer, malha_core.report.sheets.revisions.edits; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "xlsxwriter" in loaded
    assert "pandas" not in loaded
