"""What every run promises, on seeded objectives with holes, noise, kinks, rounding, failed calls and odd units."""

import numpy as np
import pytest

from cgfort import Status, solve
from cgfort._solving.catalogue import METHODS, RESTARTS, SEARCHES
from noisy_objectives import failing, scramble
from objectives import Logged, bumpy_bowl, rosenbrock, value_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:(objectives|test_hostile|numpy)")


def pick(rng, choices):
    choices = list(choices)
    return choices[rng.integers(len(choices))]


def shape_and_start(rng, n):
    shapes = [
        bumpy_bowl(rng.integers(1000), n, bumps=pick(rng, [0, 1, 30]))[0],
        rosenbrock,
        lambda x: (np.abs(x).sum(), np.sign(x)),
        lambda x: (np.sum(np.exp(x) - x), np.exp(x) - 1),
        lambda x: (np.cosh(20 * x).sum(), 20 * np.sinh(20 * x)),
        lambda x: (np.sum(x * x - np.log(x + 9)), 2 * x - 1 / (x + 9)),
        lambda x: (-np.exp(-x @ x), 2 * x * np.exp(-x @ x)),
        lambda x: (np.sum(x**3), 3 * x * x),
        lambda x: (x.sum(), np.ones_like(x)),
    ]
    return pick(rng, shapes), 2 * rng.normal(size=n)


def hostile(rng):
    """An objective that always gives the same answer at the same point, a start, and a tolerance to suit them."""
    n = pick(rng, [1, 2, 3, 8])
    shape, start = shape_and_start(rng, n)
    f_scale = 10.0 ** pick(rng, [0, 0, 0, rng.integers(-20, 20), rng.integers(-290, 290)])
    x_scale = 10.0 ** pick(rng, [0, 0, 0, rng.integers(-10, 10), rng.integers(-140, 140)])
    offset = pick(rng, [0, 0, 0, 1e6, -1e14])
    f_noise, g_noise = (pick(rng, [0, 0, 0, 10.0 ** rng.integers(-14, 0)]) for _ in "fg")
    shift = pick(rng, [0, 0, 0, 1e4, -1e9])
    precision = pick(rng, [np.float64, np.float64, np.float32])
    hole_f, hole_g = pick(rng, [(np.nan, np.nan), (np.inf, 0), (-np.inf, 0), (None, np.nan), (None, np.inf)])
    normal, gap = rng.normal(size=n), 10 ** rng.uniform(-3, 1)
    in_hole = pick(
        rng,
        [
            lambda z, chance: False,
            lambda z, chance: False,
            lambda z, chance: normal @ (z - start) > gap,
            lambda z, chance: gap < np.linalg.norm(z - start) < 2 * gap,
            lambda z, chance: chance > 0.6,
        ],
    )

    def objective(x):
        z, chance = x / x_scale - shift, scramble(x)
        f, g = shape(z.astype(precision).astype(float))
        f, g = float(precision(f)), g.astype(precision).astype(float)
        f, g = (f + offset + f_noise * chance) * f_scale, (g + g_noise * chance) * f_scale / x_scale
        if in_hole(z, chance):
            return f if hole_f is None else hole_f, np.full(n, float(hole_g))
        return f, g

    return (
        objective,
        (start + shift) * x_scale,
        pick(rng, [0.0, None, None, 1e-5, min(1e-6 * f_scale / x_scale, 1e300)]),
    )


def random_box(rng, start):
    """Some sides are absent, some pass through the start, and some variables are fixed."""
    room = np.abs(start) * rng.choice([0, 1e-9, 0.1, 2, np.inf], size=(2, start.size))
    return list(zip(start - room[0], start + room[1], strict=True))


def random_options(rng, start):
    diagonal = 10 ** rng.uniform(-2, 2, start.size)
    limits = {
        "norm": pick(rng, [np.inf, np.inf, 2, 1]),
        "maxfev": pick(rng, [int(rng.integers(1, 40)), 300]),
        "maxiter": pick(rng, [None, None, int(rng.integers(0, 20))]),
        "ftol": pick(rng, [None, None, None, 1e-6]),
        "xtol": pick(rng, [None, None, None, 1e-6]),
    }
    if rng.random() < 0.4:
        return limits | {"bounds": pick(rng, [None, random_box(rng, start)])}
    return limits | {
        "method": pick(rng, ["auto", pick(rng, METHODS)]),
        "line_search": pick(rng, [None, pick(rng, SEARCHES)]),
        "restart": pick(rng, [None, pick(rng, RESTARTS)]),
        "memory": pick(rng, [None, 0, 3]),
        "preconditioner": pick(rng, [None, None, None, diagonal, lambda g: g]),
    }


def sometimes_failing(rng, objective):
    """Never at the start."""
    chance, period, last = rng.uniform(0, 0.5), rng.integers(2, 8), rng.integers(2, 40)
    rules = [lambda call: call > 1 and rng.random() < chance, lambda call: call % period == 0, lambda call: call > last]
    return failing(objective, pick(rng, rules)) if rng.random() < 0.3 else objective


def box_of(options, start):
    return np.transpose(options.get("bounds") or [(-np.inf, np.inf)] * start.size)


def safe_norm(g, norm):
    largest = np.abs(g).max()
    return largest and largest * np.linalg.norm(g / largest, norm)


def assert_promises(result, objective, calls, start, options):
    assert result.nfev == len(calls) <= options["maxfev"]
    assert options["maxiter"] is None or result.nit <= options["maxiter"]
    assert result.status is not Status.RUNNING
    assert np.isfinite(result.x).all()
    lower, upper = box_of(options, start)
    assert not np.any((calls < lower) | (calls > upper))
    assert "nan" not in result.message
    f, f_start = objective(result.x)[0], objective(start)[0]
    np.testing.assert_equal(result.fun, f)
    assert np.isfinite(f) or not result.success
    if np.isfinite(f_start):
        assert np.isfinite(f)
        assert f <= f_start + (1e-6 if f == np.float32(f) else 1e-14) * abs(f_start)


@pytest.mark.parametrize("first_seed", range(0, 600, 100))
def test_with_a_gradient(first_seed):
    for seed in range(first_seed, first_seed + 100):
        print("seed", seed)
        check_with_a_gradient(seed)


def check_with_a_gradient(seed):
    rng = np.random.default_rng(seed)
    objective, start, gtol = hostile(rng)
    options, logged = random_options(rng, start), Logged(sometimes_failing(rng, objective))
    result = solve(logged, start, jac=True, gtol=gtol, **options)
    assert_promises(result, objective, logged.points, start, options)
    g = objective(result.x)[1]
    if np.isfinite(result.fun):
        np.testing.assert_allclose(result.jac, g, rtol=0, atol=1e-300)
    if result.status is Status.CONVERGED:
        lower, upper = box_of(options, start)
        is_held = ((result.x == lower) & (g > 0)) | ((result.x == upper) & (g < 0))
        assert safe_norm(np.where(is_held, 0, g), options["norm"]) <= (1e-5 if gtol is None else gtol) * (1 + 1e-14)
    assert ("at the start" in result.message) == (not np.isfinite([objective(start)[0], *objective(start)[1]]).all())


def test_without_a_gradient():
    for seed in range(150):
        print("seed", seed)
        check_without_a_gradient(seed)


def check_without_a_gradient(seed):
    rng = np.random.default_rng(seed)
    objective, start, gtol = hostile(rng)
    options, logged = random_options(rng, start), Logged(value_of(sometimes_failing(rng, objective)))
    result = solve(logged, start, gtol=gtol, **options)
    assert_promises(result, objective, logged.points, start, options)
