"""The path of a trace: from its own columns, and from the objective where it has no gradients."""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._oracle.rounding import DOUBLE, SINGLE, is_single, summation_error, tied_noise
from cgfort._oracle.stepwise.fitting import Inexact
from cgfort._oracle.stepwise.path import Path, as_inexact, precision_of
from cgfort._oracle.trace import Trace

Objective = Callable[[Vector], tuple[float, Vector]]  # f is NaN if only the gradient is known.

_PROBES, _MARGIN = 3, 4.0  # The error of f and g is this margin times their largest change at so many nearby points.
_CANCELLATION = 16  # Roundings of terms as large as the largest value or gradient of the run


class Fault(NamedTuple):
    iteration: int
    quantity: str
    what: str
    cause: str


def path_of(trace: Trace, objective: Objective | None, *, is_rough: bool = False) -> Path:
    """If `is_rough`, some of the code's arithmetic may be in single precision, and its gradient from differences."""
    columns, x = trace.columns, trace.columns["x"]
    x_precision = precision_of(x)
    unknown = np.full(len(trace.k), math.nan)
    f = Inexact(unknown, unknown)
    if "g" in columns:
        g, precision = as_inexact(columns["g"]), max(x_precision, precision_of(columns["g"]))
    else:
        assert objective is not None
        f, g, precision = _evaluated(objective, as_inexact(x), x_precision, is_rough)
    if "f" in columns:
        values, resolution = columns["f"]
        f = Inexact(np.where(np.isfinite(resolution), values, math.nan), as_inexact(columns["f"]).error)
        f.error[:] += precision_of(columns["f"]) * abs(f.value)
    kept = np.all([np.isfinite(array).all(axis=1) for array in (*x, *g)], axis=0)
    follows_gap = np.append(False, (np.diff(trace.k) > 1) | ~kept[:-1])
    path = Path(trace.k, follows_gap, as_inexact(x), g, f, x_precision, SINGLE if is_rough else precision)
    # A rejected trial leaves the same row again. But with x alone, few digits could hide a real step.
    if "g" in columns or (x.resolution <= SINGLE**2 * abs(x.values) + DOUBLE).mean() > 0.5:
        kept[1:] &= (np.diff(x.values, axis=0) != 0).any(axis=1) | (np.diff(g.value, axis=0) != 0).any(axis=1)
    return path if kept.all() else path.rows(kept)


def _evaluated(objective: Objective, x: Inexact, precision: float, is_rough: bool) -> tuple[Inexact, Inexact, float]:
    """f and g at each row, with bounds on how far the other code's may be from them; and their precision."""
    rows, n = x.value.shape
    f, g = Inexact(np.full(rows, math.nan), np.zeros(rows)), Inexact(np.full((rows, n), math.nan), np.zeros((rows, n)))
    usable = np.flatnonzero((np.isfinite(x.value) & np.isfinite(x.error)).all(axis=1))
    for row in usable:
        f.value[row], g.value[row] = objective(x.value[row].copy())
    if is_single(g.value[1:]):
        precision = SINGLE
    generator = random.Random(0)
    for row in usable:
        point = x.value[row]
        reach = x.error[row] + 2 * (SINGLE * np.maximum(abs(point), 1) if is_rough else precision * abs(point))
        for _ in range(_PROBES):
            value, gradient = objective(point + reach * tied_noise(point, generator))
            f.error[row] = np.fmax(f.error[row], abs(value - f.value[row]))
            g.error[row] = np.fmax(g.error[row], abs(gradient - g.value[row]))
    # So few probes may all miss the steep direction, so the neighbouring rows and elements lend theirs.
    for error in (f.error, g.error):
        error[1:] = np.maximum(error[1:], np.minimum(error[:-1], 10 * _MARGIN * error[1:]))
        error *= _MARGIN
    g.error[:] += g.error.mean(axis=1, keepdims=True)
    sizes = np.nan_to_num(abs(g.value), posinf=0.0).max(axis=1, keepdims=True)
    g.error[:] += summation_error(precision, n) * sizes + _CANCELLATION * DOUBLE * sizes[0]
    if is_rough:  # The rounding error of a forward difference
        g.error[:] += _MARGIN * math.sqrt(DOUBLE) * np.nan_to_num(abs(f.value), posinf=0.0)[:, None]
    return f, g, precision


def first_mismatch(trace: Trace, path: Path, objective: Objective) -> tuple[Fault | None, bool]:
    """The first row whose f or g is not the objective's; and whether g is so only as differences would give it."""
    logged = {name: getattr(path, name) for name in ("f", "g") if name in trace.columns}
    mismatches: list[Fault] = []
    for is_rough in (False, True):
        if not logged or (is_rough and (not mismatches or mismatches[0].quantity == "f")):
            break
        precision = max(path.precision, precision_of(trace.columns["f"]) if "f" in logged else DOUBLE)
        f, g, precision = _evaluated(objective, path.x, precision, is_rough)
        found = [_mismatch(name, path, logged[name], {"f": f, "g": g}[name], precision) for name in logged]
        if not any(found):
            return None, is_rough
        mismatches.append(min(filter(None, found)))
    return (mismatches[-1] if mismatches else None), False


def _mismatch(name: str, path: Path, theirs: Inexact, ours: Inexact, precision: float) -> Fault | None:
    found, found_error, expected, error = (array.reshape(len(path.k), -1) for array in (*theirs, *ours))
    sizes = np.fmax.accumulate(abs(expected).max(axis=1, keepdims=True))
    allowed = found_error + error + _CANCELLATION * summation_error(precision, path.n) * sizes
    wrong = abs(found - expected) > allowed
    if not wrong.any():
        return None
    row, element = (int(index) for index in np.argwhere(wrong)[0])
    value, right = float(found[row, element]), float(expected[row, element])
    label = "f" if name == "f" else f"g_{element + 1}"
    factor = np.float64(value) / right
    if not (abs(found - factor * expected) > 10 * abs(factor) * allowed).any() and abs(factor - 1) > 1e-3:
        cause = f"{name} is always {factor:.5g} times the problem's"
    elif row and not (abs(found[1:] - expected[:-1]) > allowed[1:] + allowed[:-1]).any():
        cause = f"{name} is one row late: row k has the value that belongs to row k - 1"
    elif not (abs(found - expected) > allowed + 10 * SINGLE * sizes).any():
        cause = f"{name} differs slightly, as with a constant or a variable in single precision in the objective"
    else:
        cause = f"the formula for {label} differs from the problem's"
    what = f"{label} is {value:.12g}, and the problem's at that x is {right:.12g}"
    return Fault(int(path.k[row]), name, what, cause)
