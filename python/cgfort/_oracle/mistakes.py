"""The mistakes that people make in a formula for the direction. Every check looks for the same ones."""

from collections.abc import Callable

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._oracle.steps import Formula
from cgfort._solving.step import PRODUCTS, Coefficients

Change = Callable[[Coefficients, Vector], Coefficients]  # Of the right coefficients, given the products

_ALPHA = PRODUCTS.index("alpha")
_FORM = "the direction is -theta g + beta d + gamma y"

# Each follows "beta is", and {} stands for the method. The functions take beta and alpha.
WRONG_BETAS: dict[str, Callable[[float, float], float]] = {
    "minus the {} value": lambda beta, _: -beta,
    "the {} value upside down": lambda beta, _: 1 / np.float64(beta),
    "the {} value, but it multiplies s = alpha d in place of d": lambda beta, alpha: beta * alpha,
    "the {} value divided by alpha, as if it were the coefficient of s = alpha d": lambda beta, alpha: beta / alpha,
    "the square root of the {} value, as with norms that are not squared": lambda beta, _: np.sqrt(beta),
    "the {} value, but negative values are cut off at 0": lambda beta, _: max(beta, 0.0),
    "the absolute {} value": lambda beta, _: abs(beta),
    "the {} value, but cut off at 1": lambda beta, _: min(beta, 1.0),
}


def _of_beta(change: Callable[[float, float], float]) -> Change:
    return lambda right, products: (change(right[0], products[_ALPHA]), right[1], right[2])


WRONG_FORMULAS: dict[str, Change] = {
    **{f"beta is {words}": _of_beta(change) for words, change in WRONG_BETAS.items()},
    f"theta has the wrong sign: {_FORM}": lambda c, _: (c[0], -c[1], c[2]),
    f"gamma has the wrong sign: {_FORM}": lambda c, _: (c[0], c[1], -c[2]),
    f"beta is right, but theta and gamma are missing: {_FORM}": lambda c, _: (c[0], 1.0, 0.0),
    "beta multiplies -g0 in place of d": lambda c, _: (0.0, c[1] + c[0], c[2] + c[0]),
}


def altered(formula: Formula, change: Change) -> Formula:
    return lambda products: change(formula(products), products)
