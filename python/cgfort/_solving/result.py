"""What a run returns."""

import dataclasses
import enum
from typing import TYPE_CHECKING, Any

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._solving.catalogue import STATUS_CODES

if TYPE_CHECKING:  # The codes are Fortran's; this only shows the names to type checkers.

    class Status(enum.IntEnum):
        RUNNING = enum.auto()
        CONVERGED = enum.auto()
        MAXITER = enum.auto()
        LINE_SEARCH = enum.auto()
        NON_FINITE = enum.auto()
        MAXFEV = enum.auto()
        UNBOUNDED = enum.auto()
        BAD_GRADIENT = enum.auto()
        STALLED = enum.auto()
        CALLBACK = enum.auto()
        DIFFERENCES = enum.auto()
        FTOL = enum.auto()
        XTOL = enum.auto()
        MAXTIME = enum.auto()

else:
    # Python refuses bad options before a run begins.
    Status = enum.IntEnum("Status", {name: code for name, code in STATUS_CODES.items() if name != "BAD_OPTIONS"})
    Status.__doc__ = "Why a run ended. Codes 0 to 3 mean what they mean for SciPy's CG."

_MESSAGES = {
    Status.RUNNING: "The run is in progress.",
    Status.CONVERGED: "Converged: the gradient's norm is within gtol.",
    Status.MAXITER: "Stopped after maxiter iterations. Raise maxiter, or try memory=10 or a preconditioner.",
    Status.MAXFEV: (
        "Stopped after maxfev evaluations. Raise maxfev. If finite differences took them (n calls a gradient), "
        "pass jac; otherwise try memory=10 or a preconditioner."
    ),
    Status.LINE_SEARCH: (
        "The line search found no acceptable step. Either rounding error in f or its gradient puts gtol "
        "out of reach, or f is not smooth here."
    ),
    Status.NON_FINITE: (
        "f or its gradient is not finite (NaN or inf) just beyond x, where f is still falling. "
        "If the variables have bounds, transform them so that they have none."
    ),
    Status.UNBOUNDED: "f appears to be unbounded below. Check its sign, or start nearer to a local minimum.",
    Status.BAD_GRADIENT: (
        "The gradient disagrees with f: f does not fall in the direction that the gradient calls downhill. "
        "cgfort.check_gradient names the components at fault."
    ),
    Status.STALLED: (
        "Neither f nor the gradient has improved for many iterations: gtol is probably below what rounding "
        "error allows. Raise gtol, or try memory=10."
    ),
    Status.FTOL: "Converged: f has stopped changing, to within ftol.",
    Status.XTOL: "Converged: x has stopped changing, to within xtol.",
    Status.MAXTIME: "Stopped after maxtime seconds, at the best point so far.",
    Status.CALLBACK: "Stopped by the callback.",
    Status.DIFFERENCES: (
        "Finite differences, central ones included, are not accurate enough here to reach or confirm gtol. "
        "Supply the gradient with jac. Or, if x's components differ much in scale, rescale them: x may then "
        "still be far from a minimum. Raise gtol only if the gradient is already small."
    ),
}
_BAD_START = "f or its gradient is not finite (NaN or inf) at the start. Choose another x0."


@dataclasses.dataclass(slots=True, eq=False, repr=False)
class Result:
    """The outcome of a run.

    x, fun, jac: the point (shaped like x0), and f and the gradient there. After a failure, the best at hand.
    nit, nfev, njev: iterations, calls of f, and gradients. noi and nof are the papers' names for the first two.
    status, success, message: why the run ended.
    trace: if one was asked for, a record array with a row for the start and for each iteration.
    """

    x: Vector
    fun: float
    jac: Vector
    nit: int
    nfev: int
    njev: int
    status: Status
    trace: "np.recarray[Any, Any] | None" = None

    @property
    def success(self) -> bool:
        """Whether x is finite and meets the tolerance."""
        return self.status in (Status.CONVERGED, Status.FTOL, Status.XTOL)

    @property
    def message(self) -> str:
        if self.status is Status.NON_FINITE and not (np.isfinite(self.fun) and np.isfinite(self.jac).all()):
            return _BAD_START
        return _MESSAGES[self.status]

    @property
    def noi(self) -> int:
        return self.nit

    @property
    def nof(self) -> int:
        return self.nfev

    def __repr__(self) -> str:
        shown = {
            "message": self.message,
            "success": self.success,
            "status": self.status.name,
            "fun": self.fun,
            "x": np.array2string(self.x, threshold=8, prefix=" " * 9),
            "jac": np.array2string(self.jac, threshold=8, precision=2, prefix=" " * 9),
            "nit": self.nit,
            "nfev": self.nfev,
            "njev": self.njev,
        }
        return "\n".join(f"{name:>7}: {value}" for name, value in shown.items())
