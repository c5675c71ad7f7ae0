"""What a code's steps show of its line search, and whether its gradients fit its values."""

import math
from typing import Any

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._oracle.stepwise.fitting import product
from cgfort._oracle.stepwise.path import Path
from cgfort._oracle.stepwise.rules import Line
from cgfort._oracle.verdict import counted

_CLEAR = 0.02  # A ratio to the first slope counts if its error is below this.
_NEARLY_EXACT = 1e-3  # c2
_FEWEST = 3  # Steps from which to say whether gradients fit
_CLOSE = 0.1  # To the change in f on a parabola, relative to what the first slope alone would give
_STEADY = 0.01  # The spread within which a ratio is taken for a constant factor


class Searches:
    """Changes in f and final slopes are in units of the first slope, over the whole step."""

    def __init__(self, path: Path, lines: list[Line]) -> None:
        measures = []
        for line in lines:
            s = path.move(line.origin, line.end)
            first, last = (product(path.gradient(row), s) for row in (line.origin, line.end))
            measures.append((path.change_in_f(line.origin, line.end), first, last))
        (change, change_error), (first, first_error), (last, last_error) = (
            np.array(measures).reshape(-1, 3, 2).transpose(1, 2, 0)
        )
        self.k = path.k[[line.end for line in lines]]
        self.has_f = bool(np.isfinite(change).any())
        self.rises, self.uphill = change > change_error, first > first_error
        self.fall, self.slope = change / first, last / first
        self.fall_error = (change_error + abs(self.fall) * first_error) / abs(first)
        self.slope_error = (last_error + abs(self.slope) * first_error) / abs(first)
        self.shows_fall, self.shows_slope = (
            (error < _CLEAR) & (first_error < _CLEAR * abs(first)) for error in (self.fall_error, self.slope_error)
        )

    def summary(self) -> dict[str, Any]:
        """The constants get the benefit of the doubt that printing leaves."""

        def largest(values: Vector, shown: Any) -> float | None:
            shown = shown & ~self.uphill
            return float(values[shown].max()) if shown.any() else None

        c1 = largest(-self.fall - self.fall_error, self.shows_fall)
        c2, c2_weak = (largest(slope - self.slope_error, self.shows_slope) for slope in (abs(self.slope), self.slope))
        return {
            "f_falls": not self.rises.any() if self.has_f else None,
            "c1": c1 and -c1,
            "c2": c2 and max(c2, 0.0),
            "c2_weak": c2_weak and max(c2_weak, 0.0),
            "gradients_fit": self._fit()[0],
        }

    @property
    def is_nearly_exact(self) -> bool:
        return bool(self.shows_slope.any() and np.median(abs(self.slope[self.shows_slope])) < _NEARLY_EXACT)

    @property
    def goes_uphill(self) -> bool:
        return bool(2 * self.uphill.sum() > len(self.k))

    def sentences(self) -> list[str]:
        found = self.summary()
        c1, c2, weak = found["c1"], found["c2"], found["c2_weak"]
        parts = ["f falls at every step"] if found["f_falls"] else []
        if self.rises.any():
            parts.append(f"f rises at {counted(self.rises.sum(), 'step')}, first to iteration {self.k[self.rises][0]}")
        if self.uphill.any():
            parts.append(f"it sets out uphill on {counted(self.uphill.sum(), 'step')}")
        if c1 is not None and c1 > 0:
            parts.append(f"Armijo's condition holds for c1 up to {_rounded(c1, math.floor):g}")
        if c2 is not None and c2 < 1:
            parts.append(f"the strong Wolfe condition holds for c2 from {_rounded(c2, math.ceil):g}")
        elif c2 is not None and weak < 1:
            parts.append(f"only the weak Wolfe condition holds, for c2 from {_rounded(weak, math.ceil):g}")
        elif c2 is not None:
            parts.append("no Wolfe condition on the slope holds")
        search = [f"Search: {'; '.join(parts)}."] * bool(parts)
        return [*search, f"Gradients: {self._fit()[1]}."]

    def first_fault(self, c1: float | None, c2: float | None, is_strong: bool) -> tuple[int, str, str] | None:
        """The iteration, the condition and the words."""
        slope = abs(self.slope) if is_strong else self.slope
        for k, fall, fall_error, ratio, error in zip(
            self.k.tolist(), self.fall, self.fall_error, slope, self.slope_error, strict=True
        ):
            if c1 is not None and fall + fall_error < c1 and fall_error < _CLEAR:
                return k, "decrease", f"f falls by {fall:.3g} of what the first slope promises, and c1 is {c1:g}"
            if c2 is not None and ratio - error > c2 and error < _CLEAR:
                return k, "curvature", f"the search ends where the slope is {ratio:.3g} of the first, and c2 is {c2:g}"
        return None

    def _fit(self) -> tuple[bool | None, str]:
        """On a parabola, f changes by the mean of the two slopes; on any convex line, by something between them."""
        shown = self.shows_fall & self.shows_slope
        if shown.sum() < _FEWEST:
            return (
                None,
                "too few steps show whether they fit f" if self.has_f else "a column f would show if they fit it",
            )
        fall, slope = self.fall[shown], self.slope[shown]
        mean = (1 + slope) / 2
        low, factor, high = np.percentile(fall / mean, [25, 50, 75], method="nearest")
        if len(fall) >= 2 * _FEWEST and high - low <= _STEADY * abs(factor) and abs(factor - 1) > 2 * _CLEAR:
            return False, f"they do not fit f, which changes {factor:.3g} times as much as they predict"
        is_close = abs(fall - mean) <= _CLOSE * np.maximum(abs(1 - slope) / 2, _CLOSE) + self.fall_error[shown]
        is_outside = abs(fall - mean) > abs(1 - slope) / 2 + 2 * _CLEAR
        if 4 * is_outside.sum() > max(len(fall), 2 * _FEWEST):
            return (
                False,
                f"they do not fit f: on {is_outside.sum()} of {len(fall)} steps its change is not between the slopes",
            )
        if 2 * is_close.sum() >= len(fall):
            return True, "they fit the changes in f"
        return None, (
            f"unclear: they predict the change in f on {is_close.sum()} of {len(fall)} steps, "
            "as with long steps or with an error; check_gradient would tell"
        )


def _rounded(value: float, direction: Any) -> float:
    """To two digits, or as many more as keep it below 1."""
    if value <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(min(value, 10 * (1 - value)) if value < 1 else value)) - 1)
    return float(direction(value / unit) * unit)
