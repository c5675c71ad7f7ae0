"""The loop round the engine for an objective with no gradient.

Whenever the engine fails, or succeeds on a gradient whose error is not known to be within gtol, it goes on from its
result with better differences, for as long as there are any.
"""

import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from cgfort import _core
from cgfort._inputs.arrays import Vector, as_value, no_gradient
from cgfort._solving.catalogue import DONE
from cgfort._solving.differences.gradients import Differences
from cgfort._solving.differences.precision import SINGLE_EPS
from cgfort._solving.differences.region import Region
from cgfort._solving.loops import Objective
from cgfort._solving.result import Result, Status
from cgfort._solving.run import Run

ORDERS = {"2-point": 1, "3-point": 2, "cs": 0}  # The first order of each scheme; complex steps have no error to cut
_WARN_ABOVE_N = 10_000
_COMPLEX_STEP = 1e-100
_MAY_BE_THE_GRADIENT = (Status.LINE_SEARCH, Status.BAD_GRADIENT, Status.STALLED, Status.NOISE)
_MOST_RETRIES = 4  # Of a probe, once a failed call has been seen to succeed when repeated


class _LimitError(Exception):
    """Carries a status, and never leaves this module."""


class _Estimator:
    def __init__(self, run: Run, fun: Objective, order: int) -> None:
        self.run, self.fun = run, fun
        self.differences = Differences(self.probe, Region(run.n, run.bounds), order, _given_steps(run))
        self.calls = self.evaluations = 0
        self.retries = 1
        self.f = math.nan
        self.confirmed: Vector | None = None  # The last point whose gradient's error was found to be within gtol

    def call(self, x: Any) -> Any:
        if self.calls >= self.run.setup.maxfev:
            raise _LimitError(Status.MAXFEV)
        if self.calls and self.run.deadline < math.inf and time.monotonic() >= self.run.deadline:
            raise _LimitError(Status.MAXTIME)
        self.calls += 1
        self.run.extra_calls = self.calls - self.evaluations
        return self.fun(x)

    def probe(self, x: Vector) -> float:
        """One failed call would spoil a whole gradient, so it is tried again."""
        value = float(as_value(self.call(x.copy())))
        for _ in range(self.retries if math.isnan(value) else 0):
            if not math.isnan(value := float(as_value(self.call(x.copy())))):
                self.retries = _MOST_RETRIES
                break
        return value

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        self.f = float(as_value(self.call(x.copy())))
        if not math.isfinite(self.f):
            self.run.skipped_gradients += 1
            g = no_gradient(x.shape)
        elif self.differences.order:
            g = self.by_differences(x)
        else:
            g = np.array([self.complex_step(x, i) for i in range(x.size)])
        self.evaluations += 1
        self.run.extra_calls -= 1
        return self.f, g

    def by_differences(self, x: Vector) -> Vector:
        state, differences = self.run.state, self.differences
        # Until the engine has seen a first gradient, it cannot say what tolerance the units call for.
        g = differences.gradient(x, self.f, _core.read_tolerance(state), may_confirm=self.evaluations > 0)
        if differences.is_accurate_to(self.run.setup.gtol):
            self.confirmed = x.copy()
        precision = differences.precision
        _core.give_errors(state, precision.noise(self.f), differences.error, precision.eps == SINGLE_EPS)
        return g

    def complex_step(self, x: Vector, i: int) -> float:
        point = x.astype(np.complex128)
        point[i] += _COMPLEX_STEP * 1j
        value = self.call(point)
        if not np.iscomplexobj(value):
            raise TypeError('with jac="cs" the objective must return a complex value for a complex x')
        return as_value(np.imag(value)) / _COMPLEX_STEP


def _given_steps(run: Run) -> Callable[[Vector], Vector] | None:
    if (eps := run.eps) is not None:
        return lambda x: eps
    if (share := run.relative_step) is not None:
        return lambda x: share * np.maximum(1, np.abs(x))
    return None


def run_without_gradient(run: Run, x: Vector, fun: Objective, scheme: str) -> Result:
    if run.n > _WARN_ABOVE_N:
        warnings.warn(f"with no jac, each gradient takes at least {run.n:,} calls of f; pass jac", stacklevel=4)
    for option, value in (("interruptible", 1), ("attempts", 2), ("patience", 50 + 2 * min(run.n, 5000))):
        _core.set_number(run.state, option, value)
    _core.give_errors(run.state, 0.0, 0.0, False)
    estimator = _Estimator(run, fun, ORDERS[scheme])
    earlier = None
    while True:
        result, reason = _run_stage(run, x.copy(), estimator)
        if reason is not None:
            return _cut_short(result, reason, earlier, estimator)
        x = result.x.reshape(-1)
        if scheme == "cs" or result.status not in (Status.CONVERGED, Status.DIFFERENCES, *_MAY_BE_THE_GRADIENT):
            return result
        if (
            result.status is Status.CONVERGED
            and estimator.confirmed is not None
            and np.array_equal(estimator.confirmed, x)
        ):
            return result
        if not estimator.differences.improve():
            result.status = Status.DIFFERENCES
            return result
        earlier = result
        _core.reopen_state(run.state)


def _run_stage(run: Run, x: Vector, estimator: _Estimator) -> tuple[Result, Status | None]:
    """The result, and the reason if a limit or the callback ended the run."""
    while True:
        try:
            f, g = estimator.evaluate(x)
        except _LimitError as limit:
            _core.interrupt_state(run.state, run.work, x, no_gradient(x.shape), limit.args[0])
            return run.result(x), limit.args[0]
        request = _core.advance_state(run.state, run.work, x, f, g)
        if request and run.serve(request, x, f, g) == DONE:
            return run.result(x), Status.CALLBACK if run.stopped_by_callback else None
        if estimator.differences.is_exhausted:
            _core.interrupt_state(run.state, run.work, x, g, Status.DIFFERENCES)
            return run.result(x), None


def _cut_short(result: Result, reason: Status, earlier: Result | None, estimator: _Estimator) -> Result:
    result.status = reason  # A gradient within gtol has not been confirmed.
    if estimator.evaluations == 0:
        result.fun = estimator.f
    elif earlier is not None and np.array_equal(earlier.x, result.x) and np.isnan(result.jac).all():
        result.jac = earlier.jac
    return result
