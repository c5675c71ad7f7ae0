"""Objectives and comparisons that the solver's tests share. Each objective returns (f, gradient)."""

import numpy as np

from cgfort._solving.catalogue import SEARCHES

START = np.array([-1.2, 1.0])


def rosenbrock(x):
    """Chained, so that the variables do not fall into independent pairs."""
    u, v = x[:-1], x[1:]
    valley = v - u * u
    g = np.zeros_like(x)
    g[:-1] = -400 * u * valley - 2 * (1 - u)
    g[1:] += 200 * valley
    return float(np.sum(100 * valley * valley + (1 - u) * (1 - u))), g


def value_of(objective):
    return lambda x: objective(x)[0]


def gradient_of(objective):
    return lambda x: objective(x)[1]


def positive_definite(rng, n, condition):
    basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
    matrix = (basis * np.linspace(1, condition, n)) @ basis.T
    return (matrix + matrix.T) / 2


def quadratic(matrix, minimiser):
    def objective(x):
        g = matrix @ (x - minimiser)
        return (x - minimiser) @ g / 2, g

    return objective


def bumpy_bowl(seed, n=6, bumps=1.0):
    """A smooth, bounded-below function that is far from quadratic and need not be convex; and a start."""
    rng = np.random.default_rng(seed)
    matrix, waves, phases = positive_definite(rng, n, 20), rng.normal(size=(n, n)), rng.uniform(0, 6, n)
    quartic = rng.uniform(0.1, 2, n)

    def objective(x):
        angles = waves @ x + phases
        f = x @ matrix @ x / 2 + quartic @ x**4 + bumps * np.sin(angles).sum()
        return f, matrix @ x + 4 * quartic * x**3 + bumps * waves.T @ np.cos(angles)

    return objective, 2 * rng.normal(size=n)


class Logged:
    """Keeps every point at which the function was called."""

    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x):
        self.points.append(np.array(x))
        return self.function(x)


def outcome(result):
    """Equal for two results only if they agree to the bit."""
    numbers = (result.x.tobytes(), float(result.fun).hex(), result.jac.tobytes())
    return result.status, result.nit, result.nfev, *numbers


# Each search, and each other route through the engine.
SETUPS = {
    **{search: {"line_search": search} for search in SEARCHES},
    "hz": {"method": "hz"},
    "memory": {"memory": 5},
    "preconditioner": {"preconditioner": lambda g: 0.3 * g},
}
