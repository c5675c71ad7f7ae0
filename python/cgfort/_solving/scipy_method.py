"""cgfort as a method of `scipy.optimize.minimize`."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from cgfort._inputs.extras import import_extra
from cgfort._solving.hooks import stop_test
from cgfort._solving.options import Options
from cgfort._solving.result import Result
from cgfort._solving.solve import solve

_SOLVE_OPTIONS = (*Options._fields, "preconditioner", "trace")


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    jac: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    tol: float | None = None,
    disp: bool = False,
    return_all: bool = False,
    **options: Any,
) -> Any:
    """For `scipy.optimize.minimize(f, x0, jac=g, method=cgfort.scipy_method, options={...})`.

    The options are those of `solve`, and CG's disp and return_all; `tol` sets gtol. Bounds and constraints are
    refused, and any other argument is ignored with a warning. It returns an OptimizeResult.
    """
    optimize = import_extra("scipy.optimize", "scipy")
    if bounds is not None:
        raise ValueError("cgfort minimises without bounds, so bounds must be None")
    if constraints is not None and not (isinstance(constraints, tuple | list) and not constraints):
        raise ValueError("cgfort minimises without constraints, so constraints must be empty")
    if ignored := [name for name, value in options.items() if name not in _SOLVE_OPTIONS and value is not None]:
        warnings.warn(f"cgfort does not use {', '.join(ignored)}", optimize.OptimizeWarning, stacklevel=3)
    options = {name: value for name, value in options.items() if name in _SOLVE_OPTIONS}
    if options.get("gtol") is None:
        options["gtol"] = tol

    def present(result: Result) -> Any:
        fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
        if result.trace is None:
            del fields["trace"]
        return optimize.OptimizeResult(fields, success=result.success, message=result.message)

    iterates = [np.array(x0)]
    should_stop = None if callback is None else stop_test(callback, present)

    def observe(intermediate_result: Result) -> bool:
        if return_all:
            iterates.append(intermediate_result.x.copy())
        return should_stop is not None and should_stop(intermediate_result)

    result = solve(fun, x0, args=args, jac=jac, callback=observe if should_stop or return_all else None, **options)
    if disp:
        print(result)
    presented = present(result)
    if return_all:
        presented["allvecs"] = iterates
    return presented
