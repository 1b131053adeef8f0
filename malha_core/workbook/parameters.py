"""The rows of the sheet Parâmetros. A `field` is an attribute of Settings, Problem or Horizon."""

from malha_core.domain import Method
from malha_core.workbook import limits
from malha_core.workbook.schema import ColumnSpec, Kind
from malha_core.workbook.sheets import words, yes_or_no

FORMAT_VERSION = 1

VERSION = ColumnSpec(
    "version", "Versão do formato", Kind.WHOLE, "A versão deste modelo de planilha. Não altere.", low=1
)
NEGATIVE_STOCKS = yes_or_no(
    "negative_stocks",
    "Aceitar estoque negativo",
    "Sim: um estoque inicial negativo é uma falta herdada do plano anterior, e não um erro. Padrão: Não.",
)

PARAMETER_ROWS = (
    ColumnSpec("start", "Data inicial", Kind.DAY, "O plano começa às 00:00 deste dia.", required=True),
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
        "O custo de cada m³ fora da faixa operacional, por dia.",
        "R$/m³/dia",
        required=True,
    ),
    ColumnSpec(
        "physical_penalty",
        "Penalidade física",
        Kind.NUMBER,
        "O custo adicional de cada m³ em falta ou acima do tanque, por dia.",
        "R$/m³/dia",
        required=True,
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
        "target_stock_days",
        "Estoque meta",
        Kind.NUMBER,
        "Ao planejar por níveis: o estoque nacional desejado, em dias de consumo. Padrão: 7.",
        "dias",
    ),
    ColumnSpec(
        "frozen_days", "Dias congelados", Kind.WHOLE, "Os primeiros dias, em que o Plano inicial não muda. Padrão: 0."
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
