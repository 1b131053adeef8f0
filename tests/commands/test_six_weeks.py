"""Six weeks of an example through the commands alone, with late ships, a stopped pipe and noisy sales."""

import random
import re
from collections import Counter
from datetime import datetime
from functools import partial

import pytest

from malha_core import optimizer
from tests.commands.operation import (
    DAY,
    WEEK,
    Network,
    mishaps,
    published_moves,
    sheet_rows,
    stock_column,
    type_stop,
    week_balances,
    week_downgrades,
    write_movements,
    write_stocks,
)
from tests.commands.test_cycle import malha

pytestmark = pytest.mark.slow

OPENING, EXPECTED = "Estoque inicial (m³)", "Estoque previsto (m³)"
ORDER_DAYS = 14


class Planner:
    """Lives the weeks, and checks each file against a record of what really happened."""

    def __init__(self, folder, workbook, seed):
        self.folder, self.workbook, self.rng = folder, workbook, random.Random(seed)
        self.network = Network(workbook)
        parameters = {row["Parâmetro"]: row["Valor"] for row in sheet_rows(workbook, "Parâmetros", "Parâmetro")}
        self.start = parameters["Data inicial"]
        self.week = 0
        self.published = {}
        """The last publication, by code."""
        self.facts = {}
        """What has happened since to some of its lots. None is a cancellation."""
        self.lanes = {}
        """The product and the route of every code that was ever published."""
        self.seen = Counter()

    def file(self, name):
        return self.folder / f"{self.week}-{name}"

    def real_moves(self):
        return [move for move in (self.published | self.facts).values() if move]

    def plan_and_publish(self):
        self.result = self.file("resultado.xlsx")
        malha("otimizar", self.workbook, "--saida", self.result, "--movimentos", 20_000, "--nucleos", 1)
        options = "--pasta", self.file("ordens"), "--saida", self.file("publicada.xlsx"), "--dias", ORDER_DAYS
        self.workbook = malha("publicar", self.workbook, "--plano", self.result, *options).output
        new = published_moves(self.workbook)
        assert {row["Lote"] for row in sheet_rows(self.result, "Programação", "Lote")} == set(new)
        self.check_codes(new)
        if self.published:
            self.check_orders(new)
            self.check_changes_sheet(new)
        self.published, self.facts = new, {}

    def check_codes(self, new):
        for code, move in new.items():
            assert self.lanes.get(code, move[:2]) == move[:2]
            assert code in self.published or code not in self.lanes, "a code that had gone came back"
            self.lanes[code] = move[:2]
        for code, move in (self.published | self.facts).items():
            if move is None:
                assert code not in new
            elif move.departure < self.start <= move.arrival or (code in self.facts and code in new):
                assert not new[code].differs_from(move), "a lot under way, or reported, is in the plan as it is"
            elif code not in new:
                twins = [other for other in new.keys() - self.published if not new[other].differs_from(move)]
                assert twins == [], "a lot that was kept got another code"

    def situations(self, new):
        """Each code's Situação, and its versions. A lot that was delivered and has left the plan has none."""
        found = {}
        for code in self.published.keys() | new.keys():
            before, after = self.published.get(code), new.get(code)
            real = self.facts.get(code, before)
            if before and after:
                found[code] = "Alterado" if before.differs_from(after) else "Mantido", (before, after)
            elif after:
                found[code] = "Novo", (after,)
            elif real is None or real.arrival >= self.start:
                found[code] = "Cancelado", (before,)
        return found

    def check_orders(self, new):
        situations, told = self.situations(new), set()
        for path in self.file("ordens").glob("*.xlsx"):
            for row in sheet_rows(path, "Ordens", "Lote") if path.stem != "Navios" else ():
                assert row["Situação"] == situations[row["Lote"]][0]
                told.add((path.stem, row["Lote"]))
                self.seen[row["Situação"]] += 1
        for code, (situation, versions) in situations.items():
            is_near = any(move.departure < self.start + ORDER_DAYS * DAY for move in versions)
            is_over = all(move.arrival < self.start for move in versions)
            if situation in ("Alterado", "Cancelado") and is_near and not is_over:
                places = set(self.network.ends(versions[0])) - self.network.abroad
                assert {(place, code) for place in places} <= told, "a change was not told"

    def check_changes_sheet(self, new):
        """O que mudou lists every lot yet to leave that changed by a day or more, and none that did not change."""
        situations = self.situations(new)
        listed = {row["Lote"] for row in sheet_rows(self.result, "O que mudou", "Lote")}
        assert all(situations[code][0] != "Mantido" for code in listed)
        last_month = max(move.departure for move in self.published.values()).replace(day=1)
        for code, (situation, versions) in situations.items():
            is_covered = all(self.start <= move.departure < last_month for move in versions)
            is_large = situation != "Alterado" or abs(versions[0].departure - versions[1].departure) >= DAY
            if situation != "Mantido" and is_covered and is_large and versions[0].volume >= 1000:
                assert code in listed

    def live_a_week(self):
        """Every other week, the ships' news comes only after the week has been started."""
        old, end = self.workbook, self.start + WEEK
        self.facts = mishaps(self.network, self.published, self.start, self.rng)
        made, sold = week_balances(old, self.start)
        downgraded = week_downgrades(self.result, self.start)
        before, after = (self.network.moved_before(self.real_moves(), moment) for moment in (self.start, end))
        expected = {
            pair: stock + made[pair] - sold[pair] + downgraded[pair] + after[pair] - before[pair]
            for pair, stock in stock_column(old, OPENING).items()
        }
        measured = {
            pair: max(stock + sold[pair] * self.rng.gauss(0, 0.1), 0)
            for pair, stock in expected.items()
            if sold[pair] and self.rng.random() < 0.7
        }

        movements = write_movements(self.file("movimentos.csv"), self.facts)
        options = "--estoques", write_stocks(self.file("estoques.csv"), measured), "--saida", self.file("semana.xlsx")
        if self.week % 2:
            self.workbook = malha("semana", old, *options).output
            self.report(movements, "informada.xlsx")
        else:
            self.workbook = malha("semana", old, "--movimentos", movements, *options).output
        self.start, self.week = end, self.week + 1
        self.check_stocks(expected, measured)
        self.stop_a_pipe(expected, measured)

    def report(self, movements, name):
        options = "--como", "movimentos", "--saida", self.file(name)
        self.workbook = malha("importar", self.workbook, movements, *options).output

    def check_stocks(self, expected, measured):
        """Every m³ is accounted for: the opening stock, the balance and the lots give what is expected."""
        opening, foreseen = stock_column(self.workbook, OPENING), stock_column(self.workbook, EXPECTED)
        for pair in opening.keys() | expected.keys():
            assert opening[pair] == pytest.approx(measured.get(pair, expected.get(pair, 0)), abs=0.1), pair
            if foreseen[pair] is not None:
                assert foreseen[pair] == pytest.approx(expected.get(pair, 0), abs=0.1), pair

    def stop_a_pipe(self, expected, measured):
        """Once, a pipe stops for two days with a lot in it. The planner enters the Chegada that Validar gives."""
        real = self.published | self.facts
        in_pipes = [move for move in self.real_moves() if self.network.modes(move) == {"Duto"}]
        caught = [move for move in in_pipes if move.departure < self.start < move.arrival - DAY / 24]
        if self.seen["stop"] or not caught:
            return
        type_stop(self.workbook, self.network.arcs[caught[0].route][-1]["Arco"], self.start, self.start + DAY)
        findings = malha("validar", self.workbook).findings
        arrivals = [found[1] for each in findings if (found := re.match(r"Digite (.*) na coluna Chegada", each.fix))]
        due = caught[0].arrival + 2 * DAY
        assert any(abs(datetime.strptime(each, "%d/%m/%Y %H:%M") - due) <= DAY / 1440 for each in arrivals)

        before = self.network.moved_before(self.real_moves(), self.start)
        code = next(code for code, move in real.items() if move == caught[0])
        self.facts[code] = caught[0]._replace(arrival=due)
        self.report(write_movements(self.file("duto.csv"), {code: self.facts[code]}), "duto.xlsx")
        after = self.network.moved_before(self.real_moves(), self.start)
        self.check_stocks({pair: stock + after[pair] - before[pair] for pair, stock in expected.items()}, measured)
        self.seen["stop"] += 1


def test_six_weeks_keep_every_code_and_every_cubic_metre(tmp_path, monkeypatch):
    monkeypatch.setattr(optimizer, "optimize", partial(optimizer.optimize, prove=False))  # A bound only takes time.
    planner = Planner(tmp_path, malha("modelo", tmp_path / "rede.xlsx", "--exemplo").output, seed=1)
    planner.plan_and_publish()
    for _ in range(6):
        planner.live_a_week()
        planner.plan_and_publish()
    assert all(planner.seen[each] for each in ("stop", "Novo", "Mantido", "Alterado", "Cancelado"))
