"""Derivatives by finite differences, with steps that suit the precision of f."""

import functools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cgfort._inputs.arrays import Vector

DOUBLE_EPS = float(np.finfo(np.float64).eps)
SINGLE_EPS = float(np.finfo(np.float32).eps)
_BISECTIONS = 30
_TINY_STEP = 1e-12

Line = Callable[[float], float]  # f at a step along some direction


def is_single(value: float) -> bool:
    """Whether float32 holds this value exactly."""
    return not math.isfinite(value) or (math.frexp(value)[0] * 2**24).is_integer()


class Precision:
    """How far a value of f may be from the truth: a share of its size, or the gap between the values that f takes."""

    def __init__(self, eps: float) -> None:
        self.eps, self.gap = eps, 0.0

    def noise(self, size: float) -> float:
        return max(self.eps * abs(size), self.gap)

    def look_for_gap(self, along: Line, f: float) -> None:
        """Along a direction of x's size. Longer steps could take a staircase for a smooth slope."""
        if along(_TINY_STEP) == f:
            self.learn_gap(along, f, _TINY_STEP, 1.0)

    def learn_gap(self, along: Line, f: float, step: float, longest: float) -> None:
        """f is constant as far as `step`. Where that ends, a rounded f jumps and a truly flat one does not."""
        for sign in (1, -1):
            inside, outside = sign * step, sign * step
            change = 0.0
            while change == 0 and abs(outside) < longest:
                inside, outside = outside, sign * min(10 * abs(outside), longest)
                change = along(outside) - f
            if change == 0 or not math.isfinite(change):
                continue
            for _ in range(_BISECTIONS):
                middle = (inside + outside) / 2
                if (nearer := along(middle) - f) == 0:
                    inside = middle
                else:
                    outside, change = middle, nearer
            if math.isfinite(change):
                self.gap = max(self.gap, abs(change))
                return


class Slope(NamedTuple):
    value: float
    error: float


def careful_slope(
    along: Line, f: float, steps: Iterable[float], longest: float, precision: Precision, enough: Callable[[Slope], bool]
) -> Slope:
    """The derivative at 0 to fourth order, from the step with the least estimated error, or the first good enough."""
    best = Slope(math.nan, math.inf)
    for h in filter(None, steps):
        pairs = [(along(t), along(-t)) for t in (h, 2 * h, 4 * h)]
        values = [value for pair in pairs for value in pair]
        if precision.gap <= 4 * precision.eps * abs(f) and all(value == f for value in values):
            precision.learn_gap(along, f, 4 * h, longest)
        near, middle, far = (
            (ahead - behind) / (2 * k * h) for k, (ahead, behind) in zip((1, 2, 4), pairs, strict=True)
        )
        fine, coarse = near + (near - middle) / 3, middle + (middle - far) / 3
        # Probes that straddle a narrow feature agree with each other, but not with f at the centre.
        bends = [(ahead - f) + (behind - f) for ahead, behind in pairs]
        misfit = abs(bends[0] - (20 * bends[1] - bends[2]) / 64)
        rounding = precision.noise(max(map(abs, values)))
        error = abs(fine - coarse) / 4 + (misfit / 4 + rounding / 2) / h
        if error < best.error:
            best = Slope(fine, error)
            if enough(best):
                break
    return best


class Differences:
    """Gradients of order 1 (forward), 2 (central) or 4 (extrapolated, with an error estimate)."""

    def __init__(self, fun: Callable[[Vector], float], gtol: float) -> None:
        self._fun = fun
        self._gtol = gtol
        self._precision: Precision | None = None
        self._looks_single = True
        self.order = 1
        self.error = math.inf  # Of the last gradient of order 4, in the max norm

    def gradient(self, x: Vector, f: float) -> Vector:
        if self._precision is not None:
            if self.order == 4 and self.error == math.inf:
                self._precision.look_for_gap(lambda t: float(self._fun(x + t * np.maximum(1, np.abs(x)))), f)
            gap = self._precision.gap
            g = self._estimate(x, f, self._precision)
            return g if self._precision.gap == gap else self._estimate(x, f, self._precision)
        # Values that all fit float32 come from single precision, or from steps too short to change f.
        self._precision = Precision(DOUBLE_EPS)
        g = self._estimate(x, f, self._precision)
        if self._looks_single and is_single(f):
            coarse = self._estimate(x, f, single := Precision(SINGLE_EPS))
            if self._looks_single:
                self._precision, g = single, coarse
        return g

    def _estimate(self, x: Vector, f: float, precision: Precision) -> Vector:
        eps = max(precision.eps, min(precision.gap / max(1.0, abs(f)), 1e-6))
        relative = eps ** (1 / 2 if self.order == 1 else 1 / 3)
        if self.order == 4 and self._gtol > 0:  # Long enough, if it can be, for rounding to stay below gtol
            relative = min(max(relative, 8 * precision.noise(f) / self._gtol), eps ** (1 / 5))
        g, errors = np.empty_like(x), np.empty_like(x)
        for i, position in enumerate(x.tolist()):
            size = max(1.0, abs(position))
            # At the edge of f's domain, or beside a narrow feature, try the other side or shorter steps.
            factors = (1, -1, 1e-3) if self.order == 1 else (1, 1e-2, 1e-4, 1e-6)
            steps = [(position + factor * relative * size) - position for factor in factors]
            g[i], errors[i] = self._derivative(functools.partial(self._along, x, i), f, steps, size, precision)
        self.error = float(errors.max())
        return g

    def _derivative(self, along: Line, f: float, steps: list[float], size: float, precision: Precision) -> Slope:
        def enough(slope: Slope) -> bool:
            is_rounding = slope.error <= 4 * precision.noise(f) / steps[0]  # A shorter step would only add to it.
            return is_rounding or slope.error <= max(self._gtol / 2, 1e-3 * abs(slope.value))

        if self.order == 4:
            return careful_slope(along, f, steps, size, precision, enough)
        slopes = ((along(h) - f) / h if self.order == 1 else (along(h) - along(-h)) / (2 * h) for h in steps if h)
        return Slope(next(filter(math.isfinite, slopes), math.nan), math.inf)

    def _along(self, x: Vector, i: int, t: float) -> float:
        point = x.copy()
        point[i] += t
        value = float(self._fun(point))
        self._looks_single = self._looks_single and is_single(value)
        return value
