import pickle
from pathlib import Path

import numpy as np
import pytest

from cgfort import Solver, solve
from objectives import START, bumpy_bowl, outcome, rosenbrock

STORED = Path(__file__).parents[1] / "stored"


def hs(step):
    return step.gy / step.dy


def finish(solver, objective, between=lambda solver: solver):
    while not solver.done:
        x = solver.ask()
        solver = between(solver)
        solver.tell(*objective(x))
        solver = between(solver)
    return solver.result


def through_a_pickle(solver):
    return pickle.loads(pickle.dumps(solver))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"memory": 3, "preconditioner": np.linspace(1, 2, 6)},
        {"method": "hs", "protocol": "murad2025"},
        {"method": hs, "line_search": "hager_zhang"},
        {"gtol": 0},
        {"maxfev": 7, "trace": "vectors"},
    ],
    ids=lambda options: ",".join(options),
)
def test_a_pickle_at_every_step_gives_the_bits_of_solve(options):
    objective, start = bumpy_bowl(5)
    expected = solve(objective, start, jac=True, **options)
    result = finish(Solver(start, **options), objective, through_a_pickle)
    assert outcome(result) == outcome(expected)
    assert expected.trace is None or result.trace.tobytes() == expected.trace.tobytes()


def test_a_pickle_beside_a_region_with_no_value():
    def objective(x):
        return (100 * x[0] - np.log(x[0]), 100 - 1 / x) if x[0] > 0 else (np.nan, None)

    assert outcome(finish(Solver([0.5]), objective, through_a_pickle)) == outcome(solve(objective, [0.5], jac=True))


def test_a_refused_answer_loses_nothing():
    def meddle(solver):
        if not solver.done:
            solver.ask().fill(np.nan)
            with pytest.raises(ValueError, match="shape"):
                solver.tell(1.0, [1.0])
        return solver

    assert outcome(finish(Solver(START), rosenbrock, meddle)) == outcome(solve(rosenbrock, START, jac=True))


def test_calls_out_of_turn():
    solver = Solver(START)
    with pytest.raises(RuntimeError, match="not ended"):
        _ = solver.result
    finish(solver, rosenbrock)
    with pytest.raises(RuntimeError, match="has ended"):
        solver.ask()
    with pytest.raises(ValueError, match="did you mean 'gtol'"):
        Solver(START, gtoll=1)


@pytest.mark.parametrize("path", sorted(STORED.glob("checkpoint_v*.pickle")), ids=lambda path: path.name)
def test_a_stored_checkpoint_goes_on(path):
    """Each was made from START on Rosenbrock, with memory=2 and trace=True, after 10 evaluations."""
    result = finish(pickle.loads(path.read_bytes()), rosenbrock)
    assert result.success
    assert result.trace.f[0] == rosenbrock(START)[0]
    assert result.trace.k.tolist() == list(range(result.nit + 1))
    np.testing.assert_allclose(result.x, 1, atol=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"version": 99}, "version 99"), ({"work": b""}, "damaged"), ({"state": "&CHECKPOINT nonsense /"}, "damaged")],
)
def test_a_checkpoint_that_cannot_be_used_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        Solver.__new__(Solver).__setstate__(Solver(START).__getstate__() | change)
