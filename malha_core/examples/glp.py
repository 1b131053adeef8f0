"""A synthetic GLP network of the paper's size: one product, 16 places, ships and pipes, three months."""

from __future__ import annotations

import random
from dataclasses import replace
from datetime import date

from malha_core.domain import Change, ChangeKind, Place, PlaceKind, Problem, Scenario
from malha_core.examples.sketch import HORIZON, Sketch, rounded, with_format_2_rules

_GLP = "GLP"
_REFINERY, _TERMINAL, _DELIVERY, _SUPPLY = PlaceKind.REFINERY, PlaceKind.TERMINAL, PlaceKind.DELIVERY, PlaceKind.SUPPLY
_PLACES = (
    # name, kind, region, latitude, longitude, ship operations, production and demand a month, tank
    ("Coari", _SUPPLY, "Norte", -4.09, -63.14, 10, 44_000, 9_000, 26_000),
    ("Belém", _TERMINAL, "Norte", -1.45, -48.50, 8, 0, 19_000, 16_000),
    ("São Luís", _TERMINAL, "Nordeste", -2.53, -44.30, 6, 0, 13_000, 13_000),
    ("Fortaleza", _TERMINAL, "Nordeste", -3.72, -38.54, 8, 0, 24_000, 18_000),
    ("Ipojuca", _TERMINAL, "Nordeste", -8.40, -34.97, 14, 0, 41_000, 62_000),
    ("Madre de Deus", _TERMINAL, "Nordeste", -12.74, -38.62, 10, 0, 6_000, 24_000),
    ("Candeias", _REFINERY, "Nordeste", -12.67, -38.55, None, 52_000, 27_000, 20_000),
    ("Jequié", _DELIVERY, "Nordeste", -13.86, -40.08, None, 0, 9_000, 7_000),
    ("Rio de Janeiro", _TERMINAL, "Sudeste", -22.88, -43.18, 12, 0, 14_000, 30_000),
    ("Duque de Caxias", _REFINERY, "Sudeste", -22.72, -43.27, None, 78_000, 31_000, 28_000),
    ("Santos", _TERMINAL, "Sudeste", -23.93, -46.35, 14, 0, 17_000, 58_000),
    ("Mauá", _DELIVERY, "Sudeste", -23.66, -46.46, None, 0, 66_000, 26_000),
    ("Paulínia", _REFINERY, "Sudeste", -22.76, -47.15, None, 83_000, 54_000, 30_000),
    ("Paranaguá", _TERMINAL, "Sul", -25.51, -48.52, 8, 0, 7_000, 19_000),
    ("Araucária", _REFINERY, "Sul", -25.59, -49.40, None, 36_000, 49_000, 20_000),
)
_SMALL, _MEDIUM, _LARGE = (3_500, 6_000), (3_500, 6_000, 9_500), (6_000, 9_500, 14_000)
_VOYAGES: dict[str, dict[str, tuple[int, ...]]] = {
    "Coari": {"Belém": _MEDIUM, "São Luís": _MEDIUM, "Fortaleza": _MEDIUM},
    "Ipojuca": {"Belém": _MEDIUM, "São Luís": _SMALL, "Fortaleza": _MEDIUM},
    "Madre de Deus": {"São Luís": _SMALL, "Fortaleza": _MEDIUM, "Ipojuca": _LARGE},
    "Rio de Janeiro": {"Fortaleza": _MEDIUM, "Ipojuca": _LARGE, "Santos": _LARGE, "Paranaguá": _MEDIUM},
    "Santos": {"Ipojuca": _LARGE, "Paranaguá": _MEDIUM},
}
_IMPORTS = {"Ipojuca": (22_000, 38_000), "Santos": (22_000, 38_000), "Paranaguá": (9_500,)}
_SEASON = (0.98, 1.0, 1.04)


def glp_network(seed: int = 0, *, format_2: bool = False) -> Problem:
    """The GLP network. It is always the same, but `seed` perturbs its balances and its opening stocks.

    The rules are the paper's. `format_2` adds those of an executable plan, closing targets, notice and daily berths.
    """
    rng, sketch = random.Random(seed), Sketch((_GLP,))
    for name, kind, region, latitude, longitude, operations, production, demand, tank in _PLACES:
        sketch.add(Place(name, kind, region, latitude, longitude, operations))
        made = [rounded(production * rng.uniform(0.9, 1.1), 100) for _ in HORIZON.months]
        used = [rounded(demand * share * rng.uniform(0.92, 1.08), 100) for share in _SEASON]
        sketch.balance(name, _GLP, made, used)
        sketch.tank(name, _GLP, tank)
        sketch.opening_stocks[name, _GLP] = rounded(tank * rng.uniform(0.45, 0.65), 100)
    voyages = {
        (origin, port): sketch.ship(origin, port, sizes)
        for origin, ports in _VOYAGES.items()
        for port, sizes in ports.items()
    }
    imports = {port: sketch.trade(port, sizes, importing=True, premium=55) for port, sizes in _IMPORTS.items()}
    sketch.trade("Rio de Janeiro", (14_000,), importing=False, premium=90)
    climb = _lay_pipes(sketch, voyages)
    sketch.commit(_GLP, imports["Ipojuca"], -3, 22_000)
    sketch.commit(_GLP, imports["Santos"], 4, 22_000)
    sketch.commit(_GLP, voyages["Coari", "Belém"], -1, 6_000)
    sketch.commit(_GLP, voyages["Coari", "Fortaleza"], -2, 6_000)
    sketch.commit(_GLP, climb, -0.5, 5_000)
    problem = sketch.problem(scenarios=_scenarios(climb))
    return replace(with_format_2_rules(problem), densities={_GLP: 0.552}) if format_2 else problem


def _lay_pipes(sketch: Sketch, voyages: dict[tuple[str, str], str]) -> str:
    """Lay the pipes, and the routes that join one to another or to a ship. Return the pipe up from Santos."""
    sizes = (2_500, 5_000, 8_000)
    sketch.pipe("Candeias", "Madre de Deus", sizes, 4_200.0, reverse_flow=3_000.0)
    sketch.pipe("Candeias", "Jequié", (1_500, 3_000), 900.0)
    bay = sketch.pipe("Duque de Caxias", "Rio de Janeiro", sizes, 5_400.0, reverse_flow=4_000.0)
    climb = sketch.pipe("Santos", "Mauá", sizes, 3_600.0, reverse_flow=4_200.0)
    plateau = sketch.pipe("Paulínia", "Mauá", sizes, 2_800.0, reverse_flow=2_200.0)
    sketch.pipe("Paranaguá", "Araucária", sizes[:2], 2_000.0, reverse_flow=2_400.0)
    sketch.route("Santos", "Paulínia", [climb, plateau], sizes[:2])
    sketch.route("Duque de Caxias", "Santos", [bay, voyages["Rio de Janeiro", "Santos"]], _LARGE[:2])
    return climb


def _scenarios(pipe: str) -> tuple[Scenario, ...]:
    first, last = date(2027, 4, 5), date(2027, 4, 14)
    return (
        Scenario("Frio no Sul", (Change(ChangeKind.DEMAND, "Sul", None, 0.15, date(2027, 5, 1), date(2027, 5, 31)),)),
        Scenario("Duto da serra parado", (Change(ChangeKind.ARC_OUTAGE, pipe, first=first, last=last),)),
        Scenario("Frete marítimo em alta", (Change(ChangeKind.FREIGHT, "Navio", None, 0.2),)),
        Scenario(
            "Manutenção em Paulínia",
            (
                Change(ChangeKind.PRODUCTION, "Paulínia", None, -0.4, first, last),
                Change(ChangeKind.TANK_MAINTENANCE, "Paulínia", _GLP, -0.3, first, last),
            ),
        ),
    )
