"""Solving with no gradient, and `check_gradient`."""

import numpy as np
import pytest

from cgfort import Status, check_gradient, problems, solve
from objectives import START, Logged, bumpy_bowl, gradient_of, rosenbrock, value_of


@pytest.mark.parametrize("jac", [None, "2-point", "3-point"])
@pytest.mark.parametrize("name", problems.names("classic"))
def test_success_holds_for_the_true_gradient(name, jac):
    problem = problems.get(name)
    logged = Logged(value_of(problem.evaluate))
    result = solve(logged, problem.x0, jac=jac)
    assert result.success
    assert result.nfev == len(logged.points)
    assert np.abs(problem.evaluate(result.x)[1]).max() <= 1.01e-5


def test_complex_steps_reach_any_tolerance():
    result = solve(lambda x: np.sum(np.exp(x) - 2 * x), [0.0, 3.0], jac="cs", gtol=1e-13)
    assert result.success
    np.testing.assert_allclose(result.x, np.log(2), rtol=1e-12)


def test_a_tight_tolerance_is_met_by_central_differences():
    result = solve(value_of(rosenbrock), START, gtol=1e-10)
    assert result.success
    assert np.abs(rosenbrock(result.x)[1]).max() <= 2e-10


@pytest.mark.parametrize(("offset", "gtol"), [(1e3, 1e-13), (1e12, 1e-5), (1e20, 1e-5)])
def test_a_tolerance_below_the_noise_says_so(offset, gtol):
    result = solve(lambda x: offset + rosenbrock(x)[0], START, gtol=gtol)
    assert result.status is Status.DIFFERENCES
    assert "Supply the gradient" in result.message


@pytest.mark.parametrize("centre", [0, 3])
def test_single_precision(centre):
    result = solve(lambda x: (np.float32(x[0]) - centre) ** 2, [1.0], gtol=1e-4)
    assert result.success
    assert result.x[0] == pytest.approx(centre, abs=1e-4)


def test_differences_stay_inside_the_domain():
    result = solve(lambda x: 1e4 * x[0] - np.log(x[0]) if x[0] > 0 else np.nan, [0.5], gtol=1e-2)
    assert result.x[0] == pytest.approx(1e-4, rel=1e-3)


def test_maxfev_counts_every_call():
    for maxfev in range(1, 40):
        logged = Logged(value_of(rosenbrock))
        result = solve(logged, START, maxfev=maxfev)
        assert (result.status, result.nfev, len(logged.points)) == (Status.MAXFEV, maxfev, maxfev)
        assert result.fun == rosenbrock(result.x)[0] <= rosenbrock(START)[0]


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
@pytest.mark.parametrize("seed", range(4))
def test_check_passes_a_right_gradient_and_names_wrong_components(seed, scale):
    objective, x = bumpy_bowl(seed)

    def f(x):
        return scale * objective(x)[0]

    assert check_gradient(f, x, lambda x: scale * objective(x)[1])
    report = check_gradient(f, x, lambda x: scale * objective(x)[1] * [1, 1.001, 1, 1, -1, 1])
    assert not report
    assert [component.element for component in report.worst[:2]] == [4, 1]
    assert report.worst[0].estimated == pytest.approx(scale * objective(x)[1][4], rel=1e-6)
    assert "element 4" in repr(report)


def test_check_finds_one_wrong_pixel_in_few_calls():
    image = np.random.default_rng(0).normal(size=(150, 100))

    def wrong(x):
        g = np.sinh(x)
        g[37, 81] += 1
        return np.cosh(x).sum(), g

    calls = []
    assert check_gradient(lambda x: calls.append(1) or wrong(x), image).worst[0].element == (37, 81)
    assert len(calls) < image.size / 2


def test_check_names_a_nan():
    assert check_gradient(lambda x: x @ x, [1.0, 2.0], lambda x: [2.0, np.nan]).worst[0].element == 1


def test_check_with_scipys_order_of_arguments_is_told_ours():
    with pytest.raises(TypeError, match=r"takes \(fun, x, jac\)"):
        check_gradient(value_of(rosenbrock), gradient_of(rosenbrock), START)


def well(x):
    return -np.exp(-((x[0] - 1e6) ** 2))


def well_slope(x):
    return -2 * (x - 1e6) * well(x)


@pytest.mark.parametrize("jac", [None, "3-point"])
def test_a_feature_narrower_than_the_usual_step(jac):
    result = solve(well, [1e6 + 0.7], jac=jac)
    assert result.success
    assert abs(well_slope(result.x)) <= 1e-5
    assert not solve(lambda x: -np.exp(-((x[0] / 1e-9 - 5) ** 2)), [4e-9], jac=jac, maxiter=0).success


@pytest.mark.parametrize(
    ("f", "start", "minimiser"),
    [
        (lambda x: float(np.float32(1e4 + (x[0] - 3) ** 2)) / 3, [1.0], 3),
        (lambda x: float(f"{100 + (x[0] - 3) ** 2:g}"), [1.0], 3),
        (lambda x: round(rosenbrock(x)[0], 6), START, 1),
    ],
)
def test_rounded_values_are_not_taken_for_a_zero_gradient(f, start, minimiser):
    result = solve(f, start)
    assert result.status is Status.DIFFERENCES
    np.testing.assert_allclose(result.x, minimiser, atol=0.05)


@pytest.mark.parametrize("f", [lambda x: 5.0, lambda x: (x[0] - 1) ** 2, lambda x: np.sum(np.maximum(x, 0) ** 2)])
def test_a_function_that_is_truly_flat(f):
    assert solve(f, [0.3, -0.01]).success


@pytest.mark.parametrize(
    ("f", "gradient", "x"),
    [
        (lambda x: float(np.sum(x.astype("f4") ** 2)) / 3, lambda x: 2 * x / 3, [1.3, 2.1]),
        (lambda x: -np.log(x[0]) if x[0] > 0 else np.nan, lambda x: -1 / x, [1e-8]),
        (lambda x: 1e12 + x @ x, lambda x: 2 * x, [1.0, 2.0]),
        (well, well_slope, [1e6 + 0.7]),
    ],
)
def test_check_where_the_usual_step_misleads(f, gradient, x):
    assert "agrees" in repr(check_gradient(f, x, gradient)).split()
    assert not check_gradient(f, x, lambda x: -gradient(x))


@pytest.mark.parametrize("n", [2, 5])
def test_check_at_a_minimum_says_that_it_shows_little(n):
    report = check_gradient(rosenbrock, np.ones(n))
    assert report
    assert "another x" in repr(report)


def test_a_forgotten_gradient_on_an_image_is_pointed_out():
    with pytest.warns(UserWarning, match="40,000 calls of f; pass jac"):
        assert "pass jac" in solve(np.sum, np.zeros((200, 200)), maxfev=5).message
