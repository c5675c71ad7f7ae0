"""Judge another CG code by its trace. Exits with 0 if it agrees, 1 if it departs, 2 for bad input, 3 if inconclusive.

With the columns x_1, x_2, ... and g_1, g_2, ..., each step is judged from the code's own vectors, whatever its problem
and its line search. With no --method, it says which methods match. Any restart is allowed unless --restart is given.

Without vectors, name the problem and a protocol, and the whole run is compared with ours. The columns are then k and
any of f, gnorm, alpha, beta, theta and nfev. Row 0 is the start. Row k has f and the gradient's 2-norm at x_k, the
step that reached x_k, and the beta that forms d_k (0 on a restart and on the last row). A trace that stops early
departs, unless --maxiter ends our run there too.

examples: cgfort verify mine.csv --method prp+
          cgfort verify mine.csv --problem rosenbrock -n 2 --method hs --protocol murad2025"""

import argparse
import dataclasses
import json
import sys

from cgfort._command import flags, own_files
from cgfort._inputs.decoding import SIZE_LIMIT
from cgfort._oracle import verify

DEPARTS, INCONCLUSIVE = 1, 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help=f"delimited text or JSON, of at most {SIZE_LIMIT // 10**6} MB, or - for standard input; "
        "a file from cgfort trace needs no other flags",
    )
    parser.add_argument(
        "--columns",
        metavar="A,B,...",
        help="names for the columns, in order, in place of a header, as in k,f,x,g; x and g share the cells left "
        "over, and _ skips one",
    )
    flags.add_problem_flags(parser)
    flags.add_method_flags(parser)
    flags.add_option_flags(parser)
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")


def run(arguments: argparse.Namespace) -> int:
    source = sys.stdin.buffer if arguments.file == "-" else arguments.file
    problem = own_files.problem_named(arguments.problem, arguments.n)
    options = flags.solve_options(arguments)
    verdict = verify(source, problem, arguments.x0, n=arguments.n, columns=arguments.columns, **options)
    report = json.dumps(dataclasses.asdict(verdict)) if arguments.json else verdict.message
    print(report.encode("ascii", "backslashreplace").decode())  # A heading may be in any script.
    return 0 if verdict.agrees else INCONCLUSIVE if verdict.inconclusive else DEPARTS
