"""`check_gradient`: a gradient against finite differences."""

import copy
import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from cgfort._inputs.arrays import ANY_NUMBERS, Vector, as_pair, as_value, as_vector, checked_start, flat_copy
from cgfort._inputs.checks import describe, real_number
from cgfort._solving.complex_unknowns import start_parts
from cgfort._solving.differences.precision import DOUBLE_EPS, SINGLE_EPS, Precision, is_single
from cgfort._solving.differences.slopes import Slope, careful_slope
from cgfort._solving.functions import flat_functions

_MOST_GROUPS = 200
_SHOWN = 5
_MARGIN = 20  # Times the estimated error of a difference

# Common slips, by the factors that repair them: for a complex gradient, its real part's and its imaginary part's
_REAL_SLIPS = {
    (2,): "It is halved: multiply it by 2.",
    (0.5,): "It is twice the true gradient: divide it by 2.",
    (-1,): "It has the wrong sign.",
}
_CONVENTION = " The gradient must be df/dRe + i df/dIm."
_COMPLEX_SLIPS = {
    (1, -1): "It is conjugated, as JAX's grad gives it: return its conjugate." + _CONVENTION,
    (2, 2): "It is halved, being the Wirtinger derivative df/dz*: multiply it by 2." + _CONVENTION,
    (2, -2): "It is conjugated and halved, being the derivative df/dz: return twice its conjugate." + _CONVENTION,
    (0.5, 0.5): _REAL_SLIPS[0.5,] + _CONVENTION,
    (-1, -1): _REAL_SLIPS[-1,],
}


class Component(NamedTuple):
    element: int | tuple[int, ...]  # An index into x
    given: Any  # A float; or a complex number, if x is complex
    estimated: Any
    error: float  # Relative, after allowing for the estimate's own error


@dataclasses.dataclass(frozen=True, repr=False)
class GradientCheck:
    """ok: whether the gradient agrees with f. worst: up to five components, the furthest out first."""

    ok: bool
    worst: list[Component]
    _is_telling: bool
    _cause: str = ""

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        if self.ok and not self._is_telling:
            return "No fault shows, but here the gradient is smaller than the error of differences. Try another x."
        if self.ok:
            return "The gradient agrees with finite differences."
        cause = f"{self._cause} " if self._cause else ""
        return f"The gradient disagrees with finite differences. {cause}The worst components:" + "".join(
            f"\n  element {element}: given {given:.8g}, estimated {estimated:.8g}"
            for element, given, estimated, error in self.worst
            if error > 0
        )


def check_gradient(
    fun: Callable[..., Any],
    x: npt.ArrayLike,
    jac: Callable[..., Any] | bool = True,
    args: Any = (),
    rtol: float = 1e-6,
) -> GradientCheck:
    """Compare a gradient with finite differences of f at x. `fun`, `jac` and `args` are as for `solve`.

    The result is true if every component agrees to `rtol`, beyond the differences' own error. It prints as a
    report, and `worst` lists (element, given, estimated, error). With more than 200 variables, components are
    tested in groups and the worst groups are split, so that even a million take only a few thousand calls.
    The report says so if the gradient is right but for its sign, a factor of 2 or, for a complex x, a conjugate.
    """
    if not callable(fun) or callable(x) or not (jac is True or callable(jac)):
        raise TypeError(
            "check_gradient takes (fun, x, jac), where jac is a function or True; "
            f"got ({describe(fun)}, {describe(x)}, {describe(jac)})"
        )
    if not real_number("rtol", rtol) >= 0:
        raise ValueError(f"rtol must be at least 0, got {rtol}")
    start = checked_start(x, "x", ANY_NUMBERS)
    is_complex = start.dtype.kind == "c"
    point = start_parts(start, "x") if is_complex else flat_copy(start, "x")
    shape = point.shape if is_complex else start.shape
    objective, gradient = flat_functions(
        fun, jac, start.shape, is_complex, args if isinstance(args, tuple) else (args,)
    )

    def value(at: Vector) -> float:
        return float(as_value(objective(at)) if callable(jac) else as_pair(objective(at), shape)[0])

    if not math.isfinite(f := value(point.copy())):
        raise ValueError(f"f must be finite at x, got {f}")
    g = (
        as_vector(gradient(point.copy()), shape) if callable(jac) else as_pair(objective(point.copy()), shape)[1]
    ).copy()

    prober = _Prober(value, point, f, g)
    components = prober.worst_components()
    ok = components[0].error <= rtol
    cause = "" if ok else _cause(prober, components[0], rtol, is_complex)
    if is_complex:
        components = _complex_components(prober, components)
    if start.ndim > 1:
        indices = (tuple(int(i) for i in np.unravel_index(found.element, start.shape)) for found in components)
        components = [found._replace(element=index) for found, index in zip(components, indices, strict=True)]
    return GradientCheck(ok, components, prober.is_telling, cause)


def _cause(prober: "_Prober", worst: Component, rtol: float, is_complex: bool) -> str:
    """The slip, if there is one, whose repair makes the whole gradient agree."""
    assert isinstance(worst.element, int)
    for factors, cause in (_COMPLEX_SLIPS if is_complex else _REAL_SLIPS).items():
        repaired = prober.g * np.resize(factors, prober.g.size)
        if abs(repaired[worst.element] - worst.estimated) < abs(worst.given - worst.estimated) / 4:
            other = copy.copy(prober)
            other.g = repaired
            if other.worst_components()[0].error <= rtol:
                return cause
    return ""


def _complex_components(prober: "_Prober", parts: list[Component]) -> list[Component]:
    """Each real or imaginary part that was found, with its other part."""
    components = []
    for element in dict.fromkeys(int(np.asarray(part.element)) // 2 for part in parts):
        real, imaginary = (prober.compare(range(i, i + 1)) for i in (2 * element, 2 * element + 1))
        given, estimated = complex(real.given, imaginary.given), complex(real.estimated, imaginary.estimated)
        components.append(Component(element, given, estimated, max(real.error, imaginary.error)))
    return components


class _Prober:
    def __init__(self, value: Callable[[Vector], float], x: Vector, f: float, g: Vector) -> None:
        self.value, self.x, self.f, self.g = value, x, f, g
        # Uneven weights, so that errors in a group do not cancel.
        self.direction = np.maximum(1, np.abs(x)) * np.random.default_rng(0).uniform(0.5, 1, x.size)
        nearby = (value(x + step * self.direction) for step in (1e-3, -1e-3))
        self.precision = Precision(SINGLE_EPS if is_single(f) and all(map(is_single, nearby)) else DOUBLE_EPS)
        self.precision.look_for_gap(lambda t: value(x + t * self.direction), f)
        self.is_telling = False  # Whether any comparison was sharp enough to show a fault

    def worst_components(self) -> list[Component]:
        groups, parts = [range(self.x.size)], _MOST_GROUPS
        while True:
            groups = [part for group in groups for part in _split(group, parts)]
            found = sorted(((self.compare(group), group) for group in groups), key=lambda pair: -pair[0].error)
            groups, parts = [group for _, group in found[:_SHOWN]], _MOST_GROUPS // 10
            if all(len(group) == 1 for group in groups):
                return [component for component, _ in found[:_SHOWN]]

    def compare(self, group: range) -> Component:
        members = slice(group.start, group.stop)
        direction = self.direction[members]

        def along(t: float) -> float:
            point = self.x.copy()
            point[members] += t * direction
            return self.value(point)

        given = float(self.g[members] @ direction)
        size = float(np.abs(self.g[members]) @ direction)

        def enough(slope: Slope) -> bool:
            return _MARGIN * slope.error <= 1e-6 * abs(slope.value)

        steps = [self.precision.eps ** (1 / 4) * factor for factor in (1, 1e-2, 1e2, 1e-4, 1e-6)]
        estimated, doubt = careful_slope(along, self.f, [min(h, 0.1) for h in steps], 1.0, self.precision, enough)
        size, doubt = max(size, abs(estimated)), _MARGIN * doubt
        self.is_telling |= doubt < size / 2
        excess = abs(given - estimated) - doubt
        error = math.inf if not math.isfinite(given) else excess / size if excess > 0 else 0.0
        return Component(group.start, float(self.g[group.start]), estimated / float(direction[0]), error)


def _split(group: range, parts: int) -> list[range]:
    length = -(-len(group) // parts)
    return [group[start : start + length] for start in range(0, len(group), length)]
