"""Minimise a built-in problem, or your own. Exits with 0 on success, 1 on any other status, and 2 for bad input.

example: cgfort solve rosenbrock -n 1000 --method hs --protocol murad2025"""

import argparse
import contextlib
import json
import math
import sys

from cgfort._command import flags
from cgfort._solving.solve import solve


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="PROBLEM", help="the same as --problem")
    flags.add_problem_flags(parser)
    flags.add_method_flags(parser)
    flags.add_option_flags(parser)
    parser.add_argument("--eps", type=float, help="the step of finite differences, for a problem with no gradient")
    parser.add_argument("--disp", action="store_true", help="print progress (with --json, on standard error)")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, with all of x")


def run(arguments: argparse.Namespace) -> int:
    if arguments.name and arguments.problem:
        raise ValueError(f"name one problem, not both {arguments.name!r} and {arguments.problem!r}")
    arguments.problem = arguments.problem or arguments.name
    options = flags.solve_options(arguments) | {name: getattr(arguments, name) for name in ("eps", "disp")}
    with contextlib.redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        result = solve(*flags.problem_and_start(arguments), **options)
    if arguments.json:
        summary = {name: getattr(result, name) for name in ("success", "message", "nit", "nfev", "njev")}
        fun = result.fun if math.isfinite(result.fun) else None  # JSON has no NaN.
        print(json.dumps({"status": result.status.name, **summary, "fun": fun, "x": result.x.tolist()}))
    else:
        print(result)
    return 0 if result.success else 1
