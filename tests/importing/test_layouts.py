"""Known figures in random layouts come back as they were, at once or after the questions that the layout calls for."""

from collections import Counter
from dataclasses import replace

import pytest

from malha_core.workbook.editing.unfinished import Unfinished
from malha_core.workbook.importing.importer import import_source
from malha_core.workbook.importing.questions import OpenQuestion
from malha_core.workbook.importing.request import DECIMAL_MARKS, ImportOptions
from malha_core.workbook.tables.headings import Figure
from tests.importing.cases import workbook
from tests.importing.layouts import DENSITIES, SUBTOTALS, random_source
from tests.workbook.books import table

pytestmark = pytest.mark.slow

SEEDS = range(70)


def answered(options, choice):
    (value,) = choice.values
    if choice.option == "filtro":
        return replace(options, filters=dict([value.split("=")]))
    if choice.option == "decimal":
        return replace(options, decimal=DECIMAL_MARKS[value])
    if choice.option == "sinal":
        return replace(options, sign=value)
    return replace(options, columns={**options.columns, choice.option.removeprefix("coluna-"): value})


def import_answering(book, path, source):
    """Return the import and how many questions it asked. Each must have a cause in the layout, and offer the truth."""
    options, unasked = ImportOptions(Figure(source.kind)), dict(source.answers)
    while True:
        try:
            return import_source(book, path, options, None), len(source.answers) - len(unasked)
        except OpenQuestion as error:
            choices = error.question.choices
            right = [each for each in choices if each.values == (unasked.get(each.option),)]
            assert right, error.question
            assert f"--{right[0].option}" in str(error)
            del unasked[right[0].option]
            options = answered(options, right[0])


def test_any_layout_gives_its_figures_or_a_question_that_leads_to_them(desk):
    desk.use(workbook(Produtos=table("Produto|Densidade (t/m³)", *map(list, DENSITIES.items()))))
    book, read_at_once = Unfinished(desk.path), Counter()
    for seed in SEEDS:
        source = random_source(seed)
        imported, questions = import_answering(book, desk.source(source.content), source)
        assert imported.volumes == pytest.approx(source.figures, abs=1e-5), seed
        assert not [each for each in imported.remarks.warnings if "soma das linhas lidas" in each.message], seed
        if not questions:
            read_at_once.update(["any", *source.features])
    assert read_at_once["any"] >= 0.35 * len(SEEDS)
    assert all(read_at_once[feature] for feature in (*SUBTOTALS, "subtotals on top", "spare volume", "title"))
