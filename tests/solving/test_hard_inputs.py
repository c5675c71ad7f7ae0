"""Objectives that break other solvers, with every search, with memory and with a preconditioner."""

import numpy as np
import pytest

from cgfort import Status, solve
from cgfort._solving.catalogue import METHODS
from objectives import SETUPS, START, Logged, bumpy_bowl, gradient_of, outcome, rosenbrock, value_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:(objectives|test_hard_inputs|numpy)")


@pytest.fixture(params=SETUPS)
def setup(request):
    return SETUPS[request.param]


def separable(f, g):
    return lambda x: (np.sum(f(x)), g(x))


def assert_reaches(result, minimiser, tolerance):
    assert result.success, result
    np.testing.assert_allclose(result.x, minimiser, rtol=0, atol=tolerance)


@pytest.mark.parametrize("outside", [np.nan, np.inf])
@pytest.mark.parametrize(("slope", "start"), [(100, [0.5]), (1e4, [3.0]), (100, [0.5, 2.0, 1e-4]), (1, [1e-9])])
def test_backs_out_of_a_region_with_no_value(setup, outside, slope, start):
    def objective(x):
        return (np.sum(slope * x - np.log(x)), slope - 1 / x) if (x > 0).all() else (outside, None)

    assert_reaches(solve(objective, start, jac=True, **setup), 1 / slope, 1e-4 / slope)


def test_backs_out_of_a_region_with_a_value_but_no_gradient(setup):
    objective = separable(lambda x: x * 30 - np.sqrt(np.abs(x)), lambda x: 30 - 0.5 / np.sqrt(x))
    assert_reaches(solve(objective, [0.7], jac=True, **setup), 1 / 3600, 1e-8)


def test_jac_is_not_called_outside_the_domain():
    jac = Logged(lambda x: 100 - 1 / x)
    result = solve(lambda x: np.sum(100 * x - np.log(x)), [0.5], jac=jac)
    assert_reaches(result, 0.01, 1e-6)
    assert result.njev == len(jac.points)
    assert np.min(jac.points) > 0


@pytest.mark.parametrize(("rate", "start"), [(1000, [0.01]), (1000, [-0.3]), (50, [1.0, -0.2]), (1, [300.0])])
def test_steep_cosh(setup, rate, start):
    objective = separable(lambda x: np.cosh(rate * x), lambda x: rate * np.sinh(rate * x))
    assert_reaches(solve(objective, start, jac=True, **setup), 0, 1e-4 / rate)


@pytest.mark.parametrize("start", [[50.0], [-50.0], [600.0], [50.0, -20.0, 3.0]])
def test_exponential_wall_beside_a_plain(setup, start):
    objective = separable(lambda x: np.exp(x) - x, lambda x: np.exp(x) - 1)
    assert_reaches(solve(objective, start, jac=True, **setup), 0, 1e-4)


@pytest.mark.parametrize("offset", [1e12, -1e12, 1e18])
def test_goes_by_slopes_when_values_no_longer_differ(setup, offset):
    result = solve(lambda x: offset + rosenbrock(x)[0], START, jac=gradient_of(rosenbrock), **setup)
    assert_reaches(result, 1, 1e-3)


@pytest.mark.parametrize("scale", [1e-250, 1e-30, 1e30, 1e250])
def test_scale_of_f(setup, scale):
    def objective(x):
        f, g = rosenbrock(x)
        return scale * f, scale * g

    assert_reaches(solve(objective, START, jac=True, gtol=1e-5 * scale, **setup), 1, 1e-3)


@pytest.mark.parametrize("scale", [1e-60, 1e-12, 1e12, 1e60])
def test_scale_of_x(setup, scale):
    def objective(x):
        f, g = rosenbrock(x / scale)
        return f, g / scale

    assert_reaches(solve(objective, scale * START, jac=True, gtol=1e-5 / scale, **setup), scale, 1e-3 * scale)


@pytest.mark.parametrize("method", METHODS)
def test_unchanged_gradient_does_not_poison_beta(method):
    objective = separable(lambda x: 100 - x + np.exp(x - 100), lambda x: np.exp(x - 100) - 1)
    result = solve(objective, [0.0], jac=True, method=method, line_search="armijo", restart="none", trace=True)
    assert_reaches(result, 100, 1e-4)
    assert np.isfinite([result.trace.beta, result.trace.theta, result.trace.gamma]).all()


@pytest.mark.parametrize(
    ("objective", "start"),
    [(lambda x: (x @ x, 2 * x), [1.0]), (lambda x: (x @ x + 1e3, 2 * x), [3.0, -40.0]), (rosenbrock, START)],
    ids=["square", "raised", "rosenbrock"],
)
def test_gradient_of_the_wrong_sign_is_named(setup, objective, start):
    result = solve(value_of(objective), start, jac=lambda x: -objective(x)[1], **setup)
    assert result.status is Status.BAD_GRADIENT
    assert "gradient disagrees with f" in result.message
    np.testing.assert_allclose(result.x, start)


@pytest.mark.parametrize("start", [[1.1], [-1e3], [1.1, -0.37, 5.0]])
def test_a_kink_gives_the_best_point_seen(setup, start):
    logged = Logged(separable(np.abs, lambda x: np.where(x < 0, -1.0, 1.0)))
    result = solve(logged, start, jac=True, maxfev=2000, **setup)
    assert not result.success
    assert result.status is not Status.BAD_GRADIENT
    assert result.fun <= np.abs(logged.points).sum(axis=1).min() + 1e-10 * np.abs(start).sum()
    assert result.fun < np.abs(start).sum() / 2


@pytest.mark.parametrize(("f", "g"), [(np.inf, 0), (-np.inf, 0), (np.nan, 0), (1.0, np.nan), (1.0, np.inf)])
def test_no_finite_start(setup, f, g):
    result = solve(lambda x: (f, np.array([0.0, g])), START, jac=True, **setup)
    assert (result.status, result.nit, result.nfev) == (Status.NON_FINITE, 0, 1)
    assert "at the start" in result.message
    assert (result.x == START).all()


@pytest.mark.parametrize(
    "objective",
    [
        separable(np.negative, lambda x: -np.ones_like(x)),
        separable(lambda x: -x * x, lambda x: -2 * x),
        separable(lambda x: -np.exp(x), lambda x: -np.exp(x)),
        lambda x: (x[0] ** 2 - x[1], np.array([2 * x[0], -1])),
    ],
    ids=["line", "dome", "exponential", "gutter"],
)
def test_unbounded(setup, objective):
    is_slow = setup.get("line_search") == "davidon"  # Each of its searches starts from a step of at most 1.
    result = solve(objective, [0.5, 1.0], jac=True, maxfev=20_000 if is_slow else 1500, **setup)
    assert result.status is Status.UNBOUNDED
    assert "unbounded" in result.message
    assert np.isfinite([result.fun, *result.x]).all()


def test_a_distant_minimum_is_not_called_unbounded(setup):
    objective = separable(lambda x: 1e-12 * x * x / 2 - x, lambda x: 1e-12 * x - 1)
    assert_reaches(solve(objective, [0.0], jac=True, **setup), 1e12, 1e8)


def test_minimum_on_the_edge_of_the_domain(setup):
    result = solve(lambda x: (x[0] if x[0] >= 1 else np.nan, np.ones(1)), [3.3], jac=True, **setup)
    assert result.status is Status.NON_FINITE
    assert "beyond x" in result.message
    assert result.x[0] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("gtol", [0, 1e-5])
def test_stationary_start(setup, gtol):
    result = solve(rosenbrock, np.ones(3), jac=True, gtol=gtol, **setup)
    assert (result.success, result.nit, result.nfev) == (True, 0, 1)


@pytest.mark.parametrize("protocol", [None, "murad2025"])
def test_zero_value_with_a_slope(setup, protocol):
    objective = separable(lambda x: x * (x - 6), lambda x: 2 * x - 6)
    assert_reaches(solve(objective, [0.0, 0.0], jac=True, protocol=protocol, **setup), 3, 1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_unreachable_tolerance_ends_at_the_minimum(setup, seed):
    objective, start = bumpy_bowl(seed)
    result = solve(objective, start, jac=True, gtol=0, **setup)
    assert result.status in (Status.LINE_SEARCH, Status.STALLED, Status.CONVERGED)
    assert np.abs(result.jac).max() < 1e-9


def test_gradient_in_one_reused_buffer(setup):
    buffer = np.empty(2)

    def reusing(x):
        buffer[:] = rosenbrock(x)[1]
        return buffer

    expected = outcome(solve(rosenbrock, START, jac=True, **setup))
    result = solve(value_of(rosenbrock), START, jac=reusing, callback=lambda x: reusing(x + 1), **setup)
    buffer[:] = np.nan
    assert outcome(result) == expected


@pytest.mark.parametrize("jac", [True, gradient_of(rosenbrock), None], ids=["combined", "separate", "none"])
def test_arrays_may_be_kept_or_overwritten(jac):
    fun = rosenbrock if jac is True else value_of(rosenbrock)
    kept = []

    def keeping(function):
        return lambda x: kept.append((x, x.copy())) or function(x)

    def overwriting(function):
        return lambda x: (function(x), x.fill(np.nan))[0]

    expected = outcome(solve(fun, START, jac=jac))
    for wrap in (keeping, overwriting):
        result = solve(wrap(fun), START, jac=wrap(jac) if callable(jac) else jac, callback=wrap(lambda x: None))
        assert outcome(result) == expected
    assert kept
    assert all((array == copy).all() for array, copy in kept)


def test_gradient_that_is_x_itself(setup):
    assert_reaches(solve(lambda x: (x @ x / 2, x), [3.0, -4.0], jac=True, **setup), 0, 1e-5)


def test_limits_that_are_just_enough(setup):
    free = solve(rosenbrock, START, jac=True, **setup)
    assert free.success
    assert outcome(solve(rosenbrock, START, jac=True, maxiter=free.nit, maxfev=free.nfev, **setup)) == outcome(free)
    short = solve(rosenbrock, START, jac=True, maxiter=free.nit - 1, **setup)
    assert (short.status, short.nit) == (Status.MAXITER, free.nit - 1)


def test_maxfev_is_exact(setup):
    for maxfev in range(1, 20):
        logged = Logged(rosenbrock)
        result = solve(logged, START, jac=True, maxfev=maxfev, **setup)
        assert result.status is Status.MAXFEV
        assert result.nfev == len(logged.points) == maxfev
        f, g = rosenbrock(result.x)
        assert (result.fun, result.jac.tolist()) == (f, g.tolist())
        assert f <= rosenbrock(START)[0]


@pytest.mark.parametrize(("centre", "width"), [(1e4, 1), (656.3, 0.05)])
def test_a_first_step_that_lands_on_a_plateau(setup, centre, width):
    def objective(x):
        z = (x - centre) / width
        return np.sum(1 - np.exp(-z * z)), 2 * z * np.exp(-z * z) / width

    assert_reaches(solve(objective, [centre + 0.7 * width], jac=True, **setup), centre, 1e-4)


@pytest.mark.parametrize("penalty", [1e10, np.finfo(float).max])
@pytest.mark.parametrize("name", [name for name in SETUPS if name != "davidon"])  # Its cubic creeps beside a jump.
def test_a_constant_penalty_outside_the_domain(name, penalty):
    def objective(x):
        return (np.sum(100 * x - np.log(x)), 100 - 1 / x) if (x > 0).all() else (penalty, np.zeros(2))

    assert_reaches(solve(objective, [0.5, 1], jac=True, **SETUPS[name]), 0.01, 1e-6)


@pytest.mark.parametrize("start", [[100.0, 50.0], [200.0, 100.0], [700.0]])
@pytest.mark.parametrize(
    "options", [{"preconditioner": lambda g: g}, {"line_search": "davidon"}], ids=lambda options: next(iter(options))
)
def test_a_first_step_far_too_long(start, options):
    objective = separable(lambda x: np.exp(x) - x, lambda x: np.exp(x) - 1)
    assert_reaches(solve(objective, start, jac=True, **options), 0, 1e-4)


def test_a_deep_well_is_not_called_unbounded(setup):
    objective = separable(lambda x: -np.exp(60 - x * x), lambda x: 2 * x * np.exp(60 - x * x))
    assert_reaches(solve(objective, [8.0], jac=True, gtol=1e-3, **setup), 0, 1e-6)


def test_warm_starts_in_single_precision():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        matrix, target = rng.normal(size=(40, 3)).astype("f4"), rng.normal(size=40).astype("f4")

        def objective(x, matrix=matrix, target=target):
            residual = matrix @ x.astype("f4") - target
            return np.mean(residual**2), matrix.T @ residual / 20

        assert solve(objective, np.linalg.lstsq(matrix, target)[0] + 1e-4, jac=True).success, seed
