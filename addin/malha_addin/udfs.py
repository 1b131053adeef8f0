"""The worksheet functions. Their names, arguments and help are what planners see, so they are in Portuguese.

Arguments arrive raw: numbers, text, dates as Excel's serial numbers, and ranges as tuples of rows. Where one value
is expected, a range gives a spilled result. What cannot be answered becomes a text that starts with `#Malha:`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import wraps
from typing import Annotated, Any, ParamSpec

import numpy as np
import xlwings as xw

from malha_addin.functions.prices import LotPricer, PriceTables
from malha_addin.functions.ranges import checked, grid_of, horizon_in
from malha_addin.functions.routes import RouteTables
from malha_addin.functions.stocks import Stocks
from malha_core import text
from malha_core.domain import TIME_TOLERANCE, Arc, Mode, Step, trip_along
from malha_core.workbook.parsing import Unreadable
from malha_core.workbook.parsing.dates import EPOCH_1900, parse_moment
from malha_core.workbook.parsing.numbers import parse_number
from malha_core.workbook.parsing.words import is_blank

P = ParamSpec("P")
LONGEST_PROFILE = 3660
"""A pipeline's profile has no more days than this."""
LONGEST_COMPLAINT = 255
FUNCTIONS: list[Callable[..., Any]] = []
"""Each function enters this list as it is defined, and the builder writes its VBA from there."""


def _value(doc: str) -> dict[str, Any]:
    """Return xlwings' options for an argument that takes a value, or a range of them."""
    return {"convert": "raw", "doc": doc}


def _table(sheet: str, when: str = "") -> dict[str, Any]:
    """Return the options for an argument that takes a sheet's table. `when` says when an optional one is needed."""
    return {**_value(f"A tabela da aba {sheet}, com o cabeçalho. {when}"), "table": True}


Cells = Annotated[list[list[Any]], {"convert": "raw"}]
DailyStocks = Annotated[Any, _table("Estoques diários")]
Routes = Annotated[Any, _table("Rotas")]
Arcs = Annotated[Any, _table("Arcos")]
PlaceName = Annotated[Any, _value("O nome do local.")]
ProductName = Annotated[Any, _value("O nome do produto.")]
RouteName = Annotated[Any, _value("O nome da rota.")]
Day = Annotated[Any, _value("O dia.")]
Volume = Annotated[Any, _value("O volume do lote, em m³.")]
Departure = Annotated[Any, _value("A data e a hora de saída do lote.")]


def _udf(function: Callable[P, Cells]) -> Callable[P, Cells]:
    """Make a worksheet function, which answers wrong input with a text that explains it."""

    @wraps(function)
    def explained(*args: P.args, **kwargs: P.kwargs) -> Cells:
        try:
            return function(*args, **kwargs)
        except Unreadable as error:
            return [[_complaint(error)]]

    FUNCTIONS.append(explained)
    return xw.func(explained)


@_udf
def MALHA_ESTOQUE(estoques: DailyStocks, lugar: PlaceName, produto: ProductName, dia: Day) -> Cells:
    """O estoque de um produto em um local no fim de um dia, em m³."""
    stocks = Stocks(estoques)
    return _each(lambda place, product, day: stocks.on(place, product, _day(day)), lugar, produto, dia)


@_udf
def MALHA_COBERTURA(estoques: DailyStocks, lugar: PlaceName, produto: ProductName, dia: Day) -> Cells:
    """Por quantos dias o estoque do fim de um dia atende à demanda seguinte, sem produção nem recebimento."""
    stocks = Stocks(estoques, with_demand=True)
    return _each(lambda place, product, day: stocks.cover(place, product, _day(day)), lugar, produto, dia)


@_udf
def MALHA_CHEGADA(
    rota: RouteName,
    volume: Volume,
    saida: Departure,
    rotas: Routes,
    arcos: Arcs,
    parametros: Annotated[Any, _table("Parâmetros", "Informe para conferir a Antecedência de um lote novo.")] = None,
) -> Cells:
    """A data e a hora em que um lote termina de chegar, se não esperar na fila do duto. Formate como data."""
    network = RouteTables(rotas, arcos)
    horizon = horizon_in(parametros)

    def arrival(route: Any, size: Any, departure: Any) -> float:
        leaves = parse_moment(departure)
        if horizon and horizon.time_of(leaves) < (notice := network.notice(route)) - TIME_TOLERANCE:
            earliest = horizon.datetime_of(notice)
            raise Unreadable(f"Um lote novo desta rota só pode sair a partir de {text.day(earliest)} {earliest:%H:%M}.")
        return _serial(leaves) + network.trip(route, _positive(size, "O volume")).duration

    return _each(arrival, rota, volume, saida)


@_udf
def MALHA_CUSTO_LOTE(
    rota: RouteName,
    produto: ProductName,
    volume: Volume,
    saida: Departure,
    rotas: Routes,
    arcos: Arcs,
    locais: Annotated[Any, _table("Locais")],
    lotes: Annotated[Any, _table("Lotes", "Informe se ela tem Custo do lote.")] = None,
    custos: Annotated[Any, _table("Custos", "Informe se ela tem linhas.")] = None,
    produtos: Annotated[Any, _table("Produtos", "Informe junto com Custos.")] = None,
    grupos: Annotated[Any, _table("Grupos", "Informe se Lotes ou Custos citam grupos.")] = None,
    programacao: Annotated[Any, _table("Programação", "Informe para dividir o veículo com os outros lotes.")] = None,
    parametros: Annotated[Any, _table("Parâmetros", "Informe junto com Programação.")] = None,
) -> Cells:
    """O custo de um lote, em R$: o frete do mês de saída, mais a carga e a descarga. Em um veículo compartilhado,
    o lote paga a sua parte; sem a Programação, paga o veículo inteiro."""
    tables = PriceTables(locais, lotes, custos, produtos, grupos, programacao)
    tariffs = LotPricer(RouteTables(rotas, arcos), tables, horizon_in(parametros))

    def price(route: Any, product: Any, size: Any, departure: Any) -> float:
        return tariffs.price(route, product, _positive(size, "O volume"), parse_moment(departure))

    return _each(price, rota, produto, volume, saida)


@_udf
def MALHA_PERFIL_DUTO(
    volume: Volume,
    volume_do_duto: Annotated[Any, _value("O que cabe dentro do duto, em m³.")],
    vazao: Annotated[Any, _value("A vazão do duto, em m³ por dia.")],
    saida: Annotated[Any, _value("A data e a hora de saída. Sem ela, o lote sai às 00:00 do dia 1.")] = None,
) -> Cells:
    """Uma tabela com o volume que um duto envia e entrega em cada dia de um lote."""
    size = _positive(volume, "O volume")
    content = parse_number(checked(volume_do_duto))
    pipe = Arc("", "", "", Mode.PIPE, flow=_positive(vazao, "A vazão"), pipe_volume=content)
    trip = trip_along([Step(pipe, True)], size)
    if content < 0 or trip.duration > LONGEST_PROFILE:
        raise Unreadable("O volume do duto é negativo ou a viagem passa de dez anos.")
    departure = 1.0 if saida is None else _serial(parse_moment(checked(saida)))
    first_day, time_of_day = divmod(departure, 1)
    days = max(math.ceil(time_of_day + trip.duration - TIME_TOLERANCE), 1)
    sent = size * np.diff(trip.send.daily_share(time_of_day, days), prepend=0)
    received = size * np.diff(trip.receive.daily_share(time_of_day, days), prepend=0)
    rows = np.column_stack([first_day + np.arange(days), sent, received]).round(6).tolist()
    return [["Dia", "Enviado (m³)", "Recebido (m³)"], *rows]


def _each(answer: Callable[..., float], *arguments: Any) -> Cells:
    """Pair the arguments up as Excel does: a column against a row gives a grid. A blank gives a blank."""

    def cell(*values: Any) -> Any:
        try:
            return "" if any(map(is_blank, values)) else answer(*map(checked, values))
        except Unreadable as error:
            return _complaint(error)

    try:
        grids = np.broadcast_arrays(*(np.array(grid_of(argument), dtype=object) for argument in arguments))
    except ValueError:
        raise Unreadable("Os intervalos têm tamanhos diferentes.") from None
    return np.frompyfunc(cell, len(grids), 1)(*grids).tolist()


def _complaint(error: Unreadable) -> str:
    return f"#Malha: {error}"[:LONGEST_COMPLAINT]


def _positive(value: Any, subject: str) -> float:
    number = parse_number(checked(value))
    if number <= 0:
        raise Unreadable(f"{subject} deve ser maior que zero.")
    return number


def _day(value: Any) -> date:
    return (parse_moment(value) + timedelta(days=TIME_TOLERANCE)).date()


def _serial(moment: datetime) -> float:
    """Return the number by which Excel holds a date and time."""
    return (moment - EPOCH_1900) / timedelta(days=1)
