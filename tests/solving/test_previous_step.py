"""What a user's rule sees of the step before, and a rule that returns a whole direction."""

import tracemalloc

import numpy as np
import pytest

from cgfort import solve
from objectives import bumpy_bowl, outcome, rosenbrock


def hs(step):
    return step.gy / step.dy


def kinked(x):
    """Searches fail on it, and the run goes on from their lowest trials."""
    f, g = rosenbrock(x)
    return f + 3 * np.abs(x - 0.3).sum(), g + 3 * np.sign(x - 0.3)


@pytest.mark.parametrize(
    ("objective", "options"),
    [
        (rosenbrock, {"restart": "none"}),
        (rosenbrock, {"restart": "powell"}),
        (rosenbrock, {"restart": "every_n"}),
        (rosenbrock, {"protocol": "murad2025"}),
        (kinked, {"restart": "none"}),
    ],
)
def test_previous_is_the_step_before_whether_or_not_the_rule_was_called(objective, options):
    seen = {}

    def rule(step):
        seen[step.k] = step.previous
        if step.previous is not None:
            assert np.array_equal(step.previous.g, step.g0)
        return hs(step)

    trace = solve(objective, np.linspace(-1, 2, 5), jac=True, method=rule, trace="vectors", **options).trace
    assert len(seen) > 5
    for k, previous in seen.items():
        if k == 1:
            assert previous is None
            continue
        end, start = trace[k - 1], trace[k - 2]
        assert (previous.k, previous.f, previous.f0, previous.alpha) == (k - 1, end.f, start.f, end.alpha)
        vectors = {"g": end.g, "g0": start.g, "d": start.d, "y": end.g - start.g, "s": end.alpha * start.d}
        for name, vector in (vectors | {"x": end.x}).items():
            assert np.array_equal(getattr(previous, name), vector)
        for u, v in ("gg", "gy", "yy", "gd", "dy", "dd", "sy", ("g", "g0"), ("g0", "g0"), ("g0", "d")):
            rounding = 1e-12 * np.linalg.norm(vectors[u]) * np.linalg.norm(vectors[v])
            assert abs(getattr(previous, u + v) - vectors[u] @ vectors[v]) <= rounding
    if options.get("restart") in ("powell", "every_n"):
        assert any(k > 1 and k - 1 not in seen for k in seen)


def test_under_a_preconditioner_previous_has_the_products_that_the_rule_saw_or_would_have():
    diagonal, checked = np.linspace(0.1, 2, 5), []

    def rule(step):
        if (previous := step.previous) is not None:
            assert previous.gg == pytest.approx(previous.g @ (diagonal * previous.g))
            checked.append(step.k)
        return hs(step)

    solve(rosenbrock, np.zeros(5), jac=True, method=rule, preconditioner=diagonal)
    assert np.diff(checked).max() > 1


def test_a_rule_may_first_ask_late_and_each_run_begins_afresh():
    def rule(step):
        return hs(step) if step.k % 7 or step.previous is None else (hs(step) + hs(step.previous)) / 2

    objective, start = bumpy_bowl(2, n=20)
    first, second = (solve(objective, start, jac=True, method=rule, restart="none") for _ in range(2))
    assert first.success
    assert outcome(first) == outcome(second) != outcome(solve(objective, start, jac=True, method=hs, restart="none"))


def earlier_k(step):
    return getattr(step.previous, "k", 0)


class Rule:
    def __call__(self, step):
        return hs(step) * (step.k - earlier_k(step))


@pytest.mark.parametrize(
    "rule",
    [
        lambda step: hs(step) * (step.k - earlier_k(step)),
        lambda step, name="previous": step.gy / step.dy * (step.k - getattr(getattr(step, name), "k", 0)),
        lambda step: step.gy / step.dy * (step.k - sum(earlier_k(step) for _ in "1")),
        lambda *arguments: Rule()(*arguments),
        Rule(),
    ],
    ids=["helper", "getattr", "closure", "wrapper", "object"],
)
def test_a_rule_may_ask_in_any_way(rule):
    assert outcome(solve("rosenbrock", method=rule)) == outcome(solve("rosenbrock", method=hs))


def test_a_rule_that_never_asks_holds_no_further_vectors():
    def peak(method):
        tracemalloc.start()
        solve("dixon3dq", n=10_000, method=method, maxiter=9)
        held = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return held / 80_000

    assert peak(hs) < peak("hs") + 2


def test_only_one_step_is_kept():
    kept = []

    def rule(step):
        kept.append(step)
        if step.k == 3:
            with pytest.raises(AttributeError, match="one earlier step only"):
                _ = step.previous.previous
        return hs(step)

    tracemalloc.start()
    solve("dixon3dq", n=10_000, method=rule, restart="none", maxiter=60)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * 80_000
    assert kept[2].previous.k == 2
    with pytest.raises(RuntimeError, match="while the rule is running"):
        _ = kept[5].previous


@pytest.mark.parametrize("n", [1, 6])
@pytest.mark.parametrize("options", [{"restart": "none"}, {"protocol": "murad2025"}], ids=str)
def test_a_whole_direction_is_the_one_searched(n, options):
    given = {}

    def rule(step):
        given[step.k] = -step.g / np.arange(1, n + 1) + 0.01 * np.tanh(step.d) * abs(step.g)
        return given[step.k]

    objective, start = bumpy_bowl(3, n=n)
    trace = solve(objective, start, jac=True, method=rule, trace="vectors", maxiter=20, gtol=1e-9, **options).trace
    assert given or n == 1
    for k, direction in given.items():
        assert np.array_equal(trace.d[k], direction)
        assert np.isnan(trace.beta[k])
        np.testing.assert_allclose(trace.x[k + 1], trace.x[k] + trace.alpha[k + 1] * direction, atol=1e-15)


def test_a_direction_runs_as_its_coefficients_do():
    objective, start = bumpy_bowl(1)
    whole, scalar = (solve(objective, start, jac=True, method=rule) for rule in (lambda s: hs(s) * s.d - s.g, hs))
    assert whole.success
    assert abs(whole.nfev - scalar.nfev) <= 2


@pytest.mark.parametrize("factor", [1, 0, np.nan, np.inf])
def test_a_direction_that_is_not_downhill_or_not_finite_restarts(factor):
    objective, start = bumpy_bowl(1)
    trace = solve(objective, start, jac=True, method=lambda step: factor * step.g, restart="none", trace=True).trace
    assert trace.restart[1:-1].all()
    assert trace.gnorm[-1] < 1e-4


@pytest.mark.parametrize("answer", [np.ones(3), np.ones(2) * 1j, [1.0, 2.0]], ids=repr)
def test_a_misshapen_direction_is_refused(answer):
    with pytest.raises((TypeError, ValueError), match=r"a rule must return beta.* direction"):
        solve("rosenbrock", method=lambda step: answer, restart="none")
