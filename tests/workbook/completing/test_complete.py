import heapq
from dataclasses import replace
from datetime import date
from itertools import combinations, pairwise
from pathlib import Path
from unittest.mock import Mock

import openpyxl
import pytest

import malha_core
from malha_core import cli
from malha_core.commands import Session
from malha_core.domain import Arc, Horizon, Mode, Place, PlaceKind, Problem
from malha_core.workbook.completing import routes
from tests.importing.cases import JUL, rows_of, said, workbook
from tests.workbook.books import table, write

_ = None
ARCS = "Arco|Origem|Destino|Modal|Vazão (m³/dia)|Vazão reversa (m³/dia)|Tempo de viagem (dias)|Produtos"


def network(**changes):
    """A refinery pumps through a junction with no tank to a port, and on to an inland base."""
    return workbook(
        **{
            "Locais": table(
                "Local|Tipo|Latitude|Longitude",
                ["Paulínia", "Refinaria", -22.75, -47.15],
                ["Junção", "Terminal"],
                ["Santos", "Terminal", -23.95, -46.33],
                ["Base", "Entrega"],
                ["Belém", "Terminal", -1.46, -48.49],
            ),
            "Arcos": table(
                ARCS,
                ["D1", "Paulínia", "Junção", "Duto", 3000],
                ["D2", "Junção", "Santos", "Duto", 5000],
                ["D3", "Santos", "Base", "Duto", 5000, 1000, _, "GLP"],
                ["Costa", "Santos", "Belém", "Navio"],
                ["Estrada", "Paulínia", "Santos", "Rodovia", _, _, 0],
                ["Vicinal", "Santos", "Base", "Rodovia"],
            ),
            "Rotas": None,
            "De-Para": None,
            "Limites": table(
                "Local|Grupo|Mín. operacional (m³)|Máx. físico (m³)",
                *([place, "GLP", 1000, 31000] for place in ("Paulínia", "Santos")),
                ["Base", "GLP", 1000, 3000],
                ["Belém", "GLP", 1000, 9500],
            ),
            "Balanços": table(
                "Local|Produto|Período|Produção (m³)|Demanda (m³)",
                ["Paulínia", "GLP", JUL, 24000],
                ["Base", "GLP", JUL, _, 6000],
                ["Belém", "GLP", JUL, _, 15000],
            ),
            **changes,
        }
    )


@pytest.fixture
def complete(tmp_path):
    def run(book, **options):
        write(tmp_path / "entrada.xlsx", book)
        return malha_core.complete_network(tmp_path / "entrada.xlsx", tmp_path / "nova.xlsx", **options)

    return run


def sizes(problem, route):
    return list(problem.sizes(route, "GLP", 0))


@pytest.mark.slow
def test_places_and_arcs_become_a_workbook_that_reads(complete):
    report = complete(network())
    problem = malha_core.read(report.output)
    assert {name: (route.origin, *route.arcs) for name, route in problem.routes.items()} == {
        **{name: (arc.origin, name) for name, arc in problem.arcs.items()},
        "D3 (reverso)": ("Base", "D3"),
        "Dutos Paulínia > Santos": ("Paulínia", "D1", "D2"),
        "Dutos Paulínia > Base": ("Paulínia", "D1", "D2", "D3"),
    }
    assert sizes(problem, "Dutos Paulínia > Santos") == [1500, 3000, 6000]  # Two days of the slower pipe.
    assert max(sizes(problem, "D3")) == 1200  # 70% of a band of 2,000, rounded down.
    assert sizes(problem, "Costa") == [2500, 4500, 8000]  # Belém's band is 8,500.
    assert problem.is_free("Estrada")
    assert "não diz o tamanho dos navios" in said(report)
    assert all(row[-1].startswith("Proposta, a revisar") for row in rows_of(report.output, "Rotas")[1:])


def test_only_blank_times_are_proposed_and_a_missing_coordinate_is_said(complete):
    report = complete(network())
    arcs = malha_core.read(report.output).arcs
    assert 9 < arcs["Costa"].travel_time < 11  # About 4,500 km round the coast; a straight line has 2,500.
    assert arcs["Estrada"].travel_time == arcs["Vicinal"].travel_time == 0
    assert "célula G7: O arco Vicinal continua sem tempo de viagem: faltam as coordenadas de Base" in said(report)


@pytest.mark.slow
def test_what_was_typed_stays_and_a_second_run_adds_nothing(complete):
    typed = {
        "Rotas": table(
            "Rota|Origem|Destino|Arcos", ["Descida", "Paulínia", "Santos", "D1; D2"], ["D3", "Base", "Santos", "D3"]
        ),
        "Lotes": table("Rota|Volume (m³)", ["Descida", 1234], ["D2", 777]),
        "Comprometidos": table("Produto|Rota|Saída|Volume (m³)", ["GLP", "Costa", date(2025, 6, 28), 5000]),
    }
    first = complete(network(**typed)).output
    problem = malha_core.read(first)
    assert "Dutos Paulínia > Santos" not in problem.routes
    assert (problem.routes["D3"].origin, problem.routes["D3 (2)"].origin) == ("Base", "Santos")
    assert (sizes(problem, "Descida"), sizes(problem, "D2"), max(sizes(problem, "Costa"))) == ([1234], [777], 5000)
    assert sizes(problem, "D3")
    second = malha_core.complete_network(first)
    assert second.summary.startswith("Não falta")
    assert malha_core.read(second.output) == problem


def test_a_network_with_no_tanks_or_balances_yet_is_completed(complete):
    report = complete(network(Limites=None, Balanços=None))
    assert "Dutos Paulínia > Base" in [row[0] for row in rows_of(report.output, "Rotas")]
    assert "ainda tem 1 erro" in report.summary


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"Arcos": table(ARCS, ["D1", "Paulínia", "Santos", "Duto"])}, "aba Arcos, célula E2"),
        ({"Arcos": table(ARCS)}, "nenhum arco"),
        ({"Rotass": table("Rota|Origem|Destino|Arcos", ["D1", "Paulínia", "Junção", "D1"])}, "Você quis dizer “Rotas”"),
    ],
)
def test_errors_in_the_network_itself_stop_it(complete, changes, words):
    with pytest.raises(malha_core.InputError, match=words):
        complete(network(**changes))


def coast(ports):
    """A refinery and ports in a line, a day apart. Two classes of ship link every pair, in both directions."""
    names = [f"P{index}" for index in range(ports)]
    arcs = [
        [f"{kind} {names[a]}-{names[b]}", names[a], names[b], "Navio", abs(a - b), capacity]
        for kind, capacity in (("Handy", 18500), ("MR", 40000))
        for pair in combinations(range(ports), 2)
        for a, b in (pair, pair[::-1])
    ]
    return network(
        Locais=table("Local|Tipo", ["P0", "Refinaria"], *([name, "Terminal"] for name in names[1:])),
        Arcos=table("Arco|Origem|Destino|Modal|Tempo de viagem (dias)|Capacidade do veículo (m³)", *arcs),
        Limites=table("Local|Grupo|Máx. físico (m³)", *([name, "GLP", 30000] for name in names)),
        Balanços=None,
    )


@pytest.mark.slow
def test_voyages_keep_to_one_class_and_three_calls_and_do_not_flood(complete):
    problem = malha_core.read(complete(coast(12)).output)
    voyages = {route.arcs: route for route in problem.routes.values() if len(route.arcs) > 1}
    assert 30 < len(voyages) <= 2 * routes.MOST_VOYAGES  # Of 2,200 possible from P0 alone.
    assert ("Handy P0-P1", "Handy P1-P2", "Handy P2-P3") in voyages
    for arcs, route in voyages.items():
        assert route.origin == "P0"
        assert len({problem.arcs[arc].vehicle_capacity for arc in arcs}) == 1
        assert len(arcs) == 2 or (len(arcs) == 3 and arcs[:2] in voyages)
    assert (max(sizes(problem, "Handy P0-P1")), max(sizes(problem, "MR P0-P1"))) == (18500, 30000)


@pytest.mark.slow
def test_the_completed_example_keeps_every_link_of_the_original(tmp_path, capsys):
    original = malha_core.example("glp")
    bare = replace(original, routes={}, lot_sizes=(), committed=())
    path = malha_core.write_input(tmp_path / "entrada.xlsx", bare)
    assert cli.main(["completar", str(path), "--saida", str(tmp_path / "nova.xlsx")]) == 0
    problem = malha_core.read(tmp_path / "nova.xlsx")
    links = {(route.origin, route.arcs) for route in problem.routes.values()}
    assert {(route.origin, route.arcs) for route in original.routes.values() if len(route.arcs) == 1} <= links
    assert replace(problem, routes={}, lot_sizes=()) == bare
    assert "ainda tem" not in capsys.readouterr().out


def test_in_excel_only_the_tables_and_the_reports_are_handed_over(complete):
    report = complete(network(), session=Session(embedded=True))
    assert openpyxl.load_workbook(report.output).sheetnames == ["Propostas", "Alterações", "Arcos", "Rotas", "Lotes"]
    assert ["Rotas", "Aba nova", "A1:E10"] in [row[:3] for row in rows_of(report.output, "Alterações")]


def test_a_completed_network_is_planned_with_no_shortage(complete):
    stocks = [["Paulínia", "GLP", 20000], ["Santos", "GLP", 20000], ["Base", "GLP", 2000], ["Belém", "GLP", 9000]]
    book = network(**{"Estoques iniciais": table("Local|Produto|Estoque inicial (m³)", *stocks)})
    problem = malha_core.read(complete(book).output)
    plan = malha_core.optimize(problem, moves=50_000, seed=1, workers=1, prove=False).plan
    assert malha_core.simulate(problem, malha_core.Plan()).violation_cost > 1e6
    assert malha_core.simulate(problem, plan).violation_cost == 0


def pipe_of(volume, *tanks):
    """One pipe that holds `volume`, and pumps 25,000 m³ a day. `tanks` are each product's band at its end."""
    return network(
        Arcos=table(
            "Arco|Origem|Destino|Modal|Vazão (m³/dia)|Volume do duto (m³)",
            ["D", "Paulínia", "Base", "Duto", 25000, volume],
        ),
        Limites=table(
            "Local|Grupo|Máx. físico (m³)",
            *(["Paulínia", product, 200_000] for product, _ in tanks),
            *(["Base", product, band] for product, band in tanks),
        ),
        Balanços=table("Local|Produto|Período|Produção (m³)|Demanda (m³)"),
    )


def test_pipe_lots_are_in_proportion_to_the_line_as_far_as_the_tanks_allow(complete):
    report = complete(pipe_of(48_644, ("GLP", 3600), ("Diesel", 40_000)))
    assert "O duto D leva vários produtos sem custo por lote" in said(report)
    problem = malha_core.read(report.output)
    diesel = list(problem.sizes("D", "Diesel", 0))
    assert (diesel[0], diesel[-1]) == (9000, 25000)  # A fifth of the line, and 70% of the tank, rounded down.
    assert sizes(problem, "D") == [2500, *diesel]  # 70% of its small tank.


def test_a_line_far_larger_than_every_tank_still_gets_lots_that_fit(complete):
    problem = malha_core.read(complete(pipe_of(48_644, ("GLP", 3000))).output)
    assert sizes(problem, "D") == [1000, 1200, 2000]


@pytest.mark.slow
def test_each_port_with_doubtful_coordinates_gets_a_warning_at_its_cell(tmp_path):
    report = malha_core.complete_network(Path(__file__).parents[2] / "data" / "portos.xlsx", tmp_path / "nova.xlsx")
    places = openpyxl.load_workbook(report.output)["Locais"]
    doubts = {places[f"A{each.cell[1:]}"].value: str(each) for each in report.findings if each.sheet == "Locais"}
    inland = {"Paulínia", "Curitiba", "Betim", "Brasília", "Teresina", "Assunção", "Urucará"}
    assert doubts.keys() == {"Trocado", "SemSinal", "Zero", *inland}
    assert "trocadas. No Brasil, seriam latitude -23,98 e longitude -46,29" in doubts["Trocado"]
    assert "sinal de menos" in doubts["SemSinal"]
    assert "(0, 0)" in doubts["Zero"]
    times = {row[0]: row[4:] for row in rows_of(report.output, "Arcos")}
    assert times["Navio Trocado-Suape"][0] is times["Navio Zero-Suape"][0] is None
    assert "se Paulínia é mesmo um porto" in times["Navio Paulínia-Suape"][1]
    assert 40 > times["Navio Sikka-Santos"][0] > 25


def test_the_work_on_a_chain_of_pipes_grows_with_its_length_alone(monkeypatch):
    def ways_tried(length):
        names = [f"P{index}" for index in range(length + 1)]
        places = {name: Place(name, PlaceKind.REFINERY if name == "P0" else PlaceKind.TERMINAL) for name in names}
        arcs = {f"D{end}": Arc(f"D{end}", start, end, Mode.PIPE, flow=3000) for start, end in pairwise(names)}
        push = Mock(wraps=heapq.heappush)
        with monkeypatch.context() as patch:
            patch.setattr(heapq, "heappush", push)
            proposed = routes.propose_routes(Problem(Horizon(JUL, 1), ("GLP",), places, arcs, {}, 1, 1))
        assert len(proposed) == length + routes.MOST_CHAINS
        return push.call_count

    assert 0 < ways_tried(500) <= 11 * ways_tried(50)
