import pytest

from malha_core.workbook.template import write_input
from tests.commands.optimiser import stand_in
from tests.report.plans import coast


@pytest.fixture
def coast_file(tmp_path):
    return write_input(tmp_path / "costa.xlsx", coast())


@pytest.fixture
def asked(monkeypatch):
    return stand_in(monkeypatch)
