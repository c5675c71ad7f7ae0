"""Whether a step is a multiple of a direction, where every element of both has a bound on its error.

Each element is weighted by its bound. If the step is such a multiple, the weighted residuals are then at most 1
in the mean square, however the errors fall.
"""

import math
from typing import NamedTuple

import numpy as np

from cgfort._inputs.arrays import Vector

LOST = 0.25  # A relative error beyond which a quantity is taken as unknown, since bounds are only linear


class Inexact(NamedTuple):
    value: Vector
    error: Vector  # A bound for each element

    @property
    def is_lost(self) -> bool:
        return not length(self.error) < LOST * length(self.value) < math.inf

    def row(self, index: int) -> "Inexact":
        return Inexact(self.value[index], self.error[index])


class Estimate(NamedTuple):
    value: float
    error: float

    @property
    def is_lost(self) -> bool:
        return not self.error < LOST * abs(self.value)


UNKNOWN = Estimate(math.nan, math.inf)


class Fit(NamedTuple):
    holds: bool  # False only if no errors within the bounds could make it hold
    multiple: Estimate = UNKNOWN
    other_multiple: Estimate = UNKNOWN


def length(vector: Vector) -> float:
    return math.sqrt(vector @ vector)


def product(u: Inexact, v: Inexact) -> Estimate:
    return Estimate(float(u.value @ v.value), float(abs(u.value) @ v.error + u.error @ (abs(v.value) + v.error)))


def _weights(step: Inexact, direction: Inexact) -> Vector:
    largest_multiple = (length(step.value) + length(step.error)) / (length(direction.value) - length(direction.error))
    return 1 / (step.error + largest_multiple * direction.error)


def fit_along(step: Inexact, direction: Inexact) -> Fit:
    """step = multiple * direction."""
    if step.is_lost or direction.is_lost:
        return Fit(True)
    weights = _weights(step, direction)
    s, d = step.value * weights, direction.value * weights
    squared = d @ d
    multiple = (s @ d) / squared
    residual = s - multiple * d
    return Fit(not residual @ residual > s.size, Estimate(float(multiple), float(abs(d).sum() / squared)))


def least_visible(step: Inexact, direction: Inexact, term: Vector) -> float:
    """The smallest multiple of the term that would spoil `fit_along`, if it were added to the direction."""
    if step.is_lost or direction.is_lost:
        return math.inf
    weights = _weights(step, direction)
    d, t = direction.value * weights, term * weights
    across = length(t - (t @ d) / (d @ d) * d) * length(step.value) / length(direction.value)
    return math.sqrt(d.size) / across if across > 0 else math.inf


def fit_in_plane(step: Inexact, direction: Inexact, other: Inexact) -> Fit:
    """step = multiple * direction + other_multiple * other."""
    if step.is_lost or direction.is_lost or other.is_lost:
        return Fit(True)
    weights = _weights(step, direction)
    for _ in range(2):  # The bounds depend on the multiples.
        duals = _duals(direction.value * weights, other.value * weights)
        a, b = duals @ (step.value * weights)
        used, weights = weights, 1 / (step.error + abs(a) * direction.error + abs(b) * other.error)
    errors = abs(duals) @ (used / weights)
    residual = (step.value - a * direction.value - b * other.value) * used
    holds = not length(residual) > length(used / weights)
    return Fit(holds, Estimate(float(a), float(errors[0])), Estimate(float(b), float(errors[1])))


def _duals(u: Vector, v: Vector) -> Vector:
    """The two rows of the pseudo-inverse, by orthogonalising: the normal equations would lose half the digits."""
    duals = np.empty((2, u.size))
    for row, (this, that) in enumerate(((u, v), (v, u))):
        unit = that / length(that)
        across = this - (this @ unit) * unit
        across -= (across @ unit) * unit
        duals[row] = across / (across @ across)
    return duals
