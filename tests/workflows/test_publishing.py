import re
import zipfile
from dataclasses import replace
from datetime import date, datetime

import openpyxl
import pytest

import malha_core
from malha_core.cli import main
from malha_core.domain import Arc, Balance, Downgrade, DowngradeOffer, Limit, Lot, LotSize, Mode, Plan
from malha_core.errors import InputError, MalhaError
from malha_core.report.result import Result
from malha_core.report.writer import plan_sheets, write_sheets
from malha_core.simulation import simulate
from malha_core.workflows import publishing
from malha_core.workflows.session import Session
from tests.networks import network
from tests.report.reading import rows, sentences

pytestmark = pytest.mark.slow

FREIGHT, REFINERY_STOCK = 98_765, 777_000
ARCS = [
    Arc("duto", "Refinaria", "Porto", Mode.PIPE, flow=4000, pipe_volume=1000, fixed_cost=FREIGHT),
    Arc("navio", "Porto", "Ilha", Mode.SHIP, travel_time=3, fixed_cost=FREIGHT),
    Arc("estrada", "Porto", "Base", Mode.ROAD, travel_time=1, fixed_cost=FREIGHT),
]
PRODUCTS = "GLP", "QAV", "Diesel", "Nafta"
PROBLEM = network(
    ARCS,
    products=PRODUCTS,
    periods=2,
    start=date(2026, 3, 2),
    lot_sizes=(LotSize("duto", 2000.0), LotSize("navio", 1000.0), LotSize("navio", 1500.0)),
    opening_stocks={("Refinaria", "GLP"): REFINERY_STOCK, ("Porto", "GLP"): 3000.0},
    balances=(Balance("Ilha", "GLP", date(2026, 3, 1), 0, 3100),),
    limits=(Limit("Porto", "GLP", None, 0, 2500), *(Limit(place, "GLP") for place in ("Refinaria", "Ilha", "Base"))),
    downgrade_offers=(DowngradeOffer("GLP", "Nafta", FREIGHT),),
)
PUMPED = Lot("GLP", "duto", 0.25, 2000.0, code="P")
SHIPPED = Lot("GLP", "navio", 2.0, 1000.0, code="N", voyage="V", ship="Alfa")


class Planner:
    """Publishes plan after plan, each from the workbook that the last publication left."""

    def __init__(self, folder, problem=PROBLEM):
        self.folder, self.turn = folder, 0
        self.workbook = malha_core.write_input(folder / "entrada.xlsx", problem)

    def plan(self, *lots, downgrades=()):
        self.turn += 1
        result = Result(simulate(PROBLEM, Plan(lots, downgrades)))
        return write_sheets(self.folder / f"plano{self.turn}.xlsx", plan_sheets(result))

    def publish(self, *lots, downgrades=(), **options):
        plan = self.plan(*lots, downgrades=downgrades)
        self.orders = self.folder / f"ordens{self.turn}"
        report = malha_core.publish(self.workbook, plan, folder=self.orders, **options)
        self.workbook = report.output
        return report

    def book(self, place):
        return openpyxl.load_workbook(self.orders / f"{place}.xlsx")

    def listed(self, place, *columns):
        return [tuple(row[column] for column in columns) for row in rows(self.book(place)["Ordens"], "Lote")]


@pytest.fixture
def planner(tmp_path):
    return Planner(tmp_path)


def lines(sheet):
    return [[cell for cell in line if cell is not None] for line in sheet.iter_rows(values_only=True)]


def test_the_command_writes_each_places_orders_and_records_the_whole_plan(planner, tmp_path):
    downgrade = Downgrade("Porto", "GLP", "Nafta", 3, 700.0)
    plan = planner.plan(PUMPED, SHIPPED, Lot("GLP", "estrada", 30.0, 50.0, code="C"), downgrades=(downgrade,))
    before, new, planner.orders = planner.workbook.read_bytes(), tmp_path / "nova.xlsx", tmp_path / "ordens"
    arguments = [planner.workbook, "--plano", plan, "--pasta", planner.orders, "--saida", new, "--dias", 5]
    assert main(["publicar", *map(str, arguments)]) == 0

    assert {path.stem for path in planner.orders.iterdir()} == {"Refinaria", "Porto", "Navios"}
    pumped, shipped = planner.listed("Porto", "Lote", "Situação", "Operação", "Volume (m³)", "Chegada", "Como")
    assert pumped == ("P", "Novo", "Recebe", 2000, datetime(2026, 3, 3), "duto, desde 02/03 12:00")
    assert shipped == ("N", "Novo", "Envia", 1000, datetime(2026, 3, 7), "Navio Alfa (V)")
    days = lines(planner.book("Porto")["Dia a dia"])
    assert ["Estoque", 5000, 5000, 4000, 3300, 3300] in days and ["Degrada para Nafta", 700] in days
    calls = [(row["Local"], row["Data"].day, row["Carga"]) for row in rows(planner.book("Navios")["Viagens"], "Viagem")]
    assert calls == [("Porto", 4, "Carrega 1.000 m³ de GLP (N)"), ("Ilha", 7, "Descarrega 1.000 m³ de GLP (N)")]

    recorded = malha_core.read(new)
    assert [(lot.code, lot.ship, lot.sent) for lot in recorded.published] == [
        ("P", None, True),
        ("N", "Alfa", True),
        ("C", None, False),
    ]
    assert [lot.code for lot in recorded.start.lots] == ["P", "N", "C"] and recorded.start.downgrades == (downgrade,)
    assert planner.workbook.read_bytes() == before


def test_orders_hold_no_money_and_no_stock_of_another_place(planner):
    planner.publish(PUMPED, SHIPPED, downgrades=(Downgrade("Porto", "GLP", "Nafta", 3, 1.0),))
    for path in planner.orders.iterdir():
        with zipfile.ZipFile(path) as package:
            content = "".join(package.read(name).decode() for name in package.namelist())
        assert not re.search(rf"R\$|[Cc]usto\b|[Ff]rete|[Pp]enalidade|{FREIGHT}", content)
        assert (f">{REFINERY_STOCK - 2000}<" in content) == (path.stem == "Refinaria")


def test_what_changed_comes_first_with_its_old_value(planner):
    planner.publish(PUMPED, SHIPPED, Lot("GLP", "estrada", 5.0, 50.0, code="C"))
    report = planner.publish(PUMPED, replace(SHIPPED, departure=4.0, volume=1500.0, ship="Beta"))
    assert planner.listed("Porto", "Lote", "Situação", "Volume (m³)", "Antes") == [
        ("C", "Cancelado", 50, None),
        ("N", "Alterado", 1500, "1.000 m³; saída 04/03; navio Alfa"),
        ("P", "Mantido", 2000, None),
    ]
    assert planner.listed("Ilha", "Antes") == [("1.000 m³; chegada 07/03; navio Alfa",)]
    assert planner.listed("Base", "Situação") == [("Cancelado",)]
    loading, _ = rows(planner.book("Navios")["Viagens"], "Viagem")
    assert (loading["Navio"], loading["Antes"]) == ("Beta", "1.000 m³; saída 04/03\nnavio Alfa")
    assert "1 cancelado, 1 alterado" in report.summary and "ATENÇÃO" not in report.summary


def test_a_base_with_daily_trucks_prints_them_as_a_grid_on_one_page(planner):
    trucks = [Lot(name, "estrada", float(day), 100.0, code=f"{name}{day}") for name in PRODUCTS for day in range(13)]
    planner.publish(*trucks)
    planner.publish(*(replace(lot, volume=90.0) if lot.product != "Nafta" else lot for lot in trucks[1:]))
    book = planner.book("Base")
    assert len(rows(book["Ordens"], "Lote")) == 52 and book["Ordens"].print_area.endswith("$7")
    assert [sheet.page_setup.fitToHeight in (None, 1) for sheet in book] == [True, True]
    days = lines(book["Dia a dia"])
    row = days.index(["GLP", "Recebe de Porto", "–", *[90] * 12])
    assert days[row + 1] == ["antes", *[100] * 13]
    assert ["Nafta", "Recebe de Porto", *[100] * 13] in days


def test_a_plan_that_breaks_a_rule_or_has_other_codes_is_not_sent_in_silence(planner):
    report = planner.publish(replace(SHIPPED, volume=999.0), PUMPED)
    assert report.summary.startswith("ATENÇÃO") and "R1" in report.findings[0].message
    report = planner.publish(SHIPPED, replace(PUMPED, code="outro"))
    assert report.summary.startswith("ATENÇÃO") and "outro código" in report.findings[0].message


def test_a_plan_older_than_the_facts_goes_out_with_them(planner, tmp_path):
    planner.publish(PUMPED, SHIPPED)
    problem = malha_core.read(planner.workbook)
    published = tuple(replace(lot, cancelled=lot.code == "P") for lot in problem.published)
    facts = replace(problem, published=published, committed=(replace(SHIPPED, volume=800.0, arrival=9.0),), start=None)
    planner.workbook = malha_core.write_input(tmp_path / "fatos.xlsx", facts)
    for _ in range(2):  # The cancelled lot does not come back when the same plan is published again.
        report = planner.publish(PUMPED, SHIPPED)
        assert report.summary.startswith("ATENÇÃO") and "fatos" in report.findings[0].message
        assert planner.listed("Refinaria", "Situação") == [("Cancelado",)]
        assert planner.listed("Ilha", "Volume (m³)", "Chegada") == [(800, datetime(2026, 3, 11))]


def test_an_earlier_copy_is_never_replaced_and_a_failure_leaves_nothing(planner, tmp_path):
    plan, taken = planner.plan(PUMPED), tmp_path / "nova.xlsx"
    taken.write_bytes(b"old")
    before = set(tmp_path.iterdir())
    with pytest.raises(InputError, match="nunca grava por cima"):
        malha_core.publish(planner.workbook, plan, output=taken)
    with pytest.raises(InputError, match="é um arquivo"):
        malha_core.publish(planner.workbook, plan, folder=taken)
    with pytest.raises(MalhaError, match="nada foi publicado"):
        malha_core.publish(planner.workbook, plan, folder=taken / "ordens")
    with pytest.raises(MalhaError, match="parou"):
        publishing.publish(planner.workbook, plan, session=Session(should_stop=lambda: True))
    assert set(tmp_path.iterdir()) == before and taken.read_bytes() == b"old"


def test_a_places_name_stays_text(tmp_path):
    problem = network([Arc("estrada", "=1+1", "Navios", Mode.ROAD)], start=date(2026, 3, 2))
    planner = Planner(tmp_path, problem)
    planner.publish(Lot("GLP", "estrada", 0.0, 5.0))
    assert "Ordens: =1+1" in sentences(planner.book("_1+1")["Ordens"])
    assert planner.listed("Navios", "De ou para") == [("=1+1",)]
    assert all(cell.data_type != "f" for row in planner.book("Navios")["Ordens"].iter_rows() for cell in row)


def test_the_add_in_gets_only_the_sheets_to_put_in_the_open_workbook(planner):
    report = planner.publish(PUMPED, SHIPPED, session=Session(embedded=True))
    book = openpyxl.load_workbook(report.output)
    assert [sheet["A1"].value for sheet in book] == ["malha:Plano publicado", "malha:Dados de referência"]
    assert [(row["Lote"], row["Enviado"]) for row in rows(book.worksheets[0], "Lote")] == [("P", "Sim"), ("N", "Sim")]
    assert (planner.orders / "Ordens 2026-03-02" / "Porto.xlsx").is_file() and "Ordens 2026-03-02" in report.summary
