"""The user's f and gradient as functions of the run's flat, real x alone."""

from collections.abc import Callable
from typing import Any

from cgfort._inputs.arrays import Shape, Vector
from cgfort._inputs.checks import describe
from cgfort._solving.complex_unknowns import real_functions

Objective = Callable[[Vector], Any]


def flat_functions(fun: Any, jac: Any, shape: Shape, is_complex: bool, args: tuple[Any, ...]) -> tuple[Objective, Any]:
    """A jac that is no function is given back."""
    require_function(fun)
    if is_complex:
        return real_functions(fun, jac, shape, args)
    if len(shape) == 1 and not args:
        return fun, jac
    return _bind(fun, shape, args), _bind(jac, shape, args) if callable(jac) else jac


def _bind(function: Callable[..., Any], shape: Shape, args: tuple[Any, ...]) -> Objective:
    if len(shape) != 1:
        return lambda x: function(x.reshape(shape), *args)
    return lambda x: function(x, *args)


def require_function(problem: object) -> None:
    if not callable(problem):
        raise TypeError(f"problem must be a function, a built-in's name or a Problem, got {describe(problem)}")


def refuse_jac(jac: object, what: str) -> None:
    if jac is not None and jac is not True:
        raise ValueError(f"{what} has its own gradient, so jac must be left out; got {describe(jac)}")
