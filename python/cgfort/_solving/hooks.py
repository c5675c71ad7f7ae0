"""The user's callback and preconditioner, each behind one calling convention."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from cgfort._inputs.arrays import Shape, Vector, as_vector
from cgfort._inputs.checks import describe
from cgfort._solving.result import Result

Preconditioner = Vector | Callable[[Vector], Any]


def stop_test(callback: object, present: Callable[[Result], object] | None = None) -> Callable[[Result], bool]:
    """Calls the callback as SciPy would, and says whether it wants the run to stop."""
    if not callable(callback):
        raise TypeError(f"callback must be callable, got {describe(callback)}")
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        wants_result = False

    def should_stop(current: Result) -> bool:
        try:
            if wants_result:
                answer = callback(intermediate_result=present(current) if present else current)
            else:
                answer = callback(current.x)
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return should_stop


def checked_preconditioner(preconditioner: object, shape: Shape) -> Preconditioner:
    if callable(preconditioner):
        return preconditioner
    diagonal = as_vector(preconditioner, shape, "a diagonal preconditioner").copy()
    valid = (diagonal > 0) & np.isfinite(diagonal)
    if not valid.all():
        first = int(valid.argmin())
        raise ValueError(f"the preconditioner must be positive and finite, got {diagonal[first]} at element {first}")
    return diagonal


def precondition(preconditioner: Preconditioner, g: Vector, shape: Shape) -> Vector:
    if not callable(preconditioner):
        with np.errstate(over="ignore", under="ignore"):
            return preconditioner * g
    product = as_vector(preconditioner(g.reshape(shape).copy()), shape, "the preconditioner's result")
    if not (np.isfinite(product).all() and product.any()):
        raise ValueError("the preconditioner's result must be finite and not zero")
    curvature = np.dot(g / np.abs(g).max(), product / np.abs(product).max())
    if curvature <= 0:
        raise ValueError("the preconditioner must be positive definite, but g . P(g) is not positive")
    return product
