"""The loop round the engine for an objective with no gradient.

Forward differences go as far as they can, then central ones. Success is claimed only once differences of the
fourth order meet gtol, and their estimated error does too.
"""

import math
import warnings
from typing import Any

import numpy as np

from cgfort import _core
from cgfort._inputs.arrays import Vector, as_value, no_gradient
from cgfort._solving.catalogue import DONE
from cgfort._solving.differences.gradients import Differences
from cgfort._solving.loops import Objective
from cgfort._solving.result import Result, Status
from cgfort._solving.run import Run

ORDERS = {"2-point": (1, 2, 4), "3-point": (2, 4), "cs": (0,)}
_WARN_ABOVE_N = 10_000
_COMPLEX_STEP = 1e-100
_MAY_BE_THE_GRADIENT = (Status.LINE_SEARCH, Status.BAD_GRADIENT, Status.STALLED)


class _OutOfBudgetError(Exception):
    """Never leaves this module."""


class _Estimator:
    def __init__(self, run: Run, fun: Objective) -> None:
        self.run, self.fun = run, fun
        self.differences = Differences(self.value, run.setup.gtol)
        self.calls = self.evaluations = 0
        self.f = math.nan

    def call(self, x: Any) -> Any:
        if self.calls >= self.run.setup.maxfev:
            raise _OutOfBudgetError
        self.calls += 1
        self.run.extra_calls = self.calls - self.evaluations
        return self.fun(x)

    def value(self, x: Vector) -> float:
        return float(as_value(self.call(x)))

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        self.f = self.value(x.copy())
        if not math.isfinite(self.f):
            self.run.skipped_gradients += 1
            g = no_gradient(x.shape)
        elif self.differences.order:
            g = self.differences.gradient(x, self.f)
        else:
            g = np.array([self.complex_step(x, i) for i in range(x.size)])
        self.evaluations += 1
        self.run.extra_calls -= 1
        return self.f, g

    def complex_step(self, x: Vector, i: int) -> float:
        point = x.astype(np.complex128)
        point[i] += _COMPLEX_STEP * 1j
        value = self.call(point)
        if not np.iscomplexobj(value):
            raise TypeError('with jac="cs" the objective must return a complex value for a complex x')
        return as_value(np.imag(value)) / _COMPLEX_STEP


def run_without_gradient(run: Run, x: Vector, fun: Objective, scheme: str) -> Result:
    if run.n > _WARN_ABOVE_N:
        warnings.warn(f"with no jac, each gradient takes at least {run.n:,} calls of f; pass jac", stacklevel=3)
    for option, value in (("interruptible", 1), ("attempts", 2), ("patience", 50 + 2 * min(run.n, 5000))):
        _core.set_number(run.state, option, value)
    estimator = _Estimator(run, fun)
    earlier = None
    for order in ORDERS[scheme]:
        estimator.differences.order = order
        if earlier is not None:
            _core.reopen_state(run.state)
        result, reason = _run_stage(run, x.copy(), estimator)
        if reason is not None:
            return _cut_short(result, reason, earlier, estimator)
        if result.status not in (Status.CONVERGED, *_MAY_BE_THE_GRADIENT):
            return result
        earlier, x = result, result.x.reshape(-1)
    if order and not (result.success and estimator.differences.error <= run.setup.gtol):
        result.status = Status.DIFFERENCES
    return result


def _run_stage(run: Run, x: Vector, estimator: _Estimator) -> tuple[Result, Status | None]:
    """The result, and the reason if the budget or the callback ended the run."""
    while True:
        try:
            f, g = estimator.evaluate(x)
        except _OutOfBudgetError:
            _core.interrupt_state(run.state, run.work, x, no_gradient(x.shape), Status.MAXFEV)
            return run.result(x), Status.MAXFEV
        request = _core.advance_state(run.state, run.work, x, f, g)
        if request and run.serve(request, x, f, g) == DONE:
            return run.result(x), Status.CALLBACK if run.stopped_by_callback else None


def _cut_short(result: Result, reason: Status, earlier: Result | None, estimator: _Estimator) -> Result:
    result.status = reason  # A gradient within gtol has not been confirmed.
    if estimator.evaluations == 0:
        result.fun = estimator.f
    elif earlier is not None and np.array_equal(earlier.x, result.x) and np.isnan(result.jac).all():
        result.jac = earlier.jac
    return result
