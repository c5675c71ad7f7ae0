"""`verify`: chooses how a trace can be judged, from what it holds and what the caller says of it."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from cgfort import problems
from cgfort._inputs.checks import describe
from cgfort._oracle.claims import claim_of, objective_of
from cgfort._oracle.formats.reading import read_trace
from cgfort._oracle.formats.settings import OWN
from cgfort._oracle.parts.rule_check import verify_steps
from cgfort._oracle.stepwise.judging import judge_steps
from cgfort._oracle.trace import Trace
from cgfort._oracle.verdict import Verdict
from cgfort._oracle.whole_run.judging import judge_run
from cgfort._oracle.whole_run.reference import Reference, merged_settings, reference_for
from cgfort._oracle.whole_run.search import first_other_step, is_by_the_search
from cgfort.problems import Problem

_BY_CHANCE = 2  # Iterations for which another search may happen to take our steps


def verify(
    trace: Any,
    problem: str | Problem | Callable[..., Any] | None = None,
    x0: npt.ArrayLike | None = None,
    *,
    n: int | None = None,
    jac: Callable[..., Any] | bool | None = None,
    args: Any = (),
    columns: str | Sequence[str] | None = None,
    **options: Any,
) -> Verdict:
    """Judge another CG code by its trace: step by step from its own x and g, or against our run of its problem.

    Parameters
    ----------
    trace
        A path or an open file (delimited text or JSON, up to 64 MB); a list of dicts, a dict of columns, a record
        array or a pandas frame; or what a callback collects: a list of x, a list of (x, g), or (xs, gs).
        Row k has x_k and g_k, and any of k, f, gnorm (the 2-norm), alpha (the step that reached x_k), beta and theta
        (which form d_k), and nfev. Without x, it needs k, with the start as row 0, and a built-in or defined problem.
    problem, jac, args
        A built-in's name, a `Problem`, or your function as for `solve`. It gives g if the trace has only x. With a
        name or a `Problem`, the whole run is compared with ours too, unless the code has a search of its own.
    x0, n
        The start of our run. A short x0 is repeated to length n.
    columns
        Names for the columns of a trace that has none, in order, as in "k,f,x,g". x and g share the cells left over.
    options
        Those of `solve` that define a run. With no `method`, the verdict says which ones match. Any restart is
        allowed unless `restart` is given. A file from `cgfort trace` records its run, and what is given here wins.

    Returns
    -------
    A verdict, which is true if the trace agrees and prints as a report. Its fields are agrees, inconclusive,
    iteration, quantity, cause, matches, steps, restart, search, horizon, stops_early and message. A trace that
    cannot be read, or that has nothing to judge, raises ValueError.
    """
    theirs = read_trace(trace, columns)
    if "g0" in theirs.columns:
        method = options.get("method") or theirs.settings.get("method")
        if method is None:
            raise ValueError("these single steps do not say which method they are for: name it")
        recorded = theirs.settings.get("params", {}) if method == theirs.settings.get("method") else {}
        return verify_steps(theirs, method, options.get("params") or recorded)
    if callable(problem) and "x" not in theirs.columns and x0 is not None:
        problem = problems.define(getattr(problem, "__name__", "f"), problem, x0, jac=jac, args=args)
        jac, args = None, ()
    settings = merged_settings({"problem": problem, "x0": x0, "n": n, **options}, theirs.settings)
    problem = settings.get("problem")
    if isinstance(problem, str) and problem.startswith(OWN):
        if "g" not in theirs.columns:
            raise ValueError(f"the trace is of your own problem {problem:.40}: give that too, as in FILE.py:NAME")
        problem = None
    if problem is None or callable(problem):
        _require_vectors(theirs, problem, jac)
        return judge_steps(theirs, claim_of(settings, theirs), objective_of(theirs, problem, jac, args))
    if jac is not None or not (isinstance(args, tuple) and not args):
        raise TypeError("jac and args go with a function; a named or defined problem has its own gradient")
    return _against_problem(theirs, _sized(theirs, settings), settings)


def _require_vectors(trace: Trace, problem: object, jac: object) -> None:
    if "x" not in trace.columns and problem is not None:
        raise TypeError(
            f"problem must be a built-in's name or a Problem, got {describe(problem)}; "
            "a function needs x0 as well, or a trace with x"
        )
    if "x" not in trace.columns:
        raise ValueError(
            "the trace has no x and records no problem: add the columns x_1, x_2, ... and g_1, g_2, ... to judge it "
            "step by step, or name the problem, with n, the method and the protocol of its run"
        )
    if "g" not in trace.columns and problem is None and jac is None:
        raise ValueError(
            "the trace has x but no gradients: add the columns g_1, g_2, ..., or name the problem, or from Python "
            "give your gradient as jac"
        )
    if "g" in trace.columns and trace.width("g") != trace.width("x"):
        raise ValueError(f"the trace's x has {trace.width('x')} elements, and its g has {trace.width('g')}")


def _sized(trace: Trace, settings: Mapping[str, Any]) -> Reference:
    """If nothing else gives n, x does; unless f at the start shows that x is given only in part."""
    reference = reference_for(settings)
    width = trace.width("x")
    is_open = isinstance(settings["problem"], str) and not {"n", "x0"} & set(settings)
    if is_open and width not in (0, reference.problem.n):
        theirs = trace.columns["f"].values[0] if "f" in trace.columns else np.nan
        if width > reference.problem.n or not np.isclose(theirs, reference.problem.evaluate(reference.start)[0], 1e-4):
            reference = reference_for({**settings, "n": width})
    for name in ("x", "g", "d"):
        if trace.width(name) not in (0, reference.problem.n):
            mismatch = f"{name} has {trace.width(name)} elements, and n is {reference.problem.n}"
            if name == "x" and not (trace.is_numbered and trace.columns.keys() - {"x", "g", "d"}):
                raise ValueError(f"the trace's {mismatch}")
            del trace.columns[name]
            trace.omissions.append(f"Not judged: {mismatch}.")
    return reference


def _against_problem(trace: Trace, reference: Reference, settings: Mapping[str, Any]) -> Verdict:
    """The whole run first, if it can be ours; and the steps, where the whole run leaves the rule in doubt."""
    has_formula = reference.has_formula or not (trace.is_ours or "method" in settings or reference.option("memory"))
    if "x" not in trace.columns or not has_formula:
        return judge_run(trace, reference)

    def by_steps(preamble: str | None = None) -> Verdict:
        verdict = judge_steps(trace, claim_of(settings, trace), reference.problem.evaluate)
        return verdict if preamble is None else dataclasses.replace(verdict, message=f"{verdict.message}\n{preamble}")

    claims_our_search = trace.is_ours or "protocol" in settings or "line_search" in settings
    other_step = first_other_step(trace, reference)
    if not trace.is_numbered and (other_step == 0 or not claims_our_search):
        return by_steps()
    if not claims_our_search and other_step is not None:
        what = "first row is not our start" if other_step == 0 else "line search differs from ours"
        return by_steps(f"Its {what}, so the whole run was not compared.")

    whole = judge_run(trace, reference)
    if whole.agrees and (whole.horizon is None or trace.is_ours):
        return whole
    if whole.iteration is not None:
        is_search = is_by_the_search(trace, reference, whole.iteration)
        if not claims_our_search and (is_search or whole.iteration <= _BY_CHANCE):
            why = "its line search differs" if is_search else whole.cause
            return by_steps(f"As a whole run it leaves ours at iteration {whole.iteration}: {why}.")
        if not is_search:
            return whole
    omissions, trace.omissions = trace.omissions, []  # The first report has them.
    steps = by_steps()
    trace.omissions = omissions
    # A step that a safeguard of ours chose need not be the rule's, so only the whole run can fault a trace of ours.
    is_decisive = whole.iteration is None and not steps.inconclusive and (steps.agrees or not trace.is_ours)
    if is_decisive and not (whole.agrees and steps.agrees):
        reason = whole.message.removeprefix("Inconclusive: ")
        return dataclasses.replace(steps, message=f"{steps.message}\nAs a whole run: {reason}", horizon=whole.horizon)
    if whole.inconclusive and not steps.inconclusive:
        return whole
    found = {name: getattr(steps, name) for name in ("matches", "steps", "restart", "search")}
    return dataclasses.replace(whole, message=f"{whole.message}\nFrom its own x and g: {steps.message}", **found)
