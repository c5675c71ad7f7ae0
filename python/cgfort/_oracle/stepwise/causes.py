"""Why steps do not fit a rule: a known mistake if one fits them all, and otherwise what the steps show."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from cgfort._oracle.stepwise.fitting import length
from cgfort._oracle.stepwise.following import NEITHER, RULE, Turn
from cgfort._oracle.stepwise.matching import fitting_turns, is_enough, matches_of, of_kind, survey
from cgfort._oracle.stepwise.path import Path
from cgfort._oracle.stepwise.rules import Predictor
from cgfort._oracle.stepwise.variants import fitting_variant, found_beta

_MOST_FOR_A_BRANCH = 0.25  # The share of misfits up to which the formula itself is taken to be right
_FEWEST_FOR_A_PART = 2  # Steps that only that part of a hybrid fits


def is_isolated(turns: list[Turn]) -> bool:
    """Whether a single step misfits, among enough that fit. No other formula is then worth a search."""
    return len(of_kind(turns, NEITHER)) == 1 and is_enough(turns)


def known_cause(
    path: Path, predictor: Predictor, method: str | None, params: Mapping[str, float], *, is_wide: bool
) -> str | None:
    """`method` is None for a user's rule. If `is_wide`, the mistakes of other methods are tried too."""
    _, misfit = fitting_turns(path, predictor)
    if misfit is None:
        return None
    matches, misfits = matches_of(path)
    if best := [match.method for match in matches if match.extra_restarts == matches[0].extra_restarts]:
        return f"the trace matches {' or '.join(best[:3])}" + " with the default parameters" * (best == [method])
    if method and (found := fitting_variant(path, method, params, misfit)):
        return found[0].words if found[0].is_mistake else f"the trace matches {method} with {found[0].words}"
    for rows, when, whose in ((1, "late", "k - 1"), (-1, "early", "k + 1")):
        turns, other_misfit = fitting_turns(path.with_gradients_moved(rows), predictor)
        if other_misfit is None and is_enough(turns):
            return f"g is one row {when}: row k has the gradient that belongs to row {whose}"
    for other, first in misfits.items() if is_wide else ():
        if other != method and (found := fitting_variant(path, other, {}, first)) and is_enough(found[1]):
            return found[0].words if found[0].is_mistake else f"the trace matches {other} with {found[0].words}"
    return None


def hybrid(path: Path) -> str | None:
    """Two methods that fit the first steps between them."""
    surveyed = survey(path)
    fitted, missed = (
        {method: {turn.row for turn in of_kind(turns, kind)} for method, turns in surveyed.items()}
        for kind in (RULE, NEITHER)
    )
    for one, other in itertools.combinations(surveyed, 2):
        shares = len(fitted[one] & missed[other]), len(fitted[other] & missed[one])
        if not missed[one] & missed[other] and min(shares) >= _FEWEST_FOR_A_PART:
            return f"a hybrid: some steps are those of {one}, and the others those of {other}"
    return None


def observation(path: Path, predictor: Predictor, turns: list[Turn]) -> tuple[str, str, str]:
    """Of the first misfit: the quantity, what is seen, and what that suggests."""
    misfits, confirmed = of_kind(turns, NEITHER), of_kind(turns, RULE)
    turn = misfits[0]
    beta, _ = found_beta(path, predictor, turn)
    if not math.isfinite(beta.value):
        return "d", "the step is not along the rule's direction", _off_the_plane(path, turn)
    ratio = beta.value / np.float64(turn.beta.value)
    digits = int(np.clip(3 - np.log10(abs(ratio - 1)), 4, 12)) if math.isfinite(ratio) else 4
    if turn.line.alpha.is_lost:  # The length of d is not known, and beta depends on it.
        what = f"beta is {ratio:.{digits}g} times the rule's"
    else:
        what = f"beta is {beta.value:.{digits}g} and the rule gives {turn.beta.value:.{digits}g}"
    factor = f"beta at iteration {path.k[turn.row]} is {ratio:.{digits}g} times the rule's value"
    factor = factor if math.isfinite(ratio) else f"beta at iteration {path.k[turn.row]} should be 0"
    if len(misfits) <= _MOST_FOR_A_BRANCH * (len(misfits) + len(confirmed)):
        return "beta", what, f"{factor}; most steps fit, so look for a bound, a branch or a special case"
    return "beta", what, f"{factor}: check the formula and its parameters"


def _off_the_plane(path: Path, turn: Turn) -> str:
    step, basis = path.move(turn.row, turn.after.end), path.basis(turn.line.origin, turn.row)
    lengths = np.maximum(np.linalg.norm(basis.value, axis=1), np.finfo(float).tiny)
    columns = basis.value.T / lengths
    multiples = np.linalg.lstsq(columns, step.value, rcond=None)[0]
    outside = length(step.value - columns @ multiples)
    others = "a preconditioner, memory, bounds or missing rows, and check that g is the gradient at x"
    if outside > length(step.error) + abs(multiples) @ (np.linalg.norm(basis.error, axis=1) / lengths):
        share = outside / length(step.value)
        return f"the step leaves the span of g, d and y, by {share:.2g} of its length: look for {others}"
    if path.n > len(lengths):
        return "the step is a sum of g, d and y, but not with the rule's theta and gamma"
    return f"no beta gives this step: check theta and gamma, look for {others}"
