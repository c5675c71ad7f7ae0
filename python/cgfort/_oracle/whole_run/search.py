"""Whether a trace with x leaves our run only because it has a line search of its own."""

import numpy as np

from cgfort._oracle.trace import Trace
from cgfort._oracle.whole_run.reference import Reference

_PLAINLY = 1e-3  # Of a step: a difference that no rounding explains so early
_EXACT = 1e-3  # The slope, relative to the first, at which any good search would have ended
_ROUNDING = 1e-6  # Of a step: a smaller difference in its length is not put down to the search.


def first_other_step(trace: Trace, reference: Reference) -> int | None:
    """0 if the trace plainly has another start, and 1 if its first step is plainly not ours."""
    ours = reference.rows(1, vectors=True)["x"]
    x, resolution = trace.columns["x"]
    if trace.k[0] > 0:
        return 0
    allowed = _PLAINLY * abs(ours[-1] - ours[0]).max()
    rows = [row for row in range(min(len(ours), len(x))) if trace.k[row] == row]
    return next((row for row in rows if (abs(x[row] - ours[row]) > resolution[row] + allowed).any()), None)


def is_by_the_search(trace: Trace, reference: Reference, k: int) -> bool:
    """Whether the step to iteration k has our direction but another length, or any search would have led this far."""
    rows = reference.rows(k, vectors=True)
    old, new = rows[:-1], rows[1:]
    slopes = [np.einsum("ij,ij->i", each["g"], old["d"]) for each in (old, new)]
    if not trace.is_ours and (abs(slopes[1]) <= _EXACT * abs(slopes[0])).all():
        return k > 0
    if not 0 < k < len(rows) or k not in trace.k:
        return False
    x, resolution = (array[np.searchsorted(trace.k, k)] for array in trace.columns["x"])
    ours, theirs = rows["x"][k] - rows["x"][k - 1], x - rows["x"][k - 1]
    multiple = (theirs @ ours) / (ours @ ours)
    printing = 2 * np.linalg.norm(resolution)
    is_along = np.linalg.norm(theirs - multiple * ours) <= _PLAINLY * np.linalg.norm(theirs - ours) + printing
    return bool(is_along and np.linalg.norm(theirs - ours) > printing + _ROUNDING * np.linalg.norm(ours))
