"""A trace's iterates, with bounds on what printing and rounding may have done to them."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
import numpy.typing as npt

from cgfort._oracle.rounding import DOUBLE, SINGLE, is_single, summation_error
from cgfort._oracle.stepwise.fitting import Estimate, Fit, Inexact, fit_along, fit_in_plane, length
from cgfort._oracle.trace import Column, Mask
from cgfort._solving.step import PRODUCTS

_Method = TypeVar("_Method", bound=Callable[..., Any])

_PRINTING = 0.6  # Of the last digit: a half, and a little for numbers that were rounded twice
_OPERATIONS = 4  # The roundings that an element of a step or a gradient may have been through
_FINEST = 1e-9  # Of a step's largest element. Codes that update inner products by recurrences lose some digits.

# The power of the length of d in each product, for a given s = alpha d
POWERS_OF_D = np.array([{"gd": 1.0, "dy": 1, "g0d": 1, "dd": 2, "alpha": -1}.get(name, 0) for name in PRODUCTS])
_FACTORS = {"gg": (0, 0), "gy": (0, 2), "yy": (2, 2), "gd": (0, 1), "dy": (1, 2), "dd": (1, 1)}
_FACTORS |= {"gg0": (0, 3), "g0g0": (3, 3), "g0d": (3, 1)}  # Positions in (g, s, y, g0)


def precision_of(column: Column) -> float:
    """The start is left aside, since it may have been given in double precision to a code in single."""
    return SINGLE if is_single(column.values[1:], column.resolution[1:]) else DOUBLE


def as_inexact(column: Column) -> Inexact:
    return Inexact(column.values, _PRINTING * column.resolution)


def _remembered(method: _Method) -> _Method:
    """Every rule asks the same of the same steps. The answers go when the path does."""

    @functools.wraps(method)
    def remembering(path: "Path", *rows: int) -> Any:
        answers = vars(path).setdefault("_answers", {})
        if (method, rows) not in answers:
            answers[method, rows] = method(path, *rows)
        return answers[method, rows]

    return cast(_Method, remembering)


@dataclasses.dataclass(frozen=True)
class Path:
    k: npt.NDArray[np.int64]
    follows_gap: Mask  # Whether iterates are missing before this row
    x: Inexact
    g: Inexact
    f: Inexact  # NaN where it is not known
    x_precision: float
    precision: float  # Of the code's arithmetic

    @property
    def n(self) -> int:
        return int(self.x.value.shape[1])

    @functools.cached_property
    def may_show_trials(self) -> bool:
        """Whether one search may take several rows: some row plainly lies on the line through the last two."""
        is_plain = [not self.move(row, row + 1).is_lost for row in range(len(self.k) - 1)]
        return any(
            is_plain[row - 1] and is_plain[row] and self.continues(row - 1, row) for row in range(1, len(is_plain))
        )

    def gradient(self, row: int) -> Inexact:
        g = self.g.value[row]
        return Inexact(g, self.g.error[row] + _OPERATIONS * self.precision * abs(g))

    def move(self, origin: int, end: int) -> Inexact:
        start, stop = self.x.value[origin], self.x.value[end]
        move = stop - start
        size = abs(move)
        error = self.x.error[origin] + self.x.error[end] + (end - origin) * self.x_precision * (abs(start) + abs(stop))
        return Inexact(move, error + (_OPERATIONS * self.precision * size + _FINEST * size.max()))

    def change_in_f(self, origin: int, end: int) -> Estimate:
        """Near a minimum, f is often the small difference of terms as large as it was at first."""
        f, error = self.f
        noise = summation_error(self.precision, self.n) * _OPERATIONS * (abs(f[origin]) + abs(f[end]))
        noise += DOUBLE * np.nan_to_num(abs(f[0]))
        return Estimate(float(f[end] - f[origin]), float(error[origin] + error[end] + noise))

    def basis(self, origin: int, row: int) -> Inexact:
        """g, s and y after the step from `origin` to `row`."""
        g, g0, s = self.gradient(row), self.gradient(origin), self.move(origin, row)
        return Inexact(
            np.array([g.value, s.value, g.value - g0.value]), np.array([g.error, s.error, g.error + g0.error])
        )

    def products_for(self, origin: int, row: int, alpha: float) -> Inexact:
        value, error = (array * alpha**-POWERS_OF_D for array in self.products(origin, row))
        return Inexact(value, error)

    @_remembered
    def continues(self, origin: int, row: int) -> bool:
        """Whether the next row may lie on the line through these two."""
        return fit_along(self.move(row, row + 1), self.move(origin, row)).holds

    @_remembered
    def fit_to_minus_g(self, row: int, end: int) -> Fit:
        g = self.gradient(row)
        fit = fit_along(self.move(row, end), Inexact(-g.value, g.error))
        return fit._replace(holds=fit.holds and not fit.multiple.value < 0)

    @_remembered
    def fit_to_minus_g_and_s(self, origin: int, row: int, end: int) -> Fit:
        g = self.gradient(row)
        return fit_in_plane(self.move(row, end), Inexact(-g.value, g.error), self.move(origin, row))

    @_remembered
    def products(self, origin: int, row: int) -> Inexact:
        """What a rule is given after that step, in the order of PRODUCTS, if d is s and alpha is 1."""
        vectors, errors = map(np.vstack, zip(self.basis(origin, row), self.gradient(origin), strict=True))
        sizes = abs(vectors)
        spread = (sizes + errors / 2) @ errors.T
        sizes[2] = sizes[0] + sizes[3]  # A code may take g.y as g.g - g.g0.
        values, bounds = (
            vectors @ vectors.T,
            spread + spread.T + summation_error(self.precision, self.n) * sizes @ sizes.T,
        )
        found = {name: (values[pair], bounds[pair]) for name, pair in _FACTORS.items()}
        f_error = self.change_in_f(origin, row).error
        found |= {"f": (self.f.value[row], f_error), "f0": (self.f.value[origin], 0.0), "alpha": (1.0, 0.0)}
        found["xnorm"] = length(self.x.value[row]), length(self.x.error[row])
        value, error = np.array([found[name] for name in PRODUCTS]).T
        return Inexact(value, np.nan_to_num(error, nan=0.0, posinf=math.inf))

    def rows(self, kept: Mask) -> "Path":
        gaps = np.cumsum(self.follows_gap)[kept]
        x, g, f = (Inexact(value[kept], error[kept]) for value, error in (self.x, self.g, self.f))
        return dataclasses.replace(self, k=self.k[kept], follows_gap=np.diff(gaps, prepend=0) > 0, x=x, g=g, f=f)

    def with_gradients_moved(self, rows: int) -> "Path":
        """Each row takes the gradient from so many rows further on."""
        moved = dataclasses.replace(self, g=Inexact(*(np.roll(array, -rows, axis=0) for array in self.g)))
        source = np.arange(len(self.k)) + rows
        return moved.rows((source >= 0) & (source < len(self.k)))
