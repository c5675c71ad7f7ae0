import json

import pytest

from cgfort import problems, solve
from cgfort._solving.catalogue import METHODS, SEARCHES


def test_solve_prints_the_printed_counts(command):
    code, out, _ = command("solve rosenbrock -n 1000 --method hs --protocol murad2025 --json")
    assert (code, json.loads(out)["nit"], json.loads(out)["nfev"]) == (0, 30, 83)


def test_flags_reach_solve(command):
    code, out, _ = command("solve --problem wood -n 8 --x0=-1,2 --method dho --param gamma=0.5 --maxiter 4 --json")
    expected = solve("wood", [-1, 2] * 4, method="dho", params={"gamma": 0.5}, maxiter=4)
    assert (code, json.loads(out)["status"], json.loads(out)["x"]) == (1, "MAXITER", expected.x.tolist())


def test_list_names_everything(command):
    assert {*METHODS, *SEARCHES, *problems.names(), "murad2025"} <= set(command("list")[1].replace(",", " ").split())


@pytest.mark.parametrize("name", ["", "solve", "list", "reproduce", "compare", "trace", "verify"])
def test_help(command, name):
    code, out, _ = command(f"{name} --help")
    assert code == 0
    assert f"usage: cgfort {name}" in out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve rosenbrok", "did you mean 'rosenbrock'"),
        ("solve rosenbrock -n -3", "must be from 2"),
        ("solve rosenbrock -n many", "-n"),
        ("solve rosenbrock -n 2e9 --memory 1000", "GiB"),
        ("solve rosenbrock --method dho --param gamma=-1", "(0, inf)"),
        ("solve", "name a problem"),
        ("reproduce murad", "did you mean 'murad2025'"),
        ("reproduce --format xml", "latex"),
        ("frobnicate", "reproduce"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(command, line, words):
    code, out, error = command(line)
    assert (code, out, error.count("\n")) == (2, "", 1)
    assert words in error
