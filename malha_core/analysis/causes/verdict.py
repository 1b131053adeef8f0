"""The causes that Malha can show, and an explanation of one violation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from malha_core import text
from malha_core.domain import Outage, OutageKind, Target
from malha_core.simulation import Violation


class Cause(StrEnum):
    """Why a tank is outside its limits, in the words that the sheets show. docs/causes.md says what each proves."""

    NO_ROUTE = "Não há rota"
    TOO_LATE = "Não dá tempo"
    NETWORK_SHORT = "Falta produto na rede"
    NETWORK_LONG = "Sobra produto na rede"
    PIPE_FULL = "Duto cheio"
    PIPE_TAKEN = "Duto ocupado na hora"
    ARC_FULL = "Arco cheio"
    TERMINAL_FULL = "Terminal cheio"
    OUTAGE = "Parada programada"
    FIRM_LOT = "Lote comprometido ou fixado"
    LOT_TOO_BIG = "O menor lote não cabe"
    COSTLIER = "Corrigir custa mais"
    IMPROVABLE = "O plano pode melhorar"
    UNKNOWN = "Não determinada"
    BERTH_TAKEN = "Berço ocupado no dia"
    NO_PRODUCT = "Falta produto na origem"
    NO_ROOM = "Falta espaço no destino"
    FLEET_BUSY = "Frota ocupada"


_ADVICE = {
    Cause.NO_ROUTE: "Cadastre uma rota para o produto, ou confira o balanço e os limites do local.",
    Cause.TOO_LATE: "Confira o estoque inicial, os lotes comprometidos e a antecedência, ou use rota mais rápida.",
    Cause.NETWORK_SHORT: "Aumente a produção ou a importação, ou reduza a demanda ou os estoques mínimos.",
    Cause.NETWORK_LONG: "Reduza a produção, exporte mais ou amplie a tancagem.",
    Cause.PIPE_FULL: "Veja em Gargalos quanto vale ampliar o duto, ou cadastre outra rota.",
    Cause.PIPE_TAKEN: "Tente mudar a ordem dos lotes no duto, ou otimize por mais tempo.",
    Cause.ARC_FULL: "Contrate mais capacidade no arco, ou cadastre outra rota.",
    Cause.TERMINAL_FULL: "Permita mais operações no terminal, ou use navios maiores.",
    Cause.OUTAGE: "Mude ou encurte a parada, ou cadastre outra rota.",
    Cause.FIRM_LOT: "Se for possível, mude a data ou o volume desse lote.",
    Cause.LOT_TOO_BIG: "Permita um lote menor, ou alargue a faixa operacional do tanque.",
    Cause.COSTLIER: "Se a violação não for aceitável, aumente a penalidade deste tanque em Limites.",
    Cause.IMPROVABLE: "Faça a mudança na Programação, ou otimize por mais tempo.",
    Cause.UNKNOWN: "Otimize por mais tempo, ou teste uma ideia na Programação e simule.",
    Cause.BERTH_TAKEN: "Tente mudar a ordem dos navios no terminal, ou permita mais operações por dia.",
    Cause.NO_PRODUCT: "Leve mais produto à origem, ou cadastre uma rota de outro local.",
    Cause.NO_ROOM: "Abra espaço no destino, ou permita um lote menor.",
    Cause.FLEET_BUSY: "Veja em Frota os dias de pico, e em Gargalos quanto vale um veículo a mais.",
}
_TARGET_ADVICE = {
    Cause.NETWORK_SHORT: "Aumente a produção ou a importação, ou reduza as metas.",
    Cause.NETWORK_LONG: "Reduza a produção, exporte mais ou aumente o máximo das metas.",
    Cause.COSTLIER: "Se a meta precisa ser cumprida, aumente a penalidade dela em Metas de estoque ou em Parâmetros.",
}


def advice_for(cause: Cause) -> str:
    """What a planner can do about a violation with this cause."""
    return _ADVICE[cause]


def target_advice_for(cause: Cause) -> str:
    """What a planner can do about a closing target that is missed for this cause."""
    return _TARGET_ADVICE.get(cause) or advice_for(cause)


class Verdict(NamedTuple):
    """A cause, and the sentences that show it."""

    cause: Cause
    evidence: str


NOT_REACHED = Verdict(Cause.UNKNOWN, "A análise parou antes de chegar aqui. Use Causas para completá-la.")


@dataclass(frozen=True)
class Explanation:
    """Why a tank is outside its limits on a run of days. The texts are in Portuguese."""

    violation: Violation
    cause: Cause
    evidence: str

    @property
    def advice(self) -> str:
        return advice_for(self.cause)


@dataclass(frozen=True)
class MissedTarget:
    """Why the horizon ends outside a closing target. The texts are in Portuguese."""

    target: Target
    closing: float
    """The stock that was reached, in m³."""
    cause: Cause
    evidence: str
    coming: float = 0.0
    """The m³ that new lots have yet to deliver, which count against the maximum."""

    @property
    def miss(self) -> float:
        return self.target.miss(self.closing, self.coming)

    @property
    def cost(self) -> float:
        return self.target.penalty * self.miss

    @property
    def advice(self) -> str:
        return target_advice_for(self.cause)


def describe_outage(outage: Outage) -> str:
    """What is out of service and when, in words."""
    what = {OutageKind.TANK: "tanque em ", OutageKind.REFINERY: "produção de "}.get(outage.kind, "")
    return f"{what}{outage.name}, {text.dates(outage.first, outage.last)}"


def listing(names: Iterable[str], most: int = 3) -> str:
    """The names as "A, B e C", or as "A, B, C e mais 4" if there are more than `most`."""
    items = list(names)
    if len(items) > most:
        return f"{', '.join(items[:most])} e mais {len(items) - most}"
    if len(items) > 1:
        return f"{', '.join(items[:-1])} e {items[-1]}"
    return "".join(items)
