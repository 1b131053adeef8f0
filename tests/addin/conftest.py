import pytest

from malha_addin import ADDIN_FILE
from tests.addin.office import Office, require_libreoffice
from tests.addin.results import deliver, planner_book


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Malha's own folder, away from the user's."""
    folder = tmp_path / "João d'Ávila" / "Malha"
    folder.mkdir(parents=True)
    monkeypatch.setenv("MALHA_HOME", str(folder))
    return folder


@pytest.fixture(scope="session")
def running_office(tmp_path_factory):
    require_libreoffice()
    office = Office(tmp_path_factory.mktemp("office") / "Programação d'água & cia", tmp_path_factory.mktemp("profile"))
    try:
        office.load_addin()
        yield office
    finally:
        office.quit()


@pytest.fixture
def office(running_office):
    """LibreOffice with the add-in alone open. Every message box must be one that the test asked for."""
    yield running_office
    if running_office.altered:
        running_office.load_addin()
    if running_office.status_bar():
        running_office.press("Parar")
        running_office.finish()
    unread = running_office.messages()
    for book in set(running_office.books()) - {ADDIN_FILE}:
        running_office.close(book)
    assert unread == []


@pytest.fixture
def planned(office):
    planner_book(office)
    deliver(office, {"Resumo": [10.0], "Programação": [1.0, 2.0], "Risco": [7.0]})
    return office


def pytest_itemcollected(item):
    """A test that needs LibreOffice takes seconds, if only to start it."""
    if "running_office" in item.fixturenames:
        item.add_marker(pytest.mark.slow)
