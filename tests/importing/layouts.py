"""Writes known figures in a random layout, with all that an export may put around them."""

import random
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import groupby

from tests.importing.cases import AUG, JUL

PLACES = ("Belém", "Santos", "Paulínia")
DENSITIES = {"GLP": 0.55, "Diesel": 0.84}
PER_CUBIC_METRE = {"m³": 1, "litros": 1000, "mil m³": 0.001, "t": None}
VOLUME_TITLES = {
    "demanda": ("Vendas", "Quantidade", "Volume", "Qtd.faturada"),
    "producao": ("Produção", "Quantidade", "Volume produzido"),
    "estoque": ("Estoque", "Saldo", "Quantidade"),
}
SUBTOTALS = ("blank", "stars", "word", "word and name", "Resultado")


@dataclass
class Source:
    """A file, the figures in it, and by option the answer to each question that it may rightly raise."""

    kind: str
    figures: dict
    content: bytes = b""
    answers: dict = field(default_factory=dict)
    features: set = field(default_factory=set)


def random_source(seed):
    return _Writer(random.Random(seed)).source


class _Writer:
    def __init__(self, chance):
        self.chance = chance
        self.source = Source(chance.choice(["demanda", "demanda", "producao", "estoque"]), {})
        self.unit, self.mark = chance.choice(list(PER_CUBIC_METRE)), chance.choice(",,.")
        self.has_thousands = chance.random() < 0.5
        self.titles = {
            "place": chance.choice(["Local", "Base", "Centro", "Terminal", "Ponto"]),
            "product": chance.choice(["Produto", "Material", "Derivado"]),
            "detail": "Tanque" if self.source.kind == "estoque" else "Segmento",
        }
        if self.source.kind != "estoque":
            self.titles["month"] = chance.choice(["Mês", "Período", "Data"])
        outer = [name for name in self.titles if name != "detail"]
        self.levels = [*chance.sample(outer, len(outer)), "detail"]
        self.volume_title = chance.choice(VOLUME_TITLES[self.source.kind])
        self.above = ["Relatório gerencial", ""] if self._has("title", 0.4) else []
        self.source.answers["decimal"] = "virgula" if self.mark == "," else "ponto"

        lines = self._lines()
        self._add_signs(lines)
        self._add_spare_columns(lines)
        self._state_the_unit(lines)
        self._write(self._with_subtotals(lines))

    def _has(self, feature, odds):
        if self.chance.random() < odds:
            self.source.features.add(feature)
        return feature in self.source.features

    def _lines(self):
        """Make the lines in the source's unit, and add up the m³ that they stand for."""
        chance, figures, lines = self.chance, self.source.figures, []
        month_format = chance.choice(["%m/%Y", "%Y%m", "0%m.%Y", "%Y-%m-%d"])
        is_round = self._has("round numbers", 0.3)
        for place in chance.sample(PLACES, chance.randint(2, 3)):
            for product in DENSITIES:
                for month in (JUL,) if self.source.kind == "estoque" else (JUL, AUG):
                    for detail in chance.sample(["A1", "B2", "C3"], chance.randint(1, 3)):
                        number = 100 * chance.randint(1, 5) if is_round else chance.randint(1_000, 900_000) / 100
                        size = PER_CUBIC_METRE[self.unit] or DENSITIES[product]
                        figures[place, product, month] = figures.get((place, product, month), 0) + number / size
                        names = {"place": place, "product": product, "month": f"{month:{month_format}}"}
                        lines.append(names | {"detail": detail, "volume": number, "first day": month})
        return sorted(lines, key=lambda line: [line[name] for name in self.levels])

    def _add_signs(self, lines):
        if self.source.kind == "demanda" and self._has("movements", 0.2):
            self.titles["movement"] = self.chance.choice(["TMv", "Tipo de movimento", "Código X"])
            self.source.answers["filtro"] = f"{self.titles['movement']}=601"
            for line in list(lines):
                receipt = line | {"movement": "101", "volume": self.chance.randint(1, 9) * line["volume"]}
                line |= {"movement": "601", "volume": -line["volume"]}
                if line is lines[0] or self.chance.random() < 0.4:
                    lines.insert(lines.index(line) + 1, receipt)
            if self.titles["movement"] == "Código X":
                self.source.answers["sinal"] = "invertido"
        elif self.source.kind != "estoque" and self._has("negative", 0.15):
            self.source.answers["sinal"] = "invertido"
            for line in lines:
                line["volume"] *= -1

    def _add_spare_columns(self, lines):
        chance, answers = self.chance, self.source.answers
        if self._has("spare place", 0.25):
            self.titles["spare place"] = chance.choice(["Destino", "Origem", "Filial", "Cidade do cliente"])
            answers["coluna-local"] = self.titles["place"]
            for line in lines:
                line["spare place"] = chance.choice(PLACES)
        if self._has("spare volume", 0.4):
            titles = ["Valor (R$)", "Valor faturado", "Volume transferido", "Qtd. pedida", "Capacidade", "Documento"]
            self.titles["spare volume"] = chance.choice(titles)
            answers["coluna-volume"] = None
            for line in lines:
                line["spare volume"] = chance.randint(1, 9_000)
        if "month" in self.titles and self._has("spare date", 0.2):
            self.titles["spare date"] = chance.choice(["Data do pedido", "Vencimento"])
            answers["coluna-data"] = self.titles["month"]
            for line in lines:
                line["spare date"] = f"{line['first day'] + timedelta(days=chance.randint(-15, 45)):%d/%m/%Y}"

    def _state_the_unit(self, lines):
        where = self.chance.choice(["header", "title", "column"])
        if where == "header":
            self.volume_title += f" ({self.unit})"
        elif where == "title":
            self.above.append(f"Volumes em {self.unit}")
        else:
            self.titles["unit"] = "UM"
            for line in lines:
                line["unit"] = self.unit
        if "coluna-volume" in self.source.answers:
            self.source.answers["coluna-volume"] = self.volume_title

    def _with_subtotals(self, lines):
        if not self._has("subtotals", 0.65):
            return lines
        self.style, self.on_top = self.chance.choice(SUBTOTALS), self._has("subtotals on top", 0.25)
        self.source.features.add(self.style)
        depths = range(len(self.levels))
        self.depths = self.chance.sample(depths, self.chance.randint(1, len(depths)))
        return self._group(lines, 0)

    def _group(self, lines, depth):
        """List the lines that share their first `depth` names, with the subtotals among them and their own."""
        inner = lines
        if depth + 1 < len(self.levels):
            groups = groupby(lines, key=lambda line: line[self.levels[depth]])
            inner = [line for _, group in groups for line in self._group(list(group), depth + 1)]
        if depth not in self.depths:
            return inner
        total = {name: lines[0][name] for name in self.levels[:depth]}
        total |= {"volume": sum(line["volume"] for line in lines), "unit": self.unit}
        if self.style == "stars":
            total["stars"] = "*" * (len(self.levels) - depth)
        elif self.style == "word and name" and depth:
            total[self.levels[depth]] = f"Total {lines[0][self.levels[depth - 1]]}"
        elif self.style != "blank":
            total[self.levels[depth]] = "Resultado" if self.style == "Resultado" else "Total"
        return [total, *inner] if self.on_top else [*inner, total]

    def _number(self, value):
        digits = f"{abs(value):{',' if self.has_thousands else ''}.{self.decimals}f}"
        digits = digits.translate(str.maketrans(",.", ".,")) if self.mark == "," else digits
        return self.minus.format(digits) if value < 0 else digits

    def _write(self, lines):
        chance = self.chance
        self.decimals = chance.choice([0, 3]) if "round numbers" in self.source.features else chance.choice([2, 3])
        self.minus = chance.choice(["-{}", "{}-", "({})"])
        others = [name for name in self.titles if name not in self.levels] + ["volume"]
        columns = [*self.levels, *chance.sample(others, len(others))]
        if "stars" in self.source.features:
            columns.insert(0, "stars")
        titles = self.titles | {"volume": self.volume_title}
        separator = chance.choice([";", "\t", "|"])
        rows = [separator.join(titles.get(name, "") for name in columns)]
        for line in lines:
            cells = line | {"volume": self._number(line["volume"])}
            rows.append(separator.join(str(cells.get(name, "")) for name in columns))
        encoding = chance.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16", "cp850"])
        self.source.content = chance.choice(["\n", "\r\n"]).join([*self.above, *rows]).encode(encoding)
