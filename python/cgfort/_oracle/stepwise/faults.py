"""The faults that a trace's steps can show. Of two at one iteration, the one that comes first may cause the other."""

from collections.abc import Iterator

import numpy as np

from cgfort._oracle.stepwise import causes
from cgfort._oracle.stepwise.findings import Findings
from cgfort._oracle.stepwise.following import NEITHER, RULE
from cgfort._oracle.stepwise.matching import of_kind
from cgfort._oracle.stepwise.objective import Fault
from cgfort._oracle.stepwise.searches import Searches
from cgfort._oracle.trace import Trace

_RIGHT_FOR_EACH_WRONG = 3  # Rows on which a printed beta is ours, for the column to be read as ours
_SHARP = 0.01  # The relative error within which such a row counts
_ARITHMETIC = 1e-6  # Relative: beta may be kept in single precision.


def of_direction(found: Findings, searches: Searches) -> Iterator[Fault]:
    path = found.path
    if searches.goes_uphill:
        cause = "g is minus the gradient, or the code maximises f"
        yield Fault(int(path.k[0]), "g", "by the trace's own g, most steps set out uphill", cause)
    elif misfits := of_kind(found.turns, NEITHER):
        quantity, what, suggestion = causes.observation(path, found.predictor, found.turns)
        # With x alone, the code's gradient may be too far from ours for a known mistake to fit.
        paths = [path] if found.is_rough or "g" in found.trace.columns else [path, found.rough_path]
        is_wide = not causes.is_isolated(found.turns)
        known = (causes.known_cause(one, found.predictor, found.method, found.params, is_wide=is_wide) for one in paths)
        cause = found.cause or next(filter(None, known), None) or (is_wide and causes.hybrid(path)) or suggestion
        yield Fault(int(path.k[misfits[0].row]), quantity, what, cause)


def of_printed_beta(found: Findings, notes: list[str]) -> Iterator[Fault]:
    """Codes print beta on other rows, and of other vectors, so the column counts only if it is mostly ours."""
    trace, turns = found.trace, [turn for turn in of_kind(found.turns, RULE) if not turn.line.alpha.is_lost]
    if "beta" not in trace.columns or not turns:
        return
    k = found.path.k[[turn.row for turn in turns]]
    printed, resolution = (array[np.searchsorted(trace.k, k)] for array in trace.columns["beta"])
    beta, error = np.array([turn.beta for turn in turns]).T
    wrong = abs(printed - beta) > resolution + 2 * error + _ARITHMETIC * abs(beta)
    if (~wrong & (error + resolution < _SHARP * abs(beta))).sum() < _RIGHT_FOR_EACH_WRONG * wrong.sum():
        notes.append("The column beta does not hold the beta that forms d_k on row k, and was not judged.")
    elif wrong.any():
        first = wrong.argmax()
        what = f"beta is printed as {printed[first]:.8g} and the rule gives {beta[first]:.8g}"
        yield Fault(int(k[first]), "beta", what, "the step is the rule's, but the beta printed is not the one used")


def of_the_end(trace: Trace) -> Iterator[Fault]:
    """A trial point may overflow, but a run must not end so."""
    for name in ("x", "g", "f"):
        if name in trace.columns:
            finite = np.flatnonzero(np.isfinite(trace.columns[name].values.reshape(len(trace.k), -1)).all(axis=1))
            if finite.size and finite[-1] < len(trace.k) - 1:
                k = int(trace.k[finite[-1] + 1])
                yield Fault(k, name, f"{name} is not finite from here on", "a division by zero, or an overflow")


def has_partial_vectors(trace: Trace) -> bool:
    """Codes often print the first few elements, and gnorm is then larger than theirs, and no usual norm of them."""
    if "gnorm" not in trace.columns or "g" not in trace.columns:
        return False
    (gnorm, resolution), g = trace.columns["gnorm"], abs(trace.columns["g"].values)
    two = np.linalg.norm(g, axis=1)
    norms = (two, two**2, g.sum(axis=1), g.max(axis=1))
    if any(np.mean(abs(gnorm - norm) <= resolution + _SHARP * norm) > 0.5 for norm in norms):
        return False
    return bool((gnorm + resolution >= (1 - _SHARP) * two).all())
