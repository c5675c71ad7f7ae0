"""`check_rule`: someone's formula for the direction against ours, on single steps."""

import dataclasses
import functools
import random
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._inputs.checks import canonical_name, describe, whole_number
from cgfort._oracle.mistakes import WRONG_FORMULAS, altered
from cgfort._oracle.parts.conventions import required_arguments
from cgfort._oracle.rounding import SINGLE, is_single
from cgfort._oracle.steps import (
    COEFFICIENTS,
    RULES,
    Formula,
    StepInputs,
    coefficient_errors,
    direction_of,
    earlier_step,
    formula_of,
    seeded_steps,
)
from cgfort._oracle.trace import Mask, Trace
from cgfort._oracle.verdict import Verdict
from cgfort._solving.catalogue import DEFAULT_METHOD, METHODS
from cgfort._solving.step import apply_rule

_STEPS = 120
_RELATIVE_TOLERANCE = 1e-9
_IN_SINGLE = 8 * SINGLE  # Of the terms of an inner product, and of a coefficient
_SMALL = 1e-3  # A gradient whose square a guard in single precision may take for 0


def check_rule(
    rule: Callable[..., Any], method: str, *, params: Mapping[str, float] | None = None, seed: int = 0
) -> Verdict:
    """Compare someone's formula for beta with a built-in method's, on seeded steps.

    `rule` is a function of a `cgfort.Step`, or of the three vectors (g, g0, d): the new gradient, the previous one
    and the previous direction. It returns beta, a dict with any of beta, theta and gamma, or the whole direction.
    It may work in single precision. `params` are the built-in method's. The result is as for `verify`, and its
    `iteration` numbers the step.
    """
    takes_vectors = required_arguments("rule", rule, {1: "(step)", 3: "(g, g0, d)"}) == 3
    if params is not None and not isinstance(params, Mapping):
        raise TypeError(f"params must be a dict of names and values, got {describe(params)}")
    method = _single_step_rule(method)
    steps = seeded_steps(_STEPS, whole_number("seed", seed, 0))
    function = (lambda step: rule(step.g.copy(), step.g0.copy(), step.d.copy())) if takes_vectors else rule
    generator = random.Random(seed)
    asked: list[int] = []

    def answer(number: int, step: StepInputs) -> Any:
        """Every other step is a run's first, and has none before it."""

        def previous() -> StepInputs | None:
            asked.append(number)
            return earlier_step(step, generator) if number % 2 else None

        return apply_rule(function, step.as_step(1 + number % 2, previous), step.x.size)

    answers = [answer(number, step) for number, step in enumerate(steps)]
    if all(isinstance(each, tuple) for each in answers):
        found = _Found(steps, np.array(answers), np.zeros((_STEPS, 3)))
    else:
        directions = np.array(list(map(direction_of, answers, steps)))
        found = _Found(steps, directions, np.zeros_like(directions), are_directions=True)
    hint = "it draws on step.previous, which no built-in formula does" if asked else None
    return _judge(found, list(range(1, _STEPS + 1)), method, params or {}, hint)


def verify_steps(trace: Trace, method: object, params: Mapping[str, float]) -> Verdict:
    """The same check, on a file of single steps whose coefficients another program has filled in."""
    columns = trace.columns
    for name in StepInputs._fields:
        if name not in columns or not (np.isfinite(columns[name].values) & np.isfinite(columns[name].resolution)).all():
            raise ValueError(f"a file of single steps needs {name}, with a finite value in every row")
    if len({columns[name].values.shape for name in ("x", "g0", "g", "d")}) > 1:
        raise ValueError("in a file of single steps, x, g0, g and d must have the same length")
    steps = [StepInputs(*values) for values in zip(*(columns[name].values for name in StepInputs._fields), strict=True)]
    values, resolution = np.zeros((len(steps), 3)), np.full((len(steps), 3), np.inf)
    for position, name in enumerate(COEFFICIENTS):
        if name in columns:
            values[:, position], resolution[:, position] = columns[name]
    if np.isinf(resolution).all():
        raise ValueError("nothing to judge: these single steps have no beta, theta or gamma")
    return _judge(_Found(steps, values, resolution), trace.k.tolist(), _single_step_rule(method), params)


def _single_step_rule(method: object) -> str:
    name = canonical_name("method", method, METHODS)
    if name == DEFAULT_METHOD:
        raise ValueError(f"method {name!r} has no formula for a single step; choose from {', '.join(RULES)}")
    return name


@dataclasses.dataclass
class _Found:
    """The other code's answers: a row of coefficients for each step, or a direction."""

    steps: list[StepInputs]
    values: Vector
    resolution: Vector
    are_directions: bool = False

    def __post_init__(self) -> None:
        self.products = np.array([step.product_array() for step in self.steps])
        self.bases = np.array([[step.d, -step.g, step.g - step.g0] for step in self.steps])
        self.is_small = np.array([abs(step.g0).max() < _SMALL for step in self.steps])

    @functools.cached_property
    def single_errors(self) -> Vector:
        """With y as |g| + |g0|, the products are the sizes of their terms."""
        sizes = [step._replace(g=abs(step.g), g0=-abs(step.g0), d=abs(step.d)).product_array() for step in self.steps]
        return _IN_SINGLE * np.abs(sizes)

    def expected(self, formula: Formula, products: Vector | None = None) -> Vector:
        return np.array(list(map(formula, self.products if products is None else products)))

    def differs(self, coefficients: Vector, errors: Vector | float = 0.0) -> Mask:
        """For each step and each of its numbers."""
        allowed = _RELATIVE_TOLERANCE * abs(coefficients) + errors
        if self.are_directions:
            coefficients, allowed = (
                np.einsum("ij,ijk->ik", *pair) for pair in ((coefficients, self.bases), (allowed, abs(self.bases)))
            )
        return ~(abs(self.values - coefficients) <= self.resolution + allowed)

    def differs_in_single(self, formula: Formula, products: Vector | None = None) -> Mask:
        pairs = zip(self.products if products is None else products, self.single_errors, strict=True)
        errors = np.array([coefficient_errors(formula, *pair)[0] for pair in pairs])
        expected = self.expected(formula, products)
        return self.differs(expected, np.nan_to_num(errors) + _IN_SINGLE * abs(expected))

    def is_guarded(self) -> Mask:
        """The steps with a small gradient on which it gives -g, as a guard on a denominator would."""
        steepest = np.tile([0.0, 1.0, 0.0], (len(self.steps), 1))
        guarded: Mask = self.is_small & ~self.differs(steepest, _IN_SINGLE * steepest).any(axis=1)
        return guarded

    def fits(self, formula: Formula, products: Vector | None = None) -> bool:
        """In single precision, and but for a guard."""
        expected, open_steps = self.expected(formula, products), ~self.is_guarded()
        if self.differs(expected, 0.01 * abs(expected))[open_steps].any(axis=1).mean() > 0.1:
            return False  # So far off that the bounds need not be taken
        return not self.differs_in_single(formula, products)[open_steps].any()

    def coefficients(self) -> tuple[Vector, Mask]:
        """And whether each direction is a sum of d, g and y at all."""
        if not self.are_directions:
            return self.values, np.ones(len(self.steps), dtype=bool)
        coefficients = np.einsum("ij,ijk->ik", self.values, np.linalg.pinv(self.bases))
        outside = self.values - np.einsum("ij,ijk->ik", coefficients, self.bases)
        return coefficients, ~(abs(outside).max(axis=1) > 1e-4 * abs(self.values).max(axis=1))


@np.errstate(all="ignore")
def _judge(
    found: _Found, numbers: list[int], method: str, params: Mapping[str, float], hint: str | None = None
) -> Verdict:
    formula, total = formula_of(method, params), len(found.steps)
    expected = found.expected(formula)
    if not found.differs(expected).any():
        return Verdict(True, f"Agrees with {method} on all {total} steps.")
    wrong = found.differs_in_single(formula)
    if not wrong.any():
        return Verdict(True, f"Agrees with {method} on all {total} steps, to single precision.")
    guarded = found.is_guarded() & wrong.any(axis=1)
    if is_single(found.values, found.resolution):
        wrong[guarded] = False
    if not wrong.any():
        return Verdict(
            True,
            f"Agrees with {method}, to single precision. On {guarded.sum()} of {total} steps, whose gradients are "
            "about 1e-5, it gives -g, as a guard against a small denominator would.",
        )
    row = int(wrong.any(axis=1).argmax())
    coefficients, is_sum = found.coefficients()
    position = int(wrong[row].argmax())
    name, values = COEFFICIENTS[position % 3], (found.values[row, position], expected[row, position % 3])
    if found.are_directions:
        name, values = f"d_{position + 1}", (values[0], expected[row] @ found.bases[row, :, position])
        position = int(np.argmax(abs(coefficients[row] - expected[row]) * abs(found.bases[row]).max(axis=1)))
    known = next(
        (cause for cause, other, products in _suspects(method, formula, found) if found.fits(other, products)), None
    )
    outside = None if is_sum.all() else "the direction is not a sum of g, d and y"
    cause = known or hint or outside or _pattern(position, coefficients, expected, np.any(wrong, 1), found.is_small)
    inputs = ", ".join(f"{key} = {np.asarray(value).tolist()}" for key, value in found.steps[row]._asdict().items())
    lines = [
        f"Departs from {method} on {wrong.any(axis=1).sum()} of {total} steps. "
        f"At step {numbers[row]}, {name} is {values[0]:.12g} and ours is {values[1]:.12g}.",
        *([f"Likely cause: {cause}."] if cause else []),
        f"That step has {inputs}.",
    ]
    return Verdict(False, "\n".join(lines), numbers[row], name.partition("_")[0], cause)


def _suspects(method: str, formula: Formula, found: _Found) -> Iterator[tuple[str, Formula, Vector | None]]:
    """Each with the products that it is given, if they are not the steps' own."""
    yield "it gives -g where gradients are small, as with a guard on a denominator", formula, None
    others = {name: formula_of(name, {}) for name in RULES}
    (minus, negated), *mistakes = WRONG_FORMULAS.items()
    yield minus.format(method.upper()), altered(formula, negated), None
    for name, other in others.items():
        yield f"it matches {name}" + (" with the default parameters" if name == method else ""), other, None
    for words, change in mistakes:
        yield words.format(method.upper()), altered(formula, change), None
    swapped = np.array([step._replace(g=step.g0, g0=step.g).product_array() for step in found.steps])
    yield "g and g0 are swapped: the new gradient comes first", formula, swapped
    for name, other in others.items():
        yield minus.format(name.upper()), altered(other, negated), None


def _pattern(position: int, found: Vector, expected: Vector, wrong: Mask, is_small: Mask) -> str | None:
    """What the errors have in common, where no known formula explains them."""
    name, ratios = COEFFICIENTS[position], found[:, position] / expected[:, position]
    if not np.isfinite(found[:, position]).all():
        return f"{name} is not finite"
    factor = np.median(ratios[np.isfinite(ratios)]) if np.isfinite(ratios).any() else np.nan
    if (
        np.allclose(found[~is_small, position], factor * expected[~is_small, position], 1e-4, 0)
        and abs(factor - 1) > 1e-5
    ):
        if found[0, 1] != 1 and np.allclose(found[~is_small], factor * expected[~is_small], 1e-4, 1e-6):
            return f"the direction is always {factor:.6g} times ours"
        return f"{name} is always {factor:.6g} times ours; check the constants and parameters"
    if is_small[wrong].all():
        return "it fails where gradients are small, as with a constant added to a denominator"
    if 2 * wrong.sum() < len(wrong):
        return "it agrees on most steps, so a bound or a branch differs"
    return None
