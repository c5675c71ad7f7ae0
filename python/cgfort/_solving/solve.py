"""`solve`: from the user's arguments to the right loop round the engine."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy.typing as npt

from cgfort._inputs.arrays import Shape, checked_start, flat_copy, positive_vector
from cgfort._inputs.checks import canonical_name, describe, whole_number
from cgfort._solving import loops
from cgfort._solving.compiled import extra_address, function_address
from cgfort._solving.differences.stages import ORDERS, run_without_gradient
from cgfort._solving.options import Options
from cgfort._solving.result import Result
from cgfort._solving.run import Run
from cgfort.problems import Problem


def solve(
    problem: Callable[..., Any] | str | Problem,
    x0: npt.ArrayLike | None = None,
    *,
    n: int | None = None,
    jac: Callable[..., Any] | bool | str | None = None,
    args: Any = (),
    eps: npt.ArrayLike | None = None,
    method: str | Callable[..., Any] | None = None,
    params: Mapping[str, Any] | None = None,
    protocol: str | None = None,
    line_search: str | None = None,
    c1: float | None = None,
    c2: float | None = None,
    restart: str | None = None,
    gtol: float | None = None,
    norm: float | None = None,
    maxiter: int | None = None,
    maxfev: int | None = None,
    memory: int | None = None,
    preconditioner: npt.ArrayLike | Callable[..., Any] | None = None,
    threads: int | None = None,
    callback: Callable[..., Any] | None = None,
    trace: bool | Literal["vectors"] = False,
) -> Result:
    """Minimise a smooth function by nonlinear conjugate gradients.

    >>> result = solve(lambda x: (x - 3) @ (x - 3), [0.0, 0.0], jac=lambda x: 2 * (x - 3))
    >>> result.success, result.x.round(6).tolist()
    (True, [3.0, 3.0])

    Parameters
    ----------
    problem
        A function f(x, *args); a built-in's name or a `cgfort.problems.Problem`; or a C function (ctypes, or a
        Numba cfunc) `double objective(int n, const double *x, double *g, void *extra)`, which returns f and
        fills g. f may be NaN or inf outside its domain.
    x0
        The start, of any shape: f and the result see that shape. A built-in has a standard start.
    n
        A built-in's size, if x0 does not give it.
    jac
        The gradient, as jac(x, *args); True if f returns (f, gradient); None for finite differences
        (also "2-point", "3-point", or "cs" for complex steps).
    args
        Further arguments of f and jac. For a C function, one array or ctypes object to pass as `extra`.
    eps
        The absolute step of finite differences: one number, or one for each variable.
    method
        "auto" (the default and our best); hs, fr, prp, prp+, dy, cd, ls, hs_dy, dai_liao, hz, dai_kou, shanno,
        birgin_martinez, tt_fr, tt_prp, tt_hs, dho, murad_shareef, qasim, hassan_saeed, abdullah_asker; or
        your own rule, a function of a `cgfort.Step` that returns beta.
    params
        The method's parameters, such as {"gamma": 0.7}; `cgfort list` shows them. Your own rule receives
        them as keywords.
    protocol
        A paper's id, such as "murad2025". It sets the search, restart, stop and limits as in that paper, and
        a failed search then ends the run. An explicit argument wins.
    line_search
        "cubic_wolfe" (the default), davidon, shanno_phua, more_thuente, hager_zhang or armijo.
    c1, c2
        The search's constants for the decrease in f and for the slope.
    restart
        "powell", "every_n", "powell+every_n" or "none". An uphill direction always restarts.
    gtol, norm
        Success means norm(gradient) <= gtol. The defaults are 1e-5 and the max norm (inf).
    maxiter, maxfev
        Limits on iterations (by default the greater of 10,000 and 200 n) and on calls of f (none).
    memory
        Keep this many past steps as a limited-memory preconditioner, at two vectors each. Try 10 on a hard
        problem or a costly f.
    preconditioner
        An approximation P to the inverse of the Hessian: its positive diagonal, or a function g -> P g.
    threads
        Threads for the solver's own work on long vectors (default 1). The result does not depend on it.
    callback
        Called after each iteration as callback(x), or as callback(intermediate_result) with a `Result` if its
        parameter has that name. It stops the run by returning True or raising StopIteration.
    trace
        True records k, f, gnorm, alpha, beta, theta, gamma, restart, slide and nfev at each iterate;
        "vectors" adds x, g and d.

    Returns
    -------
    A `Result` with x, fun, jac, nit, nfev, njev, status, success, message and trace. A run that fails does not
    raise: its message says what to try.
    """
    options = Options(
        method, params, protocol, line_search, c1, c2, restart, gtol, norm, maxiter, maxfev, memory, threads
    )
    args = args if isinstance(args, tuple) else (args,)
    start = None if x0 is None else checked_start(x0)
    if start is not None and n is not None and whole_number("n", n, 1) != start.size:
        raise ValueError(f"n is {n}, but x0 has {start.size} elements")

    if isinstance(problem, str | Problem):
        problem = _built_in(problem, n if start is None else start.size, jac, args)
        run = Run(
            (problem.n,) if start is None else start.shape,
            problem.n,
            options,
            preconditioner,
            callback,
            trace,
        )
        x = problem.x0 if start is None else flat_copy(start)
        run.load(x)
        return run.result(loops.run_compiled(run, x, problem._id))

    if not callable(problem):
        raise TypeError(f"problem must be a function, a built-in's name or a Problem, got {describe(problem)}")
    if start is None:
        raise TypeError("x0 is required, unless the problem is a built-in one")
    run = Run(start.shape, start.size, options, preconditioner, callback, trace)
    if eps is not None:
        run.eps = positive_vector("eps", eps, start.shape)
    first = [flat_copy(start)]
    run.load(first[0])

    if (address := function_address(problem)) is not None:
        _refuse_jac(jac, "a compiled objective")
        return run.result(loops.run_compiled(run, first.pop(), 0, address, extra_address(args)))
    fun = bind(problem, start.shape, args)
    if jac is True:
        return run.result(loops.run_combined(run, first, fun))
    if callable(jac):
        return run.result(loops.run_separate(run, first, fun, bind(jac, start.shape, args)))
    return run_without_gradient(run, first.pop(), fun, _difference_scheme(jac))


def bind(function: Callable[..., Any], shape: Shape, args: tuple[Any, ...]) -> loops.Objective:
    """The user's function as one of a flat x alone."""
    if len(shape) != 1:
        return lambda x: function(x.reshape(shape), *args)
    return (lambda x: function(x, *args)) if args else function


def _built_in(problem: str | Problem, n: int | None, jac: object, args: tuple[Any, ...]) -> Problem:
    _refuse_jac(jac, "a built-in problem")
    if args:
        raise ValueError(f"a built-in problem takes no args, got {describe(args)}")
    if isinstance(problem, str):
        return Problem(problem, n)
    if n is not None and n != problem.n:
        raise ValueError(f"{problem!r} has {problem.n} variables, but n or x0 gives {describe(n)}")
    return problem


def _refuse_jac(jac: object, what: str) -> None:
    if jac is not None and jac is not True:
        raise ValueError(f"{what} has its own gradient, so jac must be left out; got {describe(jac)}")


def _difference_scheme(jac: object) -> str:
    if jac is None or jac is False:
        return "2-point"
    if not isinstance(jac, str):
        raise TypeError(f"jac must be a function, True, None or one of {', '.join(ORDERS)}; got {describe(jac)}")
    return canonical_name("jac", jac, ORDERS)
