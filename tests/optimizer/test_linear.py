"""The matrix builder, on a program that is small enough to work by hand."""

import numpy as np
import pytest

from malha_core.optimizer.linear import NO_COLUMN, LinearProgram, solve_with_highs


def mixed_program():
    """Minimise a + 3b + 5c, with a ≤ 2, a + b + c ≥ 10 and 2b ≤ 12. It is built both singly and by arrays."""
    program = LinearProgram()
    a = program.add_column(1.0, 0.0, 2.0)
    b, closed, c = program.add_columns([3.0, 0.5, 5.0], [np.inf, 0.0, np.inf])
    assert (a, b, closed, c) == (0, 1, NO_COLUMN, 2)
    program.add_row({c: 1.0, a: 1.0}, 10.0, np.inf)
    (second,) = program.add_rows([-np.inf], 12.0)
    program.put([0, 0, second, second, second], [b, closed, b, b, c], [1.0, 1.0, 1.5, 0.5, 0.0])
    return program


def test_entries_come_back_by_row_and_by_column_in_the_order_in_which_they_were_added():
    program = mixed_program()
    assert [part.tolist() for part in program.by_row()] == [[0, 3, 5], [2, 0, 1, 1, 1], [1, 1, 1, 1.5, 0.5]]
    assert [part.tolist() for part in program.by_column()] == [[0, 1, 4, 5], [0, 0, 1, 1, 0], [1, 1, 1.5, 0.5, 1]]


def test_highs_finds_the_optimum_and_its_duals():
    solution = solve_with_highs(mixed_program(), lambda: True)
    assert solution.values == pytest.approx([2, 6, 2])
    assert solution.duals == pytest.approx([5, -1])


def test_a_row_is_violated_on_either_side():
    assert mixed_program().row_violations(np.array([0.0, 7.0, 0.0])).tolist() == [3, 2]


def test_an_infeasible_program_has_no_solution():
    program = mixed_program()
    program.add_row({0: 1.0}, 3.0, np.inf)
    assert solve_with_highs(program, lambda: True) is None
