"""Whether a departure may only be that another release of cgfort made the trace.

Runs under a protocol keep their bits. Any other may change, in its steps, its counts and its end.
"""

import numpy as np

from cgfort._oracle.trace import Trace
from cgfort._oracle.whole_run.comparison import JUDGED, OF_THE_DIRECTION, Departure
from cgfort._oracle.whole_run.ending import STOP, looks_converged
from cgfort._oracle.whole_run.reference import Reference, Rows

_OF_THE_POINT = ("f", "gnorm", "x", "g")
# What a file of the first release means by leaving a setting out
_FIRST_DEFAULTS = {"memory": 0, "gtol": 1e-5, "norm": np.inf, "restart": "powell", "line_search": "cubic_wolfe"}
_TELLING_STEPS = 3
_LONG_SEARCH = 10  # Evaluations. After more, a search may have failed, and the safeguards chosen the direction.


def is_of_another_release(trace: Trace, reference: Reference, rows: Rows, departure: Departure) -> bool:
    k, quantity = departure.iteration, departure.quantity
    if not trace.is_ours or "protocol" in reference.options or (k == 0 and quantity in _OF_THE_POINT):
        return False
    if trace.settings and not _is_as_recorded(trace, reference):
        return False
    if quantity == STOP:
        # The default's rows show no direction, but no other release's default takes these very steps.
        is_this_default = not reference.has_formula and "memory" not in reference.options and k >= _TELLING_STEPS
        is_short = k < len(rows) - 1 and not looks_converged(trace, reference) and not _is_long(rows["nfev"][k : k + 2])
        return not (trace.is_cut or (is_this_default and is_short and departure.found < departure.expected < np.inf))
    if _is_edited(trace, reference, rows):
        return False
    # With no record of its run, the trace may well be of another rule.
    is_of_the_formula = not trace.settings and reference.has_formula and quantity in OF_THE_DIRECTION
    return not is_of_the_formula or _has_long_search(trace, rows, k)


def _is_as_recorded(trace: Trace, reference: Reference) -> bool:
    """Whether the caller has changed no setting."""
    recorded = _FIRST_DEFAULTS | trace.settings
    return all(value == recorded.get(name) for name, value in reference.settings().items() if name != "threads")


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
    return any(map(_is_long, counts))


def _is_long(nfev: Rows) -> bool:
    """The search between two rows; or one that led to no further row."""
    return len(nfev) < 2 or bool(nfev[1] - nfev[0] > _LONG_SEARCH)
