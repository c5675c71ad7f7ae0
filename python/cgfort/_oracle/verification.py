"""`verify`: someone's trace against our run, as far as rounding lets it be judged."""

import math
from typing import Any

import numpy as np
import numpy.typing as npt

from cgfort._oracle.formats.reading import read_trace
from cgfort._oracle.parts.rule_check import verify_steps
from cgfort._oracle.trace import Trace
from cgfort._oracle.verdict import Verdict
from cgfort._oracle.whole_run.causes import likely_cause
from cgfort._oracle.whole_run.comparison import JUDGED, Departure, compare
from cgfort._oracle.whole_run.drift import Drift
from cgfort._oracle.whole_run.ending import STOP, broken_invariant, looks_converged, wrong_stop
from cgfort._oracle.whole_run.reference import Reference, reference_for, rows_of
from cgfort._solving.result import Result, Status
from cgfort.problems import Problem

# Few rerounded runs are enough to agree; before a departure is reported, more get the chance to excuse it.
_RUNS = (8, 32)


def verify(
    trace: Any,
    problem: str | Problem | None = None,
    x0: npt.ArrayLike | None = None,
    *,
    n: int | None = None,
    **options: Any,
) -> Verdict:
    """Find the first iteration at which another implementation's trace departs from ours by more than rounding.

    Parameters
    ----------
    trace
        A path or an open file (delimited text or JSON, up to 64 MB); or a list of dicts, a dict of columns, a
        record array or a pandas frame. The columns are k and any of f, gnorm, alpha, beta, theta and nfev. Row 0 is
        the start. Row k has f and the gradient's 2-norm at x_k, the step that reached x_k, and the beta that forms
        d_k (0 on a restart and on the last row).
    problem, x0, n, options
        The run, on a built-in problem, with the options of `solve` from `method` to `threads`. A short x0 is
        repeated to length n. A file from `cgfort trace` records its run, and what is given here wins.

    Returns
    -------
    A verdict with agrees, iteration, quantity, cause, horizon, stops_early and message. It is true if the trace
    agrees. A trace that cannot be read, or in which nothing can be judged, raises ValueError.
    """
    theirs = read_trace(trace)
    if "g0" in theirs.columns:
        method = options.get("method") or theirs.settings.get("method")
        if method is None:
            raise ValueError("these single steps do not say which method they are for: name it")
        recorded = theirs.settings.get("params", {}) if method == theirs.settings.get("method") else {}
        return verify_steps(theirs, method, options.get("params") or recorded)
    reference = reference_for({"problem": problem, "x0": x0, "n": n, **options}, theirs.settings)
    result = reference.run(vectors=_has_vectors(theirs, reference))
    drift = Drift(reference, rows_of(result), min(theirs.last, result.nit))
    is_cut = result.status is not Status.CONVERGED
    for runs in _RUNS:
        drift.measure(runs)
        departure = compare(theirs, drift.rows, drift.tolerance, drift.horizon, is_cut).first
        departure = departure or wrong_stop(theirs, drift)
        if departure is None:
            break
    if departure is not None:
        return _departs(theirs, drift, result, departure, likely_cause(theirs, drift, departure))
    if fault := broken_invariant(theirs, drift):
        return _departs(theirs, drift, result, *fault)
    return _agrees(theirs, drift, result)


def _has_vectors(trace: Trace, reference: Reference) -> bool:
    """Vectors that the trace gives only in part are dropped from it."""
    for name in ("x", "g", "d"):
        if name in trace.columns and (length := trace.columns[name].values.shape[1]) != reference.problem.n:
            del trace.columns[name]
            trace.omissions.append(f"Not judged: {name} has {length} elements, and n is {reference.problem.n}.")
    return any(name in trace.columns for name in ("x", "g", "d"))


def _horizon(trace: Trace, drift: Drift) -> int | None:
    return int(drift.horizon) if drift.horizon <= max(trace.last, min(trace.last + 1, len(drift.rows) - 1)) else None


def _agrees(trace: Trace, drift: Drift, result: Result) -> Verdict:
    horizon, is_cut = _horizon(trace, drift), not result.success
    telling = compare(trace, drift.rows, drift.tolerance, drift.horizon, is_cut).telling
    literal = compare(trace, drift.rows, lambda _: np.zeros(len(drift.rows)), math.inf, is_cut)
    is_identical = literal.first is None and trace.last == result.nit
    if max(literal.telling if is_identical else telling, default=-1) < min(1, result.nit, drift.horizon - 1):
        if horizon is not None and horizon > 1 and not ((trace.k > 0) & (trace.k < horizon)).any():
            raise ValueError(
                f"nothing to judge: from iteration {horizon} rounding alone changes this run, and the trace has no "
                "step before that"
            )
        raise ValueError(
            "nothing to judge: past the start, the trace's cells are empty, constant or too short of digits"
        )
    names = ", ".join(name for name in JUDGED if name in trace.columns and np.isfinite(trace.columns[name][1]).any())
    judged = trace.k[trace.k < drift.horizon] if not is_identical else trace.k
    lines = [f"Agrees with {_title(drift.reference)}: {names} on {len(judged)} rows, to iteration {judged[-1]}."]
    if horizon is None:
        lines.append("Every row was judged: rounding does not yet change this run.")
    elif is_identical:
        lines.append(
            f"Every printed digit is ours, though from iteration {horizon} rounding could excuse a difference."
        )
    else:
        lines.append(f"From iteration {horizon} the run can no longer be judged: rounding alone changes it.")
    if judged[-1] == 0 < result.nit:
        lines.append("Only the start was compared, which says nothing of the method: try another problem or n.")
    stops_early = trace.last < result.nit and not looks_converged(trace, drift.reference)
    if stops_early:
        lines.append(f"The trace stops early, at iteration {trace.last} to our {result.nit}; rounding may explain it.")
    elif trace.last != result.nit:
        lines.append(f"The trace ends at iteration {trace.last}, and ours at {result.nit}; rounding may explain it.")
    return Verdict(True, "\n".join(lines + trace.omissions), horizon=horizon, stops_early=stops_early)


def _departs(trace: Trace, drift: Drift, result: Result, departure: Departure, cause: str) -> Verdict:
    k, quantity, found, expected, tolerance, element = departure
    stops_early = quantity == STOP and found < expected
    if stops_early:
        what = f"the trace stops early, and ours goes on to iteration {result.nit}"
    elif quantity == STOP:
        what = f"the run should stop here, and the trace goes on to iteration {trace.last}"
    else:
        digits = "" if not abs(found - expected) > 1e-7 * abs(expected) else ".10g"
        what = f"{quantity}{f'_{element}' if element else ''} is {found:{digits}}"
        what += "" if math.isnan(tolerance) else f" and ours is {expected:{digits}}"
        what += f"; rounding and printing allow {tolerance:.1g}" if tolerance > 0 else ""
    lines = [f"Departs from {_title(drift.reference)} at iteration {k}: {what}.", f"Likely cause: {cause}."]
    if stops_early:
        lines.append(f"No row departs. To judge only these rows, set maxiter to {trace.last}.")
    if "method" not in drift.reference.options:
        lines.append("No method was named, so ours is the default.")
    if (horizon := _horizon(trace, drift)) is not None:
        lines.append(f"From iteration {horizon} rounding alone changes this run, so its values cannot be judged there.")
    return Verdict(False, "\n".join(lines + trace.omissions), k, quantity, cause, horizon, stops_early)


def _title(reference: Reference) -> str:
    protocol = reference.settings().get("protocol")
    under = f", protocol {protocol}" if protocol else ""
    return f"{reference.method or 'the given rule'} on {reference.problem.name} (n = {reference.problem.n}{under})"
