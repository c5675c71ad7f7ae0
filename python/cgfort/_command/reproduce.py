"""Print a paper's tables beside computed ones, with a verdict on each cell, total and claim.

  exact       both counts are as printed; only this counts as reproduced
  explained   a one-digit misprint, or the counts of another run, which is made to check it
  impossible  the printed pair cannot occur
  differs     anything else, with the ratio of our count to the printed one

example: cgfort reproduce --summary
example: cgfort reproduce murad2025 -o murad2025.html"""

import argparse
import sys

from cgfort._command import output
from cgfort._papers.reproduction import FORMATS, reproduce
from cgfort._solving.protocols import paper_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paper", nargs="?", help=f"one of {', '.join(paper_names())} (default: all)")
    parser.add_argument("--summary", action="store_true", help="only the counts of verdicts and claims, on one screen")
    output.add_output_flags(parser, FORMATS, "csv holds the cells alone; html is a page with the profiles")
    parser.add_argument(
        "--plot",
        nargs="?",
        const=".",
        metavar="FOLDER",
        help="also save the paper's performance profiles, by default in the current folder (needs matplotlib)",
    )


def run(arguments: argparse.Namespace) -> int:
    paper, folder = arguments.paper, arguments.plot
    if paper is None and folder is not None and folder.lower() in paper_names():  # As in --plot murad2025
        paper, folder = folder, "."
    output.check_writable(arguments.output)
    reproduction, format = reproduce(paper), output.format_of(arguments, FORMATS)
    saved = [] if folder is None else reproduction.plot(folder)  # First, so that a bad folder fails at once
    output.write(reproduction.table(format, summary=arguments.summary), arguments.output)

    remarks = [f"saved {path}" for path in saved]
    if folder is not None and not saved:
        remarks.append(f"{paper} has no performance profiles to plot")
    if format == "csv" and not reproduction.cells:
        remarks.append(f"{paper} prints no table, so the CSV has no rows; the other formats give its claims")
    for remark in remarks:
        print(remark, file=sys.stderr)
    return 0
