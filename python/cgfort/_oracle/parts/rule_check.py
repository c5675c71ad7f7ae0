"""`check_rule`: someone's formula for the direction against ours, on single steps."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._inputs.checks import canonical_name, describe, whole_number
from cgfort._oracle.parts.conventions import required_arguments
from cgfort._oracle.steps import COEFFICIENTS, RULES, StepInputs, rule_coefficients, seeded_steps
from cgfort._oracle.trace import Trace
from cgfort._oracle.verdict import Verdict
from cgfort._solving.catalogue import DEFAULT_METHOD, METHODS
from cgfort._solving.step import apply_rule

_STEPS = 120
_RELATIVE_TOLERANCE = 1e-9


def check_rule(
    rule: Callable[..., Any], method: str, *, params: Mapping[str, float] | None = None, seed: int = 0
) -> Verdict:
    """Compare someone's formula for beta with a built-in method's, on seeded steps.

    `rule` is a function of a `cgfort.Step`, or of the three vectors (g, g0, d): the new gradient, the previous one
    and the previous direction. It returns beta, or a dict with any of beta, theta and gamma. `params` are the
    built-in method's. The result is as for `verify`, and its `iteration` numbers the step.
    """
    takes_vectors = required_arguments("rule", rule, {1: "(step)", 3: "(g, g0, d)"}) == 3
    if params is not None and not isinstance(params, Mapping):
        raise TypeError(f"params must be a dict of names and values, got {describe(params)}")
    method = _single_step_rule(method)
    steps = seeded_steps(_STEPS, whole_number("seed", seed, 0))
    function = (lambda step: rule(step.g.copy(), step.g0.copy(), step.d.copy())) if takes_vectors else rule
    found = np.array([apply_rule(function, step.as_step()) for step in steps])
    return _judge(steps, list(range(1, _STEPS + 1)), found, np.zeros_like(found), method, params or {})


def verify_steps(trace: Trace, method: object, params: Mapping[str, float]) -> Verdict:
    """The same check, on a file of single steps whose coefficients another program has filled in."""
    columns = trace.columns
    for name in StepInputs._fields:
        if name not in columns or not (np.isfinite(columns[name].values) & np.isfinite(columns[name].resolution)).all():
            raise ValueError(f"a file of single steps needs {name}, with a finite value in every row")
    if len({columns[name].values.shape for name in ("x", "g0", "g", "d")}) > 1:
        raise ValueError("in a file of single steps, x, g0, g and d must have the same length")
    steps = [StepInputs(*values) for values in zip(*(columns[name].values for name in StepInputs._fields), strict=True)]
    found, resolution = np.zeros((len(steps), 3)), np.full((len(steps), 3), np.inf)
    for position, name in enumerate(COEFFICIENTS):
        if name in columns:
            found[:, position], resolution[:, position] = columns[name]
    if np.isinf(resolution).all():
        raise ValueError("nothing to judge: these single steps have no beta, theta or gamma")
    return _judge(steps, trace.k.tolist(), found, resolution, _single_step_rule(method), params)


def _single_step_rule(method: object) -> str:
    name = canonical_name("method", method, METHODS)
    if name == DEFAULT_METHOD:
        raise ValueError(f"method {name!r} has no formula for a single step; choose from {', '.join(RULES)}")
    return name


def _judge(
    steps: list[StepInputs],
    numbers: list[int],
    found: Vector,
    resolution: Vector,
    method: str,
    params: Mapping[str, float],
) -> Verdict:
    def differences(candidate: Vector) -> Any:
        return ~(abs(found - candidate) <= resolution + _RELATIVE_TOLERANCE * abs(candidate))

    with np.errstate(all="ignore"):
        expected = _coefficients(method, params, steps)
        wrong = differences(expected)
        if not wrong.any():
            return Verdict(True, f"Agrees with {method} on all {len(steps)} steps.")
        row, position = (int(index) for index in np.argwhere(wrong)[0])
        name = COEFFICIENTS[position]
        explanations = (cause for cause, other in _suspects(method, expected, steps) if not differences(other).any())
        cause = next(explanations, None) or _pattern(name, found[:, position], expected[:, position], wrong, steps)
    inputs = ", ".join(f"{key} = {np.asarray(value).tolist()}" for key, value in steps[row]._asdict().items())
    lines = [
        f"Departs from {method} on {wrong.any(axis=1).sum()} of {len(steps)} steps. "
        f"At step {numbers[row]}, {name} is {found[row, position]:.12g} and ours is {expected[row, position]:.12g}.",
        *([f"Likely cause: {cause}."] if cause else []),
        f"That step has {inputs}.",
    ]
    return Verdict(False, "\n".join(lines), numbers[row], name, cause)


def _coefficients(method: str, params: Mapping[str, float], steps: list[StepInputs]) -> Vector:
    return np.array([rule_coefficients(method, params, step.products()) for step in steps])


def _suspects(method: str, ours: Vector, steps: list[StepInputs]) -> Iterator[tuple[str, Vector]]:
    def with_beta(beta: Vector) -> Vector:
        return np.column_stack([beta, ours[:, 1:]])

    label, beta = method.upper(), ours[:, 0]
    yield f"beta is minus the {label} value", with_beta(-beta)
    yield "theta has the wrong sign: the direction is -theta g + beta d + gamma y", ours * [1, -1, 1]
    yield "gamma has the wrong sign: the direction is -theta g + beta d + gamma y", ours * [1, 1, -1]
    others = {name: _coefficients(name, {}, steps) for name in RULES}
    for name, other in others.items():
        yield f"it matches {name}" + (" with the default parameters" if name == method else ""), other
    yield "beta is right, but theta and gamma are missing: return them in a dict", ours * [1, 0, 0] + [0, 1, 0]
    yield f"beta is the {label} value cut off at 0", with_beta(np.maximum(beta, 0))
    yield f"beta is the absolute {label} value", with_beta(abs(beta))
    yield f"beta is the {label} value upside down", with_beta(1 / beta)
    yield "beta is the coefficient of s = alpha d, not of d", with_beta(beta / [step.alpha for step in steps])
    swapped = [step._replace(g=step.g0, g0=step.g) for step in steps]
    yield "g and g0 are swapped: the new gradient comes first", _coefficients(method, {}, swapped)
    for name, other in others.items():
        yield f"beta is minus the {name.upper()} value", other * [-1, 1, 1]


def _pattern(name: str, found: Vector, expected: Vector, wrong: Any, steps: list[StepInputs]) -> str | None:
    """What the errors have in common, where no known formula explains them."""
    ratios = found / expected
    if not np.isfinite(found).all():
        return f"{name} is not finite"
    if np.allclose(ratios, ratios[0], rtol=1e-6, atol=0) and abs(ratios[0] - 1) > 1e-5:
        return f"{name} is always {ratios[0]:.6g} times ours; check the constants and parameters"
    is_small = np.array([abs(step.g0).max() < 1e-3 for step in steps])
    if is_small.any() and np.allclose(found[~is_small], expected[~is_small], rtol=1e-5, atol=0):
        if wrong[is_small].any() and not np.allclose(found, expected, rtol=1e-4, atol=0):
            return "it fails where gradients are small, as with a constant added to a denominator"
        return "the errors are small, as from single precision or a constant added to a denominator"
    if 2 * wrong.any(axis=1).sum() < len(steps):
        return "it agrees on most steps, so a bound or a branch differs"
    return None
