import numpy as np
import pytest
from scipy.optimize import OptimizeResult, OptimizeWarning, basinhopping, minimize

from cgfort import Status, scipy_method, solve
from objectives import START, gradient_of, outcome, rosenbrock, value_of


@pytest.mark.parametrize("jac", [True, gradient_of(rosenbrock), None], ids=["combined", "separate", "none"])
def test_minimize_gives_the_run_of_solve(jac):
    fun, start = rosenbrock if jac is True else value_of(rosenbrock), START.copy()
    found = minimize(fun, start, jac=jac, method=scipy_method, tol=1e-7, options={"memory": 3})
    assert isinstance(found, OptimizeResult)
    assert found.success
    assert outcome(found) == outcome(solve(fun, START, jac=jac, gtol=1e-7, memory=3))
    assert np.array_equal(start, START)


def test_gtol_wins_over_tol_and_args_arrive():
    def scaled(x, factor):
        return factor * rosenbrock(x)[0], factor * rosenbrock(x)[1]

    found = minimize(scaled, START, args=(2,), jac=True, method=scipy_method, tol=1, options={"gtol": 1e-9})
    assert np.abs(found.jac).max() <= 1e-9


def test_both_kinds_of_callback():
    points = []
    found = minimize(
        rosenbrock, START, jac=True, method=scipy_method, callback=points.append, options={"return_all": 1}
    )
    assert np.array_equal([START, *points], found.allvecs)

    def stop(intermediate_result):
        if intermediate_result["fun"] < 1:
            raise StopIteration

    stopped = minimize(rosenbrock, START, jac=True, method=scipy_method, callback=stop)
    assert (stopped.status, stopped.success) == (Status.CALLBACK, False)
    assert stopped.fun < 1


@pytest.mark.parametrize("limits", [{"bounds": [(0, 1)] * 2}, {"constraints": {"type": "eq", "fun": sum}}])
def test_bounds_and_constraints_are_refused(limits):
    with pytest.raises(ValueError, match=next(iter(limits))):
        minimize(rosenbrock, START, jac=True, method=scipy_method, **limits)


def test_what_is_not_used_is_named():
    with pytest.warns(OptimizeWarning, match="hess, ftol"):
        assert minimize(rosenbrock, START, jac=True, hess=np.diag, method=scipy_method, options={"ftol": 1}).success


def test_inside_basinhopping():
    found = basinhopping(rosenbrock, START, niter=2, minimizer_kwargs={"method": scipy_method, "jac": True})
    np.testing.assert_allclose(found.x, 1, atol=1e-4)
