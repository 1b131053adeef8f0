"""Networks with regions, and a short run of the levels on them."""

from dataclasses import replace
from datetime import date

from malha_core.cycle.levels import optimize_by_levels
from malha_core.domain import Arc, Balance, Limit, LotSize, Mode, Place, Route, Settings
from tests.networks import network, random_network

APRIL = date(2026, 4, 1)


def by_levels(problem, **options):
    return optimize_by_levels(problem, **{"moves": 120_000, "workers": 1, **options})


def with_regions(problem, **regions):
    places = {name: replace(place, region=regions.get(name, place.region)) for name, place in problem.places.items()}
    return replace(problem, places=places)


def regional_networks(seed):
    """The same places cut into regions in ways that put pipes and multimodal routes across borders."""
    problem = random_network(seed, periods=1, start=date(2028, 1, 8))
    cuts = [{}, dict.fromkeys("RPQBC", "Única"), {name: name for name in "RPQBC"}, {"B": "Norte", "P": "Leste"}]
    return with_regions(problem, **cuts[seed % len(cuts)])


def importer(days, **tables):
    """One port that uses 1,000 m³ a day in April, opens with 20,000 m³, and imports lots of 5,000 m³."""
    arcs = [Arc("Importação", "Exterior", "Porto", Mode.SHIP, travel_time=2, variable_cost=10)]
    return network(
        arcs,
        places=[Place("Porto", region="Sul")],
        start=APRIL,
        lot_sizes=(LotSize("Importação", 5000),),
        balances=(Balance("Porto", "GLP", APRIL, 0, 30000),),
        opening_stocks={("Porto", "GLP"): 20000},
        limits=(Limit("Porto", "GLP", None, 0, 0, 40000, 50000),),
        settings=Settings(target_stock_days=days),
        **tables,
    )


def two_ports():
    """The north has two ports with no link between them. Only the dearer one has demand, 15,000 m³."""
    arcs = [
        Arc("Perto", "Refinaria", "Cheio", Mode.SHIP, travel_time=1, variable_cost=5),
        Arc("Longe", "Refinaria", "Vazio", Mode.SHIP, travel_time=1, variable_cost=9),
    ]
    return network(
        arcs,
        places=[Place("Refinaria", region="Sul"), Place("Cheio", region="Norte"), Place("Vazio", region="Norte")],
        start=APRIL,
        lot_sizes=(LotSize("Perto", 5000), LotSize("Longe", 5000)),
        balances=(Balance("Vazio", "GLP", APRIL, 0, 15000),),
        opening_stocks={("Refinaria", "GLP"): 50000, ("Cheio", "GLP"): 2000, ("Vazio", "GLP"): 1000},
        limits=tuple(Limit(p, "GLP", physical_max=m) for p, m in [("Refinaria", 6e4), ("Cheio", 3e3), ("Vazio", 8e3)]),
        settings=Settings(target_stock_days=0),
    )


def shared_railway():
    """Two regions each need 6,000 m³ from their own depot, by a railway that carries 8,000 m³ for both."""
    arcs = [Arc("Linha", "X", "Y", Mode.RAIL, capacity=8000, variable_cost=1)]
    places, routes = [Place("X", region="A"), Place("Y", region="A")], []
    for name in "AB":
        arcs += [Arc(f"{name}X", f"{name}1", "X", Mode.ROAD), Arc(f"Y{name}", "Y", f"{name}2", Mode.ROAD)]
        places += [Place(f"{name}1", region=name), Place(f"{name}2", region=name)]
        routes.append(Route(name, f"{name}1", f"{name}2", (f"{name}X", "Linha", f"Y{name}")))
    problem = network(
        arcs,
        places=places,
        start=APRIL,
        balances=tuple(Balance(f"{name}2", "GLP", APRIL, 0, 6000) for name in "AB"),
        opening_stocks={(f"{name}1", "GLP"): 9000 for name in "AB"},
        limits=tuple(Limit(f"{name}{end}", "GLP") for name in "AB" for end in "12"),
    )
    return replace(problem, routes={route.name: route for route in routes})
