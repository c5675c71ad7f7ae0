"""The arguments of a run that Python attends to, where `Options` holds those that Fortran does."""

from typing import Any, NamedTuple

from cgfort._inputs.arrays import Shape, Vector, positive_vector
from cgfort._inputs.checks import flag
from cgfort._solving.options import Options
from cgfort._solving.progress import Progress
from cgfort._solving.run import Run


class Controls(NamedTuple):
    """As the user gave them."""

    preconditioner: Any = None
    callback: Any = None
    trace: Any = False
    disp: Any = False
    eps: Any = None
    relative_step: Any = None  # SciPy's finite_diff_rel_step


def new_run(shape: Shape, n: int, is_complex: bool, options: Options, controls: Controls) -> Run:
    """For a start of this shape, with n elements."""
    preconditioner, callback, trace, disp, eps, relative_step = controls
    progress = Progress() if disp is not False and flag("disp", disp) else None
    if is_complex:
        run = Run((*shape, 2), 2 * n, options, preconditioner, callback, trace, progress, is_complex)
    else:
        run = Run(shape, n, options, preconditioner, callback, trace, progress)
    if eps is not None:
        run.eps = _steps("eps", eps, shape, is_complex)
    elif relative_step is not None:
        run.relative_step = _steps("finite_diff_rel_step", relative_step, shape, is_complex)
    return run


def _steps(name: str, given: object, shape: Shape, is_complex: bool) -> Vector:
    steps = positive_vector(name, given, shape)
    return steps.repeat(2) if is_complex else steps
