import pickle

import numpy as np
import pytest

from cgfort import Solver, solve
from objectives import START, bumpy_bowl, outcome, rosenbrock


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
