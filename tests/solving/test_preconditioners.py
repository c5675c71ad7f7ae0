import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from cgfort import solve
from objectives import outcome, positive_definite, quadratic

HESSIAN = positive_definite(np.random.default_rng(0), 9, 1e5)
INVERSE = np.linalg.inv(HESSIAN)
FORMS = {
    "dense": INVERSE,
    "lists": INVERSE.tolist(),
    "np.matrix": sparse.csr_matrix(INVERSE).todense(),
    "csr_matrix": sparse.csr_matrix(INVERSE),
    "coo_array": sparse.coo_array(INVERSE),
    "lil_matrix": sparse.lil_matrix(INVERSE),
    "operator": LinearOperator((9, 9), matvec=lambda g: np.linalg.solve(HESSIAN, g)),
}


def bowl(x):
    f, g = quadratic(HESSIAN, np.arange(9.0))(x.ravel())
    return f, g.reshape(x.shape)


@pytest.mark.parametrize("shape", [(9,), (3, 3), (9, 1)], ids=str)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_the_exact_inverse_takes_newtons_step(form, shape):
    result = solve(bowl, np.ones(shape), jac=True, preconditioner=form, method="hs", c2=1e-3, gtol=1e-3)
    assert result.success
    assert result.nit <= 2
    np.testing.assert_allclose(result.x.ravel(), np.arange(9), atol=1e-6)


def test_an_array_shaped_like_a_square_x0_is_a_diagonal():
    weights = np.array([[2.0, 1, 1], [1, 3, 1], [1, 1, 4]])  # It would pass as a matrix too.
    found = solve(bowl, np.ones((3, 3)), jac=True, preconditioner=weights, memory=0)
    for same in (lambda g: weights * g, sparse.diags(weights.ravel())):
        assert outcome(found) == outcome(solve(bowl, np.ones((3, 3)), jac=True, preconditioner=same, memory=0))


def test_a_small_operator_acts_on_each_column():
    small = np.array([[2.0, 1, 0], [1, 3, 0], [0, 0, 4]])
    found, expected = (
        solve(bowl, np.ones((3, 3)), jac=True, preconditioner=form, maxiter=5)
        for form in (aslinearoperator(small), small.dot)
    )
    assert outcome(found) == outcome(expected)


@pytest.mark.parametrize("form", [4.0, [[4.0]], sparse.eye(1)], ids=["number", "dense", "sparse"])
def test_one_variable(form):
    assert solve(lambda x: (x @ x, 2 * x), [1.0], jac=True, preconditioner=form).success


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array], ids=["dense", "sparse"])
@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (np.eye(4), r"shape of x0, \(9,\), and a matrix the shape \(9, 9\); got \(4, 4\)"),
        (np.tril(np.ones((9, 9))), "symmetric"),
        (-np.eye(9), "diagonal of the preconditioner's matrix must be positive"),
        (np.where(np.eye(9), 1, np.nan), "finite"),
        (np.eye(9) * (1 + 0j), "real numbers"),
        (np.eye(9) - 0.9 * (1 - np.eye(9)), "positive definite"),
    ],
    ids=["size", "triangle", "negative", "nan", "complex", "indefinite"],
)
def test_a_bad_matrix_is_named(matrix, words, kind):
    with pytest.raises((TypeError, ValueError), match=words):
        solve(lambda x: (x @ x, 2 * x), np.ones(9), jac=True, preconditioner=kind(matrix))
