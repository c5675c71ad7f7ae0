"""Every stated minimum is attained at a stationary point, and no sampled point lies below it."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from cgfort import problems

SIZES = [24, 100]

# Minimisers that repeat a pattern, each with the problems that share it.
PATTERNS = {
    (0,): """powell osp diagonal4 diagonal5 dqdrtic ext_powell ext_trigonometric perturbed_quadratic raydan1
        raydan2 gen_psc1 perturbed_quadratic_diagonal nondquar partial_perturbed_quadratic
        almost_perturbed_quadratic perturbed_tridiagonal_quadratic staircase1 power genhumps ext_denschna
        gen_quartic ext_himmelbg dixmaana dixmaanb dixmaanc dixmaand dixmaane dixmaanf dixmaang dixmaanh
        dixmaani dixmaanj dixmaank dixmaanl""",
    (1,): """rosenbrock cubic shallow wood nondiagonal powell3 strait ext_bd1 ext_rosenbrock gen_rosenbrock
        ext_white_holst gen_white_holst ext_wood fletchcr nondia staircase2 liarwhd cube nonscomp vardim
        quartc sinquad ext_denschnc ext_denschnf dixon3dq biggsb1""",
    (2, -1): "edger ext_denschnb",
    (3, 0.5): "beale ext_beale",
    (0, 1, 1, 1): "central miele",
    (5, 4): "freudenstein_roth ext_freudenstein_roth",
    (3, 3 + np.log(20) / 20): "ext_cliff",
    (3, 2): "ext_himmelblau",
    (10, 5000): "ext_hiebert",
    (-np.log(2) / 2, 0): "ext_three_exponential",
    (1, 2): "ext_tridiagonal1",
    (-0.15543723585956105, 0.6945637753029045): "ext_psc1",
    (-1.0012476640306023, 0): "ext_maratos",
    (0.034230093372095394, 0): "ext_ep1",
    ((1 + np.sqrt(1 + 16 * np.pi)) / 4,): "cosine",
    ((1 + np.sqrt(1 + 24 * np.pi)) / 4,): "sine",
}


def solve_residuals(residuals, i):
    return least_squares(residuals, -np.ones(i.size), method="lm", xtol=1e-15, ftol=1e-15, gtol=1e-15).x


def wolfe_residuals(x):
    return np.append(0, x[:-1]) - x * (3 - x / 2) + 2 * np.append(x[1:], 0) - 1


def broyden_residuals(x):
    return 3 * x - 2 * x**2 + np.append(0, 1 - x[:-1] - 2 * np.append(x[2:], 0))


# The other minimisers, from the indices i = 1..n.
MINIMISERS = {
    "wolfe": lambda i, n: solve_residuals(wolfe_residuals, i),
    "broyden_tridiagonal": lambda i, n: solve_residuals(broyden_residuals, i),
    "sum": lambda i, n: i,
    "arwhead": lambda i, n: 1.0 * (i < n),
    "diagonal1": lambda i, n: np.log(i),
    "diagonal2": lambda i, n: -np.log(i),
    "diagonal9": lambda i, n: np.log(i) * (i < n),
    "hager": lambda i, n: np.log(i) / 2,
    "qf1": lambda i, n: (i == n) / n,
    "ext_qp1": lambda i, n: np.sqrt(2.5 / n) * (i < n),
    "ext_qp2": lambda i, n: 10.0 * (i == n),
    "fh1": lambda i, n: np.pad([3.0, -3.0], (0, n - 2)),
    "fh2": lambda i, n: np.pad([5.0, -4.0], (0, n - 2)),
    "tridia": lambda i, n: 0.5 ** (i - 1),
    "arglinb": lambda i, n: (i == 1) * 3 / (2 * n + 1),
    "eg2": lambda i, n: np.where(i < n, (np.sqrt(5 + 6 * np.pi) - 1) / 2, np.sqrt(1.5 * np.pi)),
    "curly20": lambda i, n: 3.1635269197897909 * ((n - i) % 21 == 0),
}
MINIMISERS |= {
    name: lambda i, n, pattern=pattern: np.resize(pattern, n)
    for pattern, names in PATTERNS.items()
    for name in names.split()
}


def test_a_minimum_is_stated_exactly_where_a_minimiser_is_known():
    assert {name for name in problems.names() if problems.get(name).minimum is not None} == set(MINIMISERS)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("name", MINIMISERS)
def test_minimum(name, n):
    problem = problems.get(name, n)
    minimiser = MINIMISERS[name](np.arange(1.0, n + 1), n)
    f, g = problem.evaluate(minimiser)
    assert isinstance(problem.minimum, float)
    assert f == pytest.approx(problem.minimum, rel=1e-13, abs=1e-20)
    assert abs(g).max() < 1e-8

    random = np.random.default_rng(3)
    for radius in [1e-3, 0.1, 1, 3]:
        for shift in random.uniform(-radius, radius, (5, n)):
            assert problem.evaluate(minimiser + shift)[0] > problem.minimum
