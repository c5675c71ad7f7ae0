"""The verdict on a trace's own steps, and its report."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cgfort._oracle.stepwise import faults, matching
from cgfort._oracle.stepwise.findings import Findings
from cgfort._oracle.stepwise.following import KINDS, NEITHER, RESTART, RULE, UNJUDGED
from cgfort._oracle.stepwise.matching import is_enough, of_kind
from cgfort._oracle.stepwise.objective import Fault, Objective, first_mismatch, path_of
from cgfort._oracle.stepwise.restarts import Restarts
from cgfort._oracle.stepwise.searches import Searches
from cgfort._oracle.trace import Trace
from cgfort._oracle.verdict import Verdict, counted
from cgfort._solving.step import Rule

_OF_THE_RULE = ("beta", "d")
_MOST_LISTED = 6


class Claim(NamedTuple):
    """What the caller says of the code. None leaves a part open."""

    method: str | Rule | None
    params: Mapping[str, float]
    restart: str | None
    c1: float | None
    c2: float | None
    is_strong: bool  # Whether c2 bounds the slope on both sides


@np.errstate(all="ignore")
def judge_steps(trace: Trace, claim: Claim, objective: Objective | None) -> Verdict:
    path = path_of(trace, objective)
    found = Findings(trace, objective, path, claim.method, claim.params) if len(path.k) > 2 else None
    if found is None or not found.turns:
        return _without_turns(trace, len(path.k))
    path, turns, notes = found.path, found.turns, list(_notes(found))
    restarts, searches = Restarts(path, turns), Searches(path, found.lines)
    fault = min(_faults(found, claim, restarts, searches, notes), key=lambda fault: fault.iteration, default=None)
    doubt = _doubt(found, claim, fault)
    fault = None if doubt else fault
    lines = [*_heading(found, claim, fault, doubt), _tally(found)]
    if [match.label for match in found.matches] != [found.label]:
        lines += matching.sentences(found.matches, searches.is_nearly_exact)
    test = restarts.likely_test() if len(of_kind(turns, RULE)) > len(of_kind(turns, NEITHER)) else None
    if test and test[1]:
        lines.append(f"Restarts: it seems to restart {test[1]}.")
    elif restarts.is_restart.any() and not fault and not doubt:
        lines.append("Restarts: no usual test explains them all.")
    return Verdict(
        agrees=not doubt and not fault,
        message="\n".join([*lines, *searches.sentences(), *notes, *trace.omissions]),
        iteration=fault.iteration if fault else None,
        quantity=fault.quantity if fault else None,
        cause=fault.cause if fault else None,
        inconclusive=bool(doubt),
        matches=[match.method for match in found.matches],
        steps={kind: [int(path.k[turn.row]) for turn in of_kind(turns, kind)] for kind in KINDS},
        restart=test[0] if test else None,
        search=searches.summary(),
    )


def _without_turns(trace: Trace, rows: int) -> Verdict:
    x = trace.columns["x"].values
    why = f"it has {counted(rows, 'distinct row')} with a whole, finite x and g, and a change of direction takes three"
    if rows > 2:
        why = "its iterates lie along one line"
    if len(x) > 2 and (x[1:] == x[-1]).all():
        why = "every row has the same x; a callback must keep x.copy(), since many codes write into one array"
    message = "\n".join([f"Inconclusive: {why}.", *trace.omissions])
    return Verdict(False, message, inconclusive=True, matches=[], steps={kind: [] for kind in KINDS})


def _faults(found: Findings, claim: Claim, restarts: Restarts, searches: Searches, notes: list[str]) -> Iterator[Fault]:
    if found.objective is not None:
        mismatch, is_by_differences = first_mismatch(found.trace, found.path, found.objective)
        if is_by_differences:
            notes.append("Its gradient is the problem's only as closely as differences or single precision give it.")
        if mismatch:
            yield mismatch
    yield from faults.of_direction(found, searches)
    if claim.restart and (wrong := restarts.first_fault(claim.restart)):
        yield Fault(int(found.path.k[wrong[0].row]), "restart", f"it does not restart by {claim.restart}", wrong[1])
    if broken := searches.first_fault(claim.c1, claim.c2, claim.is_strong):
        yield Fault(broken[0], broken[1], "the step that arrives fails a Wolfe condition", broken[2])
    yield from faults.of_printed_beta(found, notes)
    yield from faults.of_the_end(found.trace)


def _doubt(found: Findings, claim: Claim, fault: Fault | None) -> str | None:
    """Why there can be no verdict."""
    path, turns = found.path, found.turns
    if fault and fault.quantity in _OF_THE_RULE and faults.has_partial_vectors(found.trace):
        return "gnorm is larger than the norm of g, so the vectors seem to be given only in part; print them whole"
    if fault and found.trace.is_ours and claim.method is None and not found.matches:
        return "cgfort made this trace, by no formula for a single step; name its problem to compare the whole run"
    if fault or is_enough(turns):
        return None
    confirmed, restarts, unjudged = (len(of_kind(turns, kind)) for kind in (RULE, RESTART, UNJUDGED))
    if 2 * path.follows_gap.sum() >= len(turns):
        why = "k skips iterations, and every iterate is needed"
    elif 2 * restarts > len(turns):
        why = "most steps are restarts, as in steepest descent"
    elif all(path.continues(row - 1, row) for row in range(1, len(path.k) - 1)):
        why = "the iterates lie along one line, as far as their digits show"
    elif 2 * unjudged > len(turns):
        why = "print more digits of x and g, or use a run with longer steps"
    else:
        why = "use a longer run"
    return (
        f"{confirmed} of {counted(len(turns), 'step')} can confirm {found.label if claim.method else 'a method'}; {why}"
    )


def _heading(found: Findings, claim: Claim, fault: Fault | None, doubt: str | None) -> Iterator[str]:
    if doubt:
        yield f"Inconclusive: {doubt}."
    elif fault is None:
        yield f"Agrees with {found.label}, step by step."
    else:
        is_unmatched = claim.method is None and not found.matches and fault.quantity in _OF_THE_RULE
        subject = (
            f"Matches no method. It departs from the closest, {found.label},"
            if is_unmatched
            else f"Departs from {found.label}"
        )
        yield f"{subject} at iteration {fault.iteration}: {fault.what}."
        yield f"Likely cause: {fault.cause}."


def _tally(found: Findings) -> str:
    confirmed, restarts, misfits, unjudged = (of_kind(found.turns, kind) for kind in KINDS)
    parts = [f"{len(confirmed)} by the rule"]
    if confirmed:
        typical = math.ceil(math.log10(np.median([turn.resolution for turn in confirmed])))
        parts[0] += f" (beta to within about 1e{typical})"
    if restarts:
        own = sum(turn.is_steepest for turn in restarts)
        parts.append(counted(len(restarts), "restart") + f" ({own} where the rule's own beta is 0)" * bool(own))
    if misfits:
        listed = [str(found.path.k[turn.row]) for turn in misfits[:_MOST_LISTED]]
        parts.append(f"{len(misfits)} neither (at {', '.join(listed)}{', ...' * (len(misfits) > _MOST_LISTED)})")
    if unjudged:
        parts.append(f"{len(unjudged)} that cannot be judged")
    return f"Of {counted(len(found.turns), 'step')} after the first: {', '.join(parts)}."


def _notes(found: Findings) -> Iterator[str]:
    path = found.path
    if merged := len(path.k) - len(found.turns) - 2:
        yield f"Merged: {counted(merged, 'row')} along one line with the last, as further points of one search."
    if dropped := len(found.trace.k) - len(path.k):
        yield f"Left out: {counted(dropped, 'row')} with a repeated, missing or infinite x or g."
    if not path.follows_gap[1] and not path.fit_to_minus_g(0, 1).holds:
        yield "The first step is not along -g, so the first row is taken to come after the start."
    if found.is_rough:
        what = "some of its arithmetic" if "g" in found.trace.columns else "its gradient from differences, or"
        yield f"The steps fit only as closely as with {what} in single precision, and were judged so."
