"""The arguments of a run that Python attends to, where `Options` holds those that Fortran does."""

import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy.typing as npt

from cgfort import _core
from cgfort._inputs.arrays import Shape, Vector, flat_copy, positive_vector
from cgfort._inputs.checks import flag, real_number, whole_number
from cgfort._solving.bounds import checked_bounds
from cgfort._solving.complex_unknowns import start_parts
from cgfort._solving.options import Options
from cgfort._solving.progress import Progress
from cgfort._solving.run import Run

_MOST_TRIALS = 10**6  # More than any search can use, and within Fortran's integers


class Controls(NamedTuple):
    """As the user gave them."""

    preconditioner: Any = None
    callback: Any = None
    trace: Any = False
    disp: Any = False
    bounds: Any = None
    maxtime: Any = None
    eps: Any = None
    comm: Any = None
    finite_diff_rel_step: Any = None  # These two come only through scipy_method.
    maxls: Any = None


def new_run(
    shape: Shape, n: int, is_complex: bool, options: Options, controls: Controls, kind: Callable[..., Run] = Run
) -> Run:
    """For a start of this shape, with n elements."""
    preconditioner, callback, trace, disp, bounds, maxtime, eps, _, relative_step, maxls = controls
    if disp is not False:
        disp = disp if isinstance(disp, Progress) else flag("disp", disp) and Progress()
    if bounds is not None:
        bounds = checked_bounds(bounds, shape)
    if not is_complex:
        run = kind(shape, n, options, preconditioner, callback, trace, disp or None, bounds)
    elif bounds is None:
        run = kind((*shape, 2), 2 * n, options, preconditioner, callback, trace, disp or None, None, True)
    else:
        raise ValueError("complex unknowns take no bounds; to bound their parts, make those the real unknowns")
    if maxtime is not None:
        run.limit_time(_seconds(maxtime))
    if eps is not None:
        run.eps = _steps("eps", eps, shape, is_complex)
    elif relative_step is not None:
        run.relative_step = _steps("finite_diff_rel_step", relative_step, shape, is_complex)
    if maxls is not None:
        _core.set_number(run.state, "max_trials", min(whole_number("maxls", maxls, 1), _MOST_TRIALS))
    return run


def flat_start(start: npt.NDArray[Any]) -> Vector:
    """A new array that owns its memory."""
    return start_parts(start) if start.dtype.kind == "c" else flat_copy(start)


def _seconds(maxtime: Any) -> float:
    is_timedelta = not isinstance(maxtime, numbers.Real) and hasattr(maxtime, "total_seconds")
    seconds = real_number("maxtime", maxtime.total_seconds() if is_timedelta else maxtime)
    if not seconds >= 0:
        raise ValueError(f"maxtime must be at least 0 seconds, got {seconds}")
    return seconds


def _steps(name: str, given: object, shape: Shape, is_complex: bool) -> Vector:
    steps = positive_vector(name, given, shape)
    return steps.repeat(2) if is_complex else steps
