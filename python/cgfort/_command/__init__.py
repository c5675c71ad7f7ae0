"""The `cgfort` command. Each subcommand is a module with `add_arguments(parser)` and `run(arguments)`."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import cgfort

BAD_INPUT = 2
INTERRUPTED = 130

_COMMANDS = {
    "solve": "minimise a built-in problem, or your own",
    "list": "list the methods, line searches, protocols and problems",
    "reproduce": "a paper's printed tables beside computed ones, with a verdict on each cell",
    "compare": "run methods on equal terms: tables, profiles and convergence plots",
    "trace": "write a reference run, or a suite of test vectors, for another implementation",
    "verify": "find the first iteration at which another implementation's trace departs from ours",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: error: {_one_line(message)} (see {self.prog} --help)\n")


def _one_line(message: object) -> str:
    return " ".join(str(message).split())


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else [*argv]  # Here `list` may be the command's module.
    parser = _Parser(
        prog="cgfort",
        description="Nonlinear conjugate gradient minimisation. For a command's options: cgfort COMMAND --help.",
        epilog="example: cgfort solve rosenbrock -n 1000 --method hs --protocol murad2025",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"cgfort {cgfort.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    for name, summary in _COMMANDS.items():
        if words[:1] != [name]:  # Only the chosen command is imported, so that each starts quickly.
            commands.add_parser(name, help=summary)
            continue
        module = importlib.import_module(f"cgfort._command.{name}")
        command = commands.add_parser(
            name,
            description=module.__doc__,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.add_arguments(command)
    arguments = parser.parse_args(words)
    if arguments.command is None:
        parser.print_help()
        return 0
    try:
        code: int = module.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # As in `cgfort list | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, TypeError, MemoryError, OSError, ModuleNotFoundError) as error:
        print(f"cgfort {arguments.command}: error: {_one_line(error)}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return code
