import pickle
from copy import copy

import pytest

from malha_core.domain import Lot
from malha_core.rules import Ledger
from tests.networks import random_network


def state(ledger):
    books = (ledger.monthly, ledger.daily, ledger.operations, ledger.pipes)
    return [{key: value for key, value in book.items() if value} for book in books], set(ledger.departures)


@pytest.mark.parametrize("departure", [-2.0, 3.0, 11.0, 400.0])
@pytest.mark.parametrize("route", ["RQ", "RC", "PR", "PQ", "QB"])
def test_cancelling_a_lot_leaves_the_ledger_as_it_was(route, departure):
    problem = random_network(1)
    ledger = Ledger(problem)
    for lot in problem.committed:
        ledger.book(lot, committed=True)
    ledger.book(Lot("S500", route, departure, 1500.0))
    before, lot = state(ledger), Lot("S10", route, departure, 2000.0)
    ledger.book(lot)
    assert state(ledger) != before
    ledger.cancel(lot)
    assert state(ledger) == before


@pytest.mark.parametrize("route", ["RQ", "RC", "PR", "PQ", "QB"])
def test_a_copy_changes_without_its_original(route):
    ledger = Ledger(random_network(1))
    ledger.book(Lot("S500", route, 3.0, 1500.0))
    before, twin = repr(state(ledger)), copy(ledger)
    twin.book(Lot("S10", route, 3.0, 2000.0))
    assert repr(state(ledger)) == before != repr(state(twin))


def test_a_ledger_reaches_a_child_process_whole():
    ledger = Ledger(random_network(1))
    ledger.book(Lot("S500", "RQ", 3.0, 1500.0))
    assert state(pickle.loads(pickle.dumps(ledger))) == state(ledger)
