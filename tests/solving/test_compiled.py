"""Each way of handing over a C function."""

import ctypes

import numpy as np
import pytest
from numba import cfunc, types
from numpy.ctypeslib import as_array, ndpointer
from scipy import LowLevelCallable

from cgfort import Status, solve
from objectives import START, gradient_of, outcome, rosenbrock

POINTER = ctypes.POINTER(ctypes.c_double)
ARRAY = ndpointer(np.float64, flags="C")
OFFSET = np.array([7.0])


@ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, POINTER, POINTER, ctypes.c_void_p)
def compiled(n, x, g, extra):
    f, as_array(g, (n,))[:] = rosenbrock(as_array(x, (n,)))
    return f + ctypes.cast(extra, POINTER)[0]


def declared_as(*kinds):
    return ctypes.cast(compiled, ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, *kinds))


def capsule(signature):
    """As Cython and pybind11 export a function. The name must outlive it, so it is a constant."""
    make = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
    return make(("PyCapsule_New", ctypes.pythonapi))(ctypes.cast(compiled, ctypes.c_void_p), signature, None)


@pytest.mark.parametrize(
    ("objective", "args"),
    [
        (compiled, OFFSET),
        (declared_as(ARRAY, ARRAY, ctypes.c_void_p), OFFSET),
        (declared_as(ndpointer(), ndpointer(float, shape=2), ARRAY), OFFSET),
        (LowLevelCallable(compiled), OFFSET),
        (LowLevelCallable(compiled, ctypes.c_void_p(OFFSET.ctypes.data)), ()),
        (LowLevelCallable(capsule(b"double (int, double const *, double *, void *)")), OFFSET),
    ],
    ids=["ctypes", "ndpointer", "ndpointer extra", "LowLevelCallable", "user_data", "capsule"],
)
def test_a_c_function_gives_the_bits_of_a_python_one(objective, args):
    expected = solve(lambda x: rosenbrock(x)[0] + 7, START, jac=gradient_of(rosenbrock))
    assert outcome(solve(objective, START, args=args)) == outcome(expected)


@pytest.mark.parametrize(
    ("objective", "args", "words"),
    [
        (declared_as(POINTER), (), "must be double objective"),
        (declared_as(ndpointer(np.float32), ARRAY, ARRAY), OFFSET, "must be double objective"),
        (declared_as(ARRAY, ndpointer(float, shape=3), ARRAY), OFFSET, r"shape \(3,\), but n is 2"),
        (declared_as(ARRAY, ARRAY, ARRAY), np.arange(3), "does not match .* data type"),
        (declared_as(ARRAY, ARRAY, ARRAY), (), "args must give one"),
        (LowLevelCallable(declared_as(POINTER)), (), "must be double objective"),
        (LowLevelCallable(capsule(b"double (int, double *)")), (), r"got double \(int, double \*\)"),
        (LowLevelCallable(compiled, ctypes.c_void_p(OFFSET.ctypes.data)), OFFSET, "args must be left out"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_c_function_that_does_not_fit_is_refused(objective, args, words):
    with pytest.raises((TypeError, ValueError), match=words):
        solve(objective, START, args=args)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_numba_function_that_raises_never_passes_for_a_minimum():
    pointer = types.CPointer(types.double)

    @cfunc(types.double(types.intc, pointer, pointer, types.voidptr))
    def reciprocal(n, x, g, extra):
        if x[0] < 0.9:
            raise ValueError("outside the domain")
        g[0] = 1 - 1 / x[0] ** 2
        return x[0] + 1 / x[0]

    assert solve(reciprocal, [0.0]).status is Status.NON_FINITE
    for start in (1.5, 3.0, 50.0):
        result = solve(LowLevelCallable(reciprocal.ctypes), [start])
        assert result.success
        assert result.fun == pytest.approx(2)


def test_elements_that_are_never_written_are_zero():
    @ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, POINTER, POINTER, ctypes.c_void_p)
    def string_with_fixed_ends(n, x, g, extra):
        heights = as_array(x, (n,))
        as_array(g, (n,))[1:-1] = -2 * np.diff(heights, 2)
        return np.sum(np.diff(heights) ** 2)

    result = solve(string_with_fixed_ends, [0, 0, 0, 0, 4.0])
    assert result.success
    np.testing.assert_allclose(result.x, range(5), atol=1e-4)
