"""Every sheet that Malha reads. The reader, the template and its instructions all follow from this page."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from enum import StrEnum

from malha_core.domain import ChangeKind, MappedField, MappingUse, Mode, OutageKind, PlaceKind
from malha_core.workbook import limits
from malha_core.workbook.schema import ColumnSpec, Kind, Ref, SheetSpec


def words(options: Iterable[StrEnum]) -> dict[str, object]:
    return {option.value: option for option in options}


def _name(field: str, name: str, hint: str, refers: Ref | None = None, *, required: bool = True) -> ColumnSpec:
    return ColumnSpec(field, name, Kind.NAME, hint, required=required, refers=refers)


def _number(field: str, name: str, unit: str, hint: str, *, required: bool = False) -> ColumnSpec:
    return ColumnSpec(field, name, Kind.NUMBER, hint, unit, required)


def yes_or_no(field: str, name: str, hint: str) -> ColumnSpec:
    synonyms: dict[str, object] = dict.fromkeys(("s", "x", "1", "verdadeiro", "true", "yes", "fixar", "fixo"), True)
    synonyms |= dict.fromkeys(("n", "0", "falso", "false", "no"), False)
    return ColumnSpec(field, name, Kind.CHOICE, hint, choices={"Sim": True, "Não": False}, synonyms=synonyms)


MODE_SYNONYMS: dict[str, object] = {
    word: mode
    for mode, spellings in {
        Mode.PIPE: ("Dutoviário", "Dutoviária", "Dutovia", "Oleoduto", "Poliduto"),
        Mode.SHIP: ("Marítimo", "Marítima", "Cabotagem"),
        Mode.RAIL: ("Ferroviário", "Ferroviária", "Trem"),
        Mode.BARGE: ("Hidroviário", "Hidroviária", "Hidrovia", "Fluvial", "Barcaça"),
        Mode.ROAD: ("Rodoviário", "Rodoviária", "Caminhão"),
    }.items()
    for word in spellings
}

_PLACE = _name("place", "Local", "Um nome da aba Locais.", Ref.PLACE)
_PRODUCT = _name("product", "Produto", "Um nome da aba Produtos.", Ref.PRODUCT)
_ARC = _name("arc", "Arco", "Um nome da aba Arcos.", Ref.ARC)
_ROUTE = _name("route", "Rota", "Um nome da aba Rotas.", Ref.ROUTE)
_ORIGIN = replace(_name("origin", "Origem", "O local de onde o produto sai.", Ref.PLACE), compared=False)
_DESTINATION = replace(_name("destination", "Destino", "O local aonde o produto chega.", Ref.PLACE), compared=False)
_ANY_GROUP = _name("group", "Produto", "Um produto ou grupo. Em branco: todos.", Ref.GROUP, required=False)
_MONTH = ColumnSpec("month", "Período", Kind.MONTH, "O mês, como ago/2026.", required=True, aliases=("Mês", "Mês/ano"))
_ANY_MONTH = replace(_MONTH, hint="O mês, como ago/2026. Em branco: todos os meses.", required=False)
_DEPARTURE = ColumnSpec("departure", "Saída", Kind.MOMENT, "Data e hora, como 13/08/2026 06:00.", required=True)
_VOLUME = _number("volume", "Volume", "m³", "O volume do lote.", required=True)
_FIXED = _number(
    "fixed_cost", "Custo fixo", "R$/lote", "Por lote, seja qual for o volume; ou por veículo, se o arco tem um."
)
_VARIABLE = _number("variable_cost", "Custo variável", "R$/m³", "Pago por m³ que passa pelo arco.")
_SOURCE = _name("source", "De", "O produto que é rebaixado.", Ref.PRODUCT)
_TARGET = _name("target", "Para", "O produto em que ele se transforma.", Ref.PRODUCT)
_OPERATIONS = ColumnSpec(
    "max_operations",
    "Máx. operações por período",
    Kind.WHOLE,
    "Cargas e descargas de navio por mês. Em branco: sem limite.",
    aliases=("Máx. operações", "Máx. operações por mês"),
)
_PINNED = yes_or_no("pinned", "Fixar", "Sim: Otimizar mantém esta linha e planeja em torno dela.")
_CODE = ColumnSpec("code", "Lote", Kind.NAME, "O código que o Malha deu ao lote.", rare=True, advisory=True)
_VOYAGE = ColumnSpec("voyage", "Viagem", Kind.NAME, "O código da viagem do navio.", rare=True, advisory=True)
_SHIP = ColumnSpec(
    "ship", "Navio", Kind.NAME, "O nome do navio, que os próximos planos mantêm.", rare=True, advisory=True
)
_ARRIVAL = ColumnSpec(
    "arrival",
    "Chegada",
    Kind.MOMENT,
    "O fim da entrega, real ou esperado. Em branco: o que a rota leva.",
    rare=True,
    advisory=True,
)

PARAMETERS = SheetSpec(
    "Parâmetros",
    "O horizonte, as penalidades e as opções de cálculo.",
    (
        _name("name", "Parâmetro", "O nome do parâmetro. Não o altere."),
        ColumnSpec("value", "Valor", Kind.RAW, "Em branco, um parâmetro opcional usa o valor padrão.", required=True),
    ),
    required=True,
    key=("name",),
    unique=False,
    compared=False,
)
PRODUCTS = SheetSpec(
    "Produtos",
    "Os produtos planejados, um por linha.",
    (
        _name("name", "Produto", "O nome do produto, como Diesel S10."),
        ColumnSpec(
            "density",
            "Densidade",
            Kind.NUMBER,
            "Como 0,552 para o GLP. Só serve para ler dados em toneladas ou quilos.",
            "t/m³",
            aliases=("Massa específica",),
            high=2,
            advisory=True,
            positive=True,
            rare=True,
        ),
    ),
    required=True,
    key=("name",),
    defines=Ref.PRODUCT,
    most=limits.PRODUCTS,
    compared=False,
)
GROUPS = SheetSpec(
    "Grupos",
    "Famílias de produtos, para tanques compartilhados e regras comuns. Uma linha por membro.",
    (
        _name("group", "Grupo", "O nome do grupo, repetido em cada linha de membro."),
        _name("member", "Membro", "Um produto ou outro grupo.", Ref.GROUP),
    ),
    key=("group", "member"),
    defines=Ref.GROUP,
)
PLACES = SheetSpec(
    "Locais",
    "Refinarias, terminais, pontos de entrega e de oferta, e o exterior.",
    (
        _name("name", "Local", "O nome do local."),
        ColumnSpec(
            "kind",
            "Tipo",
            Kind.CHOICE,
            "Exterior fornece e absorve qualquer volume e não tem estoque.",
            required=True,
            choices=words(PlaceKind),
            synonyms={"Ponto de entrega": PlaceKind.DELIVERY, "Ponto de oferta": PlaceKind.SUPPLY},
            compared=False,
        ),
        replace(_name("region", "Região", "Necessária para planejar por níveis.", required=False), compared=False),
        ColumnSpec(
            "latitude",
            "Latitude",
            Kind.DEGREES,
            "Para o mapa, em graus. Sul é negativo.",
            low=-90,
            high=90,
            compared=False,
        ),
        ColumnSpec(
            "longitude",
            "Longitude",
            Kind.DEGREES,
            "Para o mapa, em graus. Oeste é negativo.",
            low=-180,
            high=360,
            compared=False,
        ),
        _OPERATIONS,
        ColumnSpec(
            "max_daily_operations",
            "Máx. operações por dia",
            Kind.WHOLE,
            "Cargas e descargas de navio num mesmo dia: os berços. Em branco: sem limite.",
            rare=True,
        ),
        _number("load_cost", "Custo de carga", "R$/m³", "Pago pelos lotes cuja rota começa aqui."),
        _number("unload_cost", "Custo de descarga", "R$/m³", "Pago pelos lotes cuja rota termina aqui."),
    ),
    required=True,
    key=("name",),
    defines=Ref.PLACE,
    most=limits.PLACES,
)
FLEETS = SheetSpec(
    "Frotas",
    "Os navios, trens ou caminhões de cada classe. Eles voltam vazios, e o que passar da frota é contratado por dia.",
    (
        _name("name", "Frota", "O nome da classe, que vai na coluna Frota da aba Arcos."),
        ColumnSpec("vehicles", "Veículos", Kind.WHOLE, "Quantos você tem, próprios ou já afretados.", required=True),
        _number("hire_cost", "Custo do extra", "R$/dia", "Por dia de cada veículo a mais.", required=True),
    ),
    key=("name",),
    defines=Ref.FLEET,
)
ARCS = SheetSpec(
    "Arcos",
    "As ligações entre dois locais, cada uma de um modal.",
    (
        _name("name", "Arco", "O nome do arco."),
        _ORIGIN,
        _DESTINATION,
        ColumnSpec(
            "mode",
            "Modal",
            Kind.CHOICE,
            "Todo arco tem um só sentido, menos o duto com vazão reversa.",
            required=True,
            choices=words(Mode),
            synonyms=MODE_SYNONYMS,
            aliases=("Modo",),
            compared=False,
        ),
        ColumnSpec(
            "products",
            "Produtos",
            Kind.NAMES,
            "Produtos ou grupos, com ; entre eles. Em branco: todos.",
            refers=Ref.GROUP,
            compared_as="Produtos do arco",
        ),
        _number("capacity", "Capacidade", "m³/período", "O máximo que sai por mês. Em branco: sem limite."),
        _number("flow", "Vazão", "m³/dia", "Duto: o bombeio, obrigatório. Outros modais: o máximo que sai por dia."),
        _number("reverse_flow", "Vazão reversa", "m³/dia", "Só para duto que também bombeia do destino à origem."),
        _number("pipe_volume", "Volume do duto", "m³", "O que cabe dentro do duto. Define o tempo de travessia."),
        replace(
            _number("travel_time", "Tempo de viagem", "dias", "Da carga à descarga. Não vale para duto."),
            high=limits.TRIP_DAYS,
        ),
        _FIXED,
        _VARIABLE,
        replace(
            _number("notice", "Antecedência", "dias", "Nenhum lote novo sai antes de tantos dias da data inicial."),
            high=limits.TRIP_DAYS,
            rare=True,
        ),
        replace(
            _number(
                "vehicle_capacity",
                "Capacidade do veículo",
                "m³",
                "Os lotes do mesmo dia dividem o navio, trem ou caminhão. Em branco: um por lote. Não vale para duto.",
            ),
            positive=True,
            rare=True,
        ),
        ColumnSpec(
            "fleet",
            "Frota",
            Kind.NAME,
            "Um nome da aba Frotas. Em branco: sem limite de veículos. Não vale para duto.",
            refers=Ref.FLEET,
            rare=True,
        ),
    ),
    required=True,
    key=("name",),
    defines=Ref.ARC,
    most=limits.ARCS,
)
ROUTES = SheetSpec(
    "Rotas",
    "Os caminhos que um lote pode seguir: um ou mais arcos, em ordem.",
    (
        _name("name", "Rota", "O nome da rota."),
        _ORIGIN,
        _DESTINATION,
        ColumnSpec(
            "arcs",
            "Arcos",
            Kind.NAMES,
            "Da origem ao destino, com ; entre eles.",
            required=True,
            refers=Ref.ARC,
            compared_as="Arcos da rota",
        ),
    ),
    required=True,
    key=("name",),
    defines=Ref.ROUTE,
    most=limits.ROUTES,
)
LOT_SIZES = SheetSpec(
    "Lotes",
    "Os tamanhos de lote de cada rota. Rota sem linhas leva qualquer volume; rota com duto ou navio precisa delas.",
    (
        _ROUTE,
        _ANY_GROUP,
        _ANY_MONTH,
        _VOLUME,
        _number(
            "cost",
            "Custo do lote",
            "R$",
            "O frete do lote inteiro. Em branco: o dos arcos. Não vale se os lotes dividem o veículo.",
        ),
    ),
    key=("route", "group", "month", "volume"),
)
BALANCES = SheetSpec(
    "Balanços",
    "Produção e demanda de cada mês inteiro, ou entre duas datas. Linhas do mesmo local e produto se somam.",
    (
        _PLACE,
        _PRODUCT,
        replace(_MONTH, hint="O mês, como ago/2026. Em branco numa linha com Início e Fim.", required=False),
        _number("production", "Produção", "m³", "No mês inteiro, mesmo que o horizonte comece no meio dele."),
        replace(
            _number("demand", "Demanda", "m³", "No mês inteiro, sem sinal de menos."),
            aliases=("Vendas", "Venda", "Consumo"),
        ),
        ColumnSpec(
            "first", "Início", Kind.DAY, "Com o Fim, no lugar do Período: o volume se divide por esses dias.", rare=True
        ),
        ColumnSpec("last", "Fim", Kind.DAY, "O último dia, inclusive.", rare=True),
    ),
    key=("place", "product", "month"),
    unique=False,
)
OPENING_STOCKS = SheetSpec(
    "Estoques iniciais",
    "O estoque às 00:00 da data inicial. O que não está aqui começa em zero.",
    (
        _PLACE,
        _PRODUCT,
        ColumnSpec(
            "stock",
            "Estoque inicial",
            Kind.NUMBER,
            "Sem o que está em trânsito, que vai na aba Comprometidos.",
            "m³",
            required=True,
            low=-limits.NUMBER,
            blank_is_zero=True,
        ),
        ColumnSpec(
            "expected",
            "Estoque previsto",
            Kind.NUMBER,
            "Preenchido pelo Malha na virada: o que o plano esperava. Não altere.",
            "m³",
            low=-limits.NUMBER,
            rare=True,
            advisory=True,
            compared=False,
        ),
    ),
    required=True,
    key=("place", "product"),
)
LIMITS = SheetSpec(
    "Limites",
    "Os tanques: as faixas de estoque de cada produto ou grupo. Produto sem linha num local não tem tanque ali.",
    (
        _PLACE,
        replace(
            _name("group", "Grupo", "Um produto, ou um grupo que divide o tanque.", Ref.GROUP), aliases=("Produto",)
        ),
        replace(_ANY_MONTH, hint="Em branco: todos os meses. Uma linha com mês substitui, nele, a linha sem mês."),
        _number("physical_min", "Mín. físico", "m³", "O lastro do tanque. Em branco: zero."),
        _number("operational_min", "Mín. operacional", "m³", "O estoque de segurança. Em branco: o mínimo físico."),
        _number("operational_max", "Máx. operacional", "m³", "O teto desejado. Em branco: o máximo físico."),
        _number("physical_max", "Máx. físico", "m³", "A capacidade do tanque. Em branco: sem limite."),
        _number("operational_penalty", "Penalidade operacional", "R$/m³/dia", "Em branco: a da aba Parâmetros."),
        _number("physical_penalty", "Penalidade física", "R$/m³/dia", "Em branco: a da aba Parâmetros."),
    ),
    required=True,
    key=("place", "group", "month"),
)
COMMITTED = SheetSpec(
    "Comprometidos",
    "Lotes já decididos: importações e exportações firmes, e o que está em trânsito.",
    (
        *(_PRODUCT, _ROUTE, replace(_DEPARTURE, hint="Data e hora. Pode ser anterior à data inicial."), _VOLUME),
        *(_ARRIVAL, _CODE, _VOYAGE, _SHIP),
    ),
    key=("product", "route", "departure", "volume"),
    unique=False,
)
ARC_COSTS = SheetSpec(
    "Custos",
    "Fretes por produto ou mês, no lugar dos dois custos do arco. Vale a linha de menos produtos; depois, a com mês.",
    (_ARC, _ANY_GROUP, _ANY_MONTH, _FIXED, _VARIABLE),
    key=("arc", "group", "month"),
)
ARC_CAPACITIES = SheetSpec(
    "Capacidades",
    "A capacidade de um arco num mês, no lugar da que está na aba Arcos.",
    (_ARC, _MONTH, _number("capacity", "Capacidade", "m³/período", "Zero fecha o arco no mês.", required=True)),
    key=("arc", "month"),
)
BERTH_LIMITS = SheetSpec(
    "Operações",
    "O máximo de operações de navio de um local num mês, no lugar do que está na aba Locais.",
    (_PLACE, _MONTH, replace(_OPERATIONS, field="operations", hint="Zero fecha o porto no mês.", required=True)),
    key=("place", "month"),
)
DOWNGRADE_OFFERS = SheetSpec(
    "Degradações",
    "Os produtos que podem ser rebaixados a outros, e a que custo.",
    (
        _SOURCE,
        _TARGET,
        replace(_PLACE, hint="Em branco: todos. A linha que cita o local prevalece.", required=False),
        replace(
            _number("cost", "Custo", "R$/m³", "A perda de valor por m³ rebaixado.", required=True),
            compared_as="Degradação (R$/m³)",
        ),
    ),
    key=("source", "target", "place"),
)
OUTAGES = SheetSpec(
    "Paradas",
    "Arcos, terminais, tanques, refinarias e veículos fora de serviço entre duas datas, no plano base.",
    (
        ColumnSpec(
            "kind",
            "Tipo",
            Kind.CHOICE,
            "O que fica fora de serviço.",
            required=True,
            choices=words(OutageKind),
            synonyms={"Local": OutageKind.PLACE, "Duto": OutageKind.ARC, "Produção": OutageKind.REFINERY},
        ),
        _name("name", "Nome", "O arco; o local, para terminal, tanque ou refinaria; ou a frota que perde um veículo."),
        ColumnSpec("first", "Início", Kind.DAY, "O primeiro dia parado.", required=True),
        ColumnSpec("last", "Fim", Kind.DAY, "O último dia parado.", required=True),
        _name(
            "group",
            "Grupo",
            "Tanque: como na aba Limites. Refinaria: o que deixa de produzir. Em branco: todos.",
            Ref.GROUP,
            required=False,
        ),
        ColumnSpec(
            "remaining",
            "Capacidade restante",
            Kind.PERCENT,
            "O que resta do tanque ou da produção. Em branco: 0%.",
            "%",
            high=1,
        ),
    ),
    key=("kind", "name", "first", "last", "group"),
)
STOCK_TARGETS = SheetSpec(
    "Metas de estoque",
    "O estoque desejado no fim do último dia. Uma linha substitui a meta que o parâmetro Estoque final daria.",
    (
        _PLACE,
        replace(_name("group", "Grupo", "Um produto ou grupo.", Ref.GROUP), aliases=("Produto",)),
        replace(
            _number("minimum", "Mínimo", "m³", "Em branco: zero."),
            aliases=("Meta mínima", "Estoque mínimo"),
            compared_as="Meta mínima (m³)",
        ),
        replace(
            _number("maximum", "Máximo", "m³", "Em branco: sem limite."),
            aliases=("Meta máxima", "Estoque máximo"),
            compared_as="Meta máxima (m³)",
        ),
        replace(
            _number("penalty", "Penalidade", "R$/m³", "Por m³ fora da meta. Em branco: a da aba Parâmetros."),
            compared_as="Penalidade da meta (R$/m³)",
        ),
    ),
    key=("place", "group"),
)
NAME_MAPPINGS = SheetSpec(
    "De-Para",
    "Só para Importar: como os nomes de outra base viram os desta planilha. Várias linhas repartem um nome.",
    (
        ColumnSpec("field", "Campo", Kind.CHOICE, "O que o nome indica.", required=True, choices=words(MappedField)),
        _name("source", "De", "O nome como está no arquivo importado."),
        _name("target", "Para", "O local ou produto desta planilha. Em branco: fica de fora.", required=False),
        _number("factor", "Fator", "", "Multiplica o volume, como 0,4 ou 40%. Em branco: 1."),
        ColumnSpec(
            "use",
            "Uso",
            Kind.CHOICE,
            "A importação em que a linha vale. Em branco: todas, se o nome não tem linha para a importação feita.",
            choices=words(MappingUse),
            synonyms={"Vendas": MappingUse.DEMAND, "Estoques": MappingUse.STOCK},
            rare=True,
        ),
    ),
    key=("field", "source", "target", "use"),
    advisory=True,
    compared=False,
)
SCENARIOS = SheetSpec(
    "Cenários",
    "Alternativas a comparar com o plano base. Uma linha por mudança; as de mesmo nome formam um cenário.",
    (
        _name("scenario", "Cenário", "O nome do cenário, repetido em cada mudança dele."),
        ColumnSpec("kind", "Mudança", Kind.CHOICE, "O que muda. Em branco: nada.", choices=words(ChangeKind)),
        _name(
            "target",
            "Alvo",
            "Demanda, produção: local ou região. Frete: arco ou modal. Em branco: todos. Parada: o arco ou o local.",
            required=False,
        ),
        _ANY_GROUP,
        ColumnSpec(
            "variation",
            "Variação",
            Kind.PERCENT,
            "Como 10% ou -15%. Em branco, o tanque fecha por inteiro.",
            "%",
            low=-1,
        ),
        ColumnSpec("first", "Início", Kind.DAY, "O primeiro dia da mudança. Em branco: o início do horizonte."),
        ColumnSpec("last", "Fim", Kind.DAY, "O último dia da mudança. Em branco: o fim do horizonte."),
    ),
    key=("scenario", "kind", "target", "group", "first", "last"),
    compared=False,
)
START = SheetSpec(
    "Plano inicial",
    "O ponto de partida da otimização: lotes (com Rota) e degradações (com Local e Para) de um plano anterior.",
    (
        _PRODUCT,
        replace(_ROUTE, hint="A rota do lote. Em branco numa degradação.", required=False),
        _DEPARTURE,
        _VOLUME,
        replace(_PLACE, hint="Só numa degradação: onde ela acontece.", required=False),
        replace(_TARGET, hint="Só numa degradação: o produto obtido.", required=False),
        *(_CODE, _VOYAGE, _SHIP),
    ),
    unique=False,
    compared=False,
)
PUBLISHED = SheetSpec(
    "Plano publicado",
    "O plano que os terminais receberam. Publicar preenche esta aba: altere só a coluna Cancelado.",
    (
        replace(_CODE, required=True, rare=False, advisory=False),
        _name("product", "Produto", "O produto do lote."),
        _name("route", "Rota", "A rota do lote."),
        _name("origin", "Origem", "Quem envia.", required=False),
        _name("destination", "Destino", "Quem recebe.", required=False),
        replace(_DEPARTURE, hint="Como foi publicada."),
        _VOLUME,
        replace(_ARRIVAL, hint="O fim da entrega, como foi publicado."),
        _VOYAGE,
        _SHIP,
        yes_or_no("cancelled", "Cancelado", "Sim: o lote não vai acontecer, e sai dos próximos planos."),
        yes_or_no("reported", "Informado", "Sim: o Malha já levou em conta o que aconteceu com o lote. Não altere."),
        yes_or_no("sent", "Enviado", "Sim: o lote está nas ordens que os terminais têm. Não altere."),
    ),
    key=("code",),
    advisory=True,
    compared=False,
)

INPUT_SHEETS = (
    *(PARAMETERS, PRODUCTS, GROUPS, PLACES, FLEETS, ARCS, ROUTES, LOT_SIZES, BALANCES, OPENING_STOCKS, LIMITS),
    *(COMMITTED, ARC_COSTS, ARC_CAPACITIES, BERTH_LIMITS, DOWNGRADE_OFFERS, OUTAGES, SCENARIOS, START),
    *(STOCK_TARGETS, NAME_MAPPINGS, PUBLISHED),
)

SCHEDULE = SheetSpec(
    "Programação",
    "Os lotes de um plano.",
    (
        *(_PRODUCT, _ROUTE, _DEPARTURE, _VOLUME, _PINNED),
        *(ColumnSpec("level", "Nível", Kind.RAW, "Quem decidiu o lote."), _CODE, _VOYAGE, _SHIP),
    ),
    required=True,
    unique=False,
)
DOWNGRADES = SheetSpec(
    "Degradação realizada",
    "As degradações de um plano.",
    (ColumnSpec("day", "Data", Kind.DAY, "O dia.", required=True), _PLACE, _SOURCE, _TARGET, _VOLUME, _PINNED),
    unique=False,
)
SUMMARY = "Resumo"
INSTRUCTIONS = "Instruções"
