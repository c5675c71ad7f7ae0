"""Each problem against a NumPy statement of its formula; gradients by complex-step differentiation."""

import numpy as np
import pytest
from numpy import arctan, cos, cumsum, exp, log, pi, sin, sqrt, tan

from cgfort import problems


def blocks(term, stride=None):
    """The sum of `term` over runs of as many variables as it takes; by default the runs are disjoint."""
    width = term.__code__.co_argcount

    def objective(x):
        runs = np.lib.stride_tricks.sliding_window_view(x, width)[:: stride or width]
        return term(*runs.T).sum()

    return objective


def chain(term):
    return blocks(term, stride=1)


def indexed(objective):
    return lambda x: objective(x, np.arange(1.0, x.size + 1))


def rosenbrock(u, v):
    return 100 * (v - u**2) ** 2 + (1 - u) ** 2


def cubic(u, v):
    return 100 * (v - u**3) ** 2 + (1 - u) ** 2


def tridiagonal1(u, v):
    return (u + v - 3) ** 2 + (u - v + 1) ** 4


def wood(p, q, r, s):
    coupling = 10.1 * ((q - 1) ** 2 + (s - 1) ** 2) + 19.8 * (q - 1) * (s - 1)
    return rosenbrock(p, q) + 90 * (s - r**2) ** 2 + (1 - r) ** 2 + coupling


def powell3(p, q, r):
    return 3 - 1 / (1 + (p - q) ** 2) - sin(pi * q * r / 2) - exp(-(((p + r) / q - 2) ** 2))


def cragglvy(p, q, r, s):
    return (exp(p) - q) ** 4 + 100 * (q - r) ** 6 + (tan(r - s) + r - s) ** 4 + p**8 + (s - 1) ** 2


def squares(residuals):
    return np.sum(residuals**2)


def wolfe(x):
    padded = np.pad(x, 1)
    return squares(padded[:-2] - x * (3 - x / 2) + 2 * padded[2:] - 1)


def broyden_tridiagonal(x):
    own = 3 * x - 2 * x**2
    return own[0] ** 2 + squares(own[1:] - x[:-1] - 2 * np.append(x[2:], 0) + 1)


def fletcbv3(x):
    h = 1 / (x.size + 1)
    return 1e-8 * (squares(np.diff(np.pad(x, 1))) / 2 - np.sum((1 + 2 / h**2) * x + cos(x) / h**2))


def bdqrtic(x):
    y = x**2
    return squares(3 - 4 * x[:-4]) + squares(y[:-4] + 2 * y[1:-3] + 3 * y[2:-2] + 4 * y[3:-1] + 5 * y[-1])


def curly20(x):
    t = np.convolve(x, np.ones(21))[20:]
    return np.sum(t**4 - 20 * t**2 - 0.1 * t)


def vardim(x, i):
    t = i @ (x - 1)
    return squares(x - 1) + t**2 + t**4


def sinquad(x):
    middle = sin(x[1:-1] - x[-1]) - x[0] ** 2 + x[1:-1] ** 2
    return (x[0] - 1) ** 4 + squares(middle) + (x[-1] ** 2 - x[0] ** 2) ** 2


def dixmaan(b, c, k):
    def objective(x, i):
        m = x.size // 3
        weight = (i / x.size) ** k
        near = squares(x[:-1] * (x[1:] + x[1:] ** 2))
        far = x[: 2 * m] ** 2 @ x[m : 3 * m] ** 4 + weight[:m] @ (x[:m] * x[2 * m : 3 * m])
        return 1 + weight @ x**2 + b * near + c * far

    return indexed(objective)


FORMULAS = {
    "rosenbrock": blocks(rosenbrock),
    "cubic": blocks(cubic),
    "shallow": blocks(lambda u, v: (u**2 - v) ** 2 + (1 - u) ** 2),
    "edger": blocks(lambda u, v: (u - 2) ** 4 + (u - 2) ** 2 * v**2 + (v + 1) ** 2),
    "beale": blocks(lambda u, v: sum((c - u * (1 - v**k)) ** 2 for k, c in enumerate([1.5, 2.25, 2.625], 1))),
    "wood": blocks(wood),
    "powell": blocks(lambda p, q, r, s: (p + 10 * q) ** 2 + 5 * (r - s) ** 2 + (q - 2 * r) ** 4 + 10 * (p - s) ** 4),
    "central": blocks(lambda p, q, r, s: (exp(p) - q) ** 4 + 100 * (q - r) ** 6 + arctan(r - s) ** 4 + p**8),
    "miele": blocks(lambda p, q, r, s: (exp(p) - q) ** 2 + 100 * (q - r) ** 6 + tan(r - s) ** 4 + p**8 + (s - 1) ** 2),
    "wolfe": wolfe,
    "nondiagonal": lambda x: 100 * squares(x[0] - x[1:] ** 2) + squares(1 - x[1:]),
    "sum": indexed(lambda x, i: np.sum((x - i) ** 4)),
    "powell3": blocks(powell3),
    "strait": blocks(lambda u, v: (u**2 - v) ** 2 + 100 * (1 - u) ** 2),
    "freudenstein_roth": blocks(
        lambda u, v: (u - 13 + 5 * v**2 - v**3 - 2 * v) ** 2 + (u - 29 + v**3 + v**2 - 14 * v) ** 2
    ),
    "osp": indexed(lambda x, i: (i @ x**2) ** 2),
    "arwhead": lambda x: np.sum((x[:-1] ** 2 + x[-1] ** 2) ** 2 - 4 * x[:-1] + 3),
    "broyden_tridiagonal": broyden_tridiagonal,
    "diagonal1": indexed(lambda x, i: np.sum(exp(x) - i * x)),
    "diagonal2": indexed(lambda x, i: np.sum(exp(x) - x / i)),
    "diagonal3": indexed(lambda x, i: np.sum(exp(x) - i * sin(x))),
    "diagonal4": blocks(lambda u, v: (u**2 + 100 * v**2) / 2),
    "diagonal5": lambda x: np.sum(log(exp(x) + exp(-x))),
    "diagonal9": indexed(lambda x, i: np.sum((exp(x) - i * x)[:-1]) + 10000 * x[-1] ** 2),
    "dqdrtic": chain(lambda p, q, r: p**2 + 100 * q**2 + 100 * r**2),
    "ext_bd1": blocks(lambda u, v: (u**2 + v**2 - 2) ** 2 + (exp(u - 1) - v) ** 2),
    "ext_cliff": blocks(lambda u, v: ((u - 3) / 100) ** 2 - (u - v) + exp(20 * (u - v))),
    "ext_himmelblau": blocks(lambda u, v: (u**2 + v - 11) ** 2 + (u + v**2 - 7) ** 2),
    "ext_hiebert": blocks(lambda u, v: (u - 10) ** 2 + (u * v - 50000) ** 2),
    "ext_psc1": blocks(lambda u, v: (u**2 + v**2 + u * v) ** 2 + sin(u) ** 2 + cos(v) ** 2),
    "ext_three_exponential": blocks(lambda u, v: exp(u + 3 * v - 0.1) + exp(u - 3 * v - 0.1) + exp(-u - 0.1)),
    "ext_trigonometric": indexed(lambda x, i: squares(x.size - cos(x).sum() + i * (1 - cos(x)) - sin(x))),
    "gen_rosenbrock": chain(rosenbrock),
    "gen_white_holst": chain(cubic),
    "ext_penalty": lambda x: squares(x[:-1] - 1) + (squares(x) - 0.25) ** 2,
    "perturbed_quadratic": indexed(lambda x, i: i @ x**2 + x.sum() ** 2 / 100),
    "raydan1": indexed(lambda x, i: i / 10 @ (exp(x) - x)),
    "raydan2": lambda x: np.sum(exp(x) - x),
    "hager": indexed(lambda x, i: np.sum(exp(x) - sqrt(i) * x)),
    "gen_tridiagonal1": chain(tridiagonal1),
    "ext_tridiagonal1": blocks(tridiagonal1),
    "gen_psc1": chain(lambda u, v: (u**2 + v**2 + u * v) ** 2 + sin(u) ** 2 + cos(u) ** 2),
    "ext_maratos": blocks(lambda u, v: u + 100 * (u**2 + v**2 - 1) ** 2),
    "perturbed_quadratic_diagonal": indexed(lambda x, i: x.sum() ** 2 + i / 100 @ x**2),
    "qf1": indexed(lambda x, i: i @ x**2 / 2 - x[-1]),
    "qf2": indexed(lambda x, i: i @ (x**2 - 1) ** 2 / 2 - x[-1]),
    "ext_qp1": lambda x: squares(x[:-1] ** 2 - 2) + (squares(x) - 0.5) ** 2,
    "ext_qp2": lambda x: squares(x[:-1] ** 2 - sin(x[:-1])) + (squares(x) - 100) ** 2,
    "ext_ep1": blocks(lambda u, v: (exp(u - v) - 5) ** 2 + (u - v) ** 2 * (u - v - 11) ** 2),
    "fh1": lambda x: (x[0] - 3) ** 2 + squares(x[0] - 3 - 2 * cumsum(x)[1:] ** 2),
    "fh2": lambda x: (x[0] - 5) ** 2 + squares(cumsum(x)[1:] - 1),
    "fletcbv3": fletcbv3,
    "fletchcr": chain(lambda u, v: 100 * (v - u + 1 - u**2) ** 2),
    "bdqrtic": bdqrtic,
    "tridia": indexed(lambda x, i: (x[0] - 1) ** 2 + i[1:] @ (2 * x[1:] - x[:-1]) ** 2),
    "arglinb": indexed(lambda x, i: squares(i * (i @ x) - 1)),
    "nondia": lambda x: (x[0] - 1) ** 2 + 100 * squares(x[0] - x[:-1] ** 2),
    "nondquar": lambda x: (x[0] - x[1]) ** 2 + np.sum((x[:-2] + x[1:-1] + x[-1]) ** 4) + (x[-2] + x[-1]) ** 2,
    "eg2": lambda x: np.sum(sin(x[0] + x[:-1] ** 2 - 1)) + sin(x[-1] ** 2) / 2,
    "curly20": curly20,
    "partial_perturbed_quadratic": indexed(lambda x, i: x[0] ** 2 + i @ x**2 + squares(cumsum(x)) / 100),
    "almost_perturbed_quadratic": indexed(lambda x, i: i @ x**2 + x.size * (x[0] + x[-1]) ** 2 / 100),
    "perturbed_tridiagonal_quadratic": indexed(lambda x, i: i[:-1] @ x[:-1] ** 2 + squares(x[:-2] + x[1:-1] + x[2:])),
    "staircase1": lambda x: squares(cumsum(x)),
    "staircase2": indexed(lambda x, i: squares(cumsum(x) - i)),
    "liarwhd": lambda x: 4 * squares(x**2 - x[0]) + squares(x - 1),
    "power": indexed(lambda x, i: squares(i * x)),
    "engval1": chain(lambda u, v: (u**2 + v**2) ** 2 - 4 * u + 3),
    "cragglvy": blocks(cragglvy, stride=2),
    "edensch": lambda x: 16 + chain(lambda u, v: (u - 2) ** 4 + (u * v - 2 * v) ** 2 + (v + 1) ** 2)(x),
    "cube": lambda x: (x[0] - 1) ** 2 + 100 * squares(x[1:] - x[:-1] ** 3),
    "genhumps": chain(lambda u, v: sin(2 * u) ** 2 * sin(2 * v) ** 2 + 0.05 * (u**2 + v**2)),
    "nonscomp": lambda x: (x[0] - 1) ** 2 + 4 * squares(x[1:] - x[:-1] ** 2),
    "vardim": indexed(vardim),
    "quartc": lambda x: np.sum((x - 1) ** 4),
    "sinquad": sinquad,
    "ext_denschna": blocks(lambda u, v: u**4 + (u + v) ** 2 + (exp(v) - 1) ** 2),
    "ext_denschnb": blocks(lambda u, v: (u - 2) ** 2 * (1 + v**2) + (v + 1) ** 2),
    "ext_denschnc": blocks(lambda u, v: (u**2 + v**2 - 2) ** 2 + (exp(u - 1) + v**3 - 2) ** 2),
    "ext_denschnf": blocks(
        lambda u, v: (2 * (u + v) ** 2 + (u - v) ** 2 - 8) ** 2 + (5 * u**2 + (v - 3) ** 2 - 9) ** 2
    ),
    "dixon3dq": lambda x: (x[0] - 1) ** 2 + squares(np.diff(x)) + (x[-1] - 1) ** 2,
    "cosine": chain(lambda u, v: cos(u**2 - v / 2)),
    "sine": chain(lambda u, v: sin(u**2 - v / 2)),
    "gen_quartic": chain(lambda u, v: u**2 + (v + u**2) ** 2),
    "ext_himmelbg": blocks(lambda u, v: (2 * u**2 + 3 * v**2) * exp(-u - v)),
}
FORMULAS |= {
    f"dixmaan{letter}": dixmaan(b, c, k)
    for k, letters in enumerate(["abcd", "efgh", "ijkl"])
    for letter, (b, c) in zip(letters, [(0, 0.125), (0.0625, 0.0625), (0.125, 0.125), (0.26, 0.26)], strict=True)
}
FORMULAS |= {f"ext_{name}": FORMULAS[name] for name in ["beale", "freudenstein_roth", "powell", "rosenbrock", "wood"]}
FORMULAS |= {"ext_white_holst": FORMULAS["cubic"], "biggsb1": FORMULAS["dixon3dq"]}


def slope(formula, x, direction):
    """The directional derivative to rounding error: a complex step subtracts nothing."""
    return formula(x + 1e-30j * direction).imag * 1e30


def small_instances(name):
    """The problem at each small size that it allows, the least included."""
    for n in [1, 2, 3, 4, 5, 6, 7, 8, 10, 21, 24]:
        try:
            yield problems.get(name, n)
        except ValueError:
            continue


@pytest.mark.parametrize("name", problems.names())
def test_value_and_every_partial_derivative(name):
    random = np.random.default_rng(1)
    formula = FORMULAS[name]
    instances = list(small_instances(name))
    assert len(instances) >= 2
    for problem in instances:
        for x in [problem.x0, random.uniform(-1, 1, problem.n), random.uniform(-3, 3, problem.n)]:
            f, g = problem.evaluate(x)
            expected = np.array([slope(formula, x, axis) for axis in np.eye(problem.n)])
            assert f == pytest.approx(formula(x), rel=1e-12)
            np.testing.assert_allclose(g, expected, rtol=1e-11, atol=1e-13 * abs(expected).max())


@pytest.mark.parametrize("name", problems.names())
def test_size_whose_square_overflows_an_index(name):
    random = np.random.default_rng(2)
    problem = problems.get(name, 70_000)
    x, direction = random.uniform(0.2, 1.2, (2, problem.n))
    f, g = problem.evaluate(x)
    assert f == pytest.approx(FORMULAS[name](x), rel=1e-9)
    assert g @ direction == pytest.approx(slope(FORMULAS[name], x, direction), rel=1e-9)


def test_diagonal5_does_not_overflow():
    f, g = problems.get("diagonal5", 2).evaluate([1000, -2000])
    assert (f, list(g)) == (3000, [1, -1])
