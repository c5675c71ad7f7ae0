import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from cgfort import Solver, solve
from objectives import START, bumpy_bowl, outcome, rosenbrock

BAND = sparse.diags([-1.0, 4.0, -1.0], [-1, 0, 1], shape=(6, 6))


def hs(step):
    return step.gy / step.dy


def two_step(step):
    before = step.previous
    return hs(step) * step.d - step.g + (0 if before is None else 0.1 * step.g @ before.y / before.dy * before.d)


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
        {"method": two_step},
        {"method": two_step, "restart": "none", "trace": "vectors"},
        {"preconditioner": np.linalg.inv(BAND.toarray())},
        {"preconditioner": BAND},
        {"preconditioner": aslinearoperator(BAND)},
        {"maxtime": 1e6, "ftol": 1e-3, "xtol": 1e-9, "max_step": 0.5},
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
    with pytest.raises(ValueError, match="did you mean 'c2'"):
        Solver(START, sigma=0.1)


@pytest.mark.parametrize("preconditioner", [BAND, BAND.toarray()], ids=["sparse", "dense"])
def test_a_checkpoint_holds_plain_values(preconditioner):
    def is_plain(value):
        if type(value) in (dict, list, tuple):
            return all(map(is_plain, value.values() if type(value) is dict else value))
        return value is None or value is two_step or type(value) in (bool, int, float, str, bytes)

    objective, start = bumpy_bowl(5)
    solver = Solver(start, method=two_step, preconditioner=preconditioner, maxtime=60, disp=True)
    for _ in range(8):
        solver.tell(*objective(solver.ask()))
    assert is_plain(solver.__getstate__())
