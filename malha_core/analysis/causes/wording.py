"""Remedies and their prices, in a planner's words."""

from __future__ import annotations

from malha_core import text
from malha_core.analysis.causes.lanes import PlanLane, Remedy
from malha_core.analysis.causes.pricing import Harm, Option
from malha_core.analysis.causes.series import LotSeries
from malha_core.analysis.causes.verdict import listing
from malha_core.domain import Horizon

CENT = 0.01


def describe_remedy(horizon: Horizon, lane: PlanLane, remedy: Remedy) -> str:
    old, new = remedy
    if not old:
        return f"incluir um {lane.name(new[0].volume)} em {_when(horizon, new[0].departure)}"
    lot = f"o {lane.name(old[0].volume)} de {_when(horizon, old[0].departure)}"
    if not new:
        return f"cancelar {lot}"
    if len(new) > len(old):
        rest = f"mandando {text.volume(new[1].volume)} em {_when(horizon, new[1].departure)}"
        return f"dividir {lot}, deixando {text.volume(new[0].volume)} e {rest}"
    if new[0].volume == old[0].volume:
        verb = "adiar" if new[0].departure > old[0].departure else "antecipar"
        return f"{verb} {lot} para {_when(horizon, new[0].departure)}"
    resized = f"{'aumentar' if new[0].volume > old[0].volume else 'reduzir'} {lot} para {text.volume(new[0].volume)}"
    return resized if len(new) == 1 else f"{resized}, compensando no lote de {_when(horizon, new[1].departure)}"


def describe_series(horizon: Horizon, series: LotSeries) -> str:
    lane, shipments = series.lane, series.shipments
    if len(shipments) == 1:
        return describe_remedy(horizon, lane, Remedy((), shipments))
    first, last = (_when(horizon, shipment.departure) for shipment in (shipments[0], shipments[-1]))
    volumes = [shipment.volume for shipment in shipments]
    size = f"{'' if min(volumes) == max(volumes) else 'até '}{text.volume(max(volumes))}"
    total = f"{text.volume(sum(volumes))} ao todo, por {text.money(series.freight)}"
    return f"incluir {len(shipments)} lotes de {size} de {lane.cargo()}, de {first} a {last} ({total})"


def harms_of(option: Option) -> dict[Harm, float]:
    return {harm: float(costs[option.row]) for harm, costs in option.prices.created.items() if costs[option.row] > CENT}


def describe_balance(option: Option) -> str:
    """What a remedy saves, against what it costs."""
    freight, gains = (
        float(option.prices.freight[option.row]),
        [f"{text.money(option.prices.avoided[option.row])} de penalidades"],
    )
    losses = [
        f"{text.money(cost)} {'por sair da meta final' if harm.closing else 'de novas violações'} em {harm.place}"
        for harm, cost in harms_of(option).items()
    ]
    if abs(freight) > CENT:
        (losses if freight > 0 else gains).append(f"{text.money(abs(freight))} de custo do lote")
    return f"evitaria {listing(gains)}, mas somaria {listing(losses, 5) or 'o mesmo tanto'}"


def main_loss(option: Option, place: str) -> str:
    """Why a remedy for a violation at `place` does not pay."""
    harms = harms_of(option)
    if not harms or option.prices.freight[option.row] >= max(harms.values()):
        return "Pesa mais o custo do lote."
    worst = max(harms, key=harms.__getitem__)
    if worst.closing:
        return f"Pesa mais a meta de estoque final de {worst.place}."
    return (
        "Só muda o problema de data ou de produto."
        if worst.place == place
        else f"Só passa o problema para {worst.place}."
    )


def _when(horizon: Horizon, departure: float) -> str:
    return text.moment(horizon.datetime_of(departure)).removesuffix(" 00:00")
