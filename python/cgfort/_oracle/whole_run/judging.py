"""The verdict on a trace against our own run, as far as rounding lets it be judged."""

import math

import numpy as np

from cgfort._oracle.trace import Trace
from cgfort._oracle.verdict import Verdict, counted
from cgfort._oracle.whole_run.causes import likely_cause
from cgfort._oracle.whole_run.comparison import JUDGED, Comparison, Departure, compare
from cgfort._oracle.whole_run.drift import Drift
from cgfort._oracle.whole_run.ending import STOP, broken_invariant, looks_converged, wrong_stop
from cgfort._oracle.whole_run.reference import Reference, rows_of
from cgfort._oracle.whole_run.releases import is_of_another_release
from cgfort._oracle.whole_run.suspects import explanation
from cgfort._solving.result import Result

# Few rerounded runs are enough to agree; before a departure is reported, more get the chance to excuse it.
_RUNS = (8, 32)
_FEWEST_CONFIRMED = 3  # Steps by the rule, where most of the trace lies past the horizon


def judge_run(trace: Trace, reference: Reference) -> Verdict:
    result = reference.run(vectors=any(name in trace.columns for name in ("x", "g", "d")))
    drift = Drift(reference, rows_of(result), min(trace.last, result.nit))
    for runs in _RUNS:
        drift.measure(runs)
        departure = compare(trace, drift.rows, drift.tolerance, drift.horizon, not result.success).first
        departure = departure or wrong_stop(trace, drift)
        if departure is None:
            break
    cause = None
    if departure is None and not _is_identical(trace, drift, result) and (fault := broken_invariant(trace, drift)):
        departure, cause = fault
    if departure is None:
        return _agrees(trace, drift, result)
    if is_of_another_release(trace, reference, drift.rows, departure):
        return _of_another_release(trace, drift, departure)
    return _departs(trace, drift, result, departure, cause or likely_cause(trace, drift, departure))


def _literal_comparison(trace: Trace, drift: Drift, result: Result) -> Comparison:
    return compare(trace, drift.rows, lambda _: np.zeros(len(drift.rows)), math.inf, not result.success)


def _is_identical(trace: Trace, drift: Drift, result: Result) -> bool:
    return trace.last == result.nit and _literal_comparison(trace, drift, result).first is None


def _horizon(trace: Trace, drift: Drift) -> int | None:
    return int(drift.horizon) if drift.horizon <= max(trace.last, min(trace.last + 1, len(drift.rows) - 1)) else None


def _agrees(trace: Trace, drift: Drift, result: Result) -> Verdict:
    horizon, is_cut = _horizon(trace, drift), not result.success
    telling = compare(trace, drift.rows, drift.tolerance, drift.horizon, is_cut).telling
    literal = _literal_comparison(trace, drift, result)
    is_identical = _is_identical(trace, drift, result)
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
    confirmed = int(np.count_nonzero(~drift.rows["restart"][1 : judged[-1]]))
    is_slight = not is_identical and len(judged) < len(trace.k) / 2 and confirmed < _FEWEST_CONFIRMED
    if is_slight:
        lines = [
            f"Inconclusive: only {len(judged)} of {len(trace.k)} rows can be compared with {_title(drift.reference)}, "
            f"and they hold {counted(confirmed, 'step')} by the rule."
        ]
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
    if is_slight:
        lines += _advice(trace, drift.reference)
    message = "\n".join(lines + trace.omissions)
    return Verdict(not is_slight, message, horizon=horizon, stops_early=stops_early, inconclusive=is_slight)


def _what_differs(trace: Trace, result: Result, departure: Departure) -> str:
    _, quantity, found, expected, tolerance, element = departure
    if quantity == STOP and found < expected:
        return f"the trace stops early, and ours goes on to iteration {result.nit}"
    if quantity == STOP:
        return f"the run should stop here, and the trace goes on to iteration {trace.last}"
    digits = "" if not abs(found - expected) > 1e-7 * abs(expected) else ".10g"
    what = f"{quantity}{f'_{element}' if element else ''} is {found:{digits}}"
    what += "" if math.isnan(tolerance) else f" and ours is {expected:{digits}}"
    return what + (f"; rounding and printing allow {tolerance:.1g}" if tolerance > 0 else "")


def _of_another_release(trace: Trace, drift: Drift, departure: Departure) -> Verdict:
    lines = [
        f"Inconclusive: cgfort made this trace, and this release's default differs from it at iteration "
        f"{departure.iteration}, for {_title(drift.reference)}.",
        "Without a protocol, the default method, the first step, the safeguards and the stop may change from one "
        "release to the next. Write the trace again, or use a protocol, whose runs never change.",
    ]
    if not trace.settings and (other := explanation(trace, drift, departure)):
        lines.append(f"Or its run had other settings than those given: {other}.")
    return Verdict(False, "\n".join(lines + trace.omissions), inconclusive=True)


def _departs(trace: Trace, drift: Drift, result: Result, departure: Departure, cause: str) -> Verdict:
    k, quantity = departure.iteration, departure.quantity
    stops_early = quantity == STOP and departure.found < departure.expected
    what = _what_differs(trace, result, departure)
    lines = [f"Departs from {_title(drift.reference)} at iteration {k}: {what}.", f"Likely cause: {cause}."]
    if stops_early:
        lines.append(f"No row departs. To judge only these rows, set maxiter to {trace.last}.")
    if "method" not in drift.reference.options:
        lines.append("No method was named, so ours is the default.")
    if (horizon := _horizon(trace, drift)) is not None:
        lines.append(f"From iteration {horizon} rounding alone changes this run, so its values cannot be judged there.")
    if "line search" in cause:
        lines += _advice(trace, drift.reference)
    return Verdict(False, "\n".join(lines + trace.omissions), k, quantity, cause, horizon, stops_early)


def _advice(trace: Trace, reference: Reference) -> list[str]:
    if "x" in trace.columns:
        return []
    n = reference.problem.n
    return [
        f"To judge the rule under your own search, step by step, add the columns x_1 to x_{n} and g_1 to g_{n}, "
        "in full precision."
    ]


def _title(reference: Reference) -> str:
    protocol = reference.options.get("protocol", "").strip().lower()
    under = f", protocol {protocol}" if protocol else ""
    return f"{reference.method or 'the given rule'} on {reference.problem.name} (n = {reference.problem.n}{under})"
