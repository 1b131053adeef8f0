"""What really happens to a published plan, worked out from the workbooks with openpyxl alone."""

import calendar
import random
from collections import defaultdict
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

import openpyxl

from tests.report.reading import rows

DAY = timedelta(days=1)
WEEK = 7 * DAY
SLACK = timedelta(seconds=2)


class Move(NamedTuple):
    """A lot as a sheet states it, or as it really went."""

    product: str
    route: str
    departure: datetime
    arrival: datetime
    volume: float

    def differs_from(self, other):
        moved = max(abs(self.departure - other.departure), abs(self.arrival - other.arrival)) >= SLACK
        return moved or abs(self.volume - other.volume) >= 0.01 or self[:2] != other[:2]


def sheet_rows(path, sheet, key):
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    if sheet not in book.sheetnames:
        return []
    lines = book[sheet].iter_rows(values_only=True)
    header = next((line for line in lines if key in line), ())
    found = (defaultdict(lambda: None, zip(header, line, strict=False)) for line in lines)
    return [row for row in found if row[key] is not None]


def published_moves(path):
    columns = "Produto", "Rota", "Saída", "Chegada", "Volume (m³)"
    listed = [row for row in sheet_rows(path, "Plano publicado", "Lote") if row["Cancelado"] != "Sim"]
    assert len({row["Lote"] for row in listed}) == len(listed)
    return {row["Lote"]: Move(*(row[name] for name in columns)) for row in listed}


def stock_column(path, header):
    return {(row["Local"], row["Produto"]): row[header] for row in sheet_rows(path, "Estoques iniciais", "Local")}


class Network:
    """The routes of a workbook, and what a lot on one does to stocks."""

    def __init__(self, path):
        arcs = {row["Arco"]: row for row in sheet_rows(path, "Arcos", "Arco")}
        self.routes = {row["Rota"]: row for row in sheet_rows(path, "Rotas", "Rota")}
        self.arcs = {name: [arcs[arc.strip()] for arc in row["Arcos"].split(";")] for name, row in self.routes.items()}
        self.abroad = {row["Local"] for row in sheet_rows(path, "Locais", "Local") if row["Tipo"] == "Exterior"}

    def ends(self, move):
        return self.routes[move.route]["Origem"], self.routes[move.route]["Destino"]

    def modes(self, move):
        return {arc["Modal"] for arc in self.arcs[move.route]}

    def _pumping_times(self, move):
        """The time that each leg takes to load or to deliver the lot."""
        here, flows = self.ends(move)[0], []
        for arc in self.arcs[move.route]:
            forward = arc["Origem"] == here
            flows.append((arc["Modal"], arc["Vazão (m³/dia)"] if forward else arc["Vazão reversa (m³/dia)"]))
            here = arc["Destino"] if forward else arc["Origem"]
        legs = groupby(flows, key=lambda step: step[0])
        return [move.volume / min(flow for _, flow in leg) * DAY if mode == "Duto" else 0 * DAY for mode, leg in legs]

    def moved_before(self, moves, moment):
        """The m³ that these lots have added to each stock before a moment."""

        def share(begin, length):
            return min(max((moment - begin) / length, 0), 1) if length else float(begin + SLACK < moment)

        moved = defaultdict(float)
        for move in moves:
            (origin, destination), times = self.ends(move), self._pumping_times(move)
            moved[origin, move.product] -= move.volume * share(move.departure, times[0])
            moved[destination, move.product] += move.volume * share(move.arrival - times[-1], times[-1])
        return defaultdict(float, {pair: volume for pair, volume in moved.items() if pair[0] not in self.abroad})


def week_balances(path, start):
    """The production and the demand of each place and product in the week from `start`, with its downgrades."""
    made, sold = defaultdict(float), defaultdict(float)
    for row in sheet_rows(path, "Balanços", "Local"):
        first = row["Início"] or row["Período"]
        last = row["Fim"] or first.replace(day=calendar.monthrange(first.year, first.month)[1])
        share = max(min(last + DAY, start + WEEK) - max(first, start), 0 * DAY) / (last + DAY - first)
        made[row["Local"], row["Produto"]] += share * (row["Produção (m³)"] or 0)
        sold[row["Local"], row["Produto"]] += share * (row["Demanda (m³)"] or 0)
    return made, sold


def week_downgrades(result, start):
    changed = defaultdict(float)
    for row in sheet_rows(result, "Degradação realizada", "Data"):
        if start <= row["Data"] < start + WEEK:
            changed[row["Local"], row["De"]] -= row["Volume (m³)"]
            changed[row["Local"], row["Para"]] += row["Volume (m³)"]
    return changed


def mishaps(network, plan, start, rng: random.Random):
    """What the week does to the ships that are to leave or arrive in it. A cancelled one becomes None."""
    facts = {}
    for code, move in plan.items():
        leaves, arrives = (start <= moment < start + WEEK for moment in (move.departure, move.arrival))
        if network.modes(move) == {"Navio"} and (leaves or arrives):
            luck, delay = rng.random(), rng.randint(1, 4) * DAY
            if luck < 0.3:
                facts[code] = move._replace(arrival=move.arrival + delay)
            elif luck < 0.5 and leaves:
                facts[code] = Move(*move[:2], move.departure + delay, move.arrival + delay, 0.96 * move.volume)
            elif luck < 0.6 and leaves:
                facts[code] = None
            elif luck < 0.85:
                facts[code] = move
    return facts


def write_movements(path, facts):
    lines = ["Lote;Saída;Chegada;Volume (m³);Situação"]
    for code, move in facts.items():
        if move is None:
            lines.append(f"{code};;;;Cancelado")
        else:
            volume = f"{move.volume:.4f}".replace(".", ",")
            lines.append(f"{code};{move.departure:%d/%m/%Y %H:%M:%S};{move.arrival:%d/%m/%Y %H:%M:%S};{volume};")
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def write_stocks(path, stocks):
    lines = [f"{place};{product};{f'{stock:.4f}'.replace('.', ',')}" for (place, product), stock in stocks.items()]
    path.write_text("\n".join(["Local;Produto;Estoque (m³)", *lines]), encoding="utf-8")
    return path


def type_stop(path, arc, first, last):
    book = openpyxl.load_workbook(path)
    sheet = book["Paradas"]
    header = next(row[0].row for row in sheet if row[0].value == "Tipo")
    free = header + len(rows(sheet, "Tipo")) + 1
    for column, value in enumerate(("Arco", arc, first, last), 1):
        sheet.cell(free, column, value)
    book.save(path)
