"""The kernel's dual simplex against HiGHS, on programs written out in full."""

import numpy as np
import pytest
from scipy.optimize import linprog

from fibreplan.solving.kernel.simplex import Program, dual_simplex

CUTOFF = 1e4  # far above any feasible program's value


def drawn_program(seed):
    """Hard, soft and priced rows of either sign. Every third has small whole numbers, and so many ties."""
    rng = np.random.default_rng(seed)
    blocks, rows = rng.integers(1, 40), rng.integers(1, 9)
    first = np.append(0, rng.integers(1, 6, blocks).cumsum())
    cost, use = rng.random(first[-1]), rng.random((rows, first[-1]))
    if seed % 3 == 0:
        cost, use = np.round(3 * cost) + 1e-8 * rng.random(len(cost)), np.round(2 * use) / 2
    use *= rng.choice([-1, 1], (rows, 1))
    limit = use.mean(axis=1) * blocks + rng.normal(0, 0.15 * blocks, rows)
    low = np.where(rng.random(rows) < 0.3, rng.random(rows), 0.0)
    high = np.where(rng.random(rows) < 0.6, np.inf, low + 3 * rng.random(rows))
    return Program(first, np.ones(blocks), cost, use, limit, low, high)


def by_highs(program, begin=0):
    """The optimum, with a variable for each row's amount under its limit and one for its amount over it."""
    first, rows = program.first[begin:], len(program.limit)
    columns = np.arange(first[0], first[-1])
    in_block = (first[:-1, None] <= columns) & (columns < first[1:, None])
    is_hard = np.isinf(program.high)
    result = linprog(
        np.concatenate([program.cost[columns], -program.low, np.where(is_hard, 0, program.high)]),
        A_eq=np.block(
            [[program.use[:, columns], np.eye(rows), -np.eye(rows)], [in_block, np.zeros((len(in_block), 2 * rows))]]
        ),
        b_eq=np.append(program.limit, np.ones(len(in_block))),
        bounds=[(0, None)] * (len(columns) + rows) + [(0, 0 if hard else None) for hard in is_hard],
        method="highs",
    )
    assert result.status in (0, 2)
    return result.fun if result.status == 0 else np.inf


def lagrangian(program, prices, begin=0):
    least = np.minimum.reduceat(program.cost + prices @ program.use, program.first[:-1])
    return least[begin:].sum() - prices @ program.limit


def test_it_finds_the_optimum_with_weights_and_prices_that_prove_it():
    infeasible = 0
    for seed in range(120):
        program = drawn_program(seed)
        begin = len(program.size) // 8 if seed % 2 else 0
        prices = np.random.default_rng(seed).random(len(program.limit)) * (seed % 4)
        weights = np.zeros(len(program.cost))
        bound, optimal, _ = dual_simplex(program, begin, prices, CUTOFF, weights)
        expected = by_highs(program, begin)
        assert ((program.low <= prices) & (prices <= program.high)).all(), seed
        assert lagrangian(program, prices, begin) == pytest.approx(bound, abs=1e-6), seed
        if expected == np.inf:
            infeasible += 1
            assert (bound, optimal) == (CUTOFF, False), seed
            continue
        assert optimal and bound == pytest.approx(expected, abs=1e-6), seed
        assert weights.min() > -1e-8 and np.add.reduceat(weights, program.first[:-1])[begin:] == pytest.approx(1), seed
        excess = program.use @ weights - program.limit
        charges = excess * np.where(excess > 1e-8, program.high, program.low)
        assert program.cost @ weights + charges.sum() == pytest.approx(expected, abs=1e-6), seed
    assert 5 < infeasible < 60


def test_it_stops_at_a_cutoff_with_prices_that_prove_it():
    stopped = 0
    for seed in range(30):
        program = drawn_program(seed)
        prices = program.low.copy()
        at_first, optimum = lagrangian(program, prices), by_highs(program)
        if at_first + 1e-3 < optimum < np.inf:
            stopped += 1
            cutoff = (at_first + optimum) / 2
            bound, optimal, _ = dual_simplex(program, 0, prices, cutoff, np.zeros(len(program.cost)))
            assert (bound, optimal) == (cutoff, False), seed
            assert lagrangian(program, prices) == pytest.approx(cutoff), seed
    assert stopped > 10
