"""Compare another implementation's trace with ours. Exits with 0 if it agrees, 1 if it departs, 2 for bad input.

The columns are k and any of f, gnorm, alpha, beta, theta and nfev. Row 0 is the start. Row k has f and the
gradient's 2-norm at x_k, the step that reached x_k, and the beta that forms d_k (0 on a restart and on the last
row). A trace that stops early departs, unless --maxiter ends our run there too.

example: cgfort verify mine.csv --problem rosenbrock -n 2 --method hs --protocol murad2025"""

import argparse
import dataclasses
import json
import sys

from cgfort._command import flags
from cgfort._inputs.decoding import SIZE_LIMIT
from cgfort._oracle import verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help=f"delimited text or JSON, of at most {SIZE_LIMIT // 10**6} MB, or - for standard input; "
        "a file from cgfort trace needs no other flags",
    )
    flags.add_problem_flags(parser)
    flags.add_method_flags(parser)
    flags.add_option_flags(parser)
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")


def run(arguments: argparse.Namespace) -> int:
    source = sys.stdin.buffer if arguments.file == "-" else arguments.file
    verdict = verify(source, arguments.problem, arguments.x0, n=arguments.n, **flags.solve_options(arguments))
    report = json.dumps(dataclasses.asdict(verdict)) if arguments.json else verdict.message
    print(report.encode("ascii", "backslashreplace").decode())  # A heading may be in any script.
    return 0 if verdict.agrees else 1
