"""Where a report goes, and in which format."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from cgfort._reports import save_texts

_SUFFIXES = {".tex": "latex", ".md": "markdown", ".htm": "html"}


def add_output_flags(parser: argparse.ArgumentParser, formats: Sequence[str], remark: str) -> None:
    parser.add_argument("--format", type=str.lower, choices=formats, help=f"default: text, or as FILE ends; {remark}")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")


def format_of(arguments: argparse.Namespace, formats: Sequence[str]) -> str:
    suffix = arguments.output.suffix.lower() if arguments.output else ""
    implied = _SUFFIXES.get(suffix, suffix[1:])
    return str(arguments.format or (implied if implied in formats else "text"))


def check_writable(*paths: Path | None) -> None:
    """Before the runs, which may be long."""
    given = [path for path in paths if path is not None]
    for path in given:
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: it is a folder, or its folder does not exist")
        if sum(path.resolve() == other.resolve() for other in given) > 1:
            raise ValueError(f"{path} is named for two outputs, and one would replace the other")


def write(text: str, path: Path | None) -> None:
    if path is not None and str(path) != "-":
        save_texts({path: text})
        return
    encoding = sys.stdout.encoding or "utf-8"  # A label may be in a script that it lacks.
    print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)
