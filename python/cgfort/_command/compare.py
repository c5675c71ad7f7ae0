"""Run methods on equal terms, and print NOI, NOF and time with totals. The first method is the baseline.

A method is one of:
  hs                 a built-in's name
  dho:gamma=0.7      the same, with parameters
  rules.py:my_beta   a function in your own file (see help(cgfort.Step))

Exits with 1 if a rule raised an error, 2 for bad input, and 130 after Ctrl-C.

example: cgfort compare --methods hs fr dho:gamma=0.7 --sizes 100 1000 --protocol murad2025 --plot profile.png"""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

from cgfort._command import INTERRUPTED, flags, own_files
from cgfort._reports import FORMATS, figure_format
from cgfort._studies import Study, compare
from cgfort._studies.layout import MEASURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    parser.add_argument("--methods", "--method", metavar="METHOD", help="separated by spaces or commas", **several)
    parser.add_argument("--problems", "--problem", metavar="NAME", help="names, classic (default) or andrei", **several)
    parser.add_argument("--sizes", "-n", metavar="N", help="default: each problem's own", **several)
    flags.add_option_flags(parser)
    parser.add_argument("--format", type=str.lower, choices=FORMATS, default="text", help="csv has a row for each run")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="save the Dolan-More profile (needs matplotlib)")
    parser.add_argument("--measure", type=str.lower, choices=MEASURES, default="nof", help="the profile's cost")
    parser.add_argument("--convergence", type=Path, metavar="FILE", help="save the convergence plots")
    parser.add_argument("--save", type=Path, metavar="FILE", help="save the study as JSON")
    parser.add_argument("--load", type=Path, metavar="FILE", help="show a saved study, and run nothing")


def run(arguments: argparse.Namespace) -> int:
    _check_outputs(arguments)
    study = _loaded(arguments) if arguments.load else _made(arguments)
    is_interrupted, path = not (study.complete or arguments.load), arguments.save
    if path and is_interrupted and path.exists():  # It may hold a whole study.
        path = path.with_name(f"{path.stem}.partial{path.suffix}")
    try:
        if path and study.runs:
            study.save(path)
    finally:
        print(study.table(arguments.format), end="", flush=True)
    if is_interrupted:
        saved = f", and are in {path}" if path and study.runs else ""
        undrawn = "; no plot was drawn" if arguments.plot or arguments.convergence else ""
        print(f"interrupted: {len(study.runs)} runs had finished{saved}{undrawn}", file=sys.stderr)
        return INTERRUPTED
    if arguments.plot:
        study.plot_profile(arguments.plot, arguments.measure)
    if arguments.convergence:
        study.plot_convergence(arguments.convergence)
    return int(not arguments.load and any(run.error for run in study.runs))


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Before the runs, which may be long."""
    for path in filter(None, (arguments.plot, arguments.convergence)):
        figure_format(path)
    for path in filter(None, (arguments.plot, arguments.convergence, arguments.save)):
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: it is a folder, or its folder does not exist")


def _loaded(arguments: argparse.Namespace) -> Study:
    if arguments.methods or arguments.problems or arguments.sizes or flags.solve_options(arguments):
        raise ValueError("--load shows a saved study, so it takes no methods, problems, sizes or options")
    return Study.load(arguments.load)


def _made(arguments: argparse.Namespace) -> Study:
    if not arguments.methods:
        raise ValueError("name the methods, as in --methods hs fr; `cgfort list methods` shows them all")
    methods = [_method(word) for word in _words(arguments.methods)]
    sizes: Any = [_number("a size", word) for word in _words(arguments.sizes)]
    history = bool(arguments.save or arguments.convergence)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "interrupted")
        problems = _words(arguments.problems) or "classic"
        return compare(methods, problems, sizes or None, history=history, **flags.solve_options(arguments))


def _words(given: list[str]) -> list[str]:
    return [word.strip() for text in given for word in text.split(",") if word.strip()]


def _number(what: str, word: str) -> float:
    try:
        return flags.number(word)
    except ValueError:
        raise ValueError(f"{what} must be a number, got {word!r}") from None


def _method(word: str) -> dict[str, Any]:
    method: Any
    if own := own_files.REFERENCE.fullmatch(word):
        method, settings = own_files.rule_in(own[1], own[2]), own[3].split(":")[1:]
    else:
        method, *settings = word.lower().split(":")
    if not all("=" in setting for setting in settings):
        raise ValueError(f"expected METHOD:PARAMETER=NUMBER or FILE.py:FUNCTION, got {word!r}")
    pairs = (setting.partition("=") for setting in settings)
    return {"method": method, "params": {name: _number(f"the parameter {name}", value) for name, _, value in pairs}}
