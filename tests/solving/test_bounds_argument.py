"""The ways of writing `bounds`, wherever it is taken."""

import json
import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, differential_evolution, dual_annealing, minimize

from cgfort import Solver, scipy_method, solve
from objectives import START, Logged, gradient_of, outcome, rosenbrock, value_of

INF = np.inf


def box_of(bounds, shape=(3,)):
    """As the solver sees it: where it takes a function whose minimum lies far below, and then far above."""
    results = (
        solve(lambda x, c=c: (np.sum((x - c) ** 2), 2 * (x - c)), np.zeros(shape), jac=True, bounds=bounds)
        for c in (-99, 99)
    )
    return [
        [side * INF if abs(x) > 98 else x for x in result.x.ravel()]
        for side, result in zip((-1, 1), results, strict=True)
    ]


@pytest.mark.parametrize(
    "bounds",
    [
        (1, None),
        [1, None],
        (1, INF),
        np.array([1, INF]),
        [(1, None)] * 3,
        Bounds(1),
        (np.ones(3), None),
        (np.ones(1), [None] * 3),
    ],
    ids=repr,
)
def test_one_pair_for_all(bounds):
    assert box_of(bounds) == [[1] * 3, [INF] * 3]


@pytest.mark.parametrize(
    "bounds",
    [
        [(None, 1), (2, 2), (-3, None)],
        ((None, 1), (2, 2), (-3, None)),
        [[-INF, 1], [2, 2], [-3, INF]],
        np.array([(-INF, 1), (2, 2), (-3, INF)], dtype=np.float32),
        np.array([(None, 1), (2, 2), (-3, None)]),
        [(None, np.array([1])), (np.array(2), 2), (-3, None)],
        ((None, 2, -3), (1, 2, None)),
        Bounds([-INF, 2, -3], [1, 2, INF]),
        ([None, 2, -3], np.array([1, 2, INF])),
    ],
    ids=lambda bounds: type(bounds).__name__,
)
def test_a_pair_for_each(bounds):
    assert box_of(bounds) == [[-INF, 2, -3], [1, 2, INF]]


def test_pairs_from_zip():
    result = solve(rosenbrock, START, jac=True, bounds=zip([2, 2], [3, 3], strict=True))
    assert result.x.tolist() == [2, 3]


@pytest.mark.parametrize(
    "bounds",
    [[(0, 1), (2, 3)], ((0, 1), (2, 3)), [[0, 1], [2, 3]], np.arange(4).reshape(2, 2), Bounds([0, 2], [1, 3])],
    ids=repr,
)
def test_two_pairs_belong_to_two_variables(bounds):
    assert box_of(bounds, (2,)) == [[0, 2], [1, 3]]


LOWER = np.arange(6.0).reshape(2, 3)


@pytest.mark.parametrize(
    "bounds",
    [
        (LOWER, 7),
        (LOWER.ravel(), 7),
        (np.asfortranarray(LOWER), [7, 7, 7]),
        np.stack([LOWER, 0 * LOWER + 7], -1),
        [(k, 7) for k in range(6)],
    ],
    ids=["shaped", "flat", "broadcast", "stacked", "pairs"],
)
def test_bounds_on_an_image(bounds):
    assert box_of(bounds, (2, 3)) == [list(range(6)), [7] * 6]


@pytest.mark.parametrize("bounds", [(None, None), [(-INF, INF)] * 2, Bounds()], ids=repr)
@pytest.mark.parametrize("method", ["auto", "hs"])
def test_infinite_bounds_are_no_bounds(bounds, method):
    assert outcome(solve("rosenbrock", bounds=bounds, method=method)) == outcome(solve("rosenbrock", method=method))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"bounds": (1, 0)}, r"crossed.*\(1.0, 0.0\)$"),
        ({"bounds": [(0, 1), (0, 1), (3, 2)]}, "crossed.* at element 2"),
        ({"bounds": (np.nan, 1)}, "must not be NaN"),
        ({"bounds": Bounds(0, [1, np.nan, 1])}, "NaN.* at element 1"),
        ({"bounds": (INF, None)}, "no finite value"),
        ({"bounds": [(0, 1)] * 2}, r"a pair for each of the 3 variables.*shape \(2, 2\)"),
        ({"bounds": ((0, 1), (0, 1))}, "a pair for each of the 3 variables"),
        ({"bounds": [(0, 1, 2)] * 3}, "a pair for each"),
        ({"bounds": [(0, 1), (0,), (0, 1)]}, r"\(0,\) is not a pair"),
        ({"bounds": [(0, 1), None, (0, 1)]}, "None is not a pair"),
        ({"bounds": []}, "a pair for each"),
        ({"bounds": 3}, "bounds must be .* got 3"),
        ({"bounds": "01"}, "bounds must be"),
        ({"bounds": ("low", 1)}, "lower bounds must hold real numbers"),
        ({"bounds": (0, 1j)}, "upper bounds .* complex"),
        ({"bounds": (np.zeros(4), 1)}, r"lower bounds must be one number or have the shape of x0, \(3,\)"),
        ({"x0": START, "bounds": (np.zeros(2), np.ones(2))}, r"could be a pair for each variable, or \(lower, upper\)"),
        ({"method": "hs"}, "bounds need the default method.* 'hs'"),
        ({"method": lambda step: 0}, "bounds .* your own rule"),
        ({"protocol": "murad2025"}, "bounds .* a protocol"),
        ({"preconditioner": np.eye(3) + 0.1}, "with bounds the preconditioner must be a diagonal"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_bounds_are_named(given, words):
    with pytest.raises((TypeError, ValueError), match=words):
        solve(**{"problem": rosenbrock, "x0": np.zeros(3), "jac": True, "bounds": (0, 1)} | given)


BOUNDS = [(-1, 0.5), (-0.1, None)]


@pytest.mark.parametrize(
    "jac", [gradient_of(rosenbrock), None, "3-point", "cs"], ids=["given", "none", "central", "cs"]
)
def test_f_is_evaluated_inside_only(jac):
    logged = Logged(lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)
    result = solve(logged, START, jac=jac, bounds=BOUNDS, trace="vectors")
    assert result.success
    np.testing.assert_allclose(result.x, [0.5, 0.25], atol=1e-6)
    assert logged.points[0].tolist() == result.trace.x[0].tolist() == [-1, 1]
    assert all(-1 <= u <= 0.5 and v >= -0.1 for u, v in np.real(logged.points))


@pytest.mark.parametrize("options", [{}, {"preconditioner": [1, 3], "maxtime": 1e6}], ids=str)
def test_a_solver_keeps_its_bounds_through_pickles(options):
    solver = Solver(START, bounds=BOUNDS, **options)
    while not solver.done:
        solver = pickle.loads(pickle.dumps(solver))
        solver.tell(*rosenbrock(solver.ask()))
    assert outcome(solver.result) == outcome(solve(rosenbrock, START, jac=True, bounds=BOUNDS, **options))


@pytest.mark.parametrize(
    "bounds",
    [
        BOUNDS,
        ([0, 0.5], [2, 3]),
        (np.array([0, 0.5]), np.array([2, 3])),
        [(2, 3)],
        Bounds(2, 3),
        [(0.5, 0.5), (None, None)],
        [(1, 1), (2, 2)],
    ],
    ids=repr,
)
@pytest.mark.parametrize("jac", [gradient_of(rosenbrock), None], ids=["given", "none"])
def test_through_scipy_they_mean_what_they_do_for_l_bfgs_b(bounds, jac):
    ours, theirs = (
        minimize(value_of(rosenbrock), START, jac=jac, bounds=bounds, method=method)
        for method in (scipy_method, "L-BFGS-B")
    )
    assert ours.success
    np.testing.assert_allclose(ours.x, theirs.x, atol=1e-4)


@pytest.mark.parametrize("matrix", [np.diag([1, 3]), sparse.diags([1.0, 3.0])], ids=["dense", "sparse"])
def test_a_diagonal_matrix_serves_as_a_diagonal(matrix):
    found, expected = (solve("rosenbrock", bounds=BOUNDS, preconditioner=form) for form in (matrix, [1, 3]))
    assert outcome(found) == outcome(expected)


def test_inside_scipys_global_optimisers():
    box, f = [(-2, 0.5), (-2, 2)], value_of(rosenbrock)
    annealed = dual_annealing(f, box, maxiter=3, seed=0, minimizer_kwargs={"method": scipy_method, "bounds": box})
    evolved = differential_evolution(f, box, maxiter=2, seed=0, polish=scipy_method)
    np.testing.assert_allclose([annealed.x, evolved.x], [[0.5, 0.25]] * 2, atol=1e-6)


@pytest.mark.parametrize(("flags", "x"), [("--bounds=2,", [2, 4]), ("--bounds=-1,0.5 --bounds none,inf", [0.5, 0.25])])
def test_on_the_command_line(command, flags, x):
    code, output, _ = command(f"solve rosenbrock --json {flags}")
    assert code == 0
    np.testing.assert_allclose(json.loads(output)["x"], x, atol=1e-6)
    assert "expected LOWER,UPPER" in command("solve rosenbrock --bounds 1")[2]
