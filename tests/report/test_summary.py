from dataclasses import replace

import numpy as np
import pytest

from malha_core.domain import Lot, Method, PaperReport, Solution
from malha_core.errors import Finding
from tests.report.plans import PIPE_LOT, SHIP_LOT, outcome_of
from tests.report.reading import book_of, indicators, sentences

TOTAL = 70_000 + 282_000 + 60_000


def summary(*lots, solved=None, **options):
    outcome = outcome_of(*(lots or (PIPE_LOT, SHIP_LOT)))
    solution = None if solved is None else Solution(outcome.plan, outcome.total_cost, **solved)
    book = book_of(outcome, solution, **options)
    return indicators(book), "\n".join(sentences(book["Resumo"]))


def test_costs_and_service_match_the_hand_calculation():
    figures, words = summary()
    assert [figures[f"Custo {name}"] for name in ("de transporte", "de violação", "total")] == pytest.approx(
        [70_000, 342_000, TOTAL]
    )
    assert (figures["Limite inferior"], figures["Gap"]) == (None, None)
    assert figures["Nível de serviço"] == pytest.approx(1 - 600 / 3800), "C is empty for six of its 38 days"
    assert figures["Dias de tanque dentro dos limites"] == pytest.approx(1 - 11 / (3 * 38))
    assert (figures["Tanques que passam um limite físico"], figures["Tanques que só passam o operacional"]) == (1, 1)
    worst = words.index(
        "GLP em C fica abaixo da faixa de 25/01 a 01/02 e passa do limite físico: até 600 m³ de demanda"
    )
    assert worst < words.index("GLP em B fica acima da faixa de 27/01 a 29/01: desvio de até 1.000 m³")


@pytest.mark.slow
@pytest.mark.parametrize(("bound", "gap"), [(None, None), (0.9 * TOTAL, 0.1), (0.9999 * TOTAL, 1e-4), (TOTAL, 0)])
def test_a_plan_is_called_optimal_only_when_that_is_proven(bound, gap):
    figures, words = summary(solved={"bound": bound})
    assert figures["Gap"] == (None if gap is None else pytest.approx(gap, abs=1e-9))
    assert ("ótimo" in words.lower()) == (gap == 0)


def test_the_papers_figures_stand_apart_from_the_proven_bound():
    paper = PaperReport(300_000, 240_000, 330_000, 3, 19, (18, 37), np.zeros((6, 2)))
    figures, words = summary(solved={"method": Method.PAPER, "paper": paper, "notes": ("Um lote foi adiado.",)})
    names = "Custo do modelo", "Limite inferior do modelo", "Gap do modelo", "Custo antes da busca local"
    assert [figures[name] for name in names] == pytest.approx([300_000, 240_000, 0.2, 330_000])
    assert (figures["Rodadas da busca local"], figures["Limite inferior"]) == (3, None)
    assert "Um lote foi adiado." in words


def test_a_lot_is_flagged_when_its_origin_lacks_the_product():
    figures, words = summary(PIPE_LOT, replace(SHIP_LOT, departure=2.0))
    assert figures["Lotes sem produto na origem"] == 1
    assert "Faltam 3.000 m³ na origem: 4.000 m³ de GLP na rota BC, saída 24/01/2026" in words


def test_a_lot_is_not_blamed_for_a_shortage_that_begins_after_it_left():
    figures, _ = summary(*(Lot("GLP", "AB", float(day), 3000.0) for day in range(5)))
    assert figures["Lotes sem produto na origem"] == 1, "A holds exactly four of the five"


@pytest.mark.slow
@pytest.mark.parametrize(("departure", "late"), [(34.0, 0), (35.0, 1)])
def test_a_lot_that_arrives_as_the_horizon_ends_is_late(departure, late):
    figures, words = summary(PIPE_LOT, replace(SHIP_LOT, departure=departure))
    assert figures["Lotes que chegam após o horizonte"] == late
    assert ("Só chega depois do horizonte: 4.000 m³" in words) == bool(late)


@pytest.mark.slow
def test_the_difference_from_the_earlier_cost_is_told():
    figures, words = summary(previous_cost=TOTAL + 2500)
    assert figures["Diferença de custo"] == pytest.approx(-2500)
    assert "R$ 2.500 a menos" in words


def test_no_warning_is_dropped_however_many_there_are():
    warnings = [Finding(f"Aviso {number}.", sheet="Balanços", cell="D9", warning=True) for number in range(9)]
    _, words = summary(solved={"stopped": True}, warnings=warnings)
    assert all(f"célula D9: Aviso {number}." in words for number in range(9))
    assert "interrompida" in words


@pytest.mark.parametrize(
    ("solved", "is_advised"),
    [
        ({"trial_spread": 0.08}, True),
        ({"trial_spread": 0.08, "bound": 0.9 * TOTAL}, True),
        ({"trial_spread": 0.08, "bound": 0.99 * TOTAL}, False),
        ({"trial_spread": 0.005}, False),
        ({}, False),
    ],
)
def test_more_time_is_advised_if_the_trials_disagree_and_no_bound_settles_it(solved, is_advised):
    _, words = summary(solved=solved | {"seconds": 20.0})
    advice = "diferem em 8,0% no custo, e mais tempo provavelmente dará um plano mais barato"
    assert (advice in words and "Tempo limite de uns 60 s" in words) == is_advised
