import tracemalloc

import numpy as np
import pytest

from cgfort import problems, solve


def peak_vectors(run, n):
    tracemalloc.start()
    try:
        assert run().success
        return tracemalloc.get_traced_memory()[1] / (8 * n)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("objective", ["built-in", "combined", "separate"])
@pytest.mark.parametrize(("n", "memory", "vectors"), [(200_000, 0, 9), (1_000_000, None, 14), (200_000, 10, 18)])
def test_a_run_holds_the_stated_number_of_vectors(objective, n, memory, vectors):
    problem, x0 = problems.get("raydan2", n), np.ones(n)
    runs = {
        "built-in": lambda: solve(problem, memory=memory),
        "combined": lambda: solve(problem.evaluate, x0, jac=True, memory=memory),
        "separate": lambda: solve(lambda x: x @ x, x0, jac=lambda x: 2 * x, memory=memory),
    }
    assert peak_vectors(runs[objective], n) < vectors + 0.1
