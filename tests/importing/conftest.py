import pytest

from tests.importing.cases import ImportDesk


@pytest.fixture
def desk(tmp_path):
    return ImportDesk(tmp_path)
