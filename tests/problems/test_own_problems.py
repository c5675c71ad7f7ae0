"""problems.define, problems.get(..., x0=), and problems in a file."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest

from cgfort import problems
from cgfort._command import own_files

STORED = Path(__file__).parents[1] / "stored"


def bowl(x, weights=1.0):
    return float(np.sum(weights * x * x))


def slope(x, weights=1.0):
    return 2 * weights * x


def test_pickles_of_the_first_release_load():
    wood, dixmaane = pickle.loads((STORED / "problem_v1.pickle").read_bytes())
    assert (wood, dixmaane) == (problems.get("wood", 8), problems.get("dixmaane"))
    assert wood.evaluate(wood.x0)[0] == 2 * 19192


@pytest.mark.parametrize(
    ("n", "x0", "start"),
    [
        (4, [1, 2, 3, 5], [1, 2, 3, 5]),
        (None, [1, 2, 3, 5, 8], [1, 2, 3, 5, 8]),
        (6, 5, [5] * 6),
        (None, 5, [5] * 4),
        (6, (1, 2), [1, 2] * 3),
        (5, [1, 2, 1, 2, 1], [1, 2, 1, 2, 1]),
    ],
)
def test_a_start_of_ones_own(n, x0, start):
    problem = problems.get("wood", n, x0=x0)
    problem.x0[:] = 0
    assert (problem.n, problem.x0.tolist(), problem.minimum) == (len(start), start, 0)
    assert problem == problems.get("wood", x0=start) == pickle.loads(pickle.dumps(problem))
    assert problem == problems.get(problems.get("wood", problem.n), x0=x0) != problems.get("wood", problem.n)


def test_the_standard_start_is_no_other_start():
    assert {problems.get("wood", 8, x0=[-3, -1])} == {problems.get("wood", 8)}
    assert repr(problems.get("wood", 8, x0=[3, 1])) == "Problem(name='wood', n=8, x0=(3, 1, ...))"


@pytest.mark.parametrize(
    ("x0", "words"),
    [([1, 2, 3], "n = 4 values"), ([1] * 8, "got 8"), ([], "from 1 to"), ([1, np.nan], "finite"), ("a", "real")],
)
def test_a_bad_start_is_refused(x0, words):
    with pytest.raises((TypeError, ValueError), match=words):
        problems.get("wood", 4, x0=x0)


@pytest.mark.parametrize(
    ("fun", "jac"),
    [(bowl, slope), (lambda x, w: (bowl(x, w), slope(x, w)), True), (bowl, None), (bowl, "3-point")],
)
def test_a_defined_problem_evaluates_like_a_built_in(fun, jac):
    start, weights = np.array([[1.0, 2], [3, 4]]), np.array([1.0, 10])
    problem = problems.define("Bowl", fun, start, jac=jac, args=weights, minimum=0)
    start[:] = 0
    assert (problem.name, problem.n, problem.minimum, problem.x0.tolist()) == ("Bowl", 4, 0, [[1, 2], [3, 4]])
    for x in problem.x0, problem.x0.ravel():
        f, g = problem.evaluate(x)
        assert (f, g.shape) == (210, x.shape)
        assert g.ravel() == pytest.approx([2, 40, 6, 80], rel=1e-5)
    assert not np.isfinite(problem.evaluate([np.nan, 1, 1, 1])[0])


def test_a_defined_problem_is_a_value():
    def made(x0=(1, 2), weights=(1, 3)):
        return problems.define("bowl", bowl, x0, jac=slope, args=(np.array(weights),))

    assert isinstance(made(), problems.Problem)
    assert len({made(), made(), copy.deepcopy(made()), pickle.loads(pickle.dumps(made()))}) == 1
    assert len({made(), made(x0=[2, 2]), made(weights=[1, 4]), problems.get(made(), x0=2)}) == 3
    assert "bowl" not in problems.names()
    with pytest.raises(AttributeError):
        made().name = "other"


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        ((bowl, [1], slope), {}, "name first"),
        ((" ", bowl, [1]), {}, "empty"),
        (("a", [1], bowl), {}, "fun must be a function"),
        (("a", bowl, slope), {}, "jac="),
        (("a", bowl, [np.inf]), {}, "finite"),
        (("a", bowl, [1]), {"jac": [2]}, "jac must be"),
        (("a", bowl, [1]), {"minimum": "0"}, "minimum"),
    ],
)
def test_define_says_what_is_wrong(arguments, keywords, words):
    with pytest.raises((TypeError, ValueError), match=words):
        problems.define(*arguments, **keywords)


class Shifted(problems.Problem):
    def evaluate(self, x):
        return super().evaluate(np.asarray(x) - 1)


def test_a_subclass_keeps_its_override_in_a_pickle():
    assert pickle.loads(pickle.dumps(Shifted("rosenbrock"))).evaluate([2, 2])[0] == 0


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(
        "import numpy as np\nfrom cgfort import problems\n"
        "def f(x): return x @ x\n"
        "def sized(n): return problems.define('sized', f, np.ones(n), jac=lambda x: 2 * x)\n"
        "one = problems.define('Bowl', f, [1, 2, 3])\n"
        "starts = [problems.get('wood', x0=5), problems.get('wood', 8, x0=7)]\n"
    )
    return path


@pytest.mark.parametrize(
    ("suffix", "n", "expected"),
    [(":one", None, ("Bowl", 3)), (":bowl", 3, ("Bowl", 3)), (":sized", 7, ("sized", 7)), (":starts", 8, ("wood", 8))],
)
def test_a_problem_in_a_file(file, suffix, n, expected):
    problem = own_files.problem_named(f"{file}{suffix}", n)
    assert (problem.name, problem.n) == expected


@pytest.mark.parametrize(
    ("suffix", "n", "words"),
    [
        ("", None, "holds 3 problems"),
        (":two", None, "it has Bowl, wood"),
        (":f", None, "problems.define"),
        (":sized", None, "-n"),
        (":sized", -1, "raised ValueError"),
        (":one", 4, "3 variables"),
    ],
)
def test_a_file_without_that_problem(file, suffix, n, words):
    with pytest.raises(ValueError, match=words):
        own_files.problem_named(f"{file}{suffix}", n)
