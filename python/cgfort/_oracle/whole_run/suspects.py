"""Known mistakes, each as the trace that it would give, and the search for the one that a trace shows."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cgfort._inputs.arrays import Vector
from cgfort._oracle.mistakes import WRONG_BETAS
from cgfort._oracle.steps import COEFFICIENTS, RULES, formula_of
from cgfort._oracle.trace import Trace
from cgfort._oracle.whole_run.comparison import Departure, compare
from cgfort._oracle.whole_run.drift import Drift
from cgfort._oracle.whole_run.ending import STOP
from cgfort._oracle.whole_run.reference import Reference, Rows
from cgfort._solving.catalogue import METHODS, RESTARTS, SEARCHES
from cgfort._solving.protocols import paper_names
from cgfort._solving.step import PRODUCTS, Step

_FURTHER_ROWS = 30  # Past the departure, on which suspects are told apart
_CONFIRMING_ROWS = 3  # Past the departure, which a suspect must explain as well
_LOOSEST, _TIGHTEST = 1e-3, 1e-10  # Relative tolerances


class Suspect(NamedTuple):
    sentence: str  # With {} for the variant, and {k} for the first iteration that has a beta
    variant: str
    rows: Callable[[int], Rows]  # To a given iteration


def explanation(trace: Trace, drift: Drift, departure: Departure) -> str | None:
    """The mistake that accounts for the most of the trace, past the departure."""
    k = departure.iteration
    relative = np.clip(drift.relative_tolerance(), _TIGHTEST, _LOOSEST)

    def first_misfit(rows: Rows, last: int) -> float:
        scale = np.append(relative, np.full(len(rows), _LOOSEST))[: len(rows)]
        scale[k + 1 :] = np.minimum(scale[k + 1 :] * 100, _LOOSEST)  # That run drifts in its own way.
        is_cut = len(rows) > last or len(rows) - 1 == drift.reference.option("maxiter")
        first = compare(trace, rows, lambda name: scale * abs(rows[name]) * (name != "nfev"), last, is_cut).first
        if first is not None:
            return first.iteration
        ends = min(trace.last, len(rows) - 1)
        may_differ = trace.last == len(rows) - 1 or ends >= last or (ends == trace.last and departure.quantity != STOP)
        return math.inf if may_differ else ends

    def fits(rows: Rows) -> bool:
        return (
            len(rows) > k and not compare(trace, rows, drift.tolerance, min(drift.horizon, drift.last + 1), True).first
        )

    # A slightly different start may hide behind the printed digits for many rows, so it gets the full test.
    for suspect in _starts(drift.reference) if k > 0 and not fits(drift.rows) else ():
        if fits(suspect.rows(drift.last + 1)):
            return suspect.sentence
    if first_misfit(drift.reference.rows(k + 1), k + 1) > k:
        return None  # The departure is too slight to tell suspects from the reference.
    scored = []
    for suspect in _suspects(drift.reference, departure):
        try:
            if first_misfit(suspect.rows(k + 1), k + 1) > k:
                rows = suspect.rows(k + _FURTHER_ROWS)
                scored.append((first_misfit(rows, k + _FURTHER_ROWS), suspect, rows))
        except ValueError:  # Options that do not go together
            continue
    if not scored:
        return None
    best, suspect, rows = max(scored, key=lambda entry: entry[0])
    if best <= min(k + _CONFIRMING_ROWS, drift.horizon - 1):
        return None
    variants = [other.variant for score, other, _ in scored if score == best and other.sentence == suspect.sentence]
    return suspect.sentence.format(" or ".join(variants[:3]), k=int(np.argmax(rows["beta"] != 0)))


def _suspects(reference: Reference, departure: Departure) -> Iterator[Suspect]:
    """The likelier first, since that settles a tie."""
    yield from _bookkeeping(reference, departure.quantity)
    if departure.iteration == 0:
        yield from _starts(reference)
    if departure.quantity == STOP:
        yield from _stops(reference)
    if departure.iteration > 0:
        yield from _directions(reference)
        yield from _searches(reference)


def _bookkeeping(reference: Reference, quantity: str) -> Iterator[Suspect]:
    """The run is right, and its record is not."""

    def from_one(last: int) -> Rows:
        rows = reference.rows(last)
        return rows[np.r_[0, : len(rows)]]

    def rewritten(column: Callable[[Rows], Any], last: int) -> Rows:
        rows = reference.rows(last + 1, vectors=quantity in ("gnorm", "alpha"))
        with np.errstate(all="ignore"):
            rows[quantity] = column(rows)
        return rows[[name for name in rows.dtype.names or () if name not in ("x", "g", "d")]][: last + 1]

    yield Suspect("k counts from 1, but the start is row 0", "", from_one)
    for sentence, column in _REWRITES.get(quantity, {}).items():
        yield Suspect(sentence, "", functools.partial(rewritten, column))
    if quantity in ("f", "gnorm", "alpha", "nfev", "beta", "theta"):
        late = f"{quantity} is one row late: row k has the value that belongs to row k - 1"
        yield Suspect(
            late, "", functools.partial(rewritten, lambda rows: np.r_[rows[quantity][0], rows[quantity][:-1]])
        )
        early = f"{quantity} is one row early: row k has the value that belongs to row k + 1"
        yield Suspect(early, "", functools.partial(rewritten, lambda rows: np.roll(rows[quantity], -1)))


def _length(vectors: Vector) -> Any:
    return np.linalg.norm(vectors, axis=1)


_REWRITES: dict[str, dict[str, Callable[[Rows], Any]]] = {
    "nfev": {
        "the start is not counted in nfev": lambda r: r["nfev"] - 1,
        "the start is counted twice in nfev": lambda r: r["nfev"] + 1,
        "nfev counts f and the gradient separately; one evaluation gives both": lambda r: 2 * r["nfev"],
        "nfev counts one more evaluation in each iteration": lambda r: r["nfev"] + r["k"],
        "nfev misses one evaluation in each iteration": lambda r: r["nfev"] - r["k"],
        "nfev is each search's own count, not the total so far": lambda r: np.diff(r["nfev"], prepend=0),
    },
    "gnorm": {
        "gnorm is the max norm, not the 2-norm": lambda r: abs(r["g"]).max(axis=1),
        "gnorm is the square of the 2-norm": lambda r: r["gnorm"] ** 2,
        "gnorm is the 1-norm, not the 2-norm": lambda r: abs(r["g"]).sum(axis=1),
        "gnorm is the root mean square, not the 2-norm": lambda r: r["gnorm"] / math.sqrt(r["g"].shape[1]),
    },
    "alpha": {"alpha is the distance moved, not the multiple of d": lambda r: r["alpha"] * np.roll(_length(r["d"]), 1)},
    "beta": {
        "beta at iteration {k} is printed with the opposite sign, though the steps are right": lambda r: -r["beta"],
        "beta is printed as the coefficient of s = alpha d, not of d": lambda r: np.nan_to_num(r["beta"] / r["alpha"]),
    },
}


def _starts(reference: Reference) -> Iterator[Suspect]:
    with np.errstate(over="ignore"):
        single = dataclasses.replace(reference, x0=reference.start.astype(np.float32).astype(np.float64))
    yield Suspect("the start is rounded to single precision (in Fortran, write -1.2d0, not -1.2)", "", single.rows)
    if reference.x0 is not None:
        yield Suspect("it begins at the standard start, not at x0", "", dataclasses.replace(reference, x0=None).rows)


def _stops(reference: Reference) -> Iterator[Suspect]:
    for norm, name in ((math.inf, "max norm"), (2, "2-norm"), (1, "1-norm")):
        yield Suspect("its stop test matches the {} of the gradient", name, reference.changed(norm=norm).rows)
    squared = reference.changed(gtol=math.sqrt(reference.option("gtol")), norm=2)
    yield Suspect("its stop test matches g.g <= gtol, with no square root", "", squared.rows)
    for power in range(2, 13):
        yield Suspect(
            "its stop test matches gtol = {}", f"1e-{power}", reference.changed(gtol=float(f"1e-{power}")).rows
        )


def _directions(reference: Reference) -> Iterator[Suspect]:
    method, restart = reference.method, reference.option("restart").strip().lower()
    without_powell = "every_n" if "every_n" in restart else "none"
    if "powell" in restart:
        yield Suspect("no restart where Powell's test asks for one", "", reference.changed(restart=without_powell).rows)
    for name in METHODS:
        if name != method:
            yield Suspect("the trace matches {}", name, reference.changed(method=name, params=None).rows)
    if reference.parameters and method:
        defaults = {name: parameter.default for name, parameter in METHODS[method].parameters.items()}
        yield Suspect("the trace matches the default parameters", "", reference.changed(params=defaults).rows)
    for name in RESTARTS:
        yield Suspect("its restarts match restart = {}", name, reference.changed(restart=name).rows)
    if method is None or method not in RULES:
        return
    label, formula = method.upper(), formula_of(method, reference.parameters)

    def altered(beta: Callable[[float, Step], float], **options: Any) -> Callable[[int], Rows]:
        def rule(step: Step) -> dict[str, float]:
            products = np.array([*(getattr(step, name) for name in PRODUCTS[:-1]), np.linalg.norm(step.x)])
            ours = dict(zip(COEFFICIENTS, formula(products), strict=True))
            return ours | {"beta": beta(ours["beta"], step)}

        return reference.changed(method=rule, params=None, **options).rows

    def restarting(test: Callable[[Step], bool]) -> Callable[[int], Rows]:
        return altered(lambda beta, step: math.nan if test(step) else beta, restart=without_powell)

    for sentence, change in WRONG_BETAS.items():
        wrong = functools.partial(lambda change, beta, step: change(beta, step.alpha), change)
        yield Suspect(f"beta at iteration {{k}} is {sentence}", label, altered(wrong))
    yield Suspect("beta is always 0: this is steepest descent", "", restarting(lambda _: True))
    if "powell" in restart:
        for ratio in (0.01, 0.02, 0.05, 0.1, 0.15, 0.25, 0.3, 0.4, 0.5, 0.8, 0.9, 1.0, 2.0):
            test = functools.partial(lambda ratio, step: abs(step.gg0) >= ratio * step.gg, ratio)
            yield Suspect("Powell's test has the constant {}, not 0.2", f"{ratio:g}", restarting(test))
        for sentence, wrong_test in _WRONG_POWELL_TESTS.items():
            yield Suspect(f"Powell's test {sentence}", "", restarting(wrong_test))


_WRONG_POWELL_TESTS: dict[str, Callable[[Step], bool]] = {
    "lacks the absolute value in |g.g0| >= 0.2 g.g": lambda step: step.gg0 >= 0.2 * step.gg,
    "compares with g0.g0, not with g.g": lambda step: abs(step.gg0) >= 0.2 * step.g0g0,
    "compares with the norm of g, not with its square": lambda step: abs(step.gg0) >= 0.2 * step.gg**0.5,
    "is reversed: it must restart when |g.g0| >= 0.2 g.g": lambda step: abs(step.gg0) < 0.2 * step.gg,
}


def _searches(reference: Reference) -> Iterator[Suspect]:
    for c2 in (0.9, 0.5, 0.1, 0.01, 0.001, 0.0001, 0.05, 0.2, 0.25, 0.3, 0.4, 0.7, 0.8, 0.99):
        yield Suspect("its line search matches c2 = {} in the slope test", f"{c2:g}", reference.changed(c2=c2).rows)
    for c1 in (0.0, 0.0001, 0.001, 0.01, 0.1, 0.2, 0.3, 0.4, 0.5):
        yield Suspect("its line search matches c1 = {} in the decrease test", f"{c1:g}", reference.changed(c1=c1).rows)
    for name in paper_names():
        yield Suspect("the trace matches protocol {}", name, reference.changed(protocol=name).rows)
    for name in SEARCHES:
        yield Suspect("its line search matches {}", name, reference.changed(line_search=name, c1=None, c2=None).rows)
