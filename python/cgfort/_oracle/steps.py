"""Single steps: seeded inputs for a rule, and the coefficients that ours give for them."""

import math
import random
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from cgfort import _core
from cgfort._inputs.arrays import Vector
from cgfort._solving.catalogue import DEFAULT_METHOD, METHODS
from cgfort._solving.options import parameter_values
from cgfort._solving.step import PRODUCTS, Coefficients, Step

COEFFICIENTS = ("beta", "theta", "gamma")
# The default method draws on earlier steps too.
RULES = tuple(name for name in METHODS if name != DEFAULT_METHOD)

Formula = Callable[[Vector], Coefficients]  # Of the products, in the order of PRODUCTS

_MOST_PARAMETERS = 4
_MOST_SUMMED_EXACTLY = 100  # Terms. Exact sums give the suite's files the same bits everywhere, but are slow.
_N = 4
# Of the gradient and of the step. Large gradients reach the lower bound of hz, and short steps the theta of
# murad_shareef; small gradients show a constant in a denominator.
_SCALES = ((1.0, 1.0), (1.0, 0.1), (1e3, 1.0), (1e-5, 1e-7))


class StepInputs(NamedTuple):
    f0: float
    f: float
    alpha: float
    x: Vector
    g0: Vector
    g: Vector
    d: Vector

    def products(self) -> dict[str, float]:
        g, g0, d, y = self.g, self.g0, self.d, self.g - self.g0
        pairs = {"gg": g * g, "gy": g * y, "yy": y * y, "gd": g * d, "dy": d * y, "dd": d * d}
        pairs |= {"gg0": g * g0, "g0g0": g0 * g0, "g0d": g0 * d}
        total = math.fsum if g.size <= _MOST_SUMMED_EXACTLY and math.isfinite(g @ g + y @ y + d @ d) else np.sum
        products = {name: float(total(terms)) for name, terms in pairs.items()}
        products |= {"f": self.f, "f0": self.f0, "alpha": self.alpha, "xnorm": math.sqrt(total(self.x * self.x))}
        return {name: products[name] for name in PRODUCTS}

    def product_array(self) -> Vector:
        return np.array(list(self.products().values()))

    def as_step(self, k: int = 1, previous: Callable[[], "StepInputs | None"] = lambda: None) -> Step:
        def earlier() -> Step | None:
            inputs = previous()
            return inputs and inputs.as_step(k - 1)

        return Step(k, self.product_array(), lambda name: getattr(self, name).copy(), earlier)


def formula_of(method: str, params: Mapping[str, object]) -> Formula:
    values = np.zeros(_MOST_PARAMETERS)
    given = list(parameter_values(method, params).values())
    values[: len(given)] = given
    return lambda products: _core.rule_coefficients(method, products, values)


def coefficient_errors(formula: Formula, products: Vector, errors: Vector) -> tuple[Vector, bool]:
    """Bounds, from moving each product in turn by its own; and whether they hold.

    Near a pole they do not, and there the changes on the two sides do not mirror each other.
    """
    coefficients = np.array(formula(products))
    shifts = np.diag(errors)[errors > 0]
    changes = (
        np.reshape(list(map(formula, np.concatenate([products + shifts, products - shifts]))), (-1, 3)) - coefficients
    )
    ups, downs = changes.reshape(2, -1, len(COEFFICIENTS))
    bounds = np.maximum(abs(ups), abs(downs)).sum(axis=0)
    return bounds, bool((abs(ups + downs).sum(axis=0) <= bounds / 2 + 1e-11 * abs(coefficients)).all())


def direction_of(answer: Coefficients | Vector, inputs: StepInputs) -> Vector:
    """A rule's answer as a direction."""
    if not isinstance(answer, tuple):
        return answer.copy()
    beta, theta, gamma = answer
    return beta * inputs.d - theta * inputs.g + gamma * (inputs.g - inputs.g0)


def seeded_steps(count: int, seed: int = 0) -> list[StepInputs]:
    """Inexact steps, on which no two rules coincide and no formula cancels badly. Their numbers are short."""
    generator = random.Random(seed)
    steps: list[StepInputs] = []
    while len(steps) < count:
        step = _random_step(generator, *_SCALES[len(steps) % len(_SCALES)])
        p = step.products()
        squares = {"g0d": "g0g0 dd", "dy": "dd yy", "gy": "gg yy", "gd": "gg dd", "gg0": "gg g0g0"}
        is_oblique = all(p[name] ** 2 > 0.01 * math.prod(p[s] for s in pair.split()) for name, pair in squares.items())
        # Truncated rules take their other branch where g.y is negative, so a third of the steps have that.
        if is_oblique and p["g0d"] < 0 < p["dy"] and (p["gy"] < 0) == (len(steps) % 3 == 2):
            steps.append(step)
    return steps


def earlier_step(step: StepInputs, generator: random.Random) -> StepInputs:
    """A step that could have come before this one."""
    g_scale = float(abs(step.g0).max())
    other = _random_step(generator, g_scale, step.alpha * g_scale)
    d = other.d * -np.sign(other.g0 @ other.d)
    return other._replace(f0=step.f0 + other.f, f=step.f0, x=step.x - step.alpha * step.d, g=step.g0, d=d)


def _random_step(generator: random.Random, g_scale: float, step_scale: float) -> StepInputs:
    def short(value: float) -> float:
        return float(f"{value:.3g}")

    def vector(scale: float) -> Vector:
        return np.array([short(scale * (2 * generator.random() - 1)) for _ in range(_N)])

    x, g0, g, d = vector(2.0), vector(g_scale), vector(g_scale * (0.3 + generator.random())), vector(2 * g_scale)
    alpha = short(step_scale / g_scale * (0.2 + generator.random()))
    fall = abs(alpha * math.fsum(g0 * d)) * (0.2 + 0.6 * generator.random())
    return StepInputs(short(3 * fall), short(2 * fall), alpha, x, g0, g, d)
