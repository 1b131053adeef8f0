"""The rows of the sheet Parâmetros. A `field` is an attribute of Settings, Problem or Horizon."""

from __future__ import annotations

from malha_core.domain import Method, Settings
from malha_core.workbook import limits
from malha_core.workbook.schema import ColumnSpec, Kind
from malha_core.workbook.sheets import words, yes_or_no

FORMAT_VERSION = 3

VERSION = ColumnSpec(
    "version", "Versão do formato", Kind.WHOLE, "A versão deste modelo de planilha. Não altere.", low=1
)
NEGATIVE_STOCKS = yes_or_no(
    "negative_stocks",
    "Aceitar estoque negativo",
    "Sim: um estoque inicial negativo é uma falta herdada do plano anterior, e não um erro. Padrão: Não.",
)

PARAMETER_ROWS = (
    ColumnSpec("start", "Data inicial", Kind.DAY, "O plano começa às 00:00 deste dia.", required=True, compared=False),
    ColumnSpec(
        "periods",
        "Períodos",
        Kind.WHOLE,
        "Quantos meses do calendário o plano cobre, contando o da data inicial.",
        required=True,
        low=1,
        high=limits.PERIODS,
    ),
    ColumnSpec(
        "operational_penalty",
        "Penalidade operacional",
        Kind.NUMBER,
        "O que você pagaria, por dia, para ter 1 m³ de volta à faixa operacional. Com 15, vale gastar até R$ 105 por "
        "m³ para evitar uma semana abaixo do estoque de segurança. Mais alta: mais frete e mais folga.",
        "R$/m³/dia",
        required=True,
    ),
    ColumnSpec(
        "physical_penalty",
        "Penalidade física",
        Kind.NUMBER,
        "Soma-se à anterior, por dia, para cada m³ que falta ou não cabe no tanque. Deve ser bem maior que ela: com "
        "120, um dia sem produto já custa tanto quanto um frete longo. Validar avisa se estiver baixa.",
        "R$/m³/dia",
        required=True,
    ),
    yes_or_no(
        "executable",
        "Plano executável",
        "Sim: nenhum lote novo carrega o que não há, nem chega onde não cabe. Em branco: Não.",
    ),
    ColumnSpec(
        "keep_stock",
        "Estoque final",
        Kind.CHOICE,
        "Manter: o plano termina com os tanques abastecidos, em vez de viver do estoque inicial. A aba Metas de "
        "estoque troca a meta de um tanque. Em branco: Livre.",
        choices={"Manter": True, "Livre": False},
    ),
    ColumnSpec(
        "closing_penalty",
        "Penalidade do estoque final",
        Kind.NUMBER,
        "Paga uma vez, por m³ fora da meta no último dia. Precisa superar o custo de trazer 1 m³, com o preço do "
        "produto se ele está nos arcos de importação. Em branco: dez vezes a soma das duas penalidades diárias.",
        "R$/m³",
    ),
    ColumnSpec("time_limit", "Tempo limite", Kind.NUMBER, "Quanto dura a otimização. Padrão: 60.", "s", positive=True),
    ColumnSpec(
        "method", "Método", Kind.CHOICE, "auto (padrão), ou artigo para o método original.", choices=words(Method)
    ),
    ColumnSpec("seed", "Semente", Kind.WHOLE, "Outro número leva a busca por outro caminho. Padrão: 0."),
    ColumnSpec("solver", "Solver", Kind.NAME, "HiGHS (padrão), ou outro que esteja instalado: CBC, Gurobi, CPLEX."),
    ColumnSpec("subperiod_days", "Dias por subperíodo", Kind.WHOLE, "Só no método artigo: o passo do modelo.", low=1),
    ColumnSpec(
        "stretches", "Trechos", Kind.WHOLE, "Só no método artigo: as partes do horizonte na busca local.", low=1
    ),
    ColumnSpec(
        "cascading",
        "Formulação",
        Kind.CHOICE,
        "Só no método artigo: estoques em cascata ou em balanço. Em branco, o Malha escolhe.",
        choices={"cascata": True, "balanço": False},
    ),
    ColumnSpec(
        "empty_start",
        "Partida do artigo",
        Kind.CHOICE,
        "Só no método artigo: partir de um primeiro plano (padrão), ou de um plano vazio, como no experimento "
        "original, que dá planos bem piores.",
        choices={"primeiro plano": False, "plano vazio": True},
    ),
    ColumnSpec(
        "target_stock_days",
        "Estoque meta",
        Kind.NUMBER,
        "Ao planejar por níveis: o estoque nacional desejado, em dias de consumo. Padrão: 7.",
        "dias",
    ),
    ColumnSpec(
        "frozen_days",
        "Dias congelados",
        Kind.WHOLE,
        "Os primeiros dias, em que o Plano inicial não muda. Padrão: 0.",
        compared=False,
    ),
    ColumnSpec(
        "stable_days",
        "Dias estáveis",
        Kind.WHOLE,
        "Ao replanejar, um lote só muda se isso der a economia mínima, por tantos dias depois da antecedência da sua "
        "rota. Depois deles a exigência vai caindo. Em branco: 0.",
    ),
    ColumnSpec(
        "least_saving",
        "Economia mínima por mudança",
        Kind.NUMBER,
        "O que mudar, incluir ou cancelar um lote nos dias estáveis precisa economizar. Em branco, o Malha escolhe.",
        "R$",
    ),
    ColumnSpec(
        "replan_days",
        "Dias até replanejar",
        Kind.WHOLE,
        "Os dias executados antes do próximo plano. O Resumo e a análise de risco começam por eles. Em branco: 7 dias "
        "no Resumo, e o horizonte todo no risco.",
        low=1,
    ),
    yes_or_no(
        "prudent",
        "Plano prudente",
        "Sim: nos dias até replanejar, o plano guarda folga para atrasos e erros de previsão. Padrão: Não.",
    ),
    NEGATIVE_STOCKS,
    ColumnSpec(
        "risk_runs",
        "Simulações de risco",
        Kind.WHOLE,
        "Quantas vezes a análise de risco simula o plano. Padrão: 1.000.",
        low=1,
        high=100_000,
    ),
    ColumnSpec("ship_delay_days", "Atraso médio de navio", Kind.NUMBER, "Na análise de risco. Padrão: 1.", "dias"),
    ColumnSpec(
        "demand_error", "Erro da demanda", Kind.PERCENT, "Risco: o desvio padrão mensal. Padrão: 10%.", "%", high=1
    ),
    ColumnSpec(
        "production_error", "Erro da produção", Kind.PERCENT, "Risco: o desvio padrão mensal. Padrão: 5%.", "%", high=1
    ),
    VERSION,
)


# A new workbook comes with these values. A blank parameter keeps its default, which format 1 fixed.
RECOMMENDED_OPERATIONAL_PENALTY = 15.0
"""At this many R$ per m³ and day, a week in the safety stock costs about as much as a long voyage's freight."""
RECOMMENDED_PHYSICAL_PENALTY = 120.0
"""At this many R$ per m³ and day, a single day without product costs about as much as that freight."""
RECOMMENDED_SETTINGS = Settings(stable_days=14, replan_days=7)
