"""Objectives whose values or gradients are rounded, noisy, inexact or missing. Each returns (f, gradient)."""

import itertools
import zlib

import numpy as np


def scramble(x, salt=0):
    """A number between -1 and 1 that depends on every bit of x."""
    return zlib.crc32(x.tobytes(), salt) / 2**31 - 1


def failing(objective, fails):
    """NaN on the calls, counted from 1, for which fails(call) is true."""
    calls = itertools.count(1)
    return lambda x: (np.nan, np.full_like(x, np.nan)) if fails(next(calls)) else objective(x)


def logistic(seed, rows, columns, dtype=np.float64, ridge=0.0, spread=1.0):
    """A summed loss, computed in this precision. The columns' sizes run from 1 to `spread`."""
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(rows, columns))
    labels = np.sign(features @ rng.normal(size=columns) / np.sqrt(columns) * 2 + rng.logistic(size=rows))
    signed = (labels[:, None] * features * np.geomspace(1, spread, columns)).astype(dtype)

    def objective(x):
        margins = signed @ x.astype(dtype)
        losses = np.logaddexp(0, -margins)
        return float(losses.sum()) + ridge * x @ x / 2, ridge * x - np.exp(-margins - losses) @ signed

    return objective


def linear_cg(apply, b, rtol, start=None):
    x = np.zeros_like(b) if start is None else start
    residual = b - apply(x)
    direction, size, wanted = residual, residual @ residual, rtol**2 * (b @ b)
    while size > wanted:
        product = apply(direction)
        step = size / (direction @ product)
        x, residual = x + step * direction, residual - step * product
        size, before = residual @ residual, size
        direction = residual + size / before * direction
    return x


def jacobi(apply, b, rtol, start=None):
    x = np.zeros_like(b) if start is None else start
    diagonal = apply(np.eye(b.size)[0])[0]
    while np.linalg.norm(residual := b - apply(x)) > rtol * np.linalg.norm(b):
        x = x + residual / diagonal
    return x


def control(n, shift, rtol, penalty, solver=linear_cg, warm=False, seed=0):
    """Steers the solution of a tridiagonal system to a target. The state and the adjoint are solved only to rtol."""
    grid = np.linspace(0, 1, n)
    target = np.sin(np.pi * (seed + 1) * grid) + (grid > 0.5)
    last = [None, None]

    def apply(y):
        return np.convolve(y, [-1, 2 + shift, -1], "same")

    def objective(u):
        state = solver(apply, u, rtol, last[0])
        adjoint = solver(apply, state - target, rtol, last[1])
        if warm:
            last[:] = state, adjoint
        return (np.sum((state - target) ** 2) + penalty * u @ u) / 2, adjoint + penalty * u

    return objective
