"""The variants of a method, right or mistaken, and the search for one that fits every step of a path."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._oracle.mistakes import WRONG_FORMULAS, altered
from cgfort._oracle.steps import Formula, formula_of
from cgfort._oracle.stepwise.fitting import Estimate, fit_in_plane
from cgfort._oracle.stepwise.following import NEITHER, RULE, Turn, judge
from cgfort._oracle.stepwise.matching import fitting_turns, of_kind
from cgfort._oracle.stepwise.path import Path
from cgfort._oracle.stepwise.rules import FormulaPredictor, Predictor, working_alpha
from cgfort._solving.catalogue import METHODS
from cgfort._solving.options import parameter_values
from cgfort._solving.step import PRODUCTS

_ROUND_VALUES = (0, 1, 0.5, 0.1, 0.01, 0.001, 0.0001, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.9, 0.05, 0.25, 2, 5, 10)
_FEWEST_FOR_A_CONSTANT = 2  # Steps that only the variant fits. Some constant would fit any single step.
_NEAR = 0.1  # Relative: a beta so near the step's is worth a full test.
_G0D, _DD = map(PRODUCTS.index, ("g0d", "dd"))
_UNBOUNDED = {"hz": 2.0, "dai_kou": 1.0}  # The methods with a lower bound on beta, and their factors of y.y g.d / d.y


class Variant(NamedTuple):
    words: str
    formula: Formula
    is_mistake: bool  # If not, it is still that method, with another parameter or bound.
    is_fitted: bool = False


def fitting_variant(
    path: Path, method: str, params: Mapping[str, float], misfit: Turn
) -> tuple[Variant, list[Turn]] | None:
    """The first that fits every step, given the first step that the method itself does not fit."""
    params = parameter_values(method, params)
    own = FormulaPredictor(formula_of(method, params))
    beta, products = found_beta(path, own, misfit)
    theta_and_gamma = own.formula(products)[1:]
    reach = _NEAR * abs(beta.value) + 2 * (beta.error + misfit.beta.error)
    for variant in _variants(method, params, beta, products):
        coefficients = variant.formula(products)
        is_comparable = coefficients[1:] == theta_and_gamma and not misfit.line.alpha.is_lost
        if is_comparable and not abs(coefficients[0] - beta.value) <= reach:
            continue  # Most are refuted so, at no cost.
        predictor = FormulaPredictor(variant.formula)
        if _rejudged(path, predictor, misfit) == NEITHER:
            continue
        turns, other_misfit = fitting_turns(path, predictor)
        if other_misfit is None:
            telling = (turn for turn in of_kind(turns, RULE) if _rejudged(path, own, turn) == NEITHER)
            needed = _FEWEST_FOR_A_CONSTANT if variant.is_fitted else int(variant.is_mistake)
            if len(list(itertools.islice(telling, needed))) == needed:
                return variant, turns
    return None


def _rejudged(path: Path, predictor: Predictor, turn: Turn) -> str:
    return judge(path, predictor, turn.line, turn.before, turn.after.end).kind


def _variants(method: str, params: Mapping[str, float], beta: Estimate, products: Vector) -> Iterator[Variant]:
    formula, label = formula_of(method, params), method.upper()
    if method in _UNBOUNDED:
        yield from _other_bounds(_UNBOUNDED[method])
    for words, change in WRONG_FORMULAS.items():
        yield Variant(words.format(label), altered(formula, change), True)
    for name, parameter in METHODS[method].parameters.items():

        def beta_at(value: float, name: str = name) -> float:
            return formula_of(method, {**params, name: value})(products)[0]

        values = [*_ROUND_VALUES, *_solved(beta_at, params[name], beta.value, parameter.allows)]
        for value in filter(parameter.allows, dict.fromkeys(values)):
            yield Variant(f"{name} = {value:g}", formula_of(method, {**params, name: value}), False, True)
    for factor in _roundings(beta.value / np.float64(formula(products)[0])):
        scaled = altered(formula, functools.partial(lambda factor, c, _: (factor * c[0], *c[1:]), factor))
        yield Variant(f"beta is always {factor:g} times the {label} value", scaled, True, True)


def _other_bounds(factor: float) -> Iterator[Variant]:
    def unbounded(products: Vector) -> tuple[float, float, float]:
        p = dict(zip(PRODUCTS, products, strict=True))
        return (p["gy"] - factor * p["yy"] * p["gd"] / p["dy"]) / p["dy"], 1.0, 0.0

    def bounded(products: Vector) -> tuple[float, float, float]:
        return max(unbounded(products)[0], 0.4 * products[_G0D] / products[_DD]), 1.0, 0.0

    yield Variant("no lower bound on beta", unbounded, False)
    yield Variant("the lower bound 0.4 g0.d / d.d on beta, as in CG_DESCENT", bounded, False)


def _solved(
    beta_at: Callable[[float], float], value: float, beta: float, allows: Callable[[float], bool]
) -> list[float]:
    """The parameter that gives this beta, if beta is linear in it."""
    other = value / 2 if value else 0.5
    if not allows(other):
        return []
    return _roundings(value + (other - value) * (beta - beta_at(value)) / np.float64(beta_at(other) - beta_at(value)))


def _roundings(value: float) -> list[float]:
    return list(dict.fromkeys(float(f"{value:.{digits}g}") for digits in (1, 2, 3, 4, 6, 12))) * math.isfinite(value)


def found_beta(path: Path, predictor: Predictor, turn: Turn) -> tuple[Estimate, Vector]:
    """The beta that the step has, if theta and gamma are the rule's; and the products that the rule was given."""
    line = turn.line
    alpha = working_alpha(path, line)
    prediction = predictor.predict(path, line, turn.before)
    fit = fit_in_plane(path.move(turn.row, turn.after.end), prediction.direction, path.move(line.origin, line.end))
    scale = alpha / np.float64(fit.multiple.value) if fit.holds and prediction.coefficients else math.nan
    beta = Estimate(turn.beta.value + scale * fit.other_multiple.value, abs(scale) * fit.other_multiple.error)
    return beta, path.products_for(line.origin, line.end, alpha).value
