"""List the names that the other commands and `solve` accept."""

import argparse
import textwrap
from collections.abc import Iterator

from cgfort import problems
from cgfort._inputs.checks import canonical_name
from cgfort._solving.catalogue import METHODS, RESTARTS, SEARCHES
from cgfort._solving.protocols import find_protocol, paper_names


def _methods() -> Iterator[str]:
    for name, method in METHODS.items():
        yield f"{name:16} {method.source}"
        for key, parameter in method.parameters.items():
            yield f"{'':18} {key} in {parameter.range}, by default {parameter.default:g}"


def _searches() -> Iterator[str]:
    for name, search in SEARCHES.items():
        yield f"{name:16} {search.source}"


def _restarts() -> Iterator[str]:
    yield ", ".join(RESTARTS)


def _protocols() -> Iterator[str]:
    for name in paper_names():
        yield f"{name:16} " + ", ".join(f"{key}={value}" for key, value in find_protocol(name).options.items())


def _problems() -> Iterator[str]:
    for collection in problems._COLLECTIONS:
        names = ", ".join(problems.names(collection))
        yield from textwrap.wrap(names, 100, initial_indent=f"{collection:17}", subsequent_indent=" " * 17)


_SECTIONS = {
    "methods": _methods,
    "searches": _searches,
    "restarts": _restarts,
    "protocols": _protocols,
    "problems": _problems,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", nargs="?", help=f"one of {', '.join(_SECTIONS)} (default: all)")


def run(arguments: argparse.Namespace) -> int:
    kinds = _SECTIONS if arguments.kind is None else [canonical_name("kind", arguments.kind, _SECTIONS)]
    print("\n\n".join("\n  ".join([f"{kind}:", *_SECTIONS[kind]()]) for kind in kinds))
    return 0
