import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.linalg import aslinearoperator

from cgfort import Solver, check_gradient, scipy_method, solve
from objectives import outcome

RANDOM = np.random.default_rng(0)


def complex_normal(*shape):
    return RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)


A, SIGNAL, NUDGE = complex_normal(40, 6), complex_normal(6), 0.2 * complex_normal(6)
INTENSITIES = abs(A @ SIGNAL) ** 2
START = SIGNAL + NUDGE


def retrieval(z):
    """Phase retrieval: the signal is known up to one phase."""
    assert z.dtype == np.complex128
    field = A @ z.ravel()
    misfit = abs(field) ** 2 - INTENSITIES
    return misfit @ misfit / 400, (A.conj().T @ (misfit * field) / 100).reshape(z.shape)


def value(z):
    return retrieval(z)[0]


def gradient(z):
    return retrieval(z)[1]


@pytest.mark.parametrize("shape", [(6,), (2, 3)], ids=str)
@pytest.mark.parametrize("jac", [True, gradient, None, "3-point"], ids=["combined", "separate", "none", "central"])
def test_phase_retrieval(jac, shape):
    seen, start = [], START.reshape(shape).copy()
    result = solve(retrieval if jac is True else value, start, jac=jac, callback=seen.append, trace="vectors")
    assert result.success
    assert result.x.shape == result.jac.shape == seen[0].shape == shape
    phase = np.vdot(SIGNAL, result.x)
    np.testing.assert_allclose(result.x.ravel(), SIGNAL * phase / abs(phase), atol=1e-4)
    np.testing.assert_allclose(result.jac, gradient(result.x), atol=1e-6)
    assert np.array_equal(result.trace.x, [z.ravel() for z in (start, *seen)])
    np.testing.assert_allclose(result.trace.g[0], gradient(START), atol=1e-5)
    assert np.array_equal(start.ravel(), START)


def test_the_run_is_that_of_the_real_and_imaginary_parts():
    def real(x):
        f, g = retrieval(x.view(complex))
        return f, g.view(float)

    options = {"jac": True, "norm": 2, "gtol": 1e-8, "method": lambda step: step.g @ step.y / step.dy}
    assert np.array_equal(solve(retrieval, START, **options).x.view(float), solve(real, START.view(float), **options).x)


@pytest.mark.parametrize("start", [1j, [1j, 2], np.ones(4, np.complex64)[::2], np.ones((2, 3), complex).T], ids=repr)
def test_any_complex_start_with_args_and_a_value_of_complex_type(start):
    result = solve(lambda z, c: np.vdot(z - c, z - c), start, jac=lambda z, c: 2 * (z - c), args=3 - 4j)
    assert result.x.shape == np.shape(start)
    assert isinstance(result.fun, float)
    np.testing.assert_allclose(result.x, 3 - 4j, atol=1e-5)


def test_an_objective_may_keep_its_argument_and_leave_its_domain():
    kept = []

    def objective(z):
        kept.append((z, z.copy()))
        room = 1 - abs(z[0]) ** 2
        return (-np.log(room) + 9 * z[0].imag, 2 * z / room + 9j) if room > 0 else (np.nan, None)

    assert solve(objective, [0.5 + 0j], jac=True).success
    assert all(np.array_equal(*pair) for pair in kept)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator, lambda matrix: matrix.dot])
def test_a_hermitian_preconditioner(form):
    hessian = A.conj().T @ A

    def bowl(z):
        return np.vdot(z - SIGNAL, hessian @ (z - SIGNAL)), 2 * hessian @ (z - SIGNAL)

    result = solve(bowl, START, jac=True, preconditioner=form(np.linalg.inv(hessian)), method="hs", c2=1e-3)
    assert result.success
    assert result.nit <= 2


def test_a_diagonal_preconditioner():
    diagonal = np.linspace(1, 2, 6)
    found, expected = (
        solve(retrieval, START, jac=True, preconditioner=p, memory=0) for p in (diagonal, lambda g: diagonal * g)
    )
    assert np.array_equal(found.x, expected.x)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"problem": value, "jac": "cs"}, "cannot serve a complex x0"),
        ({"bounds": (0, 1)}, "take no bounds"),
        ({"norm": -np.inf}, "at least 1 for complex"),
        ({"problem": lambda z: (z @ z, z)}, "must be real"),
        ({"problem": lambda z: (1.0, z.view(float))}, r"shape of x0, \(6,\), got \(12,\)"),
        ({"preconditioner": np.full(6, 1j)}, "real numbers"),
        ({"preconditioner": np.eye(6) + 0.1j * (1 - np.eye(6))}, "Hermitian"),
    ],
)
def test_what_cannot_be_complex_is_named(given, words):
    with pytest.raises((TypeError, ValueError), match=words):
        solve(**{"problem": retrieval, "x0": START, "jac": True} | given)


@pytest.mark.parametrize(
    ("slip", "named"),
    [
        (np.conj, {"conjugated"}),
        (lambda g: g / 2, {"halved"}),
        (lambda g: g.conj() / 2, {"conjugated", "halved"}),
        (np.negative, {"wrong sign"}),
        (lambda g: g * [1, 1, 1, 1, 1, 0.5], set()),
    ],
)
def test_check_gradient_names_the_convention(slip, named):
    assert check_gradient(retrieval, START)
    report = check_gradient(value, START, lambda z: slip(gradient(z)))
    assert not report
    assert {word for word in ("conjugated", "halved", "wrong sign") if word in repr(report)} == named
    worst = report.worst[0]
    assert worst.estimated == pytest.approx(gradient(START)[worst.element])


def test_check_gradient_names_a_halved_real_gradient():
    assert "halved" in repr(check_gradient(lambda x: x @ x, [1.0, 2.0], lambda x: x))


@pytest.mark.parametrize("norm", [np.inf, 3, 2, 1])
def test_gtol_and_max_step_limit_the_modulus(norm):
    for gtol in np.geomspace(1e-7, 1e-2, 30):
        result = solve(retrieval, START, jac=True, gtol=gtol, norm=norm, max_step=0.05, trace="vectors")
        assert result.success
        assert np.linalg.norm(result.jac, norm) <= gtol
        assert abs(np.diff(result.trace.x, axis=0)).max() <= 0.05 * (1 + 1e-12)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_ask_and_tell_through_pickles(form):
    options = {"preconditioner": form(np.linalg.inv(A.conj().T @ A)), "trace": "vectors"}
    solver = Solver(START.reshape(2, 3), **options)
    while not solver.done:
        solver.tell(*retrieval(solver.ask()))
        solver = pickle.loads(pickle.dumps(solver))
    expected = solve(retrieval, START.reshape(2, 3), jac=True, **options)
    assert outcome(solver.result) == outcome(expected)
    assert np.array_equal(solver.result.trace.d, expected.trace.d)


def test_through_scipy():
    found = minimize(retrieval, START, jac=True, method=scipy_method, options={"return_all": True})
    assert outcome(found) == outcome(solve(retrieval, START, jac=True))
    assert np.array_equal(found.allvecs[-1], found.x)
