import tracemalloc

import numpy as np
import pytest

from cgfort import problems, solve

N = 200_000


def peak_vectors(run):
    tracemalloc.start()
    try:
        assert run().success
        return tracemalloc.get_traced_memory()[1] / (8 * N)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("objective", ["built-in", "combined", "separate"])
def test_the_default_holds_a_handful_of_vectors(objective):
    problem, x0 = problems.get("raydan2", N), np.ones(N)
    runs = {
        "built-in": lambda: solve(problem),
        "combined": lambda: solve(problem.evaluate, x0, jac=True),
        "separate": lambda: solve(lambda x: x @ x, x0, jac=lambda x: 2 * x),
    }
    assert peak_vectors(runs[objective]) <= 10
