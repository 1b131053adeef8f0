import pytest

from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.units import conversion, split_unit


@pytest.mark.parametrize(
    "header, unit, factor",
    [
        ("Vendas", "m³", 1),
        ("Vendas (metros cúbicos)", "m³", 1),
        ("Vendas (mil m³)", "m³", 1000),
        ("Vendas em milhares de m3", "m³", 1000),
        ("Vendas (10³ m³)", "m³", 1000),
        ("Vendas (m³ x 1.000)", "m³", 1000),
        ("VENDAS_MIL_M3", "m³", 1000),
        ("Vendas [milhões de litros]", "m³", 1000),
        ("Vendas (mil m³/mês)", "m³", 1000),
        ("Vendas (L)", "m³", 0.001),
        ("Vendas em barris", "m³", 42 * 0.003785411784),
        ("Vazão (m³/h)", "m³/dia", 24),
        ("Vazão (kbpd)", "m³/dia", 42 * 3.785411784),
        ("Capacidade (mil m³)", "m³/período", 1000),
        ("Custo (R$/litro)", "R$/m³", 1000),
        ("Custo fixo (R$ mil)", "R$/lote", 1000),
        ("Tempo (horas)", "dias", 1 / 24),
        ("Densidade (kg/m³)", "t/m³", 0.001),
        ("Densidade (g/cm³)", "t/m³", 1),
        ("Vendas (t)", "m³", 2),
        ("Vendas (kg)", "m³", 0.002),
        ("Vendas (mil toneladas)", "m³", 2000),
        ("Custo (R$/t)", "R$/m³", 0.5),
    ],
)
def test_conversions_at_half_a_tonne_a_cubic_metre(header, unit, factor):
    assert conversion(split_unit(header)[1], unit).multiplier(0.5) == pytest.approx(factor, rel=1e-12)


@pytest.mark.parametrize(
    "typed, unit",
    [("Mm³", "m³"), ("km3", "m³"), ("mil", "m³"), ("m³/dia", "m³"), ("US$/m³", "R$/m³"), ("m³", "m³/dia"), ("h", "")],
)
def test_what_is_unknown_or_measures_something_else_has_no_conversion(typed, unit):
    assert conversion(typed, unit) is None


def test_a_weight_needs_a_density():
    with pytest.raises(Unreadable, match="densidade de “GLP”"):
        conversion("kg").multiplier(None, "GLP")


def test_a_conversion_describes_itself():
    assert conversion("mil m3").describe() == "1 mil m³ = 1.000 m³"
    assert conversion("toneladas").describe(0.552) == "1 t = 1,81159 m³"
