"""The direction that a rule gives from a trace's own vectors, with a bound on its error."""

import dataclasses
import math
import random
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._oracle.rounding import summation_error, tied_noise
from cgfort._oracle.steps import Formula, StepInputs, coefficient_errors, direction_of
from cgfort._oracle.stepwise.fitting import UNKNOWN, Estimate, Inexact, length
from cgfort._oracle.stepwise.path import POWERS_OF_D, Path
from cgfort._solving.step import Rule, apply_rule

_NEGLIGIBLE = 1e-11  # Relative: the rounding of our own arithmetic
_SAMPLES, _MARGIN = 6, 6.0  # For a user's rule, the error is this margin times the largest change in these samples.


class Line(NamedTuple):
    """One search of the other code. A trace shows s = alpha d, and a fit tells alpha."""

    origin: int  # Rows
    end: int
    number: int  # From 1
    alpha: Estimate = UNKNOWN
    is_whole: bool = True  # If not, it may have begun at an earlier row.


class Prediction(NamedTuple):
    direction: Inexact  # Its error leaves out that of alpha.
    growth: Vector | None  # What it gains if d is twice as long, for the same s. None for rules that need only s.
    coefficients: tuple[float, float, float] | None = None  # beta, theta and gamma; None for a whole direction
    beta_error: float = math.inf
    is_founded: bool = True  # If not, it rests on something that the trace does not show.
    is_planar: bool = False  # Whether it is surely -g + beta d, even if beta is in doubt


class Predictor(Protocol):
    def predict(self, path: Path, line: Line, before: Line | None) -> Prediction: ...


def working_alpha(path: Path, line: Line) -> float:
    """Where alpha is not known, any value of the right order serves to find the plane that the direction is in."""
    if not line.alpha.is_lost:
        return line.alpha.value
    return length(path.move(line.origin, line.end).value) / np.float64(length(path.g.value[line.origin]))


def _growth(at: Callable[[float], Vector], base: Vector) -> Vector | None:
    """Both ways, since a bound may hide one of them."""
    growth = max(at(2.0) - base, 2 * (base - at(0.5)), key=length)
    return None if length(growth) <= _NEGLIGIBLE * length(base) else growth


@dataclasses.dataclass(frozen=True)
class FormulaPredictor:
    """For a function of the inner products."""

    formula: Formula

    def predict(self, path: Path, line: Line, before: Line | None) -> Prediction:
        alpha = working_alpha(path, line)
        products, errors = path.products_for(line.origin, line.end, alpha)
        coefficients = self.formula(products)
        error, is_smooth = coefficient_errors(self.formula, products, errors)

        vectors, bounds = (array[[1, 0, 2]] for array in path.basis(line.origin, line.end))
        to_multiples = np.array([1 / alpha, -1.0, 1.0])  # Of s, g and y
        multiples = to_multiples * coefficients
        value = multiples @ vectors
        direction = Inexact(value, abs(multiples) @ bounds + (abs(to_multiples) * error) @ abs(vectors))

        def with_d_times(factor: float) -> Vector:
            other: Vector = to_multiples * [factor, 1, 1] * self.formula(products * factor**POWERS_OF_D)
            return other @ vectors

        is_planar = coefficients[1:] == (1.0, 0.0) and not error[1:].any()
        return Prediction(direction, _growth(with_d_times, value), coefficients, float(error[0]), is_smooth, is_planar)


@dataclasses.dataclass(frozen=True)
class RulePredictor:
    """For a user's rule, which may use anything in a Step: it is called again on inputs moved within their bounds."""

    rule: Rule

    def predict(self, path: Path, line: Line, before: Line | None) -> Prediction:
        has_asked = False
        generator = random.Random(line.origin)

        def answer(latest: StepInputs, earlier: StepInputs | None) -> tuple[Vector, tuple[float, float, float] | None]:
            def previous() -> StepInputs | None:
                nonlocal has_asked
                has_asked = True
                return earlier

            result = apply_rule(self.rule, latest.as_step(line.number, previous), path.n)
            return direction_of(result, latest), result if isinstance(result, tuple) else None

        latest, earlier = _inputs(path, line), before and _inputs(path, before)
        value, coefficients = answer(latest, earlier)
        error, beta_error = np.zeros(path.n), 0.0
        for _ in range(_SAMPLES):
            moved = before and _inputs(path, before, generator, moves_alpha=True) if has_asked else earlier
            other, others = answer(_inputs(path, line, generator), moved)
            error = np.maximum(error, _MARGIN * abs(other - value))
            if coefficients and others:
                beta_error = max(beta_error, _MARGIN * abs(others[0] - coefficients[0]))
        error += summation_error(path.precision, path.n) * _MARGIN * abs(value).max()

        is_founded = True
        if has_asked and before and earlier and before.alpha.is_lost:
            is_founded = _growth(lambda factor: answer(latest, _longer(earlier, factor))[0], value) is None
        if has_asked and not (before.is_whole if before else line.origin == 0 and not line.alpha.is_lost):
            is_founded = False
        growth = _growth(lambda factor: answer(_longer(latest, factor), earlier)[0], value)
        return Prediction(Inexact(value, error), growth, coefficients, beta_error, is_founded)


def _longer(inputs: StepInputs, factor: float) -> StepInputs:
    return inputs._replace(alpha=inputs.alpha / factor, d=inputs.d * factor)


def _inputs(path: Path, line: Line, generator: random.Random | None = None, moves_alpha: bool = False) -> StepInputs:
    """With a generator, each input is moved at random within its bound."""

    def drawn(vector: Inexact) -> Vector:
        return vector.value + vector.error * tied_noise(vector.value, generator) if generator else vector.value

    def shift(error: float) -> float:
        return error * generator.uniform(-1, 1) if generator and math.isfinite(error) else 0.0

    origin, end = line.origin, line.end
    alpha = working_alpha(path, line) + (shift(line.alpha.error) if moves_alpha and not line.alpha.is_lost else 0.0)
    f0, f = path.f.value[origin], path.f.value[end] + shift(path.change_in_f(origin, end).error)
    x, g0, g, s = map(drawn, (path.x.row(end), path.gradient(origin), path.gradient(end), path.move(origin, end)))
    return StepInputs(f0, f, alpha, x, g0, g, s / alpha)
