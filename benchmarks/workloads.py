"""Nine real jobs. Each function gives (f_and_g, x0).

The data ship with their libraries, which document them in full: the Wisconsin breast cancer data of Wolberg, Street
and Mangasarian and the handwritten digits of Alpaydin and Kaynak (scikit-learn), Gill's capital punishment data
(statsmodels), and Lav Varshney's photograph of a cameraman (scikit-image).
"""

from collections.abc import Callable

import numpy as np
from ase.cluster import Icosahedron
from scipy import special
from scipy.spatial.distance import cdist
from skimage.data import camera
from sklearn import datasets
from statsmodels.datasets import cpunish

from solvers import Vector

Workload = tuple[Callable[[Vector], tuple[float, Vector]], Vector]


def with_intercept(features: Vector) -> Vector:
    return np.column_stack([features, np.ones(len(features))])


def pair_gradient(weights: Vector, points: Vector) -> Vector:
    """The gradient of a sum over pairs, given each term's derivative by its distance, over that distance."""
    gradient: Vector = weights.sum(1)[:, None] * points - weights @ points
    return gradient.ravel()


def _cross_entropy(scores: Vector, labels: Vector) -> tuple[float, Vector]:
    scores = scores - scores.max(1, keepdims=True)
    odds = np.exp(scores)
    total = odds.sum(1, keepdims=True)
    return np.log(total).sum() - np.vdot(scores, labels), odds / total - labels


def _cameraman(n: int) -> Vector:
    return np.asarray(camera().reshape(n, 512 // n, n, 512 // n).mean((1, 3)) / 255)


def logistic_cancer() -> Workload:
    """Mean logistic loss, ridge with C = 1, unscaled features."""
    features, classes = datasets.load_breast_cancer(return_X_y=True)
    signed = with_intercept(features) * (2.0 * classes - 1)[:, None]
    ridge = np.r_[np.ones(features.shape[1]), 0]

    def fg(w: Vector) -> tuple[float, Vector]:
        margins = signed @ w
        f = np.logaddexp(0, -margins).sum() + ridge @ w**2 / 2
        return f / len(signed), (ridge * w - special.expit(-margins) @ signed) / len(signed)

    return fg, np.zeros(signed.shape[1])


def softmax_digits() -> Workload:
    """Multinomial regression, C = 1, unscaled."""
    features, classes = datasets.load_digits(return_X_y=True)
    design, labels = with_intercept(features), np.eye(10)[classes]
    ridge = np.r_[np.ones(features.shape[1]), 0][:, None]

    def fg(x: Vector) -> tuple[float, Vector]:
        weights = x.reshape(-1, 10)
        f, errors = _cross_entropy(design @ weights, labels)
        g = (design.T @ errors + ridge * weights).ravel()
        return (f + np.sum(ridge * weights**2) / 2) / len(design), g / len(design)

    return fg, np.zeros(design.shape[1] * 10)


def poisson_cpunish() -> Workload:
    """Poisson likelihood on raw covariates (income near 3e4), from the intercept-only fit."""
    data = cpunish.load_pandas()
    design, counts = with_intercept(data.exog.to_numpy(float)), data.endog.to_numpy(float)
    constant = special.gammaln(counts + 1).sum()

    def fg(b: Vector) -> tuple[float, Vector]:
        eta = design @ b
        with np.errstate(all="ignore"):
            means = np.exp(eta)
            return float(means.sum() - counts @ eta + constant), (means - counts) @ design

    return fg, np.r_[np.zeros(design.shape[1] - 1), np.log(counts.mean())]


def mlp_digits() -> Workload:
    """64-12-10 tanh network on 300 digits, with weight decay."""
    features, classes = datasets.load_digits(return_X_y=True)
    design, labels, width = with_intercept(features[:300] / 16), np.eye(10)[classes[:300]], 12

    def fg(x: Vector) -> tuple[float, Vector]:
        inner, outer, bias = x[: 65 * width].reshape(65, width), x[65 * width : -10].reshape(width, 10), x[-10:]
        hidden = np.tanh(design @ inner)
        f, errors = _cross_entropy(hidden @ outer + bias, labels)
        by_inner = design.T @ (errors @ outer.T * (1 - hidden**2))
        g = np.r_[by_inner.ravel(), (hidden.T @ errors).ravel(), errors.sum(0)]
        return f / len(design) + float(5e-4 * x @ x), g / len(design) + 1e-3 * x

    return fg, 0.15 * np.random.default_rng(0).normal(size=75 * width + 10)


def completion_digits() -> Workload:
    """Rank-6 ridge factorisation of 200 digits with half the pixels seen."""
    random = np.random.default_rng(0)
    pixels = datasets.load_digits().data[:200]
    seen = random.random(pixels.shape) < 0.5

    def fg(x: Vector) -> tuple[float, Vector]:
        left, right = x[:1200].reshape(200, 6), x[1200:].reshape(64, 6)
        misfit = seen * (left @ right.T - pixels)
        return (np.vdot(misfit, misfit) + x @ x) / 2, np.r_[(misfit @ right).ravel(), (misfit.T @ left).ravel()] + x

    return fg, 0.1 * random.normal(size=264 * 6)


def lennard_jones() -> Workload:
    """55 atoms from a rattled icosahedron, as in one step of basin hopping."""
    start = Icosahedron("Ar", 3, latticeconstant=1.56).positions

    def fg(x: Vector) -> tuple[float, Vector]:
        atoms = x.reshape(-1, 3)
        squares = cdist(atoms, atoms, "sqeuclidean")
        np.fill_diagonal(squares, np.inf)
        u = squares**-3
        return 2 * np.sum(u * u - u), pair_gradient((24 * u - 48 * u * u) / squares, atoms)

    return fg, (start + np.random.default_rng(0).uniform(-0.3, 0.3, start.shape)).ravel()


def tv_deblur() -> Workload:
    """Smoothed isotropic total-variation deblurring of the cameraman, 64 by 64."""
    n = 64
    blur = np.exp(-(np.subtract.outer(np.arange(n), np.arange(n)) ** 2) / 4.5)
    blur[blur < 1e-12] = 0
    blur /= blur.sum(1, keepdims=True)
    seen = blur @ _cameraman(n) @ blur.T + 0.01 * np.random.default_rng(0).normal(size=(n, n))

    def fg(x: Vector) -> tuple[float, Vector]:
        u = x.reshape(n, n)
        misfit = blur @ u @ blur.T - seen
        a, b = np.diff(u, axis=0, append=u[-1:]), np.diff(u, axis=1, append=u[:, -1:])
        sizes = np.sqrt(a * a + b * b + 1e-5)
        divergence = np.diff(a / sizes, axis=0, prepend=0) + np.diff(b / sizes, axis=1, prepend=0)
        return np.vdot(misfit, misfit) / 2 + 2e-3 * sizes.sum(), (blur.T @ misfit @ blur - 2e-3 * divergence).ravel()

    return fg, seen.ravel().copy()


def phase_retrieval() -> Workload:
    """A complex 32 by 32 image from six noisy coded diffraction patterns; x interleaves real and imaginary parts."""
    random = np.random.default_rng(0)
    truth = _cameraman(32) * np.exp(2j * _cameraman(32).T)
    masks = 1j ** random.integers(4, size=(6, 32, 32))
    seen = random.poisson(1e3 * abs(np.fft.fft2(masks * truth, norm="ortho")) ** 2) / 1e3

    def fg(x: Vector) -> tuple[float, Vector]:
        fields = np.fft.fft2(masks * np.ascontiguousarray(x).view(complex).reshape(32, 32), norm="ortho")
        misfit = fields.real**2 + fields.imag**2 - seen
        g = (masks.conj() * np.fft.ifft2(misfit * fields, norm="ortho")).sum(0)
        return np.vdot(misfit, misfit) / 4, g.ravel().view(float)

    return fg, 0.4 * random.normal(size=2048)


def minimal_surface() -> Workload:
    """Area of a graph on a 50 by 50 grid with a fixed wavy edge."""
    n = 50
    s, h = np.linspace(0, 1, n), 1 / (n - 1)
    edge = 0.3 * np.sin(2 * np.pi * s)[:, None] + 0.3 * np.cos(3 * np.pi * s)

    def fg(x: Vector) -> tuple[float, Vector]:
        heights, gradient, area = edge.copy(), np.zeros((n, n)), 0.0
        heights[1:-1, 1:-1] = x.reshape(n - 2, n - 2)
        for u, g in ((heights, gradient), (heights[::-1, ::-1], gradient[::-1, ::-1])):  # A cell's two triangles
            a, b = u[1:, :-1] - u[:-1, :-1], u[:-1, 1:] - u[:-1, :-1]
            r = np.sqrt(h * h + a * a + b * b)
            area += r.sum()
            g[1:, :-1] += a / r
            g[:-1, 1:] += b / r
            g[:-1, :-1] -= (a + b) / r
        return h / 2 * area, h / 2 * gradient[1:-1, 1:-1].ravel()

    return fg, np.zeros((n - 2) ** 2)


WORKLOADS = {
    build.__name__: build
    for build in (
        logistic_cancer,
        softmax_digits,
        poisson_cpunish,
        mlp_digits,
        completion_digits,
        lennard_jones,
        tv_deblur,
        phase_retrieval,
        minimal_surface,
    )
}
