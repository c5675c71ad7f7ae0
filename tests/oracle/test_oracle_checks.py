"""`check_rule` and `check_line_search` on correct and faulty functions."""

import math

import numpy as np
import pytest

import cgfort
import numpy_cg


def hager_zhang(step):
    return (step.y - 2 * step.d * (step.y @ step.y) / (step.d @ step.y)) @ step.g / (step.d @ step.y)


@pytest.mark.parametrize("method", ["hs", "fr", "prp", "prp+", "dy", "cd", "ls"])
def test_correct_beta_agrees(method):
    assert cgfort.check_rule(lambda g, g0, d: numpy_cg.beta_of(method, g, g0, d, np.dot, True), method, seed=3).agrees


def test_parameters_bounds_and_three_terms():
    assert cgfort.check_rule(lambda s: (s.gy - 0.7 * s.gs) / s.dy, "dai_liao", params={"t": 0.7}).agrees
    assert cgfort.check_rule(lambda s: {"beta": s.gy / s.dy, "gamma": -s.gd / s.dy}, "tt_hs").agrees
    assert cgfort.check_rule(lambda s: max(hager_zhang(s), -1 / s.dd**0.5 / min(0.01, s.g0g0**0.5)), "hz").agrees


@pytest.mark.parametrize(
    ("rule", "method", "words"),
    [
        (lambda s: -s.gy / s.dy, "hs", "minus the HS value"),
        (lambda s: s.gy / s.g0g0, "hs", "matches prp"),
        (lambda s: s.gy / s.g0g0, "prp+", "matches prp"),
        (lambda s: s.gy / s.sy, "hs", "coefficient of s"),
        (lambda s: s.gy / (s.dy + 1e-12), "hs", "denominator"),
        (lambda s: s.gg / s.g0g0 * 3, "fr", "always 3 times"),
        (lambda g0, g, d: g @ (g - g0) / (d @ (g - g0)), "hs", "swapped"),
        (lambda s: math.nan, "hs", "not finite"),
        (hager_zhang, "hz", "a bound"),
        (lambda s: (s.gy - s.yy * s.gd / s.dy) / s.dy, "dai_kou", "a bound"),
    ],
)
def test_wrong_beta_is_named(rule, method, words):
    verdict = cgfort.check_rule(rule, method)
    assert (verdict.agrees, verdict.quantity) == (False, "beta")
    assert words in verdict.cause


def bisection(c1=1e-4, c2=0.9, strong=True):
    def search(phi):
        f0, slope0 = phi(0.0)
        low, high, alpha = 0.0, math.inf, 1.0
        while True:
            f, slope = phi(alpha)
            if f > f0 + c1 * alpha * slope0 or (strong and slope > -c2 * slope0):
                high = alpha
            elif slope < c2 * slope0:
                low = alpha
            else:
                return alpha
            alpha = 2 * low if high == math.inf else (low + high) / 2

    return search


def backtracking(phi):
    f0, slope0 = phi(0.0)
    return next(alpha for alpha in 0.5 ** np.arange(60) if phi(alpha)[0] <= f0 + 1e-4 * alpha * slope0)


def endless(phi):
    while True:
        phi(1.0)


def test_correct_searches_pass():
    assert cgfort.check_line_search(bisection(c2=0.1), c2=0.1).agrees
    assert cgfort.check_line_search(bisection(strong=False), strong=False, seed=1).agrees
    assert cgfort.check_line_search(pytest.importorskip("scipy.optimize").line_search).agrees


@pytest.mark.parametrize(
    ("search", "c2", "quantity", "words"),
    [
        (bisection(c1=0), 0.9, "decrease", "no sufficient decrease"),
        (bisection(c2=0.12), 0.1, "curvature", "slope"),
        (bisection(strong=False), 0.9, "curvature", "only the weak conditions"),
        (backtracking, 0.9, "curvature", "too"),
        (lambda phi: None, 0.9, "step", "gives up"),
        (lambda phi: -1.0, 0.9, "step", "not a positive number"),
        (endless, 0.9, "step", "has not ended"),
    ],
)
def test_faulty_search_is_named(search, c2, quantity, words):
    verdict = cgfort.check_line_search(search, c2=c2)
    assert (verdict.agrees, verdict.quantity) == (False, quantity)
    assert words in verdict.cause


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: cgfort.check_rule(lambda g, g0: 0, "hs"), TypeError, r"\(g, g0, d\)"),
        (lambda: cgfort.check_rule(lambda step: 0, "auto"), ValueError, "no formula for a single step"),
        (lambda: cgfort.check_rule(lambda step: None, "hs"), TypeError, "must return beta"),
        (lambda: cgfort.check_line_search("wolfe"), TypeError, "must be a function"),
        (lambda: cgfort.check_line_search(backtracking, c1=0.5, c2=0.1), ValueError, "c1 < c2"),
    ],
)
def test_bad_arguments(call, error, words):
    with pytest.raises(error, match=words):
        call()
