"""Whether a departure may only be that another release of cgfort made the trace.

Runs under a protocol keep their bits. Any other may change, in its steps, its counts and its end.
"""

import numpy as np

from cgfort._oracle.trace import Trace
from cgfort._oracle.whole_run.comparison import JUDGED, OF_THE_DIRECTION, Departure
from cgfort._oracle.whole_run.ending import STOP
from cgfort._oracle.whole_run.reference import Reference, Rows

_OF_THE_POINT = ("f", "gnorm", "x", "g")
_LONG_SEARCH = 10  # Evaluations. After more, a search may have failed, and the safeguards chosen the direction.


def is_of_another_release(trace: Trace, reference: Reference, rows: Rows, departure: Departure) -> bool:
    k, quantity = departure.iteration, departure.quantity
    if not trace.is_ours or "protocol" in reference.options or (k == 0 and quantity in _OF_THE_POINT):
        return False
    if quantity == STOP:
        return not trace.is_cut
    if _is_edited(trace, reference, rows):
        return False
    # With no record of its run, the trace may well be of another rule.
    is_of_the_formula = not trace.settings and reference.has_formula and quantity in OF_THE_DIRECTION
    return not is_of_the_formula or _has_long_search(trace, rows, k)


def _is_edited(trace: Trace, reference: Reference, rows: Rows) -> bool:
    """Whether the trace is this release's run to the last digit, but for one inner row or one column."""
    if trace.last != len(rows) - 1:
        return False
    differing = {}
    for name in set(JUDGED).intersection(trace.columns, rows.dtype.names or ()):
        values, resolution = trace.columns[name]
        with np.errstate(invalid="ignore"):
            is_same = (abs(values - rows[name][trace.k]) <= resolution) | (values == rows[name][trace.k])
        if k := set(trace.k[~is_same.reshape(len(trace.k), -1).all(axis=1)].tolist()):
            differing[name] = k
    iterations = set().union(*differing.values())
    fixed = {*_OF_THE_POINT, *("alpha", *OF_THE_DIRECTION) * reference.has_formula}  # By the iterates
    is_one_column = len(differing) == 1 and fixed.issuperset(differing) and {"f", "gnorm"} <= set(trace.columns)
    return is_one_column or (len(iterations) == 1 and 0 < max(iterations) < trace.last - 1)


def _has_long_search(trace: Trace, rows: Rows, k: int) -> bool:
    counts = [rows["nfev"][k : k + 2]]
    if "nfev" in trace.columns:
        counts.append(trace.columns["nfev"].values[(trace.k == k) | (trace.k == k + 1)])
    return any(len(pair) < 2 or pair[1] - pair[0] > _LONG_SEARCH for pair in counts)
